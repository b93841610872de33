"""Edits that can be undone: a route or a node is recorded the first time that an attempt changes it."""

from matheur.operators.jit.compiler import inline, inner
from matheur.operators.rules.roads import has_skills
from matheur.operators.rules.shipments import is_torn, stamp_trips
from matheur.operators.rules.stretch import FAULT
from matheur.operators.state.routes import account, clear_route, fill_route, list_route, measure
from matheur.operators.state.schedules import outdate_schedules, reschedule_around, schedule
from matheur.operators.state.solution import (
    NONE,
    Solution,
    assign,
    link,
    next_slot,
    set_mode,
    start_of,
    unassign,
)
from matheur.operators.state.summaries import list_visits


@inline
def record(s: Solution, node: int) -> None:
    """Branch-free: a node that is on record already is written past the end of the list."""
    at = s.n_relinked
    s.relinked[at], s.old_succ[at], s.old_route[at], s.old_leg[at] = (
        node,
        s.succ[node],
        s.route_of[node],
        s.leg[node],
    )
    if s.data.rich:
        s.old_reload[at] = s.reload[node]
    s.n_relinked = at + 1 - s.is_relinked[node]
    s.is_relinked[node] = 1


@inner
def set_reload(s: Solution, node: int, reload: int) -> None:
    """On a touched route, which then needs accounting for. Its end takes no reload."""
    if node < s.data.n and s.reload[node] != reload:
        record(s, node)
        s.reload[node] = reload


@inner
def touch(s: Solution, r: int) -> None:
    """Record a route's mode and measures, and its first arc."""
    if s.is_touched[r]:
        return
    at = s.n_touched
    if at == 0:
        s.old_cost, s.old_cost_error, s.old_excess, s.old_warp = s.cost, s.cost_error, s.excess, s.warp
    s.n_touched, s.touched[at], s.is_touched[r], s.old_changed_at[at] = at + 1, r, 1, s.changed_at[r]
    s.old_vehicle[at], s.old_crew[at], s.old_size[at] = s.vehicle[r], s.crew[r], s.size[r]
    s.old_length[at], s.old_load[at], s.old_threshold[at] = s.length[r], s.load[r], s.threshold[r]
    s.old_route_cost[at], s.old_route_excess[at] = s.route_costs[r], s.route_excess[r]
    s.old_route_warp[at] = s.route_warp[r]
    if s.data.rich:
        s.ruined_trips[r] = 0
    record(s, start_of(s, r))


@inner
def vacate(s: Solution, r: int) -> None:
    """Close a route and leave its customers unrouted."""
    touch(s, r)
    c = s.succ[start_of(s, r)]
    while c < s.data.n:
        record(s, c)
        c = s.succ[c]
    clear_route(s, r)


@inner
def is_unchanged(s: Solution) -> bool:
    """Whether the attempt has put everything back where it was."""
    for i in range(s.n_relinked):
        node = s.relinked[i]
        if s.route_of[node] != s.old_route[i] or (s.succ[node] != s.old_succ[i] and s.old_route[i] != NONE):
            return False
        if s.data.rich and s.reload[node] != s.old_reload[i] and s.old_route[i] != NONE:
            return False
    for i in range(s.n_touched):
        if s.vehicle[s.touched[i]] != s.old_vehicle[i] or s.crew[s.touched[i]] != s.old_crew[i]:
            return False
    return True


@inner
def commit(s: Solution) -> None:
    for i in range(s.n_touched):
        s.is_touched[s.touched[i]] = 0
    for i in range(s.n_relinked):
        s.is_relinked[s.relinked[i]] = 0
    s.n_touched = s.n_relinked = s.n_pending = 0


@inner
def rollback(s: Solution) -> None:
    for i in range(s.n_touched):
        r = s.touched[i]
        if s.vehicle[r] != s.old_vehicle[i] or s.crew[r] != s.old_crew[i]:
            set_mode(s, r, s.old_vehicle[i], s.old_crew[i])
        s.n_overloaded += int(s.old_route_excess[i] > 0.0) - int(s.route_excess[r] > 0.0)
        s.n_late += int(s.old_route_warp[i] > 0.0) - int(s.route_warp[r] > 0.0)
        s.size[r], s.changed_at[r] = s.old_size[i], s.old_changed_at[i]  # local search need not look again
        s.length[r], s.load[r], s.threshold[r] = s.old_length[i], s.old_load[i], s.old_threshold[i]
        s.route_costs[r], s.route_excess[r] = s.old_route_cost[i], s.old_route_excess[i]
        s.route_warp[r] = s.old_route_warp[i]
        outdate_schedules(s, r)
    for i in range(s.n_relinked):
        node, r = s.relinked[i], s.old_route[i]
        if s.data.rich:
            s.reload[node] = s.old_reload[i]
        if r == NONE:
            if s.route_of[node] != NONE:
                unassign(s, node)
        elif s.crew[r] > 0:
            if s.route_of[node] == NONE:
                assign(s, node, r)
            s.route_of[node], s.succ[node], s.leg[node] = r, s.old_succ[i], s.old_leg[i]
            s.pred[s.old_succ[i]] = node
    if s.n_touched > 0:
        s.cost, s.cost_error, s.excess, s.warp = s.old_cost, s.old_cost_error, s.old_excess, s.old_warp
    commit(s)


