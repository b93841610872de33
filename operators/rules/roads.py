"""The rules that are data on arcs: profiles, speeds, closed arcs, the order of backhauls, and skills."""

from typing import NamedTuple

from matheur.operators.instance import Instance, distance, duration
from matheur.operators.jit.compiler import inline, inner


class Arc(NamedTuple):
    length: float
    travel: float
    closed: bool  # its length and time are then finite stand-ins


@inline
def arc_length(data: Instance, vehicle: int, i: int, j: int) -> float:
    rules = data.rules
    return rules.distances[rules.roads[vehicle] + i, j] if rules.own_roads else distance(data, i, j)


@inline
def arc_time(data: Instance, vehicle: int, i: int, j: int, length: float) -> float:
    rules = data.rules
    if rules.own_roads:
        return rules.durations[rules.roads[vehicle] + i, j] * rules.slowness[vehicle]
    return duration(data, i, j, length) * rules.slowness[vehicle]


@inline
def has_skills(data: Instance, vehicle: int, c: int) -> bool:
    return data.rules.suits[vehicle, data.rules.needs[c]] != 0


@inline
def is_closed(data: Instance, vehicle: int, i: int, j: int) -> bool:
    """A backhaul neither follows a depot nor precedes a delivery. No arc leads to a lack of skills."""
    rules = data.rules
    if rules.has_closed_arcs and rules.closed[rules.roads[vehicle] + i, j]:
        return True
    if j >= data.n:
        return False
    if rules.backhauls and (i >= data.n if rules.collects[j] else rules.collects[i] != 0):
        return True
    return not has_skills(data, vehicle, j)


@inner
def arc(data: Instance, vehicle: int, i: int, j: int) -> Arc:
    length = arc_length(data, vehicle, i, j)
    return Arc(length, arc_time(data, vehicle, i, j, length), is_closed(data, vehicle, i, j))
