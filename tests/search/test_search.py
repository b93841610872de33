"""The heuristic methods, end to end."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import matheur
from matheur import InputError, RoutePool, SolverError, solve
from matheur.mip import Model
from matheur.operators.state.snapshot import Snapshot, Tour
from matheur.search import recombination
from matheur.search.elite import Elite
from support.oracles import brute_force, feasible_routes, random_problem


@pytest.mark.parametrize("seed", range(120))
def test_the_default_method_matches_brute_force(seed):
    problem = random_problem(seed)
    optimum, result = (
        brute_force(problem),
        solve(problem, iterations=4000, solver=("auto", "highs")[seed % 2]),
    )
    if optimum is None:
        assert result.status in ("infeasible", "unknown")
        assert result.cost is None
    else:
        assert result.cost == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(120, 160))
def test_breeding_an_elite_matches_brute_force(seed, monkeypatch):
    children, breed = [], Elite.offspring
    monkeypatch.setattr(Elite, "offspring", lambda elite: children.append(breed(elite)) or children[-1])
    problem = random_problem(seed, 7)
    result = solve(problem, iterations=8000, params={"auto.round_length": 6, "auto.elite_size": 3})
    assert result.cost == pytest.approx(brute_force(problem))
    assert children or result.cost is None


def test_a_full_elite_drops_a_dearer_twin_before_its_dearest_plan():
    elite = Elite(SimpleNamespace(data=SimpleNamespace(n=6), random=None), 3)
    orders = {4: (0, 2, 4, 1, 3, 5), 2: (0, 1, 2, 3, 4, 5), 5: (2, 5, 1, 4, 0, 3), 1: (5, 4, 3, 2, 1, 0)}
    for cost, visits in (*orders.items(), (3, (1, 0, 4, 3, 5, 2))):
        elite.add(Snapshot(6, [Tour(0, 1, visits)], cost), 0.1)
        costs = [plan.cost for plan in elite.plans]
        assert cost != 1 or costs == [1, 4, 5]
    assert costs == [1, 3, 4]


def test_an_elite_repeats_and_its_offspring_are_valid_plans(monkeypatch):
    children, breed = [], Elite.offspring
    monkeypatch.setattr(Elite, "offspring", lambda elite: children.append(breed(elite)) or children[-1])
    problem, params = matheur.generate("all", 40), {"auto.round_length": 2, "auto.elite_size": 5}
    first, second = (solve(problem, iterations=15_000, params=params) for _ in "12")
    assert first.routes == second.routes
    assert len(children) > 100
    for child in children:
        visits = [c for tour in child.tours() for c in tour.visits]
        assert len(set(visits)) == len(visits) > 0


@pytest.mark.parametrize("method", ["auto", "ils", "lns", "insertion", "savings"])
@pytest.mark.parametrize("variant", ["cvrp", "crews", "fleet+depots", "carrier+robust", "asymmetric", "all"])
def test_every_method_solves_every_variant(method, variant):
    problem = matheur.generate(variant, 30)
    result = solve(problem, method=method, iterations=30)
    assert result.status == "feasible"
    assert result.status == "feasible"
    assert {frozenset(r.visits) for r in result.routes} <= {frozenset(r.visits) for r in result.pool}


@pytest.mark.parametrize("method", ["ils", "lns"])
def test_the_published_methods_improve_on_their_construction(method):
    problem = matheur.generate("crews", 40)
    assert solve(problem, method=method, iterations=100).cost < solve(problem, method="insertion").cost


@pytest.mark.parametrize("method", ["auto", "ils", "lns"])
@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_a_seed_and_an_iteration_limit_repeat_the_plan(method, solver):
    problem, iterations = matheur.generate("crews+fleet", 50), 20_000 if method == "auto" else 60
    params = {"pool.recombine": True, "lns.round_length": 20, "ils.idle": 5}
    first, second = (
        solve(problem, method=method, iterations=iterations, seed=7, solver=solver, params=params)
        for _ in "12"
    )
    assert first.statistics["recombination"]["calls"] > 0
    assert (first.routes, list(first.pool)) == (second.routes, list(second.pool))
    assert (first.iterations, first.stop_reason) == (iterations, "iteration limit")


def test_the_idle_limit_ends_a_run():
    result = solve(matheur.generate("cvrp", 20), idle=500)
    assert result.stop_reason == "idle limit"
    assert result.iterations >= 500


def test_threads_each_run_their_iterations():
    result = solve(matheur.generate("all", 40), iterations=2000, threads=3)
    assert (result.status, result.iterations) == ("feasible", 6000)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_recombining_every_route_gives_the_optimum(solver):
    solved = 0
    for seed in range(200, 225):
        problem = random_problem(seed, 6)
        pool = RoutePool(route for route, _ in feasible_routes(problem))
        result = solve(problem, pool=pool, iterations=0, solver=solver)
        assert result.cost == pytest.approx(brute_force(problem))
        solved += result.found_by == "recombination"
    assert solved >= 3


def test_a_large_problem_is_recombined_by_region(monkeypatch):
    problem = matheur.generate("windows+carrier", 120)
    pool = RoutePool(
        route for seed in range(3) for route in solve(problem, iterations=20_000, seed=seed).pool
    )
    monkeypatch.setattr(recombination, "_REGION", 50)
    result = solve(problem, pool=pool, iterations=0)
    assert result.statistics["recombination"]["improved"] > 0
    assert result.cost < solve(problem, method="savings").cost


def test_the_pool_is_bounded_and_survives_a_file(tmp_path):
    problem = matheur.generate("crews", 40)
    result = solve(problem, iterations=20_000, params={"pool.size": 300})
    assert 100 < len(result.pool) <= 300
    result.pool.save(tmp_path / "pool.json")
    assert list(RoutePool.load(tmp_path / "pool.json")) == list(result.pool)
    assert list(pickle.loads(pickle.dumps(result)).pool) == list(result.pool)
    assert solve(problem, pool=tmp_path / "pool.json", iterations=0).cost <= result.cost + 1e-9


def test_routes_that_do_not_fit_are_skipped_and_counted():
    problem = matheur.generate("cvrp", 30)
    routes = [(0, 1, (1, 2)), (5, 1, (1,)), (0, 2, (1,)), (0, 1, (99,)), (0, 1, tuple(range(1, 31)))]
    result = solve(problem, pool=RoutePool(matheur.Route(*route) for route in routes), iterations=0)
    assert any(message.startswith("4 of the pool's 5 routes") for message in result.messages)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": "matheur-pool/2", "routes": []}', "upgrade matheur"),
        ('{"format": "matheur-pool/1", "routes": [[0, 1, [0]]]}', r"routes\[0\]: must be"),
        ('{"format": "matheur-pool/1", "routes": [[0, 1, [2]], [0, 1, [1, 1]]]}', r"routes\[1\]: visits a"),
        ('{"format": "matheur-pool/1"}', "routes: must be a list"),
    ],
)
def test_a_bad_pool_file_is_refused(tmp_path, text, cause):
    (tmp_path / "pool.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        RoutePool.load(tmp_path / "pool.json")


def test_a_solver_failure_keeps_the_plan(monkeypatch):
    def fail(*_, **__):
        raise SolverError("out of memory")

    monkeypatch.setattr(Model, "solve_lp", fail)
    result = solve(matheur.generate("cvrp", 20), iterations=1000)
    assert result.status == "feasible"
    assert any("out of memory" in message for message in result.messages)


def test_an_interrupt_returns_the_best_plan():
    def interrupt(progress):
        if progress.cost is not None and progress.seconds < 30 and not seen:
            seen.append(progress.cost)
            raise KeyboardInterrupt

    seen = []
    result = solve(matheur.generate("cvrp", 50), time_limit=60, on_progress=interrupt)
    assert result.stop_reason == "interrupted"
    assert result.cost <= seen[0] + 1e-6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "lsn"}, "did you mean 'lns'"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"iterations": -1}, "iterations: must be at least 0"),
        ({"threads": 0}, "threads"),
        ({"solver": "cplex"}, "unknown solver"),
        ({"params": {"auto.blnk": 0.1}}, "did you mean 'auto.blink'"),
        ({"params": {"auto": {"blink": "2"}}}, "auto.blink: must be at most 0.5"),
        ({"params": {"lns.min_removed": 0.5}}, "above lns.max_removed"),
        ({"initial": matheur.Plan(())}, "must be feasible"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(matheur.generate("cvrp", 5), **arguments)


def test_numpy_numbers_are_accepted_as_limits():
    assert solve(matheur.generate("cvrp", 5), iterations=np.int64(10), seed=np.int32(3)).iterations == 10
