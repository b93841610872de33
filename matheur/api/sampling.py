"""One route on many sampled days at once. Arrays have a row for each day."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from matheur.model.fields import by_load, limit_of
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.route_evaluation import day_of
from matheur.model.verdicts import RouteCheck

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Cargo:
    """What a route carries. `demands` are by day, customer and kind of load."""

    def __init__(self, problem: Problem, route: RouteCheck) -> None:
        capacity = by_load(problem.vehicle_types[route.route.vehicle_type].capacity)
        self._capacity = np.array([limit_of(limit) for limit in capacity])
        self._trips = []
        for trip in route.trips:
            if stops := route.stops[trip.first : trip.end]:
                # The pickups and shipments on board after each stop, which do not vary.
                demands = np.array([by_load(stop.demand) for stop in stops])
                certain = (
                    np.array([by_load(stop.load) for stop in stops]) - demands.sum(0) + demands.cumsum(0)
                )
                collects = certain.max() > TOLERANCE
                self._trips.append(([stop.customer - 1 for stop in stops], certain if collects else None))

    def peak(self, demands: Floats) -> Floats:
        """The most on board at any point."""
        peak = np.zeros((len(demands), len(self._capacity)))
        for visits, certain in self._trips:
            own = demands[:, visits]
            total = own.sum(axis=1)
            peak = np.maximum(peak, total)
            if certain is not None:
                peak = np.maximum(peak, (total[:, None] - own.cumsum(axis=1) + certain).max(axis=1))
        return peak

    def overloaded(self, demands: Floats) -> Flags:
        return np.any(self.peak(demands) > self._capacity + TOLERANCE, axis=1)


class Timing:
    """A route that keeps its planned departure, and takes each break on its planned leg.

    `factors` stretch the legs. For each customer they hold one for the leg that comes to it, and one for a
    leg from it to a depot.
    """

    def __init__(self, problem: Problem, route: RouteCheck) -> None:
        visits = [stop.customer for stop in route.stops]
        trips = [visits[trip.first : trip.end] for trip in route.trips]
        self._day, _ = day_of(problem, route.route, trips, [])
        self._start = route.start
        self._breaks = list(zip(self._day.kind.breaks, route.breaks, strict=True))
        path = [visit for trip in trips for visit in (0, *trip)]
        self._draws = [(to - 1, 0) if to else (origin - 1, 1) for origin, to in pairwise([*path, 0])]

    def late(self, factors: Floats) -> Flags:
        """Whether a hard window, a break, a closing time or the longest duration is missed."""
        day, clock = self._day, np.full(len(factors), self._start)
        late = np.zeros(len(factors), dtype=bool)
        for index, leg in enumerate(day.legs):
            arrival = clock + leg.travel * factors[:, *self._draws[index]]
            for rest, taken in self._breaks:
                if taken and taken.leg == index:
                    late |= _after(clock, rest.latest)
                    clock, arrival = (np.maximum(t, rest.earliest) + rest.duration for t in (clock, arrival))
            if leg.late_cost is None:
                late |= _after(arrival, leg.closes)
            opens, closes = np.array([*leg.windows, (0.0, math.inf)]).T
            begin = np.maximum(arrival, opens[np.searchsorted(closes + TOLERANCE, arrival)])
            clock = np.maximum(begin + leg.stay, leg.release)
        for rest, taken in self._breaks:
            if not taken and rest.earliest + rest.duration > self._start + TOLERANCE:
                late |= _after(clock, rest.latest)
        return late | _after(clock, day.closing) | _after(clock - self._start, day.kind.max_duration)


def _after(times: Floats, limit: float | None) -> Flags:
    return times > (math.inf if limit is None else limit + TOLERANCE)
