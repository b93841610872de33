"""What the search's kernels say of the rules, as arrays: a vehicle type's roads, and the cost of routes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.model.columns import Columns
from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import kernel
from matheur.operators.jit.structs import Floats, Ints, Longs
from matheur.operators.rules.roads import arc
from matheur.operators.rules.stretch import Stretches
from matheur.operators.rules.summary import judge


class Roads(NamedTuple):
    """Matrices over the customers, the type's depot, and its routes' end. Closed arcs are infinite."""

    length: NDArray[np.float64]
    travel: NDArray[np.float64]


def roads_of(data: Instance, vehicle: int) -> Roads:
    places = np.append(np.arange(data.n), [data.depot[vehicle], data.end[vehicle]]).astype(np.int32)
    if not data.rich:
        length = data.distances[np.ix_(places, places)]
        return Roads(length, data.durations[np.ix_(places, places)] if data.own_durations else length)
    length, travel = np.empty((2, len(places), len(places)))
    list_arcs(data, vehicle, places, length.ravel(), travel.ravel())
    return Roads(length, travel)


def true_costs(data: Instance, routes: Columns) -> NDArray[np.float64]:
    """With each route's best departure and breaks. A route may visit a customer twice."""
    costs, visits = np.empty(len(routes)), routes.coded_visits(data.n)
    judge_routes(
        data, Stretches(data), routes.starts, visits, routes.vehicle, routes.crew, len(routes), costs
    )
    return costs


@kernel
def list_arcs(data: Instance, vehicle: int, places: Ints, length: Floats, travel: Floats) -> None:
    if data.rich:
        width = data.n + 2
        for at in range(width * width):
            road = arc(data, vehicle, places[at // width], places[at % width])
            length[at], travel[at] = (math.inf, math.inf) if road.closed else (road.length, road.travel)


@kernel
def judge_routes(
    data: Instance,
    w: Stretches,
    starts: Longs,
    visits: Ints,
    vehicle: Ints,
    crew: Ints,
    count: int,
    out: Floats,
) -> None:
    if data.rich:
        for r in range(count):
            size = starts[r + 1] - starts[r]
            for i in range(size):
                w.reloads[i], w.visits[i] = divmod(visits[starts[r] + i], data.n)
            out[r] = judge(data, w, vehicle[r], crew[r], size, math.inf).cost
