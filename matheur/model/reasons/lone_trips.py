"""The best that a vehicle type could do for each order if it had no other work."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from matheur.model.fields import by_load, limit_of
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.reasons.orders import Floats, Orders
from matheur.model.reasons.travel import Measure, Ways


class Stretches(NamedTuple):
    out: Floats  # from the depot to the first customer
    between: Floats  # the ends of a shipment
    back: Floats  # from the last customer to the route's end


def usable_types(problem: Problem) -> list[int]:
    """The types that can send out a route."""
    kinds = problem.vehicle_types if problem.max_deliverymen != 0 else ()
    return [index for index, kind in enumerate(kinds) if kind.count != 0 and kind.max_stops != 0]


def largest_crew(problem: Problem, type_index: int) -> int:
    return int(min(problem.vehicle_types[type_index].max_crew, limit_of(problem.max_deliverymen)))


def capacity_of(problem: Problem, type_index: int) -> Floats:
    return np.array([limit_of(each) for each in by_load(problem.vehicle_types[type_index].capacity)])


def hours_of(problem: Problem, type_index: int) -> tuple[float, float]:
    """The earliest departure and the latest end of a type's routes."""
    kind = problem.vehicle_types[type_index]
    home, finish = problem.depots[problem.depot_of(type_index)], problem.depots[problem._end_of(type_index)]
    return max(kind.earliest, home.earliest), min(limit_of(kind.latest), limit_of(finish.latest))


class LoneTrips:
    """With `bounding`, each figure is a lower bound for any route that serves the order.

    Otherwise it is that of the direct trip, which costs nothing to find and clears nearly every order.
    Breaks and delays are left out, since they make nothing earlier or shorter.
    """

    def __init__(self, orders: Orders, type_index: int, ways: Ways, bounding: bool) -> None:
        self.orders, self.table, self.problem = orders, orders.table, orders.table.problem
        self.type_index, self.kind = type_index, self.problem.vehicle_types[type_index]
        self.opening, self.closing = hours_of(self.problem, type_index)
        self._crew = largest_crew(self.problem, type_index)
        self._ways, self._searches = ways, bounding and not ways.travel[self.kind.profile].is_metric

    @cached_property
    def lengths(self) -> Stretches:
        return self._stretches(Measure(self.kind.profile))

    @cached_property
    def times(self) -> Stretches:
        return self._stretches(Measure(self.kind.profile, self._crew, self.kind.speed_factor))

    def _stretches(self, measure: Measure) -> Stretches:
        problem, kind, ways, paired = self.problem, self.kind, self._ways, self.orders.is_shipment
        home, finish = problem.depot_of(self.type_index), problem._end_of(self.type_index)
        first, last = self.orders.first + len(problem.depots), self.orders.last + len(problem.depots)
        between, back = np.zeros((2, len(first)))
        if not self._searches:
            between[paired] = ways.direct(measure, first[paired], last[paired])
            back = back if kind.open else ways.direct(measure, last, finish)
            return Stretches(ways.direct(measure, home, first), between, back)
        out = ways.shortest(measure, home)[first]
        if not kind.open:
            back = ways.shortest(measure, finish, inbound=True, via=-1 if kind.max_trips == 1 else home)[last]
        for k in np.flatnonzero(paired):
            between[k] = ways.shortest(measure, int(first[k]), until=int(last[k]))[last[k]]
        return Stretches(out, between, back)

    @cached_property
    def release(self) -> Floats:
        return np.maximum(self.table.release[self.orders.first], self.table.release[self.orders.last])

    @cached_property
    def first_arrival(self) -> Floats:
        return np.maximum(self.opening, self.release) + self.times.out

    @cached_property
    def _transfer(self) -> Floats:
        """From the start of a shipment's pickup to the arrival at its delivery."""
        loading = self.table.service(self._crew)[self.orders.first]
        return np.where(self.orders.is_shipment, loading + self.times.between, 0.0)

    @cached_property
    def last_arrival(self) -> Floats:
        loaded = self.table.begin(self.orders.first, self.first_arrival) + self._transfer
        return np.where(self.orders.is_shipment, loaded, self.first_arrival)

    @cached_property
    def _finishing(self) -> Floats:
        return self.table.service(self._crew)[self.orders.last] + self.times.back

    @cached_property
    def end(self) -> Floats:
        return self.table.begin(self.orders.last, self.last_arrival) + self._finishing

    @cached_property
    def distance(self) -> Floats:
        return self.lengths.out + self.lengths.between + self.lengths.back

    @cached_property
    def duration(self) -> Floats:
        """The departure is free, so the only wait that counts is between the windows of a shipment."""
        apart = self.table.opens[self.orders.last] - self.table.closes[self.orders.first] - TOLERANCE
        return self.times.out + np.maximum(self._transfer, apart) + self._finishing
