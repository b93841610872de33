"""The plain evaluator's clock: a route's times, and the choice of its departure and of its breaks' legs.

Times are lists by the number of legs that have been delayed so far, from none to the budget.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matheur.model.problem import TOLERANCE
from matheur.model.records import Break, VehicleType

Legs = tuple[int | None, ...]  # for each break its leg, or None
_TIE = 1e-9


class Leg(NamedTuple):
    """A drive, and what happens at its end: a service, a reload or nothing."""

    travel: float
    windows: Sequence[tuple[float, float]] = ((0.0, math.inf),)
    late_cost: float | None = None
    stay: float = 0.0
    release: float = 0.0  # the earliest departure from there

    @property
    def closes(self) -> float:
        return self.windows[-1][1]

    def window_at(self, arrival: float) -> tuple[float, float] | None:
        """The first that has not closed."""
        for window in self.windows:
            if arrival <= window[1] + TOLERANCE:
                return window
        return None


class Day(NamedTuple):
    kind: VehicleType
    legs: list[Leg]
    opening: float
    closing: float
    delays: int
    slowdown: float  # of a delayed leg

    def wages(self, duration: float) -> float:
        overtime = 0.0 if self.kind.overtime_after is None else max(0.0, duration - self.kind.overtime_after)
        return self.kind.duration_cost * duration + self.kind.overtime_cost * overtime

    @property
    def depends_on_start(self) -> bool:
        """Whether a cost, or a rule other than a plain window, depends on the departure."""
        kind = self.kind
        costs = (
            kind.duration_cost or kind.overtime_cost or any(leg.late_cost is not None for leg in self.legs)
        )
        return bool(costs or kind.breaks or kind.max_duration is not None or self.delays)


class Timetable(NamedTuple):
    start: float
    breaks: Legs


class Times(NamedTuple):
    """At the end of a leg, on the day without delays."""

    arrival: float
    begin: float
    departure: float
    latest_begin: float  # after the worst delays


class Taken(NamedTuple):
    leg: int
    start: float
    end: float
    latest_start: float


def follow(day: Day, timetable: Timetable) -> tuple[list[Times], list[Taken | None], float, float]:
    """The times of each leg and break, the route's end, and its end after the worst delays."""
    clocks, times = [timetable.start] * (day.delays + 1), []
    taken: list[Taken | None] = [None] * len(timetable.breaks)
    for index, leg in enumerate(day.legs):
        arrivals = _driven(day, clocks, leg.travel)
        for k, rest in enumerate(day.kind.breaks):
            if timetable.breaks[k] == index:
                clocks = [max(clock, rest.earliest) + rest.duration for clock in clocks]
                arrivals = [max(arrival, rest.earliest) + rest.duration for arrival in arrivals]
                taken[k] = Taken(index, clocks[0] - rest.duration, clocks[0], clocks[-1] - rest.duration)
        begins = [max(arrival, (leg.window_at(arrival) or (0.0,))[0]) for arrival in arrivals]
        clocks = [max(begin + leg.stay, leg.release) for begin in begins]
        times.append(Times(arrivals[0], begins[0], clocks[0], begins[-1]))
    return times, taken, clocks[0], clocks[-1]


def is_on_time(day: Day, start: float) -> bool:
    """Whether a route without breaks keeps every window if it leaves then."""
    times, _, _, end = follow(day, Timetable(start, ()))
    late = any(each.latest_begin > leg.closes + TOLERANCE for each, leg in zip(times, day.legs, strict=True))
    return not late and day.opening - TOLERANCE <= start and end <= day.closing + TOLERANCE


def _driven(day: Day, clocks: list[float], travel: float) -> list[float]:
    if not day.delays:
        return [clocks[0] + travel]
    delayed = [-math.inf, *(clock + travel * day.slowdown for clock in clocks[:-1])]
    return [max(clock + travel, late) for clock, late in zip(clocks, delayed, strict=True)]


