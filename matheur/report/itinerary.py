"""A result as rows, one per place visited: what stop lists, timelines, maps and reports all start from."""

from dataclasses import dataclass
from typing import Any

from matheur.errors import InputError
from matheur.model.evaluation import evaluate
from matheur.model.problem import Problem
from matheur.model.records import Customer, Depot
from matheur.model.result import Result
from matheur.model.verdicts import Check, RouteCheck
from matheur.report.text import printable

# The fields of a row that are times of day, and those that are lengths of time.
MOMENTS = ("earliest", "latest", "arrival", "start", "departure")
DURATIONS = ("waiting", "service")


@dataclass(frozen=True, kw_only=True)
class Row:
    """A row of a stop list. `kind` is depot, customer, outsourced or unplanned; `load` is at departure."""

    route: int | None = None
    vehicle_type: str | int | None = None
    crew: int | None = None
    stop: int | None = None
    kind: str
    id: str | int | None
    earliest: float | None = None
    latest: float | None = None
    arrival: float | None = None
    waiting: float | None = None
    start: float | None = None
    service: float | None = None
    departure: float | None = None
    demand: float | None = None
    load: float | None = None
    carrier_cost: float | None = None
    x: float | None
    y: float | None


@dataclass(frozen=True)
class Trip:
    """A route, numbered from 1, with its rows from the depot and back to it."""

    number: int
    checked: RouteCheck
    capacity: float | None
    rows: tuple[Row, ...]

    @property
    def stops(self) -> tuple[Row, ...]:
        return self.rows[1:-1]

    @property
    def crew(self) -> int:
        return self.checked.route.crew


class Itinerary:
    """The trips and the outsourced customers or, with no plan, every customer as `unplanned`."""

    def __init__(self, result: Result) -> None:
        if not isinstance(result, Result):
            raise InputError(f"result: must be a Result, such as solve returns, not {type(result).__name__}")
        problem, plan = result.problem, result.plan
        self.problem = problem
        self.name = legible(problem.name) or "Plan"
        self.verdict: Check | None = evaluate(problem, plan) if plan else None
        routes = self.verdict.routes if self.verdict else ()
        self.trips = [_trip(problem, number, route) for number, route in enumerate(routes, 1)]
        left = [problem.customers[number - 1] for number in self.verdict.outsourced] if self.verdict else []
        self.outsourced = [_customer(each, "outsourced", carrier_cost=each.carrier_cost) for each in left]
        self.unplanned = [] if plan else [_customer(each, "unplanned") for each in problem.customers]
        self.depots = [_place(depot, "depot") for depot in problem.depots]
        self.has_windows = any(each.earliest or each.latest is not None for each in problem.customers)
        self.has_service = any(each.service for each in problem.customers)
        self.has_crews = any(kind.max_crew > 1 for kind in problem.vehicle_types)
        # One type without a name of its own is not worth a mention.
        self.has_types = len(problem.vehicle_types) > 1 or problem.vehicle_types[0].id != 0

    @property
    def rows(self) -> list[Row]:
        return [*(row for trip in self.trips for row in trip.rows), *self.outsourced, *self.unplanned]

    @property
    def span(self) -> tuple[float, float]:
        """From the first departure to the last return; never empty."""
        first = min((trip.checked.start for trip in self.trips), default=0.0)
        last = max((trip.checked.end for trip in self.trips), default=0.0)
        return first, last if last > first else first + 1

    def vehicle(self, trip: Trip) -> str:
        """Such as "van, crew of 2", without what the problem leaves no choice about."""
        kind = trip.checked.vehicle_type_id
        name = f"type {kind}" if isinstance(kind, int) else shortened(kind)
        return ", ".join([name] * self.has_types + [f"crew of {trip.crew}"] * self.has_crews)


def legible(text: object) -> str:
    """The user's text on one line, without the characters that XML forbids."""
    return printable(text).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")


def shortened(text: object, most: int = 28) -> str:
    whole = legible(text)
    return whole if len(whole) <= most else whole[: most - 1] + "…"


def _trip(problem: Problem, number: int, route: RouteCheck) -> Trip:
    kind = problem.vehicle_types[route.route.vehicle_type]
    depot = problem.depots[problem.depot_of(route.route.vehicle_type)]
    shared = {"route": number, "vehicle_type": kind.id, "crew": route.route.crew}
    stops = [
        _customer(
            problem.customers[stop.customer - 1],
            "customer",
            stop=position,
            arrival=stop.arrival,
            waiting=stop.wait,
            start=stop.start,
            service=stop.departure - stop.start,
            departure=stop.departure,
            load=stop.load,
            **shared,
        )
        for position, stop in enumerate(route.stops, 1)
    ]
    closing = min((time for time in (depot.latest, kind.latest) if time is not None), default=None)
    leaving = _place(depot, "depot", departure=route.start, load=route.load, **shared)
    back = _place(depot, "depot", arrival=route.end, latest=closing, **shared)
    return Trip(number, route, kind.capacity, (leaving, *stops, back))


def _customer(customer: Customer, kind: str, **more: Any) -> Row:
    opens = customer.earliest if customer.earliest or customer.latest is not None else None
    return _place(customer, kind, earliest=opens, latest=customer.latest, demand=customer.demand, **more)


def _place(place: Customer | Depot, kind: str, **more: Any) -> Row:
    return Row(kind=kind, id=place.id, x=place.x, y=place.y, **more)