@inline
def add_pending(s: Solution, c: int) -> None:
    s.pending[s.n_pending] = c
    s.n_pending += 1


@inline
def detach(s: Solution, c: int) -> None:
    """Move a customer from its route to the pending list. The route then needs a `settle`."""
    r, before = s.route_of[c], s.pred[c]
    touch(s, r)
    record(s, before)
    record(s, c)
    if s.data.rich:  # its reload stays behind, unless the trip is then empty
        set_reload(s, s.succ[c], (s.reload[c] | s.reload[s.succ[c]]) * (before < s.data.n))
    old_legs = s.leg[before] + s.leg[c]
    link(s, before, s.succ[c])
    s.size[r] -= 1
    s.length[r] += s.leg[before] - old_legs
    s.load[r] -= s.data.demand[c]
    unassign(s, c)
    add_pending(s, c)


@inner
def shed_misfits(s: Solution, r: int) -> None:
    """Detach the customers whose skills the vehicle lacks, and the ends of shipments that are torn."""
    data, w, size = s.data, s.stretches, list_visits(s, r)
    stamp_trips(data, w, size)
    for i in range(size):
        c, vehicle = w.visits[i], s.vehicle[r]
        other = c if data.rules.partner[c] == NONE else data.rules.partner[c]
        if is_torn(data, w, c) or not (has_skills(data, vehicle, c) and has_skills(data, vehicle, other)):
            detach(s, c)


@inner
def settle(s: Solution, r: int) -> None:
    """Account for a route that lost customers, or close it if it lost them all. Shipments leave whole."""
    if s.data.rich and (s.data.rules.has_shipments or s.route_excess[r] >= FAULT):
        shed_misfits(s, r)
    if s.size[r] == 0:
        clear_route(s, r)
        return
    if s.data.budget > 0 or s.data.prohibitive:
        measure(s, r)
    outdate_schedules(s, r)
    account(s, r)


@inner
def settle_faulty(s: Solution) -> None:
    """After routes were joined anew or changed vehicles, which may tear shipments or lose skills."""
    for i in range(s.n_touched):
        if s.crew[s.touched[i]] > 0 and s.route_excess[s.touched[i]] >= FAULT:
            settle(s, s.touched[i])


@inner
def remove(s: Solution, c: int) -> None:
    r = s.route_of[c]
    if s.data.rich and r == NONE:  # it has left with its shipment's other end
        return
    detach(s, c)
    settle(s, r)


@inner
def dissolve(s: Solution, r: int) -> None:
    """Close a route and make its customers pending."""
    s.n_pending = list_route(s, r, s.pending, s.n_pending)
    vacate(s, r)


@inner
def insert(s: Solution, c: int, after: int, vehicle: int, crew: int) -> None:
    """In a plain problem, insert a customer after a node, or open a route for it if `after` is negative."""
    data = s.data
    r = next_slot(s) if after < 0 else s.route_of[after]
    touch(s, r)
    record(s, c)
    if after < 0:
        s.sequence[0] = c
        fill_route(s, r, vehicle, crew, s.sequence, 0, 1)
        return
    record(s, after)
    if vehicle != s.vehicle[r] or crew != s.crew[r]:
        set_mode(s, r, vehicle, crew)
    if data.timed:
        schedule(s, r, crew)
    following, old_leg = s.succ[after], s.leg[after]
    assign(s, c, r)
    link(s, after, c)
    link(s, c, following)
    if data.budget > 0 or data.prohibitive:
        measure(s, r)
    else:
        s.size[r] += 1
        s.length[r] += s.leg[after] + s.leg[c] - old_leg
        s.load[r] += data.demand[c]
    if data.timed:
        reschedule_around(s, c)
    account(s, r)
