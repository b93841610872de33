"""Several loads, with deliveries, pickups and shipments on board together, and uncertain demand.

For each load, the open trip has what it brings from the depot, its net change, and its highest rise.
"""

from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.sorting import keep_largest
from matheur.operators.jit.structs import FloatTable
from matheur.operators.rules.stretch import LOADS, OVERLOAD, Stretches

BROUGHT, CHANGE, RISE = range(LOADS, LOADS + 3)  # of the first load


@inline
def describe_loads(data: Instance, t: FloatTable, row: int, c: int) -> None:
    for d in range(data.rules.n_loads):
        change = data.rules.change[c, d]
        t[row, BROUGHT + 3 * d], t[row, CHANGE + 3 * d] = data.rules.demand[c, d], change
        t[row, RISE + 3 * d] = max(0.0, change)


@inline
def join_loads(data: Instance, t: FloatTable, out: int, a: int, b: int) -> None:
    t[out, OVERLOAD] = t[a, OVERLOAD] + t[b, OVERLOAD]
    for at in range(0, 3 * data.rules.n_loads, 3):
        t[out, RISE + at] = max(t[a, RISE + at], t[a, CHANGE + at] + t[b, RISE + at])
        t[out, BROUGHT + at] = t[a, BROUGHT + at] + t[b, BROUGHT + at]
        t[out, CHANGE + at] = t[a, CHANGE + at] + t[b, CHANGE + at]


@inline
def overload(data: Instance, t: FloatTable, row: int, vehicle: int) -> float:
    """Of all trips, under the nominal demands."""
    rules, total = data.rules, t[row, OVERLOAD]
    for d in range(rules.n_loads):
        peak = t[row, BROUGHT + 3 * d] + t[row, RISE + 3 * d]
        total += rules.load_weight[d] * max(0.0, peak - rules.capacity[vehicle, d])
    return total


@inline
def least_overload_with(data: Instance, t: FloatTable, a: int, b: int, vehicle: int, c: int) -> float:
    """A bound on the overload with a customer anywhere on the open trip of stretches a and b together."""
    rules, total = data.rules, t[a, OVERLOAD] + t[b, OVERLOAD]
    for d in range(rules.n_loads):
        brought = t[a, BROUGHT + 3 * d] + t[b, BROUGHT + 3 * d] + rules.demand[c, d]
        change = t[a, CHANGE + 3 * d] + t[b, CHANGE + 3 * d]
        change += rules.change[c, d] if rules.partner[c] < 0 else -rules.demand[c, d]
        total += rules.load_weight[d] * max(0.0, brought + max(0.0, change) - rules.capacity[vehicle, d])
    return total


@inline
def seal_loads(data: Instance, t: FloatTable, row: int, vehicle: int) -> None:
    t[row, OVERLOAD] = overload(data, t, row, vehicle)
    for column in range(LOADS, LOADS + 3 * data.rules.n_loads):
        t[row, column] = 0.0


@inner
def overload_by_deviations(data: Instance, w: Stretches, vehicle: int, size: int) -> float:
    """What the budget's deviations add to the overload. Each trip is walked backwards from its end."""
    rules, added = data.rules, 0.0
    for d in range(rules.n_loads):
        at = size - 1
        while at >= 0:
            for i in range(rules.budget):
                w.largest[i] = 0.0
            # Levels count from the load at the trip's end, which is known only once its start is reached.
            level = deviations = peak = worst = brought = 0.0
            while True:
                c, at = w.visits[at], at - 1
                level, brought = level - rules.change[c, d], brought + rules.demand[c, d]
                deviations += keep_largest(w.largest, rules.budget, rules.deviation[c, d])
                peak, worst = max(peak, level), max(worst, level + deviations)
                if at < 0 or w.reloads[at + 1]:
                    break
            room = rules.capacity[vehicle, d] - (brought - level)
            added += rules.load_weight[d] * (max(0.0, worst - room) - max(0.0, peak - room))
    return added
