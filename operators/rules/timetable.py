"""Several and soft windows, breaks and delays: a walk that finds a route's best departure and break legs.

It keeps pieces. One splits where a window closes or a break may be taken, and goes when another dominates it.
"""

import math
from typing import NamedTuple

from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.structs import FloatTable
from matheur.operators.rulebook import SLACK
from matheur.operators.rules.pieces import (
    CLOCKS,
    DUE,
    FIRST,
    LAST,
    LATE,
    SLOPE,
    TIE,
    WARP,
    WHEEL,
    clock,
    copy_piece,
    keep_undominated,
)
from matheur.operators.rules.roads import arc
from matheur.operators.rules.stretch import MAX_PIECES, Stretches
from matheur.operators.rules.times import Segment, wages
from matheur.operators.rules.windows import window_for

RELOAD, END = -1, -2


class Leg(NamedTuple):
    """A drive, and the stop at its end."""

    to: int  # a customer, RELOAD or END
    travel: float
    stay: float
    release: float  # the earliest departure from there


@inner
def depart(data: Instance, p: FloatTable, vehicle: int, opening: float, last: float) -> int:
    """A piece from the opening until `last`, and one from each later time that excuses a break."""
    rules, count = data.rules, 0
    for k in range(-1, rules.n_breaks[vehicle]):
        first = opening if k < 0 else rules.break_earliest[vehicle, k] + rules.break_duration[vehicle, k]
        if k < 0 or first > opening:
            due = 0
            for b in range(rules.n_breaks[vehicle]):
                over = rules.break_earliest[vehicle, b] + rules.break_duration[vehicle, b]
                due |= int(over > first + SLACK) << b
            p[count, FIRST], p[count, LAST], p[count, DUE] = first, max(first, last), due
            p[count, WARP] = p[count, LATE] = p[count, SLOPE] = 0.0
            for at in range(CLOCKS, CLOCKS + 2 * rules.delays + 1, 2):
                p[count, at], p[count, at + 1] = 0.0, first
            count += 1
    return count


@inline
def travel_on(data: Instance, p: FloatTable, i: int, travel: float) -> None:
    """Move a piece's clocks to the end of a leg, which may be the one more that is delayed."""
    worst = CLOCKS + 2 * data.rules.delays
    p[i, WHEEL], p[i, WHEEL + 1] = p[i, worst], p[i, worst + 1]
    for at in range(worst + 1, CLOCKS - 1, -1):
        delayed = p[i, at - 2] + travel * data.rules.slowdown if at > CLOCKS + 1 else -math.inf
        p[i, at] = max(p[i, at] + travel, delayed)


@inline
def window_at(data: Instance, vehicle: int, c: int, arrival: float) -> tuple[float, float]:
    rules = data.rules
    if c < 0:
        return 0.0, rules.reload_by[vehicle] if c == RELOAD else rules.closing[vehicle]
    k = window_for(data, c, arrival)
    return rules.opens[k], rules.closes[k]


@inner
def take_breaks(data: Instance, p: FloatTable, vehicle: int, base: int, end: int, leg: Leg) -> int:
    """Add the pieces that rest on this leg. Returns the end of all."""
    rules, worst = data.rules, CLOCKS + 2 * data.rules.delays
    # The latest that the stop can keep the vehicle waiting. After the last one there is no leg to rest on.
    opens = math.inf if leg.to == END else max(leg.release, window_at(data, vehicle, leg.to, math.inf)[0])
    for k in range(rules.n_breaks[vehicle]):
        earliest, latest = rules.break_earliest[vehicle, k], rules.break_latest[vehicle, k]
        for i in range(base, end):
            due = int(p[i, DUE])
            if due < 0 or not due >> k & 1:
                continue
            # The next leg is as good if the vehicle sets out on it in time, and no other break is in the way.
            is_next = due == 1 << k or (rules.breaks_in_order[vehicle] != 0 and due & -due == 1 << k)
            can_wait = is_next and max(clock(p, i, worst, p[i, LAST]), opens) + leg.stay <= earliest
            if clock(p, i, WHEEL, p[i, FIRST]) > latest + SLACK:
                p[i, DUE] = -1.0
            elif not can_wait and end < base + MAX_PIECES:
                copy_piece(p, end, i, worst)
                p[end, DUE] = due ^ 1 << k
                p[end, LAST] = max(p[i, FIRST], min(p[i, LAST], latest - p[i, WHEEL]))
                for at in range(WHEEL, worst + 1, 2):
                    p[end, at] += rules.break_duration[vehicle, k]
                    p[end, at + 1] = max(p[end, at + 1], earliest) + rules.break_duration[vehicle, k]
                end += 1
    return end


