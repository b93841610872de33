"""What a customer, or a shipment, costs at each position under the rules of a working day.

A position passes three tests, each dearer than the last: a bound from its detour and its neighbours'
times; the joined summaries; and a walk, if a rule needs one. The bounds assume the triangle inequality.
"""

import math

from matheur.operators.instance import route_cost
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.rulebook import SLACK
from matheur.operators.rules.loads import least_overload_with, overload
from matheur.operators.rules.roads import arc_length, arc_time, has_skills, is_closed
from matheur.operators.rules.shipments import leading_end
from matheur.operators.rules.stretch import (
    FAULT,
    FAULTS,
    HEAD,
    LEAVES,
    LENGTH,
    OTHER_VISIT,
    RELOADS,
    TRIP,
    VISIT,
    WHOLE,
    Verdict,
)
from matheur.operators.rules.summary import (
    describe_visit,
    extend,
    needs_walk,
    summarise_visits,
    verdict,
    walked_verdict,
)
from matheur.operators.rules.times import LATEST, WARP
from matheur.operators.state.placing import RELOAD_AFTER, RELOAD_BEFORE, Insertion, no_insertion
from matheur.operators.state.solution import NONE, Solution, end_of, start_of
from matheur.operators.state.summaries import prefix_of, suffix_of, summarise


@inline
def change_to(s: Solution, r: int, new: Verdict) -> float:
    """The change in penalised cost if a route, or for NONE no route, gets a new verdict."""
    if r == NONE:
        return new.cost + s.excess_penalty * new.excess + s.warp_penalty * new.warp
    violations = s.excess_penalty * (new.excess - s.route_excess[r]) + s.warp_penalty * (
        new.warp - s.route_warp[r]
    )
    return new.cost - s.route_costs[r] + violations


@inner
def cost_of_visits(s: Solution, vehicle: int, crew: int, size: int, bound: float) -> float:
    """The penalised cost of the route that the walks read. It is exact only below `bound`."""
    data, w = s.data, s.stretches
    summarise_visits(data, w, vehicle, crew, size)
    least = verdict(data, w.rows, WHOLE, vehicle, crew)
    s.work += 3 * size
    if change_to(s, NONE, least) >= bound:
        return math.inf
    s.work += 8 * size * data.rules.walks_times
    return change_to(
        s, NONE, walked_verdict(data, w, WHOLE, vehicle, crew, size, (bound - least.cost) / s.warp_penalty)
    )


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
def cost_of_whole(s: Solution, r: int, c: int, insertion: Insertion, bound: float) -> float:
    """The cost of an insertion whose route is summarised in the row WHOLE. It is exact only below `bound`."""
    data, w, vehicle, crew = s.data, s.stretches, insertion.vehicle, insertion.crew
    least = verdict(data, w.rows, WHOLE, vehicle, crew)
    cost = change_to(s, r, least)
    s.work += 8
    if cost >= bound or not needs_walk(data):
        return cost
    size, most = list_with(s, r, c, insertion), least.warp + (bound - cost) / s.warp_penalty
    s.work += size * (8 if data.rules.walks_times else 1)
    return change_to(s, r, walked_verdict(data, w, WHOLE, vehicle, crew, size, most))


@inline
def length_via(s: Solution, vehicle: int, i: int, reload: int, j: int) -> float:
    data, depot = s.data, s.data.depot[vehicle]
    if reload:
        return arc_length(data, vehicle, i, depot) + arc_length(data, vehicle, depot, j)
    return arc_length(data, vehicle, i, j)


@inline
def length_after(s: Solution, node: int, crew: int) -> float:
    t = s.stretches.rows
    return t[prefix_of(s, s.succ[node], crew), LENGTH] - t[prefix_of(s, node, crew), LENGTH]


@inline
def least_lateness(s: Solution, c: int, node: int, crew: int, into: float, out: float) -> float:
    """A bound on the penalty for the warp that c adds after a node, given the lengths of its arcs."""
    data, t, r = s.data, s.stretches.rows, s.route_of[node]
    if not data.timed:
        return 0.0
    before, after, vehicle = prefix_of(s, node, crew), suffix_of(s, s.succ[node], crew), s.vehicle[r]
    begin = max(t[before, LEAVES] + arc_time(data, vehicle, s.place[node], c, into), data.earliest[c])
    leaves = min(begin, data.rules.deadline[c]) + data.service[crew, c]
    warp = max(0.0, begin - data.rules.deadline[c]) + t[before, TRIP + WARP] + t[after, TRIP + WARP]
    warp += max(
        0.0, leaves + arc_time(data, vehicle, c, s.place[s.succ[node]], out) - t[after, TRIP + LATEST]
    )
    return s.warp_penalty * max(0.0, warp - SLACK - s.route_warp[r])


@inline
def relief_of(s: Solution, r: int, crew: int, restructures: bool) -> float:
    """The most that an insertion may save: by a larger crew, by moving a reload, or by mending a fault."""
    penalties = s.excess_penalty * s.route_excess[r] + s.warp_penalty * s.route_warp[r]
    if crew != s.crew[r]:
        driving = route_cost(s.data, s.vehicle[r], crew, s.length[r])
        return penalties + s.route_costs[r] - driving
    return penalties if restructures or s.stretches.rows[prefix_of(s, end_of(s, r), crew), FAULTS] else 0.0


