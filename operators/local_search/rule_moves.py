"""The neighbourhoods that only shipments and reloads have. Like the others, each tries one move."""

import math

from matheur.operators.jit.compiler import inner
from matheur.operators.repair.insertion import best_insertion
from matheur.operators.rules.summary import judge
from matheur.operators.state.placing import apply_insertion
from matheur.operators.state.routes import refresh
from matheur.operators.state.solution import Solution, is_within_limits
from matheur.operators.state.summaries import list_visits
from matheur.operators.state.undo import commit, remove, rollback, set_reload, touch


@inner
def move_shipment(s: Solution, pickup: int, threshold: float) -> float:
    """Move both ends of a shipment to their cheapest positions."""
    commit(s)
    r, before = s.route_of[pickup], s.route_costs[s.route_of[pickup]]
    remove(s, pickup)
    change: float = s.route_costs[r] - before
    if is_within_limits(s):
        insertion = best_insertion(s, pickup, threshold - change, False)
        if apply_insertion(s, pickup, insertion):
            return change + insertion.cost
    rollback(s)
    return math.inf


@inner
def move_reload(s: Solution, u: int, threshold: float) -> float:
    """Add a reload before u; or drop the one that is there, or move it to elsewhere on its two trips."""
    w, r, at = s.stretches, s.route_of[u], 0
    if s.pred[u] >= s.data.n or s.data.rules.max_reloads[s.vehicle[r]] == 0.0:
        return math.inf
    size, had = list_visits(s, r), s.reload[u]
    while w.visits[at] != u:
        at += 1
    first, w.reloads[at] = at, 0
    while had and first > 1 and not w.reloads[first - 1]:
        first -= 1
    for to in range(first, size if had else at + 1):
        if w.reloads[to]:
            break
        w.reloads[to] = 1 - had if to == at else 1
        cost, excess, warp = judge(s.data, w, s.vehicle[r], s.crew[r], size, 0.0)
        s.work += 3 * size
        change: float = cost - s.route_costs[r]
        if excess + warp == 0.0 and change < threshold:
            touch(s, r)
            set_reload(s, u, 0)
            set_reload(s, w.visits[to], w.reloads[to])
            refresh(s, r)
            return change
        w.reloads[to] = 0
    return math.inf
