"""Finding the customers that share an address, and grouping them into stops that can be served as one."""

import math

from matheur.operators.instance import Instance, distance, duration
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.structs import Floats, FloatTable, Ints, Struct

_LOOKAHEAD = 2000  # customers among which a group looks for its next one


@inner
def root_of(parent: Ints, c: int) -> int:
    while parent[c] != c:
        parent[c] = parent[parent[c]]
        c = parent[c]
    return c


@kernel
def join_components(parent: Ints, n: int, tails: Ints, heads: Ints, count: int, used: Ints) -> None:
    """Kruskal's loop: mark as `used` each edge that joins two components. `parent` ends up as their roots."""
    for k in range(count):
        one, other = root_of(parent, tails[k]), root_of(parent, heads[k])
        parent[other], used[k] = one, one != other
    for c in range(n):
        parent[c] = root_of(parent, c)


class Grouping(Struct):
    """A group is a stretch of `order`."""

    capacity: float
    largest_deviation: float
    alike: bool  # whether only customers with nearly the same window may share a group
    cluster: Ints  # by customer
    opens: Floats  # by customer: its window, cut to when a vehicle can be there
    closes: Floats
    order: Ints  # the customers, cluster by cluster
    is_first: Ints  # by position in `order`
    # Under the rules of a working day, by load: each customer's most on board, and a group's room and use.
    sizes: FloatTable
    room: Floats
    filled: Floats


@inner
def has_room(data: Instance, g: Grouping, c: int) -> bool:
    fits = True
    for d in range(data.rules.n_loads):
        fits &= g.filled[d] + g.sizes[c, d] <= g.room[d]
    return fits


@inner
def fill_group(data: Instance, g: Grouping, first: int) -> int:
    """Extend a group with the nearest customer that fits, as long as one does; return where it ends.

    A group keeps at least half of its narrowest member's window, since a rigid one would fit few routes.
    """
    last, end = g.order[first], first + 1
    load, deviations, busy = data.demand[last], data.deviation[last] if data.budget > 0 else 0.0, 0.0
    opens, closes, optional = g.opens[last], g.closes[last], data.carrier_cost[last] < math.inf
    width = closes - opens
    while True:
        for d in range(data.rules.n_loads):
            g.filled[d] = g.sizes[last, d] + (g.filled[d] if end > first + 1 else 0.0)
        nearest, chosen = math.inf, -1
        for i in range(end, min(data.n, end + _LOOKAHEAD)):
            c = g.order[i]
            if g.cluster[c] != g.cluster[last] or nearest == 0.0:
                break
            worst = min(deviations + data.deviation[c], data.budget * g.largest_deviation)
            if load + data.demand[c] + worst > g.capacity or optional != (data.carrier_cost[c] < math.inf):
                continue
            length = distance(data, last, c)
            if length < nearest and has_room(data, g, c):
                delay = busy + data.service[1, last] + duration(data, last, c, length)
                kept = min(closes, g.closes[c] - delay) - max(opens, g.opens[c])
                if not data.timed or (
                    kept >= 0.5 * min(width, g.closes[c] - g.opens[c]) and matches(data, g, g.order[first], c)
                ):
                    nearest, chosen = length, i
        if chosen < 0:
            return end
        c = g.order[chosen]
        for i in range(chosen, end, -1):
            g.order[i] = g.order[i - 1]
        busy += data.service[1, last] + duration(data, last, c, nearest)
        load, deviations = load + data.demand[c], deviations + data.deviation[c]
        opens, closes = max(opens, g.opens[c]), min(closes, g.closes[c] - busy)
        g.order[end], last, end, width = c, c, end + 1, min(width, g.closes[c] - g.opens[c])


@inner
def matches(data: Instance, g: Grouping, a: int, b: int) -> bool:
    """Whether two windows are alike enough. Their ends include the service, which merging has taken off."""
    if not g.alike:
        return True
    end_a, end_b = g.closes[a] + data.service[1, a], g.closes[b] + data.service[1, b]
    margin = 0.1 * (min(end_a, end_b) - max(g.opens[a], g.opens[b]))
    return abs(g.opens[a] - g.opens[b]) <= margin and (end_a == end_b or abs(end_a - end_b) <= margin)


@kernel
def group_customers(data: Instance, g: Grouping) -> None:
    """Reorder each cluster into groups. At one address this is first fit, in the order given."""
    first = 0
    while first < data.n:
        g.is_first[first] = 1
        first = fill_group(data, g, first)
