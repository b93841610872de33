"""A plan: who drives where, and what is left to the carrier. Nothing here is checked; see `evaluation`."""

from dataclasses import dataclass, field


@dataclass(frozen=True, repr=False)
class Route:
    """One vehicle's day, from its depot to its end. Nothing is validated here; see `check`.

    Attributes:
        vehicle_type: The position in the problem's `vehicle_types`, from 0.
        crew: The number of people on board.
        visits: The customers in order, numbered from 1.
        reloads: For each return to the depot between two trips, how many visits precede it.
        start: The departure, or None for the best one. It binds only where a rule or a cost depends on it.
        breaks: For each break of the vehicle type, its leg from 0, or None if it is excused. Left empty, the
            breaks take the best legs. Routes that differ only in `start` and `breaks` are equal.

    Examples:
        >>> matheur.Route(vehicle_type=0, crew=1, visits=[2, 1]).visits
        (2, 1)
    """

    vehicle_type: int
    crew: int
    visits: tuple[int, ...]
    reloads: tuple[int, ...] = field(default=(), kw_only=True)
    start: float | None = field(default=None, compare=False, kw_only=True)
    breaks: tuple[int | None, ...] = field(default=(), compare=False, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("visits", "reloads", "breaks"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    def __repr__(self) -> str:
        reloads = f", reloads={self.reloads}" if self.reloads else ""
        return f"Route(vehicle_type={self.vehicle_type!r}, crew={self.crew!r}, visits={self.visits}{reloads})"


@dataclass(frozen=True, repr=False)
class Plan:
    """A solution: routes and outsourced customers. Nothing is validated here; see `check`.

    Attributes:
        routes: The `Route`s.
        outsourced: The customers left to the carrier, numbered from 1.
        cost: The cost that the plan's file or result states, if any. `check` compares it with the true one.
        cost_decimals: The decimals to which a .sol file prints that cost.
        unserved: The customers left out under `allow_unserved`, numbered from 1.

    Examples:
        >>> matheur.Plan([matheur.Route(0, 1, [1, 3])], outsourced=[2]).outsourced
        (2,)
    """

    routes: tuple[Route, ...]
    outsourced: tuple[int, ...] = ()
    cost: float | None = None
    cost_decimals: int | None = field(default=None, compare=False, kw_only=True)
    unserved: tuple[int, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        for name in ("routes", "outsourced", "unserved"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    def __repr__(self) -> str:
        unserved = f", unserved={self.unserved}" if self.unserved else ""
        return f"Plan(routes={self.routes}, outsourced={self.outsourced}, cost={self.cost!r}{unserved})"
