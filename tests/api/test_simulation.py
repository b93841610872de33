"""`simulate` and `sweep`, as functions and as commands."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import matheur
from matheur import InputError, Plan, Problem, Route
from matheur.api.generator_plan import simple_routes
from matheur.api.sampling import Timing
from matheur.cli.app import run

PAIRS = Plan([Route(0, 1, (1, 2)), Route(0, 1, (3, 4))])


def street(demands, capacity, **more):
    customers = [{"x": 10, "y": 0, "demand": mean, "demand_deviation": swing} for mean, swing in demands]
    return Problem(
        depots=[{"x": 0, "y": 0}], customers=customers, vehicle_types=[{"capacity": capacity}], **more
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matheur.write(street([(4, 2)] * 4, 10), "day.json")
    Path("day.sol").write_text("Route #1: 1 2\nRoute #2: 3 4\n")


def test_a_case_worked_by_hand():
    # Two demands on [2, 6] exceed 10 in a corner of their square: (2 * 2 / 2) / 16 = 1/8.
    # One on [5, 9] beside a certain 2 exceeds it a quarter of the time. Either: 1 - 7/8 * 3/4 = 11/32.
    simulation = matheur.simulate(street([(4, 2), (4, 2), (7, 2), (2, 0)], 10), PAIRS, samples=400_000)
    assert [route.risk for route in simulation.routes] == pytest.approx([1 / 8, 1 / 4], abs=0.003)
    assert simulation.risk == pytest.approx(11 / 32, abs=0.003)
    assert [route.peak_load for route in simulation.routes] == [12, 11]


def test_a_negative_draw_makes_no_room():
    problem = street([(11, 0), (0, 5), (1, 0), (1, 0)], 10)
    assert [route.risk for route in matheur.simulate(problem, PAIRS).routes] == [1, 0]


def test_a_plan_robust_at_full_budget_has_no_risk():
    problem = matheur.generate("robust", 25).replace(demand_budget=25)
    assert matheur.simulate(problem, matheur.solve(problem, iterations=200)).risk == 0


def test_a_full_or_unlimited_vehicle_is_not_overloaded():
    assert matheur.simulate(street([(0.1, 0), (0.2, 0)] * 2, 0.3), PAIRS).risk == 0
    assert matheur.simulate(street([(4, 2)] * 4, None), PAIRS).risk == 0


def test_loads_count_by_kind_by_trip_and_at_every_stop():
    # After the first stop, 6 kg are collected and the second's 2 to 6 kg are still on board.
    first = {"x": 1, "y": 0, "demand": [1, 1], "pickup": [6, 0]}
    second = {"x": 1, "y": 0, "demand": [4, 4], "demand_deviation": [2, 2]}
    problem = Problem(
        load_names=["kg", "m3"],
        depots=[{"x": 0, "y": 0}],
        customers=[first, second],
        vehicle_types=[{"capacity": [11, None], "max_trips": 2}],
    )
    routes = [Route(0, 1, (1, 2)), Route(0, 1, (2, 1)), Route(0, 1, (1, 2), reloads=(1,))]
    found = matheur.simulate(problem, Plan(routes)).routes
    assert [route.risk for route in found] == pytest.approx([1 / 4, 0, 0], abs=0.02)
    assert [route.peak_load for route in found] == [(12, 7), (7, 7), (6, 6)]


@pytest.mark.parametrize(
    ("customer", "kind", "risk"),
    [
        ({"latest": 15}, {}, 1 / 2),
        ({"latest": 15, "late_cost": 1}, {}, 0),
        ({"windows": [[0, 12], [30, 40]]}, {"latest": 35, "open": True}, 0),
        ({"windows": [[0, 12], [30, 40]]}, {"latest": 25, "open": True}, 4 / 5),
        ({}, {"max_duration": 30}, 1 / 2),
        ({"latest": 19}, {"breaks": [{"latest": 1, "duration": 5}]}, 3 / 5),
        ({}, {"breaks": [{"earliest": 5, "latest": 30, "duration": 99}], "latest": 50}, 1 / 2),
    ],
)
def test_lateness_worked_by_hand(customer, kind, risk):
    # Each leg takes from 10 to 20.
    places = {"depots": [{"x": 0, "y": 0}], "customers": [{"x": 10, "y": 0, **customer}]}
    problem = Problem(**places, vehicle_types=[kind], travel_deviation=1)
    simulation = matheur.simulate(problem, Plan([Route(0, 1, (1,), start=0)]))
    assert (simulation.risk, simulation.lateness_risk) == (0, pytest.approx(risk, abs=0.02))


def test_under_every_rule_the_worst_sample_is_the_evaluators_worst_day(capfd):
    problem = matheur.generate("everything", 40)
    worst, outcomes = problem.replace(travel_deviation=1.5, delay_budget=99, demand_budget=99), set()
    for route in matheur.check(problem, Plan(simple_routes(problem))).routes:
        planned = replace(route.route, start=route.start, breaks=[rest and rest.leg for rest in route.breaks])
        (checked,) = matheur.check(worst, Plan([planned])).routes
        slowest = np.full((1, 40, 2), 2.5)
        late = any(not text.startswith(("carries", "trip")) for text in checked.violations)
        assert Timing(worst, checked).late(slowest).tolist() == [late]
        outcomes.add(late)
        (found,) = matheur.simulate(worst, Plan([planned]), samples=20).routes
        assert found.peak_load == pytest.approx(checked.worst_load)
    assert outcomes == {False, True}
    matheur.write(problem, "all.json")
    Path("all.sol").write_text("Route #1: 1\n")
    assert run(["simulate", "all.json", "all.sol"]) == 0
    assert "of samples make some route late" in capfd.readouterr().out


def test_the_command_simulates_a_plan_that_is_not_robust(capfd):
    def risk(*more):
        assert run(["simulate", "day.json", "day.sol", "--budget", "2", "--json", *more]) == 0
        printed = json.loads(capfd.readouterr().out)
        assert (printed["format"], len(printed["violations"])) == ("matheur-simulation/1", 2)
        return printed["risk"]

    assert risk() == risk("--seed", "1") != risk("--seed", "2")
    assert risk() == pytest.approx(15 / 64, abs=0.02)
    assert run(["simulate", "day.json", "day.sol", "--deviation", "0"]) == 0
    assert "no demand has a deviation" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("plan", "keywords", "cause"),
    [
        (Plan([Route(0, 1, (1, 9))]), {}, "no customer number 9"),
        (Plan([Route(3, 1, (1,))]), {}, "no vehicle type 3"),
        (Plan([]), {}, "serves no customer"),
        (PAIRS, {"samples": 0}, "samples: must be at least 1"),
    ],
)
def test_what_cannot_be_simulated(plan, keywords, cause):
    with pytest.raises(InputError, match=cause):
        matheur.simulate(matheur.read("day.json"), plan, **keywords)


def test_a_budget_sweep_trades_cost_for_risk(capfd):
    line = "sweep day.json --over budget --values 2,0-1 --iterations 200 -o a.csv -o a.json -o a.svg --json"
    assert run(line.split()) == 0
    printed = json.loads(capfd.readouterr().out)
    assert printed == json.loads(Path("a.json").read_text())
    assert printed["format"] == "matheur-sweep/1"
    assert [(point["value"], point["cost"]) for point in printed["points"]] == [(0, 40), (1, 40), (2, 80)]
    assert [point["risk"] for point in printed["points"]] == pytest.approx([15 / 64, 15 / 64, 0], abs=0.02)
    assert Path("a.csv").read_text().startswith("budget,status,cost,lower_bound,risk,vehicles,deliverymen")
    assert "Cost against risk" in Path("a.svg").read_text("utf-8")


def test_a_delay_sweep_trades_work_for_punctuality(capfd):
    # Each leg takes from 10 to 20. The second customer can take one delay, but not two.
    customers = [{"x": 10, "y": 0, "latest": 20}, {"x": 10, "y": 10, "latest": 30}]
    kinds = [{"count": 1, "open": True}]
    problem = Problem(depots=[{"x": 0, "y": 0}], customers=customers, vehicle_types=kinds)
    matheur.write(problem, "late.json")
    line = "sweep late.json --over delay-budget --values 0-2 --travel-deviation 1 --allow-unserved"
    assert run([*line.split(), "--iterations", "100", "-o", "a.json", "-o", "a.svg"]) == 0
    points = json.loads(Path("a.json").read_text())["points"]
    assert [(point["cost"], point["unserved"]) for point in points] == [(20, 0), (20, 0), (10, 1)]
    assert [point["lateness_risk"] for point in points] == pytest.approx([0.5, 0.5, 0], abs=0.02)
    assert {"Late", "Unserved"} <= set(capfd.readouterr().out.split())
    assert all(text in Path("a.svg").read_text("utf-8") for text in ("Risk of lateness", "2 (1 unserved)"))


def test_a_crew_sweep_trades_vehicles_for_deliverymen(capfd):
    # After 20 of travel, 60 are left: one stop for a crew of 1, and three for a crew of 2.
    problem = Problem(
        depots=[{"x": 0, "y": 0, "latest": 80}],
        customers=[{"x": 10, "y": 0, "service": 40}] * 3,
        vehicle_types=[{"fixed_cost": 100, "max_crew": 2}],
        deliveryman_cost=1,
    )
    table = matheur.sweep(problem, "max_crew", range(1, 3), iterations=200)
    assert [(point.vehicles, point.deliverymen) for point in table.points] == [(3, 3), (1, 2)]
    assert matheur.plot_sweep(table).axes[0].lines[0].get_xydata().tolist() == [[3, 3], [2, 1]]

    matheur.write(problem, "crews.json")
    line = "sweep crews.json --over max-deliverymen --values 1-2 --iterations 200 -o crews.svg"
    assert run(line.split()) == 0
    without, best = (row.split() for row in capfd.readouterr().out.splitlines()[-2:])
    assert (without[2:], best[2:]) == (["-"] * 3, ["122.00", "1", "2"])
    assert "no plan at 1" in Path("crews.svg").read_text("utf-8")


def test_an_interrupted_sweep_keeps_its_points(monkeypatch):
    real = matheur.solve

    def solve(problem, **keywords):
        if problem.demand_budget < 2:
            raise KeyboardInterrupt
        return real(problem, **keywords)

    monkeypatch.setattr("matheur.api.sweeping.solve", solve)
    table = matheur.sweep(matheur.read("day.json"), "budget", [0, 1, 2], iterations=50)
    assert (table.interrupted, [point.value for point in table.points]) == (True, [2])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--over budgets --values 1", "did you mean 'budget'"),
        ("--over budget --values 3-1", "rising range"),
        ("--over budget --values 0-99999999999", "at most 1,000"),
        ("--over budget --values 1 --budget 2", "what the sweep varies"),
        ("--over budget --values 1 --deviation 0", "no demand has a deviation"),
        ("--over delay-budget --values 1", "travel times have no deviation"),
        ("--over max-crew --values 1,500", "at most 100"),
        ("--over budget --values 1 -o a.html", "cannot be written as .html"),
        ("--over budget --values 1 -o day.json", "would overwrite"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(flags, cause, monkeypatch, capfd):
    monkeypatch.setattr("matheur.api.sweeping.solve", lambda *_, **__: pytest.fail("a run began"))
    assert run(["sweep", "day.json", *flags.split()]) == 2
    assert cause in capfd.readouterr().err
