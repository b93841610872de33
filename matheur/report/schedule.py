"""A route's day as rows: its depot, stops, reloads and breaks, in the order in which they happen."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from matheur.model.fields import Load, by_load
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.records import Customer, Depot, Record, VehicleType
from matheur.model.verdicts import Rest, RouteCheck, Stop, Trip
from matheur.report.text import legible, legible_note


@dataclass(frozen=True, kw_only=True)
class Row:
    """A row of a stop list, with None for what does not apply to it.

    On a route `kind` is depot, customer, reload or break; off one it is outsourced, unserved or unplanned.
    """

    route: int | None = None
    vehicle_type: str | int | None = None
    crew: int | None = None
    trip: int | None = None
    stop: int | None = None
    kind: str
    id: str | int | None = None
    earliest: float | None = None  # of the window that is used
    latest: float | None = None
    windows: tuple[tuple[float, float], ...] = ()  # all of them, if there are several
    distance: float = 0.0  # from the place before
    arrival: float | None = None
    waiting: float | None = None
    start: float | None = None
    late: float | None = None
    service: float | None = None
    departure: float | None = None
    demand: Load = None
    pickup: Load = None
    unloaded: Load = None
    loaded: Load = None
    load: Load = None  # on board at the departure
    shipment_from: str | int | None = None
    shipment_to: str | int | None = None
    shipment_load: Load = None
    skills: tuple[str, ...] = ()
    carrier_cost: float | None = None
    priority: int | None = None
    reason: str | None = None
    x: float | None = None
    y: float | None = None
    notes: Mapping[str, str] = field(default_factory=dict)

    @property
    def spans(self) -> Sequence[tuple[float, float | None]]:
        """Its windows, be they none, one or several."""
        return self.windows or ([] if self.earliest is None else [(self.earliest, self.latest)])


@dataclass(frozen=True)
class Schedule:
    """A route, numbered from 1, with its rows."""

    number: int
    checked: RouteCheck
    kind: VehicleType
    rows: tuple[Row, ...]

    @cached_property
    def stops(self) -> tuple[Row, ...]:
        return tuple(row for row in self.rows if row.kind == "customer")

    @cached_property
    def places(self) -> tuple[Row, ...]:
        """The rows between which it drives."""
        return tuple(row for row in self.rows if row.kind != "break")

    @property
    def crew(self) -> int:
        return self.checked.route.crew

    @property
    def duration(self) -> float:
        return self.checked.end - self.checked.start

    @cached_property
    def notes(self) -> dict[str, str]:
        """The vehicle's, such as its driver and plate."""
        return notes_of(self.kind)

    def peak(self, trip: int | None = None) -> Load:
        """The most on board of each load, on one trip or all day."""
        loads = [row.load for row in self.rows if row.load is not None and trip in (None, row.trip)]
        return tuple(map(max, zip(*loads, strict=True))) if isinstance(loads[0], tuple) else max(loads)


def notes_of(record: Record) -> dict[str, str]:
    notes = record.notes.items()
    return {legible(" ".join(title.split())) or "Note": legible_note(text) for title, text in notes if text}


def place_row(place: Customer | Depot, kind: str, **more: Any) -> Row:
    return Row(kind=kind, id=place.id, x=place.x, y=place.y, notes=notes_of(place), **more)


def customer_row(problem: Problem, visit: int, kind: str, **more: Any) -> Row:
    customer = problem.customers[visit - 1]
    spans = customer._spans
    opens, closes = spans[0][0], spans[-1][1]
    if (start := more.get("start")) is not None:
        opens, closes = next((span for span in spans if start <= span[1] + TOLERANCE), spans[-1])
    if opens or closes < math.inf:
        more |= {"earliest": opens, "latest": closes if closes < math.inf else None}
    if entry := problem._shipment_at.get(visit):
        pickup, _, shipment = entry
        more |= {"shipment_to": shipment.delivery} if visit == pickup else {"shipment_from": shipment.pickup}
        more["shipment_load"] = shipment.load
    several = spans if len(spans) > 1 else ()
    stated = {key: getattr(customer, key) for key in ("demand", "pickup", "skills", "priority")}
    return place_row(customer, kind, windows=several, **stated, **more)