@inline
def stop(data: Instance, p: FloatTable, to: int, vehicle: int, leg: Leg) -> None:
    """Take a piece through a stop, and shorten it to the departures that fare as its first one does."""
    first, last, late = p[to, FIRST], p[to, LAST], 0.0
    late_cost = data.rules.late_cost[leg.to] if leg.to >= 0 else math.inf
    for at in range(CLOCKS, CLOCKS + 2 * data.rules.delays + 1, 2):
        arrival = clock(p, to, at, first)
        opens, closes = window_at(data, vehicle, leg.to, arrival)
        if arrival <= closes + SLACK:
            last = min(last, closes - p[to, at])
        elif late_cost == math.inf:
            late, last = max(late, arrival - closes), first
            p[to, at], p[to, at + 1] = closes - first, closes
        elif at == CLOCKS:
            p[to, LATE] += late_cost * (arrival - closes)
            if first + p[to, at] < arrival - TIE:  # a later departure only uses up earlier waiting
                last = min(last, arrival - p[to, at])
            else:
                p[to, SLOPE] += late_cost
        p[to, at] += leg.stay
        p[to, at + 1] = max(max(p[to, at + 1], opens) + leg.stay, leg.release)
    p[to, LAST] = max(first, last)
    p[to, WARP] += late


@inner
def drive(data: Instance, p: FloatTable, vehicle: int, base: int, end: int, leg: Leg, most: float) -> int:
    """Take the pieces over a leg and through its stop, into the table's other half. Returns their end."""
    rules, worst, other = data.rules, CLOCKS + 2 * data.rules.delays, MAX_PIECES - base
    for i in range(base, end):
        travel_on(data, p, i, leg.travel)
    if rules.n_breaks[vehicle] > 0:
        end = take_breaks(data, p, vehicle, base, end, leg)
    # Once lateness grows faster than wages can fall, only the limit on duration may want a later start.
    steepest = rules.duration_cost[vehicle] + rules.overtime_cost[vehicle]
    steepest = steepest if rules.max_duration[vehicle] == math.inf else math.inf
    to = other
    for i in range(base, end):
        first = p[i, FIRST]
        while p[i, DUE] >= 0.0 and to < other + MAX_PIECES:
            copy_piece(p, to, i, worst)
            p[to, FIRST], p[to, LATE] = first, p[i, LATE] + p[i, SLOPE] * (first - p[i, FIRST])
            stop(data, p, to, vehicle, leg)
            last, is_late = p[to, LAST], p[to, WARP] > p[i, WARP]
            if p[to, WARP] > most or (is_late and first > p[i, FIRST]):
                break
            is_steep = p[to, SLOPE] >= steepest
            p[to, LAST] = first if is_steep else last
            to = keep_undominated(p, other, to, worst) if rules.n_breaks[vehicle] > 0 else to + 1
            first = last * (1.0 + 1e-15) + 2.0 * SLACK
            if is_late or is_steep or last == math.inf or first > p[i, LAST]:
                break
    return to


