"""Insertion operators. Each empties the pending list; a customer with no position stays unrouted."""

import math

from matheur.operators.costing.insertions import cheapest_insertion, insertion_alone, insertion_on_new_route
from matheur.operators.destroy.removal import removal_gain
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below, shuffle, uniform
from matheur.operators.jit.sorting import sort_by_keys
from matheur.operators.names import BLINKING, REGRET
from matheur.operators.rules.shipments import leading_end
from matheur.operators.state.placing import Insertion, apply_insertion, no_insertion
from matheur.operators.state.solution import FORBIDDEN, NONE, Solution, penalised, prize_of, start_of
from matheur.operators.state.undo import remove

FEW_CUSTOMERS = 200  # up to which every position is tried


@inner
def pair_pending(s: Solution) -> None:
    """Leave each pending shipment on the list once, as its pickup."""
    if s.data.rich and s.data.rules.has_shipments:
        count, s.mark = 0, s.mark + 1
        for i in range(s.n_pending):
            c = leading_end(s.data, s.pending[i])
            s.pending[count] = c
            count, s.marks[c] = count + (s.marks[c] != s.mark), s.mark
        s.n_pending = count


@inner
def order_pending(s: Solution) -> None:
    """Sort by a rule drawn at random: priority, none, demand, remoteness, or a window's width or ends."""
    data = s.data
    shuffle(s.rng, s.pending, s.n_pending)
    if data.unserved_price > 0.0 and uniform(s.rng) < 0.3:
        for i in range(s.n_pending):
            s.keys[i] = -data.priority[s.pending[i]]
        sort_by_keys(s.pending, s.keys, s.n_pending)
        return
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
    """Open a route of a random type whatever it costs, since no vehicle pays for its first customer.

    Nor does a trip, so with reloads it may open one of those instead.
    """
    if s.data.rich and s.data.rules.has_reloads and uniform(s.rng) < 0.7:
        s.opens_trip = True
        insertion = cheapest_insertion(s, c, FORBIDDEN, 0, s.data.n <= 2 * FEW_CUSTOMERS)
        s.opens_trip = False
        return apply_insertion(s, c, insertion)
    return apply_insertion(s, c, insertion_alone(s, c, below(s.rng, s.data.n_types), FORBIDDEN))


@inner
def best_insertion(s: Solution, c: int, bound: float, everywhere: bool) -> Insertion:
    """The cheapest insertion, on a route in use or on a new one."""
    insertion = cheapest_insertion(s, c, bound, s.data.max_crew, everywhere)
    alone = insertion_on_new_route(s, c, insertion.cost)
    return alone if alone.found else insertion


@inner
def insert_blinking(s: Solution, c: int, bound: float, blink: float, everywhere: bool) -> bool:
    """At the best position below `bound`, or with chance `blink` the second best; say if there was one."""
    insertion = best_insertion(s, c, bound, everywhere)
    if insertion.after != NONE and uniform(s.rng) < blink:
        s.overlooked = insertion.after
        insertion = best_insertion(s, c, bound, everywhere)
        s.overlooked = NONE
    return apply_insertion(s, c, insertion)


@inner
def insert_in_order(s: Solution, blink: float) -> None:
    for i in range(s.n_pending):
        c = s.pending[i]
        if s.route_of[c] < 0:
            insert_blinking(s, c, min(FORBIDDEN, prize_of(s, c)), blink, s.data.n <= FEW_CUSTOMERS)
    s.n_pending = 0


@inner
def regret_of(s: Solution, c: int, best: Insertion, bound: float, extra_crew: int, everywhere: bool) -> float:
    """How much dearer the second-best route is than the best, or `bound` if that is less."""
    s.barred = s.route_of[best.after]
    second = cheapest_insertion(s, c, bound, extra_crew, everywhere)
    s.barred = NONE
    return second.cost - best.cost


@inner
def insert_best_first(s: Solution, by_regret: bool, may_grow: bool, everywhere: bool, limit: float) -> None:
    """Repeatedly insert the cheapest customer, or the one with the largest regret.

    Unless the fleet `may_grow`, no route opens and no crew grows. Gives up once the plan exceeds `limit`.
    """
    extra_crew = s.data.max_crew if may_grow else 0
    pair_pending(s)
    while s.n_pending > 0 and not s.halt[0]:
        chosen, chosen_score, chosen_insertion = NONE, math.inf, no_insertion(0.0)
        for i in range(s.n_pending):
            c = s.pending[i]
            if s.route_of[c] >= 0:  # it was pending twice
                continue
            bound = min(FORBIDDEN, prize_of(s, c), limit - penalised(s))
            alone = insertion_on_new_route(s, c, bound) if may_grow else no_insertion(bound)
            insertion = cheapest_insertion(s, c, alone.cost, extra_crew, everywhere)
            score = insertion.cost
            if not insertion.found:
                insertion, score = alone, 0.0 if by_regret else alone.cost
            elif by_regret:
                score = -regret_of(s, c, insertion, alone.cost, extra_crew, everywhere)
            if insertion.found and score < chosen_score:
                chosen, chosen_score, chosen_insertion = i, score, insertion
            elif not insertion.found and limit < math.inf and s.carrier_cost[c] == math.inf:
                chosen = NONE
                break
        if chosen == NONE:
            break
        apply_insertion(s, s.pending[chosen], chosen_insertion)
        s.n_pending -= 1
        s.pending[chosen] = s.pending[s.n_pending]
    s.n_pending = 0


@inner
def outsource_unprofitable(s: Solution, r: int) -> None:
    """Hand the carrier each customer of a route whose detour costs more, shipments aside."""
    data = s.data
    c = s.succ[start_of(s, r)] if s.crew[r] > 0 else data.n
    while c < data.n:
        following = s.succ[c]
        is_single = not data.rich or data.rules.partner[c] == NONE
        if is_single and data.distance_cost[s.vehicle[r]] * removal_gain(s, c) > s.carrier_cost[c]:
            remove(s, c)
        c = following
    s.n_pending = 0


@kernel
def repair(s: Solution, operator: int, opening: float) -> None:
    """Apply one of INSERTIONS; with probability `opening`, first open a route for a pending customer."""
    pair_pending(s)
    if s.n_pending > 0 and uniform(s.rng) < opening:
        i = below(s.rng, s.n_pending)
        if open_any_route(s, s.pending[i]):
            s.n_pending -= 1
            s.pending[i] = s.pending[s.n_pending]
    if operator == BLINKING:
        order_pending(s)
        insert_in_order(s, 0.01)
    else:
        insert_best_first(s, operator == REGRET, True, s.data.n <= FEW_CUSTOMERS, math.inf)
