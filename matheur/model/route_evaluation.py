"""The plain evaluator's clauses for one route."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

from matheur.model.fields import limit_of
from matheur.model.loading import load_trip, shaped
from matheur.model.plan import Route
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.records import VehicleType
from matheur.model.timetable import Day, Leg, Timetable, best_timetable, follow, is_on_time
from matheur.model.verdicts import Rest, RouteCheck, Stop, Trip
from matheur.model.wording import lateness, moment, name_of, number, unknown_customer


def evaluate_route(problem: Problem, route: Route) -> RouteCheck:
    """Cost and schedule one route, without the rules that span routes, such as the size of the fleet.

    Args:
        problem: The problem.
        route: The route. An unknown customer or vehicle type is a violation, not an error.

    Returns:
        Its cost, schedule and violations.

    Examples:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> checked = matheur.evaluation.evaluate_route(problem, matheur.Route(0, 1, [1]))
        >>> checked.feasible, checked.cost
        (True, 10.0)
    """
    visits = [int(visit) for visit in route.visits if is_customer(problem, visit)]
    violations = [unknown_customer(problem, v) for v in route.visits if not is_customer(problem, v)]
    if not _within(route.vehicle_type, 0, len(problem.vehicle_types) - 1):
        last = len(problem.vehicle_types) - 1
        violations.append(f"there is no vehicle type {route.vehicle_type}; they are numbered 0 to {last}")
        return RouteCheck(route, violations)
    kind, crew = problem.vehicle_types[route.vehicle_type], crew_size(route)
    if not _within(route.crew, 1, kind.max_crew):
        violations.append(f"has a crew of {route.crew}; vehicle type {kind.id!r} takes 1 to {kind.max_crew}")
    cuts = list(pairwise([0, *_reloads(route, len(visits), violations), len(visits)]))
    trips = [visits[first:end] for first, end in cuts]
    loadings = [load_trip(problem, kind, trip) for trip in trips]
    for k, loading in enumerate(loadings, 1):
        violations += [f"trip {k} {text}" if len(trips) > 1 else text for text in loading.violations]

    day, distance = day_of(problem, route, trips, violations)
    timetable = _timetable(problem, route, day, violations)
    times, rests, end, latest_end = follow(day, timetable)
    stops: list[Stop] = []
    checked_trips: list[Trip] = []
    legs, late_cost = iter(zip(day.legs, times, strict=True)), 0.0
    for (first, after), trip, loading in zip(cuts, trips, loadings, strict=True):
        arrival = departure = timetable.start
        if first > 0:
            leg, (arrival, _, departure, latest) = next(legs)
            if latest > leg.closes + TOLERANCE:
                late = lateness(problem, latest, leg.closes, "its depot closes", latest > arrival)
                violations.append(f"comes to reload {late}")
        checked_trips.append(Trip(first, after, arrival, departure, loading.load, loading.worst_load))
        for visit, amounts in zip(trip, loading.stops, strict=True):
            customer, (leg, (arrival, begin, departure, latest)) = problem.customers[visit - 1], next(legs)
            overdue = begin - leg.closes if begin > leg.closes + TOLERANCE else 0.0
            if customer.late_cost is not None:
                late_cost += customer.late_cost * overdue
            elif latest > leg.closes + TOLERANCE:
                event = "its last window closes" if len(leg.windows) > 1 else "its window closes"
                late = lateness(problem, latest, leg.closes, event, latest > begin)
                violations.append(f"reaches {name_of(customer, visit)} {late}")
            soft = None if customer.late_cost is None else overdue
            stops.append(Stop(visit, customer.id, arrival, begin, departure, customer.demand, *amounts, soft))

    violations += _skill_violations(problem, kind, visits)
    violations += _limit_violations(kind, len(visits), len(trips), distance, latest_end - timetable.start)
    violations += _end_violations(problem, route, end, latest_end)
    violations += _break_violations(problem, kind, timetable.start, rests, latest_end)
    return RouteCheck(
        route=route,
        violations=violations,
        vehicle_type_id=kind.id,
        depot_id=problem.depots[problem.depot_of(route.vehicle_type)].id,
        stops=tuple(stops),
        start=timetable.start,
        end=end,
        distance=distance,
        load=shaped(problem, [sum(each) for each in zip(*(x.demand for x in loadings), strict=True)]),
        worst_load=shaped(problem, [max(each) for each in zip(*(x.peak for x in loadings), strict=True)]),
        fixed_cost=kind.fixed_cost,
        crew_cost=problem.deliveryman_cost * crew,
        distance_cost=kind.distance_cost * distance,
        duration_cost=day.wages(end - timetable.start),
        late_cost=late_cost,
        end_depot_id=None if kind.open else problem.depots[problem._end_of(route.vehicle_type)].id,
        trips=tuple(checked_trips),
        breaks=tuple(rest and Rest(*rest[:3]) for rest in rests),
    )


def trips_of(route: Route) -> list[list[int]]:
    """The visits of each trip of a route whose reloads are valid."""
    return [list(route.visits[first:end]) for first, end in pairwise([0, *route.reloads, len(route.visits)])]


def day_of(
    problem: Problem, route: Route, trips: list[list[int]], violations: list[str]
) -> tuple[Day, float]:
    """The route's legs, and its length. A closed arc is a violation, and counts for nothing."""
    kind, crew = problem.vehicle_types[route.vehicle_type], max(crew_size(route), 1)
    home, finish = problem.depot_of(route.vehicle_type), problem._end_of(route.vehicle_type)
    releases = [max((problem.customers[v - 1].release for v in trip), default=0.0) for trip in trips]
    legs, here, distance = [], home, 0.0

    def drive(there: int) -> float:
        nonlocal here, distance
        length, travel = problem._leg(kind, here, there)
        if length + travel == math.inf:
            violations.append(
                f"drives from {_place(problem, here)} to {_place(problem, there)}, a closed arc"
            )
            length = travel = 0.0
        here, distance = there, distance + length
        return travel

    for k, trip in enumerate(trips):
        if k > 0:
            hours = ((0.0, limit_of(problem.depots[home].latest)),)
            legs.append(Leg(drive(home), hours, None, kind.reload_time, releases[k]))
        for visit in trip:
            customer, travel = problem.customers[visit - 1], drive(len(problem.depots) + visit - 1)
            legs.append(Leg(travel, customer._spans, customer.late_cost, customer.service_time(crew)))
    if not kind.open:
        legs.append(Leg(drive(finish)))
    opening = max(problem.depots[home].earliest, kind.earliest, releases[0])
    closing = min(limit_of(problem.depots[finish].latest), limit_of(kind.latest))
    delays = min(problem.delay_budget, len(legs)) if problem.travel_deviation else 0
    return Day(kind, legs, opening, closing, delays, 1 + problem.travel_deviation), distance


