"""What a customer costs at each position under the rules of a working day.

A position passes three tests, each dearer than the last: the core's bound, from its detour and the schedule;
the joined summaries; and a walk, if a rule needs one. The bounds assume the triangle inequality.
"""

import math

from matheur.operators.instance import distance, distance_into, route_cost
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.rules.loads import least_overload_with
from matheur.operators.rules.roads import arc_length, has_skills, is_closed
from matheur.operators.rules.shipments import leading_end
from matheur.operators.rules.stretch import FAULT, FAULTS, RELOADS, WHOLE, Verdict
from matheur.operators.rules.summary import (
    extend,
    needs_walk,
    summarise_visits,
    verdict,
    walked_verdict,
)
from matheur.operators.state.placing import RELOAD_AFTER, RELOAD_BEFORE, Insertion, no_insertion
from matheur.operators.state.schedules import warp_with
from matheur.operators.state.solution import (
    NONE,
    Solution,
    end_of,
    excess_penalty_on,
    next_slot,
    penalty_on,
    start_of,
    strain,
    warp_penalty_on,
)
from matheur.operators.state.summaries import prefix_of, suffix_of, visit_of


@inline
def penalised_on(s: Solution, r: int, new: Verdict) -> float:
    return new.cost + s.weight[r] * (s.excess_penalty * strain(s, new.excess) + s.warp_penalty * new.warp)


@inline
def change_to(s: Solution, r: int, new: Verdict) -> float:
    """The change in penalised cost if a route gets a new verdict."""
    excess, warp = strain(s, new.excess) - s.route_excess[r], new.warp - s.route_warp[r]
    return new.cost - s.route_costs[r] + s.weight[r] * (s.excess_penalty * excess + s.warp_penalty * warp)


@inner
def cost_of_visits(s: Solution, r: int, vehicle: int, crew: int, size: int, bound: float) -> float:
    """The penalised cost, in slot r, of the route that the walks read. It is exact only below `bound`."""
    data, w = s.data, s.stretches
    summarise_visits(data, w, vehicle, crew, size)
    least = verdict(data, w.rows, WHOLE, vehicle, crew)
    s.work += 3 * size
    if penalised_on(s, r, least) >= bound:
        return math.inf
    s.work += 8 * size * data.rules.walks_times
    most = (bound - least.cost) / warp_penalty_on(s, r)
    return penalised_on(s, r, walked_verdict(data, w, WHOLE, vehicle, crew, size, most))


@inner
def list_with(s: Solution, r: int, c: int, insertion: Insertion) -> int:
    """Make the route with an insertion the one that the walks read; return its size."""
    w, delivery, size, node = s.stretches, s.data.rules.partner[c], 0, start_of(s, r)
    while node != end_of(s, r):
        reload = s.reload[s.succ[node]]
        if node == insertion.after:
            w.visits[size], w.reloads[size] = c, insertion.reloads & RELOAD_BEFORE
            size, reload = size + 1, insertion.reloads // RELOAD_AFTER if delivery == NONE else 0
        if node == (insertion.after if insertion.delivery_after == c else insertion.delivery_after):
            w.visits[size], w.reloads[size] = delivery, 0
            size, reload = size + 1, insertion.reloads // RELOAD_AFTER
        node = s.succ[node]
        w.visits[size], w.reloads[size] = node, reload
        size += 1
    return size - 1


@inner
def better_of(s: Solution, c: int, insertion: Insertion, best: Insertion) -> Insertion:
    """`best`, or an insertion whose route is summarised in the row WHOLE, with its cost."""
    _, _, after, vehicle, crew, delivery_after, reloads = insertion
    data, w, r = s.data, s.stretches, s.route_of[after]
    least = verdict(data, w.rows, WHOLE, vehicle, crew)
    cost = change_to(s, r, least)
    s.work += 8
    if cost < best.cost and needs_walk(data):
        size, most = list_with(s, r, c, insertion), least.warp + (best.cost - cost) / warp_penalty_on(s, r)
        s.work += size * (8 if data.rules.walks_times else 1)
        cost = change_to(s, r, walked_verdict(data, w, WHOLE, vehicle, crew, size, most))
    return Insertion(True, cost, after, vehicle, crew, delivery_after, reloads) if cost < best.cost else best


