"""A mode as plain labels see it: costs on arcs, one main resource with windows, and one load beside it.

For a plain problem that is the whole truth. Otherwise it is a relaxation: every route fits it, at no higher
cost. The two tightest resources are then kept, and an arc is the least of the direct way and the way by a
reload.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.exact.cargo import Cargo
from matheur.exact.pricing.network import LIMIT_MARGIN, Network, Resource
from matheur.exact.pricing.tabulation import Roads, roads_of
from matheur.operators.instance import Instance
from matheur.operators.rulebook import SLACK

Floats = NDArray[np.float64]

_MAX_PATHS = 300  # customers, between whom the quickest paths are worked out
_NARROW = 0.6  # the share of the horizon below which windows make the clock the main resource


class Load(NamedTuple):
    """An amount by vertex, whose sum over a route is limited."""

    amount: Floats
    deviation: Floats
    budget: int
    capacity: float
    is_pickup: bool = False

    @property
    def room(self) -> float:
        """About how many customers fit."""
        return self.capacity / float(self.amount[:-1].mean()) if self.amount.any() else math.inf

    def is_slack(self, routes: int) -> bool:
        return self.budget == 0 and bool(self.amount.sum() / routes < 0.7 * self.capacity)

    def pairs(self) -> NDArray[np.bool_]:
        """The vertices that fit a route together."""
        combine = np.add if self.budget > 1 else np.maximum
        worst = combine.outer(self.deviation, self.deviation) if self.budget else 0.0
        return np.asarray(np.add.outer(self.amount, self.amount) + worst <= self.capacity)

    def resource(self) -> Resource:
        """Half of a vertex's amount is on each of its arcs, which keeps them symmetric."""
        half, horizon = self.amount / 2, min(self.capacity, self.amount.sum() + 1.0)
        return Resource(np.add.outer(half, half), half, horizon - half, horizon)


class Kept(NamedTuple):
    """What an envelope keeps of the rules."""

    arcs: NDArray[np.bool_]
    main: Resource
    side: Load  # of infinite capacity if labels need carry none
    is_clock: bool = False  # whether the main resource is the start of service, from the shift's start


