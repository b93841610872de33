import json
import math

import numpy as np
import pytest

from matheur.api.checking import check
from matheur.errors import InputError
from matheur.model.plan import Plan, Route
from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.model.route_evaluation import evaluate_route

ORIGIN = {"x": 0, "y": 0}
TOWN = Problem(
    depots=[{"id": "far", "x": 90, "y": 90}, {"id": "yard", **ORIGIN, "earliest": 1, "latest": 40}],
    customers=[
        {"id": "bar", "x": 3, "y": 0, "demand": 4, "demand_deviation": 1, "earliest": 10, "service": 8},
        {"id": "inn", "x": 3, "y": 4, "demand": 3, "demand_deviation": 2, "latest": 18, "service": [30, 5]},
        {"id": "spa", "x": 0, "y": 4, "demand": 2, "carrier_cost": 7},
    ],
    vehicle_types=[
        {"id": "van", "depot": "yard", "count": 1, "capacity": 9, "max_crew": 2}
        | {"fixed_cost": 100, "distance_cost": 2, "earliest": 2, "latest": 45}
    ],
    deliveryman_cost=10,
    max_deliverymen=2,
    demand_budget=1,
)
GOOD = Plan((Route(0, 2, (1, 2), start=2),), (3,))


def tour(*visits):
    return Plan((Route(0, 1, visits),))


def test_a_plan_worked_by_hand():
    verdict = check(TOWN, GOOD)
    assert (verdict.feasible, verdict.violations, verdict.cost) == (True, [], 151)
    assert verdict.to_dict()["cost_parts"] == {"fixed": 100, "crew": 20, "distance": 24, "carrier": 7}
    (route,) = verdict.routes
    assert (route.start, route.end, route.distance, route.load, route.worst_load) == (2, 28, 12, 7, 9)
    assert [(s.id, s.arrival, s.wait, s.start, s.departure, s.load) for s in route.stops] == [
        ("bar", 5, 5, 10, 14, 3),
        ("inn", 18, 0, 18, 23, 0),
    ]


def test_every_broken_rule_is_listed_in_the_users_terms():
    plan = Plan((Route(0, 1, (1, 2, 3)), Route(0, 3, (3,))), (1,), cost=5)
    assert check(TOWN, plan).violations == [
        "route 1: carries 9 plus deviations of 2, which is 2 over the capacity 9 of vehicle type 'van'",
        "route 1: reaches customer 'inn' at 22, which is 4 late: its window closes at 18",
        "route 1: is back at 59, which is 19 late: depot 'yard' closes at 40",
        "route 1: is back at 59, which is 14 late: the shift of vehicle type 'van' ends at 45",
        "route 2: has a crew of 3; vehicle type 'van' takes 1 to 2",
        "customer 'bar' is outsourced, but has no carrier cost",
        "customer 'bar' is served 2 times, by route 1 and the carrier",
        "customer 'spa' is served 2 times, by route 1 and route 2",
        "the plan uses 2 vehicles of type 'van', but the fleet has 1",
        "the plan uses 4 deliverymen, but the limit is 2",
        "the plan states a cost of 5 and costs 284",
    ]


@pytest.mark.parametrize(
    "plan",
    [
        Plan(()),
        Plan((Route(-1, 2, (1, 2)),), (3,)),
        Plan((Route(5, 2, (1, 2)),), (3,)),
        Plan((Route(0, 0, (1, 2)),), (3,)),
        Plan((Route(0, 10**400, (1, 2)),), (3,)),
        Plan((Route(0, 2, (0, 1, 2)),), (3,)),
        Plan((Route(None, 1.5, ("bar", 2.0, -1)),), (None, 99)),
        Plan(GOOD.routes, (3, 4)),
        Plan(GOOD.routes, (3,), math.nan),
    ],
)
def test_nonsense_gets_a_verdict_that_is_strict_json(plan):
    verdict = json.loads(json.dumps(check(TOWN, plan).to_dict(), allow_nan=False))
    assert not verdict["feasible"]
    assert verdict["violations"]


def test_what_is_no_plan_at_all_is_an_input_error():
    with pytest.raises(InputError, match="must be a Plan"):
        check(TOWN, [[1, 2]])


@pytest.mark.parametrize(
    ("x", "y", "rounding", "cost"), [(1, 1, "exact", 2.828427), (2.5, 0, "nearest", 6), (1, 2, "dimacs", 4.4)]
)
def test_rounding(x, y, rounding, cost):
    problem = Problem(depots=[ORIGIN], customers=[{"x": x, "y": y}], rounding=rounding)
    assert check(problem, tour(1)).cost == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize(("excess", "feasible"), [(0.9e-6, True), (1.1e-6, False)])
def test_limits_hold_within_the_tolerance(excess, feasible):
    for customer in ({**ORIGIN, "demand": 1 + excess}, {"x": 1 + excess, "y": 0, "latest": 1}):
        problem = Problem(depots=[ORIGIN], customers=[customer], vehicle_types=[{"capacity": 1}])
        assert evaluate_route(problem, Route(0, 1, (1,))).feasible is feasible


def test_a_customer_may_be_reachable_only_by_a_detour():
    matrix = np.where(np.roll(np.eye(4), 1, axis=1), 1, 100)
    problem = Problem(depots=[{}], customers=[{}, {}, {"latest": 3}], distances=matrix)
    verdict = check(problem, tour(1, 2, 3))
    assert (verdict.feasible, verdict.cost) == (True, 4)
    assert not evaluate_route(problem, Route(0, 1, (3,))).feasible


def test_customers_at_one_place_are_each_visited_once():
    problem = Problem(depots=[ORIGIN], customers=[{"x": 1, "y": 0}, {"x": 1, "y": 0}, ORIGIN])
    assert check(problem, tour(3, 1, 2)).feasible
    assert check(problem, tour(3, 1)).violations == ["customer 2 is missing: neither visited nor outsourced"]


def test_plans_without_routes():
    assert check(Problem(depots=[ORIGIN]), Plan(())).feasible
    problem = Problem(depots=[ORIGIN], customers=[{**ORIGIN, "carrier_cost": 2}] * 10)
    verdict = check(problem, Plan((), tuple(range(1, 11))))
    assert (verdict.feasible, verdict.cost) == (True, 20)


def test_a_cost_stated_under_another_rounding_says_which():
    problem = Problem(depots=[ORIGIN], customers=[{"x": 1, "y": 2}])
    (violation,) = check(problem, Plan(tour(1).routes, cost=4.4)).violations
    assert violation.endswith("fits rounding 'dimacs'")


def test_a_result_becomes_strict_json():
    result = Result(
        problem=TOWN,
        status="feasible",
        cost=np.float64(151),
        lower_bound=75.5,
        seconds=1.0,
        routes=(Route(np.int64(0), np.int64(2), np.array([1, 2])),),
        outsourced=(np.int32(3),),
        statistics={"best": math.inf, "calls": np.arange(2)},
    )
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (data["format"], data["cost"], data["gap"]) == ("matheur-result/1", 151, 0.5)
    assert [stop["id"] for stop in data["routes"][0]["stops"]] + data["outsourced_ids"] == [
        "bar",
        "inn",
        "spa",
    ]
    assert data["statistics"] == {"best": None, "calls": [0, 1]}
    assert check(TOWN, result).feasible


def test_a_result_without_a_plan():
    result = Result(
        problem=TOWN, status="unknown", cost=None, lower_bound=3, seconds=0, routes=(), outsourced=()
    )
    data = result.to_dict()
    assert (result.plan, result.gap, data["cost"], data["routes"]) == (None, None, None, [])
    assert not check(TOWN, result).feasible
