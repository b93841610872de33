"""The neighbourhoods of the local search, on feasible plans.

Each function tries one move. It applies the move if the cost changes by less than `threshold`, and
returns the change that it predicted; otherwise it returns infinity.
"""

import math

from matheur.operators.costing.modes import refit, swap_vehicles
from matheur.operators.costing.splices import NO_SPLICE, RouteIndex, Splice, try_splices, update_index
from matheur.operators.jit.compiler import inner
from matheur.operators.local_search.rule_moves import move_reload, move_shipment
from matheur.operators.repair.insertion import best_insertion
from matheur.operators.state.placing import apply_insertion
from matheur.operators.state.solution import NONE, Solution, end_of, prize_of, start_of
from matheur.operators.state.undo import dissolve

SHIFT_1, SHIFT_2, SHIFT_3, SWAP_1_1, SWAP_2_1, SWAP_2_2, RELOCATE, TWO_OPT = range(8)
TWO_OPT_STAR, CHANGE_VEHICLE, OUTSOURCE, OUTSOURCE_ROUTE, INSOURCE, MOVE_SHIPMENT, MOVE_RELOAD = range(8, 15)

Splices = tuple[Splice, Splice]
NO_MOVE = (NO_SPLICE, NO_SPLICE)


@inner
def string_end(s: Solution, c: int, size: int) -> int:
    """The last of `size` customers from c on, or NONE if the route ends sooner."""
    for _ in range(size - 1):
        if c < s.data.n:
            c = s.succ[c]
    return c if c < s.data.n else NONE


@inner
def shift(s: Solution, u: int, size: int, v: int) -> Splices:
    """Move `size` customers from u on to after v, on another route."""
    last = string_end(s, u, size)
    if last == NONE:
        return NO_MOVE
    return Splice(v, u, last, NONE, NONE, s.succ[v]), Splice(s.pred[u], NONE, NONE, NONE, NONE, s.succ[last])


@inner
def swap(s: Solution, u: int, size_u: int, v: int, size_v: int) -> Splices:
    last_u, last_v = string_end(s, u, size_u), string_end(s, v, size_v)
    if last_u == NONE or last_v == NONE:
        return NO_MOVE
    into_v = Splice(s.pred[v], u, last_u, NONE, NONE, s.succ[last_v])
    return into_v, Splice(s.pred[u], v, last_v, NONE, NONE, s.succ[last_u])


@inner
def relocate(s: Solution, index: RouteIndex, u: int, v: int) -> Splices:
    """Move u to after v, on its own route."""
    if index.position[u] < index.position[v]:
        return Splice(s.pred[u], s.succ[u], v, u, u, s.succ[v]), NO_SPLICE
    if v != s.pred[u]:
        return Splice(v, u, u, s.succ[v], s.pred[u], s.succ[u]), NO_SPLICE
    return NO_MOVE


@inner
def two_opt(s: Solution, index: RouteIndex, u: int, v: int) -> Splices:
    """Reverse what lies after the earlier of two nodes, up to the later."""
    if index.position[v] < index.position[u]:
        u, v = v, u
    return NO_MOVE if s.succ[u] == v else (Splice(u, v, s.succ[u], NONE, NONE, s.succ[v]), NO_SPLICE)


@inner
def with_tail_of(s: Solution, u: int, v: int) -> Splice:
    first = s.succ[v] if s.succ[v] < s.data.n else NONE
    return Splice(u, first, s.pred[end_of(s, s.route_of[v])], NONE, NONE, end_of(s, s.route_of[u]))


@inner
def move_pair(s: Solution, index: RouteIndex, kind: int, u: int, v: int, threshold: float) -> float:
    """Try a move between a routed customer u and v, another one or the start of a route."""
    one, two = NO_MOVE
    if s.route_of[u] == s.route_of[v]:
        if kind == RELOCATE:
            one, two = relocate(s, index, u, v)
        elif kind == TWO_OPT:
            one, two = two_opt(s, index, u, v)
    elif kind <= SHIFT_3:
        one, two = shift(s, u, kind - SHIFT_1 + 1, v)
    elif kind <= SWAP_2_2:
        one, two = swap(s, u, 1 if kind == SWAP_1_1 else 2, v, 2 if kind == SWAP_2_2 else 1)
    elif kind == TWO_OPT_STAR:
        one, two = with_tail_of(s, u, v), with_tail_of(s, v, u)
    return math.inf if one.head == NONE else try_splices(s, index, one, two, threshold)


@inner
def change_vehicle(s: Solution, r: int, threshold: float) -> float:
    """The route's cheapest spare mode, or else an exchange of vehicles with another route."""
    change = refit(s, r)
    if change < 0.0:
        return change
    for i in range(s.n_routes):
        change = swap_vehicles(s, r, s.routes[i], threshold)
        if change < math.inf:
            return change
    return math.inf


@inner
def outsource_route(s: Solution, r: int, threshold: float) -> float:
    change: float = -s.route_costs[r]
    c = s.succ[start_of(s, r)]
    while c < s.data.n:
        change, c = change + s.carrier_cost[c], s.succ[c]
    if not change < threshold:
        return math.inf
    dissolve(s, r)
    s.n_pending = 0
    return change


@inner
def move_single(s: Solution, index: RouteIndex, kind: int, u: int, threshold: float) -> float:
    """Try a move of one customer, or of the route that it starts."""
    r, carrier_cost, change = s.route_of[u], prize_of(s, u), math.inf
    if r == NONE:
        if kind == INSOURCE and carrier_cost < math.inf:
            insertion = best_insertion(s, u, carrier_cost + threshold, False)
            if apply_insertion(s, u, insertion):
                change = insertion.cost - carrier_cost
    elif kind == OUTSOURCE and carrier_cost < math.inf:
        without = Splice(s.pred[u], NONE, NONE, NONE, NONE, s.succ[u])
        change = carrier_cost + try_splices(s, index, without, NO_SPLICE, threshold - carrier_cost)
    elif kind == CHANGE_VEHICLE and s.pred[u] >= s.data.n:
        change = change_vehicle(s, r, threshold)
    elif kind == OUTSOURCE_ROUTE and s.pred[u] >= s.data.n:
        change = outsource_route(s, r, threshold)
    elif s.data.rich and kind == MOVE_SHIPMENT and s.data.rules.boards[u] > 0:
        change = move_shipment(s, u, threshold)
    elif s.data.rich and kind == MOVE_RELOAD:
        change = move_reload(s, u, threshold)
    if change < math.inf:
        update_index(s, index)
    return change
