"""Orders that share an address must give the plan that they would if merged by hand."""

from itertools import pairwise

import numpy as np
import pytest

import matheur
from matheur.engine.encoding import to_instance
from matheur.search.coarsening import STAGES, clusterings, groups_of, merged
from support.oracles import random_problem

ADDRESSES = np.random.default_rng(3).uniform(0, 1000, (12, 2)).tolist()
SLOTS = ({"latest": 3000}, {"earliest": 3000, "latest": 6000})


def day(customers, **vehicle):
    return matheur.Problem(depots=[{"x": 400, "y": 500}], customers=customers, vehicle_types=[vehicle])


@pytest.mark.parametrize(
    ("orders", "addresses_per_van", "jitter", "slots"),
    [(2, 4, 0, [{}]), (40, 12, 0, [{}]), (40, 3, 1e-3, [{}]), (30, 4, 0, SLOTS), (1000, 5, 0, [{}])],
)
def test_orders_give_the_plan_of_their_addresses(orders, addresses_per_van, jitter, slots):
    rng, capacity = np.random.default_rng(0), addresses_per_van * orders * len(slots)
    by_hand = [{"x": x, "y": y, "demand": orders, **slot} for x, y in ADDRESSES for slot in slots]
    apart = [
        stop | {"x": stop["x"] + rng.normal(0, jitter), "demand": 1}
        for stop in by_hand
        for _ in range(orders)
    ]
    rng.shuffle(apart)
    target = matheur.solve(day(by_hand, capacity=capacity), method="exact")
    result = matheur.solve(day(apart, capacity=capacity), iterations=20_000, params={"pool.recombine": False})
    assert target.status == "optimal"
    assert result.cost <= 1.001 * target.cost
    assert result.iterations <= 20_010


def test_an_address_is_split_where_the_fleet_demands_it():
    places = [(1400, 500), (400, 1500), (1400, 1500)]
    problem = day([{"x": x, "y": y, "demand": 1} for x, y in places for _ in range(60)], capacity=90, count=2)
    assert matheur.solve(problem, iterations=5000).cost == pytest.approx(2 * (2000 + 1000 * 2**0.5))


def test_shared_addresses_are_found_in_a_matrix():
    points = np.array([[400, 500], *np.repeat(ADDRESSES, 25, axis=0)])
    matrix = np.hypot(*(points[:, None] - points).transpose(2, 0, 1))
    problem = matheur.Problem(depots=[{}], customers=[{}] * 300, distances=matrix)
    tour = matheur.solve(day([{"x": x, "y": y} for x, y in ADDRESSES]), method="exact")
    assert matheur.solve(problem, iterations=5000).cost == pytest.approx(tour.cost)


def test_scattered_customers_stay_apart():
    scattered = matheur.generate("cvrp", 300, 1)
    assert not list(clusterings(scattered, to_instance(scattered)))


def test_plans_for_merged_orders_hold_for_the_orders():
    checked = 0
    for seed in range(25):
        base = random_problem(seed, 5)
        if base.distances is not None or base.durations is not None:
            continue
        rng = np.random.default_rng(seed)
        orders = [
            vars(c)
            | {
                "id": None,
                "x": c.x + rng.normal(0, 0.01),
                "demand": c.demand / 5,
                "earliest": 0.9 * c.earliest,
            }
            | {"demand_deviation": c.demand_deviation * rng.random(), "service": c.service_time(1) / 6}
            for c in base.customers
            for _ in range(6)
        ]
        problem = base.replace(customers=orders, rounding="exact")
        data = to_instance(problem)
        for stage in STAGES:
            groups = groups_of(data, np.repeat(np.arange(5, dtype=np.int32), 6), stage)
            plan = groups and matheur.solve(merged(problem, data, groups), iterations=100).plan
            if plan:
                members = [(groups.order[a:b] + 1).tolist() for a, b in pairwise(groups.starts)]
                routes = [
                    matheur.Route(r.vehicle_type, r.crew, [c for g in r.visits for c in members[g - 1]])
                    for r in plan.routes
                ]
                outsourced = [c for g in plan.outsourced for c in members[g - 1]]
                verdict = matheur.check(problem, matheur.Plan(routes, outsourced))
                assert verdict.violations == []
                assert verdict.cost == pytest.approx(plan.cost, rel=0.01)
                checked += 1
    assert checked >= 15


def test_overlapping_slots_stay_apart_until_the_coarsest_stage():
    slots = [{"earliest": 1000 * hour, "latest": 1000 * (hour + 3)} for hour in (1, 2, 3)]
    data = to_instance(day([{"x": 9, "y": 9, "service": 5, **slot} for slot in slots for _ in range(10)]))
    sizes = [np.diff(groups_of(data, np.zeros(30, np.int32), stage).starts).tolist() for stage in STAGES[1:]]
    assert sizes[0] == [10, 10, 10]
    assert max(sizes[1]) > 10
