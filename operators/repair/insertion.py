"""Insertion operators. Each empties the pending list; a customer with no place stays unrouted."""

import math

from matheur.operators.costing.insertions import (
    Place,
    cheapest_place,
    place_alone,
    place_on_new_route,
    place_on_route,
)
from matheur.operators.destroy.removal import removal_gain
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below, shuffle, uniform
from matheur.operators.jit.sorting import sort_by_keys
from matheur.operators.state.solution import FORBIDDEN, NONE, Solution, start_of
from matheur.operators.state.undo import insert, remove

GREEDY, REGRET, BLINKING = range(3)
INSERTIONS = ("greedy", "regret", "blinking")
FEW_CUSTOMERS = 200  # up to which every place is tried


@inner
def order_pending(s: Solution) -> None:
    """Sort by a rule drawn at random: none, demand, remoteness, and with windows their width or ends."""
    data = s.data
    shuffle(s.rng, s.pending, s.n_pending)
    rule = below(s.rng, 17 if data.timed else 11)
    if rule < 4:
        return
    for i in range(s.n_pending):
        c = s.pending[i]
        if rule < 8:
            s.keys[i] = -data.demand[c]
        elif rule < 11:
            s.keys[i] = -data.remoteness[c] if rule < 10 else data.remoteness[c]
        elif rule < 15:
            s.keys[i] = data.latest[c] - data.earliest[c]
        else:
            s.keys[i] = data.earliest[c] if rule == 15 else -data.latest[c]
    sort_by_keys(s.pending, s.keys, s.n_pending)


@inner
def open_any_route(s: Solution, c: int) -> bool:
    """Open a route of a random type whatever it costs, since no vehicle pays for its first customer."""
    _, after, vehicle, crew = place_alone(s, c, below(s.rng, s.data.n_types), FORBIDDEN)
    if crew > 0:
        insert(s, c, after, vehicle, crew)
    return crew > 0


@inner
def best_place(s: Solution, c: int, bound: float, everywhere: bool) -> Place:
    """On a route in use or on a new one."""
    place = cheapest_place(s, c, bound, s.data.max_crew, everywhere)
    alone = place_on_new_route(s, c, place[0])
    return alone if alone[3] > 0 else place


@inner
def insert_blinking(s: Solution, c: int, bound: float, blink: float, everywhere: bool) -> bool:
    """At the best place below `bound`, or with probability `blink` the second best; say if there was one."""
    _, after, vehicle, crew = best_place(s, c, bound, everywhere)
    if after != NONE and uniform(s.rng) < blink:
        s.overlooked = after
        _, after, vehicle, crew = best_place(s, c, bound, everywhere)
        s.overlooked = NONE
    if crew > 0:
        insert(s, c, after, vehicle, crew)
    return crew > 0


@inner
def insert_in_order(s: Solution, blink: float) -> None:
    for i in range(s.n_pending):
        c = s.pending[i]
        if s.route_of[c] < 0:
            insert_blinking(s, c, min(FORBIDDEN, s.data.carrier_cost[c]), blink, s.data.n <= FEW_CUSTOMERS)
    s.n_pending = 0


@inner
def regret_of(s: Solution, c: int, bound: float, extra_crew: int) -> tuple[float, Place]:
    """How much dearer the second-best route is than the best, and the best place."""
    best, second = (bound, NONE, 0, 0), bound
    for i in range(s.n_routes):
        place = place_on_route(s, c, s.routes[i], second, extra_crew)
        if place[3] > 0:
            second = max(place[0], best[0])
            if place[0] < best[0]:
                best = place
    return second - best[0], best


@inner
def insert_best_first(s: Solution, by_regret: bool, extra_crew: int, may_open: bool) -> None:
    """Repeatedly insert the cheapest customer, or the one with the largest regret."""
    while s.n_pending > 0 and not s.halt[0]:
        chosen, chosen_score, chosen_place = NONE, math.inf, (0.0, NONE, 0, 0)
        for i in range(s.n_pending):
            c = s.pending[i]
            if s.route_of[c] >= 0:  # it was pending twice
                continue
            bound = min(FORBIDDEN, s.data.carrier_cost[c])
            alone = place_on_new_route(s, c, bound) if may_open else (bound, NONE, 0, 0)
            if by_regret:
                regret, place = regret_of(s, c, alone[0], extra_crew)
                score = -regret
            else:
                place = cheapest_place(s, c, alone[0], extra_crew, s.data.n <= FEW_CUSTOMERS)
                score = place[0]
            if place[3] == 0:
                place, score = alone, 0.0 if by_regret else alone[0]
            if place[3] > 0 and score < chosen_score:
                chosen, chosen_score, chosen_place = i, score, place
        if chosen == NONE:
            break
        insert(s, s.pending[chosen], chosen_place[1], chosen_place[2], chosen_place[3])
        s.n_pending -= 1
        s.pending[chosen] = s.pending[s.n_pending]
    s.n_pending = 0


@inner
def outsource_unprofitable(s: Solution, r: int) -> None:
    """Hand the carrier each customer of a route whose detour costs more."""
    data = s.data
    c = s.succ[start_of(s, r)] if s.crew[r] > 0 else data.n
    while c < data.n:
        following = s.succ[c]
        if data.distance_cost[s.vehicle[r]] * removal_gain(s, c) > data.carrier_cost[c]:
            remove(s, c)
        c = following
    s.n_pending = 0


@kernel
def repair(s: Solution, operator: int, opening: float) -> None:
    """Apply one of INSERTIONS; with probability `opening`, first open a route for a pending customer."""
    if s.n_pending > 0 and uniform(s.rng) < opening:
        i = below(s.rng, s.n_pending)
        if open_any_route(s, s.pending[i]):
            s.n_pending -= 1
            s.pending[i] = s.pending[s.n_pending]
    if operator == BLINKING:
        order_pending(s)
        insert_in_order(s, 0.01)
    else:
        insert_best_first(s, operator == REGRET, s.data.max_crew, True)