def _reloads(route: Route, size: int, violations: list[str]) -> list[int]:
    if all(_within(k, 1, size - 1) for k in route.reloads) and all(a < b for a, b in pairwise(route.reloads)):
        return [int(k) for k in route.reloads]
    violations.append(
        f"has the reloads {list(route.reloads)}; they must rise, with a visit before and after each of them"
    )
    return []


def _timetable(problem: Problem, route: Route, day: Day, violations: list[str]) -> Timetable:
    """What the route states, as far as that binds, and otherwise the best."""
    start, legs, count = route.start, route.breaks if day.kind.breaks else (), len(day.kind.breaks)
    if start is not None and not (isinstance(start, Real) and math.isfinite(start)):
        violations.append(f"has a start of {start!r}, which is no time")
        start = None
    elif start is not None and not (day.depends_on_start or any(_released(problem, route))):
        start = start if is_on_time(day, start) else None
    elif start is not None and start < day.opening - TOLERANCE:
        violations.append(
            f"leaves at {moment(problem, start)}, but its depot, its shift and its releases allow "
            f"{moment(problem, day.opening)} at the earliest"
        )
    if legs and not (len(legs) == count and all(k is None or _within(k, 0, len(day.legs) - 1) for k in legs)):
        violations.append(
            f"has the breaks {list(legs)}; vehicle type {day.kind.id!r} has {count}, "
            f"each on a leg from 0 to {len(day.legs) - 1} or excused"
        )
        legs = ()
    return best_timetable(day, None if start is None else float(start), legs or None)


def _released(problem: Problem, route: Route) -> Iterator[float]:
    return (problem.customers[v - 1].release for v in route.visits if is_customer(problem, v))


def _skill_violations(problem: Problem, kind: VehicleType, visits: list[int]) -> Iterator[str]:
    offered = set(kind.skills)
    for visit in visits:
        customer = problem.customers[visit - 1]
        if lacking := [repr(skill) for skill in customer.skills if skill not in offered]:
            needs = " and ".join(lacking)
            yield f"{name_of(customer, visit)} needs {needs}, which vehicle type {kind.id!r} lacks"


def _limit_violations(
    kind: VehicleType, stops: int, trips: int, distance: float, duration: float
) -> Iterator[str]:
    for field, value, text in (
        ("max_stops", stops, "has {} stops"),
        ("max_trips", trips, "makes {} trips"),
        ("max_distance", distance, "is {} long"),
        ("max_duration", duration, "may last {}"),
    ):
        if value > (limit := limit_of(getattr(kind, field))) + TOLERANCE:
            fact = text.format(number(value))
            yield f"{fact}, but the {field} of vehicle type {kind.id!r} is {number(limit)}"


def _end_violations(problem: Problem, route: Route, end: float, latest_end: float) -> Iterator[str]:
    kind, depot = (
        problem.vehicle_types[route.vehicle_type],
        problem.depots[problem._end_of(route.vehicle_type)],
    )
    for latest, event in (
        (depot.latest, f"depot {depot.id!r} closes"),
        (kind.latest, f"the shift of vehicle type {kind.id!r} ends"),
    ):
        if latest is not None and latest_end > latest + TOLERANCE:
            late = lateness(problem, latest_end, latest, event, latest_end > end)
            yield f"{'ends' if kind.open else 'is back'} {late}"


def _break_violations(
    problem: Problem, kind: VehicleType, start: float, rests: Sequence[Any], latest_end: float
) -> Iterator[str]:
    for k, (due, rest) in enumerate(zip(kind.breaks, rests, strict=True), 1):
        latest = limit_of(due.latest)
        if rest is not None and rest.latest_start > latest + TOLERANCE:
            late = lateness(
                problem, rest.latest_start, latest, "its window closes", rest.latest_start > rest.start
            )
            yield f"starts break {k} {late}"
        elif (
            rest is None
            and due.earliest + due.duration > start + TOLERANCE
            and latest_end > latest + TOLERANCE
        ):
            window = f"{moment(problem, due.earliest)} to {moment(problem, latest)}"
            yield f"skips break {k}, which must start from {window}"


def _place(problem: Problem, place: int) -> str:
    visit = place - len(problem.depots) + 1
    return (
        name_of(problem.customers[visit - 1], visit) if visit > 0 else f"depot {problem.depots[place].id!r}"
    )


def _within(value: Any, low: int, high: int) -> bool:
    return (type(value) is int or isinstance(value, Integral)) and low <= int(value) <= high


def is_customer(problem: Problem, number: Any) -> bool:
    return _within(number, 1, len(problem.customers))


def crew_size(route: Route) -> int:
    return int(route.crew) if _within(route.crew, 0, 2**53) else 0