class _Piece(NamedTuple):
    """The day so far, for departures t from `first` to `last` and one choice of the breaks' legs.

    The clock reads max(t + busy, ready), and lateness has cost `late + slope * (t - first)`.
    """

    first: float
    last: float
    busy: list[float]
    ready: list[float]
    due: frozenset[int]  # the breaks that are neither taken nor excused
    breaks: Legs
    late: float = 0.0
    slope: float = 0.0

    def clock(self, start: float, delays: int = -1) -> float:
        return max(start + self.busy[delays], self.ready[delays])

    def lateness(self, start: float) -> float:
        return self.late + self.slope * (start - self.first) if self.slope else self.late

    def by(self, limit: float | None) -> "_Piece | None":
        """The part whose clock is within a limit."""
        if limit is None:
            return self
        if self.clock(self.first) > limit + TOLERANCE:
            return None
        return self._replace(last=max(self.first, min(self.last, limit - self.busy[-1])))

    def dominates(self, other: "_Piece") -> bool:
        return (
            self.due == other.due
            and self.first <= other.first
            and self.last >= other.last
            and all(ours <= theirs + _TIE for ours, theirs in zip(self.busy, other.busy, strict=True))
            and all(ready <= other.clock(other.first, k) + _TIE for k, ready in enumerate(self.ready))
            and self.lateness(other.first) <= other.late
            and self.slope <= other.slope
        )


def best_timetable(day: Day, start: float | None = None, breaks: Legs | None = None) -> Timetable:
    """The cheapest, then the shortest, then the earliest, within what is given.

    If none keeps the rules: the one nearest to `max_duration`, or else the earliest.
    """
    rests, first = day.kind.breaks, day.opening if start is None else start
    if not rests and (start is not None or _never_waits(day)):
        return Timetable(first, ())
    pieces = list(_departures(day, first, math.inf if start is None else start))
    for index, leg in enumerate(day.legs):
        rested = (each for piece in pieces for each in _drive(day, piece, index, breaks))
        pieces = [each for piece in rested for each in _stay(piece, leg)]
        pieces = _undominated(pieces) if rests else pieces
    best: tuple[tuple[float, ...], Timetable] | None = None
    for piece in pieces:
        for rank, timetable in _endings(day, piece, breaks):
            if best is None or _precedes(rank, best[0]):
                best = rank, timetable
    return best[1] if best else Timetable(first, breaks or _last_legs(day, first))


def _never_waits(day: Day) -> bool:
    """If so, a later departure can gain nothing."""
    clock = day.opening
    for leg in day.legs:
        clock += leg.travel
        if clock < leg.windows[-1][0] or clock + leg.stay < leg.release:
            return False
        clock += leg.stay
    return True


def _departures(day: Day, first: float, last: float) -> Iterator[_Piece]:
    """The whole span, and again from each time at which a break is excused."""
    overs = [rest.earliest + rest.duration for rest in day.kind.breaks]
    for start in sorted({first, *(over for over in overs if first < over <= last)}):
        due = frozenset(k for k, over in enumerate(overs) if over > start + TOLERANCE)
        yield _Piece(
            start, last, [0.0] * (day.delays + 1), [start] * (day.delays + 1), due, (None,) * len(overs)
        )


def _drive(day: Day, piece: _Piece, index: int, breaks: Legs | None) -> list[_Piece]:
    """The arrivals after a leg, with every choice of the breaks on it."""
    travel = day.legs[index].travel
    # A break starts by the clock at the wheel, but holds up the arrival only once the driving is done.
    options = [(piece, _driven(day, piece.busy, travel), _driven(day, piece.ready, travel))]
    for k, rest in enumerate(day.kind.breaks):
        if (k in piece.due) if breaks is None else breaks[k] == index:
            resting = [
                (each, *_after(rest, busy, ready))
                for wheel, busy, ready in options
                if (each := _rested(wheel, rest, k, index))
            ]
            options = resting if breaks else options + resting
    return [wheel._replace(busy=busy, ready=ready) for wheel, busy, ready in options]


def _after(rest: Break, busy: list[float], ready: list[float]) -> tuple[list[float], list[float]]:
    return [time + rest.duration for time in busy], [
        max(time, rest.earliest) + rest.duration for time in ready
    ]


