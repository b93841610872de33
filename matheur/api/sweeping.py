"""`sweep`: one problem solved at several values of a limit."""

import logging
from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from matheur.api.simulation import DEFAULT_SAMPLES, Sampling, simulate
from matheur.api.solving import solve
from matheur.errors import InputError
from matheur.model.fields import Count
from matheur.model.options import apply_options
from matheur.model.problem import Problem, require_problem
from matheur.model.result import Result
from matheur.model.simulation import has_uncertain_demand
from matheur.model.sweep import BUDGETS, LIMITS, Sweep, SweepPoint
from matheur.model.validation import suggestion, validated

MOST_VALUES = 1000


class _Values(BaseModel):
    model_config = ConfigDict(defer_build=True)

    values: tuple[Count, ...] = Field(min_length=1, max_length=MOST_VALUES)


def sweep(
    problem: Problem,
    over: str,
    values: Iterable[int],
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 1,
    **solve_options: Any,
) -> Sweep:
    """Solve and simulate a problem at several values of one limit.

    The tightest value runs first, and each plan starts the next run, so a looser limit never shows a worse
    plan.

    Args:
        problem: The problem.
        over: The limit: "budget", "delay_budget", "max_crew" or "max_deliverymen".
        values: Its values, at most 1,000 whole numbers.
        samples: The samples of each simulation.
        seed: The seed of the runs and of the simulations.
        **solve_options: Keywords of `solve`. Its limits count for each run.

    Returns:
        A point for each value, or after Ctrl-C the points so far.

    Raises:
        InputError: An argument is invalid, or a budget is swept and nothing deviates under it.
        SolverError: The solver is unavailable or has failed.
        KeyboardInterrupt: On Ctrl-C, if `on_interrupt` is "raise".

    Examples:
        >>> table = matheur.sweep(matheur.generate("robust", 5), "budget", [0, 2], iterations=10)
        >>> table.points[0].cost <= table.points[1].cost
        True
    """
    require_problem(problem)
    if not isinstance(over, str) or over not in LIMITS:
        raise InputError(f"cannot sweep over {over!r}{suggestion(str(over), LIMITS)}")
    sampling = validated(Sampling, {"samples": samples, "seed": seed})
    order = sorted(set(validated(_Values, {"values": values}).values), reverse=over in BUDGETS)
    if over == "budget" and not has_uncertain_demand(problem):
        raise InputError(
            "no demand has a deviation, so the budget changes nothing; "
            "give the customers a demand_deviation, or use the problem option 'deviation'"
        )
    if over == "delay_budget" and not problem.travel_deviation:
        raise InputError(
            "travel times have no deviation, so the delay budget changes nothing; "
            "use the problem option 'travel_deviation'"
        )
    # A value that the problem cannot take is at one end, and is refused before any run.
    for value in (order[0], order[-1]):
        apply_options(problem, **{over: value})

    points: list[SweepPoint] = []
    initial, interrupted = solve_options.pop("initial", None), True
    try:
        for position, value in enumerate(order, 1):
            logging.getLogger("matheur").info(f"{LIMITS[over]} {value} (run {position} of {len(order)})")
            result = solve(
                apply_options(problem, **{over: value}), seed=seed, initial=initial, **solve_options
            )
            points.append(_point(value, result, sampling))
            initial = result.plan or initial
            if result.stop_reason == "interrupted":
                break
        else:
            interrupted = False
    except KeyboardInterrupt:
        if solve_options.get("on_interrupt") == "raise":
            raise
    points.sort(key=lambda point: point.value)
    return Sweep(problem, over, tuple(points), sampling.samples, sampling.seed, interrupted)


def _point(value: int, result: Result, sampling: Sampling) -> SweepPoint:
    plan = result.plan
    simulation = simulate(result.problem, plan, **vars(sampling)) if plan else None
    return SweepPoint(
        value=value,
        status=result.status,
        cost=result.cost,
        lower_bound=result.lower_bound,
        risk=simulation.risk if simulation else None,
        lateness_risk=simulation.lateness_risk if simulation else None,
        unserved=len(plan.unserved) if plan else None,
        vehicles=len(plan.routes) if plan else None,
        deliverymen=sum(route.crew for route in plan.routes) if plan else None,
        outsourced=len(plan.outsourced) if plan else None,
        seconds=result.seconds,
        result=result,
    )
