"""The plan that a search works on.

Routes are doubly linked lists of nodes. Nodes below n are the customers; route slot r starts at node
n + 2r and ends at node n + 2r + 1. A customer on no route is outsourced, or *missing* if it has no
carrier. Routes may be overloaded (`excess`) or late (`warp`, the time warp of Nagata, Bräysy and Dullaert
2010); a search prices both, and forbids them with the price `HARD`. Fleet limits are never broken.

Each node keeps its schedule for every crew size, forwards and backwards, so that an insertion or a
join is tested in constant time under any crew.
"""

import math

import numpy as np

from .compiler import inline, inner
from .instance import Instance, distance, duration, route_cost
from .rng import Rng
from .structs import Floats, FloatTable, Ints, Longs, Struct

HARD = 1e30  # finite, so that no violation at this price costs 0 and not NaN
FORBIDDEN = 1e18  # above any real cost, below any violation priced HARD
NONE = -1


class Solution(Struct):
    data: Instance
    rng: Rng
    halt: Ints  # another thread sets halt[0] to end long kernels

    excess_price: float
    warp_price: float
    max_routes: int
    max_deliverymen: int
    spare: Ints  # vehicles left, by type

    cost: float
    excess: float
    warp: float
    n_overloaded: int
    n_late: int
    n_missing: int
    n_deliverymen: int
    n_routes: int
    routes: Ints  # a permutation of the slots, those in use first
    rank: Ints  # its inverse
    missing: Ints  # the first n_missing entries
    missing_rank: Ints

    # By node.
    succ: Ints
    pred: Ints
    place: Ints
    route_of: Ints
    leg: Floats  # distance to the successor
    depart: FloatTable  # [crew, node]: earliest departure
    warp_before: FloatTable  # up to and including the node
    due: FloatTable  # latest arrival that adds no warp
    warp_after: FloatTable  # from the node on

    # By route slot.
    size: Ints
    vehicle: Ints
    crew: Ints  # 0 for a free slot
    length: Floats
    load: Floats  # in the worst case that the budget allows
    threshold: Floats  # the least deviation that the load counts; 0 while the budget is not used up
    route_costs: Floats
    route_excess: Floats
    route_warp: Floats
    changed_at: Longs
    clock: int  # counts changes to routes

    # What `journal` needs to undo an attempt.
    n_touched: int
    n_logged: int
    touched: Ints
    is_touched: Ints
    log: Ints
    logged_at: Longs

    # Scratch.
    n_pending: int
    pending: Ints  # customers that wait for insertion
    sequence: Ints
    keys: Floats
    largest: Floats
    mark: int
    marks: Longs  # a route or customer is marked while its entry equals `mark`

    def __init__(self, data: Instance, rng: Rng, halt: Ints) -> None:
        n, slots = data.n, data.n + 1
        nodes = n + 2 * slots
        mandatory = np.flatnonzero(np.isinf(data.carrier_cost))
        super().__init__(data=data, rng=rng, halt=halt, excess_price=HARD, warp_price=HARD)
        self.max_routes, self.max_deliverymen, self.spare = n, data.max_deliverymen, data.count.copy()
        self.cost, self.n_missing = data.carrier_cost[np.isfinite(data.carrier_cost)].sum(), len(mandatory)
        self.missing, self.missing_rank = np.resize(mandatory, n), np.zeros(n)
        self.missing_rank[mandatory] = np.arange(len(mandatory))
        self.routes, self.rank, self.place = np.arange(slots), np.arange(slots), np.arange(nodes)
        self.route_of = np.concatenate([np.full(n, NONE), np.repeat(np.arange(slots), 2)])
        sizes = {
            "succ pred leg pending sequence keys": nodes,
            "depart warp_before due warp_after": (data.max_crew + 1, nodes if data.timed else 0),
            "size vehicle crew length load threshold route_costs route_excess route_warp": slots,
            "changed_at logged_at touched is_touched marks": slots,
            "log": n + 3 * slots,
            "largest": data.budget + 1,
        }
        for names, shape in sizes.items():
            for name in names.split():
                setattr(self, name, np.zeros(shape))