class Envelope:
    def __init__(
        self, data: Instance, vehicle: int, crew: int, cargoes: Sequence[Cargo], is_whole: bool
    ) -> None:
        """If it `is_whole`, no rule but the clock and one load may bind, and both are kept."""
        self.data, self.vehicle, self.crew, self._is_whole = data, vehicle, crew, is_whole
        self._reloads = data.rich and bool(data.rules.max_reloads[vehicle] > 0)
        self._service = np.append(data.service[crew], 0.0)
        loads = [_load_of(cargo, vehicle) for cargo in cargoes]
        if data.rich and (stops := data.rules.max_stops[vehicle]) < data.n:
            visits = np.append(np.ones(data.n), 0.0)
            loads.append(Load(visits, 0 * visits, 0, stops + LIMIT_MARGIN))
        self._loads = sorted(loads, key=lambda load: load.room)
        self.kept = self._keep(roads_of(data, vehicle))

    def costs(self) -> Floats:
        """Without the fixed cost. A closed arc, which is in no network, costs as much as any other."""
        data, rate, roads = (
            self.data,
            self.data.distance_cost[self.vehicle],
            roads_of(self.data, self.vehicle),
        )
        if not data.rich:
            return rate * self._on_arcs(roads.length)
        wage, closed = data.rules.duration_cost[self.vehicle], np.isinf(roads.length)
        direct = rate * np.where(closed, 0.0, roads.length) + wage * np.where(closed, 0.0, roads.travel)
        costs = self._on_arcs(np.where(closed, math.inf, direct), wage * data.rules.reload_time[self.vehicle])
        costs += wage * self._service
        return np.minimum(costs, costs.max(initial=0.0, where=np.isfinite(costs)))

    def network(self) -> Network:
        network = Network.of(self.kept.main, self.kept.arcs)
        if self.kept.is_clock and self.data.rich and len(self.data.rules.opens) > self.data.n:
            return network.by_window(*self._windows())
        return network

    @cached_property
    def quickest(self) -> Floats:
        """A bound on the time from leaving one vertex to reaching another, by any path."""
        n, reload_time = self.data.n, self.data.rules.reload_time[self.vehicle]
        if n > _MAX_PATHS:
            return np.zeros((n + 1, n + 1))
        times = self._on_arcs(roads_of(self.data, self.vehicle).travel, reload_time)
        for c in range(n):
            np.minimum(times, times[:, c, None] + self._service[c] + times[c], out=times)
        return np.maximum(0.0, times * (1 - 1e-12) - LIMIT_MARGIN)

    def _on_arcs(self, matrix: Floats, reload: float = 0.0) -> Floats:
        """From a matrix of `Roads`. Vertex n is the depot as a tail, and the routes' end as a head."""
        n = self.data.n
        arcs = np.delete(matrix[: n + 1], n, axis=1)
        if self._reloads:
            np.minimum(arcs[:n, :n], matrix[:n, n, None] + reload + matrix[n, :n], out=arcs[:n, :n])
        return arcs

    def _clock(self, roads: Roads) -> Resource:
        data, vehicle, rules = self.data, self.vehicle, self.data.rules
        start, opens = data.shift_start[vehicle], data.earliest
        reload_time = rules.reload_time[vehicle] if self._reloads else 0.0
        use = self._service[:, None] + self._on_arcs(roads.travel, reload_time)
        if rules.has_releases:
            opens = np.maximum(opens, rules.release + self.quickest[-1, :-1])
        earliest = np.append(np.maximum(0.0, opens - start), 0.0)
        closes = np.append(data.latest + LIMIT_MARGIN - start, math.inf)
        if data.rich:
            ways_home = (closes + use[:, -1])[:-1].max(initial=0.0, where=np.isfinite(use[:-1, -1]))
            longest = min(self._longest_day(roads), max(ways_home, closes[:-1].max()) + 1.0)
        else:
            longest = earliest.max() + use.max(axis=1).sum() + 1.0
        horizon = min(data.shift_end[vehicle] + LIMIT_MARGIN - start, longest)
        return Resource(use, earliest, np.minimum(closes, horizon), horizon)

    def _longest_day(self, roads: Roads) -> float:
        """No route need end later, even if it waits for the last opening and every leg is delayed."""
        data, vehicle, rules = self.data, self.vehicle, self.data.rules
        legs = roads.travel.max(axis=1, initial=0.0, where=np.isfinite(roads.travel))
        reloads = self._reloads * (data.n - 1) * (legs[data.n] + rules.reload_time[vehicle] / rules.slowdown)
        work = (
            rules.slowdown * (legs.sum() + reloads)
            + self._service.sum()
            + rules.break_duration[vehicle].sum()
        )
        return float(last_opening(data, vehicle) - data.shift_start[vehicle] + work + 1.0)

    def _windows(self) -> tuple[NDArray[np.int32], Floats, Floats]:
        """By vertex, as `Network.by_window` takes them."""
        rules, start = self.data.rules, self.data.shift_start[self.vehicle]
        first, closes = rules.first_window, np.array(rules.closes)
        closes[first[1:] - 1] = rules.deadline
        closes += SLACK + LIMIT_MARGIN
        return (
            np.append(first, first[-1] + 1),
            np.append(rules.opens - start, 0),
            np.append(closes - start, math.inf),
        )

    def _open_arcs(self, roads: Roads, clock: Resource | None) -> NDArray[np.bool_]:
        """Whichever resources are kept, each of them rules out the arcs that it cannot pass."""
        allowed, rules = np.isfinite(self._on_arcs(roads.length)), self.data.rules
        np.fill_diagonal(allowed, False)
        for load in self._loads:
            allowed &= load.pairs()
        if rules.has_shipments:
            pickups = np.flatnonzero(rules.boards > 0)
            deliveries = rules.partner[pickups]
            allowed[-1, deliveries] = allowed[pickups, -1] = allowed[deliveries, pickups] = False
        return allowed if clock is None else allowed & clock.passable()

    def _keep(self, roads: Roads) -> Kept:
        """Any choice is valid. That which allows the shortest routes gives the best bounds soonest."""
        clock = self._clock(roads) if self.data.timed else None
        allowed, tightest = self._open_arcs(roads, clock), self._loads[0]
        if clock is not None and (self._is_whole or self._has_narrow_windows(clock)):
            return Kept(allowed, clock, tightest, True)
        on_arcs = [] if clock is None else [clock]
        if self.data.rich:
            rules = self.data.rules
            if (distance := rules.max_distance[self.vehicle]) < math.inf:
                on_arcs.append(_within(self._on_arcs(roads.length), distance + LIMIT_MARGIN))
            if clock is not None and (duration := rules.max_duration[self.vehicle]) < clock.horizon:
                on_arcs.append(_within(clock.use, duration + SLACK + LIMIT_MARGIN))
        main = min(on_arcs, key=lambda each: _room(each, allowed), default=None)
        if main is not None and _room(main, allowed) <= 2 * tightest.room:
            return Kept(allowed, main, tightest, main is clock)
        used, main = [tightest], tightest.resource()
        pickups = [load for load in self._loads if load.is_pickup]
        if pickups and self.data.rules.backhauls and not self._reloads:
            used = [next(load for load in self._loads if not load.is_pickup), pickups[0]]
            main = _out_and_back(
                used[0], used[1], np.asarray(self.data.rules.collects[: self.data.n + 1]) > 0
            )
        others = [load for load in self._loads if load.budget or all(load is not each for each in used)]
        return Kept(allowed, main, others[0] if others else tightest._replace(capacity=math.inf))

    def _has_narrow_windows(self, clock: Resource) -> bool:
        _, opens, closes = self._windows()
        widths = np.maximum(0.0, np.minimum(closes, clock.horizon) - np.maximum(opens, 0.0))[:-1]
        return bool(widths.sum() < _NARROW * self.data.n * clock.horizon)


