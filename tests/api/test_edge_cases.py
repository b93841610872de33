"""Small inputs of the kinds that break routing solvers."""

import os
import subprocess
import sys

import numpy as np
import pytest

import matheur
from matheur import Problem, solve

ORIGIN = {"x": 0, "y": 0}
METHODS = ["auto", "ils", "lns"]


def at_origin(customers, **fields):
    return Problem(depots=[ORIGIN], customers=customers, **fields)


@pytest.fixture(params=METHODS)
def run(request):
    return lambda problem, **more: solve(problem, method=request.param, iterations=300, **more)


def test_one_customer(run):
    assert run(at_origin([{"x": 1, "y": 1}])).cost == pytest.approx(2.828427)


def test_halves_round_up(run):
    assert run(at_origin([{"x": 2.5, "y": 0}], rounding="nearest")).cost == 6


def test_no_customers(run):
    result = run(at_origin([]))
    assert (result.status, result.cost, result.routes) == ("optimal", 0, ())


def test_a_customer_reachable_only_through_others(run):
    distances = np.full((4, 4), 100.0)
    distances[[0, 1, 2, 3], [1, 2, 3, 0]] = 1
    assert run(Problem(depots=[{}], customers=[{}, {}, {"latest": 3}], distances=distances)).cost == 4


def test_coinciding_places_and_zero_demands(run):
    result = run(at_origin([{"x": 3, "y": 4}, {"x": 3, "y": 4}, ORIGIN], vehicle_types=[{"capacity": 1}]))
    assert sorted(c for route in result.routes for c in route.visits) == [1, 2, 3]
    assert result.cost == 10


def test_unservable_customers_are_each_named(run):
    customers = [
        {"id": "heavy", "x": 1, "y": 0, "demand": 11},
        {"id": "fine", "x": 1, "y": 0, "demand": 1},
        {"id": "early", "x": 10, "y": 0, "latest": 5},
        {"id": "slow", "x": 10, "y": 0, "service": 100},
    ]
    result = run(at_origin(customers, vehicle_types=[{"capacity": 10, "latest": 50}]))
    assert (result.status, result.cost) == ("infeasible", None)
    heavy, early, slow, way_out = result.messages
    assert "--allow-unserved" in way_out
    assert "'heavy'" in heavy
    assert "carries 10." in heavy
    assert "'early'" in early
    assert "before 10" in early
    assert "'slow'" in slow
    assert "at least 70" in slow
    assert ("larger vehicle" in heavy, "Widen" in early, "Lengthen" in slow) == (True, True, True)


def test_demands_that_cannot_be_packed(run):
    problem = at_origin(
        [{"x": 1, "y": k, "demand": 6} for k in range(3)], vehicle_types=[{"capacity": 10, "count": 2}]
    )
    result = run(problem)
    assert (result.cost, result.routes) == (None, ())
    assert result.status in ("unknown", "infeasible")
    left_out, why, larger_fleet, way_out = result.messages[-4:]
    assert "leaves out" in left_out
    assert "each vehicle in use is full" in why
    assert "a count of 3 for vehicle type 0 (now 2)" in larger_fleet
    assert "--allow-unserved" in way_out


def test_too_few_deliverymen_are_named_as_the_cause(run):
    customers = [{"x": x, "y": 0, "service": 20} for x in (-5, 5)]
    result = run(at_origin(customers, vehicle_types=[{"max_crew": 2, "latest": 21}], max_deliverymen=3))
    assert "max_deliverymen of 4 (now 3)" in result.messages[-2]


def test_a_vehicle_that_pays_only_when_full(run):
    customers = [ORIGIN | {"demand": 1, "carrier_cost": 2}] * 10
    assert run(at_origin(customers, vehicle_types=[{"capacity": 5, "fixed_cost": 5}])).cost == 10


def test_a_carrier_cheaper_than_any_vehicle(run):
    result = run(at_origin([{"x": 9, "y": k, "carrier_cost": 1} for k in range(4)]))
    assert (result.cost, result.routes, result.outsourced) == (4, (), (1, 2, 3, 4))


def test_a_limit_holds_within_the_tolerance(run):
    customers = [{"x": 1, "y": 0, "demand": 0.1}, {"x": 1, "y": 0, "demand": 0.2 + 5e-7}]
    assert run(at_origin(customers, vehicle_types=[{"capacity": 0.3}])).cost == 2


def test_an_initial_plan_is_never_worsened(run):
    problem = matheur.generate("all", 30)
    good = solve(problem, iterations=20_000)
    assert run(problem, initial=good, time_limit=0.001).cost <= good.cost


def test_a_large_problem_gets_a_plan_however_short_the_limit(run):
    assert run(matheur.generate("windows", 3000), time_limit=0.01).status == "feasible"


def test_two_first_runs_at_once_where_nothing_can_be_cached(tmp_path):
    (tmp_path / "file").touch()  # where the cache's folder belongs, which stops even root from writing
    environment = os.environ | {"MATHEUR_CACHE_DIR": str(tmp_path / "file" / "cache")}
    code = "import matheur as m; print(m.PlanEditor(m.generate(customers=9)).places(1)[0].customer)"
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", code], cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
        )
        for _ in range(2)
    ]
    for process in runs:
        assert process.communicate(timeout=300)[0] == "1\n"
        assert process.returncode == 0
