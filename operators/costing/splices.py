"""Local search moves as splices: one evaluator and one editor serve every neighbourhood.

A splice describes the new state of the route of its `head`: that
route up to `head`, up to two pieces of current routes, and the same route from `tail` on. A piece whose
last customer precedes its first is reversed; one that starts with NONE is absent.

Length and load cost constant time, from running sums. So do windows at the head and the tail, and at
a last piece that ends a route of the same base; other pieces, and budgeted deviations, are walked.
Under the rules of a working day all that is only a filter, and the rules judge the moves that pass it.
"""

import math
from typing import NamedTuple

import numpy as np

from matheur.operators.instance import distance, duration, route_cost
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.sorting import keep_largest
from matheur.operators.jit.structs import Floats, Ints, Longs, Struct
from matheur.operators.rules.shipments import count_torn
from matheur.operators.rules.summary import judge
from matheur.operators.state.routes import fill_route, measure, reset_deviations
from matheur.operators.state.schedules import schedule, serve
from matheur.operators.state.solution import NONE, Solution, end_of, link, start_of
from matheur.operators.state.undo import record, settle, settle_faulty, touch, vacate


class Splice(NamedTuple):
    head: int
    first1: int
    last1: int
    first2: int
    last2: int
    tail: int


class RouteIndex(Struct):
    """Running sums along the routes of one solution, up to and including each node."""

    position: Ints
    forward: Floats
    backward: Floats  # the length of the same stretch driven in reverse
    load: Floats
    indexed_at: Longs  # by route slot

    def __init__(self, s: Solution) -> None:
        super().__init__(position=np.zeros(len(s.succ)), indexed_at=np.zeros(len(s.size)))
        self.forward, self.backward, self.load = np.zeros((3, len(s.succ)))


@inner
def index_route(s: Solution, index: RouteIndex, r: int) -> None:
    for crew in range(1, s.data.max_crew + 1 if s.data.timed else 0):
        schedule(s, r, crew)
    if index.indexed_at[r] != s.changed_at[r]:
        index.indexed_at[r] = s.changed_at[r]
        u = start_of(s, r)
        while u != end_of(s, r):
            v = s.succ[u]
            index.position[v] = index.position[u] + 1
            index.forward[v] = index.forward[u] + s.leg[u]
            back = s.leg[u] if s.data.symmetric else distance(s.data, s.place[v], s.place[u])
            index.backward[v] = index.backward[u] + back
            index.load[v] = index.load[u] + (s.data.demand[v] if v < s.data.n else 0.0)
            u = v


@inner
def update_index(s: Solution, index: RouteIndex) -> None:
    for i in range(s.n_routes):
        index_route(s, index, s.routes[i])


@inline
def step(s: Solution, index: RouteIndex, c: int, last: int) -> int:
    """The customer after c in a piece, or NONE."""
    if c == last:
        return NONE
    return s.succ[c] if index.position[c] < index.position[last] else s.pred[c]


@inline
def splice_size(s: Solution, index: RouteIndex, splice: Splice) -> tuple[float, float]:
    """The new route's length and nominal load; the length is negative if it has no customers."""
    head, first1, last1, first2, last2, tail = splice
    data, end = s.data, end_of(s, s.route_of[head])
    if head >= data.n and tail >= data.n and first1 == NONE:
        return -1.0, 0.0
    length = index.forward[head] + index.forward[end] - index.forward[tail]
    load = index.load[head] + index.load[end] - index.load[s.pred[tail]]
    here = s.place[head]
    for first, last in ((first1, last1), (first2, last2)):
        if first != NONE:
            length += distance(data, here, first)
            if index.position[first] <= index.position[last]:
                length += index.forward[last] - index.forward[first]
                load += index.load[last] - index.load[first] + data.demand[first]
            else:
                length += index.backward[first] - index.backward[last]
                load += index.load[first] - index.load[last] + data.demand[last]
            here = last
    return max(0.0, length + distance(data, here, s.place[tail])), load


@inner
def list_piece(s: Solution, index: RouteIndex, c: int, last: int, count: int) -> int:
    """Append the customers from c to `last` to s.sequence[:count]; return the new count."""
    while c != NONE:
        s.sequence[count] = c
        count += 1
        c = step(s, index, c, last)
    return count


