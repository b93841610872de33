"""The string removal of SISR, Slack Induction by String Removals (Christiaens and Vanden Berghe 2020)."""

import math

from matheur.operators.jit.compiler import inner
from matheur.operators.jit.rng import below, uniform
from matheur.operators.rules.stretch import RELOADS
from matheur.operators.state.schedules import schedule
from matheur.operators.state.solution import Solution, may_recall
from matheur.operators.state.summaries import prefix_of
from matheur.operators.state.undo import add_pending, detach, settle, touch


@inner
def remove_string(s: Solution, c: int, size: int, kept: int) -> None:
    """Remove `size` of `size + kept` consecutive customers around c; those kept are consecutive too."""
    n, r, span = s.data.n, s.route_of[c], size + kept
    before, node = 0, s.pred[c]
    while before < span - 1 and node < n:
        before, node = before + 1, s.pred[node]
    after, node = 0, s.succ[c]
    while after < span - 1 and node < n:
        after, node = after + 1, s.succ[node]
    least = span - 1 - after
    for _ in range(least + below(s.rng, before - least + 1)):
        c = s.pred[c]
    gap = 1 + below(s.rng, size - 1) if kept > 0 else size
    for i in range(span):
        following = s.succ[c]
        if i < gap or i >= gap + kept:
            detach(s, c)
        c = following
    settle(s, r)


@inner
def recall_outsourced(s: Solution, seed: int, mean_recalled: float) -> None:
    """Make outsourced customers near the seed pending, which is how they return to a route."""
    data = s.data
    recalls = 1 + int(uniform(s.rng) * 2.0 * mean_recalled) if data.has_carrier else 0
    for i in range(-1, min(data.n_neighbours, 2 * recalls)):
        c = seed if i < 0 else data.neighbours[seed, i]
        if recalls > 0 and may_recall(s, c):
            add_pending(s, c)
            recalls -= 1


@inner
def is_spared(s: Solution, c: int) -> bool:
    """A route, or with reloads a trip, loses one string only. This takes note that c's is about to."""
    r = s.route_of[c]
    if s.data.rich and s.data.rules.has_reloads:
        schedule(s, r, s.crew[r])
        touch(s, r)
        trip = 1 << int(s.stretches.rows[prefix_of(s, c, s.crew[r]), RELOADS]) % 62
        spared, s.ruined_trips[r] = s.ruined_trips[r] & trip != 0, s.ruined_trips[r] | trip
        return spared
    return s.is_touched[r] != 0


@inner
def remove_strings(
    s: Solution, seed: int, mean_removed: float, max_string: float, split_depth: float
) -> None:
    """Adjacent string removal: a string from each of a few routes near the seed."""
    data, rng = s.data, s.rng
    longest = min(max_string, max(1.0, s.n_routed / max(1, s.n_routes)))
    strings = int(uniform(rng) * max(1.0, 4.0 * mean_removed / (1.0 + longest) - 1.0) + 1.0)
    recall_outsourced(s, seed, mean_removed)
    for i in range(-1, data.n_neighbours):
        c = seed if i < 0 else data.neighbours[seed, i]
        r = s.route_of[c]
        if r < 0 or is_spared(s, c):
            continue
        size = min(s.size[r], int(uniform(rng) * min(float(s.size[r]), longest) + 1.0))
        kept = 0
        if 1 < size < s.size[r] and uniform(rng) < 0.5:
            kept = min(s.size[r] - size, 1 + int(math.log(uniform(rng)) / math.log(1.0 - split_depth)))
        remove_string(s, c, size, kept)
        strings -= 1
        if strings == 0:
            return
