"""The kernels against the plain evaluator, on random problems that mix all features."""

import math
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import matheur
from matheur.engine.tours import to_plan
from matheur.model.route_evaluation import evaluate_route
from matheur.operators.destroy.ruin import destroy
from matheur.operators.jit.compiler import Kernel, kernel
from matheur.operators.local_search.neighbourhoods import MOVE_SHIPMENT
from matheur.operators.local_search.rvnd import Descent, improve
from matheur.operators.loops.annealing import anneal_batch
from matheur.operators.names import COMPILED, GREEDY, INSERTIONS, NEIGHBOURHOODS, REMOVALS, SHIPMENT, TRIP
from matheur.operators.reduction.crew_reduction import reduce_crews
from matheur.operators.reduction.route_reduction import reduce_routes
from matheur.operators.repair.insertion import best_insertion, repair
from matheur.operators.state.placing import apply_insertion
from matheur.operators.state.solution import FORBIDDEN, HARD, Solution, is_feasible
from matheur.operators.state.undo import remove, rollback
from matheur.search.annealing import Annealing
from matheur.search.construction import by_insertion, by_savings
from support.oracles import random_problem
from support.searchers import constructed, verdict, weigh_alike


def feasible_searchers(count, **features):
    for seed in range(count):
        searcher = constructed(random_problem(seed, 14, fleet_first=False, **features), seed)
        if is_feasible(searcher.solution):
            yield searcher


@pytest.mark.parametrize("kind", range(MOVE_SHIPMENT), ids=NEIGHBOURHOODS[:MOVE_SHIPMENT])
def test_a_move_changes_the_cost_by_what_it_predicts(kind):
    moves = 0
    for searcher in feasible_searchers(150):
        s, before = searcher.solution, verdict(searcher)
        descent = Descent(s, 20)
        for step in range(8):
            # Worsening moves too, with other kinds between them to reach varied plans.
            tested = step % 2
            change = improve(
                s, descent, kind if tested else (kind + 3 * step + 10) % MOVE_SHIPMENT, 200.0, False
            )
            after = verdict(searcher)
            assert after.violations == []
            assert after.cost - before.cost == pytest.approx(0 if change == math.inf else change, abs=1e-7)
            assert s.cost == pytest.approx(after.cost)
            moves, before = moves + (tested and change < math.inf), after
    assert moves >= 20


@kernel
def reinsert(s: Solution, c: int) -> float:
    remove(s, c)
    if s.n_late > 0:
        rollback(s)
        return math.inf
    before = s.cost
    insertion = best_insertion(s, c, FORBIDDEN, True)
    if not apply_insertion(s, c, insertion):
        rollback(s)
        return math.inf
    return before + insertion.cost


def test_reinsertion_is_priced_right_and_at_the_cheapest_place():
    tried = 0
    for searcher in feasible_searchers(
        60, fleet=False, depots=False, carrier=False, matrix=False, counts=False
    ):
        problem = searcher.run.problem.replace(rounding="exact")
        searcher = constructed(problem)
        for c in range(len(problem.customers)):
            routes = to_plan(problem, searcher.snapshot().tours()).routes
            rest = [(r.crew, tuple(v for v in r.visits if v != c + 1)) for r in routes]
            costs = [evaluate_route(problem, matheur.Route(0, *r)).cost if r[1] else 0 for r in rest]
            added = [
                checked.cost - cost
                for (least, visits), cost in zip([*rest, (1, ())], [*costs, 0], strict=True)
                for crew in range(least, problem.vehicle_types[0].max_crew + 1)
                for at in range(len(visits) + 1)
                for route in [matheur.Route(0, crew, (*visits[:at], c + 1, *visits[at:]))]
                if (checked := evaluate_route(problem, route)).feasible
            ]
            predicted = reinsert(searcher.solution, c)
            assert predicted == pytest.approx(sum(costs) + min(added))
            assert verdict(searcher).cost == pytest.approx(predicted)
            searcher.start_from(searcher.snapshot())
            tried += 1
    assert tried > 300


@pytest.mark.parametrize("removal", range(SHIPMENT), ids=REMOVALS[:SHIPMENT])
@pytest.mark.parametrize("insertion", range(len(INSERTIONS)), ids=INSERTIONS)
def test_destroy_and_repair_keep_the_books(removal, insertion):
    complete = 0
    for searcher in feasible_searchers(40, carrier=removal == insertion):
        s = searcher.solution
        destroy(s, searcher.ruin, removal, 4)
        assert s.n_pending > 0 or s.n_routes == 0 or s.data.has_carrier
        repair(s, GREEDY + insertion, 0.3)
        checked = verdict(searcher)
        assert checked.feasible == is_feasible(s)
        assert s.cost == pytest.approx(checked.cost)
        complete += checked.feasible
    assert complete >= 10


