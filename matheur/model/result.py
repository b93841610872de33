"""What a run reports: while it lasts, and when it ends."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from matheur.model.evaluation import evaluate
from matheur.model.plan import Plan, Route
from matheur.model.pool import RoutePool
from matheur.model.problem import Problem
from matheur.version import __version__

RESULT_FORMAT = "matheur-result/1"
BOUND_FORMAT = "matheur-bound/1"


@dataclass(frozen=True)
class Progress:
    """A snapshot of a run. `cost`, `vehicles` and `deliverymen` are those of the best plan so far."""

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
class Result:
    """The outcome of a run. `status` is optimal, feasible, infeasible or unknown; no plan has no `cost`.

    `history` holds (seconds, cost, lower bound) at each improvement. `messages` are for the user: why there
    is no plan, for one. `faults` are defects that the solver found in its own work; a result with any has no
    bound.
    """

    problem: Problem
    status: str
    cost: float | None
    lower_bound: float | None
    seconds: float
    routes: tuple[Route, ...] = field(repr=False)
    outsourced: tuple[int, ...] = field(repr=False)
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

    @property
    def plan(self) -> Plan | None:
        """The plan, if one was found."""
        return None if self.cost is None else Plan(self.routes, self.outsourced, self.cost)

    @property
    def gap(self) -> float | None:
        """The share of the cost that the lower bound leaves unproved, if there are both."""
        if self.cost is None or self.lower_bound is None:
            return None
        return max(0.0, (self.cost - self.lower_bound) / self.cost) if self.cost > 0 else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON: plain types only, and null for what is not finite."""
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
            "messages": self.messages,
            "faults": self.faults,
        }
        details = {"parameters": self.parameters, "statistics": self.statistics, "history": self.history}
        return {
            **_strict(summary),
            **{key: checked.get(key, []) for key in ("routes", "outsourced", "outsourced_ids")},
            **_strict(details),
        }


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve(..., on_interrupt="raise")`. `result` has the best plan so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


@dataclass(frozen=True, kw_only=True)
class Bound:
    """A proved lower bound, or None. Unless it has `converged`, it may be below the relaxation's value.

    `vehicles` is set if the bound holds only for plans with exactly that many.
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
        """The bound as strict JSON."""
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