@inline
def fits_reloads(s: Solution, r: int, crew: int, added: int) -> bool:
    reloads = s.stretches.rows[prefix_of(s, end_of(s, r), crew), RELOADS]
    return added <= 0 or reloads + added <= s.data.rules.max_reloads[s.vehicle[r]]


@inner
def customer_between(s: Solution, c: int, node: int, stop: int, crew: int, bound: float) -> Insertion:
    """The cheapest position after the nodes from `node` to before `stop`, with or without reloads."""
    data, t, r = s.data, s.stretches.rows, s.route_of[node]
    vehicle, best = s.vehicle[r], no_insertion(bound)
    rate, reloads = data.distance_cost[vehicle], data.rules.max_reloads[vehicle] > 0.0
    floor, relief = -relief_of(s, r, crew, False), relief_of(s, r, crew, reloads)
    if not reloads:
        least = least_overload_with(
            data, t, prefix_of(s, node, crew), suffix_of(s, s.succ[node], crew), vehicle, c
        )
        floor = max(floor, floor + s.excess_penalty * (least - s.route_excess[r]))
        if floor >= bound:
            return best
    describe_visit(data, t, VISIT, c, crew)
    while node != stop:
        following, here, there = s.succ[node], s.place[node], s.place[s.succ[node]]
        before, after = prefix_of(s, node, crew), suffix_of(s, following, crew)
        into, out, old = (
            arc_length(data, vehicle, here, c),
            arc_length(data, vehicle, c, there),
            length_after(s, node, crew),
        )
        late, direct = math.inf, rate * (into + out - old) + (-relief if reloads else floor)
        if direct < best.cost and node != s.overlooked:
            late = least_lateness(s, c, node, crew, into, out)
        for way in range((4 if reloads else 1) if direct + late < best.cost else 0):
            first, second = way & RELOAD_BEFORE, way // RELOAD_AFTER
            least, added = direct + late, first + second - s.reload[following]
            if reloads:
                if (
                    (first and node >= data.n)
                    or (second and following >= data.n)
                    or not fits_reloads(s, r, crew, added)
                ):
                    continue
                if s.opens_trip and not ((first or node >= data.n) and (second or following >= data.n)):
                    continue
                least = rate * (
                    length_via(s, vehicle, here, first, c) + length_via(s, vehicle, c, second, there) - old
                )
                least += late + (floor if added == 0 else -relief)
                if way == 0:
                    over = least_overload_with(data, t, before, after, vehicle, c) - s.route_excess[r]
                    least += s.excess_penalty * max(0.0, over)
            elif is_closed(data, vehicle, here, c) or is_closed(data, vehicle, c, there):
                least += s.excess_penalty * FAULT * (t[prefix_of(s, end_of(s, r), crew), FAULTS] == 0.0)
            if least < best.cost:
                extend(data, t, WHOLE, vehicle, before, here, first, c, VISIT)
                extend(data, t, WHOLE, vehicle, WHOLE, c, second, there, after)
                cost = cost_of_whole(s, r, c, Insertion(True, 0.0, node, vehicle, crew, NONE, way), best.cost)
                if cost < best.cost:
                    best = Insertion(True, cost, node, vehicle, crew, NONE, way)
        node = following
    return best


@inner
def bound_deliveries(s: Solution, delivery: int, r: int, crew: int) -> None:
    """Put in `s.cheapest_from` for each node a bound on the cost of the delivery after it or a later one."""
    data, vehicle, node, least = s.data, s.vehicle[r], end_of(s, r), math.inf
    s.cheapest_from[node] = least
    while s.pred[node] < data.n:
        there, node = s.place[node], s.pred[node]
        into, out = arc_length(data, vehicle, node, delivery), arc_length(data, vehicle, delivery, there)
        cost = data.distance_cost[vehicle] * (into + out - length_after(s, node, crew))
        if cost < least:
            least = min(least, cost + least_lateness(s, delivery, node, crew, into, out))
        s.cheapest_from[node] = least


