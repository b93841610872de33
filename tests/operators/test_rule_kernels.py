"""The kernels against the plain evaluator, on random problems that mix the rules of a working day."""

import itertools
import math
import os
import random
from collections import Counter

import numpy as np
import pytest

import matheur
from matheur.engine.encoding import to_instance
from matheur.engine.rule_encoding import is_rich
from matheur.engine.tours import to_plan, to_tour
from matheur.model.route_evaluation import evaluate_route
from matheur.operators.destroy.ruin import destroy
from matheur.operators.jit.rng import Rng
from matheur.operators.local_search.rvnd import Descent, improve
from matheur.operators.loops.annealing import anneal_batch
from matheur.operators.names import COMPILED, GREEDY, INSERTIONS, NEIGHBOURHOODS, REMOVALS
from matheur.operators.repair.insertion import repair
from matheur.operators.state.snapshot import Snapshot, restore
from matheur.operators.state.solution import HARD, Solution, is_feasible
from matheur.search.annealing import Annealing
from matheur.search.construction import by_insertion, by_savings
from support.searchers import constructed, verdict, weigh_alike
from support.working_days import GENERATORS, random_day

SCALE = int(os.environ.get("MATHEUR_ORACLE_CASES", 100)) // 100 or 1


def days(count, n=12, rules=None):
    problems = (random_day(seed, rules, n).replace(fleet_first=False) for seed in range(count * SCALE))
    return filter(is_rich, problems)


def feasible_searchers(count, rules=None):
    searchers = (constructed(problem, seed) for seed, problem in enumerate(days(count, rules=rules)))
    return (searcher for searcher in searchers if is_feasible(searcher.solution))


def plain_cost(searcher):
    return searcher.solution.cost - searcher.surcharges


@pytest.mark.parametrize("rule", [None, *GENERATORS])
def test_any_route_gets_the_evaluators_verdict(rule):
    rng, seen = random.Random(0), Counter()
    for problem in days(40 if rule is None else 6, 6, rule and {rule, "wages", "reloads"}):
        data = to_instance(problem)
        s = Solution(data, Rng(0), np.zeros(1, np.int32))
        for _ in range(25):
            visits, kind = rng.sample(range(1, 7), rng.randint(1, 5)), rng.randrange(data.n_types)
            reloads = [k for k in range(1, len(visits)) if data.rules.has_reloads and rng.random() < 0.3]
            route = matheur.Route(kind, rng.randint(1, data.crew_limit[kind]), visits, reloads=reloads)
            restore(s, Snapshot(data.n, [to_tour(data, route)]))
            checked = evaluate_route(problem, route)
            assert (s.n_overloaded + s.n_late == 0) == checked.feasible, checked.violations
            if checked.feasible:
                assert s.route_costs[s.routes[0]] == pytest.approx(checked.cost, rel=1e-9, abs=1e-7)
            seen[checked.feasible] += 1
    assert min(seen[True], seen[False]) > 0


@pytest.mark.parametrize(
    ("windows", "kind", "cost"),
    [
        # The third break must precede the second, and so the first may not wait for a later leg.
        ([(11, 31), (0, 200), (90, 125)], {"breaks": [(29, 53, 12), (70, 86, 8), (62, 70, 9)]}, 40),
        # Leaving at once lasts too long, and leaving after the break is late. In between is neither.
        ([(0, 200), (50, 60), (0, 200)], {"breaks": [(55, 70, 0)], "max_duration": 50}, 40),
    ],
)
def test_the_best_timetable_is_not_lost_to_a_shortcut(windows, kind, cost):
    breaks = [dict(zip(("earliest", "latest", "duration"), rest, strict=True)) for rest in kind["breaks"]]
    problem = matheur.Problem(
        depots=[{}],
        customers=[{"earliest": opens, "latest": closes, "late_cost": 1} for opens, closes in windows],
        vehicle_types=[kind | {"breaks": breaks}],
        distances=10 - 10 * np.eye(4),
    )
    route = matheur.Route(0, 1, (1, 2, 3))
    assert (
        matheur.PlanEditor(problem, matheur.Plan([route])).cost == evaluate_route(problem, route).cost == cost
    )


def test_every_move_changes_the_cost_by_what_it_predicts():
    moves, rng = Counter(), random.Random(0)
    for searcher in feasible_searchers(120):
        s, before = searcher.solution, verdict(searcher)
        descent = Descent(s, 20)
        for kind in rng.sample(range(len(NEIGHBOURHOODS)), len(NEIGHBOURHOODS)):
            surcharges = searcher.surcharges
            change = improve(s, descent, kind, 200.0, False)  # worsening moves too, to reach varied plans
            if change < math.inf:
                after = verdict(searcher)
                assert after.violations == []
                predicted = change - (searcher.surcharges - surcharges)
                assert after.cost - before.cost == pytest.approx(predicted, abs=1e-5), NEIGHBOURHOODS[kind]
                moves[NEIGHBOURHOODS[kind]], before = moves[NEIGHBOURHOODS[kind]] + 1, after
            assert plain_cost(searcher) == pytest.approx(before.cost, abs=1e-5)
    assert set(moves) == set(NEIGHBOURHOODS)


