"""Choosing a route's vehicle type and crew."""

import math

from matheur.operators.costing.positions import cost_of_visits
from matheur.operators.instance import distance, duration, route_cost
from matheur.operators.jit.compiler import inner
from matheur.operators.rules.loads import overload
from matheur.operators.rules.roads import has_skills
from matheur.operators.state.routes import account, refresh
from matheur.operators.state.schedules import schedule, serve, travel_from
from matheur.operators.state.solution import (
    Solution,
    end_of,
    excess_penalty_on,
    penalty_on,
    set_mode,
    start_of,
    strain,
    warp_penalty_on,
)
from matheur.operators.state.summaries import list_visits, prefix_of
from matheur.operators.state.undo import record, touch


@inner
def penalised_cost(s: Solution, r: int) -> float:
    return s.route_costs[r] + penalty_on(s, r)


@inner
def warp_as(s: Solution, r: int, vehicle: int, crew: int, most: float) -> float:
    """The route's warp in another mode, or infinity once that exceeds `most`."""
    data, depot, c = s.data, s.data.depot[vehicle], s.succ[start_of(s, r)]
    time, warp = data.shift_start[vehicle] + duration(data, depot, c, distance(data, depot, c)), 0.0
    while warp <= most:
        time, late = serve(data, c, crew, time)
        warp += late
        if s.succ[c] >= data.n:
            time += duration(data, c, depot, distance(data, c, depot))
            return warp + max(0.0, time - data.shift_end[vehicle])
        time, c = time + travel_from(s, c), s.succ[c]
    return math.inf


@inner
def cost_under_rules(s: Solution, r: int, vehicle: int, crew: int, bound: float) -> float:
    """The route's penalised cost in another mode. It is exact only below `bound`."""
    data, w, own = s.data, s.stretches, s.vehicle[r]
    if data.base[vehicle] == data.base[own] and crew == s.crew[r]:
        rates = route_cost(data, vehicle, crew, s.length[r]) - route_cost(data, own, crew, s.length[r])
        return penalised_cost(s, r) + rates
    if not data.rules.has_reloads:
        schedule(s, r, s.crew[r])
        excess = overload(data, w.rows, prefix_of(s, end_of(s, r), s.crew[r]), vehicle)
        if excess_penalty_on(s, r) * excess >= bound:
            return math.inf
    size = list_visits(s, r)
    for i in range(size):
        if not has_skills(data, vehicle, w.visits[i]):
            return math.inf
    return cost_of_visits(s, r, vehicle, crew, size, bound)


@inner
def cost_as(s: Solution, r: int, vehicle: int, crew_limit: int, bound: float) -> tuple[float, int]:
    """The route's least penalised cost on a vehicle type, with its crew; infinite unless below `bound`."""
    data, start, end = s.data, start_of(s, r), end_of(s, r)
    length = s.length[r]
    same_base = data.base[vehicle] == data.base[s.vehicle[r]]
    if data.rich and not same_base and (data.rules.own_roads or data.rules.has_reloads):
        length = 0.0  # as a bound
    elif not same_base:
        first, last = s.succ[start], s.pred[end]
        ends = distance(data, data.depot[vehicle], first) + distance(data, last, data.end[vehicle])
        length += ends - s.leg[start] - s.leg[last]
    excess = 0.0 if data.rich else max(0.0, s.load[r] - data.capacity[vehicle])
    overloaded = excess_penalty_on(s, r) * strain(s, excess)
    best_crew = 0
    for crew in range(1, min(crew_limit, data.crew_limit[vehicle]) + 1):
        cost = route_cost(data, vehicle, crew, length) + overloaded
        if cost >= bound:
            break
        if data.rich:
            cost = cost_under_rules(s, r, vehicle, crew, bound)
        elif data.timed:
            same, most = same_base and crew == s.crew[r], (bound - cost) / warp_penalty_on(s, r)
            cost += warp_penalty_on(s, r) * (s.route_warp[r] if same else warp_as(s, r, vehicle, crew, most))
        if cost < bound:
            bound, best_crew = cost, crew
    return (bound if best_crew > 0 else math.inf), best_crew


@inner
def change_mode(s: Solution, r: int, vehicle: int, crew: int) -> None:
    if vehicle != s.vehicle[r] or crew != s.crew[r]:
        touch(s, r)
        same_base = s.data.base[vehicle] == s.data.base[s.vehicle[r]]
        set_mode(s, r, vehicle, crew)
        if same_base:
            account(s, r)
        else:
            record(s, s.pred[end_of(s, r)])
            refresh(s, r)


@inner
def refit(s: Solution, r: int) -> float:
    """Give a route the cheapest mode that the fleet has left; return the change in penalised cost."""
    data = s.data
    if s.crew[r] == 0 or data.n_types * data.max_crew == 1:
        return 0.0
    crew_limit = s.crew[r] + s.max_deliverymen - s.n_deliverymen
    before = penalised_cost(s, r)
    # Its own mode is within this first bound, which cuts short the test of a crew that is too small.
    best, best_vehicle, best_crew = before * (1.0 + 1e-9) + 1e-9, s.vehicle[r], s.crew[r]
    for i in range(data.n_types):
        vehicle = (s.vehicle[r] + i) % data.n_types  # its own type first, which wins ties
        if i == 0 or s.spare[vehicle] > 0:
            cost, crew = cost_as(s, r, vehicle, crew_limit, best * (1.0 - 1e-11))
            if crew > 0:
                best, best_vehicle, best_crew = cost, vehicle, crew
    change_mode(s, r, best_vehicle, best_crew)
    return penalised_cost(s, r) - before


@inner
def swap_vehicles(s: Solution, a: int, b: int, threshold: float) -> float:
    """Exchange two routes' vehicles if the penalised cost changes by less than `threshold`.

    Returns the change, or infinity if nothing was done.
    """
    type_a, type_b = s.vehicle[a], s.vehicle[b]
    if type_a == type_b or s.crew[a] == 0 or s.crew[b] == 0:
        return math.inf
    before = penalised_cost(s, a) + penalised_cost(s, b)
    people = s.crew[a] + s.crew[b] + s.max_deliverymen - s.n_deliverymen
    cost_a, crew_a = cost_as(s, a, type_b, people - 1, before + threshold)
    if crew_a == 0:
        return math.inf
    cost_b, crew_b = cost_as(s, b, type_a, people - crew_a, before + threshold - cost_a)
    if crew_b == 0:
        return math.inf
    change_mode(s, a, type_b, crew_a)
    change_mode(s, b, type_a, crew_b)
    return cost_a + cost_b - before


@inner
def refit_touched(s: Solution) -> None:
    """Refit the routes that an attempt changed, and let them trade scarce vehicles."""
    data = s.data
    if data.n_types * data.max_crew == 1:
        return
    count = s.n_touched
    for i in range(count):
        refit(s, s.touched[i])
    if data.n_types > 1:
        for i in range(count):
            for j in range(i):
                a, b = s.touched[i], s.touched[j]
                if s.spare[s.vehicle[a]] == 0 or s.spare[s.vehicle[b]] == 0:
                    swap_vehicles(s, a, b, -1e-9)
