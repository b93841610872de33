"""Several and soft windows, breaks and delays: a walk that finds a route's best departure and break legs.

It keeps *pieces*. A piece is the day so far, for departures t from FIRST to LAST and one choice of the
breaks taken. After k delayed legs its clock reads max(t + busy[k], ready[k]), and lateness has cost
LATE + SLOPE * (t - FIRST). A piece splits where a window closes, and is dropped when another dominates it.
"""

import math

from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.structs import FloatTable
from matheur.operators.rulebook import SLACK
from matheur.operators.rules.roads import arc
from matheur.operators.rules.stretch import MAX_PIECES, Stretches
from matheur.operators.rules.times import Segment, wages
from matheur.operators.rules.windows import window_for

FIRST, LAST, WARP, LATE, SLOPE = range(5)
DUE = 5  # a bit for each break that is neither taken nor excused; -1 once one is missed
WHEEL = 6  # busy and ready when the driving of this leg began or resumed, after the worst delays
CLOCKS = 8  # busy and ready, for each number of delays
_TIE = 1e-9
_RELOAD, _END = -1, -2  # what a leg leads to, if not a customer


@inline
def clock(p: FloatTable, i: int, at: int, start: float) -> float:
    return max(start + p[i, at], p[i, at + 1])


@inline
def copy_piece(p: FloatTable, to: int, i: int, worst: int) -> None:
    for column in range(worst + 2):
        p[to, column] = p[i, column]


@inline
def dominates(p: FloatTable, a: int, b: int, worst: int) -> bool:
    """Among late pieces it goes by warp alone, since their warp only guides the search."""
    if p[a, DUE] != p[b, DUE] or p[a, WARP] != p[b, WARP]:
        return p[a, DUE] == p[b, DUE] and p[a, WARP] < p[b, WARP]
    first = p[b, FIRST]
    if p[a, FIRST] > first or p[a, LAST] < p[b, LAST]:
        return False
    for at in range(CLOCKS, worst + 1, 2):
        if p[a, at] > p[b, at] + _TIE or p[a, at + 1] > clock(p, b, at, first) + _TIE:
            return False
    return p[a, SLOPE] <= p[b, SLOPE] and p[a, LATE] + p[a, SLOPE] * (first - p[a, FIRST]) <= p[b, LATE]


@inner
def keep_undominated(p: FloatTable, base: int, new: int, worst: int) -> int:
    """Given a piece just after those from `base` on, return the end of those that are left."""
    for i in range(base, new):
        if dominates(p, i, new, worst):
            return new
    end = base
    for i in range(base, new + 1):
        if i == new or not dominates(p, new, i, worst):
            if end < i:
                copy_piece(p, end, i, worst)
            end += 1
    return end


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


@inner
def take_breaks(
    data: Instance, p: FloatTable, vehicle: int, base: int, end: int, opens: float, stay: float
) -> int:
    """Add the pieces that rest on this leg, whose stop `opens` at last and then lasts `stay`."""
    rules, worst = data.rules, CLOCKS + 2 * data.rules.delays
    for k in range(rules.n_breaks[vehicle]):
        earliest, latest = rules.break_earliest[vehicle, k], rules.break_latest[vehicle, k]
        for i in range(base, end):
            due = int(p[i, DUE])
            if due < 0 or not due >> k & 1:
                continue
            # The next leg is as good if the vehicle sets out on it in time, and no other break is in the way.
            is_next = due == 1 << k or (rules.breaks_in_order[vehicle] != 0 and due & -due == 1 << k)
            can_wait = is_next and max(clock(p, i, worst, p[i, LAST]), opens) + stay <= earliest
            if clock(p, i, WHEEL, p[i, FIRST]) > latest + SLACK:
                p[i, DUE] = -1.0
            elif not can_wait and end < base + MAX_PIECES:
                copy_piece(p, end, i, worst)
                p[end, DUE], p[end, LAST] = (
                    due ^ 1 << k,
                    max(p[i, FIRST], min(p[i, LAST], latest - p[i, WHEEL])),
                )
                for at in range(WHEEL, worst + 1, 2):
                    p[end, at] += rules.break_duration[vehicle, k]
                    p[end, at + 1] = max(p[end, at + 1], earliest) + rules.break_duration[vehicle, k]
                end += 1
    return end


@inline
def window_at(data: Instance, vehicle: int, c: int, arrival: float) -> tuple[float, float]:
    rules = data.rules
    if c < 0:
        return 0.0, rules.reload_by[vehicle] if c == _RELOAD else rules.closing[vehicle]
    k = window_for(data, c, arrival)
    return rules.opens[k], rules.closes[k]


