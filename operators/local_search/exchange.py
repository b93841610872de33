"""String exchange: the moves of local search, drawn at random and accepted below a threshold.

A move gives customer u a new arc to a neighbour v, in place of one arc at each. Within a route it is 2-opt or
Or-opt. Between two, a string that starts at u changes places with one beside v: relocation, swap,
CROSS-exchange (Taillard et al. 1997) and 2-opt*. Most are refused after a look at their first arc, so a try
costs a small part of a ruin and recreate, and on long routes it achieves more for that.

The choice goes by lengths, taken as symmetric, and loads. The caller judges the plan that results.
"""

from typing import NamedTuple

from matheur.operators.costing.splices import (
    NO_SPLICE,
    RouteIndex,
    Splice,
    apply_splices,
    index_route,
    on_time,
)
from matheur.operators.instance import distance
from matheur.operators.jit.compiler import inline, inner, kernel
from matheur.operators.jit.rng import below
from matheur.operators.local_search.neighbourhoods import NO_MOVE, Splices, two_opt
from matheur.operators.state.solution import (
    NONE,
    Solution,
    excess_penalty_on,
    is_within_limits,
    start_of,
    strain,
)
from matheur.operators.state.undo import commit, rollback

_TRIES = 40  # customers, one after another along a route
_NEAREST = 24
_SHORT = 3  # customers in a string that moves whatever the loads


class Cut(NamedTuple):
    """The arc between a node and the one `beyond` it, which is its successor if `forward`."""

    node: int
    beyond: int
    forward: bool
    length: float


@inline
def cut_at(s: Solution, node: int, forward: bool) -> Cut:
    beyond = s.succ[node] if forward else s.pred[node]
    return Cut(node, beyond, forward, s.leg[node if forward else beyond])


@inline
def span(s: Solution, u: int, v: int) -> float:
    return distance(s.data, s.place[u], s.place[v])


@inline
def overload_penalty(s: Solution, r: int, added: float) -> float:
    excess = max(0.0, s.load[r] + added - s.data.capacity[s.vehicle[r]])
    return excess_penalty_on(s, r) * strain(s, excess * s.data.rules.core_weight if s.data.rich else excess)


@inline
def splice_between(one: int, near: int, far: int, other: int, forward: bool) -> Splice:
    """A string between two nodes, with its `near` end at `one`, which comes first if `forward`."""
    if forward:
        return Splice(one, near, far, NONE, NONE, other)
    return Splice(other, far, near, NONE, NONE, one)


@inner
def or_opt(s: Solution, index: RouteIndex, u: Cut, end: Cut, v: Cut) -> Splices:
    """Move the string from u to `end` into the arc at v, on its own route."""
    before, after = (end.beyond, u.beyond) if u.forward else (u.beyond, end.beyond)
    head, first, last, _, _, tail = splice_between(v.node, u.node, end.node, v.beyond, v.forward)
    if index.position[head] > index.position[u.node]:
        return Splice(before, after, head, first, last, tail), NO_SPLICE
    return Splice(head, first, last, tail, before, after), NO_SPLICE


@inner
def move_within(s: Solution, index: RouteIndex, u: Cut, v: Cut, rate: float, slack: float) -> Splices:
    """`slack` is what the move may cost besides its first arc and the two that it cuts."""
    if u.forward == v.forward and rate * span(s, u.beyond, v.beyond) < slack:
        index_route(s, index, s.route_of[u.node])
        return two_opt(s, index, u.node if u.forward else u.beyond, v.node if v.forward else v.beyond)
    last = u.node
    for _ in range(_SHORT):
        if last >= s.data.n or last in (v.node, v.beyond):
            break
        end = cut_at(s, last, not u.forward)
        if rate * (span(s, last, v.beyond) + span(s, u.beyond, end.beyond) - end.length) < slack:
            index_route(s, index, s.route_of[u.node])
            return or_opt(s, index, u, end, v)
        last = end.beyond
    return NO_MOVE


@inner
def exchange_of(s: Solution, u: Cut, last: int, v: Cut, near: int, far: int) -> Splices:
    """The string from u to `last` goes beside v. The one there, if any, comes with `near` where u was."""
    other_last = far if near == v.beyond else near
    resumes = v.beyond if near == NONE else cut_at(s, other_last, v.forward).beyond
    rest = cut_at(s, last, not u.forward).beyond
    into_u = splice_between(u.beyond, near, far, rest, not u.forward)
    return into_u, splice_between(v.node, u.node, last, resumes, v.forward)