@inline
def length_via(s: Solution, vehicle: int, i: int, reload: int, j: int) -> float:
    data, depot = s.data, s.data.depot[vehicle]
    if reload:
        return arc_length(data, vehicle, i, depot) + arc_length(data, vehicle, depot, j)
    return arc_length(data, vehicle, i, j)


@inline
def lengths_around(s: Solution, c: int, node: int, vehicle: int) -> tuple[float, float, float]:
    """Of the arcs into and out of c if it follows a node, and of the way that they replace."""
    data, here, there, reload = s.data, s.place[node], s.place[s.succ[node]], s.reload[s.succ[node]]
    if data.rules.own_roads or reload:
        into, out = arc_length(data, vehicle, here, c), arc_length(data, vehicle, c, there)
        return into, out, length_via(s, vehicle, here, reload, there)
    return distance_into(data, c, here), distance(data, c, there), s.leg[node]


@inline
def least_penalty(s: Solution, r: int, excess: float) -> float:
    """A bound on the penalty that a route gains if its excess is then at least this."""
    return excess_penalty_on(s, r) * max(0.0, strain(s, max(0.0, excess)) - s.route_excess[r])


@inline
def least_lateness(s: Solution, c: int, node: int, crew: int, into: float, out: float) -> float:
    """A bound on the penalty for the warp that c adds after a node, given the lengths of its arcs."""
    if not s.data.timed:
        return 0.0
    r = s.route_of[node]
    return warp_penalty_on(s, r) * max(0.0, warp_with(s, c, node, crew, into, out) - s.route_warp[r])


@inline
def timely_from(s: Solution, c: int, node: int, stop: int, crew: int, budget: float) -> int:
    """The first node from `node` on after which c's lateness may cost less than `budget`, or else `stop`."""
    data = s.data
    if data.timed:
        r = s.route_of[node]
        allowed = s.route_warp[r] + max(0.0, budget) / warp_penalty_on(s, r)
        ready = data.earliest[c] + data.service[crew, c] - allowed
        while node != stop and ready > s.due[crew, s.succ[node]]:
            node = s.succ[node]
    return node


@inline
def is_too_late(s: Solution, c: int, node: int, crew: int, budget: float) -> bool:
    """Whether c's lateness costs `budget` or more after this node, and so after all later ones."""
    if not s.data.timed:
        return False
    late = s.depart[crew, node] - s.data.latest[c] - s.route_warp[s.route_of[node]]
    return late > 0.0 and warp_penalty_on(s, s.route_of[node]) * late >= budget


@inline
def relief_of(s: Solution, r: int, crew: int, restructures: bool) -> float:
    """The most that an insertion may save: by a larger crew, by moving a reload, or by mending a fault."""
    penalties = penalty_on(s, r)
    if crew != s.crew[r]:
        driving = route_cost(s.data, s.vehicle[r], crew, s.length[r])
        return penalties + s.route_costs[r] - driving
    return penalties if restructures or s.stretches.rows[prefix_of(s, end_of(s, r), crew), FAULTS] else 0.0


@inline
def fits_reloads(s: Solution, r: int, crew: int, added: int) -> bool:
    reloads = s.stretches.rows[prefix_of(s, end_of(s, r), crew), RELOADS]
    return added <= 0 or reloads + added <= s.data.rules.max_reloads[s.vehicle[r]]


