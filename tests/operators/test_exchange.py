"""String exchange and the routes' own penalties, against costs that are added up afresh."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import matheur
from matheur.operators.local_search.exchange import exchange_strings
from matheur.operators.repair.insertion import best_insertion
from matheur.operators.state.placing import apply_insertion
from matheur.operators.state.snapshot import Snapshot, Tour
from matheur.operators.state.solution import FORBIDDEN, penalised
from matheur.operators.state.undo import commit, remove
from support.oracles import random_problem
from support.searchers import constructed
from support.working_days import random_day


def soften(searcher, rng):
    """Penalties at which some violations pay, with another weight on each route."""
    s = searcher.solution
    plan, s.curvature = searcher.snapshot(), 0.3
    searcher.start_from(Snapshot(s.data.n))
    searcher.start_from(plan)
    s.excess_penalty, s.warp_penalty = rng.uniform(0.2, 3, 2)
    s.weigh(rng.uniform(0.2, 5, s.n_routes))


def naive_cost(searcher):
    s, problem, total = searcher.solution, searcher.run.problem, 0.0
    distances = problem.distance_matrix()
    for tour in searcher.snapshot().tours():
        total += sum(distances[arc] for arc in pairwise((0, *(c + 1 for c in tour.visits), 0)))
        load = sum(problem.customers[c].demand for c in tour.visits)
        excess = max(0, load - problem.vehicle_types[0].capacity)
        total += s.weight[s.route_of[tour.visits[0]]] * s.excess_penalty * (excess + 0.3 * excess**2)
    return total


def test_an_exchange_costs_less_than_its_threshold_and_comes_in_every_kind():
    kinds = Counter()
    for seed in range(6):
        rng = np.random.default_rng(seed)
        problem = matheur.Problem(
            depots=[{"x": 50, "y": 50}],
            customers=[
                {"x": x, "y": y, "demand": 1 + q // 30} for x, y, q in rng.integers(100, size=(36, 3))
            ],
            vehicle_types=[{"capacity": 28}],
        )
        searcher = constructed(problem, seed, construct=lambda _: None)
        visits = rng.permutation(36).reshape(3, 12).tolist()
        searcher.start_from(Snapshot(36, [Tour(0, 1, tuple(each)) for each in visits]))
        soften(searcher, rng)
        s = searcher.solution
        for _ in range(120):
            before, routes, threshold = naive_cost(searcher), s.route_of[:36].copy(), rng.exponential(3)
            exchange_strings(s, searcher.descent.index, int(rng.integers(36)), threshold)
            assert naive_cost(searcher) - before < threshold + 1e-6
            assert penalised(s) == pytest.approx(naive_cost(searcher))
            assert sorted(c for tour in searcher.snapshot().tours() for c in tour.visits) == list(range(36))
            moved = np.count_nonzero(routes != s.route_of[:36])
            kinds["long" if moved > 6 else "short" if moved else "within"] += s.n_touched > 0
            commit(s)
    assert min(kinds[kind] for kind in ("long", "short", "within")) >= 10, kinds


@pytest.mark.parametrize("make", [random_problem, random_day])
def test_an_insertion_is_priced_with_its_route_s_own_penalties(make):
    violations = 0
    for seed in range(25):
        problem = make(seed, n=8).replace(fleet_first=False, allow_unserved=False)
        searcher = constructed(problem, seed)
        soften(searcher, np.random.default_rng(seed))
        s = searcher.solution
        s.set_carrier_costs(np.full(s.data.n, np.inf), np.inf)
        for c in np.flatnonzero(searcher.routed).tolist():
            remove(s, c)
            before, insertion = penalised(s), best_insertion(s, c, FORBIDDEN, True)
            if apply_insertion(s, c, insertion):
                assert penalised(s) - before == pytest.approx(insertion.cost, abs=1e-5)
            violations += s.n_overloaded + s.n_late > 0
            commit(s)
    assert violations >= 15
