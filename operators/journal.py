"""Edits that can be undone: a route is logged the first time that an attempt touches it."""

from .compiler import inline, inner
from .solution import (
    Solution,
    account,
    assign,
    clear_route,
    fill_route,
    link,
    list_route,
    measure,
    refresh,
    schedule_backward,
    schedule_forward,
    set_mode,
    unassign,
)


@inner
def touch(s: Solution, r: int) -> None:
    """Log the route as vehicle, crew, size, customers."""
    if s.is_touched[r] == 0:
        s.is_touched[r] = 1
        s.touched[s.n_touched], s.logged_at[r] = r, s.changed_at[r]
        s.n_touched += 1
        at = s.n_logged
        s.log[at], s.log[at + 1], s.log[at + 2] = s.vehicle[r], s.crew[r], s.size[r]
        s.n_logged = list_route(s, r, s.log, at + 3) if s.crew[r] > 0 else at + 3


@inner
def commit(s: Solution) -> None:
    for i in range(s.n_touched):
        s.is_touched[s.touched[i]] = 0
    s.n_touched = s.n_logged = s.n_pending = 0


@inner
def rollback(s: Solution) -> None:
    for i in range(s.n_touched):
        clear_route(s, s.touched[i])
    at = 0
    for i in range(s.n_touched):
        size = s.log[at + 2]
        if size > 0:
            fill_route(s, s.touched[i], s.log[at], s.log[at + 1], s.log, at + 3, size)
        s.changed_at[s.touched[i]] = s.logged_at[s.touched[i]]  # so that local search need not look again
        at += 3 + size
    commit(s)


@inline
def add_pending(s: Solution, c: int) -> None:
    s.pending[s.n_pending] = c
    s.n_pending += 1


@inner
def detach(s: Solution, c: int) -> None:
    """Move a customer from its route to the pending list. The route then needs a `settle`."""
    touch(s, s.route_of[c])
    link(s, s.pred[c], s.succ[c])
    unassign(s, c)
    add_pending(s, c)


@inner
def settle(s: Solution, r: int) -> None:
    """Refresh a route that lost customers, or close it if it lost them all."""
    if s.succ[s.data.n + 2 * r] >= s.data.n:
        clear_route(s, r)
    else:
        refresh(s, r)


@inner
def remove(s: Solution, c: int) -> None:
    r = s.route_of[c]
    detach(s, c)
    settle(s, r)


@inner
def dissolve(s: Solution, r: int) -> None:
    """Close a route and make its customers pending."""
    touch(s, r)
    s.n_pending = list_route(s, r, s.pending, s.n_pending)
    clear_route(s, r)


@inner
def insert(s: Solution, c: int, after: int, vehicle: int, crew: int) -> None:
    """Insert an unrouted customer after a node, or open a route for it if `after` is negative."""
    data = s.data
    if after < 0:
        r = s.routes[s.n_routes]
        touch(s, r)
        s.sequence[0] = c
        fill_route(s, r, vehicle, crew, s.sequence, 0, 1)
        return
    r, following, old_leg = s.route_of[after], s.succ[after], s.leg[after]
    touch(s, r)
    if vehicle != s.vehicle[r] or crew != s.crew[r]:
        set_mode(s, r, vehicle, crew)
    assign(s, c, r)
    link(s, after, c)
    link(s, c, following)
    if data.budget > 0:
        measure(s, r)
    else:
        s.size[r] += 1
        s.length[r] += s.leg[after] + s.leg[c] - old_leg
        s.load[r] += data.demand[c]
    if data.timed:
        for size in range(1, data.max_crew + 1):
            schedule_forward(s, r, size, after, True)
            schedule_backward(s, size, following, True)
    account(s, r)
