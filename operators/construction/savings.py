"""The savings heuristic of Clarke and Wright."""

import math

from matheur.operators.costing.insertions import insertion_on_new_route
from matheur.operators.costing.modes import change_mode
from matheur.operators.costing.splices import RouteIndex, Splice, try_splices, update_index
from matheur.operators.jit.compiler import kernel
from matheur.operators.jit.structs import Ints
from matheur.operators.state.placing import apply_insertion
from matheur.operators.state.solution import FORBIDDEN, NONE, Solution, end_of, start_of
from matheur.operators.state.undo import commit

# Savings heeds a stop only after moving so many customers, which takes a fraction of a second.
_UNSTOPPABLE = 2_000_000


@kernel
def merge_by_savings(s: Solution, index: RouteIndex, tails: Ints, heads: Ints, count: int) -> bool:
    """Clarke and Wright: from one route per customer, join at each arc in turn if that costs no more.

    The fleet's limits must be lifted; follow it with `share_out_vehicles` once they are back.
    Returns whether it got through the arcs before the run was stopped.
    """
    data, n, moved = s.data, s.data.n, 0
    for c in range(n):
        if s.route_of[c] < 0:  # a shipment's other end may have brought it
            apply_insertion(s, c, insertion_on_new_route(s, c, FORBIDDEN))
    update_index(s, index)
    for k in range(count):
        u, v = tails[k], heads[k]
        a, b = s.route_of[u], s.route_of[v]
        if a == b or min(a, b) < 0 or max(s.pred[u], s.succ[u]) < n or max(s.pred[v], s.succ[v]) < n:
            continue
        if s.halt[0] and moved > _UNSTOPPABLE:
            commit(s)
            return False
        if not data.symmetric and (s.succ[u] < n or s.pred[v] < n):
            continue
        first = s.succ[start_of(s, a)] if s.succ[u] >= n else s.pred[end_of(s, a)]
        last = s.pred[end_of(s, b)] if s.pred[v] >= n else s.succ[start_of(s, b)]
        joined = Splice(start_of(s, a), first, u, v, last, end_of(s, a))
        emptied = Splice(start_of(s, b), NONE, NONE, NONE, NONE, end_of(s, b))
        moved += s.size[a] if try_splices(s, index, joined, emptied, 1e-12) < math.inf else 1
    commit(s)
    return True


@kernel
def share_out_vehicles(s: Solution) -> None:
    """Move routes off the types that are used too often, to any spare vehicle that can run them."""
    for i in range(s.n_routes):
        r = s.routes[i]
        own, crew = s.vehicle[r], s.crew[r]
        for vehicle in range(s.data.n_types):
            if s.spare[s.vehicle[r]] < 0 and s.vehicle[r] == own and s.spare[vehicle] > 0:
                change_mode(s, r, vehicle, min(crew, s.data.crew_limit[vehicle]))
                if s.route_excess[r] + s.route_warp[r] > 0.0:
                    change_mode(s, r, own, crew)
    commit(s)
