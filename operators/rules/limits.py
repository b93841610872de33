"""The limits on a route's length, stops and trips."""

from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import inline
from matheur.operators.jit.structs import FloatTable
from matheur.operators.rules.stretch import FAULT, LENGTH, RELOADS, STOPS


@inline
def join_counts(t: FloatTable, out: int, a: int, b: int, length: float) -> None:
    t[out, LENGTH] = t[a, LENGTH] + length + t[b, LENGTH]
    t[out, STOPS] = t[a, STOPS] + t[b, STOPS]
    t[out, RELOADS] = t[a, RELOADS] + t[b, RELOADS]


@inline
def over_limits(data: Instance, t: FloatTable, row: int, vehicle: int) -> float:
    rules = data.rules
    return (
        rules.distance_weight * max(0.0, t[row, LENGTH] - rules.max_distance[vehicle])
        + max(0.0, t[row, STOPS] - rules.max_stops[vehicle])
        + FAULT * max(0.0, t[row, RELOADS] - rules.max_reloads[vehicle])
    )
