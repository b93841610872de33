"""From a problem to the kernels' arrays, and between plans and the kernels' routes."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matheur.model.geography import on_unit_sphere
from matheur.model.plan import Plan, Route
from matheur.model.problem import TOLERANCE, Problem
from matheur.operators.instance import DIMACS, EXACT, NEAREST, Instance, measure_arcs
from matheur.operators.state.snapshot import Tour

MAX_DENSE = 1500  # places, for the methods that need matrices
MAX_CACHED = 500  # beyond this, a search computes a distance faster than it fetches one
_HUGE = 50_000  # customers, from which long neighbour lists take seconds to make
_BLOCK = 1024  # customers whose neighbours are ranked at a time, to spare memory
_PROHIBITIVE = 1e6  # the ratio between two prices from which sums need care

# A hair inside the evaluator's tolerance, since the two add in different orders.
_SLACK = TOLERANCE * (1 - 1e-4)


def to_instance(problem: Problem, max_dense: int = MAX_DENSE) -> Instance:
    """With `fleet_first`, every vehicle's fixed cost includes `vehicle_surcharge(problem)`."""
    customers, n = problem.customers, len(problem.customers)
    data = Instance(n=n, deliveryman_cost=problem.deliveryman_cost)
    _add_fleet(data, problem)
    data.demand = np.array([c.demand for c in customers])
    data.deviation = np.array([c.demand_deviation for c in customers])
    data.budget = min(problem.demand_budget, int(np.count_nonzero(data.deviation)))
    data.earliest = np.array([c.earliest for c in customers])
    data.latest = _limits(c.latest for c in customers) + _SLACK
    data.carrier_cost = _limits(c.carrier_cost for c in customers)
    data.has_carrier = bool(np.isfinite(data.carrier_cost).any())
    data.timed = bool(np.isfinite(data.latest).any() or np.isfinite(data.shift_end).any())
    if not data.timed:  # a larger crew would gain nothing
        data.crew_limit = np.ones(data.n_types)
    data.max_crew = int(data.crew_limit.max())
    crews = range(1, data.max_crew + 1)
    data.service = np.array([[0.0] * n, *([c.service_time(crew) for c in customers] for crew in crews)])
    _add_geometry(data, problem, max_dense)
    data.partners = _partners(data)
    if problem.fleet_first:
        data.fixed_cost = data.fixed_cost + vehicle_surcharge(problem)
    data.prohibitive = _has_prohibitive_prices(data)
    return data


def vehicle_surcharge(problem: Problem) -> float:
    return cost_ceiling(problem) if problem.fleet_first else 0.0


def cost_ceiling(problem: Problem) -> float:
    """A whole number above the cost of any plan."""
    longest = problem._longest_distance()
    dearest = max(
        kind.fixed_cost + kind.max_crew * problem.deliveryman_cost + 2 * longest * kind.distance_cost
        for kind in problem.vehicle_types
    )
    return 1.0 + math.ceil(sum(max(dearest, c.carrier_cost or 0.0) for c in problem.customers))


def to_plan(problem: Problem, tours: Iterable[Tour]) -> Plan:
    routes = tuple(to_route(tour) for tour in sorted(tours))
    visited = {visit for route in routes for visit in route.visits}
    return Plan(routes, tuple(c for c in range(1, len(problem.customers) + 1) if c not in visited))


def to_route(tour: Tour) -> Route:
    return Route(tour.vehicle, tour.crew, tuple(c + 1 for c in tour.visits))


def to_tour(data: Instance, route: Route) -> Tour:
    crew = min(route.crew, int(data.crew_limit[route.vehicle_type]))
    return Tour(route.vehicle_type, crew, tuple(visit - 1 for visit in route.visits))


def arc_lengths(
    data: Instance, tails: ArrayLike, heads: ArrayLike, timed: bool = False
) -> NDArray[np.float64]:
    """The distances between places, whose arrays broadcast."""
    ends = np.array(np.broadcast_arrays(tails, heads), np.int32)
    lengths = np.zeros(ends.shape[1:])
    measure_arcs(data, ends[0].ravel(), ends[1].ravel(), lengths.size, timed, lengths.ravel())
    return lengths


def travel_times(data: Instance, tails: ArrayLike, heads: ArrayLike) -> NDArray[np.float64]:
    return arc_lengths(data, tails, heads, timed=True)


def nearest_among(data: Instance, customers: NDArray[Any], count: int) -> NDArray[np.int32]:
    """For each of the customers, the `count` nearest of the others, nearest first."""
    nearest = np.zeros((len(customers), count), np.int32)
    if not data.dense:
        from scipy.spatial import KDTree

        points = np.column_stack([data.x, data.y, data.z][: 2 + data.spherical])[customers]
        tree = KDTree(points)
    for first in range(0, len(customers) if count else 0, _BLOCK):
        rows = np.arange(first, min(len(customers), first + _BLOCK))
        if data.dense:
            block = np.ix_(customers[rows], customers)
            lengths = data.distances[block] if data.symmetric else data.distances[block] + data.inbound[block]
            lengths[rows - first, rows] = math.inf
            chosen = np.argpartition(lengths, count - 1, axis=1)[:, :count]
            order = np.argsort(np.take_along_axis(lengths, chosen, axis=1), axis=1, kind="stable")
            chosen = np.take_along_axis(chosen, order, axis=1)
        else:
            chosen = tree.query(points[rows], count + 1)[1]
            own = chosen == rows[:, None]
            own[~own.any(axis=1), -1] = True  # among many at one place, a customer may not find itself
            chosen = chosen[~own].reshape(-1, count)
        nearest[rows] = customers[chosen]
    return nearest


