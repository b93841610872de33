"""Where an unrouted customer can go, and at what penalised cost."""

import math

from matheur.operators.costing.pairs import shipment_on_route
from matheur.operators.costing.positions import customer_between, position_alone
from matheur.operators.instance import distance, distance_into, duration, route_cost
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.rules.roads import has_skills
from matheur.operators.rules.shipments import leading_end
from matheur.operators.state.placing import Insertion, no_insertion
from matheur.operators.state.schedules import schedule, serve, warp_with
from matheur.operators.state.solution import (
    FORBIDDEN,
    NONE,
    Solution,
    end_of,
    excess_penalty_on,
    next_slot,
    start_of,
    strain,
    warp_penalty_on,
)

NEAR = 20  # the neighbours beside which a customer is tried
SHORT = 20  # customers, up to which a route is scanned whole
CHANGED_ROUTES, CHANGED_ARCS, NEIGHBOURS, ALL_ROUTES = range(4)


@inline
def added_load(s: Solution, c: int, r: int) -> float:
    load: float = s.data.demand[c]
    if s.data.budget > 0:
        load += max(0.0, s.data.deviation[c] - s.threshold[r])
    return load


@inline
def added_penalty(s: Solution, r: int, vehicle: int, load: float) -> float:
    excess = strain(s, max(0.0, load - s.data.capacity[vehicle]))
    return excess_penalty_on(s, r) * (excess - s.route_excess[r])


@inner
def vehicle_for(s: Solution, r: int, load: float) -> tuple[float, int]:
    """The best type at the route's base for a new load, and what changing to it costs."""
    data, own = s.data, s.vehicle[r]
    best, best_vehicle = added_penalty(s, r, own, load), own
    for vehicle in range(data.n_types):
        if (
            s.spare[vehicle] > 0
            and data.base[vehicle] == data.base[own]
            and data.crew_limit[vehicle] >= s.crew[r]
        ):
            cost = route_cost(data, vehicle, s.crew[r], s.length[r]) - s.route_costs[r]
            cost += added_penalty(s, r, vehicle, load)
            if cost < best and data.capacity[vehicle] > data.capacity[own]:
                best, best_vehicle = cost, vehicle
    return best, best_vehicle


@inner
def position_between(s: Solution, c: int, node: int, stop: int, crew: int, bound: float) -> Insertion:
    """As `insertion_between`, under the rules of a working day. A shipment looks at the whole route."""
    data, r, c = s.data, s.route_of[node], leading_end(s.data, c)
    if crew > data.crew_limit[s.vehicle[r]] or not has_skills(data, s.vehicle[r], c):
        return no_insertion(bound)
    schedule(s, r, crew)
    if data.rules.partner[c] == NONE:
        return customer_between(s, c, node, stop, crew, bound)
    return shipment_on_route(s, c, r, crew, bound)


@inline
def insertion_between(s: Solution, c: int, node: int, stop: int, crew: int, bound: float) -> Insertion:
    """The cheapest position on a stretch of a route, under a crew that may be larger than the route's.

    Pruning assumes that an insertion shortens nothing, so on a non-metric matrix the position found is
    rightly priced but may not be the cheapest.
    """
    data, r = s.data, s.route_of[node]
    if data.rich:
        return position_between(s, c, node, stop, crew, bound)
    vehicle, load, floor = s.vehicle[r], s.load[r] + added_load(s, c, r), 0.0
    if load > data.capacity[vehicle]:
        if data.n_types > 1:
            floor, vehicle = vehicle_for(s, r, load)
        else:
            floor = added_penalty(s, r, vehicle, load)
        if floor >= bound:
            return no_insertion(bound)
    rate, best, overlooked = data.distance_cost[vehicle], NONE, s.overlooked
    if not data.timed:
        into = distance_into(data, c, s.place[node])
        while node != stop:
            following = s.succ[node]
            out = distance(data, c, s.place[following])
            cost = floor + rate * (into + out - s.leg[node]) if node != overlooked else math.inf
            best, bound = node if cost < bound else best, min(bound, cost)
            node, into = following, out if data.symmetric else distance_into(data, c, s.place[following])
    elif crew <= data.crew_limit[vehicle]:
        schedule(s, r, crew)
        penalty, warp = warp_penalty_on(s, r), s.warp_before[crew, end_of(s, r)]
        floor += (crew - s.crew[r]) * data.deliveryman_cost + penalty * (warp - s.route_warp[r])
        ready, latest = data.earliest[c] + data.service[crew, c], data.latest[c]
        while node != stop and floor + penalty * max(0.0, s.depart[crew, node] - latest) < bound:
            following = s.succ[node]
            if floor + penalty * (ready - s.due[crew, following]) < bound:
                into, out = distance_into(data, c, s.place[node]), distance(data, c, s.place[following])
                cost = floor + rate * (into + out - s.leg[node])
                if cost < bound:
                    cost += penalty * (warp_with(s, c, node, crew, into, out) - warp)
                    if cost < bound and node != overlooked:
                        bound, best = cost, node
            node = following
    return Insertion(best != NONE, bound, best, vehicle, crew, NONE, 0)


@inline
def spare_crew(s: Solution, wanted: int) -> int:
    return min(wanted, s.data.max_crew - 1, s.max_deliverymen - s.n_deliverymen)


