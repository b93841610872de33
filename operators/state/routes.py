"""Whole routes: filling and clearing a slot, and keeping its length, load, cost and violations."""

from matheur.operators.instance import route_cost
from matheur.operators.jit.compiler import inner
from matheur.operators.jit.sorting import keep_largest
from matheur.operators.jit.structs import Ints
from matheur.operators.state.schedules import outdate_schedules, schedule
from matheur.operators.state.solution import (
    Solution,
    assign,
    end_of,
    link,
    replace_cost,
    set_mode,
    start_of,
    strain,
    unassign,
)
from matheur.operators.state.summaries import route_verdict


@inner
def account(s: Solution, r: int) -> None:
    """Bring a route's cost and violations, and the plan's totals, up to date."""
    data, vehicle, crew = s.data, s.vehicle[r], s.crew[r]
    cost = excess = warp = 0.0
    if data.rich:
        if crew > 0:
            schedule(s, r, crew)
            cost, excess, warp = route_verdict(s, r)
    elif crew > 0:
        cost = route_cost(data, vehicle, crew, s.length[r])
        excess = max(0.0, s.load[r] - data.capacity[vehicle])
        if data.timed:
            schedule(s, r, crew)
            warp = s.warp_before[crew, end_of(s, r)]
    excess = strain(s, excess)
    replace_cost(s, s.route_costs[r], cost)
    s.n_overloaded += int(excess > 0.0) - int(s.route_excess[r] > 0.0)
    s.n_late += int(warp > 0.0) - int(s.route_warp[r] > 0.0)
    # Exactly zero without a violation, or a high penalty would magnify the rounding errors.
    s.excess = s.excess + s.weight[r] * (excess - s.route_excess[r]) if s.n_overloaded > 0 else 0.0
    s.warp = s.warp + s.weight[r] * (warp - s.route_warp[r]) if s.n_late > 0 else 0.0
    s.route_costs[r], s.route_excess[r], s.route_warp[r] = cost, excess, warp
    s.clock += 1
    s.work += 10 + (s.size[r] if data.timed else 0)
    s.changed_at[r] = s.clock


@inner
def reset_deviations(s: Solution) -> None:
    for i in range(s.data.budget):
        s.largest[i] = 0.0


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
            load += keep_largest(s.largest, data.budget, data.deviation[c])
            c = s.succ[c]
        s.threshold[r] = s.largest[0]
    s.size[r], s.length[r], s.load[r] = size, length, load


@inner
def refresh(s: Solution, r: int) -> None:
    """Recompute everything about a route from its links and its mode."""
    start, end = start_of(s, r), end_of(s, r)
    link(s, start, s.succ[start])
    link(s, s.pred[end], end)
    measure(s, r)
    outdate_schedules(s, r)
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
    """Put unrouted customers, visits[first:first + size], on a free slot. They keep their reloads."""
    if s.data.rich:
        s.reload[visits[first]] = 0
    set_mode(s, r, vehicle, crew)
    s.work += 4 * size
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
