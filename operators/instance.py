"""A problem as arrays.

Places are numbered customers first, from 0, then depots. Limits already include the tolerance, and an
absent limit is infinite. A *mode* is a vehicle type with a crew size. Types with the same depot and
shift share a *base*: a route can change between them without being rescheduled.

A *rich* problem has rules of a working day, which are in `rules`. The fields here are then an envelope of
them: one of the loads with the capacity of all trips, the hull of the windows, and the shortest roads.
"""

import math

from matheur.operators.jit.compiler import inline, kernel, rare
from matheur.operators.jit.structs import Floats, FloatTable, Ints, IntTable, Struct
from matheur.operators.rulebook import Rulebook

EXACT, NEAREST, DIMACS = range(3)
EARTH_DIAMETER = 2 * 6371.0088


class Instance(Struct, constant=True):
    rich: bool
    rules: Rulebook
    n: int
    n_types: int
    n_neighbours: int
    max_crew: int
    max_deliverymen: int
    budget: int  # 0 when demand is certain
    deliveryman_cost: float
    max_capacity: float
    timed: bool  # whether any time limit exists; without one, schedules are not kept
    symmetric: bool
    has_carrier: bool  # whether any carrier cost is finite, if only as the price of being unserved
    outsources: bool  # whether there is a real carrier
    unserved_price: float  # of a unit of priority left out, above the cost of any plan; 0 if none may be
    prohibitive: bool  # whether some price dwarfs the others, so that running sums would lose them

    dense: bool  # whether the matrices exist; otherwise distances come from the coordinates on demand
    own_durations: bool  # whether durations differ from distances
    pace: float  # otherwise, the time per unit of distance; 1 if `dense`
    rounding: int
    spherical: bool  # whether x, y and z are points on the globe, in its diameters from its centre
    x: Floats
    y: Floats
    z: Floats
    distances: FloatTable
    inbound: FloatTable  # the transpose, so that the arcs into one place are contiguous too
    durations: FloatTable

    # By customer.
    demand: Floats
    deviation: Floats
    earliest: Floats
    latest: Floats
    service: FloatTable  # [crew, customer]; row 0 is unused
    carrier_cost: Floats  # infinite where the customer must be visited
    priority: Floats  # where the carrier cost stands for being unserved, and otherwise 0
    remoteness: Floats  # distance from the nearest depot
    neighbours: IntTable  # nearest first
    partners: IntTable  # the same customers, those whose windows suit best first

    # By vehicle type.
    capacity: Floats
    fixed_cost: Floats
    distance_cost: Floats
    count: Ints
    crew_limit: Ints
    depot: Ints
    end: Ints  # the place where its routes end
    shift_start: Floats
    shift_end: Floats
    base: Ints


@rare
def great_circle(data: Instance, i: int, j: int) -> float:
    """Kilometres along the surface. Within a region, a series is as exact as `asin` and much faster."""
    dx, dy, dz = data.x[i] - data.x[j], data.y[i] - data.y[j], data.z[i] - data.z[j]
    chord = math.sqrt(dx * dx + dy * dy + dz * dz)
    if chord > 0.01:
        return EARTH_DIAMETER * math.asin(min(chord, 1.0))
    square = chord * chord
    return EARTH_DIAMETER * chord * (1.0 + square * (1 / 6 + square * (3 / 40 + square * (15 / 336))))


@inline
def from_coordinates(data: Instance, i: int, j: int) -> float:
    if data.rich and max(i, j) == data.rules.nowhere:
        return 0.0
    if data.spherical:
        length = great_circle(data, i, j)
    else:
        dx, dy = data.x[i] - data.x[j], data.y[i] - data.y[j]
        length = math.sqrt(dx * dx + dy * dy)
    if data.rounding == NEAREST:
        return float(int(length + 0.5))
    if data.rounding == DIMACS:
        return int(length * 10.0) / 10.0
    return length


@inline
def distance(data: Instance, i: int, j: int) -> float:
    return data.distances[i, j] if data.dense else from_coordinates(data, i, j)


@inline
def distance_into(data: Instance, j: int, i: int) -> float:
    """The distance from i to j, for loops over i."""
    return data.inbound[j, i] if data.dense else from_coordinates(data, i, j)


@inline
def duration(data: Instance, i: int, j: int, length: float) -> float:
    """The travel time from i to j, given their distance."""
    return data.durations[i, j] if data.own_durations else length * data.pace


@inline
def route_cost(data: Instance, vehicle: int, crew: int, length: float) -> float:
    return data.fixed_cost[vehicle] + data.deliveryman_cost * crew + data.distance_cost[vehicle] * length


@kernel
def measure_arcs(data: Instance, tails: Ints, heads: Ints, count: int, timed: bool, out: Floats) -> None:
    """Put the arcs' lengths in `out`, or if `timed` their travel times."""
    for k in range(count):
        length = distance(data, tails[k], heads[k])
        out[k] = duration(data, tails[k], heads[k], length) if timed else length