@inner
def list_pieces(s: Solution, index: RouteIndex, splice: Splice, count: int) -> int:
    count = list_piece(s, index, splice.first1, splice.last1, count)
    return list_piece(s, index, splice.first2, splice.last2, count)


@inner
def list_splice(s: Solution, index: RouteIndex, splice: Splice, count: int) -> int:
    """Append all the new route's customers."""
    head, tail, r = splice.head, splice.tail, s.route_of[splice.head]
    start, end = start_of(s, r), end_of(s, r)
    count = list_piece(s, index, NONE if head == start else s.succ[start], head, count)
    count = list_pieces(s, index, splice, count)
    return list_piece(s, index, NONE if tail == end else tail, s.pred[end], count)


@inner
def on_time(s: Solution, index: RouteIndex, splice: Splice, crew: int) -> bool:
    head, first1, last1, first2, last2, tail = splice
    data = s.data
    if s.warp_before[crew, head] + s.warp_after[crew, tail] > 0.0:
        return False
    time, here = s.depart[crew, head], s.place[head]
    if first1 != NONE and first2 == NONE and tail >= data.n and s.succ[last1] >= data.n:
        same_base = data.base[s.vehicle[s.route_of[first1]]] == data.base[s.vehicle[s.route_of[head]]]
        if same_base and index.position[first1] <= index.position[last1]:
            tail, first1 = first1, NONE
    for c, last in ((first1, last1), (first2, last2)):
        while c != NONE:
            time, late = serve(data, c, crew, time + duration(data, here, c, distance(data, here, c)))
            if late > 0.0:
                return False
            here, c = c, step(s, index, c, last)
    time += duration(data, here, s.place[tail], distance(data, here, s.place[tail]))
    return time <= s.due[crew, tail] and s.warp_after[crew, tail] == 0.0


@inline
def cheapest_vehicle(
    s: Solution, r: int, length: float, load: float, crew: int, taken: int
) -> tuple[float, int]:
    """The least cost of a route at r's base, and the type for it. One spare of type `taken` is gone."""
    data, own = s.data, s.vehicle[r]
    if length < 0.0:
        return 0.0, own
    best, best_vehicle = math.inf, NONE
    for vehicle in range(data.n_types):
        fits_base = data.rich or data.base[vehicle] == data.base[own]
        available = vehicle == own or (s.spare[vehicle] > int(vehicle == taken) and fits_base)
        if available and load <= data.capacity[vehicle] and crew <= data.crew_limit[vehicle]:
            cost = route_cost(data, vehicle, crew, length)
            if cost < best:
                best, best_vehicle = cost, vehicle
    return best, best_vehicle


@inline
def cost_bound(s: Solution, index: RouteIndex, splice: Splice) -> float:
    """The new route's cost if windows and deviations do not bind."""
    length, load = splice_size(s, index, splice)
    return cheapest_vehicle(s, s.route_of[splice.head], length, load, 1, NONE)[0]


@inner
def mode_under_rules(
    s: Solution, own: int, size: int, crews: tuple[int, int], taken: int
) -> tuple[float, int, int]:
    """For the route in `s.sequence`. Other types are tried only while those before it are overloaded."""
    data, w, best = s.data, s.stretches, (math.inf, 0, 0)
    for i in range(size):
        w.visits[i], w.reloads[i] = s.sequence[i], s.reload[s.sequence[i]] * (i > 0)
    for k in range(0 if data.rules.has_shipments and count_torn(data, w, size) else data.n_types):
        vehicle, overloaded = (own + k) % data.n_types, False
        if k > 0 and (s.spare[vehicle] <= int(vehicle == taken) or data.base[vehicle] == data.base[own]):
            continue
        for crew in range(crews[0], min(crews[1], data.crew_limit[vehicle]) + 1):
            cost, excess, warp = judge(data, w, vehicle, crew, size, 0.0)
            s.work, overloaded = s.work + 3 * size, excess > 0.0
            if excess + warp == 0.0 and cost < best[0]:
                best = cost, vehicle, crew
        if not overloaded:
            break
    return best


