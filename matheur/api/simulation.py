"""`simulate`: how often a plan's vehicles are overloaded when demands vary."""

import os
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from matheur.api.checking import as_plan, check
from matheur.errors import InputError
from matheur.files.disk import FilePath
from matheur.model.fields import Whole
from matheur.model.plan import Plan
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.result import Result
from matheur.model.simulation import RouteRisk, Simulation
from matheur.model.validation import validated

DEFAULT_SAMPLES = 10_000
_DRAWS_AT_ONCE = 500_000


class Sampling(BaseModel):
    model_config = ConfigDict(defer_build=True)

    samples: Annotated[Whole, Field(ge=1, le=10**8)]
    seed: Annotated[Whole, Field(ge=0)]


def simulate(
    problem: Problem, plan: Plan | Result | FilePath, *, samples: int = DEFAULT_SAMPLES, seed: int = 1
) -> Simulation:
    """Estimate a plan's risk of overload by Monte Carlo simulation.

    Each demand is independent and uniform within its deviation; a draw below 0 counts as 0. The draws depend
    on the problem and the seed alone, so two plans are compared on common random numbers.

    Args:
        problem: The problem, whose customers give the deviations.
        plan: A `Plan`, a `Result` or the path of a plan file. It need not be feasible.
        samples: How many times all demands are drawn.
        seed: The seed of the draws, from 0.

    Returns:
        The risk of the plan and of each route.

    Raises:
        InputError: An argument is invalid, or the plan serves nobody or has an unknown customer or type.

    Example:
        >>> problem = matheur.Problem(
        ...     depots=[{"x": 0, "y": 0}],
        ...     customers=[{"x": 3, "y": 4, "demand": 10, "demand_deviation": 2}],
        ...     vehicle_types=[{"capacity": 10}],
        ... )
        >>> round(matheur.simulate(problem, matheur.Plan([matheur.Route(0, 1, [1])])).risk, 1)
        0.5
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem: must be a Problem, not {type(problem).__name__}")
    sampling = validated(Sampling, {"samples": samples, "seed": seed})
    where = os.fspath(plan) if isinstance(plan, str | os.PathLike) else "plan"
    given = as_plan(problem, plan)
    if problem.customers and not given.outsourced and not any(route.visits for route in given.routes):
        raise InputError(f"{where}: serves no customer, so there is nothing to simulate")
    # Without the stated cost, which has no bearing on loads.
    verdict = check(problem, Plan(given.routes, given.outsourced))
    for position, route in enumerate(verdict.routes, 1):
        if route.vehicle_type_id is None or len(route.stops) < len(route.route.visits):
            raise InputError(f"{where}: route {position}: {route.violations[0]}")

    demand = np.array([customer.demand for customer in problem.customers])
    deviation = np.array([customer.demand_deviation for customer in problem.customers])
    members = [np.array(route.visits, dtype=np.intp) - 1 for route in given.routes]
    capacities = [problem.vehicle_types[route.vehicle_type].capacity for route in given.routes]
    overloads, bad_days = [0] * len(members), 0
    rng, block = np.random.default_rng(sampling.seed), max(1, _DRAWS_AT_ONCE // max(1, len(demand)))
    for done in range(0, sampling.samples, block):
        days = min(block, sampling.samples - done)
        drawn = np.maximum(demand + deviation * rng.uniform(-1, 1, (days, len(demand))), 0)
        bad = np.zeros(days, dtype=bool)
        for index, capacity in enumerate(capacities):
            if capacity is not None:
                over = drawn[:, members[index]].sum(axis=1) > capacity + TOLERANCE
                overloads[index] += int(over.sum())
                bad |= over
        bad_days += int(bad.sum())

    routes = tuple(
        RouteRisk(
            vehicle_type_id=route.vehicle_type_id,
            capacity=capacity,
            load=route.load,
            peak_load=route.load + float(deviation[visits].sum()),
            risk=count / sampling.samples,
        )
        for route, capacity, visits, count in zip(verdict.routes, capacities, members, overloads, strict=True)
    )
    risk = bad_days / sampling.samples
    return Simulation(risk, sampling.samples, sampling.seed, routes, tuple(verdict.violations))
