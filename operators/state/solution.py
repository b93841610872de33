"""The plan that a search works on.

Routes are doubly linked lists of nodes. Nodes below n are the customers; route slot r starts at node
n + 2r and ends at node n + 2r + 1. A customer on no route is outsourced, or *missing* if it has no
carrier. Routes may be overloaded (`excess`) or late (`warp`, the time warp of Nagata, Bräysy and Dullaert
2010); a search penalises both, by a weight of each route's own, and forbids them with the penalty `HARD`.
Fleet limits are never broken.
A reload is no node, but a mark on the customer that follows it.
"""

import math

import numpy as np

from matheur.operators.instance import Instance, distance
from matheur.operators.jit.compiler import inline, inner, rare
from matheur.operators.jit.rng import Rng
from matheur.operators.jit.structs import Floats, FloatTable, Ints, Longs, LongTable, Struct
from matheur.operators.rules.stretch import Stretches

HARD = 1e30  # finite, so that no violation at this penalty costs 0 and not NaN
FORBIDDEN = 1e18  # above any real cost, below any violation at the penalty HARD
NONE = -1


class Solution(Struct):
    data: Instance
    rng: Rng
    halt: Ints  # another thread sets halt[0] to end long kernels

    excess_penalty: float
    warp_penalty: float
    curvature: float  # see `strain`
    max_routes: int
    max_deliverymen: int
    spare: Ints  # vehicles left, by type
    carrier_cost: Floats  # the instance's, but infinite for the customers that the search insists on
    recall_below: float  # the carrier cost from which a ruin leaves an unrouted customer alone
    is_elsewhere: Ints  # by customer, while the plan is only a part of one
    cost_elsewhere: float

    cost: float
    cost_error: float  # what rounding has cut from `cost`, where prices are prohibitive
    excess: float  # this and the warp are sums over the routes, by their weights
    warp: float
    n_overloaded: int
    n_late: int
    n_routed: int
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
    reload: Ints  # whether the vehicle comes from a reload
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
    route_excess: Floats  # as its `strain`
    route_warp: Floats
    weight: Floats
    changed_at: Longs
    work: int  # so far; see `tally`
    clock: int  # counts changes to routes
    version: Longs  # a crew's schedule holds while its entry in `scheduled` equals this
    scheduled: LongTable  # [crew, slot]
    stretches: Stretches

    # The undo log of the current attempt; see `undo`.
    n_touched: int
    touched: Ints  # route slots
    is_touched: Ints
    old_vehicle: Ints  # by entry of `touched`
    old_crew: Ints
    old_size: Ints
    old_length: Floats
    old_load: Floats
    old_threshold: Floats
    old_route_cost: Floats
    old_route_excess: Floats
    old_route_warp: Floats
    old_changed_at: Longs
    old_cost: float
    old_cost_error: float
    old_excess: float
    old_warp: float
    n_relinked: int
    relinked: Ints  # nodes
    is_relinked: Ints
    old_succ: Ints  # by entry of `relinked`
    old_route: Ints
    old_leg: Floats
    old_reload: Ints

    # Scratch.
    n_pending: int
    pending: Ints  # customers that wait for insertion
    overlooked: int  # no insertion goes after this node
    barred: int  # nor on this route
    opens_trip: bool  # whether an insertion must make a trip of its own
    ruined_trips: Longs  # by touched route: a bit for each trip that has lost a string
    cheapest_at: Floats  # by node, for the delivery of a shipment
    cheapest_from: Floats
    sequence: Ints
    keys: Floats
    largest: Floats
    mark: int
    marks: Longs  # a route or customer is marked while its entry equals `mark`

    def __init__(self, data: Instance, rng: Rng, halt: Ints) -> None:
        n, slots = data.n, data.n + 1
        nodes = n + 2 * slots
        super().__init__(
            data=data, rng=rng, halt=halt, excess_penalty=HARD, warp_penalty=HARD, overlooked=NONE
        )
        self.barred = NONE
        self.max_routes, self.max_deliverymen, self.spare = n, data.max_deliverymen, data.count.copy()
        self.stretches = Stretches(data, 3 * data.max_crew * nodes)
        self.routes, self.rank, self.place = np.arange(slots), np.arange(slots), np.arange(nodes)
        self.weight = np.ones(slots)
        self.route_of = np.concatenate([np.full(n, NONE), np.repeat(np.arange(slots), 2)])
        sizes = {
            "succ pred leg pending sequence keys": nodes,
            "depart warp_before due warp_after": (data.max_crew + 1, nodes if data.timed else 0),
            "size vehicle crew length load threshold route_costs route_excess route_warp": slots,
            "changed_at version touched is_touched old_changed_at marks": slots,
            "scheduled": (data.max_crew + 1, slots),
            "relinked is_relinked old_succ old_route old_leg": nodes + 1,
            "old_vehicle old_crew old_size old_length old_load old_threshold": slots,
            "old_route_cost old_route_excess old_route_warp": slots,
            "reload old_reload cheapest_at cheapest_from": nodes + 1,
            "ruined_trips is_elsewhere": slots,
            "largest": data.budget + 1,
        }
        for names, shape in sizes.items():
            for name in names.split():
                setattr(self, name, np.zeros(shape))
        self.set_carrier_costs(data.carrier_cost, math.inf)

    def weigh(self, weights: Floats | float) -> None:
        """Set the weights of the routes in use, between attempts. Free slots get 1."""
        routes = self.routes[: self.n_routes]
        self.weight[:] = 1.0
        self.weight[routes] = weights
        self.excess = float(self.weight[routes] @ self.route_excess[routes])
        self.warp = float(self.weight[routes] @ self.route_warp[routes])

    def set_carrier_costs(self, costs: Floats, recall_below: float) -> None:
        """Between attempts only. The plan's cost and its missing customers follow."""
        n, self.carrier_cost, self.recall_below = self.data.n, costs, recall_below
        unrouted = np.asarray(self.route_of[:n]) == NONE
        missing = np.flatnonzero(unrouted & np.isinf(costs))
        self.n_missing, self.missing, self.missing_rank = len(missing), np.resize(missing, n), np.zeros(n)
        self.missing_rank[missing] = np.arange(len(missing))
        terms = [
            *costs[unrouted & np.isfinite(costs)].tolist(),
            *self.route_costs[self.routes[: self.n_routes]].tolist(),
        ]
        self.cost = math.fsum(terms)
        self.cost_error = math.fsum([*terms, -self.cost])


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
def is_within_limits(s: Solution) -> bool:
    return s.n_overloaded + s.n_late == 0