@inline
def start_of(s: Solution, r: int) -> int:
    return s.data.n + 2 * r


@inline
def end_of(s: Solution, r: int) -> int:
    return s.data.n + 2 * r + 1


@inner
def is_feasible(s: Solution) -> bool:
    return s.n_overloaded + s.n_late + s.n_missing == 0


@inline
def link(s: Solution, u: int, v: int) -> None:
    s.succ[u] = v
    s.pred[v] = u
    s.leg[u] = distance(s.data, s.place[u], s.place[v])


@inline
def assign(s: Solution, c: int, r: int) -> None:
    """Book an unrouted customer to a route; the caller links it."""
    s.route_of[c] = r
    if s.data.carrier_cost[c] < math.inf:
        s.cost -= s.data.carrier_cost[c]
    else:
        s.n_missing -= 1
        last = s.missing[s.n_missing]
        s.missing[s.missing_rank[c]] = last
        s.missing_rank[last] = s.missing_rank[c]


@inline
def unassign(s: Solution, c: int) -> None:
    s.route_of[c] = NONE
    if s.data.carrier_cost[c] < math.inf:
        s.cost += s.data.carrier_cost[c]
    else:
        s.missing[s.n_missing] = c
        s.missing_rank[c] = s.n_missing
        s.n_missing += 1


@inner
def set_mode(s: Solution, r: int, vehicle: int, crew: int) -> None:
    """Change a route's mode; a crew of 0 frees the slot. A new base needs a `refresh`."""
    was_open = s.crew[r] > 0
    if was_open:
        s.spare[s.vehicle[r]] += 1
    if crew > 0:
        s.spare[vehicle] -= 1
    if was_open != (crew > 0):
        boundary = s.n_routes - 1 if was_open else s.n_routes
        other = s.routes[boundary]
        s.routes[s.rank[r]], s.rank[other] = other, s.rank[r]
        s.routes[boundary], s.rank[r] = r, boundary
        s.n_routes += -1 if was_open else 1
    s.n_deliverymen += crew - s.crew[r]
    s.vehicle[r], s.crew[r] = vehicle, crew
    start = start_of(s, r)
    s.place[start] = s.place[start + 1] = s.data.depot[vehicle]
    if not was_open:
        s.succ[start], s.pred[start + 1] = start + 1, start


@inner
def account(s: Solution, r: int) -> None:
    """Bring a route's cost and violations, and the plan's totals, up to date."""
    data, vehicle, crew = s.data, s.vehicle[r], s.crew[r]
    cost = excess = warp = 0.0
    if crew > 0:
        cost = route_cost(data, vehicle, crew, s.length[r])
        excess = max(0.0, s.load[r] - data.capacity[vehicle])
        if data.timed:
            warp = s.warp_before[crew, end_of(s, r)]
    s.cost += cost - s.route_costs[r]
    s.n_overloaded += int(excess > 0.0) - int(s.route_excess[r] > 0.0)
    s.n_late += int(warp > 0.0) - int(s.route_warp[r] > 0.0)
    # Exactly zero without a violation, or a high price would magnify the rounding errors.
    s.excess = s.excess + excess - s.route_excess[r] if s.n_overloaded > 0 else 0.0
    s.warp = s.warp + warp - s.route_warp[r] if s.n_late > 0 else 0.0
    s.route_costs[r], s.route_excess[r], s.route_warp[r] = cost, excess, warp
    s.clock += 1
    s.changed_at[r] = s.clock


@inline
def serve(data: Instance, c: int, crew: int, arrival: float) -> tuple[float, float]:
    """The departure from a customer, and the warp there."""
    begin = max(arrival, data.earliest[c])
    return min(begin, data.latest[c]) + data.service[crew, c], max(0.0, begin - data.latest[c])


