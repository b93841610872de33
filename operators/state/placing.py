"""A position for an unrouted customer, and the edit that puts it there."""

from typing import NamedTuple

from matheur.operators.jit.compiler import inline, inner
from matheur.operators.rules.shipments import leading_end
from matheur.operators.state.routes import account, fill_route, measure
from matheur.operators.state.schedules import outdate_schedules, schedule
from matheur.operators.state.solution import NONE, Solution, assign, link, next_slot, set_mode
from matheur.operators.state.summaries import summarise_outside
from matheur.operators.state.undo import insert, record, set_reload, touch

RELOAD_BEFORE, RELOAD_AFTER = 1, 2


class Insertion(NamedTuple):
    """A position for a customer. Unless one was `found` below the bound, `cost` is that bound.

    For either end of a shipment it places both, with no reload between them.
    """

    found: bool
    cost: float
    after: int  # the node that it or the pickup follows, or NONE for a new route
    vehicle: int  # the route's type and crew afterwards
    crew: int
    delivery_after: int  # which may be the pickup
    reloads: int  # RELOAD_BEFORE and RELOAD_AFTER, in place of any reload that was there


@inline
def no_insertion(bound: float) -> Insertion:
    return Insertion(False, bound, NONE, 0, 0, NONE, 0)


@inner
def link_after(s: Solution, c: int, after: int, reload_before: int, reload_after: int) -> None:
    following = s.succ[after]
    record(s, c)
    record(s, after)
    assign(s, c, s.route_of[after])
    link(s, after, c)
    link(s, c, following)
    s.size[s.route_of[c]] += 1
    s.load[s.route_of[c]] += s.data.demand[c]
    s.reload[c] = reload_before
    set_reload(s, following, reload_after)


@inner
def insert_under_rules(s: Solution, c: int, insertion: Insertion) -> None:
    c, after, crew = leading_end(s.data, c), insertion.after, insertion.crew
    delivery, r = s.data.rules.partner[c], next_slot(s) if after < 0 else s.route_of[after]
    last = c if delivery == NONE else delivery
    touch(s, r)
    if after < 0:
        record(s, c)
        record(s, last)
        s.sequence[0], s.sequence[1], s.reload[last] = c, last, 0
        fill_route(s, r, insertion.vehicle, crew, s.sequence, 0, 1 + (last != c))
        return
    set_mode(s, r, insertion.vehicle, crew)
    schedule(s, r, crew)
    reload_after = int(insertion.reloads & RELOAD_AFTER != 0)
    link_after(s, c, after, insertion.reloads & RELOAD_BEFORE, reload_after if last == c else 0)
    if last != c:
        link_after(s, last, insertion.delivery_after, 0, reload_after)
    if s.data.budget > 0:
        measure(s, r)
    outdate_schedules(s, r)
    summarise_outside(s, r, crew, after, s.succ[last])
    account(s, r)


@inline
def apply_insertion(s: Solution, c: int, insertion: Insertion) -> bool:
    """Insert the customer if a position was found, and say whether it was."""
    if insertion.found:
        if s.data.rich:
            insert_under_rules(s, c, insertion)
        else:
            insert(s, c, insertion.after, insertion.vehicle, insertion.crew)
    return insertion.found