def _limits(values: Iterable[float | None]) -> NDArray[np.float64]:
    return np.array([math.inf if value is None else value for value in values], dtype=float)


def _coordinates(problem: Problem) -> NDArray[np.float64]:
    places: tuple[Any, ...] = (*problem.customers, *problem.depots)
    points = np.array([(place.x or 0.0, place.y or 0.0) for place in places])
    return on_unit_sphere(*points.T) / 2 if problem.geographic else points


def _add_fleet(data: Instance, problem: Problem) -> None:
    kinds, n = problem.vehicle_types, data.n
    homes = [problem.depot_of(index) for index in range(len(kinds))]
    depots = [problem.depots[home] for home in homes]
    data.n_types, data.depot = len(kinds), n + np.array(homes)
    data.capacity = _limits(kind.capacity for kind in kinds) + _SLACK
    data.max_capacity = data.capacity.max()
    data.fixed_cost = np.array([kind.fixed_cost for kind in kinds])
    data.distance_cost = np.array([kind.distance_cost for kind in kinds])
    data.count = np.minimum(_limits(kind.count for kind in kinds), n)
    data.crew_limit = np.array([kind.max_crew for kind in kinds])
    data.max_deliverymen = int(min(_limits([problem.max_deliverymen])[0], n * data.crew_limit.max()))
    data.shift_start = np.maximum([kind.earliest for kind in kinds], [depot.earliest for depot in depots])
    data.shift_end = np.minimum(_limits(k.latest for k in kinds), _limits(d.latest for d in depots)) + _SLACK
    bases: dict[tuple[Any, ...], int] = {}
    keys = zip(homes, data.shift_start, data.shift_end, strict=True)
    data.base = np.array([bases.setdefault(key, len(bases)) for key in keys])


def _add_geometry(data: Instance, problem: Problem, max_dense: int) -> None:
    n, n_depots = data.n, len(problem.depots)
    points = _coordinates(problem)
    data.spherical, data.x, data.y, data.z = problem.geographic, points[:, 0], points[:, 1], points[:, -1]
    data.rounding = {"exact": EXACT, "nearest": NEAREST, "dimacs": DIMACS}[problem.rounding]
    data.dense = problem._distances is not None or n + n_depots <= max_dense
    data.own_durations = data.timed and (
        problem._durations is not None or (data.dense and problem._pace != 1)
    )
    data.pace = 1.0 if data.dense else problem._pace
    data.distances = data.inbound = data.durations = np.zeros((0, 0))
    data.symmetric = True
    if data.own_durations:
        data.durations = np.roll(problem.duration_matrix(), -n_depots, axis=(0, 1))
    if data.dense:
        data.distances = matrix = np.roll(problem.distance_matrix(), -n_depots, axis=(0, 1))
        data.symmetric = bool(np.array_equal(matrix, matrix.T))
        data.inbound = matrix if data.symmetric else matrix.T
    customers, data.remoteness = np.arange(n), np.full(n, math.inf)
    for depot in np.unique(data.depot):
        round_trips = arc_lengths(data, depot, customers) + arc_lengths(data, customers, depot)
        data.remoteness = np.minimum(data.remoteness, round_trips / 2)
    data.n_neighbours = max(0, min(100 if n <= _HUGE else 40, n - 1))
    data.neighbours = nearest_among(data, customers, data.n_neighbours)


def _partners(data: Instance) -> NDArray[np.int32]:
    """The neighbours, ranked with the least waiting and lateness between the two (Vidal et al. 2013)."""
    if not data.timed:
        return data.neighbours

    def mismatch(u: NDArray[Any], v: NDArray[Any]) -> NDArray[Any]:
        travel = travel_times(data, u, v)
        gap = travel + data.service[-1, u]
        waiting = np.maximum(0, data.earliest[v] - gap - data.latest[u])
        return travel + 0.2 * waiting + np.maximum(0, data.earliest[u] + gap - data.latest[v])

    partners = data.neighbours.copy()
    for first in range(0, data.n, _BLOCK):
        near = partners[first : first + _BLOCK]
        own = first + np.arange(len(near))[:, None]
        order = np.argsort(np.minimum(mismatch(own, near), mismatch(near, own)), axis=1, kind="stable")
        near[:] = np.take_along_axis(near, order, axis=1)
    return partners


def _has_prohibitive_prices(data: Instance) -> bool:
    ends = np.unique(data.depot)[:, None], np.arange(data.n)
    arcs = np.append(arc_lengths(data, *ends), arc_lengths(data, *ends[::-1]))
    arcs = arcs[arcs > 0]
    usual = np.median(arcs[arcs <= _PROHIBITIVE * arcs.min()]) if len(arcs) else 0.0
    longest = max(data.distances.max(initial=0), arcs.max(initial=0))
    travel = np.outer(data.distance_cost, [usual, longest]).ravel()
    prices = np.concatenate([data.carrier_cost, data.fixed_cost, [data.deliveryman_cost], travel])
    prices = prices[(prices > 0) & (prices < math.inf)]
    return bool(prices.max(initial=0) > _PROHIBITIVE * prices.min(initial=math.inf))
