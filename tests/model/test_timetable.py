"""The evaluator's best departure and break legs, against every start on a grid and every placement.

MATHEUR_ORACLE_CASES=2000 runs the long version.
"""

import itertools
import math
import os
import random

import pytest

from matheur import Problem, Route
from matheur.model.route_evaluation import evaluate_route

CASES = int(os.environ.get("MATHEUR_ORACLE_CASES", 60))
STARTS = [half / 2 for half in range(70)]


def short_day(seed):
    """One route in whole numbers, as the problem's JSON and its reloads. Every leg is in `durations`."""
    rng = random.Random(seed)

    def maybe(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    def span(last_opening, widest):
        opens = rng.randint(0, last_opening)
        return opens, opens + rng.randint(0, widest)

    def customer(k):
        windows = [span(6 + 4 * k, 8)]
        while len(windows) < 3 and windows[-1][1] < 20 and rng.random() < 0.6:
            windows.append(tuple(windows[-1][1] + 1 + time for time in span(6, 6)))
        record = {"windows": maybe(0.8, windows, []), "late_cost": maybe(0.5, rng.choice([0, 0.5, 1, 3]))}
        return record | {"service": rng.randint(0, 3), "release": maybe(0.2, rng.randint(0, 14), 0)}

    def rest():
        opens, closes = span(20, 10)
        return {"earliest": opens, "latest": closes, "duration": rng.randint(0, 4)}

    n = rng.randint(1, 3)
    kind = {"breaks": [rest() for _ in range(rng.choice([0, 1, 1, 2, 2, 3]))], "open": rng.random() < 0.3}
    kind |= {"max_duration": maybe(0.4, rng.randint(10, 30)), "duration_cost": rng.choice([0, 1, 2])}
    kind |= {"overtime_after": rng.randint(5, 20), "overtime_cost": rng.choice([0, 0, 2])}
    kind |= {"max_trips": None, "reload_time": rng.randint(0, 2), "distance_cost": 0}
    times = [[rng.randint(0, 4) for _ in range(n + 1)] for _ in range(n + 1)]
    day = {"depots": [{"latest": rng.randint(25, 60)}], "customers": [customer(k) for k in range(n)]}
    day |= {"vehicle_types": [kind], "distances": times, "durations": times}
    day |= {"travel_deviation": rng.choice([0.5, 1]), "delay_budget": rng.choice([0, 0, 1, 2])}
    return day, tuple(k for k in range(1, n) if rng.random() < 0.25)


def places_of(day, reloads):
    places = [0]
    for c in range(1, len(day["customers"]) + 1):
        places += [0, c] if c - 1 in reloads else [c]
    return places + ([] if day["vehicle_types"][0]["open"] else [0])


def drive(day, places, start, legs, delayed):
    """The end and the cost of lateness when just these legs are delayed, or None if a rule is broken."""
    kind, closes, customers = day["vehicle_types"][0], day["depots"][0]["latest"], [None, *day["customers"]]

    def release(at):
        return max(customers[c]["release"] for c in itertools.takewhile(bool, places[at + 1 :]))

    clock, late_cost = start, 0.0
    for leg, (here, there) in enumerate(itertools.pairwise(places)):
        left = day["durations"][here][there] * (1 + day["travel_deviation"] * (leg in delayed))
        for rest in (rest for rest, at in zip(kind["breaks"], legs, strict=True) if at == leg):
            if clock > rest["latest"]:
                return None
            driven = min(left, max(0, rest["earliest"] - clock))
            clock, left = max(clock, rest["earliest"]) + rest["duration"], left - driven
        clock += left
        if there:
            customer = customers[there]
            windows = customer["windows"] or [(0, math.inf)]
            if clock <= windows[-1][1]:
                clock = max(clock, next(opens for opens, last in windows if clock <= last))
            elif customer["late_cost"] is None:
                return None
            else:
                late_cost += customer["late_cost"] * (clock - windows[-1][1])
            clock += customer["service"]
        elif leg < len(places) - 2:
            clock = max(clock + kind["reload_time"], release(leg + 1))
    skipped = [rest for rest, at in zip(kind["breaks"], legs, strict=True) if at is None]
    excused = all(start >= r["earliest"] + r["duration"] or clock <= r["latest"] for r in skipped)
    in_time = start >= release(0) and clock <= min(closes, start + (kind["max_duration"] or math.inf))
    return (clock, late_cost) if excused and in_time else None


def outcome(day, places, start, legs):
    """The cost and the duration, or None if some choice of delays breaks a rule."""
    if (calm := drive(day, places, start, legs, ())) is None:
        return None
    choices = itertools.combinations(range(len(places) - 1), min(day["delay_budget"], len(places) - 1))
    if not all(drive(day, places, start, legs, delayed) for delayed in choices):
        return None
    kind, duration = day["vehicle_types"][0], calm[0] - start
    overtime = kind["overtime_cost"] * max(0, duration - kind["overtime_after"])
    return kind["duration_cost"] * duration + overtime + calm[1], duration


@pytest.mark.parametrize("seed", range(CASES))
def test_the_timetable_is_the_cheapest_then_the_shortest_then_the_earliest(seed):
    day, reloads = short_day(seed)
    places = places_of(day, reloads)
    choices = [None, *range(len(places) - 1)]
    ranks = [
        (*found, start)
        for legs in itertools.product(choices, repeat=len(day["vehicle_types"][0]["breaks"]))
        for start in STARTS
        if (found := outcome(day, places, start, legs))
    ]
    visits = range(1, len(day["customers"]) + 1)
    checked = evaluate_route(Problem(**day), Route(0, 1, visits, reloads=reloads))
    assert checked.feasible == bool(ranks)
    if ranks:
        assert (checked.cost, checked.end - checked.start, checked.start) == pytest.approx(min(ranks))
        legs = [rest and rest.leg for rest in checked.breaks]
        assert outcome(day, places, checked.start, legs) == pytest.approx(min(ranks)[:2])
