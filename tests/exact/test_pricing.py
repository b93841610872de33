"""Labeling, arc fixing and enumeration against a naive listing of routes, under random duals and rows.

MATHEUR_ORACLE_CASES=1200 runs the long version.
"""

import math
import os
import random
from itertools import pairwise

import numpy as np
import pytest

from matheur.engine.clock import Clock, Limits
from matheur.engine.parameters import parse_parameters
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.exact.context import Context
from matheur.exact.cuts import rank1
from matheur.exact.cuts.rows import ArcRow, Rank1Cut
from matheur.exact.fixing import arc_tags, forbid_arcs
from matheur.exact.pricing.days.labeler import DayLabeler
from matheur.exact.pricing.labeler import UNLIMITED
from matheur.model.columns import Columns
from matheur.model.pool import route_of
from matheur.model.route_evaluation import evaluate_route
from support.day_oracle import every_route
from support.oracles import random_problem
from support.working_days import random_day

DAYS = int(os.environ.get("MATHEUR_ORACLE_CASES", 9))


def cases(first, count):
    """Plain problems, and working days."""
    days = [(seed, True) for seed in range(100 * first, 100 * first + min(DAYS, 300))]
    return pytest.mark.parametrize(("seed", "is_day"), [(first + k, False) for k in range(count)] + days)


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
    def __init__(self, seed, is_day, ng_size=8):
        rng = random.Random(seed)
        n = self.n = rng.randint(3, 5 if is_day else 6)
        problem = random_day(seed, n=n).replace(allow_unserved=False) if is_day else random_problem(seed, n)
        self.problem = problem = problem.replace(fleet_first=False)
        run = Run.of(problem, parse_parameters({"exact.ng_size": ng_size}), Clock(Limits()), "highs")
        self.context = context = Context(Searcher(run, np.random.SeedSequence(0)), 1e5)
        if len(context.modes) == 0:
            pytest.skip("there is no vehicle")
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

    def checked(self, columns):
        """Each route's visits, and the evaluator's verdict."""
        return [(tour[2], evaluate_route(self.problem, route_of(*tour))) for tour in columns.with_reloads()]

    def reduced_cost(self, mode, visits, cost):
        rows = sum(
            y * naive_coefficient(row, self.n, mode, visits)
            for y, row in zip(self.duals[self.n :], self.node.rows, strict=True)
        )
        return cost - self.duals[list(visits)].sum() - rows

    def routes(self, mode):
        """Elementary, with their reduced and true costs."""
        modes = self.context.modes
        for route, cost in every_route(self.problem, int(modes.vehicle[mode]), int(modes.crew[mode])):
            visits = tuple(c - 1 for c in route.visits)
            if not any(naive_coefficient(row, self.n, mode, visits) for row in self.forbidden):
                yield visits, self.reduced_cost(mode, visits, cost), cost

    def price(self, mode, network, rank=UNLIMITED, threshold=1e4):
        labeler = self.context.labeler
        return labeler.price(mode, network, self.pricing, self.node.symmetric, threshold, rank, UNLIMITED)


@cases(0, 100)
def test_labeling_finds_the_least_reduced_cost(seed, is_day, monkeypatch):
    case = Case(seed, is_day)
    if seed % 3 == 0:  # as if the envelope had too many labels
        monkeypatch.setattr(DayLabeler, "_guide", lambda *_: False)
    for mode, network in enumerate(case.node.networks):
        expected = min((reduced for _, reduced, _ in case.routes(mode)), default=1e4)
        case.context.labeler.capacity_choices[mode].ignores = seed % 2 == 0
        columns, least = case.price(mode, network)
        assert least <= expected + 1e-6
        if seed % 2 or not case.context.modes.has_plain_labels:
            assert least == pytest.approx(expected, abs=1e-6)
        # With a threshold just above it, the completion bounds prune all that they can.
        assert case.price(mode, network, threshold=min(expected + 1e-4, 1e4)).least <= expected + 1e-6
        reduced = [case.reduced_cost(mode, visits, route.cost) for visits, route in case.checked(columns)]
        assert case.context.modes.reduced_costs(case.pricing, columns) == pytest.approx(reduced, abs=1e-6)
        assert min(reduced, default=1e4) >= least - 1e-6
        for found in (columns, case.price(mode, network, rank=1).columns):
            assert all(route.feasible for _, route in case.checked(found))


@cases(100, 40)
def test_small_ng_sets_give_a_lower_bound(seed, is_day):
    case = Case(seed, is_day, ng_size=1 + seed % 3)
    for mode, network in enumerate(case.node.networks):
        expected = min((reduced for _, reduced, _ in case.routes(mode)), default=1e4)
        assert case.price(mode, network).least <= expected + 1e-6


@cases(200, 80)
def test_fixing_and_enumeration_keep_every_route_below_the_gap(seed, is_day):
    case = Case(seed, is_day, ng_size=(8, 3)[seed % 2])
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
        for visits, route in case.checked(listed):
            assert route.feasible
            assert case.reduced_cost(mode, visits, route.cost) < gap + 1e-6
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
