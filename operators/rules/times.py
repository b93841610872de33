"""Windows, releases, the limit on duration and wages, by the time segments of Vidal et al. (2013).

With several or soft windows, breaks or delays, they give a bound, and `timetable` has the last word.
"""

import math
from typing import NamedTuple

from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import inline
from matheur.operators.jit.structs import FloatTable
from matheur.operators.rulebook import SLACK
from matheur.operators.rules.stretch import BUSY, PAST, RELEASE, TRIP

DURATION, WARP, EARLIEST, LATEST = range(4)  # after TRIP or PAST


class Segment(NamedTuple):
    """The least duration and warp of some visits, and the starts that achieve them."""

    duration: float
    warp: float
    earliest: float
    latest: float


@inline
def read(t: FloatTable, row: int, at: int) -> Segment:
    return Segment(t[row, at + DURATION], t[row, at + WARP], t[row, at + EARLIEST], t[row, at + LATEST])


@inline
def write(t: FloatTable, row: int, at: int, segment: Segment) -> None:
    t[row, at + DURATION], t[row, at + WARP], t[row, at + EARLIEST], t[row, at + LATEST] = segment


@inline
def concatenate(a: Segment, travel: float, b: Segment) -> Segment:
    gap = a.duration - a.warp + travel
    wait, warp = max(0.0, b.earliest - gap - a.latest), max(0.0, a.earliest + gap - b.latest)
    return Segment(
        a.duration + travel + wait + b.duration,
        a.warp + warp + b.warp,
        max(b.earliest - gap, a.earliest) - wait,
        min(b.latest - gap, a.latest) + warp,
    )


@inline
def describe_times(t: FloatTable, row: int, stay: float, earliest: float, latest: float) -> None:
    t[row, BUSY] = stay
    write(t, row, TRIP, Segment(stay, 0.0, earliest, latest))
    write(t, row, PAST, Segment(0.0, 0.0, 0.0, math.inf))


@inline
def join_times(data: Instance, t: FloatTable, out: int, a: int, b: int, travel: float) -> None:
    write(t, out, TRIP, concatenate(read(t, a, TRIP), travel, read(t, b, TRIP)))
    t[out, BUSY] = t[a, BUSY] + travel + t[b, BUSY]
    if data.rules.has_releases:
        t[out, RELEASE] = max(t[a, RELEASE], t[b, RELEASE])
        write(t, out, PAST, read(t, a, PAST))


@inline
def whole_segment(data: Instance, t: FloatTable, row: int) -> Segment:
    """With the open trip's release in force. Only that needs the trip kept apart from the past."""
    if not data.rules.has_releases:
        return read(t, row, TRIP)
    released = concatenate(read(t, row, PAST), 0.0, Segment(0.0, 0.0, t[row, RELEASE], math.inf))
    return concatenate(released, 0.0, read(t, row, TRIP))


@inline
def seal_times(data: Instance, t: FloatTable, row: int, is_prefix: bool) -> None:
    if data.rules.has_releases:
        write(t, row, PAST if is_prefix else TRIP, whole_segment(data, t, row))
        write(t, row, TRIP if is_prefix else PAST, Segment(0.0, 0.0, 0.0, math.inf))
        t[row, RELEASE] = 0.0


@inline
def earliest_end(segment: Segment) -> float:
    return segment.earliest + segment.duration - segment.warp


@inline
def wages(data: Instance, vehicle: int, duration: float) -> float:
    rules = data.rules
    overtime = max(0.0, duration - rules.overtime_after[vehicle])
    return rules.duration_cost[vehicle] * duration + rules.overtime_cost[vehicle] * overtime


@inline
def judge_times(data: Instance, t: FloatTable, row: int, vehicle: int) -> tuple[float, float]:
    """A whole route's wages and warp. The breaks that no departure excuses count towards its duration."""
    rules, day, busy = data.rules, whole_segment(data, t, row), t[row, BUSY]
    for k in range(rules.n_breaks[vehicle]):
        over = rules.break_earliest[vehicle, k] + rules.break_duration[vehicle, k]
        if day.latest < over - 2 * SLACK and earliest_end(day) > rules.break_latest[vehicle, k] + 2 * SLACK:
            busy += rules.break_duration[vehicle, k]
    duration = max(day.duration, busy)
    overrun = duration - day.warp - rules.max_duration[vehicle]
    warp = (day.warp if day.warp > SLACK else 0.0) + (overrun if overrun > SLACK else 0.0)
    return wages(data, vehicle, duration), warp