@inner
def best_ending(data: Instance, p: FloatTable, vehicle: int, base: int, end: int) -> tuple[float, float]:
    """The least warp among the pieces at the route's end, and with it the least cost."""
    rules, worst = data.rules, CLOCKS + 2 * data.rules.delays
    best_cost = best_warp = math.inf
    for i in range(base, end):
        first, last, warp = p[i, FIRST], p[i, LAST], p[i, WARP]
        for k in range(rules.n_breaks[vehicle]):
            if int(p[i, DUE]) >> k & 1:  # it is excused only by an early end
                late = clock(p, i, worst, first) - rules.break_latest[vehicle, k]
                warp += late if late > SLACK else 0.0
                last = max(first, min(last, rules.break_latest[vehicle, k] - p[i, worst]))
        # The cost is convex, and bends only where the waiting, the overrun or the overtime ends.
        ready, worst_ready, limit = p[i, CLOCKS + 1], p[i, worst + 1], rules.max_duration[vehicle]
        bends = ready - p[i, CLOCKS], worst_ready - p[i, worst], worst_ready - limit
        for bend in (first, bends[0], bends[1], bends[2], ready - rules.overtime_after[vehicle]):
            start = min(max(bend, first), last)
            overrun = clock(p, i, worst, start) - start - limit
            total = warp + (overrun if overrun > SLACK else 0.0)
            cost = wages(data, vehicle, clock(p, i, CLOCKS, start) - start + p[i, WARP])
            cost += p[i, LATE] + p[i, SLOPE] * (start - first)
            if total < best_warp or (total == best_warp and cost < best_cost):
                best_cost, best_warp = cost, total
            if last == first:
                break
    return best_cost, best_warp


@inline
def trip_release(data: Instance, w: Stretches, at: int, size: int) -> float:
    release = 0.0
    for i in range(at, size if data.rules.has_releases else at):
        if i > at and w.reloads[i]:
            break
        release = max(release, data.rules.release[w.visits[i]])
    return release


@inline
def opening_of(data: Instance, w: Stretches, vehicle: int, size: int) -> float:
    return max(data.shift_start[vehicle], trip_release(data, w, 0, size))


@inner
def walk(
    data: Instance, w: Stretches, vehicle: int, crew: int, size: int, last: float, most: float
) -> tuple[float, float]:
    """Wages with lateness, and warp; infinite once that exceeds `most`.

    The route leaves as early as it may, or at any time up to `last`, or as soon as a break is excused.
    """
    p, here, depot = w.pieces, data.depot[vehicle], data.depot[vehicle]
    base, end, at = 0, depart(data, p, vehicle, opening_of(data, w, vehicle, size), last), 0
    while at <= size and end > base:
        to, there, stay, release = END, data.end[vehicle], 0.0, 0.0
        if at < size and w.reloads[at] and here != depot:
            to, there, stay = RELOAD, depot, data.rules.reload_time[vehicle]
            release = trip_release(data, w, at, size)
        elif at < size:
            to = there = w.visits[at]
            stay = data.service[crew, to]
        leg = Leg(to, arc(data, vehicle, here, there).travel, stay, release)
        end = drive(data, p, vehicle, base, end, leg, most)
        base, here, at = MAX_PIECES - base, there, at + (to != RELOAD)
    return best_ending(data, p, vehicle, base, end)


@inner
def best_timetable(
    data: Instance, w: Stretches, vehicle: int, crew: int, size: int, day: Segment, least: float, most: float
) -> tuple[float, float]:
    """The cost and the warp of `walk`, by the cheapest walks that settle them.

    The summary has the `day` and its `least` cost. Warp matters only up to `most`.
    """
    rules, cost, warp = data.rules, math.inf, math.inf
    is_limited = rules.max_duration[vehicle] < math.inf
    is_paid = rules.duration_cost[vehicle] + rules.overtime_cost[vehicle] > 0.0
    if day.warp <= SLACK * (size + 1):
        may_be_better = is_paid and day.earliest > opening_of(data, w, vehicle, size)
        if not may_be_better:  # than leaving at once
            cost, warp = walk(data, w, vehicle, crew, size, 0.0, 0.0)
            is_dear = (is_limited or is_paid) and cost > least + TIE
            may_be_better = cost < math.inf and (is_dear or (is_limited and warp > 0.0))
        if may_be_better:
            cost, warp = walk(data, w, vehicle, crew, size, day.latest + SLACK, 0.0)
    if cost == math.inf and most > SLACK:  # it is late however early it leaves
        return walk(data, w, vehicle, crew, size, 0.0, most)
    return cost, warp
