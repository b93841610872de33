"""What `sweep` returns."""

from dataclasses import dataclass, field
from typing import Any

from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.version import __version__

SWEEP_FORMAT = "matheur-sweep/1"
LIMITS = {"budget": "Budget", "max_crew": "Largest crew", "max_deliverymen": "Deliverymen allowed"}


@dataclass(frozen=True)
class SweepPoint:
    """One run of a sweep. With no plan, what describes the plan is None."""

    value: int
    status: str
    cost: float | None
    lower_bound: float | None
    risk: float | None
    vehicles: int | None
    deliverymen: int | None
    outsourced: int | None
    seconds: float
    result: Result = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The point as a row of the table."""
        return {key: value for key, value in vars(self).items() if key != "result"}


@dataclass(frozen=True)
class Sweep:
    """The `points` of a sweep `over` a limit, by rising value. If `interrupted`, some may be missing."""

    problem: Problem
    over: str
    points: tuple[SweepPoint, ...]
    samples: int
    seed: int
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The sweep as strict JSON."""
        return {
            "format": SWEEP_FORMAT,
            "problem": self.problem.name,
            "over": self.over,
            "samples": self.samples,
            "seed": self.seed,
            "interrupted": self.interrupted,
            "version": __version__,
            "points": [point.to_dict() for point in self.points],
        }