@inner
def splice_mode(
    s: Solution, index: RouteIndex, splice: Splice, people: int, taken: int
) -> tuple[float, int, int]:
    """The new route's cost (infinite if infeasible), vehicle type and smallest crew, of at most `people`."""
    data = s.data
    length, load = splice_size(s, index, splice)
    if length < 0.0:
        return 0.0, 0, 0
    crew, limit = 1, min(people, data.max_crew)
    while crew <= limit and data.timed and not on_time(s, index, splice, crew):
        crew += 1
    if crew > limit:
        return math.inf, 0, 0
    if data.rich:
        own = s.vehicle[s.route_of[splice.head]]
        return mode_under_rules(s, own, list_splice(s, index, splice, 0), (crew, limit), taken)
    if data.prohibitive:  # a difference of running sums may have lost the small arcs
        here = depot = s.place[start_of(s, s.route_of[splice.head])]
        length = 0.0
        for i in range(list_splice(s, index, splice, 0)):
            length, here = length + distance(data, here, s.sequence[i]), s.sequence[i]
        length += distance(data, here, depot)
    if data.budget > 0:
        reset_deviations(s)
        for i in range(list_splice(s, index, splice, 0)):
            load += keep_largest(s.largest, data.budget, data.deviation[s.sequence[i]])
    cost, vehicle = cheapest_vehicle(s, s.route_of[splice.head], length, load, crew, taken)
    return cost, vehicle, crew


@inner
def apply_if_feasible(s: Solution, index: RouteIndex, one: Splice, two: Splice, threshold: float) -> float:
    a, b = s.route_of[one.head], s.route_of[two.head] if two.head != NONE else NONE
    before, people = s.route_costs[a], s.crew[a] + s.max_deliverymen - s.n_deliverymen
    if b != NONE:
        before, people = before + s.route_costs[b], people + s.crew[b]
    cost, type_a, crew_a = splice_mode(s, index, one, people, NONE)
    type_b = crew_b = 0
    if b != NONE and cost - before < threshold:
        taken = type_a if crew_a > 0 and type_a != s.vehicle[a] else NONE
        cost_b, type_b, crew_b = splice_mode(s, index, two, people - crew_a, taken)
        cost += cost_b
    if not cost - before < threshold:
        return math.inf

    size = total = list_splice(s, index, one, 0)
    if b != NONE:
        total = list_splice(s, index, two, size)
        vacate(s, b)
    vacate(s, a)
    if size > 0:
        fill_route(s, a, type_a, crew_a, s.sequence, 0, size)
        index_route(s, index, a)
    if total > size:
        fill_route(s, b, type_b, crew_b, s.sequence, size, total - size)
        index_route(s, index, b)
    return cost - before


NO_SPLICE = Splice(NONE, NONE, NONE, NONE, NONE, NONE)


@inner
def link_pieces(s: Solution, splice: Splice, first: int, end: int) -> None:
    node, r = splice.head, s.route_of[splice.head]
    touch(s, r)
    record(s, node)
    for i in range(first, end):
        record(s, s.sequence[i])
        link(s, node, s.sequence[i])
        node = s.sequence[i]
        s.route_of[node] = r
    link(s, node, splice.tail)
    measure(s, r)


@inner
def apply_splices(s: Solution, index: RouteIndex, one: Splice, two: Splice) -> None:
    """Rewrite one route, or two, that keep their customers between them and their modes, at any cost."""
    middle = list_pieces(s, index, one, 0)
    end = list_pieces(s, index, two, middle)
    link_pieces(s, one, 0, middle)
    if two.head != NONE:
        link_pieces(s, two, middle, end)
        settle(s, s.route_of[two.head])
    settle(s, s.route_of[one.head])
    if s.data.rich:
        settle_faulty(s)


@inline
def core_cost(s: Solution, index: RouteIndex, node: int) -> float:
    """Of a node's route, without what the rules add: the filter assumes that a move saves none of that."""
    r = s.route_of[node]
    if s.data.rich:
        return route_cost(s.data, s.vehicle[r], s.crew[r], index.forward[end_of(s, r)])
    return s.route_costs[r]


@inner
def try_splices(s: Solution, index: RouteIndex, one: Splice, two: Splice, threshold: float) -> float:
    """Rewrite one route, or two, if that is feasible and changes their cost by less than `threshold`.

    Returns the change, or infinity if nothing was done.
    """
    bound = cost_bound(s, index, one) - core_cost(s, index, one.head)
    if two.head != NONE and bound < math.inf:
        bound += cost_bound(s, index, two) - core_cost(s, index, two.head)
    return apply_if_feasible(s, index, one, two, threshold) if bound < threshold else math.inf