@pytest.mark.parametrize("price", [HARD, 0.5])
def test_annealing_keeps_the_books_through_every_operator_and_rollback(price):
    accepted = np.zeros(len(COMPILED))
    for searcher in feasible_searchers(60):
        s, a = searcher.solution, Annealing(searcher).annealer
        a.temperature, a.long_string_probability = 20.0, 0.3
        a.chances = np.append(np.full(GREEDY, 1 / GREEDY), np.full(3, 1 / 3))
        s.excess_penalty = s.warp_penalty = price
        for _ in range(10):
            anneal_batch(s, a, 60, False)
            afresh = constructed(searcher.run.problem, construct=lambda _: None)
            afresh.solution.curvature = s.curvature
            afresh.start_from(searcher.snapshot())
            weigh_alike(afresh.solution, s)
            for total in ("cost", "excess", "warp", "n_missing", "n_routed", "n_deliverymen", "spare"):
                assert getattr(s, total) == pytest.approx(getattr(afresh.solution, total), abs=1e-6)
            assert verdict(searcher).feasible == is_feasible(s)
        accepted += a.tally.accepted[: len(COMPILED)]
    assert np.delete(accepted, TRIP).min() > 5, dict(zip(COMPILED, accepted, strict=True))


def test_reductions_shed_vehicles_and_deliverymen_and_keep_plans_feasible():
    shed = Counter()
    for searcher in feasible_searchers(150, crews=True, windows=True, carrier=False):
        before = verdict(searcher)
        if reduce_crews(searcher.solution):
            shed["deliverymen"] += 1
            assert verdict(searcher).cost < before.cost
        before = verdict(searcher)
        if reduce_routes(searcher.solution, 99, True):
            shed["vehicles"] += 1
            assert verdict(searcher).vehicles < before.vehicles
        assert verdict(searcher).violations == []
    assert min(shed["vehicles"], shed["deliverymen"]) >= 3


@pytest.mark.parametrize("construct", [by_insertion, by_savings])
def test_constructions_break_no_rule_but_may_leave_customers_out(construct):
    for seed in range(150):
        searcher = constructed(random_problem(seed, 12), seed, construct)
        s = searcher.solution
        assert verdict(searcher).feasible == is_feasible(s)
        assert s.n_overloaded == s.n_late == 0
        assert s.spare.min() >= 0
        assert s.n_deliverymen <= s.max_deliverymen


@pytest.mark.parametrize("rounding", ["exact", "nearest", "dimacs"])
def test_distances_on_demand_equal_the_matrix(rounding, monkeypatch):
    problem = matheur.generate("windows+depots", 40).replace(rounding=rounding)
    monkeypatch.setattr("matheur.engine.run.MAX_DENSE", 0)
    monkeypatch.setattr("matheur.engine.run.MAX_CACHED", 0)
    searcher = constructed(problem, construct=by_savings)
    assert not searcher.data.dense
    assert searcher.solution.cost == pytest.approx(verdict(searcher).cost, rel=1e-12)
    assert matheur.solve(problem, iterations=500).cost < searcher.solution.cost


def test_kernels_count_no_references():
    code = Kernel(destroy.__wrapped__)
    code._cache = None  # the IR is not stored
    assert "NRT_" not in code.build().library.get_llvm_str()


def test_kernels_stay_within_their_arrays():
    """Without compilation, numpy checks every index."""
    code = """
import matheur
from support import oracles, working_days
for seed in range(6):
    rules = list(working_days.GENERATORS)[seed // 2 :: 1 + seed // 2]
    problem = oracles.hard_problem(seed, 6) if seed % 2 else working_days.random_day(seed, rules, 4)
    for method in ("auto", "ils", "lns"):
        matheur.solve(problem, method=method, iterations=4 if method == "lns" else 10)
    params = {"exact.heuristics": False, "exact.pricing": "hybrid", "exact.enumeration": 99 * (seed % 2)}
    print(matheur.solve(problem, method="exact", params=params).status)
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ran = subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=Path(__file__).parents[1], capture_output=True
    )
    assert (ran.returncode, ran.stderr) == (0, b"")
    assert len(ran.stdout.split()) == 6
    assert set(ran.stdout.split()) <= {b"optimal", b"infeasible"}
