"""The three-index and the crew-indexed model, and the way between their solutions and routes.

The first columns are the network's arcs, in its order.
"""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from matheur.engine.run import Run
from matheur.formulations.compact.builder import Builder, Names, Term
from matheur.formulations.compact.network import THREE_INDEX, Ints, Layer, build_network, pair_load, widened
from matheur.formulations.compact.resources import Resource, Slots, Units
from matheur.mip import Model
from matheur.mip.program import Floats, Mask
from matheur.operators.state.snapshot import Tour
from matheur.search.fleet_costs import fewest_routes


class CompactModel:
    def __init__(self, run: Run, model: Model) -> None:
        self.data, self.model, self.builder = run.data, model, Builder(model)
        self.network = network = build_network(run.data, run.parameters.compact.model)
        self._arcs = np.arange(len(network.layer))
        self._layers = np.arange(len(network.layers))
        self._layer_names = np.array([layer.name for layer in network.layers], object)
        self._types = np.array([layer.vehicle for layer in network.layers], np.int64)
        self._crews = np.array([layer.crew for layer in network.layers], np.int64)
        self._fillers: list[Callable[[Floats, list[Ints]], None]] = []
        self._add_flow()
        self._add_fleet(run)
        if len(self._arcs):
            shared = Slots(network, by_layer=False)
            slots = Slots(network, by_layer=True) if network.kind == THREE_INDEX else shared
            self._add_positions(shared, ~(self._add_times(slots) | self._add_loads(slots)))

    def point(self, tours: list[Tour]) -> Floats:
        """The column values that represent a feasible plan, for a MIP start."""
        point, routes = np.zeros(self.model.num_columns), []
        taken: Counter[int] = Counter()
        for vehicle, crew, visits, _ in sorted(tours, key=lambda tour: min(tour.visits)):
            copy = taken[vehicle] if self.network.kind == THREE_INDEX else None
            taken[vehicle] += 1
            layer = self.network.layers.index(Layer(vehicle, crew, copy))
            routes.append(self.network.find(layer, visits))
            point[routes[-1]] = 1
            point[[self._routes[layer], self.vehicles]] += 1
            point[self._deliverymen] += crew
        point[self._outsourced] = ~np.isin(self._optional, [c for tour in tours for c in tour.visits])
        for fill in self._fillers:
            fill(point, routes)
        return point

    def chosen_arcs(self, point: Floats) -> Ints:
        return np.flatnonzero(point[: len(self._arcs)] > 0.5)

    def choices(self, point: Floats) -> Ints:
        """The columns at 1 that make up a plan."""
        return np.append(self.chosen_arcs(point), self._outsourced[point[self._outsourced] > 0.5])

    def walks(self, point: Floats) -> tuple[list[Tour], list[tuple[int, ...]]]:
        """An integer solution's routes, and its cycles that miss the depot."""
        network, arcs = self.network, self.chosen_arcs(point)
        inner = arcs[network.tail[arcs] < network.n]
        successor = dict(zip(network.tail[inner].tolist(), network.head[inner].tolist(), strict=True))

        def follow(customer: int) -> tuple[int, ...]:
            visits = []
            while customer in successor:
                visits.append(customer)
                customer = successor.pop(customer)
            return tuple(visits)

        tours = []
        for arc in arcs[network.tail[arcs] == network.n]:
            layer = network.layers[network.layer[arc]]
            tours.append(Tour(layer.vehicle, layer.crew, follow(int(network.head[arc]))))
        return tours, [follow(customer) for customer in list(successor) if customer in successor]

    def _add_flow(self) -> None:
        data, network, builder, arcs = self.data, self.network, self.builder, self._arcs
        n, layer, tail, head = data.n, network.layer, network.tail, network.head
        names = Names("x_{}_{}_{}", self._layer_names[layer], (tail + 1) % (n + 1), (head + 1) % (n + 1))
        builder.columns(names, 0, 1, data.distance_cost[self._types[layer]] * network.length, integer=True)
        self._optional = optional = np.flatnonzero(np.isfinite(data.carrier_cost))
        self._outsourced = builder.columns(
            Names("outsourced_{}", optional + 1), 0, 1, data.carrier_cost[optional], integer=True
        )
        into, out = head < n, tail < n
        visits = (head[into], arcs[into], 1), (optional, self._outsourced, 1)
        builder.rows(Names("serve_{}", np.arange(n) + 1), *visits, lower=1, upper=1)
        slots = Slots(network, by_layer=True)
        flows = (slots.head[into], arcs[into], 1), (slots.tail[out], arcs[out], -1)
        builder.rows(Names("flow_{}", slots.labels), *flows, lower=0, upper=0)

    def _add_fleet(self, run: Run) -> None:
        """Add the vehicle and deliveryman counts, as integer variables for the solver to branch on."""
        data, network, builder, types = self.data, self.network, self.builder, self._types
        fixed = np.array([kind.fixed_cost for kind in run.problem.vehicle_types])
        most = 1 if network.kind == THREE_INDEX else data.count[types]
        self._routes = routes = builder.columns(
            Names("routes_{}", self._layer_names), 0, most, fixed[types], integer=True
        )
        (self.vehicles,) = builder.columns(Names("vehicles"), 0, data.n, run.surcharge, integer=True)
        (self._deliverymen,) = builder.columns(
            Names("deliverymen"), 0, data.max_deliverymen, data.deliveryman_cost, integer=True
        )
        if run.surcharge:
            builder.notes.append(f"Fewest vehicles first: each costs {run.surcharge:.0f} more.")
        first = self._arcs[network.tail == data.n]
        departures = (network.layer[first], first, 1), (self._layers, routes, -1)
        builder.rows(Names("depart_{}", self._layer_names), *departures, lower=0, upper=0)
        builder.rows(Names("count_vehicles"), (0, routes, 1), (0, self.vehicles, -1), lower=0, upper=0)
        people = (0, routes, self._crews), (0, self._deliverymen, -1)
        builder.rows(Names("count_deliverymen"), *people, lower=0, upper=0)
        fewest = max(fewest_routes(data), run.exact_vehicles or 0)
        builder.rows(Names("fewest_vehicles"), (0, self.vehicles, 1), lower=fewest)
        if network.kind == THREE_INDEX:
            later = np.flatnonzero([bool(layer.copy) for layer in network.layers])
            own = np.arange(len(later))
            turns = (own, routes[later], 1), (own, routes[later - 1], -1)
            builder.rows(Names("in_turn_{}", self._layer_names[later]), *turns, upper=0)
        else:
            builder.rows(Names("fleet_type{}", np.arange(data.n_types)), (types, routes, 1), upper=data.count)

    def _add_times(self, slots: Slots) -> Mask:
        """Add the time variables. Returns the arcs on which time grows, which can form no subtour."""
        data, network = self.data, self.network
        if not data.timed:
            return np.zeros(len(self._arcs), np.bool_)
        ends = np.zeros(len(self._layers)) + data.shift_start[self._types]
        starts = ends.copy()
        np.maximum.at(ends, network.layer, network.latest + network.time)
        units = self._units("Times", float(starts.min()), float(ends.max()))
        step = units.amount(network.time)
        times = Resource(
            self.builder, "time", slots, units.floor(network.soonest), units.ceiling(network.latest)
        )
        times.link(step)
        self._fillers.append(times.fill)
        self._limit_totals("shift", step, np.maximum(units.ceiling(ends) - units.floor(starts), 0))
        return step > 0

    def _add_loads(self, slots: Slots) -> Mask:
        """Add the capacity constraints. Returns the arcs on which a load variable grows."""
        data, network = self.data, self.network
        everything = data.demand.sum() + np.sort(data.deviation)[::-1][: data.budget].sum()
        capacity = widened(np.minimum(data.capacity[self._types], everything))
        if capacity.min() >= everything:
            return np.zeros(len(self._arcs), np.bool_)
        units = self._units("Loads", 0.0, float(capacity.max()))
        room = units.ceiling(capacity)
        demand, deviation = (units.amount(np.append(each, 0.0)) for each in (data.demand, data.deviation))
        step = demand[network.head]
        if network.kind == THREE_INDEX:
            self._limit_totals("capacity", step, room, *self._protection(slots, deviation))
            return np.zeros(len(self._arcs), np.bool_)
        self._limit_totals("capacity", step, room)
        below = None
        for level in range(data.budget + 1):
            least = units.floor(pair_load(data, network.tail, network.head, level))
            name = f"load{level}" if data.budget else "load"
            loads = Resource(self.builder, name, slots, least, room[network.layer] - step)
            loads.link(step, below)
            self._fillers.append(loads.fill)
            below = loads, step + deviation[network.head]
        return step > 0

    def _protection(self, slots: Slots, deviation: Floats) -> list[Term]:
        """A vehicle's largest deviations, by Bertsimas and Sim's dual: a threshold and what exceeds it."""
        network, builder, budget = self.network, self.builder, self.data.budget
        if budget == 0:
            return []
        threshold = builder.columns(Names("threshold_{}", self._layer_names), 0, math.inf)
        surplus = builder.columns(Names("surplus_{}", slots.labels), 0, math.inf)
        own, into = np.arange(len(surplus)), self._arcs[slots.head >= 0]
        served = (slots.head[into], into, -deviation[network.head[into]])
        cover = (own, surplus, 1), (own, threshold[slots.layer], 1)
        builder.rows(Names("protect_{}", slots.labels), served, *cover, lower=0)

        def fill(point: Floats, routes: list[Ints]) -> None:
            for route in routes:
                deviations = deviation[network.head[route[:-1]]]
                level = np.sort(deviations)[-budget] if len(deviations) > budget else 0.0
                point[threshold[network.layer[route[0]]]] = level
                point[surplus[slots.head[route[:-1]]]] = np.maximum(deviations - level, 0)

        self._fillers.append(fill)
        return [(self._layers, threshold, budget), (slots.layer, surplus, 1)]

    def _add_positions(self, slots: Slots, idle: Mask) -> None:
        """Add Miller-Tucker-Zemlin positions, against subtours on which neither time nor load grows."""
        network = self.network
        if (idle & (slots.tail >= 0) & (slots.head >= 0)).any():
            least, most = 1.0 + (slots.tail >= 0), float(network.n) - (slots.head >= 0)
            positions = Resource(self.builder, "position", slots, least, most)
            positions.link(np.ones(len(idle)), only=idle)
            self._fillers.append(positions.fill)

    def _limit_totals(self, name: str, step: Floats, limit: Floats, *more: Term) -> None:
        """A layer's sum over its arcs is within the limit of one route, times its routes."""
        used, allowed = (self.network.layer, self._arcs, step), (self._layers, self._routes, -limit)
        self.builder.rows(Names(name + "_{}", self._layer_names), used, allowed, *more, upper=0)

    def _units(self, subject: str, low: float, high: float) -> Units:
        units = Units.spanning(low, high)
        if units != Units(0.0, 1.0):
            self.builder.notes.append(f"{subject} count from {units.origin!r}, in units of {units.size:g}.")
        return units
