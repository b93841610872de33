"""`simulate`: how often a plan's vehicles are overloaded or late, when demands and travel times vary."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from matheur.api.checking import as_plan, check
from matheur.api.sampling import Cargo, Flags, Floats, Timing
from matheur.errors import InputError
from matheur.files.disk import FilePath
from matheur.model.fields import Whole
from matheur.model.loading import shaped
from matheur.model.plan import Plan
from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.model.simulation import RouteRisk, Simulation
from matheur.model.validation import validated

DEFAULT_SAMPLES = 10_000
_DRAWS_AT_ONCE = 2_000_000


class Sampling(BaseModel):
    model_config = ConfigDict(defer_build=True)

    samples: Annotated[Whole, Field(ge=1, le=10**8)]
    seed: Annotated[Whole, Field(ge=0)]


def simulate(
    problem: Problem, plan: Plan | Result | FilePath, *, samples: int = DEFAULT_SAMPLES, seed: int = 1
) -> Simulation:
    """Estimate a plan's risks of overload and of lateness by Monte Carlo simulation.

    Each demand is independent and uniform within its deviation; a draw below 0 counts as 0, and an order's
    several loads vary together. Each leg takes from 1 to `1 + travel_deviation` times as long, independently
    and uniformly. Routes keep their planned departures, and the legs of their breaks. The draws depend on
    the problem and the seed alone, so two plans are compared on common random numbers.

    Args:
        problem: The problem, whose customers give the deviations.
        plan: A `Plan`, a `Result` or the path of a plan file. It need not be feasible.
        samples: How many days are drawn.
        seed: The seed of the draws, from 0.

    Returns:
        The risks of the plan and of each route.

    Raises:
        InputError: An argument is invalid, or the plan serves nobody or has an unknown customer or type.

    Examples:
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
    if problem.customers and not (given.outsourced or given.unserved or any(r.visits for r in given.routes)):
        raise InputError(f"{where}: serves no customer, so there is nothing to simulate")
    # Without the stated cost, which has no bearing on the risks.
    verdict = check(problem, replace(given, cost=None))
    for position, route in enumerate(verdict.routes, 1):
        if route.vehicle_type_id is None or len(route.stops) < len(route.route.visits):
            raise InputError(f"{where}: route {position}: {route.violations[0]}")

    demand, deviation = (
        np.reshape([getattr(c, key) for c in problem.customers], (-1, max(1, len(problem.load_names))))
        for key in ("demand", "demand_deviation")
    )
    cargoes = [Cargo(problem, route) for route in verdict.routes]
    risk, overloads = _risks([cargo.overloaded for cargo in cargoes], _demands(demand, deviation, sampling))
    timings = [Timing(problem, route) for route in verdict.routes]
    lateness_risk, delays = _risks([timing.late for timing in timings], _travel_factors(problem, sampling))
    routes = tuple(
        RouteRisk(
            vehicle_type_id=route.vehicle_type_id,
            capacity=problem.vehicle_types[route.route.vehicle_type].capacity,
            load=shaped(problem, cargo.peak(demand[None])[0].tolist()),
            peak_load=shaped(problem, cargo.peak((demand + deviation)[None])[0].tolist()),
            risk=overload,
            lateness_risk=delay,
        )
        for route, cargo, overload, delay in zip(verdict.routes, cargoes, overloads, delays, strict=True)
    )
    return Simulation(risk, sampling.samples, sampling.seed, routes, tuple(verdict.violations), lateness_risk)


def _demands(demand: Floats, deviation: Floats, sampling: Sampling) -> Iterator[Floats]:
    rng = np.random.default_rng(sampling.seed)
    for days in _blocks(sampling.samples, demand.size):
        yield np.maximum(demand + deviation * rng.uniform(-1, 1, (days, len(demand), 1)), 0)


def _travel_factors(problem: Problem, sampling: Sampling) -> Iterator[Floats]:
    rng, size = np.random.default_rng([sampling.seed, 1]), max(1, len(problem.customers))
    for days in _blocks(sampling.samples if problem.travel_deviation else 1, 2 * size):
        yield rng.uniform(1, 1 + problem.travel_deviation, (days, size, 2))


def _blocks(samples: int, draws_per_day: int) -> Iterator[int]:
    block = max(1, _DRAWS_AT_ONCE // max(1, draws_per_day))
    return (min(block, samples - done) for done in range(0, samples, block))


def _risks(routes: list[Callable[[Floats], Flags]], blocks: Iterator[Floats]) -> tuple[float, list[float]]:
    """The share of days on which some route fails, and each route's own share."""
    failures, bad_days, days = np.zeros(len(routes)), 0, 0
    for block in blocks:
        failed = np.reshape([fails(block) for fails in routes], (len(routes), len(block)))
        failures += failed.sum(axis=1)
        bad_days, days = bad_days + int(failed.any(axis=0).sum()), days + len(block)
    return bad_days / days, (failures / days).tolist()
