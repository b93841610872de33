"""A plan: who drives where, and what is left to the carrier. Nothing here is checked; see `evaluation`."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Route:
    """One vehicle's trip from its depot and back. Nothing is validated here; see `check`.

    Attributes:
        vehicle_type: The position in the problem's `vehicle_types`, from 0.
        crew: The number of people on board.
        visits: The customers in order, numbered from 1.

    Example:
        >>> matheur.Route(vehicle_type=0, crew=1, visits=[2, 1]).visits
        (2, 1)
    """

    vehicle_type: int
    crew: int
    visits: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "visits", tuple(self.visits))


@dataclass(frozen=True)
class Plan:
    """A solution: routes and outsourced customers. Nothing is validated here; see `check`.

    Attributes:
        routes: The `Route`s.
        outsourced: The customers left to the carrier, numbered from 1.
        cost: The cost that the plan's file or result states, if any. `check` compares it with the true one.
        cost_decimals: The decimals to which a .sol file prints that cost.

    Example:
        >>> matheur.Plan([matheur.Route(0, 1, [1, 3])], outsourced=[2]).outsourced
        (2,)
    """

    routes: tuple[Route, ...]
    outsourced: tuple[int, ...] = ()
    cost: float | None = None
    cost_decimals: int | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "routes", tuple(self.routes))
        object.__setattr__(self, "outsourced", tuple(self.outsourced))