def schedule_of(problem: Problem, number: int, route: RouteCheck) -> Schedule:
    """The route must be of a vehicle type that exists."""
    kind = problem.vehicle_types[route.route.vehicle_type]
    rests = [(rest, due) for rest, due in zip(route.breaks, kind.breaks, strict=True) if rest]
    shared = {"route": number, "vehicle_type": kind.id, "crew": route.route.crew}
    visited = list(_places(problem, route, kind, shared))
    rows = [visited[0][1]]
    for leg, ((here, before), (there, row)) in enumerate(pairwise(visited)):
        length, travel = problem._leg(kind, here, there)
        if length + travel == math.inf:  # a closed arc, as the evaluator counts it
            length = travel = 0.0
        for rest, due in rests:
            if rest.leg == leg:
                # A break interrupts the driving, unless that is done before it may start.
                free = rest.start - (rows[-1].departure or 0.0)
                waiting, travel = _noticed(free - travel), max(travel - free, 0.0)
                window = {"earliest": due.earliest, "latest": due.latest}
                rows.append(_break_row(rest, waiting, trip=before.trip, **window, **shared))
        rows.append(replace(row, distance=length))
    return Schedule(number, route, kind, tuple(rows))


def _places(
    problem: Problem, route: RouteCheck, kind: VehicleType, shared: dict[str, Any]
) -> Iterator[tuple[int, Row]]:
    """Each place's number and its row."""
    home, finish = problem.depot_of(route.route.vehicle_type), problem._end_of(route.route.vehicle_type)
    for k, trip in enumerate(route.trips, 1):
        stops = route.stops[trip.first : trip.end]
        yield home, _leaving_row(problem, route, kind, trip, stops, trip=k, **shared)
        for position, stop in enumerate(stops, trip.first + 1):
            row = _stop_row(problem, stop, trip=k, stop=position, **shared)
            yield len(problem.depots) + stop.customer - 1, row
    if not kind.open:
        depot = problem.depots[finish]
        closing = min((time for time in (depot.latest, kind.latest) if time is not None), default=None)
        last = {"trip": len(route.trips), "unloaded": _brought_back(route.stops)}
        yield finish, place_row(depot, "depot", arrival=route.end, latest=closing, **last, **shared)


def _leaving_row(
    problem: Problem, route: RouteCheck, kind: VehicleType, trip: Trip, stops: Sequence[Stop], /, **more: Any
) -> Row:
    depot = problem.depots[problem.depot_of(route.route.vehicle_type)]
    release = max((problem.customers[stop.customer - 1].release for stop in stops), default=0.0)
    more |= {"earliest": release or None, "departure": trip.departure, "load": trip.load, "loaded": trip.load}
    if trip.first == 0:
        return place_row(depot, "depot", **more)
    start = max(trip.departure - kind.reload_time, trip.arrival)  # any wait is for the goods, so comes first
    times = {"arrival": trip.arrival, "waiting": _noticed(start - trip.arrival), "start": start}
    unloaded = _brought_back(route.stops[: trip.first])
    return place_row(depot, "reload", service=kind.reload_time, unloaded=unloaded, **times, **more)


def _stop_row(problem: Problem, stop: Stop, /, **more: Any) -> Row:
    more |= {key: getattr(stop, key) for key in ("arrival", "start", "departure", "late")}
    more |= {key: getattr(stop, key) for key in ("load", "loaded", "unloaded")}
    waiting, service = _noticed(stop.wait), stop.departure - stop.start
    return customer_row(problem, stop.customer, "customer", waiting=waiting, service=service, **more)


def _break_row(rest: Rest, waiting: float, **more: Any) -> Row:
    more |= {"arrival": rest.start - waiting, "start": rest.start, "departure": rest.end}
    return Row(kind="break", waiting=waiting, service=rest.end - rest.start, **more)


def _noticed(wait: float) -> float:
    """A departure that is timed to meet a window leaves a wait of a rounding error."""
    return wait if wait > 1e-9 else 0.0


def _brought_back(stops: Sequence[Stop]) -> Load:
    """What is still on board after the last of them, if anything."""
    return stops[-1].load if stops and max(by_load(stops[-1].load)) > TOLERANCE else None