@inner
def insertion_on_route(s: Solution, c: int, r: int, bound: float, extra_crew: int) -> Insertion:
    """The cheapest position on one route, whose crew may grow by `extra_crew`."""
    best = no_insertion(bound)
    for crew in range(s.crew[r], s.crew[r] + max(0, spare_crew(s, extra_crew)) + 1):
        s.work += 2 + s.size[r]
        insertion = insertion_between(s, c, start_of(s, r), end_of(s, r), crew, best.cost)
        if insertion.found:
            best = insertion
    return best


@inner
def insertion_alone(s: Solution, c: int, vehicle: int, bound: float) -> Insertion:
    """A new route of one vehicle type, with its cheapest crew."""
    data, best_crew = s.data, 0
    if s.spare[vehicle] > 0 and s.n_routes < s.max_routes:
        crew_limit = min(data.crew_limit[vehicle], s.max_deliverymen - s.n_deliverymen)
        if data.rich:
            return position_alone(s, c, vehicle, crew_limit, bound)
        depot = data.depot[vehicle]
        into, out = distance_into(data, c, depot), distance(data, c, depot)
        load = data.demand[c] + (data.deviation[c] if data.budget > 0 else 0.0)
        overload = added_penalty(s, next_slot(s), vehicle, load)
        for crew in range(1, crew_limit + 1):
            cost = route_cost(data, vehicle, crew, into + out) + overload
            if cost >= bound:
                break
            if data.timed:
                time, warp = serve(data, c, crew, data.shift_start[vehicle] + duration(data, depot, c, into))
                warp += max(0.0, time + duration(data, c, depot, out) - data.shift_end[vehicle])
                cost += warp_penalty_on(s, next_slot(s)) * warp
            if cost < bound:
                bound, best_crew = cost, crew
    return Insertion(best_crew > 0, bound, NONE, vehicle, best_crew, NONE, 0)


@inner
def insertion_on_new_route(s: Solution, c: int, bound: float) -> Insertion:
    best = no_insertion(bound)
    for vehicle in range(s.data.n_types):
        insertion = insertion_alone(s, c, vehicle, best.cost)
        if insertion.found:
            best = insertion
    return best


@inline
def list_anchors(s: Solution, c: int, scope: int, bound: float) -> int:
    """Put in `s.sequence` the nodes beside which to look; return how many."""
    data, count = s.data, 0
    if scope == CHANGED_ROUTES:
        for i in range(max(0, s.n_touched - NEAR), s.n_touched):
            s.sequence[count] = start_of(s, s.touched[i])
            count += s.crew[s.touched[i]] > 0
    elif scope == CHANGED_ARCS:
        for i in range(max(0, s.n_relinked - 2 * NEAR), s.n_relinked):
            r = s.route_of[s.relinked[i]]
            s.sequence[count] = s.relinked[i]
            count += int(r >= 0) & int(s.marks[max(r, 0)] != s.mark) & int(s.relinked[i] < data.n)
    elif scope == NEIGHBOURS:
        # Branch-free, since which routes have room is unpredictable.
        penalty = s.excess_penalty * data.rules.core_weight if data.rich else s.excess_penalty
        demand, affordable = data.demand[c], bound / penalty
        for i in range(min(NEAR, data.n_neighbours)):
            routed = s.route_of[data.partners[c, i]]
            s.sequence[count], r = data.partners[c, i], max(routed, 0)
            excess = s.weight[r] * min(demand, s.load[r] + demand - data.max_capacity)
            count += int(routed >= 0) & int(s.marks[r] != s.mark) & int(excess <= affordable)
    else:
        for count in range(s.n_routes):
            s.sequence[count] = start_of(s, s.routes[count])
        count = s.n_routes
    return count


@inner
def cheapest_insertion(s: Solution, c: int, bound: float, extra_crew: int, everywhere: bool) -> Insertion:
    """The cheapest position on a route in use.

    Unless `everywhere`, it looks at what the attempt has changed and beside the customer's neighbours, and
    further only for a customer with neither a bound nor a position. A short route is always scanned whole,
    and so is any route for a shipment.
    """
    best, short = no_insertion(bound), SHORT
    if s.data.rich and s.data.rules.partner[c] != NONE:
        short = s.data.n
    for added in range(max(0, spare_crew(s, extra_crew)) + 1):
        if added > 0 and added * s.data.deliveryman_cost >= best.cost:
            break
        s.mark += 1
        s.work += NEAR // 2
        if s.barred != NONE:
            s.marks[s.barred] = s.mark
        scope, seen_long = ALL_ROUTES if everywhere else CHANGED_ROUTES, False
        while scope < ALL_ROUTES or (scope == ALL_ROUTES and (everywhere or best.cost >= FORBIDDEN)):
            for i in range(list_anchors(s, c, scope, best.cost)):
                node = s.sequence[i]
                r = s.route_of[node]
                if s.marks[r] == s.mark:
                    continue
                if scope == ALL_ROUTES or s.size[r] <= short:
                    s.marks[r], node, stop = s.mark, start_of(s, r), end_of(s, r)
                else:
                    node, stop, seen_long = s.pred[node] if scope == NEIGHBOURS else node, s.succ[node], True
                s.work += 2 + (s.size[r] // 2 if s.marks[r] == s.mark else 2)
                insertion = insertion_between(s, c, node, stop, s.crew[r] + added, best.cost)
                if insertion.found:
                    best = insertion
            scope += 2 if scope == CHANGED_ROUTES and not seen_long else 1
    return best
