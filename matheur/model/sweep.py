"""What `sweep` returns."""

from dataclasses import dataclass, field
from typing import Any

from matheur.model.display import Displayed
from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.version import __version__

SWEEP_FORMAT = "matheur-sweep/1"
LIMITS = {
    "budget": "Budget",
    "delay_budget": "Delay budget",
    "max_crew": "Largest crew",
    "max_deliverymen": "Deliverymen allowed",
}
# The limits that tighten as they rise, each with the risk that it guards against.
BUDGETS = {"budget": "overload", "delay_budget": "lateness"}


@dataclass(frozen=True)
class SweepPoint:
    """One run of a `Sweep`. Without a plan, the fields that describe the plan are None.

    Attributes:
        value: The value of the limit.
        status: The run's status.
        cost: The plan's cost.
        lower_bound: The proved bound, or None.
        risk: The plan's simulated risk of overload.
        vehicles: Its number of routes.
        deliverymen: The sum of its crews.
        outsourced: Its number of outsourced customers.
        seconds: How long the run took.
        result: The run's whole `Result`.
        lateness_risk: The plan's simulated risk of lateness.
        unserved: Its number of customers left out.
    """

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
    lateness_risk: float | None = None
    unserved: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The point as a row of the table."""
        return {key: value for key, value in vars(self).items() if key != "result"}


@dataclass(frozen=True)
class Sweep(Displayed):
    """The outcome of `sweep`.

    Attributes:
        problem: The problem as it was given.
        over: The limit that was varied.
        points: One for each value, in rising order. Each has `value`, `status`, `cost`, `lower_bound`,
            `risk`, `lateness_risk`, `vehicles`, `deliverymen`, `outsourced`, `unserved`, `seconds` and the
            whole `result`.
        samples: The number of samples behind each risk.
        seed: The seed of the runs and of the draws.
        interrupted: Whether Ctrl-C ended the sweep, so that points may be missing.

    Examples:
        >>> table = matheur.sweep(matheur.generate("robust", 5), "budget", [0, 2], iterations=10)
        >>> [point.value for point in table.points]
        [0, 2]
    """

    problem: Problem
    over: str
    points: tuple[SweepPoint, ...]
    samples: int
    seed: int
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Convert the sweep for JSON, without the points' results.

        Returns:
            A dict of plain types.

        Examples:
            >>> table = matheur.sweep(matheur.generate("robust", 5), "budget", [0, 2], iterations=10)
            >>> table.to_dict()["over"]
            'budget'
        """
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
