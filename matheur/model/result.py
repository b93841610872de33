"""What a run reports: while it lasts, and when it ends."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from matheur.model.assumptions import assumptions_of
from matheur.model.display import Displayed
from matheur.model.evaluation import evaluate
from matheur.model.plan import Plan, Route
from matheur.model.pool import RoutePool
from matheur.model.problem import Problem
from matheur.model.reasons import unserved_reasons
from matheur.version import __version__

RESULT_FORMAT = "matheur-result/1"
BOUND_FORMAT = "matheur-bound/1"


@dataclass(frozen=True)
class Progress:
    """The state of a run, as `on_progress` receives it.

    Attributes:
        seconds: The time since the run began.
        phase: What the run is doing, in words.
        iterations: The iterations so far, of all searches.
        cost: The best plan's cost, or None without a plan.
        lower_bound: The proved bound, or None.
        vehicles: The best plan's number of routes.
        deliverymen: The sum of its crews.
        pool_size: The routes in the pool.
        nodes: The nodes of the branch-and-bound tree so far.
        columns: The count of columns, in a method that generates them.
        cuts: The count of cuts, in a method that separates them.

    Examples:
        >>> seen = []
        >>> result = matheur.solve(matheur.generate(customers=5), iterations=10, on_progress=seen.append)
        >>> seen[-1].seconds > 0
        True
    """

    seconds: float
    phase: str
    iterations: int
    cost: float | None
    lower_bound: float | None = None
    vehicles: int = 0
    deliverymen: int = 0
    pool_size: int = 0
    nodes: int = 0
    columns: int = 0
    cuts: int = 0


@dataclass(kw_only=True)
class Result(Displayed):
    """The outcome of `solve`.

    Attributes:
        problem: The problem that was solved.
        status: "optimal", "feasible", "infeasible" or "unknown".
        cost: The best plan's cost, or None without a plan.
        lower_bound: The proved bound, or None.
        seconds: How long the run took.
        routes: The best plan's routes.
        outsourced: The customers that it leaves to the carrier, numbered from 1.
        unserved: Those that it leaves out under `allow_unserved`.
        method: The method that ran.
        seed: The seed of its random numbers.
        iterations: The iterations of all searches.
        stop_reason: Why the run ended, such as "time limit", "proved" or "interrupted".
        found_by: The part of the method that found the plan.
        solver: The LP or MIP solvers used, or None.
        parameters: The run's parameters, under dotted keys.
        messages: Remarks for the user, such as why there is no plan. The `assumptions` are among them.
        faults: Defects that the solver found in its own work. A result with any has no bound.
        history: (seconds, cost, lower bound) at each improvement.
        statistics: Counters and timings, by part of the method.
        pool: The routes collected, for a later `solve(pool=...)`, or None.
        paths: For each route the (x, y) points of its streets, which the maps follow. Without any points,
            a route is drawn in straight lines.

    Examples:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> result = matheur.solve(problem, iterations=10)
        >>> result.cost, result.routes
        (10.0, (Route(vehicle_type=0, crew=1, visits=(1,)),))
    """

    problem: Problem
    status: str
    cost: float | None
    lower_bound: float | None
    seconds: float
    routes: tuple[Route, ...] = field(repr=False)
    outsourced: tuple[int, ...] = field(repr=False)
    unserved: tuple[int, ...] = field(default=(), repr=False)
    method: str = ""
    seed: int = 0
    iterations: int = 0
    stop_reason: str = ""
    found_by: str = ""
    solver: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict, repr=False)
    messages: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    history: tuple[tuple[float, float | None, float | None], ...] = field(default=(), repr=False)
    statistics: dict[str, Any] = field(default_factory=dict, repr=False)
    pool: RoutePool | None = field(default=None, repr=False, compare=False)
    paths: tuple[tuple[tuple[float, float], ...], ...] = field(default=(), repr=False, compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "unserved" not in state:  # in version 0.1.0, every route left as early as it could
            self.routes = tuple(replace(route, start=self._opening(route)) for route in self.routes)

    def _opening(self, route: Route) -> float:
        depot = self.problem.depots[self.problem.depot_of(route.vehicle_type)]
        return max(depot.earliest, self.problem.vehicle_types[route.vehicle_type].earliest)

    @property
    def plan(self) -> Plan | None:
        """The plan, if one was found."""
        return (
            None
            if self.cost is None
            else Plan(self.routes, self.outsourced, self.cost, unserved=self.unserved)
        )

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What was assumed or left unused, such as a column, a unit or the speed."""
        return assumptions_of(self.problem)

    @cached_property  # it may take seconds, and each output asks
    def unserved_reasons(self) -> dict[int, str]:
        """Why each of the `unserved` customers is left out, by its number."""
        return unserved_reasons(self.problem, plan) if (plan := self.plan) else {}

    @property
    def gap(self) -> float | None:
        """The share of the cost that the lower bound leaves unproved, if there are both."""
        if self.cost is None or self.lower_bound is None:
            return None
        return max(0.0, (self.cost - self.lower_bound) / self.cost) if self.cost > 0 else 0.0

    def to_dict(self) -> dict[str, Any]:
        """Convert the result to what a result JSON file holds, with each route's schedule.

        Returns:
            A dict of plain types, with None for what is not finite.

        Examples:
            >>> matheur.solve(matheur.generate(customers=5), iterations=10).to_dict()["format"]
            'matheur-result/1'
        """
        plan = self.plan
        checked = evaluate(self.problem, plan).to_dict() if plan else {}
        summary = {
            "format": RESULT_FORMAT,
            "status": self.status,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "seconds": self.seconds,
            **{key: checked.get(key) for key in ("vehicles", "deliverymen", "distance", "cost_parts")},
            "problem": self.problem.name,
            "rounding": self.problem.rounding,
            "fleet_first": self.problem.fleet_first,
            "version": __version__,
            "method": self.method,
            "seed": self.seed,
            "iterations": self.iterations,
            "stop_reason": self.stop_reason,
            "found_by": self.found_by,
            "solver": self.solver,
            "load_names": self.problem.load_names,
            "assumptions": self.assumptions,
            "messages": self.messages,
            "faults": self.faults,
        }
        details = {"parameters": self.parameters, "statistics": self.statistics, "history": self.history}
        return {
            **_strict(summary),
            **{
                key: checked.get(key, [])
                for key in ("routes", "outsourced", "outsourced_ids", "unserved", "unserved_ids")
            },
            "unserved_reasons": list(self.unserved_reasons.values()),
            **_strict(details),
        }


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve(..., on_interrupt="raise")`.

    Attributes:
        result: The result so far, with the best plan.

    Examples:
        >>> try:
        ...     result = matheur.solve(matheur.generate(customers=5), iterations=10, on_interrupt="raise")
        ... except matheur.Interrupted as interruption:
        ...     result = interruption.result
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


@dataclass(frozen=True, kw_only=True)
class Bound:
    """The outcome of `bound`.

    Attributes:
        relaxation: The relaxation's name.
        lower_bound: The proved bound, or None.
        converged: Whether the relaxation was solved to the end. If not, the bound may be below its value.
        infeasible: Whether it is proved that no plan exists.
        seconds: How long the run took.
        stop_reason: Why it ended, such as "converged" or "time limit".
        vehicles: If set, the bound holds only for plans with exactly that many routes.
        solver: The LP or MIP solvers used, or None.
        messages: Remarks for the user.
        faults: Defects that the solver found in its own work. With any, there is no bound.
        statistics: Counters and timings, by part of the method.

    Examples:
        >>> bound = matheur.bound(matheur.generate(customers=5), "compact")
        >>> bound.converged, bound.infeasible
        (True, False)
    """

    relaxation: str
    lower_bound: float | None
    converged: bool
    infeasible: bool
    seconds: float
    stop_reason: str
    vehicles: int | None = None
    solver: str | None = None
    messages: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    statistics: dict[str, Any] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Convert the bound for JSON.

        Returns:
            A dict of plain types, with None for what is not finite.

        Examples:
            >>> matheur.bound(matheur.generate(customers=5), "compact").to_dict()["relaxation"]
            'compact'
        """
        return {"format": BOUND_FORMAT, **_strict(vars(self)), "version": __version__}


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
