"""A plan: who drives where, and what is left to the carrier. Nothing here is checked; see `evaluation`."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Route:
    """One vehicle's trip. Vehicle types are numbered from 0 and customers from 1."""

    vehicle_type: int
    crew: int
    visits: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "visits", tuple(self.visits))


@dataclass(frozen=True)
class Plan:
    """Routes and outsourced customers.

    `cost` is what the plan's file states, if anything, and `cost_decimals` the decimals to which a .sol file
    prints it.
    """

    routes: tuple[Route, ...]
    outsourced: tuple[int, ...] = ()
    cost: float | None = None
    cost_decimals: int | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "routes", tuple(self.routes))
        object.__setattr__(self, "outsourced", tuple(self.outsourced))
