"""First plans. Where the fleet runs out, customers are left missing."""

import math

from .compiler import inner, kernel
from .insertion import insert_in_order, outsource_unprofitable
from .instance import distance, distance_into, duration
from .journal import add_pending, commit, insert, rollback
from .modes import change_mode, refit
from .neighbourhoods import outsource_route
from .places import added_load, place_alone, place_on_new_route, warp_with
from .schedules import schedule
from .solution import FORBIDDEN, NONE, Solution, end_of, start_of
from .splices import RouteIndex, try_splices, update_index
from .structs import Ints

# Savings heeds a stop only after moving so many customers, which takes a fraction of a second.
_UNSTOPPABLE = 2_000_000


@kernel
def complete(s: Solution) -> None:
    """Give each missing customer its cheapest place, if any; then drop what the carrier does cheaper."""
    commit(s)
    for i in range(s.n_missing):
        add_pending(s, s.missing[i])
    insert_in_order(s, 0.0)
    for r in range(s.data.n + 1):
        refit(s, r)
        if s.data.has_carrier:
            commit(s)
            outsource_unprofitable(s, r)
            if s.n_late > 0:  # on a non-metric matrix, a customer may be a shortcut
                rollback(s)
            if s.crew[r] > 0:
                outsource_route(s, r, 0.0)
    commit(s)


@inner
def open_with_farthest(s: Solution, crew: int) -> int:
    """Open a route for the farthest unrouted customer, on the largest vehicle that can serve it."""
    data, seed, seed_type = s.data, NONE, NONE
    for c in range(data.n):
        if s.route_of[c] < 0 and (seed == NONE or data.remoteness[c] > data.remoteness[seed]):
            for vehicle in range(data.n_types):
                larger = seed != c or data.capacity[vehicle] > data.capacity[seed_type]
                if larger and place_alone(s, c, vehicle, FORBIDDEN)[3] > 0:
                    seed, seed_type = c, vehicle
    if seed == NONE:
        return NONE
    needed = place_alone(s, seed, seed_type, FORBIDDEN)[3]
    crew = min(crew, data.crew_limit[seed_type], s.max_deliverymen - s.n_deliverymen)
    insert(s, seed, NONE, seed_type, max(crew, needed))
    return s.route_of[seed]


@inner
def best_addition(s: Solution, r: int, distance_weight: float) -> tuple[int, int]:
    """The unrouted customer and the node to put it after, by Solomon's criteria with mu = lambda = 1."""
    data, crew, end = s.data, s.crew[r], end_of(s, r)
    best, best_c, best_after = math.inf, NONE, NONE
    if data.timed:
        schedule(s, r, crew)
    for c in range(data.n):
        if s.route_of[c] >= 0 or s.load[r] + added_load(s, c, r) > data.capacity[s.vehicle[r]]:
            continue
        if s.halt[0]:
            return NONE, NONE
        node = start_of(s, r)
        while node != end:
            following = s.succ[node]
            into, out = distance_into(data, c, s.place[node]), distance(data, c, s.place[following])
            detour = into + out - s.leg[node]
            score = distance_weight * detour - data.remoteness[c]
            if score < best and (not data.timed or warp_with(s, c, node, crew, into, out) == 0.0):
                delay = detour
                if data.timed:
                    leave = s.depart[crew, node]
                    begin = max(leave + duration(data, s.place[node], c, into), data.earliest[c])
                    new = begin + data.service[crew, c] + duration(data, c, s.place[following], out)
                    old = leave + duration(data, s.place[node], s.place[following], s.leg[node])
                    opens = data.earliest[following] if following != end else 0.0
                    delay = max(new, opens) - max(old, opens)
                score += (1.0 - distance_weight) * delay
                if score < best:
                    best, best_c, best_after = score, c, node
            node = following
    return best_c, best_after


@kernel
def sequential_insertion(s: Solution, distance_weight: float, crew: int) -> None:
    """Solomon's I1: fill one route at a time, with this crew. Follow it with `complete`."""
    while not s.halt[0]:
        r = open_with_farthest(s, crew)
        if r == NONE:
            return
        c, after = best_addition(s, r, distance_weight)
        while c != NONE:
            insert(s, c, after, s.vehicle[r], s.crew[r])
            c, after = best_addition(s, r, distance_weight)
        refit(s, r)
        commit(s)


@kernel
def merge_by_savings(s: Solution, index: RouteIndex, tails: Ints, heads: Ints, count: int) -> bool:
    """Clarke and Wright: from one route per customer, join at each arc in turn if that costs no more.

    The fleet's limits must be lifted; follow it with `share_out_vehicles` once they are back.
    Returns whether it got through the arcs before the run was stopped.
    """
    data, n, moved = s.data, s.data.n, 0
    for c in range(n):
        _, after, vehicle, crew = place_on_new_route(s, c, FORBIDDEN)
        if crew > 0:
            insert(s, c, after, vehicle, crew)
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
        joined = (start_of(s, a), first, u, v, last, end_of(s, a))
        emptied = (start_of(s, b), NONE, NONE, NONE, NONE, end_of(s, b))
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
