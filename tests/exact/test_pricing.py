"""Labeling, arc fixing and enumeration against a naive listing of routes, under random duals and rows."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest

from matheur import Route
from matheur.engine.clock import Clock, Limits
from matheur.engine.parameters import parse_parameters
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.exact.context import Context
from matheur.exact.cuts import rank1
from matheur.exact.cuts.rows import ArcRow, Rank1Cut
from matheur.exact.fixing import arc_tags, forbid_arcs
from matheur.exact.pricing.labeler import UNLIMITED
from matheur.model.columns import Columns
from matheur.model.route_evaluation import evaluate_route
from support.oracles import feasible_routes, random_problem


def naive_coefficient(row, n, mode, visits):
    path = [n, *visits, n]
    if isinstance(row, ArcRow):
        arcs = [*pairwise(path), *(pairwise(path[::-1]) if row.both_ways else ())]
        return row.weights[mode] * sum(bool(row.tails[i] and row.heads[j]) for i, j in arcs)
    total = state = 0
    for i, j in pairwise(path[:-1]):
        if row.memory is not None and i * (n + 1) + j not in row.memory:
            state = 0
        state += dict(zip(row.customers, row.numerators, strict=True)).get(j, 0)
        total, state = total + state // row.denominator, state % row.denominator
    return total


class Case:
    def __init__(self, seed, ng_size=8):
        rng = random.Random(seed)
        self.problem = problem = random_problem(seed, rng.randint(3, 6), fleet_first=False)
        n = self.n = len(problem.customers)
        run = Run.of(problem, parse_parameters({"exact.ng_size": ng_size}), Clock(Limits()), "highs")
        self.context = context = Context(Searcher(run, np.random.SeedSequence(0)), 1e5)
        modes, node, self.forbidden = context.modes, context.root(Columns.of([])), []

        def subset():
            return np.array([rng.random() < 0.4 for _ in range(n + 1)])

        for _ in range(rng.randint(0, 3)):
            weights = np.array([rng.choice([0, 1, 1, 2]) for _ in range(len(modes))], float)
            node = node.child(ArcRow(subset(), subset(), rng.random() < 0.8, weights, rng.random() < 0.5, 1))
        if rng.random() < 0.4:
            tail, head = (np.arange(n + 1) == v for v in rng.sample(range(n + 1), 2))
            self.forbidden.append(ArcRow(tail, head, True, np.ones(len(modes)), False, 0))
            forbid_arcs(node, self.forbidden[0])
        for _ in range(rng.choice([0, 3, 40])):
            numerators, denominator = rng.choice([p for p in (rank1.TRIPLE, *rank1.LARGER) if len(p[0]) <= n])
            edges = [(i, j) for i in range(n) for j in range(i) if rng.random() < 0.7]
            memory = np.array([a * (n + 1) + b for edge in edges for a, b in (edge, edge[::-1])], np.int32)
            customers = tuple(rng.sample(range(n), len(numerators)))
            node.rows.append(Rank1Cut(customers, numerators, denominator, rng.choice([memory, None])))
        self.node, size = node, rng.choice([30, 100, 300])
        by_row = [
            rng.choice([0, rng.uniform(0, size / 6)]) * (1 if row.at_least else -1) for row in node.rows
        ]
        self.duals = np.array([rng.uniform(-10, size) for _ in range(n)] + by_row)
        self.pricing = context.master(node.rows, Columns.of([])).pricing_costs(self.duals)

    def reduced_cost(self, mode, visits):
        modes = self.context.modes
        route = Route(int(modes.vehicle[mode]), int(modes.crew[mode]), tuple(c + 1 for c in visits))
        rows = sum(
            y * naive_coefficient(row, self.n, mode, visits)
            for y, row in zip(self.duals[self.n :], self.node.rows, strict=True)
        )
        return evaluate_route(self.problem, route).cost - self.duals[list(visits)].sum() - rows

    def routes(self, mode):
        """Elementary, with their reduced and true costs."""
        modes = self.context.modes
        for route, cost in feasible_routes(self.problem):
            visits = tuple(c - 1 for c in route.visits)
            if (route.vehicle_type, route.crew) == (modes.vehicle[mode], modes.crew[mode]) and not any(
                naive_coefficient(row, self.n, mode, visits) for row in self.forbidden
            ):
                yield visits, self.reduced_cost(mode, visits), cost

    def price(self, mode, network, rank=UNLIMITED):
        return self.context.labeler.price(
            mode, network, self.pricing, self.node.symmetric, 1e4, rank, UNLIMITED
        )


@pytest.mark.parametrize("seed", range(100))
def test_labeling_finds_the_least_reduced_cost(seed):
    case = Case(seed)
    for mode, network in enumerate(case.node.networks):
        expected = min((reduced for _, reduced, _ in case.routes(mode)), default=1e4)
        case.context.labeler.capacity_choices[mode].ignores = seed % 2 == 0
        columns, least = case.price(mode, network)
        assert least <= expected + 1e-6
        if seed % 2:
            assert least == pytest.approx(expected, abs=1e-6)
        reduced = [case.reduced_cost(mode, visits) for _, _, visits in columns]
        assert case.context.modes.reduced_costs(case.pricing, columns) == pytest.approx(reduced, abs=1e-6)
        assert min(reduced, default=1e4) >= least - 1e-6
        for vehicle, crew, visits in (*columns, *case.price(mode, network, rank=1).columns):
            assert evaluate_route(case.problem, Route(vehicle, crew, tuple(c + 1 for c in visits))).feasible


@pytest.mark.parametrize("seed", range(100, 140))
def test_small_ng_sets_give_a_lower_bound(seed):
    case = Case(seed, ng_size=1 + seed % 3)
    for mode, network in enumerate(case.node.networks):
        expected = min((reduced for _, reduced, _ in case.routes(mode)), default=1e4)
        assert case.price(mode, network).least <= expected + 1e-6


@pytest.mark.parametrize("seed", range(200, 280))
def test_fixing_and_enumeration_keep_every_route_below_the_gap(seed):
    case = Case(seed, ng_size=(8, 3)[seed % 2])
    labeler, node = case.context.labeler, case.node
    for mode, network in enumerate(node.networks):
        routes = sorted(case.routes(mode), key=lambda route: route[1])
        if not routes:
            continue
        labeler.capacity_choices[mode].ignores = seed % 3 == 0
        gap = routes[len(routes) // 4][1] + 1e-4
        narrowed = labeler.fix_arcs(mode, network, case.pricing, node.symmetric, gap, UNLIMITED)
        tags = arc_tags(case.context, node, mode)
        listed = labeler.enumerate(mode, narrowed, case.pricing, gap, tags, 10**5, UNLIMITED)
        assert all(case.reduced_cost(mode, visits) < gap + 1e-6 for _, _, visits in listed)
        assert case.price(mode, narrowed).least <= routes[0][1] + 1e-6

        def kind(visits, mode=mode):
            rows = (row for row in node.rows if isinstance(row, ArcRow))
            return frozenset(visits), *(naive_coefficient(row, case.n, mode, visits) for row in rows)

        best, found = (
            {},
            {kind(visits): cost for (_, _, visits), cost in zip(listed, listed.cost, strict=True)},
        )
        for visits, reduced, cost in routes:
            best.setdefault(kind(visits), []).append((cost, reduced))
        arcs = set(zip(narrowed.tail.tolist(), narrowed.head.tolist(), strict=True))
        for visits, reduced, _ in routes:
            if reduced < gap:
                assert set(pairwise([case.n, *visits, case.n])) <= arcs
                # A route must be listed, or its equal, if all that are no dearer lie below the gap too.
                cheapest = min(best[kind(visits)])[0]
                if all(r < gap for cost, r in best[kind(visits)] if cost < cheapest + 1e-9):
                    assert found.get(kind(visits), math.inf) == pytest.approx(cheapest)