@inner
def try_position(s: Solution, c: int, node: int, crew: int, way: int, best: Insertion) -> Insertion:
    """The better of `best` and c after a node, with the reloads that `way` names."""
    data, t, r, following = s.data, s.stretches.rows, s.route_of[node], s.succ[node]
    vehicle, before, after = s.vehicle[r], prefix_of(s, node, crew), suffix_of(s, following, crew)
    extend(data, t, WHOLE, vehicle, before, s.place[node], way & RELOAD_BEFORE, c, visit_of(s, c, crew))
    extend(data, t, WHOLE, vehicle, WHOLE, c, way // RELOAD_AFTER, s.place[following], after)
    return better_of(s, c, Insertion(True, 0.0, node, vehicle, crew, NONE, way), best)


@inner
def try_reloads(s: Solution, c: int, node: int, crew: int, late: float, best: Insertion) -> Insertion:
    """As `try_position`, for each way to reload before and after c. Its lateness costs at least `late`."""
    data, t, r, following = s.data, s.stretches.rows, s.route_of[node], s.succ[node]
    vehicle, here, there = s.vehicle[r], s.place[node], s.place[following]
    old = length_via(s, vehicle, here, s.reload[following], there)
    for way in range(4):
        first, second = way & RELOAD_BEFORE, way // RELOAD_AFTER
        added = first + second - s.reload[following]
        is_first, is_last = node >= data.n, following >= data.n
        if (first and is_first) or (second and is_last) or not fits_reloads(s, r, crew, added):
            continue
        if s.opens_trip and not ((first or is_first) and (second or is_last)):
            continue
        detour = length_via(s, vehicle, here, first, c) + length_via(s, vehicle, c, second, there) - old
        least = data.distance_cost[vehicle] * detour + late - relief_of(s, r, crew, added != 0)
        if way == 0:
            before, after = prefix_of(s, node, crew), suffix_of(s, following, crew)
            least += least_penalty(s, r, least_overload_with(data, t, before, after, vehicle, c))
        if least < best.cost:
            best = try_position(s, c, node, crew, way, best)
    return best


@inline
def customer_between(s: Solution, c: int, node: int, stop: int, crew: int, bound: float) -> Insertion:
    """The cheapest position after the nodes from `node` to before `stop`."""
    data, t, r = s.data, s.stretches.rows, s.route_of[node]
    vehicle, best = s.vehicle[r], no_insertion(bound)
    rate, reloads = data.distance_cost[vehicle], data.rules.max_reloads[vehicle] > 0.0
    floor, whole = -relief_of(s, r, crew, reloads), prefix_of(s, end_of(s, r), crew)
    if not reloads:
        least = least_overload_with(data, t, whole, suffix_of(s, end_of(s, r), crew), vehicle, c)
        floor += least_penalty(s, r, least)
        if floor >= bound:
            return best
    node = timely_from(s, c, node, stop, crew, bound - floor)
    while node != stop and not is_too_late(s, c, node, crew, best.cost - floor):
        into, out, old = lengths_around(s, c, node, vehicle)
        least = floor + rate * (into + out - old)
        if least < best.cost and node != s.overlooked:
            late = least_lateness(s, c, node, crew, into, out)
            if reloads and least + late < best.cost:
                best = try_reloads(s, c, node, crew, late, best)
            elif least + late < best.cost:
                here, there = s.place[node], s.place[s.succ[node]]
                if is_closed(data, vehicle, here, c) or is_closed(data, vehicle, c, there):
                    least += excess_penalty_on(s, r) * FAULT * (t[whole, FAULTS] == 0.0)
                if least + late < best.cost:
                    best = try_position(s, c, node, crew, 0, best)
        node = s.succ[node]
    return best


@inner
def position_alone(s: Solution, c: int, vehicle: int, crew_limit: int, bound: float) -> Insertion:
    """A new route of one vehicle type, with its cheapest crew."""
    data, w, c, best_crew = s.data, s.stretches, leading_end(s.data, c), 0
    last = c if data.rules.partner[c] == NONE else data.rules.partner[c]
    if not (has_skills(data, vehicle, c) and has_skills(data, vehicle, last)):
        return no_insertion(bound)
    length = arc_length(data, vehicle, data.depot[vehicle], c)
    length += arc_length(data, vehicle, c, last) if last != c else 0.0
    length += arc_length(data, vehicle, last, data.end[vehicle])
    for crew in range(1, crew_limit + 1):
        if route_cost(data, vehicle, crew, length) >= bound:
            break
        w.visits[0], w.visits[1], w.reloads[0], w.reloads[1] = c, last, 0, 0
        cost = cost_of_visits(s, next_slot(s), vehicle, crew, 1 + (last != c), bound)
        if cost < bound:
            bound, best_crew = cost, crew
    return Insertion(best_crew > 0, bound, NONE, vehicle, best_crew, NONE if last == c else c, 0)
