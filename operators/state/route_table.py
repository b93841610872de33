"""A hash table of feasible routes: the cheapest sequence seen for each set of customers and mode.

A visit to customer c after a reload is stored as c + n.
"""

import math

import numpy as np

from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.structs import Floats, Ints, Longs, Struct
from matheur.operators.state.routes import clear_route, fill_route, list_route
from matheur.operators.state.solution import Solution

INCOMPLETE = 1e40  # the score of a plan for each customer that it lacks
_MASK = (1 << 62) - 1


class RouteTable(Struct):
    """When it is full it ignores new routes; its owner trims it between kernel calls."""

    n: int
    count: int
    capacity: int
    n_visits: int
    visit_capacity: int
    slot_mask: int
    slots: Ints  # open addressing: a route's index + 1, or 0
    tags: Longs  # a random word per customer; a set's key is their exclusive or
    key: Longs
    start: Ints
    size: Ints
    vehicle: Ints
    crew: Ints
    cost: Floats
    score: Floats  # the cost of the best plan in which the route was seen
    visits: Ints

    def __init__(self, n: int, capacity: int, visit_capacity: int) -> None:
        slots = 1 << (2 * capacity).bit_length()
        super().__init__(n=n, capacity=capacity, visit_capacity=visit_capacity, slot_mask=slots - 1)
        self.slots, self.visits = np.zeros(slots, np.int32), np.zeros(visit_capacity, np.int32)
        self.tags = np.tile(np.random.default_rng(0).integers(0, _MASK, n), 2)
        self.key = np.zeros(capacity, np.int64)
        self.start, self.size, self.vehicle, self.crew = np.zeros((4, capacity), np.int32)
        self.cost, self.score = np.zeros((2, capacity))

    @property
    def fullness(self) -> float:
        return max(self.count / self.capacity, self.n_visits / self.visit_capacity)

    def clear(self) -> None:
        self.count = self.n_visits = 0
        self.slots.fill(0)


@inner
def store(
    table: RouteTable, visits: Ints, first: int, size: int, vehicle: int, crew: int, cost: float, score: float
) -> None:
    key = (vehicle * 1009 + crew) * 2654435761
    for i in range(first, first + size):
        key ^= table.tags[visits[i]]
    slot = key & table.slot_mask
    at = table.slots[slot] - 1
    while at >= 0 and (table.key[at] != key or table.size[at] != size):
        slot = (slot + 1) & table.slot_mask
        at = table.slots[slot] - 1
    if at >= 0:
        table.score[at] = min(table.score[at], score)
        if cost >= table.cost[at]:
            return
    elif table.count < table.capacity and table.n_visits + size <= table.visit_capacity:
        at = table.count
        table.slots[slot] = table.count = at + 1
        table.key[at], table.start[at], table.size[at], table.score[at] = key, table.n_visits, size, score
        table.n_visits += size
    else:
        return
    table.vehicle[at], table.crew[at], table.cost[at] = vehicle, crew, cost
    for i in range(size):
        table.visits[table.start[at] + i] = visits[first + i]


@inner
def harvest_route(s: Solution, table: RouteTable, r: int, score: float) -> None:
    if s.crew[r] > 0 and s.route_excess[r] == 0.0 and s.route_warp[r] == 0.0:
        size = list_route(s, r, s.sequence, 0)
        if s.data.rich:
            for i in range(size):
                s.sequence[i] += s.data.n * s.reload[s.sequence[i]]
        store(table, s.sequence, 0, size, s.vehicle[r], s.crew[r], s.route_costs[r], score)


@inner
def fill_stored(s: Solution, r: int, vehicle: int, crew: int, visits: Ints, first: int, size: int) -> None:
    """As `fill_route`, from visits in the table's form."""
    for i in range(size):
        s.sequence[i] = c = visits[first + i] % s.data.n
        s.reload[c] = visits[first + i] // s.data.n
    fill_route(s, r, vehicle, crew, s.sequence, 0, size)


@kernel
def harvest(s: Solution, table: RouteTable, score: float) -> None:
    """Store every feasible route of a solution."""
    for i in range(s.n_routes):
        harvest_route(s, table, s.routes[i], score)


@kernel
def merge(table: RouteTable, source: RouteTable, chosen: Ints, count: int) -> None:
    """Store the routes of `source` listed in chosen[:count]."""
    for k in range(count):
        i = chosen[k]
        first, size = source.start[i], source.size[i]
        store(
            table,
            source.visits,
            first,
            size,
            source.vehicle[i],
            source.crew[i],
            source.cost[i],
            source.score[i],
        )


@kernel
def admit(
    s: Solution, table: RouteTable, starts: Longs, visits: Ints, vehicle: Ints, crew: Ints, count: int
) -> int:
    """Store those routes from elsewhere that are feasible, and count them. `s` must have no routes."""
    feasible = 0
    for i in range(count):
        r = s.routes[0]
        fill_stored(s, r, vehicle[i], crew[i], visits, starts[i], starts[i + 1] - starts[i])
        feasible += s.n_overloaded + s.n_late == 0
        harvest_route(s, table, r, math.inf)
        clear_route(s, r)
    return feasible
