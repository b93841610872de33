"""What the plain evaluator says of a stop, a route and a plan.

An amount is a number, or a tuple of them under `load_names`.
"""

import math
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

from matheur.model.fields import Load
from matheur.model.plan import Route


@dataclass(frozen=True)
class Stop:
    """One visit of a scheduled route.

    Attributes:
        customer: The customer's number, from 1.
        id: The customer's id.
        arrival: When the vehicle arrives.
        start: When service starts.
        departure: When the vehicle leaves.
        demand: The customer's nominal demand.
        load: The nominal load on board when the vehicle leaves.
        loaded: What is loaded here, as a pickup or a shipment; None if the problem has neither.
        unloaded: The demand and any shipment that are unloaded here; None likewise.
        late: By how much service starts after a soft window closes; None without a `late_cost`.

    Examples:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> matheur.check(problem, matheur.Plan([matheur.Route(0, 1, [1])])).routes[0].stops[0].arrival
        5.0
    """

    customer: int
    id: str | int | None
    arrival: float
    start: float
    departure: float
    demand: Load
    load: Load
    loaded: Load = field(default=None, repr=False)
    unloaded: Load = field(default=None, repr=False)
    late: float | None = field(default=None, repr=False)

    @property
    def wait(self) -> float:
        """The time spent before the window opens."""
        return self.start - self.arrival


class Trip(NamedTuple):
    """A stretch of a route that leaves the depot once: `stops[first:end]`."""

    first: int
    end: int
    arrival: float  # at the depot beforehand; on the first trip, the departure
    departure: float
    load: Load  # nominal, at the departure
    worst_load: Load  # the most on board at any point, with the deviations that the budget allows


class Rest(NamedTuple):
    """A break as it is taken. Legs count from 0, those to and from a reload included."""

    leg: int
    start: float
    end: float