def _rested(piece: _Piece, rest: Break, k: int, leg: int) -> _Piece | None:
    if (timely := piece.by(rest.latest)) is None:
        return None
    busy, ready = _after(rest, piece.busy, piece.ready)
    legs = (*piece.breaks[:k], leg, *piece.breaks[k + 1 :])
    return timely._replace(busy=busy, ready=ready, due=piece.due - {k}, breaks=legs)


def _stay(piece: _Piece, leg: Leg) -> Iterator[_Piece]:
    """The departures from the end of a leg. A piece splits wherever a window closes or lateness begins."""
    first = piece.first
    while first <= piece.last and first < math.inf:
        last, ready, late, slope = piece.last, [], piece.lateness(first), piece.slope
        for k, busy in enumerate(piece.busy):
            arrival = piece.clock(first, k)
            if window := leg.window_at(arrival):
                last = min(last, window[1] - busy)
            elif leg.late_cost is None:
                return
            elif k == 0:
                late += leg.late_cost * (arrival - leg.closes)
                if first + busy < arrival - _TIE:  # a later departure only uses up earlier waiting
                    last = min(last, arrival - busy)
                else:
                    slope += leg.late_cost
            ready.append(max(max(piece.ready[k], window[0] if window else 0.0) + leg.stay, leg.release))
        last = max(first, last)
        yield _Piece(
            first, last, [b + leg.stay for b in piece.busy], ready, piece.due, piece.breaks, late, slope
        )
        first = max(last + 2 * TOLERANCE, math.nextafter(last * (1 + 1e-15), math.inf))


def _undominated(pieces: list[_Piece]) -> list[_Piece]:
    kept: list[_Piece] = []
    for piece in pieces:
        if not any(other.dominates(piece) for other in kept):
            kept = [*(other for other in kept if not piece.dominates(other)), piece]
    return kept


def _endings(day: Day, piece: _Piece, breaks: Legs | None) -> Iterator[tuple[tuple[float, ...], Timetable]]:
    """The departures of a piece that may be the best, each with its overrun, cost, duration and time."""
    kind = day.kind
    limits = [kind.breaks[k].latest for k in piece.due]
    if (timely := piece.by(min([day.closing, *(limit for limit in limits if limit is not None)]))) is None:
        return
    # The cost is convex, and bends only where the waiting, the overrun or the overtime ends.
    bends = [piece.first, piece.ready[0] - piece.busy[0], piece.ready[-1] - piece.busy[-1]]
    bends += [piece.ready[-1] - kind.max_duration] if kind.max_duration is not None else []
    bends += [piece.ready[0] - kind.overtime_after] if kind.overtime_after is not None else []
    for start in sorted({min(max(bend, piece.first), timely.last) for bend in bends}):
        duration, longest = piece.clock(start, 0) - start, piece.clock(start) - start
        overrun = 0.0 if kind.max_duration is None else longest - kind.max_duration
        rank = (
            overrun if overrun > TOLERANCE else 0.0,
            day.wages(duration) + piece.lateness(start),
            duration,
            start,
        )
        yield rank, Timetable(start, breaks or piece.breaks)


def _precedes(one: Sequence[float], other: Sequence[float]) -> bool:
    for ours, theirs in zip(one, other, strict=True):
        if not math.isclose(ours, theirs, rel_tol=1e-12, abs_tol=_TIE):
            return ours < theirs
    return False


def _last_legs(day: Day, start: float) -> Legs:
    """For a route that no timetable saves: each break on the last leg that starts in time for it."""
    legs: list[int | None] = [None] * len(day.kind.breaks)
    for k, rest in sorted(enumerate(day.kind.breaks), key=lambda pair: pair[1].earliest):
        times, _, _, end = follow(day, Timetable(start, tuple(legs)))
        if times and rest.latest is not None and end > rest.latest and start < rest.earliest + rest.duration:
            legs[k] = sum(each.departure <= rest.latest for each in times[:-1])
    return tuple(legs)