@inline
def may_recall(s: Solution, c: int) -> bool:
    return s.route_of[c] == NONE and s.carrier_cost[c] < s.recall_below and not s.is_elsewhere[c]


@inline
def prize_of(s: Solution, c: int) -> float:
    """The carrier cost that inserting a customer saves, with that of its shipment's other end."""
    if s.data.rich and s.data.rules.partner[c] != NONE:
        return s.carrier_cost[c] + s.carrier_cost[s.data.rules.partner[c]]
    return s.carrier_cost[c]


@inner
def cost_with_missing(s: Solution) -> float:
    """Infinite, unless the missing customers may be unserved and the search has only insisted on them."""
    cost = s.cost
    for i in range(s.n_missing):
        cost += s.data.carrier_cost[s.missing[i]]
    return cost


@inline
def link(s: Solution, u: int, v: int) -> None:
    s.succ[u] = v
    s.pred[v] = u
    s.leg[u] = distance(s.data, s.place[u], s.place[v])


@rare
def add_compensated(s: Solution, amount: float) -> None:
    """Knuth's two-sum, by which a small cost survives a huge one that comes and goes."""
    total = s.cost + amount
    added = total - s.cost
    error = (s.cost - (total - added)) + (amount - added) + s.cost_error
    s.cost = total + error
    s.cost_error = error - (s.cost - total)


@inline
def replace_cost(s: Solution, old: float, new: float) -> None:
    """Exchange one term of the plan's cost."""
    if s.data.prohibitive:
        add_compensated(s, new)
        add_compensated(s, -old)
    else:
        s.cost += new - old


@inline
def assign(s: Solution, c: int, r: int) -> None:
    """Book an unrouted customer to a route; the caller links it."""
    s.route_of[c] = r
    s.n_routed += 1
    if s.carrier_cost[c] < math.inf:
        replace_cost(s, s.carrier_cost[c], 0.0)
    else:
        s.n_missing -= 1
        last = s.missing[s.n_missing]
        s.missing[s.missing_rank[c]] = last
        s.missing_rank[last] = s.missing_rank[c]


@inline
def unassign(s: Solution, c: int) -> None:
    s.route_of[c] = NONE
    s.n_routed -= 1
    if s.carrier_cost[c] < math.inf:
        replace_cost(s, 0.0, s.carrier_cost[c])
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
    s.place[start], s.place[start + 1] = s.data.depot[vehicle], s.data.end[vehicle]
    if not was_open:
        s.succ[start], s.pred[start + 1] = start + 1, start


@inline
def strain(s: Solution, excess: float) -> float:
    """What an excess counts for. It grows faster than the excess, or one far route would take all of it."""
    return excess * (1.0 + s.curvature * excess)


@inline
def excess_penalty_on(s: Solution, r: int) -> float:
    return s.excess_penalty * s.weight[r]


@inline
def warp_penalty_on(s: Solution, r: int) -> float:
    return s.warp_penalty * s.weight[r]


@inline
def penalty_on(s: Solution, r: int) -> float:
    return s.weight[r] * (s.excess_penalty * s.route_excess[r] + s.warp_penalty * s.route_warp[r])


@inline
def next_slot(s: Solution) -> int:
    """Where a new route goes."""
    return s.routes[s.n_routes]


@inline
def penalised(s: Solution) -> float:
    return s.cost + s.excess_penalty * s.excess + s.warp_penalty * s.warp