@inline
def stop(data: Instance, p: FloatTable, to: int, vehicle: int, c: int, stay: float, release: float) -> None:
    """Take a piece through a stop, and shorten it to the departures that fare as its first one does."""
    first, last, late = p[to, FIRST], p[to, LAST], 0.0
    late_cost = data.rules.late_cost[c] if c >= 0 else math.inf
    for at in range(CLOCKS, CLOCKS + 2 * data.rules.delays + 1, 2):
        arrival = clock(p, to, at, first)
        opens, closes = window_at(data, vehicle, c, arrival)
        if arrival <= closes + SLACK:
            last = min(last, closes - p[to, at])
        elif late_cost == math.inf:
            late, last = max(late, arrival - closes), first
            p[to, at], p[to, at + 1] = closes - first, closes
        elif at == CLOCKS:
            p[to, LATE] += late_cost * (arrival - closes)
            if first + p[to, at] < arrival - _TIE:  # a later departure only uses up earlier waiting
                last = min(last, arrival - p[to, at])
            else:
                p[to, SLOPE] += late_cost
        p[to, at] += stay
        p[to, at + 1] = max(max(p[to, at + 1], opens) + stay, release)
    p[to, LAST] = max(first, last)
    p[to, WARP] += late


@inner
def drive(
    data: Instance,
    p: FloatTable,
    vehicle: int,
    base: int,
    end: int,
    c: int,
    travel: float,
    stay: float,
    release: float,
    most: float,
) -> int:
    """Take the pieces over a leg and through its stop, into the table's other half. Returns their end."""
    rules, worst, other = data.rules, CLOCKS + 2 * data.rules.delays, MAX_PIECES - base
    for i in range(base, end):
        p[i, WHEEL], p[i, WHEEL + 1] = p[i, worst], p[i, worst + 1]
        for at in range(worst + 1, CLOCKS - 1, -1):
            delayed = p[i, at - 2] + travel * rules.slowdown if at > CLOCKS + 1 else 0.0
            p[i, at] = max(p[i, at] + travel, delayed)
    if rules.n_breaks[vehicle] > 0:
        opens = (
            rules.opens[rules.first_window[c + 1] - 1] if c >= 0 else release if c == _RELOAD else math.inf
        )
        end = take_breaks(data, p, vehicle, base, end, opens, stay)
    # Once lateness grows faster than wages can fall, only the limit on duration may want a later start.
    steepest = rules.duration_cost[vehicle] + rules.overtime_cost[vehicle]
    steepest = steepest if rules.max_duration[vehicle] == math.inf else math.inf
    to = other
    for i in range(base, end):
        first = p[i, FIRST]
        while p[i, DUE] >= 0.0 and to < other + MAX_PIECES:
            copy_piece(p, to, i, worst)
            p[to, FIRST], p[to, LATE] = first, p[i, LATE] + p[i, SLOPE] * (first - p[i, FIRST])
            stop(data, p, to, vehicle, c, stay, release)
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


@inner
def walk(
    data: Instance, w: Stretches, vehicle: int, crew: int, size: int, last: float, most: float
) -> tuple[float, float]:
    """Wages with lateness, and warp; infinite once that exceeds `most`.

    The route leaves as early as it may, or at any time up to `last`, or as soon as a break is excused.
    """
    p, here, depot = w.pieces, data.depot[vehicle], data.depot[vehicle]
    base, end = (
        0,
        depart(data, p, vehicle, max(data.shift_start[vehicle], trip_release(data, w, 0, size)), last),
    )
    at = 0
    while at <= size and end > base:
        c, there, stay, release = _END, data.end[vehicle], 0.0, 0.0
        if at < size and w.reloads[at] and here != depot:
            c, there, stay = _RELOAD, depot, data.rules.reload_time[vehicle]
            release = trip_release(data, w, at, size)
        elif at < size:
            c = there = w.visits[at]
            stay = data.service[crew, c]
        end = drive(
            data, p, vehicle, base, end, c, arc(data, vehicle, here, there).travel, stay, release, most
        )
        base, here, at = MAX_PIECES - base, there, at + (c != _RELOAD)
    return best_ending(data, p, vehicle, base, end)


@inner
def best_timetable(
    data: Instance,
    w: Stretches,
    vehicle: int,
    crew: int,
    size: int,
    day: Segment,
    least_cost: float,
    most: float,
) -> tuple[float, float]:
    """The cost and the warp of `walk`, by the cheapest walks that settle them. The summary gives bounds."""
    rules, cost, warp = data.rules, math.inf, math.inf
    is_limited = rules.max_duration[vehicle] < math.inf
    is_paid = rules.duration_cost[vehicle] + rules.overtime_cost[vehicle] > 0.0
    if day.warp <= SLACK * (size + 1):
        may_be_better = is_paid and day.earliest > max(
            data.shift_start[vehicle], trip_release(data, w, 0, size)
        )
        if not may_be_better:  # than leaving at once
            cost, warp = walk(data, w, vehicle, crew, size, 0.0, 0.0)
            is_dear = (is_limited or is_paid) and cost > least_cost + _TIE
            may_be_better = cost < math.inf and (is_dear or (is_limited and warp > 0.0))
        if may_be_better:
            cost, warp = walk(data, w, vehicle, crew, size, day.latest + SLACK, 0.0)
    if cost == math.inf and most > SLACK:  # it is late however early it leaves
        return walk(data, w, vehicle, crew, size, 0.0, most)
    return cost, warp
