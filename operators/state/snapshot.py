"""A stored plan: cheap to take from a solution, and the form in which plans reach Python."""

import math
from collections.abc import Container, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.structs import Ints, Struct
from matheur.operators.state.routes import clear_route, fill_route
from matheur.operators.state.solution import Solution, cost_with_missing, next_slot, replace_cost, start_of
from matheur.operators.state.undo import commit


class Tour(NamedTuple):
    """A route in the kernels' numbering."""

    vehicle: int
    crew: int
    visits: tuple[int, ...]
    reloads: tuple[int, ...] = ()  # the customers that follow one

    def without(self, customers: Container[int]) -> "Tour":
        """The reload before a customer that leaves passes on to the next."""
        visits = tuple(c for c in self.visits if c not in customers)
        if not self.reloads:
            return Tour(self.vehicle, self.crew, visits)
        trip = dict(zip(self.visits, accumulate(c in self.reloads for c in self.visits), strict=True))
        reloads = tuple(b for a, b in pairwise(visits) if trip[a] != trip[b])
        return Tour(self.vehicle, self.crew, visits, reloads)


class Snapshot(Struct):
    cost: float  # infinite until a plan is stored
    n_routes: int
    unserved: float  # the priority left out, whose price is part of the cost
    reload: Ints  # by customer
    succ: Ints  # by customer; n or more ends a route
    first: Ints
    vehicle: Ints
    crew: Ints

    def __init__(self, n: int, tours: Sequence[Tour] = (), cost: float = math.inf) -> None:
        super().__init__(cost=cost, n_routes=len(tours))
        self.succ, self.reload, self.first, self.vehicle, self.crew = np.zeros((5, n), np.int32)
        if tours:
            heads = [(visits[0], vehicle, crew) for vehicle, crew, visits, _ in tours]
            self.first[: len(tours)], self.vehicle[: len(tours)], self.crew[: len(tours)] = np.array(heads).T
            self.succ[[c for t in tours for c in t.visits]] = [c for t in tours for c in (*t.visits[1:], n)]
            self.reload[[c for t in tours for c in t.reloads]] = 1

    def copy(self) -> "Snapshot":
        other = Snapshot(0, cost=self.cost)
        other.n_routes, other.succ, other.first = self.n_routes, self.succ.copy(), self.first.copy()
        other.vehicle, other.crew = self.vehicle.copy(), self.crew.copy()
        other.unserved, other.reload = self.unserved, self.reload.copy()
        return other

    @property
    def n_deliverymen(self) -> int:
        return int(self.crew[: self.n_routes].sum())

    def tours(self) -> list[Tour]:
        succ, tours = self.succ.tolist(), []
        reloads = set(np.flatnonzero(self.reload).tolist())
        heads = (column[: self.n_routes].tolist() for column in (self.vehicle, self.crew, self.first))
        for vehicle, crew, c in zip(*heads, strict=True):
            visits = []
            while c < len(succ):
                visits.append(c)
                c = succ[c]
            after_reloads = tuple(c for c in visits if c in reloads) if reloads else ()
            tours.append(Tour(vehicle, crew, tuple(visits), after_reloads))
        return tours


@kernel
def save(s: Solution, snapshot: Snapshot) -> None:
    for c in range(s.data.n):
        snapshot.succ[c] = s.succ[c]
        if s.data.rich:
            snapshot.reload[c] = s.reload[c]
    for i in range(s.n_routes):
        r = s.routes[i]
        snapshot.first[i] = s.succ[start_of(s, r)]
        snapshot.vehicle[i], snapshot.crew[i] = s.vehicle[r], s.crew[r]
    snapshot.n_routes, snapshot.cost = s.n_routes, s.cost
    if s.data.unserved_price > 0.0:
        snapshot.cost, snapshot.unserved = cost_with_missing(s), 0.0
        for c in range(s.data.n):
            snapshot.unserved += s.data.priority[c] * (s.route_of[c] < 0)


@inner
def is_in_place(s: Solution, snapshot: Snapshot, i: int) -> bool:
    """Whether the solution has the snapshot's route i."""
    n, c = s.data.n, snapshot.first[i]
    r = s.route_of[c]
    if r < 0 or s.pred[c] < n or s.vehicle[r] != snapshot.vehicle[i] or s.crew[r] != snapshot.crew[i]:
        return False
    while s.succ[c] < n and s.succ[c] == snapshot.succ[c]:
        c = s.succ[c]
        if s.data.rich and s.reload[c] != snapshot.reload[c]:
            return False
    return s.succ[c] >= n and snapshot.succ[c] >= n


@kernel
def restore(s: Solution, snapshot: Snapshot) -> None:
    """Routes that are already in place stay untouched, so that local search need not look at them again."""
    data = s.data
    commit(s)
    s.mark += 1
    for i in range(snapshot.n_routes):
        if is_in_place(s, snapshot, i):
            s.marks[s.route_of[snapshot.first[i]]] = s.mark
    for i in range(s.n_routes - 1, -1, -1):
        if s.marks[s.routes[i]] != s.mark:
            clear_route(s, s.routes[i])
    for i in range(snapshot.n_routes):
        size, c = 0, snapshot.first[i]
        if s.route_of[c] < 0:
            while c < data.n:
                s.sequence[size] = c
                if data.rich:
                    s.reload[c] = snapshot.reload[c]
                size, c = size + 1, snapshot.succ[c]
            fill_route(s, next_slot(s), snapshot.vehicle[i], snapshot.crew[i], s.sequence, 0, size)
    # A fresh sum, free of the drift of many small updates.
    s.cost = s.cost_error = 0.0
    for i in range(s.n_routes):
        replace_cost(s, 0.0, s.route_costs[s.routes[i]])
    for c in range(data.n):
        if s.route_of[c] < 0 and s.carrier_cost[c] < math.inf:
            replace_cost(s, 0.0, s.carrier_cost[c])
