"""Where an unrouted customer can go, and at what penalised cost."""

import math

from .compiler import inline, inner
from .instance import distance, distance_into, duration, route_cost
from .rng import uniform
from .solution import NONE, Solution, end_of, serve, start_of

# The added cost, the node to insert after (NONE opens a route), and the route's vehicle type and crew
# afterwards. A crew of 0 means that nothing was found below the bound, which is then the cost.
Place = tuple[float, int, int, int]

NEAR = 24  # neighbours whose routes are tried, once there are too many routes to try all
FEW_ROUTES = 20


@inline
def added_load(s: Solution, c: int, r: int) -> float:
    load: float = s.data.demand[c]
    if s.data.budget > 0:
        load += max(0.0, s.data.deviation[c] - s.threshold[r])
    return load


@inner
def vehicle_for(s: Solution, r: int, load: float) -> tuple[float, int]:
    """The best type at the route's base for a new load, and what changing to it costs."""
    data, own = s.data, s.vehicle[r]
    best, best_vehicle = s.excess_price * (max(0.0, load - data.capacity[own]) - s.route_excess[r]), own
    for vehicle in range(data.n_types):
        if (
            s.spare[vehicle] > 0
            and data.base[vehicle] == data.base[own]
            and data.crew_limit[vehicle] >= s.crew[r]
        ):
            cost = route_cost(data, vehicle, s.crew[r], s.length[r]) - s.route_costs[r]
            cost += s.excess_price * (max(0.0, load - data.capacity[vehicle]) - s.route_excess[r])
            if cost < best and data.capacity[vehicle] > data.capacity[own]:
                best, best_vehicle = cost, vehicle
    return best, best_vehicle


@inline
def warp_with(s: Solution, c: int, after: int, crew: int, into: float, out: float) -> float:
    """The route's warp with c inserted after a node, given the lengths of the two new arcs."""
    data, following = s.data, s.succ[after]
    time, late = serve(data, c, crew, s.depart[crew, after] + duration(data, s.place[after], c, into))
    late += max(0.0, time + duration(data, c, s.place[following], out) - s.due[crew, following])
    return s.warp_before[crew, after] + late + s.warp_after[crew, following]


@inline
def place_on_route(s: Solution, c: int, r: int, bound: float, extra_crew: int, blink: float) -> Place:
    """The cheapest place on one route, whose crew may grow by `extra_crew`.

    Each better place is overlooked with probability `blink`. Pruning assumes that an insertion shortens
    nothing, so on a non-metric matrix the place found is rightly priced but may not be the cheapest.
    """
    data, vehicle = s.data, s.vehicle[r]
    load, base = s.load[r] + added_load(s, c, r), 0.0
    if load > data.capacity[vehicle]:
        if data.n_types > 1:
            base, vehicle = vehicle_for(s, r, load)
        else:
            base = s.excess_price * (load - data.capacity[vehicle] - s.route_excess[r])
        if base >= bound:
            return bound, NONE, 0, 0
    rate, end, own = data.distance_cost[vehicle], end_of(s, r), s.crew[r]
    best_after, best_crew = NONE, 0
    if not data.timed:
        node = end - 1
        while node != end:
            following = s.succ[node]
            detour = (
                distance_into(data, c, s.place[node]) + distance(data, c, s.place[following]) - s.leg[node]
            )
            cost = base + rate * detour
            if cost < bound and uniform(s.rng) >= blink:
                bound, best_after, best_crew = cost, node, own
            node = following
        return bound, best_after, vehicle, best_crew

    price, latest = s.warp_price, data.latest[c]
    limit = min(data.crew_limit[vehicle], own + min(extra_crew, s.max_deliverymen - s.n_deliverymen))
    for crew in range(own, limit + 1):
        warp = s.warp_before[crew, end]
        floor = base + (crew - own) * data.deliveryman_cost + price * (warp - s.route_warp[r])
        ready = data.earliest[c] + data.service[crew, c]
        node = start_of(s, r)
        while node != end and floor + price * max(0.0, s.depart[crew, node] - latest) < bound:
            following = s.succ[node]
            if floor + price * (ready - s.due[crew, following]) < bound:
                into, out = distance_into(data, c, s.place[node]), distance(data, c, s.place[following])
                cost = floor + rate * (into + out - s.leg[node])
                if cost < bound:
                    cost += price * (warp_with(s, c, node, crew, into, out) - warp)
                    if cost < bound and uniform(s.rng) >= blink:
                        bound, best_after, best_crew = cost, node, crew
            node = following
    return bound, best_after, vehicle, best_crew


@inner
def place_alone(s: Solution, c: int, vehicle: int, bound: float) -> Place:
    """A new route of one vehicle type, with its cheapest crew."""
    data, best_crew = s.data, 0
    if s.spare[vehicle] > 0 and s.n_routes < s.max_routes:
        depot = data.depot[vehicle]
        into, out = distance_into(data, c, depot), distance(data, c, depot)
        load = data.demand[c] + (data.deviation[c] if data.budget > 0 else 0.0)
        overload = s.excess_price * max(0.0, load - data.capacity[vehicle])
        for crew in range(1, min(data.crew_limit[vehicle], s.max_deliverymen - s.n_deliverymen) + 1):
            cost = route_cost(data, vehicle, crew, into + out) + overload
            if cost >= bound:
                break
            if data.timed:
                time, warp = serve(data, c, crew, data.shift_start[vehicle] + duration(data, depot, c, into))
                warp += max(0.0, time + duration(data, c, depot, out) - data.shift_end[vehicle])
                cost += s.warp_price * warp
            if cost < bound:
                bound, best_crew = cost, crew
    return bound, NONE, vehicle, best_crew


@inner
def place_on_new_route(s: Solution, c: int, bound: float) -> Place:
    best = (bound, NONE, 0, 0)
    for vehicle in range(s.data.n_types):
        place = place_alone(s, c, vehicle, best[0])
        if place[3] > 0:
            best = place
    return best


@inline
def list_near_routes(s: Solution, c: int) -> int:
    """Put in `s.sequence` the routes of c's neighbours and those just changed; return how many."""
    data, count = s.data, 0
    s.mark += 1
    mark = s.mark
    for i in range(min(NEAR, data.n_neighbours)):
        # Branch-free, since whether a route is new to the list is unpredictable.
        r = s.route_of[data.neighbours[c, i]]
        slot = max(r, 0)
        s.sequence[count] = r
        fresh = int(r >= 0) & int(s.marks[slot] != mark)
        s.marks[slot] += fresh * (mark - s.marks[slot])
        count += fresh
    for i in range(max(0, s.n_touched - FEW_ROUTES), s.n_touched):
        r = s.touched[i]
        if s.marks[r] != mark and s.crew[r] > 0:
            s.sequence[count] = r
            count += 1
    return count


@inner
def cheapest_place(
    s: Solution, c: int, bound: float, extra_crew: int, blink: float, everywhere: bool
) -> Place:
    """The cheapest place on a route in use. Far routes count if `everywhere`, or if no near one will do."""
    best = (bound, NONE, 0, 0)
    everywhere = everywhere or s.n_routes <= FEW_ROUTES
    while True:
        routes, count = (s.routes, s.n_routes) if everywhere else (s.sequence, list_near_routes(s, c))
        for i in range(count):
            place = place_on_route(s, c, routes[i], best[0], extra_crew, blink)
            if place[3] > 0:
                best = place
        if everywhere or best[3] > 0 or s.data.carrier_cost[c] < math.inf:
            return best
        everywhere = True