def last_opening(data: Instance, vehicle: int) -> float:
    """From this time on, a route waits for nothing."""
    rules = data.rules
    breaks = rules.break_earliest[vehicle] + rules.break_duration[vehicle]
    return float(
        max(data.shift_start[vehicle], rules.opens.max(), rules.release.max(), breaks.max(initial=0))
    )


def _load_of(cargo: Cargo, vehicle: int) -> Load:
    amount, deviation = np.append(cargo.demand, 0.0), np.append(cargo.deviation, 0.0)
    return Load(amount, deviation, cargo.budget, cargo.capacity[vehicle] + LIMIT_MARGIN, cargo.is_pickup)


def _within(use: Floats, limit: float) -> Resource:
    return Resource(use, np.zeros(len(use)), np.full(len(use), limit), limit)


def _room(resource: Resource, allowed: NDArray[np.bool_]) -> float:
    """About how many customers fit a route, by the way out and back and by the shortest arcs."""
    use = np.where(allowed, resource.use, math.inf)
    arcs = (use[-1, :-1], use[:-1, -1], np.sort(use[:-1, :-1], axis=1)[:, :3])
    out, back, step = (
        float(each[np.isfinite(each)].sum()) / max(1, np.isfinite(each).sum()) for each in arcs
    )
    return 1 + max(0.0, resource.horizon - out - back) / max(step, 1e-12)


def _out_and_back(deliveries: Load, pickups: Load, collects: NDArray[np.bool_]) -> Resource:
    """Under backhauls, one resource counts the deliveries, and then from their capacity on the pickups."""
    out, back = deliveries._replace(amount=deliveries.amount * ~collects).resource(), pickups.resource()
    half, horizon = out.earliest + back.earliest, out.horizon + back.horizon
    latest = np.where(collects, horizon, out.horizon) - half
    latest[-1] = horizon
    return Resource(np.add.outer(half, half), half + collects * out.horizon, latest, horizon)
