"""Strong branching on how often routes enter a set of customers, or use an edge."""

import math

import numpy as np

from matheur.exact.cuts.capacity import largest_capacity
from matheur.exact.master import INTEGRAL
from matheur.formulations.edges.lp import EdgeLP, Inequality, Point

_ITERATIONS = 40
_LARGEST_SET = 40


def choose_branch(lp: EdgeLP, point: Point, depth: int) -> Inequality:
    """The inequality to branch on. The point violates both it and its opposite."""
    wanted = max(4, 16 - 2 * depth)
    sets = _set_candidates(lp, point, wanted - wanted // 4)
    candidates = sets + _edge_candidates(lp, point, wanted - len(sets))
    room = max(lp.context.cutoff - point.bound, 1e-9)

    def gain(row: Inequality) -> float:
        estimate = lp.estimate_with(row, _ITERATIONS) - point.bound
        return min(room, max(estimate, 1e-4 * lp.context.gap(point.bound)))

    best, chosen = -math.inf, candidates[0]
    for row in candidates:
        if (first := gain(row)) * room > best and (score := first * gain(row.opposite())) > best:
            best, chosen = score, row
    return chosen


def _set_candidates(lp: EdgeLP, point: Point, wanted: int) -> list[Inequality]:
    """Heavy sets that are entered about one and a half times (Lysgaard, Letchford and Eglese 2004).

    One grows from each customer, along the strongest flow.
    """
    n, data = lp.n, lp.run.data
    flow, seeds = lp.flow(point.x)[:n, :n], np.arange(n)
    share = data.demand / largest_capacity(data) + 0.01
    inside, link, entering, load = np.eye(n, n + 1, dtype=bool), flow.copy(), np.ones(n), share.copy()
    scores, sets = np.full(n, math.inf), inside.copy()
    for _ in range(min(n - 1, _LARGEST_SET)):
        added = np.where(inside[:, :n], -1.0, link).argmax(axis=1)
        entering += 1 - link[seeds, added]
        inside[seeds, added] = True
        link += flow[added]
        load += share[added]
        score = (np.abs(entering - 1.5) + 0.1) / load
        better = (np.abs(entering - 1.5) < 0.35) & (score < scores)
        scores[better], sets[better] = score[better], inside[better]
    ranked = np.argsort(scores, kind="stable")[: np.isfinite(scores).sum()]
    distinct = {sets[seed].tobytes(): sets[seed] for seed in ranked.tolist()}
    return [lp.entered(members, 2) for members in list(distinct.values())[:wanted]]


def _edge_candidates(lp: EdgeLP, point: Point, wanted: int) -> list[Inequality]:
    fraction = np.abs(point.x - np.rint(point.x))
    edges = np.flatnonzero(fraction > INTEGRAL)
    ranked = edges[np.argsort(-fraction[edges] * (lp.costs[edges] + lp.costs[edges].mean()), kind="stable")]
    return [Inequality(np.array([e]), np.ones(1), math.floor(point.x[e])) for e in ranked[:wanted]]
