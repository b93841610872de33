"""Randomised variable neighbourhood descent."""

import math
from collections.abc import Container

import numpy as np

from matheur.operators.costing.splices import RouteIndex, update_index
from matheur.operators.jit.compiler import inline, inner, kernel
from matheur.operators.jit.rng import below
from matheur.operators.jit.structs import Ints, LongTable, Struct
from matheur.operators.local_search.neighbourhoods import (
    CHANGE_VEHICLE,
    MOVE_RELOAD,
    MOVE_SHIPMENT,
    OUTSOURCE,
    move_pair,
    move_single,
)
from matheur.operators.names import NEIGHBOURHOODS
from matheur.operators.reduction.route_reduction import reduce_routes
from matheur.operators.state.solution import Solution
from matheur.operators.state.undo import add_pending, commit

MAX_REDUCTIONS = 20  # routes tried after each move, which keeps large plans from stalling


class Descent(Struct):
    index: RouteIndex
    width: int  # how many of its nearest neighbours a customer is paired with
    published: bool  # whether each move is followed by a new draw of the neighbourhood
    reduces_routes: bool  # and by route reduction
    n_kinds: int
    kinds: Ints
    tried_at: LongTable  # [neighbourhood, customer]: the solution's clock at the last failure

    def __init__(self, s: Solution, width: int, names: Container[str] = NEIGHBOURHOODS) -> None:
        """Of the neighbourhoods named, it uses those that apply to the problem."""
        data = s.data
        kinds = [*range(CHANGE_VEHICLE + (data.n_types > 1))]
        kinds += range(OUTSOURCE, MOVE_SHIPMENT) if data.has_carrier else []
        kinds += [MOVE_SHIPMENT] * data.rules.has_shipments + [MOVE_RELOAD] * data.rules.has_reloads
        kinds = [kind for kind in kinds if NEIGHBOURHOODS[kind] in names]
        super().__init__(index=RouteIndex(s), width=min(width, data.n_neighbours), n_kinds=len(kinds))
        self.kinds, self.tried_at = np.array(kinds), np.zeros((len(NEIGHBOURHOODS), data.n))


@inner
def improve_customer(s: Solution, descent: Descent, kind: int, u: int, threshold: float) -> float:
    """Skips pairs whose routes have not changed since they were last tried."""
    if s.route_of[u] < 0:
        return math.inf
    tried = descent.tried_at[kind, u]
    s.work += descent.width // 4
    changed = s.changed_at[s.route_of[u]] > tried
    for i in range(-1, descent.width):
        v = u if i < 0 else s.data.neighbours[u, i]
        if s.route_of[v] >= 0 and (changed or s.changed_at[s.route_of[v]] > tried):
            for node in (v, s.pred[v]):
                if node != u and (node == v or node >= s.data.n):
                    s.work += 3
                    change = move_pair(s, descent.index, kind, u, node, threshold)
                    if change < math.inf:
                        return change
    descent.tried_at[kind, u] = s.clock
    return math.inf


@kernel
def improve(s: Solution, descent: Descent, kind: int, threshold: float, sweep: bool) -> float:
    """Apply the first move of a neighbourhood that changes the cost by less than `threshold`.

    With `sweep`, go on through the other customers, which spares a large plan a new scan for each move.
    Returns the predicted change, or infinity if there is no such move.
    """
    n, total = s.data.n, math.inf
    update_index(s, descent.index)
    u = below(s.rng, n)
    for _ in range(n):
        u = u + 1 if u + 1 < n else 0
        if kind < CHANGE_VEHICLE:
            change = improve_customer(s, descent, kind, u, threshold)
        else:
            change = move_single(s, descent.index, kind, u, threshold)
        if change < math.inf:
            commit(s)
            total = change if total == math.inf else total + change
            if not sweep or s.halt[0]:
                break
    return total


@inline
def least_gain(s: Solution) -> float:
    """As a change in cost, beyond rounding errors."""
    return -1e-10 * (1e-3 + abs(s.cost))


@kernel
def rvnd(s: Solution, descent: Descent) -> None:
    """Descend from a feasible plan to one that no neighbourhood improves."""
    left = descent.n_kinds
    while left > 0 and not s.halt[0]:
        i = below(s.rng, left)
        kind = descent.kinds[i]
        if improve(s, descent, kind, least_gain(s), not descent.published) < math.inf:
            left = descent.n_kinds
            if descent.reduces_routes:
                reduce_routes(s, MAX_REDUCTIONS, False)
        else:
            left -= 1
            descent.kinds[i], descent.kinds[left] = descent.kinds[left], kind


@inner
def revisit(s: Solution, node: int) -> None:
    if node < s.data.n and s.n_pending < 3 * s.data.n:
        add_pending(s, node)


@inner
def rvnd_locally(s: Solution, descent: Descent) -> None:
    """RVND around the arcs that the current attempt has changed. The attempt can still be undone."""
    update_index(s, descent.index)
    s.n_pending = 0
    for i in range(s.n_relinked):
        if s.succ[s.relinked[i]] != s.old_succ[i]:
            revisit(s, s.relinked[i])
    while s.n_pending > 0:
        s.n_pending -= 1
        u, first = s.pending[s.n_pending], below(s.rng, descent.n_kinds)
        for k in range(descent.n_kinds):
            kind, before, after = descent.kinds[(first + k) % descent.n_kinds], s.pred[u], s.succ[u]
            if kind < CHANGE_VEHICLE and improve_customer(s, descent, kind, u, least_gain(s)) < math.inf:
                for node in (before, after, s.pred[u], s.succ[u], u):
                    revisit(s, node)
                break
    for i in range(s.n_touched):  # an undo would bring back the stamp of a route whose sums are gone
        descent.index.indexed_at[s.touched[i]] = -1