def test_every_place_costs_what_the_editor_says():
    seen = Counter()
    for problem in days(50, 8):
        editor = matheur.PlanEditor(problem)
        for customer in range(1, 9):
            places = editor.places(customer) if customer in editor.unrouted else []
            if places:
                before, place = (
                    sum(evaluate_route(problem, r).cost for r in editor.routes),
                    places[customer % 2 - 1],
                )
                editor.insert(place)
                routes = [evaluate_route(problem, route) for route in editor.routes]
                assert all(route.feasible for route in routes)
                assert sum(route.cost for route in routes) - before == pytest.approx(place.cost, abs=1e-7)
                seen.update(
                    shipments=bool(place.delivery_after), reloads=place.reload_before or place.reload_after
                )
    assert min(seen["shipments"], seen["reloads"]) > 0


@pytest.mark.parametrize(
    "rules", [("shipments", "reloads"), ("reloads", "release", "pickups"), ("breaks", "wages")]
)
def test_the_editor_finds_the_cheapest_place_on_a_route(rules):
    """Where the triangle inequality holds, the bounds skip no position."""
    compared = 0
    for problem in days(25, 6, rules):
        if (
            problem._distances is not None
            or problem.rounding != "exact"
            or problem.vehicle_types[0].max_crew > 1
        ):
            continue
        editor = matheur.PlanEditor(problem)
        for customer in range(1, 7):
            places = (
                {place.route: place for place in editor.places(customer)}
                if customer in editor.unrouted
                else {}
            )
            for index, route in enumerate(editor.routes if places else ()):
                costs = [
                    checked.cost for checked in with_inserted(problem, route, customer) if checked.feasible
                ]
                if costs:
                    assert places[index].cost <= min(costs) - evaluate_route(problem, route).cost + 1e-7
                    compared += 1
            if places:
                editor.insert(next(iter(places.values())))
    assert compared >= 10


def with_inserted(problem, route, customer):
    """Every way to put a customer or its shipment between the visits and the reloads, which are 0 here."""
    ends = problem._shipment_at.get(customer, (customer,))[:2]
    stops = [stop for k, visit in enumerate(route.visits) for stop in (*[0] * (k in route.reloads), visit)]
    for positions in itertools.combinations_with_replacement(range(len(stops) + 1), len(ends)):
        new = list(stops)
        for at, end in reversed(list(zip(positions, ends, strict=True))):
            new.insert(at, end)
        reloads = [k - new[:k].count(0) for k, stop in enumerate(new) if not stop]
        yield evaluate_route(
            problem, matheur.Route(route.vehicle_type, route.crew, filter(None, new), reloads=reloads)
        )


def test_destroy_and_repair_keep_the_books():
    complete, pairs = 0, itertools.cycle(itertools.product(range(len(REMOVALS)), range(len(INSERTIONS))))
    for searcher in feasible_searchers(60):
        s, start = searcher.solution, searcher.snapshot()
        for removal, insertion in itertools.islice(pairs, 7):
            searcher.start_from(start)
            destroy(s, searcher.ruin, removal, 4)
            repair(s, GREEDY + insertion, 0.3)
            checked = verdict(searcher)
            assert checked.feasible == is_feasible(s)
            assert not checked.feasible or plain_cost(searcher) == pytest.approx(checked.cost, abs=1e-5)
            complete += checked.feasible
    assert complete >= 100


@pytest.mark.parametrize("penalty", [HARD, 0.5])
def test_annealing_keeps_the_books_through_every_operator_and_rollback(penalty):
    accepted = np.zeros(len(COMPILED))
    for searcher in feasible_searchers(60):
        s, a = searcher.solution, Annealing(searcher).annealer
        a.temperature, a.long_string_probability = 20.0, 0.3
        a.chances = np.append(np.full(GREEDY, 1 / GREEDY), np.full(3, 1 / 3))
        s.excess_penalty = s.warp_penalty = penalty
        afresh = constructed(searcher.run.problem, construct=lambda _: None)
        afresh.solution.curvature = s.curvature
        for _ in range(4):
            anneal_batch(s, a, 100, False)
            afresh.start_from(Snapshot(s.data.n))
            afresh.start_from(searcher.snapshot())
            weigh_alike(afresh.solution, s)
            for total in ("cost", "excess", "warp", "n_missing", "n_routed", "n_deliverymen", "spare"):
                assert getattr(s, total) == pytest.approx(getattr(afresh.solution, total), abs=1e-5)
            assert verdict(searcher).feasible == is_feasible(s)
        accepted += a.tally.accepted[: len(COMPILED)]
    assert accepted.min() > 0, dict(zip(COMPILED, accepted, strict=True))


@pytest.mark.parametrize("construct", [by_insertion, by_savings])
def test_constructions_break_no_rule_but_may_leave_customers_out(construct):
    for problem in days(60):
        searcher = constructed(problem, construct=construct)
        assert verdict(searcher).feasible == is_feasible(searcher.solution)
        assert all(route.feasible for route in verdict(searcher).routes)


def test_distances_on_demand_serve_open_routes_and_speeds(monkeypatch):
    problem = matheur.generate("windows+depots", 30)
    kinds = [
        kind.replace(open=k == 0, speed_factor=1 + k, duration_cost=1)
        for k, kind in enumerate(problem.vehicle_types)
    ]
    monkeypatch.setattr("matheur.engine.run.MAX_DENSE", 0)
    searcher = constructed(problem.replace(vehicle_types=kinds), construct=by_savings)
    assert not searcher.data.dense
    plan = to_plan(searcher.run.problem, searcher.snapshot().tours())
    assert searcher.solution.cost == pytest.approx(matheur.check(searcher.run.problem, plan).cost, rel=1e-12)