@inner
def deliver_from(s: Solution, c: int, placed: Insertion, best: Insertion) -> Insertion:
    """The better of `best` and the pickup as `placed`, which costs at least `placed.cost` beyond its detour.

    The row HEAD has the route up to the pickup, and grows as the delivery moves down the trip.
    """
    data, t, r, vehicle, crew = (
        s.data,
        s.stretches.rows,
        s.route_of[placed.after],
        placed.vehicle,
        placed.crew,
    )
    delivery, rate = data.rules.partner[c], data.distance_cost[vehicle]
    last, following = c, s.succ[placed.after]
    while True:
        there, after = s.place[following], suffix_of(s, following, crew)
        old = t[prefix_of(s, following, crew), LENGTH] - t[HEAD, LENGTH]
        for second in range(2 if data.rules.max_reloads[vehicle] > 0.0 and following < data.n else 1):
            added = (
                placed.reloads + second - s.reload[following] - (last != c) * s.reload[s.succ[placed.after]]
            )
            detour = (
                arc_length(data, vehicle, last, delivery)
                + length_via(s, vehicle, delivery, second, there)
                - old
            )
            if placed.cost + rate * detour < best.cost and fits_reloads(s, r, crew, added):
                extend(data, t, WHOLE, vehicle, HEAD, last, 0, delivery, OTHER_VISIT)
                extend(data, t, WHOLE, vehicle, WHOLE, delivery, second, there, after)
                way = placed.reloads + second * RELOAD_AFTER
                cost = cost_of_whole(
                    s, r, c, Insertion(True, 0.0, placed.after, vehicle, crew, last, way), best.cost
                )
                if cost < best.cost:
                    best = Insertion(True, cost, placed.after, vehicle, crew, last, way)
        if following >= data.n or (s.reload[following] and last != c):
            return best
        detour = arc_length(data, vehicle, last, following) - old
        if placed.cost + rate * detour + s.cheapest_from[following] >= best.cost:
            return best
        describe_visit(data, t, VISIT, following, crew)
        extend(data, t, HEAD, vehicle, HEAD, last, 0, following, VISIT)
        s.work += 4
        late = t[HEAD, TRIP + WARP] - SLACK - s.route_warp[r] if data.timed else 0.0
        over = overload(data, t, HEAD, vehicle) - s.route_excess[r]
        if (
            max(s.warp_penalty * late, s.excess_penalty * over, 0.0)
            + rate * detour
            - relief_of(s, r, crew, True)
            >= best.cost
        ):
            return best
        last, following = following, s.succ[following]


@inner
def shipment_on_route(s: Solution, c: int, r: int, crew: int, bound: float) -> Insertion:
    """The cheapest positions for a pickup and its delivery."""
    data, t, vehicle, node = s.data, s.stretches.rows, s.vehicle[r], start_of(s, r)
    reloads, best, prepared = data.rules.max_reloads[vehicle] > 0.0, no_insertion(bound), False
    relief = relief_of(s, r, crew, reloads)
    s.work += s.size[r]
    while node != end_of(s, r):
        here, there = s.place[node], s.place[s.succ[node]]
        into, out = arc_length(data, vehicle, here, c), arc_length(data, vehicle, c, there)
        least = data.distance_cost[vehicle] * (into + out - length_after(s, node, crew)) - relief
        late = least_lateness(s, c, node, crew, into, out) if least < best.cost else math.inf
        if least + late < best.cost and node != s.overlooked:
            if not prepared:
                bound_deliveries(s, data.rules.partner[c], r, crew)
                describe_visit(data, t, OTHER_VISIT, data.rules.partner[c], crew)
                prepared = True
            for first in range(2 if reloads and node < data.n else 1):
                describe_visit(data, t, VISIT, c, crew)
                extend(data, t, HEAD, vehicle, prefix_of(s, node, crew), here, first, c, VISIT)
                best = deliver_from(s, c, Insertion(True, -relief, node, vehicle, crew, NONE, first), best)
        node = s.succ[node]
    return best


@inner
def position_between(s: Solution, c: int, node: int, stop: int, crew: int, bound: float) -> Insertion:
    """The cheapest position on a stretch of a route. For a shipment it looks at the whole route."""
    data, r = s.data, s.route_of[node]
    vehicle, c = s.vehicle[r], leading_end(s.data, c)
    delivery = data.rules.partner[c]
    if crew > data.crew_limit[vehicle] or not has_skills(data, vehicle, c):
        return no_insertion(bound)
    summarise(s, r, crew)
    if delivery == NONE:
        return customer_between(s, c, node, stop, crew, bound)
    return (
        shipment_on_route(s, c, r, crew, bound)
        if has_skills(data, vehicle, delivery)
        else no_insertion(bound)
    )


@inner
def position_alone(s: Solution, c: int, vehicle: int, crew_limit: int, bound: float) -> Insertion:
    """A new route of one vehicle type, with its cheapest crew."""
    data, w, c, best_crew = s.data, s.stretches, leading_end(s.data, c), 0
    last = c if data.rules.partner[c] == NONE else data.rules.partner[c]
    length = arc_length(data, vehicle, data.depot[vehicle], c) + arc_length(
        data, vehicle, last, data.end[vehicle]
    )
    length += arc_length(data, vehicle, c, last) if last != c else 0.0
    for crew in range(
        1, crew_limit + 1 if has_skills(data, vehicle, c) and has_skills(data, vehicle, last) else 0
    ):
        if route_cost(data, vehicle, crew, length) >= bound:
            break
        w.visits[0], w.visits[1], w.reloads[0], w.reloads[1] = c, last, 0, 0
        cost = cost_of_visits(s, vehicle, crew, 1 + (last != c), bound)
        if cost < bound:
            bound, best_crew = cost, crew
    return Insertion(best_crew > 0, bound, NONE, vehicle, best_crew, NONE if last == c else c, 0)
