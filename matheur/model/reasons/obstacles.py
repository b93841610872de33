"""Proofs that no route at all can serve an order, in the user's terms.

A vehicle type is put to the tests in turn. An order that fails one with every type has an obstacle, which is
told for the type that came closest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matheur.model.fields import limit_of
from matheur.model.problem import Problem
from matheur.model.reasons.lone_trips import LoneTrips, capacity_of, usable_types
from matheur.model.reasons.orders import Floats, Orders, excess
from matheur.model.reasons.swaps import swapped_places
from matheur.model.reasons.travel import Ways
from matheur.model.wording import listed, moment, number

# Spelt out, so that every proof steps aside for a new rule until someone has checked it against that rule.
CHECKED_RULES = frozenset(
    {
        *("several loads", "pickups", "backhauls", "shipments", "ends", "limits", "wages", "several windows"),
        *("soft windows", "skills", "release", "reloads", "breaks", "profiles", "closed arcs"),
        *("uncertain travel", "allow_unserved"),
    }
)


class Obstacle(NamedTuple):
    customer: int | None  # the number of the one at fault, or None for both ends of a shipment
    cause: str
    remedy: str


class _Test(NamedTuple):
    failure: Callable[[LoneTrips], Floats]  # for each order: by how much it fails, or 0
    obstacle: Callable[[LoneTrips, int, str], Obstacle]  # of an order, given the words for the vehicles
    valid_for: frozenset[str] = CHECKED_RULES


def obstacles(orders: Orders) -> dict[int, Obstacle]:
    """By position among the orders: those that no plan can put on a route."""
    problem = orders.table.problem
    if not (types := usable_types(problem)):
        lack = "deliveryman" if problem.max_deliverymen == 0 else "vehicle that may make a stop"
        return dict.fromkeys(range(len(orders)), Obstacle(None, f"there is no {lack}", "Add one"))
    tests = [test for test in _TESTS if test.valid_for.issuperset(problem._rules)]
    ways, suspects = Ways(orders.table), np.arange(len(orders))
    for index in types:
        if len(suspects):
            stages, _ = _trial(LoneTrips(orders.only(suspects), index, ways, bounding=False), tests)
            suspects = suspects[stages < len(tests)]
    if not len(suspects):
        return {}
    trips = [LoneTrips(orders.only(suspects), index, ways, bounding=True) for index in types]
    stages, amounts = map(np.array, zip(*(_trial(each, tests) for each in trips), strict=True))
    closest, swapped = np.lexsort((amounts, -stages), axis=0)[0], swapped_places(problem)
    found = {}
    for k in np.flatnonzero(stages.max(axis=0) < len(tests)).tolist():
        nearest, stage = trips[closest[k]], stages[closest[k], k]
        vehicle = "vehicle" if (stages[:, k] == stage).all() else "suitable vehicle"
        obstacle = tests[stage].obstacle(nearest, k, vehicle)
        by_travel = tests[stage] in _TESTS[_FIRST_OF_TRAVEL:]
        found[int(suspects[k])] = _with_swap(obstacle, nearest, k, swapped) if by_travel else obstacle
    return found


def _trial(trips: LoneTrips, tests: list[_Test]) -> tuple[Floats, Floats]:
    """For each order: how many tests it passes in a row, and by how much it fails the next."""
    stages, amounts = np.zeros(len(trips.orders), int), np.zeros(len(trips.orders))
    for stage, test in enumerate(tests):
        if (alive := stages == stage).any():
            amounts = np.where(alive, test.failure(trips), amounts)
            stages += alive & (amounts == 0)
    return stages, amounts


def _with_swap(obstacle: Obstacle, trips: LoneTrips, k: int, swapped: dict[int, float]) -> Obstacle:
    problem, home = trips.problem, trips.problem.depot_of(trips.type_index)
    remedy = "Check the coordinates"
    for visit in trips.orders.visits(k):
        if away := swapped.get(len(problem.depots) + visit - 1):
            hint = f"it lies {away:,.0f} km from the others, so its latitude and longitude look swapped"
            return Obstacle(visit, f"{obstacle.cause}; {hint}", remedy)
    if home in swapped:
        hint = f"the latitude and longitude of depot {problem.depots[home].id!r} look swapped"
        return Obstacle(obstacle.customer, f"{obstacle.cause}; {hint}", remedy)
    return obstacle


def _subject(trips: LoneTrips, k: int) -> str:
    return "its shipment" if trips.orders.is_shipment[k] else "it"


def _rounded(value: float, limit: float) -> float:
    """To two decimals, unless that hides the excess."""
    return short if (short := math.floor(value * 100 + 1e-6) / 100) > limit else value


def _unit(problem: Problem, load: int) -> str:
    return f" {problem.load_names[load]}" if problem.load_names else ""


def _lacks_skills(trips: LoneTrips) -> Floats:
    if "skills" not in trips.problem._rules:
        return np.zeros(len(trips.orders))
    offered = set(trips.kind.skills)
    return np.array([len(set(trips.orders.skills(k)) - offered) for k in range(len(trips.orders))], float)


def _skills(trips: LoneTrips, k: int, _: str) -> Obstacle:
    problem, needed = trips.problem, trips.orders.skills(k)
    offered = {skill for index in usable_types(problem) for skill in problem.vehicle_types[index].skills}
    if lacking := [repr(skill) for skill in needed if skill not in offered]:
        cause = f"{_subject(trips, k)} needs {listed(lacking)}, which no vehicle has"
    else:
        cause = f"{_subject(trips, k)} needs {listed(map(repr, needed))}, which no one vehicle has together"
    return Obstacle(None, cause, "Add such a vehicle")


def _overload(trips: LoneTrips) -> Floats:
    return excess(trips.orders.peak, capacity_of(trips.problem, trips.type_index)).max(axis=1)


def _load(trips: LoneTrips, k: int, vehicle: str) -> Obstacle:
    problem, peak, needed = trips.problem, trips.orders.peak[k], set(trips.orders.skills(k))
    able = [index for index in usable_types(problem) if needed <= set(problem.vehicle_types[index].skills)]
    largest = np.max([capacity_of(problem, index) for index in able], axis=0)
    uncertain = trips.table.deviation[[trips.orders.first[k], trips.orders.last[k]]].any()
    needs = f"{_subject(trips, k)} {'may need' if uncertain else 'needs'} room for"
    amounts = {load: number(each) + _unit(problem, load) for load, each in enumerate(peak) if each}
    if (over := excess(peak, largest) > 0).any():
        most = number(largest[load := int(over.argmax())]) + _unit(problem, load)
        cause = f"{needs} {amounts[load]}, and the largest {vehicle} carries {most}"
    else:
        cause = f"{needs} {listed(amounts.values())}, and no {vehicle} carries all of that"
    return Obstacle(None, cause, "Split the load, add a larger vehicle")


def _too_many_stops(trips: LoneTrips) -> Floats:
    return excess(1.0 + trips.orders.is_shipment, limit_of(trips.kind.max_stops))


def _stops(trips: LoneTrips, k: int, vehicle: str) -> Obstacle:
    return Obstacle(None, f"its shipment takes two stops, and no {vehicle} may make two", "Raise max_stops")


def _misplaced_backhaul(trips: LoneTrips) -> Floats:
    if not trips.problem.backhauls:
        return np.zeros(len(trips.orders))
    collects = trips.table.pickup.sum(axis=1) > 0
    return (collects[trips.orders.first] & (collects.all() | ~collects[trips.orders.last])).astype(float)


def _backhaul(trips: LoneTrips, k: int, _: str) -> Obstacle:
    if trips.table.pickup[trips.orders.last[k]].any():
        cause = "it is a backhaul, which may not come first, and so is every other customer"
    else:
        cause = "it is a backhaul, which must come last, but its shipment's delivery must come after it"
    return Obstacle(trips.orders.visits(k)[0], cause, "Switch backhauls off")


def _cut_off(trips: LoneTrips) -> Floats:
    if "closed arcs" not in trips.problem._rules:
        return np.zeros(len(trips.orders))
    return 1.0 * np.isinf(trips.times).sum(axis=0)


def _road(trips: LoneTrips, k: int, vehicle: str) -> Obstacle:
    problem, visits, remedy = trips.problem, trips.orders.visits(k), "Check its place and the closed arcs"
    home, finish = problem.depot_of(trips.type_index), problem._end_of(trips.type_index)
    if trips.times.out[k] == math.inf:
        return Obstacle(visits[0], f"no open road leads to it from depot {problem.depots[home].id!r}", remedy)
    if trips.times.back[k] == math.inf:
        return Obstacle(
            visits[-1], f"no open road leads from it to depot {problem.depots[finish].id!r}", remedy
        )
    return Obstacle(None, "no open road leads from its shipment's pickup to the delivery", remedy)


def _lateness(trips: LoneTrips) -> Floats:
    first, last = trips.table.closes[trips.orders.first], trips.table.closes[trips.orders.last]
    if np.isinf(first).all() and np.isinf(last).all():
        return np.zeros(len(trips.orders))
    return np.maximum(excess(trips.first_arrival, first), excess(trips.last_arrival, last))


def _window(trips: LoneTrips, k: int, vehicle: str) -> Obstacle:
    problem, visits, closes = trips.problem, trips.orders.visits(k), trips.table.closes
    at_first = excess(trips.first_arrival[k], closes[visits[0] - 1]) > 0
    visit, arrival = (visits[0], trips.first_arrival[k]) if at_first else (visits[-1], trips.last_arrival[k])
    last = "last " if len(problem.customers[visit - 1].windows) > 1 else ""
    window = f"its {last}window closes at {moment(problem, closes[visit - 1])}"
    released = f"{_subject(trips, k)} is released at {moment(problem, trips.release[k])}"
    if trips.release[k] > closes[visit - 1]:
        return Obstacle(visit, f"{released}, after {window}", "Widen its window, release it earlier")
    cause = (
        f"{window}, and no {vehicle} arrives before {moment(problem, _rounded(arrival, closes[visit - 1]))}"
    )
    cause += "" if at_first else f" from the pickup at {problem.customers[visits[0] - 1].id!r}"
    cause += f", since {released}" if trips.release[k] > trips.opening else ""
    return Obstacle(visit, cause, "Widen its window, start earlier")


def _overtime(trips: LoneTrips) -> Floats:
    return np.zeros(len(trips.orders)) if trips.closing == math.inf else excess(trips.end, trips.closing)


def _shift(trips: LoneTrips, k: int, vehicle: str) -> Obstacle:
    problem, over = trips.problem, _rounded(trips.end[k] - trips.closing, 0)
    event = "its shift ends" if trips.kind.latest == trips.closing else "its depot closes"
    cause = (
        f"a {vehicle} that serves {_subject(trips, k)} {'ends' if trips.kind.open else 'is back'} at least "
        f"{number(over)}{' min' * problem.clock_times} after {event} at {moment(problem, trips.closing)}"
    )
    return Obstacle(None, cause, "Lengthen the shift, shorten its service")


def _route_limit(field: str, figure: str) -> _Test:
    def failure(trips: LoneTrips) -> Floats:
        limit = getattr(trips.kind, field)
        return np.zeros(len(trips.orders)) if limit is None else excess(getattr(trips, figure), limit)

    def obstacle(trips: LoneTrips, k: int, vehicle: str) -> Obstacle:
        limit, unit = (
            getattr(trips.kind, field),
            " min" * (figure == "duration" and trips.problem.clock_times),
        )
        least = number(_rounded(getattr(trips, figure)[k], limit))
        cause = (
            f"a route that serves {_subject(trips, k)} has a {figure} of at least {least}{unit}, "
            f"and the {field} of {vehicle} type {trips.kind.id!r} is {number(limit)}{unit}"
        )
        return Obstacle(None, cause, f"Raise {field}")

    return _Test(failure, obstacle)


_FIRST_OF_TRAVEL = 4
_TESTS = (
    _Test(_lacks_skills, _skills),
    _Test(_overload, _load),
    _Test(_too_many_stops, _stops),
    _Test(_misplaced_backhaul, _backhaul),
    _Test(_cut_off, _road),
    _Test(_lateness, _window),
    _Test(_overtime, _shift),
    _route_limit("max_distance", "distance"),
    _route_limit("max_duration", "duration"),
)
