"""All rules together: the summary of a visit and of two stretches joined, and the verdict on a route."""

import math

from matheur.operators.instance import Instance, route_cost
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.structs import FloatTable
from matheur.operators.rules.limits import join_counts, over_limits
from matheur.operators.rules.loads import (
    describe_loads,
    join_loads,
    overload,
    overload_by_deviations,
    seal_loads,
)
from matheur.operators.rules.roads import Arc, arc
from matheur.operators.rules.shipments import count_torn, seal_shipments
from matheur.operators.rules.stretch import (
    ABOARD,
    DEPOT,
    FAULT,
    FAULTS,
    LENGTH,
    LOADS,
    OVERLOAD,
    RELEASE,
    RELOADS,
    STOPS,
    VISIT,
    WHOLE,
    Stretches,
    Verdict,
)
from matheur.operators.rules.times import describe_times, join_times, judge_times, seal_times, whole_segment
from matheur.operators.rules.timetable import best_timetable


@inner
def describe_visit(data: Instance, t: FloatTable, row: int, c: int, crew: int) -> None:
    t[row, LENGTH] = t[row, RELOADS] = t[row, FAULTS] = t[row, OVERLOAD] = 0.0
    t[row, STOPS], t[row, ABOARD], t[row, RELEASE] = 1.0, data.rules.boards[c], data.rules.release[c]
    describe_loads(data, t, row, c)
    describe_times(t, row, data.service[crew, c], data.earliest[c], data.rules.deadline[c])


@inner
def describe_depot(
    data: Instance, t: FloatTable, row: int, stay: float, earliest: float, latest: float
) -> None:
    for column in range(LOADS + 3 * data.rules.n_loads):
        t[row, column] = 0.0
    describe_times(t, row, stay, earliest, latest)


@inline
def describe_start(data: Instance, t: FloatTable, row: int, vehicle: int) -> None:
    describe_depot(data, t, row, 0.0, data.shift_start[vehicle], math.inf)


@inline
def describe_end(data: Instance, t: FloatTable, row: int, vehicle: int) -> None:
    describe_depot(data, t, row, 0.0, 0.0, data.rules.closing[vehicle])


@inline
def describe_reload(data: Instance, t: FloatTable, row: int, vehicle: int) -> None:
    describe_depot(data, t, row, data.rules.reload_time[vehicle], 0.0, data.rules.reload_by[vehicle])
    t[row, RELOADS] = 1.0


@inner
def join(data: Instance, t: FloatTable, out: int, a: int, between: Arc, b: int) -> None:
    """Stretch a, an arc and stretch b, whose open trips become one. `out` may be either of them."""
    join_counts(t, out, a, b, between.length)
    t[out, FAULTS] = t[a, FAULTS] + between.closed + t[b, FAULTS]
    t[out, ABOARD] = t[a, ABOARD] + t[b, ABOARD]
    join_loads(data, t, out, a, b)
    if data.timed:
        join_times(data, t, out, a, b, between.travel)


@inner
def seal(data: Instance, t: FloatTable, row: int, vehicle: int, is_prefix: bool) -> None:
    seal_loads(data, t, row, vehicle)
    seal_shipments(t, row)
    if data.timed:
        seal_times(data, t, row, is_prefix)


@inner
def extend(
    data: Instance, t: FloatTable, out: int, vehicle: int, prefix: int, i: int, reload: int, j: int, b: int
) -> None:
    """A prefix that ends at place i, perhaps a reload, and a visit or a suffix that starts at place j."""
    if reload:
        describe_reload(data, t, DEPOT, vehicle)
        join(data, t, out, prefix, arc(data, vehicle, i, data.depot[vehicle]), DEPOT)
        seal(data, t, out, vehicle, True)
        prefix, i = out, data.depot[vehicle]
    join(data, t, out, prefix, arc(data, vehicle, i, j), b)


@inner
def prepend(
    data: Instance, t: FloatTable, out: int, vehicle: int, visit: int, i: int, j: int, suffix: int
) -> None:
    """A visit to place i, a reload, and a suffix that starts at place j."""
    describe_depot(data, t, DEPOT, 0.0, 0.0, math.inf)
    join(data, t, out, DEPOT, arc(data, vehicle, data.depot[vehicle], j), suffix)
    seal(data, t, out, vehicle, False)
    describe_reload(data, t, DEPOT, vehicle)
    join(data, t, out, DEPOT, Arc(0.0, 0.0, False), out)
    join(data, t, out, visit, arc(data, vehicle, i, data.depot[vehicle]), out)


@inner
def verdict(data: Instance, t: FloatTable, row: int, vehicle: int, crew: int) -> Verdict:
    """On the summary of a whole route. It is a lower bound, which is exact unless some rule `needs_walk`."""
    paid, warp = judge_times(data, t, row, vehicle) if data.timed else (0.0, 0.0)
    excess = overload(data, t, row, vehicle) + over_limits(data, t, row, vehicle)
    excess += FAULT * (t[row, FAULTS] + abs(t[row, ABOARD]))
    return Verdict(route_cost(data, vehicle, crew, t[row, LENGTH]) + paid, excess, warp)


@inline
def needs_walk(data: Instance) -> bool:
    return data.rules.walks_times or data.rules.budget > 0


@inner
def walked_verdict(
    data: Instance, w: Stretches, row: int, vehicle: int, crew: int, size: int, most_warp: float
) -> Verdict:
    """On the route in `w.visits[:size]`, given its summary. It may be infinite past `most_warp`."""
    cost, excess, warp = verdict(data, w.rows, row, vehicle, crew)
    if data.rules.has_shipments:
        excess += FAULT * count_torn(data, w, size)
    if data.rules.budget > 0:
        excess += overload_by_deviations(data, w, vehicle, size)
    if data.rules.walks_times:
        driving = route_cost(data, vehicle, crew, w.rows[row, LENGTH])
        day = whole_segment(data, w.rows, row)
        paid, warp = best_timetable(data, w, vehicle, crew, size, day, cost - driving, most_warp)
        cost = driving + paid
    return Verdict(cost, excess, warp)


@inner
def summarise_visits(data: Instance, w: Stretches, vehicle: int, crew: int, size: int) -> None:
    """Put the summary of the route in `w.visits[:size]` in the row WHOLE."""
    t, here = w.rows, data.depot[vehicle]
    describe_start(data, t, WHOLE, vehicle)
    for i in range(size):
        describe_visit(data, t, VISIT, w.visits[i], crew)
        extend(data, t, WHOLE, vehicle, WHOLE, here, w.reloads[i], w.visits[i], VISIT)
        here = w.visits[i]
    describe_end(data, t, VISIT, vehicle)
    extend(data, t, WHOLE, vehicle, WHOLE, here, 0, data.end[vehicle], VISIT)


@inner
def judge(data: Instance, w: Stretches, vehicle: int, crew: int, size: int, most_warp: float) -> Verdict:
    """The exact verdict on the route in `w.visits[:size]` and `w.reloads[:size]`, whose first is 0."""
    summarise_visits(data, w, vehicle, crew, size)
    return walked_verdict(data, w, WHOLE, vehicle, crew, size, most_warp)