@inner
def short_exchange(s: Solution, u: Cut, v: Cut, rate: float, slack: float) -> Splices:
    data, a, b = s.data, s.route_of[u.node], s.route_of[v.node]
    best, best_near, best_far, last, given = NONE, NONE, NONE, u.node, 0.0
    for _ in range(_SHORT):
        if last >= data.n:
            break
        end, given = cut_at(s, last, not u.forward), given + data.demand[last]
        cost = overload_penalty(s, a, -given) + overload_penalty(s, b, given) - rate * end.length
        if cost < slack:
            cost += rate * (span(s, last, v.beyond) + span(s, u.beyond, end.beyond))
            if cost < slack:
                slack, best, best_near, best_far = cost, last, NONE, NONE
        other, net = v.beyond, given
        for _ in range(_SHORT):
            if other >= data.n:
                break
            stop, net = cut_at(s, other, v.forward), net - data.demand[other]
            cost = overload_penalty(s, a, -net) + overload_penalty(s, b, net)
            cost -= rate * (end.length + stop.length)
            if cost < slack:
                straight = span(s, u.beyond, v.beyond) + span(s, other, end.beyond)
                turned = span(s, u.beyond, other) + span(s, v.beyond, end.beyond)
                cost += rate * (span(s, last, stop.beyond) + min(straight, turned))
                if cost < slack:
                    slack, best = cost, last
                    best_near, best_far = (other, v.beyond) if turned < straight else (v.beyond, other)
            other = stop.beyond
        last = end.beyond
    return NO_MOVE if best == NONE else exchange_of(s, u, best, v, best_near, best_far)


@inner
def long_exchange(s: Solution, u: Cut, v: Cut, rate: float, slack: float) -> Splices:
    """The routes cross at u and v. They cross back where their loads have evened out, or at their ends."""
    data, a, b = s.data, s.route_of[u.node], s.route_of[v.node]
    room = max(0.0, data.capacity[s.vehicle[b]] - s.load[b])
    best, best_other, last, other, net = NONE, NONE, NONE, NONE, 0.0
    end, stop = Cut(NONE, u.node, False, 0.0), Cut(NONE, v.beyond, False, 0.0)
    while end.beyond < data.n or stop.beyond < data.n:
        s.work += 1
        if last == NONE or stop.beyond >= data.n or (end.beyond < data.n and net <= room):
            last = end.beyond
            end, net = cut_at(s, last, not u.forward), net + data.demand[last]
        else:
            other = stop.beyond
            stop, net = cut_at(s, other, v.forward), net - data.demand[other]
        cost = overload_penalty(s, a, -net) + overload_penalty(s, b, net) - rate * (end.length + stop.length)
        if cost < slack and other != NONE:
            cost += rate * (span(s, last, stop.beyond) + span(s, other, end.beyond))
            if cost < slack:
                slack, best, best_other = cost, last, other
    return NO_MOVE if best == NONE else exchange_of(s, u, best, v, v.beyond, best_other)


@inner
def move_between(s: Solution, index: RouteIndex, u: Cut, v: Cut, rate: float, slack: float) -> Splices:
    one, two = short_exchange(s, u, v, rate, slack)
    crossed = slack - rate * span(s, u.beyond, v.beyond)
    if one.head == NONE and crossed > 0.0:
        one, two = long_exchange(s, u, v, rate, crossed)
    if one.head != NONE:
        index_route(s, index, s.route_of[u.node])
        index_route(s, index, s.route_of[v.node])
    return one, two


@inline
def keeps_windows(s: Solution, index: RouteIndex, splice: Splice) -> bool:
    if splice.head == NONE or not s.data.timed:
        return True
    return on_time(s, index, splice, s.crew[s.route_of[splice.head]])


@inner
def exchange_strings(s: Solution, index: RouteIndex, c: int, threshold: float) -> None:
    """Make the first move, at a routed customer or at those after it, that costs less than `threshold`."""
    data, a = s.data, s.route_of[c]
    rate = data.distance_cost[s.vehicle[a]]
    if data.rich:
        if data.rules.has_shipments or data.rules.has_reloads:  # few strings could leave their trips
            return
        rate += data.rules.duration_cost[s.vehicle[a]] * data.rules.mean_pace
    for _ in range(_TRIES):
        s.work += 8
        c = s.succ[c] if s.succ[c] < data.n else s.succ[start_of(s, a)]
        sides, rank = below(s.rng, 4), below(s.rng, 1 + below(s.rng, min(_NEAREST, data.n_neighbours)))
        u, neighbour = cut_at(s, c, sides < 2), data.partners[c, rank]
        b, slack = s.route_of[neighbour], threshold + rate * (u.length - distance(data, c, neighbour))
        if b >= 0 and b != a:
            slack += overload_penalty(s, a, 0.0) + overload_penalty(s, b, 0.0)
        if slack <= 0.0 or b < 0 or neighbour == u.beyond:
            continue
        v = cut_at(s, neighbour, sides % 2 == 0)
        if v.beyond == c:
            continue
        if a == b:
            one, two = move_within(s, index, u, v, rate, slack + rate * v.length)
        else:
            one, two = move_between(s, index, u, v, rate, slack + rate * v.length)
        if one.head != NONE and keeps_windows(s, index, one) and keeps_windows(s, index, two):
            apply_splices(s, index, one, two)
            return


@kernel
def exchange_once_each(s: Solution, index: RouteIndex) -> None:
    """Try a move from each routed customer, and keep those that make the plan cheaper and break no limit."""
    for c in range(s.data.n if s.data.n > 1 else 0):
        if s.route_of[c] >= 0:
            cost, routed = s.cost, s.n_routed
            exchange_strings(s, index, c, 0.0)
            if s.cost < cost and s.n_routed == routed and is_within_limits(s):
                commit(s)
            rollback(s)
