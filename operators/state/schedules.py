"""A route's times under one crew size, forwards and backwards, which test an insertion in constant time.

They are computed on demand: call `schedule` before reading them. Under the rules of a working day they come
from the summaries, and are bounds.
"""

from matheur.operators.instance import Instance, duration
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.rules.windows import service_begins
from matheur.operators.state.solution import Solution, end_of, start_of
from matheur.operators.state.summaries import summarise


@inline
def serve(data: Instance, c: int, crew: int, arrival: float) -> tuple[float, float]:
    """The departure from a customer, and the warp there."""
    begin = max(arrival, data.earliest[c])
    if data.rich and data.rules.has_gaps:
        begin = service_begins(data, c, arrival)
    return min(begin, data.latest[c]) + data.service[crew, c], max(0.0, begin - data.latest[c])


@inline
def travel_from(s: Solution, node: int) -> float:
    data = s.data
    return (
        data.durations[s.place[node], s.place[s.succ[node]]]
        if data.own_durations
        else s.leg[node] * data.pace
    )


@inline
def precede(s: Solution, c: int, crew: int, next_due: float) -> tuple[float, float]:
    """The latest arrival at a routed customer, given that at its successor, and the warp in between."""
    data = s.data
    due = next_due - (travel_from(s, c) + data.service[crew, c])
    return max(min(due, data.latest[c]), data.earliest[c]), max(0.0, data.earliest[c] - due)


@inline
def arrive_home(s: Solution, r: int, crew: int, last: int) -> None:
    late = s.depart[crew, last] + travel_from(s, last) - s.data.shift_end[s.vehicle[r]]
    s.warp_before[crew, end_of(s, r)] = s.warp_before[crew, last] + max(0.0, late)


@inner
def reschedule(s: Solution, r: int, crew: int) -> None:
    """Both directions in one loop, where the processor overlaps them."""
    data, ahead, behind = s.data, start_of(s, r), end_of(s, r)
    depart, due = data.shift_start[s.vehicle[r]], data.shift_end[s.vehicle[r]]
    before = after = 0.0
    s.depart[crew, ahead], s.due[crew, behind] = depart, due
    while s.succ[ahead] < data.n:
        depart, late = serve(data, s.succ[ahead], crew, depart + travel_from(s, ahead))
        ahead, behind = s.succ[ahead], s.pred[behind]
        due, early = precede(s, behind, crew, due)
        before, after = before + late, after + early
        s.depart[crew, ahead], s.warp_before[crew, ahead] = depart, before
        s.due[crew, behind], s.warp_after[crew, behind] = due, after
    arrive_home(s, r, crew, ahead)
    s.scheduled[crew, r] = s.version[r]


@inline
def schedule(s: Solution, r: int, crew: int) -> None:
    if s.scheduled[crew, r] != s.version[r]:
        if s.data.rich:
            summarise(s, r, crew)
        else:
            reschedule(s, r, crew)


@inline
def warp_with(s: Solution, c: int, after: int, crew: int, into: float, out: float) -> float:
    """The route's warp with c inserted after a node, given the lengths of the two new arcs."""
    data, following = s.data, s.succ[after]
    time, late = serve(data, c, crew, s.depart[crew, after] + duration(data, s.place[after], c, into))
    late += max(0.0, time + duration(data, c, s.place[following], out) - s.due[crew, following])
    return s.warp_before[crew, after] + late + s.warp_after[crew, following]


@inline
def outdate_schedules(s: Solution, r: int) -> None:
    s.version[r] += 1


@inner
def reschedule_around(s: Solution, c: int) -> None:
    """After inserting c into a route that was scheduled for its crew: spread the change until it dies out."""
    data, r = s.data, s.route_of[c]
    crew, node = s.crew[r], s.pred[c]
    time, warp = s.depart[crew, node], s.warp_before[crew, node]
    while s.succ[node] < data.n:
        time, late = serve(data, s.succ[node], crew, time + travel_from(s, node))
        node, warp = s.succ[node], warp + late
        if time == s.depart[crew, node] and warp == s.warp_before[crew, node] and node != c:
            break
        s.depart[crew, node], s.warp_before[crew, node] = time, warp
    else:
        arrive_home(s, r, crew, node)

    time, warp, node = s.due[crew, s.succ[c]], s.warp_after[crew, s.succ[c]], c
    while node < data.n:
        time, early = precede(s, node, crew, time)
        warp += early
        if time == s.due[crew, node] and warp == s.warp_after[crew, node] and node != c:
            break
        s.due[crew, node], s.warp_after[crew, node] = time, warp
        node = s.pred[node]
    outdate_schedules(s, r)
    s.scheduled[crew, r] = s.version[r]
