"""The legs of a plan as arrays, with the room that each leaves for one more stop."""

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from matheur.model.fields import by_load, limit_of
from matheur.model.loading import load_trip
from matheur.model.plan import Plan, Route
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.reasons.lone_trips import capacity_of
from matheur.model.reasons.orders import CustomerTable, Floats, Indices
from matheur.model.reasons.travel import Travel
from matheur.model.route_evaluation import day_of, evaluate_route
from matheur.model.timetable import Timetable, follow

# The screens in their order. A leg's stage is the first that it fails.
STOPS, LOAD, ROAD, TIME, DISTANCE, DURATION, PASSED = range(7)


class Screening(NamedTuple):
    """Of each leg as a place for one customer."""

    stage: Indices
    detour: Floats
    lacking: Indices  # the first kind of load without room


class Legs(NamedTuple):
    """One leg, or an array for each field. An open route ends with a leg to nowhere, whose head is -1."""

    route: Any
    vehicle_type: Any
    crew: Any
    trip: Any
    position: Any  # how many visits of the route precede it
    tail: Any
    head: Any
    length: Any
    travel: Any
    elapsed: Any  # since the trip's departure, without waiting
    leave: Any  # the earliest departure from the tail
    due: Any  # the latest arrival at the head that keeps the rest of the route on time
    room: Any  # by kind of load
    room_before: Any  # the least since the trip's departure
    room_after: Any  # the least until its end
    stops_left: Any
    distance_left: Any
    duration_left: Any

    def only(self, chosen: Any) -> "Legs":
        return Legs(*(column[chosen] for column in self))

    def screen(self, table: CustomerTable, travels: dict[Any, Travel], c: int, stops: int) -> Screening:
        """Necessary conditions for inserting a customer, whose order has so many stops."""
        kinds, place = table.problem.vehicle_types, len(table.problem.depots) + c
        there, onward = np.zeros((2, 2, len(self.route)))  # distances, and times
        for profile, travel in travels.items():
            own = np.array([kind.profile == profile for kind in kinds])[self.vehicle_type]
            there[:, own] = travel.legs(self.tail[own], place)
            onward[:, own] = travel.legs(place, self.head[own])
        onward[:, self.head < 0] = 0.0
        speed = np.array([kind.speed_factor for kind in kinds])[self.vehicle_type]
        stay = np.array([table.service(crew + 1)[c] for crew in range(self.crew.max())])[self.crew - 1]
        drive, after = there[1] / speed, stay + onward[1] / speed
        arrival = np.maximum(self.leave, table.release[c] + self.elapsed) + drive
        begin, detour = table.begin(c, arrival), there[0] + onward[0] - self.length
        lacking = (
            (table.demand[c] > self.room_before + TOLERANCE)
            | (table.pickup[c] > self.room_after + TOLERANCE)
            | (table.shipped[c] > self.room + TOLERANCE)
        )
        failures = [
            self.stops_left < stops,
            lacking.any(axis=1),
            np.isinf(detour),
            (begin > table.closes[c] + TOLERANCE) | (begin + after > self.due + TOLERANCE),
            detour > self.distance_left + TOLERANCE,
            drive + after - self.travel > self.duration_left + TOLERANCE,
            np.ones(len(detour), bool),
        ]
        return Screening(np.argmax(failures, axis=0), detour, lacking.argmax(axis=1))


def legs_of(problem: Problem, plan: Plan) -> Legs:
    """Those of the routes that keep the rules."""
    rows = [
        leg
        for number, route in enumerate(plan.routes)
        if route.visits and evaluate_route(problem, route).feasible
        for leg in _route_legs(problem, number, route)
    ]
    return Legs(*(np.array([row[field] for row in rows]) for field in range(len(Legs._fields))))


def _route_legs(problem: Problem, number: int, route: Route) -> Iterator[Legs]:
    kind, capacity = problem.vehicle_types[route.vehicle_type], capacity_of(problem, route.vehicle_type)
    cuts = list(pairwise([0, *route.reloads, len(route.visits)]))
    trips = [list(route.visits[first:end]) for first, end in cuts]
    day, distance = day_of(problem, route, trips, [])
    times = follow(day, Timetable(day.opening, (None,) * len(kind.breaks)))[0]
    leaves, dues, due = [day.opening, *(each.departure for each in times)], [day.closing], day.closing
    for leg in reversed(day.legs):
        dues.append(min(leg.closes if leg.late_cost is None else math.inf, due - leg.stay))
        due = dues[-1] - leg.travel
    spans = [leg.travel + leg.stay for leg in day.legs]
    left = (
        limit_of(kind.max_stops) - len(route.visits),
        limit_of(kind.max_distance) - distance,
        limit_of(kind.max_duration) - sum(spans),
    )
    home, finish = (
        problem.depot_of(route.vehicle_type),
        -1 if kind.open else problem._end_of(route.vehicle_type),
    )
    for trip, ((first, end), visits) in enumerate(zip(cuts, trips, strict=True)):
        loading = load_trip(problem, kind, visits)
        room = capacity - np.array([loading.demand, *(by_load(stop[0]) for stop in loading.stops)])
        before, after = np.minimum.accumulate(room), np.minimum.accumulate(room[::-1])[::-1]
        stops = [len(problem.depots) + visit - 1 for visit in visits]
        elapsed = [0.0, *accumulate(spans[first + trip : end + trip])]
        for k, (tail, head) in enumerate(
            pairwise([home, *stops, home if end < len(route.visits) else finish])
        ):
            index, arc = first + trip + k, problem._leg(kind, tail, head) if head >= 0 else (0.0, 0.0)
            where = (number, route.vehicle_type, route.crew, trip, first + k, tail, head)
            when = (elapsed[k], leaves[index], dues[-1 - index])
            yield Legs(*where, *arc, *when, room[k], before[k], after[k], *left)
