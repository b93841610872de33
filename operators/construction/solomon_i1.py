"""Solomon's sequential insertion heuristic I1. Where the fleet runs out, customers are left missing."""

import math

from matheur.operators.costing.insertions import added_load, insertion_alone, insertion_on_route
from matheur.operators.costing.modes import refit
from matheur.operators.instance import distance, distance_into, duration
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.state.placing import Insertion, apply_insertion, no_insertion
from matheur.operators.state.schedules import schedule, warp_with
from matheur.operators.state.solution import FORBIDDEN, NONE, Solution, end_of, start_of
from matheur.operators.state.undo import commit


@inner
def open_with_farthest(s: Solution, crew: int) -> int:
    """Open a route for the farthest unrouted customer, on the largest vehicle that can serve it."""
    data, seed, seed_type = s.data, NONE, NONE
    for c in range(data.n):
        if s.route_of[c] < 0 and (seed == NONE or data.remoteness[c] > data.remoteness[seed]):
            for vehicle in range(data.n_types):
                larger = seed != c or data.capacity[vehicle] > data.capacity[seed_type]
                if larger and insertion_alone(s, c, vehicle, FORBIDDEN).found:
                    seed, seed_type = c, vehicle
    if seed == NONE:
        return NONE
    needed = insertion_alone(s, seed, seed_type, FORBIDDEN).crew
    crew = min(crew, data.crew_limit[seed_type], s.max_deliverymen - s.n_deliverymen)
    apply_insertion(s, seed, Insertion(True, 0.0, NONE, seed_type, max(crew, needed), NONE, 0))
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


@inner
def add_best(s: Solution, r: int, distance_weight: float) -> bool:
    """Say whether a customer fitted. Under the rules of a working day, their cost stands for the detour."""
    data = s.data
    if not data.rich:
        c, after = best_addition(s, r, distance_weight)
        return apply_insertion(s, c, Insertion(c != NONE, 0.0, after, s.vehicle[r], s.crew[r], NONE, 0))
    least, chosen, best = math.inf, NONE, no_insertion(0.0)
    for c in range(data.n):
        if s.route_of[c] < 0 and data.rules.boards[c] >= 0 and not s.halt[0]:
            worth = data.distance_cost[s.vehicle[r]] * data.remoteness[c]
            insertion = insertion_on_route(s, c, r, min(FORBIDDEN, least + worth), 0)
            if insertion.found:
                least, chosen, best = insertion.cost - worth, c, insertion
    return apply_insertion(s, chosen, best)


@kernel
def sequential_insertion(s: Solution, distance_weight: float, crew: int) -> None:
    """Solomon's I1: fill one route at a time, with this crew. Follow it with `complete`."""
    while not s.halt[0]:
        r = open_with_farthest(s, crew)
        if r == NONE:
            return
        while add_best(s, r, distance_weight):
            pass
        refit(s, r)
        commit(s)
