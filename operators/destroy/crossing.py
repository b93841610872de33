"""Ruins that first reconnect routes, which strings alone can do only when routes are short."""

import math

from matheur.operators.destroy.sisr import remove_string
from matheur.operators.jit.compiler import inner
from matheur.operators.jit.rng import below, uniform
from matheur.operators.rules.roads import is_closed
from matheur.operators.state.routes import fill_route, list_route
from matheur.operators.state.solution import Solution, next_slot
from matheur.operators.state.undo import settle_faulty, touch, vacate

_NEAREST = 10


@inner
def reverse(s: Solution, first: int, last: int) -> None:
    while first < last:
        s.sequence[first], s.sequence[last] = s.sequence[last], s.sequence[first]
        first, last = first + 1, last - 1


@inner
def list_through(s: Solution, c: int, first: int, backwards: bool) -> tuple[int, float]:
    """List c's route in s.sequence from `first` on; return where c is, and the demand before it."""
    end = list_route(s, s.route_of[c], s.sequence, first)
    if backwards:
        reverse(s, first, end - 1)
    load = 0.0
    while s.sequence[first] != c:
        first, load = first + 1, load + s.data.demand[s.sequence[first]]
    return first, load


@inner
def copy_piece(s: Solution, first: int, end: int, to: int) -> int:
    for i in range(first, end):
        s.sequence[to + i - first] = s.sequence[i]
    return to + end - first


@inner
def remove_string_at(s: Solution, c: int, max_string: float) -> None:
    if s.data.rich:
        settle_faulty(s)
    if s.route_of[c] >= 0:
        remove_string(s, c, min(s.size[s.route_of[c]], 1 + below(s.rng, int(max_string))), 0)


@inner
def split(s: Solution, u: int, max_string: float) -> bool:
    """Give the customers after u a route of their own, if the fleet has one like u's left."""
    r = s.route_of[u]
    vehicle, crew, size = s.vehicle[r], s.crew[r], s.size[r]
    if s.spare[vehicle] == 0 or s.n_routes >= s.max_routes or s.n_deliverymen + crew > s.max_deliverymen:
        return False
    head = list_through(s, u, 0, False)[0] + 1
    if head == size:
        return False
    following = s.succ[u]
    vacate(s, r)
    fill_route(s, r, vehicle, crew, s.sequence, 0, head)
    r = next_slot(s)
    touch(s, r)
    fill_route(s, r, vehicle, crew, s.sequence, head, size - head)
    remove_string_at(s, u, max_string)
    remove_string_at(s, following, max_string)
    return True


@inner
def cross(s: Solution, u: int, max_string: float) -> bool:
    """Link a routed customer to a neighbour by 2-opt or 2-opt*, and remove a string at each new arc.

    Does nothing, and says so, if the strings are unlikely to undo the overload or the lateness.
    """
    data, rng = s.data, s.rng
    v = data.partners[u, below(rng, min(_NEAREST, data.n_neighbours))]
    if s.route_of[v] < 0 or v in (s.succ[u], s.pred[u]):
        return False
    reversible = data.latest[u] == math.inf and data.latest[v] == math.inf
    if data.rich and (data.rules.backhauls or data.rules.has_shipments):
        reversible = False
    if not reversible and uniform(rng) < 0.5:
        u, v = v, u
    a, b = s.route_of[u], s.route_of[v]
    type_a, crew_a, size_a, type_b, crew_b = s.vehicle[a], s.crew[a], s.size[a], s.vehicle[b], s.crew[b]
    if data.earliest[u] > data.latest[v] or (data.rich and is_closed(data, type_a, u, v)):
        return False
    i, head_a = list_through(s, u, 0, reversible and uniform(rng) < 0.5)
    if a == b:
        j = 0
        while s.sequence[j] != v:
            j += 1
        i, j = min(i, j), max(i, j)
        if data.earliest[s.sequence[j]] > data.latest[s.sequence[i + 1]]:
            return False
        other = s.sequence[i + 1]
        reverse(s, i + 1, j)
        vacate(s, a)
        fill_route(s, a, type_a, crew_a, s.sequence, 0, size_a)
    else:
        total = size_a + s.size[b]
        j, head_b = list_through(s, v, size_a, reversible and uniform(rng) < 0.5)
        moved = s.load[b] - head_b - (s.load[a] - head_a - data.demand[u])
        overload = max(s.load[a] + moved - data.capacity[type_a], s.load[b] - moved - data.capacity[type_b])
        if overload > 0.5 * max_string * (s.load[a] + s.load[b]) / total:
            return False
        middle = copy_piece(s, j, total, copy_piece(s, 0, i + 1, total))
        end = copy_piece(s, i + 1, size_a, copy_piece(s, size_a, j, middle))
        other = s.sequence[middle + min(j - size_a, end - middle - 1)]
        vacate(s, a)
        vacate(s, b)
        fill_route(s, a, type_a, crew_a, s.sequence, total, middle - total)
        if end > middle:
            fill_route(s, b, type_b, crew_b, s.sequence, middle, end - middle)
    remove_string_at(s, u, max_string)
    remove_string_at(s, other, max_string)
    return True
