"""One run as it travels to a worker, and the record that comes back."""

import functools
import gc
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from matheur.errors import InputError, SolverError
from matheur.model.evaluation import evaluate
from matheur.model.plan import Plan
from matheur.model.problem import Problem
from matheur.model.route_evaluation import day_of, trips_of
from matheur.studies.machine import describe_machine, peak_memory, reset_peak_memory

NOT_INSTALLED = "not installed"
# The folders of an absolute path. A repr doubles each backslash.
_FOLDERS = re.compile(
    r"""(?<![\w./\\])
    (?: (?:\\+\?\\+)? [A-Za-z]:[\\/]+ | \\{2,} | / )       # a drive, a network share or the root
    (?: [^\s\\/:'"]+ (?:[ '][^\s\\/:'"]+)* [\\/]+ )+    # names, which may hold spaces and apostrophes
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Job:
    """One run to do. `arguments` are for `solve`, or for `bound` if they name a `relaxation`."""

    problem: Problem
    arguments: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Record:
    """How a run ended, in JSON's types.

    `status` is that of a result; `converged` or `unconverged` for a bound; or `failed`, with an `error`.
    `history` holds (seconds, cost, lower bound). `travel`, `service` and `waiting` are shares of the time on
    the road. `routes` hold a vehicle type, a crew and visits, and `reloads` an entry for each route if any
    reloads. `unserved_priority` is None unless the problem allows that.
    """

    status: str
    cost: float | None = None
    lower_bound: float | None = None
    seconds: float = 0.0
    first_plan_seconds: float | None = None
    iterations: int | None = None
    peak_mib: float | None = None
    vehicles: int | None = None
    deliverymen: int | None = None
    unserved_priority: int | None = None
    distance: float | None = None
    travel: float | None = None
    service: float | None = None
    waiting: float | None = None
    stop_reason: str = ""
    found_by: str = ""
    solver: str | None = None
    error: str | None = None
    history: list[tuple[float, float | None, float | None]] = field(default_factory=list, repr=False)
    routes: list[tuple[int, int, list[int]]] = field(default_factory=list, repr=False)
    outsourced: list[int] = field(default_factory=list, repr=False)
    reloads: list[list[int]] = field(default_factory=list, repr=False)
    unserved: list[int] = field(default_factory=list, repr=False)
    statistics: dict[str, Any] = field(default_factory=dict, repr=False)
    machine: dict[str, Any] = field(default_factory=describe_machine, repr=False)

    @property
    def took_place(self) -> bool:
        """A run whose peer is not installed says nothing of the peer, and is tried again next time."""
        return self.stop_reason != NOT_INSTALLED


def run_job(job: Job) -> Record:
    """Run a job and return its record. An exception gives a failed record."""
    try:
        if "relaxation" not in job.arguments:
            warm_up(job.arguments.get("method", "auto"), job.arguments.get("solver", "auto"))
        gc.collect()
        measured = reset_peak_memory()
        facts = _bound(job) if "relaxation" in job.arguments else _solve(job)
        return Record(**facts, peak_mib=peak_memory() if measured else None)
    except Exception as error:
        return failed(error)


def failed(error: BaseException, status: str = "failed") -> Record:
    text = str(error) if isinstance(error, InputError | SolverError) else f"{type(error).__name__}: {error}"
    # Records get published, and the folders of this machine are no part of the cause.
    return Record(status=status, error=_FOLDERS.sub("", text))


def plan_facts(problem: Problem, plan: Plan) -> dict[str, Any]:
    """The fields of a record that the evaluator supplies. Raises SolverError if it rejects the plan."""
    verdict = evaluate(problem, plan)
    if not verdict.feasible:
        raise SolverError(f"the evaluator rejects the plan: {verdict.violations[0]}")
    stops = [stop for route in verdict.routes for stop in route.stops]
    # A vehicle leaves late rather than wait at its first customer.
    delay = sum(route.stops[0].wait for route in verdict.routes if route.stops)
    total = sum(route.end - route.start for route in verdict.routes) - delay
    service = sum(stop.departure - stop.start for stop in stops)
    travel = sum(
        leg.travel for route in plan.routes for leg in day_of(problem, route, trips_of(route), [])[0].legs
    )
    times = {"travel": travel, "service": service, "waiting": max(0.0, total - travel - service)}
    reloads = [list(route.reloads) for route in plan.routes]
    return {
        **{key: getattr(verdict, key) for key in ("cost", "vehicles", "deliverymen", "distance")},
        **{key: time / total for key, time in times.items() if total > 0},
        "routes": [(route.vehicle_type, route.crew, list(route.visits)) for route in plan.routes],
        "outsourced": list(plan.outsourced),
        "reloads": reloads if any(reloads) else [],
        "unserved": list(plan.unserved),
        "unserved_priority": verdict.unserved_priority if problem.allow_unserved else None,
    }


def first_plan_seconds(history: list[Any]) -> float | None:
    return next((seconds for seconds, cost, _ in history if cost is not None), None)


def _solve(job: Job) -> dict[str, Any]:
    from matheur.api.solving import solve

    result = solve(job.problem, **job.arguments)
    outcome = result.to_dict()
    keys = ("status", "lower_bound", "seconds", "iterations", "stop_reason", "found_by", "solver")
    return {
        **{key: outcome[key] for key in (*keys, "history", "statistics")},
        **(plan_facts(job.problem, result.plan) if result.plan else {}),
        "first_plan_seconds": first_plan_seconds(outcome["history"]),
    }


def _bound(job: Job) -> dict[str, Any]:
    from matheur.api.bounding import bound

    outcome = bound(job.problem, **job.arguments).to_dict()
    status = "infeasible" if outcome["infeasible"] else "converged" if outcome["converged"] else "unconverged"
    keys = ("lower_bound", "seconds", "stop_reason", "solver", "statistics")
    return {"status": status, **{key: outcome[key] for key in keys}}


@functools.cache
def warm_up(method: str, solver: str) -> None:
    """Import the solvers beforehand, or the first run of each process would be timed with the imports."""
    from matheur.api.generator import generate
    from matheur.api.solving import solve

    with suppress(InputError, SolverError):
        solve(generate(customers=6), method=method, solver=solver, iterations=200, time_limit=1)
