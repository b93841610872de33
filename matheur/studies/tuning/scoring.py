"""How much worse one run is than another on the same instance."""

import math
from dataclasses import dataclass, fields
from typing import Self

from matheur.studies.jobs import Record


@dataclass(frozen=True)
class Outcome:
    """What a study keeps of a run."""

    status: str
    cost: float | None = None
    lower_bound: float | None = None
    vehicles: int | None = None
    seconds: float = 0.0
    error: str | None = None
    unserved_priority: int | None = None

    @classmethod
    def of(cls, record: Record) -> Self:
        return cls(**{field.name: getattr(record, field.name) for field in fields(cls)})


@dataclass(frozen=True)
class Scale:
    """How an instance's runs are judged. `proof_limit` is the time limit of a method that proves."""

    fleet_first: bool = False
    proof_limit: float | None = None

    def rank(self, run: Outcome) -> tuple[float, float, float]:
        """A sort key, lower for better: unserved priority, vehicles under fleet first, cost or effort."""
        if self.proof_limit is not None:
            return 0, 0, _effort(run, self.proof_limit)
        if run.cost is None:
            return math.inf, math.inf, math.inf
        return run.unserved_priority or 0, (run.vehicles or 0) * self.fleet_first, run.cost

    def gap(self, run: Outcome, reference: Outcome) -> float:
        """The relative gap between two runs, from -1 to 1, and below 0 if `run` is the better."""
        weight = 1.0
        for ours, theirs in zip(self.rank(run), self.rank(reference), strict=True):
            if ours != theirs:
                return weight * _relative(ours, theirs)
            # Scaled so that no later difference counts for as much as a unit here.
            weight /= ours + 1
        return 0.0


def _effort(run: Outcome, limit: float) -> float:
    """Score an exact run. Any proof beats none, and without one the smaller open gap wins."""
    if run.status in ("optimal", "infeasible"):
        return min(run.seconds, limit)
    if run.cost is None:
        return 4 * limit
    return limit * (2 + max(0.0, _relative(run.cost, run.lower_bound or 0.0)))


def _relative(value: float, other: float) -> float:
    """The difference over the larger value, which is bounded, symmetric and defined for a cost of 0."""
    if value == other:
        return 0.0
    if math.inf in (value, other):
        return math.copysign(1, value - other)
    return (value - other) / max(value, other)
