"""Under the rules of a working day: the summary of each route up to each node, and from it on.

They are computed on demand, for one crew size and with its schedule: call `schedule` before reading them.
Neither includes a reload that adjoins its node.
"""

import math

from matheur.operators.jit.compiler import inline, inner
from matheur.operators.rulebook import SLACK
from matheur.operators.rules.roads import Arc, arc_length, arc_time, is_closed
from matheur.operators.rules.stretch import LENGTH, N_SCRATCH, STOPS, TRIP, Verdict
from matheur.operators.rules.summary import (
    describe_end,
    describe_start,
    describe_visit,
    extend,
    join,
    needs_walk,
    prepend,
    verdict,
    walked_verdict,
)
from matheur.operators.rules.times import earliest_end, read, whole_segment
from matheur.operators.rules.windows import latest_arrival, service_begins
from matheur.operators.state.solution import Solution, end_of, start_of


@inline
def prefix_of(s: Solution, node: int, crew: int) -> int:
    return N_SCRATCH + 3 * ((crew - 1) * (3 * s.data.n + 2) + node)


@inline
def suffix_of(s: Solution, node: int, crew: int) -> int:
    return prefix_of(s, node, crew) + 1


@inline
def visit_of(s: Solution, c: int, crew: int) -> int:
    """The row of a visit alone, which is described when it is first needed."""
    row = prefix_of(s, c, crew) + 2
    if s.stretches.rows[row, STOPS] == 0.0:
        describe_visit(s.data, s.stretches.rows, row, c, crew)
    return row


@inline
def direct_arc(s: Solution, node: int, vehicle: int) -> Arc:
    data, i, j = s.data, s.place[node], s.place[s.succ[node]]
    length = arc_length(data, vehicle, i, j) if data.rules.own_roads else s.leg[node]
    return Arc(length, arc_time(data, vehicle, i, j, length), is_closed(data, vehicle, i, j))


@inline
def note_prefix(s: Solution, node: int, crew: int) -> None:
    if s.data.timed:
        so_far = whole_segment(s.data, s.stretches.rows, prefix_of(s, node, crew))
        s.depart[crew, node] = earliest_end(so_far)
        s.warp_before[crew, node] = so_far.warp * (so_far.warp > SLACK)


@inline
def note_suffix(s: Solution, node: int, crew: int) -> None:
    if s.data.timed:
        rest = read(s.stretches.rows, suffix_of(s, node, crew), TRIP)
        s.due[crew, node], s.warp_after[crew, node] = rest.latest + SLACK, rest.warp * (rest.warp > SLACK)


@inner
def summarise_outside(s: Solution, r: int, crew: int, ahead: int, behind: int) -> None:
    """Redo the prefixes after node `ahead` and the suffixes before node `behind`; the others hold.

    The summaries see only the hull of a customer's windows. The schedule heeds the gaps too.
    """
    data, t, vehicle, end = s.data, s.stretches.rows, s.vehicle[r], end_of(s, r)
    while ahead != end:
        node = s.succ[ahead]
        before, row, stretch = prefix_of(s, ahead, crew), prefix_of(s, node, crew), suffix_of(s, end, crew)
        if node != end:
            stretch = visit_of(s, node, crew)
        if s.reload[node]:
            extend(data, t, row, vehicle, before, ahead, 1, node, stretch)
        else:
            join(data, t, row, before, direct_arc(s, ahead, vehicle), stretch)
        note_prefix(s, node, crew)
        if data.rules.has_gaps and node != end and not s.reload[node]:
            begin = service_begins(data, node, s.depart[crew, ahead] + direct_arc(s, ahead, vehicle).travel)
            leaves = min(begin, data.latest[node]) + data.service[crew, node]
            s.depart[crew, node] = max(s.depart[crew, node], leaves - SLACK)
        ahead, s.work = node, s.work + 2
    while s.pred[behind] < data.n:
        c = s.pred[behind]
        row, after = suffix_of(s, c, crew), suffix_of(s, behind, crew)
        if s.reload[behind]:
            prepend(data, t, row, vehicle, visit_of(s, c, crew), c, behind, after)
        else:
            join(data, t, row, visit_of(s, c, crew), direct_arc(s, c, vehicle), after)
        note_suffix(s, c, crew)
        if data.rules.has_gaps and not s.reload[behind]:
            begin = s.due[crew, behind] - direct_arc(s, c, vehicle).travel - data.service[crew, c]
            due = max(latest_arrival(data, c, begin), data.earliest[c])
            s.due[crew, c] = min(s.due[crew, c], due + SLACK)
        behind, s.work = c, s.work + 2
    s.scheduled[crew, r] = s.version[r]


@inner
def summarise(s: Solution, r: int, crew: int) -> None:
    start, end = start_of(s, r), end_of(s, r)
    describe_start(s.data, s.stretches.rows, prefix_of(s, start, crew), s.vehicle[r])
    describe_end(s.data, s.stretches.rows, suffix_of(s, end, crew), s.vehicle[r])
    note_prefix(s, start, crew)
    note_suffix(s, end, crew)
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
    """On a scheduled route. It also sets the route's true length; the legs give only the core's."""
    data, w, crew = s.data, s.stretches, s.crew[r]
    row = prefix_of(s, end_of(s, r), crew)
    s.length[r] = w.rows[row, LENGTH]
    if not (needs_walk(data) or data.rules.has_shipments):
        return verdict(data, w.rows, row, s.vehicle[r], crew)
    s.work += s.size[r] * (8 if data.rules.walks_times else 1)
    return walked_verdict(data, w, row, s.vehicle[r], crew, list_visits(s, r), math.inf)
