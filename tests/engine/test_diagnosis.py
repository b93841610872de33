"""The proofs that there is no plan, against brute force and by their words."""

import math
import random

import pytest

from matheur import Problem, solve
from matheur.engine.diagnosis import impossibilities
from matheur.model import rules
from matheur.model.reasons import travel
from matheur.model.reasons.obstacles import CHECKED_RULES, obstacles
from matheur.model.reasons.orders import Orders
from support.day_oracle import cheapest_routes
from support.working_days import optimum_of, random_day

ORIGIN = {"x": 0, "y": 0}
FAR = {"id": "far", "x": 30, "y": 40}


def day(customers, kinds=({},), **fields):
    return Problem(**{"depots": [ORIGIN], "customers": customers, "vehicle_types": kinds} | fields)


def tight_day(seed):
    """A random day with some limits drawn in, to where a proof may or may not hold."""
    rng = random.Random(seed)
    problem = random_day(seed, n=rng.randint(2, 4))
    draws = {
        "count": lambda: rng.randint(0, 2),
        "latest": lambda: rng.randint(30, 110),
        "max_distance": lambda: rng.randint(15, 60),
        "max_duration": lambda: rng.randint(20, 70),
        "max_stops": lambda: rng.randint(0, 2),
        "skills": lambda: rng.sample(["cold", "lift", "gas"], rng.randint(0, 2)),
        "capacity": lambda: [rng.randint(5, 12) for _ in problem.load_names] or rng.randint(5, 12),
    }
    fields = rng.sample(sorted(draws), rng.randint(1, 2))
    kinds = [vars(kind) | {field: draws[field]() for field in fields} for kind in problem.vehicle_types]
    customers = [
        vars(each) | {"earliest": 0, "latest": rng.randint(5, 40)}
        if not each.windows and rng.random() < 0.15
        else each
        for each in problem.customers
    ]
    return problem.replace(vehicle_types=kinds, customers=customers)


def assert_sound(problem):
    """Returns how many proofs there were."""
    orders = Orders.of(problem, range(1, len(problem.customers) + 1))
    blocked = sum(1 << visit for k in obstacles(orders) for visit in orders.visits(k))
    for index, kind in enumerate(problem.vehicle_types if blocked else ()):
        if kind.count != 0 and problem.max_deliverymen != 0:
            crew = min(kind.max_crew, problem.max_deliverymen or math.inf)
            assert not any(served & blocked for served in cheapest_routes(problem, index, crew))
    if proofs := impossibilities(problem):
        assert optimum_of(problem) is None, proofs
    return len(proofs[:-1])


def test_every_proof_holds_against_brute_force():
    assert sum(assert_sound(tight_day(seed)) for seed in range(600)) > 150


def test_a_search_that_is_cut_short_still_gives_bounds(monkeypatch):
    monkeypatch.setattr(travel, "_SEARCHED_ARCS", 1)
    assert sum(assert_sound(tight_day(seed)) for seed in range(600, 750)) > 20


def test_the_proofs_have_been_checked_against_every_rule():
    assert set(rules.RULE_FIELDS) == CHECKED_RULES


def test_the_proofs_step_aside_for_a_new_rule():
    problem = day([FAR | {"demand": 9}], [{"capacity": 5, "count": 1}])
    assert impossibilities(problem)
    vars(problem)["_rules"] = ("trailers",)
    assert impossibilities(problem) == []


