"""Removal operators. Each moves customers from their routes to the pending list."""

import math

from .compiler import inner, kernel
from .instance import distance
from .journal import add_pending, detach, remove, settle
from .rng import below, uniform
from .routes import list_route
from .schedules import schedule
from .solution import Solution
from .sorting import select

RANDOM, WORST, RELATED, TIME_ORIENTED, STRINGS = range(5)
REMOVALS = ("random", "worst", "related", "time_oriented", "strings")


@inner
def list_routed(s: Solution) -> int:
    """Put the routed customers in `s.sequence`; return how many."""
    count = 0
    for i in range(s.n_routes):
        count = list_route(s, s.routes[i], s.sequence, count)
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
def remove_ranked(s: Solution, operator: int, quota: int, greed: float) -> None:
    """Random, worst or related removal: the three differ only in how they rank the routed customers."""
    first = s.n_pending
    for removed in range(quota):
        count = list_routed(s)
        if count == 0 or s.halt[0]:
            return
        if operator == RANDOM or (operator == RELATED and removed == 0):
            remove(s, s.sequence[below(s.rng, count)])
            continue
        anchor = s.pending[first + below(s.rng, removed)] if operator == RELATED else 0
        for i in range(count):
            c = s.sequence[i]
            s.keys[i] = distance(s.data, anchor, c) if operator == RELATED else -removal_gain(s, c)
        remove(s, ranked_choice(s, count, greed))


@inner
def remove_time_oriented(s: Solution, quota: int, greed: float) -> None:
    """A random customer, and of its 2 * quota nearest those served at about the same time."""
    count = list_routed(s)
    if count == 0:
        return
    seed = s.sequence[below(s.rng, count)]
    start = service_start(s, seed)
    remove(s, seed)
    count = list_routed(s)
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


@inner
def remove_string(s: Solution, c: int, size: int, kept: int) -> None:
    """Remove `size` of `size + kept` consecutive customers around c; those kept are consecutive too."""
    n, r, span = s.data.n, s.route_of[c], size + kept
    before, node = 0, s.pred[c]
    while before < span - 1 and node < n:
        before, node = before + 1, s.pred[node]
    after, node = 0, s.succ[c]
    while after < span - 1 and node < n:
        after, node = after + 1, s.succ[node]
    least = span - 1 - after
    for _ in range(least + below(s.rng, before - least + 1)):
        c = s.pred[c]
    gap = 1 + below(s.rng, size - 1) if kept > 0 else size
    for i in range(span):
        following = s.succ[c]
        if i < gap or i >= gap + kept:
            detach(s, c)
        c = following
    settle(s, r)


@inner
def remove_strings(
    s: Solution, seed: int, mean_removed: float, max_string: float, split_depth: float
) -> None:
    """Adjacent string removal (Christiaens and Vanden Berghe 2020).

    Outsourced customers that it passes become pending too, which is how they return to a route.
    """
    data, rng = s.data, s.rng
    routed = s.n_routed
    longest = min(max_string, max(1.0, routed / max(1, s.n_routes)))
    strings = int(uniform(rng) * max(1.0, 4.0 * mean_removed / (1.0 + longest) - 1.0) + 1.0)
    recalls = 1 + int(uniform(rng) * 2.0 * mean_removed) if data.has_carrier else 0
    if recalls > 0:
        for i in range(-1, min(data.n_neighbours, 2 * recalls)):
            c = seed if i < 0 else data.neighbours[seed, i]
            if s.route_of[c] < 0 and data.carrier_cost[c] < math.inf and recalls > 0:
                add_pending(s, c)
                recalls -= 1
    for i in range(-1, data.n_neighbours):
        c = seed if i < 0 else data.neighbours[seed, i]
        r = s.route_of[c]
        if r < 0 or s.is_touched[r]:
            continue
        size = min(s.size[r], int(uniform(rng) * min(float(s.size[r]), longest) + 1.0))
        kept = 0
        if 1 < size < s.size[r] and uniform(rng) < 0.5:
            kept = min(s.size[r] - size, 1 + int(math.log(uniform(rng)) / math.log(1.0 - split_depth)))
        remove_string(s, c, size, kept)
        strings -= 1
        if strings == 0:
            return


@kernel
def destroy(s: Solution, operator: int, quota: int, greed: float) -> None:
    """Apply one of REMOVALS for about `quota` customers; as many outsourced ones become pending too."""
    data = s.data
    if operator == STRINGS:
        remove_strings(s, below(s.rng, data.n), float(quota), 10.0, 0.1)
        return
    if data.has_carrier:
        for c in range(data.n):
            if s.route_of[c] < 0 and data.carrier_cost[c] < math.inf and below(s.rng, data.n) < 2 * quota:
                add_pending(s, c)
    if operator == TIME_ORIENTED:
        remove_time_oriented(s, quota, greed)
    else:
        remove_ranked(s, operator, quota, greed)
