"""What a shipment costs at each pair of positions, by the same three tests as a single customer."""

import math

from matheur.operators.costing.positions import (
    better_of,
    fits_reloads,
    is_too_late,
    least_lateness,
    length_via,
    lengths_around,
    relief_of,
    timely_from,
)
from matheur.operators.jit.compiler import inner
from matheur.operators.rulebook import SLACK
from matheur.operators.rules.loads import overload
from matheur.operators.rules.roads import arc_length, has_skills
from matheur.operators.rules.stretch import HEAD, LENGTH, TRIP, WHOLE
from matheur.operators.rules.summary import extend
from matheur.operators.rules.times import WARP, earliest_end, read
from matheur.operators.state.placing import RELOAD_AFTER, Insertion, no_insertion
from matheur.operators.state.solution import (
    NONE,
    Solution,
    end_of,
    excess_penalty_on,
    start_of,
    warp_penalty_on,
)
from matheur.operators.state.summaries import prefix_of, suffix_of, visit_of


@inner
def bound_deliveries(s: Solution, delivery: int, first: int, crew: int, budget: float) -> None:
    """Bound the delivery's cost after each node past `first`: at that node, and at it or any later one."""
    data, r, least = s.data, s.route_of[first], math.inf
    vehicle, node = s.vehicle[r], end_of(s, r)
    allowed = s.route_warp[r] + max(0.0, budget) / warp_penalty_on(s, r)
    ready = data.earliest[delivery] + data.service[crew, delivery] - allowed
    while s.pred[node] != first:
        is_early, node, cost = data.timed and ready > s.due[crew, node], s.pred[node], math.inf
        if not (is_early or is_too_late(s, delivery, node, crew, budget)):
            into, out, old = lengths_around(s, delivery, node, vehicle)
            cost = data.distance_cost[vehicle] * (into + out - old)
            cost += least_lateness(s, delivery, node, crew, into, out) if cost < budget else 0.0
        least = min(least, cost)
        s.cheapest_at[node], s.cheapest_from[node] = cost, least


@inner
def try_delivery(
    s: Solution, c: int, placed: Insertion, last: int, floor: float, best: Insertion
) -> Insertion:
    """The better of `best` and the pickup as `placed` with the delivery after `last`, where HEAD ends."""
    data, t, r = s.data, s.stretches.rows, s.route_of[placed.after]
    vehicle, crew = placed.vehicle, placed.crew
    delivery, following = data.rules.partner[c], s.succ[placed.after if last == c else last]
    there, old = s.place[following], t[prefix_of(s, following, crew), LENGTH] - t[HEAD, LENGTH]
    dropped = s.reload[following] + (last != c) * s.reload[s.succ[placed.after]]
    for second in range(2 if data.rules.max_reloads[vehicle] > 0.0 and following < data.n else 1):
        detour = arc_length(data, vehicle, last, delivery) + length_via(s, vehicle, delivery, second, there)
        is_cheap = floor + data.distance_cost[vehicle] * (detour - old) < best.cost
        if is_cheap and fits_reloads(s, r, crew, placed.reloads + second - dropped):
            extend(data, t, WHOLE, vehicle, HEAD, last, 0, delivery, visit_of(s, delivery, crew))
            extend(data, t, WHOLE, vehicle, WHOLE, delivery, second, there, suffix_of(s, following, crew))
            way = placed.reloads + second * RELOAD_AFTER
            best = better_of(s, c, Insertion(True, 0.0, placed.after, vehicle, crew, last, way), best)
    return best


@inner
def deliver_from(s: Solution, c: int, placed: Insertion, floor: float, best: Insertion) -> Insertion:
    """The better of `best` and the pickup as `placed`, at its cost, with its best delivery.

    The row HEAD has the route up to the pickup, and grows as the delivery moves down the trip.
    """
    data, t, r = s.data, s.stretches.rows, s.route_of[placed.after]
    vehicle, crew = placed.vehicle, placed.crew
    best, last, node = try_delivery(s, c, placed, c, floor, best), c, s.succ[placed.after]
    while node < data.n and placed.cost + s.cheapest_from[node] < best.cost:
        if last != c and s.reload[node]:
            break
        extend(data, t, HEAD, vehicle, HEAD, last, 0, node, visit_of(s, node, crew))
        s.work += 4
        late, over = 0.0, overload(data, t, HEAD, vehicle) - s.route_excess[r]
        if data.timed:
            overdue = max(0.0, earliest_end(read(t, HEAD, TRIP)) - data.latest[data.rules.partner[c]])
            late = t[HEAD, TRIP + WARP] + overdue - SLACK - s.route_warp[r]
        if floor + max(warp_penalty_on(s, r) * late, excess_penalty_on(s, r) * over) >= max(
            best.cost, floor + 1e-9
        ):
            break
        if placed.cost + s.cheapest_at[node] < best.cost:
            best = try_delivery(s, c, placed, node, floor, best)
        last, node = node, s.succ[node]
    return best


@inner
def shipment_on_route(s: Solution, c: int, r: int, crew: int, bound: float) -> Insertion:
    """The cheapest positions for a pickup and its delivery."""
    data, t, vehicle, delivery = s.data, s.stretches.rows, s.vehicle[r], s.data.rules.partner[c]
    reloads, best, prepared = data.rules.max_reloads[vehicle] > 0.0, no_insertion(bound), False
    floor, end = -relief_of(s, r, crew, reloads), end_of(s, r)
    if not has_skills(data, vehicle, delivery):
        return best
    node = timely_from(s, c, start_of(s, r), end, crew, bound - floor)
    while node != end and not is_too_late(s, c, node, crew, best.cost - floor):
        into, out, old = lengths_around(s, c, node, vehicle)
        least = floor + data.distance_cost[vehicle] * (into + out - old)
        s.work += 1
        is_cheap = least < best.cost and node != s.overlooked
        if is_cheap and least + least_lateness(s, c, node, crew, into, out) < best.cost:
            if not prepared:
                bound_deliveries(s, delivery, node, crew, best.cost - floor)
                prepared = True
            for first in range(2 if reloads and node < data.n else 1):
                before = prefix_of(s, node, crew)
                extend(data, t, HEAD, vehicle, before, s.place[node], first, c, visit_of(s, c, crew))
                placed = Insertion(True, least, node, vehicle, crew, NONE, first)
                best = deliver_from(s, c, placed, floor, best)
        node = s.succ[node]
    return best
