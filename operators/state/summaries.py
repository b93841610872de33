"""Under the rules of a working day: the summary of each route up to each node, and from it on.

As schedules are, they are computed on demand and for one crew size: call `summarise` before reading them.
Neither includes a reload that adjoins its node.
"""

import math

from matheur.operators.jit.compiler import inline, inner
from matheur.operators.rules.stretch import LEAVES, LENGTH, N_SCRATCH, VISIT, Verdict
from matheur.operators.rules.summary import (
    describe_end,
    describe_start,
    describe_visit,
    extend,
    needs_walk,
    prepend,
    verdict,
    walked_verdict,
)
from matheur.operators.rules.times import earliest_end, whole_segment
from matheur.operators.state.solution import Solution, end_of, start_of


@inline
def prefix_of(s: Solution, node: int, crew: int) -> int:
    return N_SCRATCH + 2 * ((crew - 1) * (3 * s.data.n + 2) + node)


@inline
def suffix_of(s: Solution, node: int, crew: int) -> int:
    return prefix_of(s, node, crew) + 1


@inner
def summarise_outside(s: Solution, r: int, crew: int, ahead: int, behind: int) -> None:
    """Redo the prefixes after node `ahead` and the suffixes before node `behind`; the others hold."""
    data, t, vehicle, end = s.data, s.stretches.rows, s.vehicle[r], end_of(s, r)
    while ahead != end:
        before, node = prefix_of(s, ahead, crew), s.succ[ahead]
        if data.timed:
            t[before, LEAVES] = earliest_end(whole_segment(data, t, before))
        if node != end:
            describe_visit(data, t, VISIT, node, crew)
        stretch = VISIT if node != end else suffix_of(s, end, crew)
        extend(
            data,
            t,
            prefix_of(s, node, crew),
            vehicle,
            before,
            s.place[ahead],
            s.reload[node],
            s.place[node],
            stretch,
        )
        ahead, s.work = node, s.work + 3
    while s.pred[behind] < data.n:
        after, c = suffix_of(s, behind, crew), s.pred[behind]
        describe_visit(data, t, VISIT, c, crew)
        prepend(data, t, suffix_of(s, c, crew), vehicle, VISIT, c, s.reload[behind], s.place[behind], after)
        behind, s.work = c, s.work + 3
    s.summarised[crew, r] = s.version[r]


@inline
def summarise(s: Solution, r: int, crew: int) -> None:
    if s.summarised[crew, r] != s.version[r]:
        start, end = start_of(s, r), end_of(s, r)
        describe_start(s.data, s.stretches.rows, prefix_of(s, start, crew), s.vehicle[r])
        describe_end(s.data, s.stretches.rows, suffix_of(s, end, crew), s.vehicle[r])
        summarise_outside(s, r, crew, start, end)


@inner
def list_visits(s: Solution, r: int) -> int:
    """Make a route the one that the walks read; return its size."""
    w, size, c = s.stretches, 0, s.succ[start_of(s, r)]
    while c < s.data.n:
        w.visits[size], w.reloads[size] = c, s.reload[c]
        size, c = size + 1, s.succ[c]
    return size


@inner
def route_verdict(s: Solution, r: int) -> Verdict:
    """It also sets the route's true length, where the legs give only that of the core."""
    data, w, crew = s.data, s.stretches, s.crew[r]
    summarise(s, r, crew)
    row = prefix_of(s, end_of(s, r), crew)
    s.length[r] = w.rows[row, LENGTH]
    if not (needs_walk(data) or data.rules.has_shipments):
        return verdict(data, w.rows, row, s.vehicle[r], crew)
    s.work += s.size[r] * (8 if data.rules.walks_times else 1)
    return walked_verdict(data, w, row, s.vehicle[r], crew, list_visits(s, r), math.inf)
