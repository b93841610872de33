"""The pieces of a timetable, as rows of a table.

A piece is the day so far, for departures t from FIRST to LAST and one choice of the breaks taken. After k
delayed legs its clock reads max(t + busy[k], ready[k]), and lateness has cost LATE + SLOPE * (t - FIRST).
`worst` is the column of the last busy time.
"""

from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.structs import FloatTable

FIRST, LAST, WARP, LATE, SLOPE = range(5)
DUE = 5  # a bit for each break that is neither taken nor excused; -1 once one is missed
WHEEL = 6  # busy and ready when the driving of this leg began or resumed, after the worst delays
CLOCKS = 8  # busy and ready, for each number of delays
TIE = 1e-9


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
        if p[a, at] > p[b, at] + TIE or p[a, at + 1] > clock(p, b, at, first) + TIE:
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