PAIR = [{"id": "farm", "x": 3, "y": 4}, FAR]
SHIPMENT = {"shipments": [{"pickup": "farm", "delivery": "far", "load": 6}]}
CAUSES = {
    "it needs 'fridge', which no vehicle has": day([FAR | {"skills": ["fridge"]}]),
    "needs 'a' and 'b', which no one vehicle has together": day(
        [FAR | {"skills": ["a", "b"]}], [{"skills": ["a"]}, {"skills": ["b"]}]
    ),
    "room for 3 m3, and the largest vehicle carries 2 m3": day(
        [FAR | {"demand": [1, 3]}], [{"capacity": [9, 2]}], load_names=["kg", "m3"]
    ),
    "room for 5 kg and 3 m3, and no vehicle carries all of that": day(
        [FAR | {"demand": [5, 3]}], [{"capacity": [9, 2]}, {"capacity": [2, 9]}], load_names=["kg", "m3"]
    ),
    "room for 7, and the largest suitable vehicle carries 5": day(
        [FAR | {"pickup": 7, "skills": ["lift"]}], [{"capacity": 9}, {"capacity": 5, "skills": ["lift"]}]
    ),
    "its shipment needs room for 6": day(PAIR, [{"capacity": 5}], **SHIPMENT),
    "its shipment takes two stops": day(PAIR, [{"max_stops": 1}], **SHIPMENT),
    "no vehicle arrives before 65 from the pickup at 'farm'": day(
        [PAIR[0] | {"earliest": 20}, FAR | {"latest": 60}], **SHIPMENT
    ),
    "which may not come first": day([FAR | {"pickup": 1}], backhauls=True),
    "no open road leads to it from depot 0": day([FAR], distances=[[0, None], [1, 0]]),
    "no open road leads from it to depot 0": day([FAR], durations=[[0, 1], [None, 0]]),
    "it is released at 10:00, after its window closes at 09:30": day(
        [FAR | {"release": 600, "latest": 570}], clock_times=True
    ),
    "closes at 08:30, and no vehicle arrives before 08:50": day(
        [FAR | {"latest": 510}], [{"earliest": 480}], clock_times=True
    ),
    "is back at least 50 min after its shift ends at 02:00": day(
        [FAR | {"windows": [[0, 10], [120, 130]]}], [{"latest": 120}], clock_times=True
    ),
    "a distance of at least 100, and the max_distance": day([FAR], [{"max_distance": 99}]),
    "a duration of at least 55, and the max_duration": day(
        [FAR | {"service": 5}], [{"max_duration": 54, "open": True}]
    ),
    "The customers need 12 kg, and the vehicles carry 10 kg on all their trips": day(
        [ORIGIN | {"demand": [4]}] * 3, [{"capacity": [5], "count": 1, "max_trips": 2}], load_names=["kg"]
    ),
    "The customers that ask for 'ice' hand over 8, and the vehicles with that skill carry 5": day(
        [ORIGIN | {"pickup": 4, "skills": ["ice"]}] * 2, [{}, {"capacity": 5, "count": 1, "skills": ["ice"]}]
    ),
    "need 3 stops, and the vehicles that can be crewed may make 2": day(
        [ORIGIN] * 3, [{"max_stops": 1}], max_deliverymen=2
    ),
    "take 60 of service alone, and the vehicles work for 50": day(
        [ORIGIN | {"service": 30}] * 2, [{"count": 1, "latest": 50}]
    ),
    "5,359 km from the others, so its latitude and longitude look swapped": day(
        [{"x": 7.43, "y": 43.74}, {"x": 43.73, "y": 7.41}],
        depots=[{"x": 7.42, "y": 43.73, "latest": 600}],
        geographic=True,
    ),
    "the latitude and longitude of depot 0 look swapped": day(
        [{"x": 7.43, "y": 43.74}, {"x": 7.41, "y": 43.73, "carrier_cost": 1}],
        depots=[{"x": 43.73, "y": 7.42, "latest": 600}],
        geographic=True,
    ),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_the_real_cause_is_named(cause):
    proof, way_out = impossibilities(CAUSES[cause])
    assert cause in proof
    assert "--allow-unserved" in way_out
    assert impossibilities(CAUSES[cause].replace(allow_unserved=True)) == []


def test_a_reload_may_be_the_only_way_to_the_end_depot():
    distances = [[0, None, 1, 1], [None] * 4, [1, None, 0, None], [None, 1, None, 0]]
    problem = Problem(
        depots=[{}, {}], customers=[{}, {}], vehicle_types=[{"end_depot": 1}], distances=distances
    )
    assert "no open road leads from it to depot 1" in impossibilities(problem)[0]
    assert impossibilities(problem.replace(vehicle_types=[{"end_depot": 1, "max_trips": 2}])) == []


def test_only_so_many_customers_are_named():
    messages = impossibilities(day([FAR | {"id": None, "latest": 1}] * 60))
    assert messages[50:-1] == ["10 more orders cannot be served either."]


def test_advice_names_a_cause_that_no_proof_covers():
    problem = day([PAIR[0], FAR | {"latest": 60}], travel_deviation=0.5, delay_budget=2)
    *_, left_out, why, way_out = solve(problem, iterations=50).messages
    assert left_out.endswith("leaves out 'far'.")
    assert "reaches customer 'far' at 75 after delays" in why
    assert way_out.startswith("Perhaps not everything fits. With --allow-unserved")


def test_advice_counts_the_vehicles_that_shipments_need():
    customers = [{"x": x, "y": 0, "latest": 10} for x in (5, 10, -5, -10)]
    shipments = [{"pickup": 1, "delivery": 2}, {"pickup": 3, "delivery": 4}]
    messages = solve(day(customers, [{"count": 1}], shipments=shipments), iterations=50).messages
    assert messages[-2] == "There is a plan with a count of 2 for vehicle type 0 (now 1)."
