"""Distances and travel times for arrays of places, and lower bounds on the shortest ways between them."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from matheur.model.geography import EARTH_RADIUS, on_unit_sphere, round_in_place
from matheur.model.problem import Problem
from matheur.model.reasons.orders import CustomerTable, Floats

_SEARCHED_ARCS = 200_000_000  # by all searches together: about a second
_ROW_OVERHEAD = 4_000  # what a row costs in Python, counted in arcs


class Travel:
    """The roads of one profile, at a speed factor of 1."""

    def __init__(self, problem: Problem, profile: str | None) -> None:
        own = None if profile is None else problem.profiles[profile]
        self._problem = problem
        self._distances = problem._distances if own is None else own.distances
        self._durations = problem._durations if own is None else own.durations
        self.is_metric = self._distances is None and self._durations is None and problem.rounding == "exact"

    @cached_property
    def _axes(self) -> Floats:
        points = np.array(self._problem._points)
        return (on_unit_sphere(*points.T) if self._problem.geographic else points).T.copy()

    def legs(self, tails: Any, heads: Any) -> tuple[Floats, Floats]:
        """The distances and the times between places, which broadcast. A closed arc is infinite in both."""
        if self._distances is not None:
            lengths = self._distances[tails, heads]
        else:
            lengths = np.sqrt(sum((axis[tails] - axis[heads]) ** 2 for axis in self._axes))
            if self._problem.geographic:
                lengths = 2 * EARTH_RADIUS * np.arcsin(np.minimum(lengths / 2, 1))
            round_in_place(lengths, self._problem.rounding)
        if self._durations is None:
            return lengths, lengths * self._problem._pace
        times = self._durations[tails, heads]
        closed = np.isinf(lengths + times)
        return np.where(closed, math.inf, lengths), np.where(closed, math.inf, times)


class Measure(NamedTuple):
    """What a way is measured in: distance, or with a crew the time of its drives and services."""

    profile: str | None
    crew: int = 0
    speed_factor: float = 1.0


class Ways:
    """Where the triangle inequality may fail, a way past other customers can beat the direct arc."""

    def __init__(self, table: CustomerTable) -> None:
        self._table, self._problem = table, table.problem
        profiles = {kind.profile for kind in self._problem.vehicle_types}
        self.travel = {profile: Travel(self._problem, profile) for profile in profiles}
        self._arcs_left = _SEARCHED_ARCS
        self._found: dict[tuple[Any, ...], Floats] = {}

    def direct(self, measure: Measure, tails: Any, heads: Any) -> Floats:
        lengths, times = self.travel[measure.profile].legs(tails, heads)
        return times / measure.speed_factor if measure.crew else lengths

    def shortest(
        self, measure: Measure, place: int, *, inbound: bool = False, via: int = -1, until: int = -1
    ) -> Floats:
        """Lower bounds from a place to all places, or `inbound` to it. They pass no depot but `via`.

        The search ends once it has settled the place `until`.
        """
        key = (measure, place, inbound, via, until)
        if key not in self._found:
            self._found[key] = self._search(*key)
        return self._found[key]

    def _search(self, measure: Measure, source: int, inbound: bool, via: int, until: int) -> Floats:
        """Dijkstra's algorithm. If it is cut short, no unsettled place is nearer than the next one."""
        depots = len(self._problem.depots)
        places = np.arange(depots + len(self._problem.customers))
        stays, barred = np.zeros((2, len(places)))
        stays[depots:] = self._table.service(measure.crew) if measure.crew else 0.0
        barred[:depots] = np.where(places[:depots] == via, 0.0, math.inf)
        bounds, place, reached = np.full(len(places), math.inf), source, 0.0
        while True:
            ends = (places, place) if inbound else (place, places)
            np.minimum(bounds, reached + self.direct(measure, *ends), out=bounds)
            barred[place] = math.inf
            place = int(np.argmin(bounds + barred))
            self._arcs_left -= len(places) + _ROW_OVERHEAD
            nearest = bounds[place] + barred[place]
            if nearest == math.inf or place == until or self._arcs_left <= 0:
                return np.minimum(bounds, nearest)
            reached = nearest + stays[place]
