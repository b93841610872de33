"""Randomised variable neighbourhood descent."""

import math

import numpy as np

from matheur.operators.costing.splices import RouteIndex, update_index
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below
from matheur.operators.jit.structs import Ints, LongTable, Struct
from matheur.operators.local_search.neighbourhoods import (
    CHANGE_VEHICLE,
    NEIGHBOURHOODS,
    OUTSOURCE,
    TWO_OPT_STAR,
    move_pair,
    move_single,
)
from matheur.operators.reduction.route_reduction import reduce_routes
from matheur.operators.state.solution import Solution
from matheur.operators.state.undo import commit

MAX_REDUCTIONS = 20  # routes tried after each move, which keeps large plans from stalling


class Descent(Struct):
    index: RouteIndex
    width: int  # how many of its nearest neighbours a customer is paired with
    n_kinds: int
    kinds: Ints
    tried_at: LongTable  # [neighbourhood, customer]: the solution's clock at the last failure

    def __init__(self, s: Solution, width: int, two_opt_star: bool) -> None:
        data = s.data
        kinds = [*range(TWO_OPT_STAR + two_opt_star)]
        kinds += [CHANGE_VEHICLE] * (data.n_types > 1)
        kinds += range(OUTSOURCE, len(NEIGHBOURHOODS)) if data.has_carrier else []
        super().__init__(index=RouteIndex(s), width=min(width, data.n_neighbours), n_kinds=len(kinds))
        self.kinds, self.tried_at = np.array(kinds), np.zeros((len(NEIGHBOURHOODS), data.n))


@inner
def improve_customer(s: Solution, descent: Descent, kind: int, u: int, threshold: float) -> float:
    """Skips pairs whose routes have not changed since they were last tried."""
    if kind >= CHANGE_VEHICLE:
        return move_single(s, descent.index, kind, u, threshold)
    if s.route_of[u] < 0:
        return math.inf
    tried = descent.tried_at[kind, u]
    changed = s.changed_at[s.route_of[u]] > tried
    for i in range(-1, descent.width):
        v = u if i < 0 else s.data.neighbours[u, i]
        if s.route_of[v] >= 0 and (changed or s.changed_at[s.route_of[v]] > tried):
            for node in (v, s.pred[v]):
                if node != u and (node == v or node >= s.data.n):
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
        change = improve_customer(s, descent, kind, u, threshold)
        if change < math.inf:
            commit(s)
            total = change if total == math.inf else total + change
            if not sweep or s.halt[0]:
                break
    return total


@kernel
def rvnd(s: Solution, descent: Descent, with_reduction: bool) -> None:
    """Descend from a feasible plan to one that no neighbourhood improves.

    The published form, `with_reduction`, tries route reduction and draws a neighbourhood after every move.
    """
    left = descent.n_kinds
    while left > 0 and not s.halt[0]:
        i = below(s.rng, left)
        kind = descent.kinds[i]
        if improve(s, descent, kind, -1e-10 * (1e-3 + abs(s.cost)), not with_reduction) < math.inf:
            left = descent.n_kinds
            if with_reduction:
                reduce_routes(s, MAX_REDUCTIONS, False)
        else:
            left -= 1
            descent.kinds[i], descent.kinds[left] = descent.kinds[left], kind