@dataclass(frozen=True)
class RouteCheck:
    """One route, costed and scheduled. After its departure, everything happens as early as it may.

    Attributes:
        route: The route as it was given.
        violations: A sentence for each rule that it breaks.
        vehicle_type_id: The id of its vehicle type, or None if there is no such type.
        depot_id: The id of its depot.
        stops: Its visits, with their times.
        start: When it leaves the depot.
        end: When it is back, or if it is open, when its last service ends.
        distance: Its length.
        load: The sum of its nominal demands.
        worst_load: The most on board at any point, with the `demand_budget` largest deviations.
        fixed_cost: The cost of the vehicle.
        crew_cost: The cost of the crew.
        distance_cost: The cost of the distance.
        duration_cost: The wages, overtime included.
        late_cost: The cost of serving after soft windows close.
        end_depot_id: The id of the depot where it ends, or None if it is open.
        trips: For each trip `first` and `end` among the stops, the `arrival` at the depot before it, its
            `departure`, its `load` then, and its `worst_load`.
        breaks: For each break of the vehicle type its `leg`, `start` and `end`, or None if it is excused.

    Examples:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> matheur.check(problem, matheur.Plan([matheur.Route(0, 1, [1])])).routes[0].end
        10.0
    """

    route: Route
    violations: list[str]
    vehicle_type_id: str | int | None = None
    depot_id: str | int | None = None
    stops: tuple[Stop, ...] = ()
    start: float = 0.0
    end: float = 0.0
    distance: float = 0.0
    load: Load = 0.0
    worst_load: Load = 0.0
    fixed_cost: float = 0.0
    crew_cost: float = 0.0
    distance_cost: float = 0.0
    duration_cost: float = 0.0
    late_cost: float = 0.0
    end_depot_id: str | int | None = None
    trips: tuple[Trip, ...] = ()
    breaks: tuple[Rest | None, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the route, taken alone, keeps every rule."""
        return not self.violations

    @property
    def cost(self) -> float:
        """The sum of the fixed, crew, distance, duration and lateness costs."""
        return self.fixed_cost + self.crew_cost + self.distance_cost + self.duration_cost + self.late_cost

    def to_dict(self) -> dict[str, Any]:
        """Convert the route to its form in result JSON.

        Returns:
            A dict of plain types.

        Examples:
            >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
            >>> matheur.evaluation.evaluate_route(problem, matheur.Route(0, 1, [1])).to_dict()["visits"]
            [1]
        """
        return {
            "vehicle_type": _plain(self.route.vehicle_type),
            "crew": _plain(self.route.crew),
            "visits": [_plain(visit) for visit in self.route.visits],
            "reloads": [trip.first for trip in self.trips[1:]],
            "breaks": [rest and rest.leg for rest in self.breaks],
            "vehicle_type_id": self.vehicle_type_id,
            "depot_id": self.depot_id,
            "end_depot_id": self.end_depot_id,
            "cost": self.cost,
            "distance": self.distance,
            **_listed({"load": self.load, "worst_load": self.worst_load}),
            "start": self.start,
            "end": self.end,
            "stops": [_listed(vars(stop)) for stop in self.stops],
            "trips": [_listed(trip._asdict()) for trip in self.trips],
            "break_times": [rest and [rest.start, rest.end] for rest in self.breaks],
        }


@dataclass(frozen=True)
class Check:
    """The outcome of `check`: a plan's cost, its schedule and the rules that it breaks.

    Attributes:
        violations: A sentence for each broken rule, and one for a misstated cost.
        notes: Remarks that do not count against the plan.
        routes: Each route's cost and schedule, as `matheur.evaluation.evaluate_route` gives them.
        outsourced: The customers left to the carrier, numbered from 1.
        outsourced_ids: Their ids.
        cost: The sum of the costs below. What cannot be costed, such as an unknown customer, adds 0.
        stated_cost: The cost that the plan states, or None.
        fixed_cost: The cost of the vehicles.
        crew_cost: The cost of the crews.
        distance_cost: The cost of the distance.
        carrier_cost: The cost of the outsourced customers.
        distance: The length of all routes.
        vehicles: The number of routes.
        deliverymen: The sum of the crews.
        duration_cost: The wages, overtime included.
        late_cost: The cost of serving after soft windows close.
        unserved: The customers left out, numbered from 1.
        unserved_ids: Their ids.
        unserved_priority: The sum of their priorities, by which plans rank first.
        assumptions: What was assumed or left unused, such as a column, a unit or the speed.

    Examples:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> matheur.check(problem, matheur.Plan([])).violations
        ['customer 1 is missing: neither visited nor outsourced']
    """

    violations: list[str]
    notes: list[str]
    routes: tuple[RouteCheck, ...]
    outsourced: tuple[int, ...]
    outsourced_ids: tuple[str | int | None, ...]
    cost: float
    stated_cost: float | None
    fixed_cost: float
    crew_cost: float
    distance_cost: float
    carrier_cost: float
    distance: float
    vehicles: int
    deliverymen: int
    duration_cost: float = 0.0
    late_cost: float = 0.0
    unserved: tuple[int, ...] = ()
    unserved_ids: tuple[str | int | None, ...] = ()
    unserved_priority: int = 0
    assumptions: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the plan keeps every rule and states no wrong cost."""
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """Convert the verdict for JSON.

        Returns:
            A dict of plain types.

        Examples:
            >>> matheur.check(matheur.generate(customers=5), matheur.Plan([])).to_dict()["feasible"]
            False
        """
        stated = self.stated_cost
        return {
            "feasible": self.feasible,
            "cost": self.cost,
            "stated_cost": stated if stated is not None and math.isfinite(stated) else None,
            "violations": list(self.violations),
            "notes": list(self.notes),
            "assumptions": list(self.assumptions),
            "cost_parts": {
                "fixed": self.fixed_cost,
                "crew": self.crew_cost,
                "distance": self.distance_cost,
                "carrier": self.carrier_cost,
                **{
                    name: cost
                    for name, cost in (("duration", self.duration_cost), ("late", self.late_cost))
                    if cost
                },
            },
            "vehicles": self.vehicles,
            "deliverymen": self.deliverymen,
            "distance": self.distance,
            "routes": [route.to_dict() for route in self.routes],
            "outsourced": list(self.outsourced),
            "outsourced_ids": list(self.outsourced_ids),
            "unserved": list(self.unserved),
            "unserved_ids": list(self.unserved_ids),
        }


def _plain(value: Any) -> int | str:
    return int(value) if isinstance(value, Integral) else str(value)


def _listed(record: dict[str, Any]) -> dict[str, Any]:
    """Without what does not apply to the problem, and with lists for tuples."""
    return {
        k: list(v) if isinstance(v, tuple) else v for k, v in record.items() if v is not None or k == "id"
    }