@inner
def schedule_forward(s: Solution, r: int, crew: int, node: int, lazy: bool) -> None:
    """Reschedule what follows `node`. If lazy, only its successor is new, so stop where nothing changes."""
    data, n = s.data, s.data.n
    time, warp = s.depart[crew, node], s.warp_before[crew, node]
    settled = False
    while True:
        c = s.succ[node]
        time += duration(data, s.place[node], s.place[c], s.leg[node])
        if c >= n:
            s.warp_before[crew, c] = warp + max(0.0, time - data.shift_end[s.vehicle[r]])
            return
        time, late = serve(data, c, crew, time)
        warp += late
        if settled and time == s.depart[crew, c] and warp == s.warp_before[crew, c]:
            return
        s.depart[crew, c], s.warp_before[crew, c] = time, warp
        node, settled = c, lazy


@inner
def schedule_backward(s: Solution, crew: int, node: int, lazy: bool) -> None:
    data, n = s.data, s.data.n
    time, warp = s.due[crew, node], s.warp_after[crew, node]
    settled = False
    c = s.pred[node]
    while c < n:
        time -= duration(data, c, s.place[node], s.leg[c]) + data.service[crew, c]
        warp += max(0.0, data.earliest[c] - time)
        time = max(min(time, data.latest[c]), data.earliest[c])
        if settled and time == s.due[crew, c] and warp == s.warp_after[crew, c]:
            return
        s.due[crew, c], s.warp_after[crew, c] = time, warp
        node, c, settled = c, s.pred[c], lazy


@inner
def reset_deviations(s: Solution) -> None:
    for i in range(s.data.budget):
        s.largest[i] = 0.0


@inner
def count_deviation(s: Solution, deviation: float) -> float:
    """Add to the budget's largest deviations, kept in rising order; return what their sum gains."""
    gain: float = deviation - s.largest[0]
    if gain <= 0.0:
        return 0.0
    i = 1
    while i < s.data.budget and s.largest[i] < deviation:
        s.largest[i - 1] = s.largest[i]
        i += 1
    s.largest[i - 1] = deviation
    return gain


@inner
def measure(s: Solution, r: int) -> None:
    """Recompute a route's size, length and load."""
    data, n = s.data, s.data.n
    start = start_of(s, r)
    size, length, load = 0, s.leg[start], 0.0
    c = s.succ[start]
    while c < n:
        size, length, load = size + 1, length + s.leg[c], load + data.demand[c]
        c = s.succ[c]
    if data.budget > 0:
        reset_deviations(s)
        c = s.succ[start]
        while c < n:
            load += count_deviation(s, data.deviation[c])
            c = s.succ[c]
        s.threshold[r] = s.largest[0]
    s.size[r], s.length[r], s.load[r] = size, length, load


@inner
def refresh(s: Solution, r: int) -> None:
    """Recompute everything about a route from its links and its mode."""
    data, start, end = s.data, start_of(s, r), end_of(s, r)
    link(s, start, s.succ[start])
    link(s, s.pred[end], end)
    measure(s, r)
    if data.timed:
        for crew in range(1, data.max_crew + 1):
            s.depart[crew, start] = data.shift_start[s.vehicle[r]]
            s.due[crew, end] = data.shift_end[s.vehicle[r]]
            schedule_forward(s, r, crew, start, False)
            schedule_backward(s, crew, end, False)
    account(s, r)


@inner
def clear_route(s: Solution, r: int) -> None:
    """Unassign a route's customers and free its slot."""
    if s.crew[r] > 0:
        c = s.succ[start_of(s, r)]
        while c < s.data.n:
            unassign(s, c)
            c = s.succ[c]
        set_mode(s, r, 0, 0)
        s.size[r] = 0
        account(s, r)


@inner
def fill_route(s: Solution, r: int, vehicle: int, crew: int, visits: Ints, first: int, size: int) -> None:
    """Put unrouted customers, visits[first:first + size], on a free slot."""
    set_mode(s, r, vehicle, crew)
    node = start_of(s, r)
    for i in range(first, first + size):
        assign(s, visits[i], r)
        link(s, node, visits[i])
        node = visits[i]
    link(s, node, end_of(s, r))
    refresh(s, r)


@inner
def list_route(s: Solution, r: int, out: Ints, count: int) -> int:
    """Append a route's customers to out[:count]; return the new count."""
    c = s.succ[start_of(s, r)]
    while c < s.data.n:
        out[count] = c
        count += 1
        c = s.succ[c]
    return count
