"""From a problem to the kernels' arrays, and between plans and the kernels' routes."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matheur.operators.instance import DIMACS, EXACT, NEAREST, Instance
from matheur.operators.snapshot import Tour
from matheur.plan import Plan, Route
from matheur.problem import TOLERANCE, Problem

MAX_DENSE = 1500  # places, for the methods that need matrices
MAX_CACHED = 500  # beyond this, a search computes a distance faster than it fetches one
N_NEIGHBOURS = 100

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
    return data


def vehicle_surcharge(problem: Problem) -> float:
    return cost_ceiling(problem) if problem.fleet_first else 0.0


def cost_ceiling(problem: Problem) -> float:
    """A whole number above the cost of any plan."""
    if problem.distances is not None:
        longest = float(problem.distances.max())
    else:
        longest = math.hypot(*np.ptp(_coordinates(problem), axis=0)) + 1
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


def rough_distances(data: Instance, tails: NDArray[Any], heads: NDArray[Any]) -> NDArray[np.float64]:
    """For ranking arcs: without a matrix they are not rounded."""
    if data.dense:
        return np.asarray(data.distances[tails, heads])
    return np.asarray(np.hypot(data.x[tails] - data.x[heads], data.y[tails] - data.y[heads]))


def _limits(values: Iterable[float | None]) -> NDArray[np.float64]:
    return np.array([math.inf if value is None else value for value in values], dtype=float)


def _coordinates(problem: Problem) -> NDArray[np.float64]:
    places: tuple[Any, ...] = (*problem.customers, *problem.depots)
    return np.array([(place.x or 0.0, place.y or 0.0) for place in places])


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
    data.x, data.y = points.T
    data.rounding = {"exact": EXACT, "nearest": NEAREST, "dimacs": DIMACS}[problem.rounding]
    data.n_neighbours = k = max(0, min(N_NEIGHBOURS, n - 1))
    data.dense = problem.distances is not None or n + n_depots <= max_dense
    data.own_durations = data.timed and problem.durations is not None
    data.distances = data.inbound = data.durations = np.zeros((0, 0))
    data.symmetric = True
    if data.own_durations:
        data.durations = np.roll(problem.duration_matrix(), -n_depots, axis=(0, 1))
    if data.dense:
        data.distances = matrix = np.roll(problem.distance_matrix(), -n_depots, axis=(0, 1))
        data.symmetric = problem.distances is None or bool(np.array_equal(matrix, matrix.T))
        data.inbound = matrix if data.symmetric else matrix.T
        data.remoteness = (matrix[data.depot, :n] + data.inbound[data.depot, :n]).min(axis=0) / 2
        data.neighbours = np.zeros((n, k), np.int32)
        for first in range(0, n if k else 0, 256):  # in blocks, to spare memory
            rows = np.arange(first, min(n, first + 256))
            near = matrix[rows, :n] + data.inbound[rows, :n]
            near[rows - first, rows] = math.inf
            chosen = np.argpartition(near, k - 1, axis=1)[:, :k]
            order = np.argsort(np.take_along_axis(near, chosen, axis=1), axis=1, kind="stable")
            data.neighbours[rows] = np.take_along_axis(chosen, order, axis=1)
    else:
        from scipy.spatial import KDTree

        data.remoteness = KDTree(points[data.depot]).query(points[:n])[0]
        near = KDTree(points[:n]).query(points[:n], k + 1)[1].reshape(n, k + 1)
        own = near == np.arange(n)[:, None]
        own[~own.any(axis=1), -1] = True  # among many at one place, a customer may not find itself
        data.neighbours = near[~own].reshape(n, k)


def _partners(data: Instance) -> NDArray[np.int32]:
    """The neighbours, ranked with the least waiting and lateness between the two (Vidal et al. 2013)."""
    near = data.neighbours
    if not data.timed:
        return near
    own = np.arange(data.n)[:, None]

    def mismatch(u: NDArray[Any], v: NDArray[Any]) -> NDArray[Any]:
        travel = data.durations[u, v] if data.own_durations else rough_distances(data, u, v)
        gap = travel + data.service[-1, u]
        waiting = np.maximum(0, data.earliest[v] - gap - data.latest[u])
        return travel + 0.2 * waiting + np.maximum(0, data.earliest[u] + gap - data.latest[v])

    order = np.argsort(np.minimum(mismatch(own, near), mismatch(near, own)), axis=1, kind="stable")
    return np.take_along_axis(near, order, axis=1)
