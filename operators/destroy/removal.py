"""The removals of Ropke and Pisinger (2006), which move customers from their routes to the pending list.

Each looks at the seed and its `scope` nearest neighbours, or with `EVERYONE` at the whole plan.
"""

import math

from matheur.operators.instance import distance
from matheur.operators.jit.compiler import inner
from matheur.operators.jit.rng import below, uniform
from matheur.operators.jit.sorting import select
from matheur.operators.names import RANDOM, SHIPMENT, WORST
from matheur.operators.rules.shipments import leading_end
from matheur.operators.state.routes import list_route
from matheur.operators.state.schedules import schedule
from matheur.operators.state.solution import Solution
from matheur.operators.state.undo import remove

EVERYONE = -1


@inner
def list_routed(s: Solution) -> int:
    """Put the routed customers in `s.sequence`; return how many."""
    count = 0
    for i in range(s.n_routes):
        count = list_route(s, s.routes[i], s.sequence, count)
    return count


@inner
def list_candidates(s: Solution, seed: int, scope: int) -> int:
    """Put the routed customers within the scope in `s.sequence`; return how many."""
    count = list_routed(s) if scope == EVERYONE else 0
    for i in range(-1, min(scope, s.data.n_neighbours)):
        c = seed if i < 0 else s.data.neighbours[seed, i]
        s.sequence[count] = c
        count += s.route_of[c] >= 0
    s.work += count
    return count


@inner
def ranked_choice(s: Solution, count: int, greed: float) -> int:
    """One of s.sequence[:count], the likelier the lower its key."""
    return select(s.sequence, s.keys, count, int(math.pow(uniform(s.rng), greed) * count))


@inner
def removal_gain(s: Solution, c: int) -> float:
    """The distance saved by skipping a customer."""
    before = s.pred[c]
    return s.leg[before] + s.leg[c] - distance(s.data, s.place[before], s.place[s.succ[c]])


@inner
def service_start(s: Solution, c: int) -> float:
    if not s.data.timed:
        return 0.0
    crew = s.crew[s.route_of[c]]
    schedule(s, s.route_of[c], crew)
    return s.depart[crew, c] - s.data.service[crew, c]


@inner
def distance_of_ends(s: Solution, a: int, b: int) -> float:
    """Between the pickups of two customers' shipments, plus between their deliveries."""
    data = s.data
    a, b = leading_end(data, a), leading_end(data, b)
    a_end, b_end = data.rules.partner[a], data.rules.partner[b]
    return distance(data, a, b) + distance(data, a if a_end < 0 else a_end, b if b_end < 0 else b_end)


@inner
def remove_ranked(s: Solution, operator: int, seed: int, scope: int, quota: int, greed: float) -> None:
    """Random, worst, related or shipment removal, which differ only in how they rank the routed customers."""
    first = s.n_pending
    for removed in range(quota):
        count = list_candidates(s, seed, scope)
        if count == 0 or s.halt[0]:
            return
        if operator == RANDOM or (operator != WORST and removed == 0):
            remove(s, s.sequence[below(s.rng, count)])
            continue
        anchor = s.pending[first + below(s.rng, removed)] if operator != WORST else 0
        for i in range(count):
            c = s.sequence[i]
            if s.data.rich and operator == SHIPMENT:
                s.keys[i] = distance_of_ends(s, anchor, c)
            else:
                s.keys[i] = distance(s.data, anchor, c) if operator != WORST else -removal_gain(s, c)
        remove(s, ranked_choice(s, count, greed))


@inner
def remove_time_oriented(s: Solution, seed: int, scope: int, quota: int, greed: float) -> None:
    """A random customer, and of its 2 * quota nearest those served at about the same time."""
    count = list_candidates(s, seed, scope)
    if count == 0:
        return
    seed = s.sequence[below(s.rng, count)]
    start = service_start(s, seed)
    remove(s, seed)
    count = list_candidates(s, seed, scope)
    for i in range(count):
        s.keys[i] = distance(s.data, seed, s.sequence[i])
    if count > 2 * quota:
        select(s.sequence, s.keys, count, 2 * quota)
        count = 2 * quota
    for i in range(count):
        s.keys[i] = abs(service_start(s, s.sequence[i]) - start)
    for _ in range(min(quota - 1, count)):
        rank = int(math.pow(uniform(s.rng), greed) * count)
        remove(s, select(s.sequence, s.keys, count, rank))
        count -= 1
        s.sequence[rank], s.keys[rank] = s.sequence[count], s.keys[count]
