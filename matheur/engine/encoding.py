"""From a problem to the kernels' arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matheur.engine.rule_encoding import add_roads, add_rules, is_rich, limits_of, rule_key
from matheur.engine.surcharges import carrier_costs, cost_ceiling, vehicle_surcharge
from matheur.model.geography import on_unit_sphere
from matheur.model.problem import Problem
from matheur.operators.instance import DIMACS, EXACT, NEAREST, Instance, measure_arcs
from matheur.operators.rulebook import SLACK, Rulebook

MAX_DENSE = 1500  # places, for the methods that need matrices
MAX_CACHED = 500  # beyond this, a search computes a distance faster than it fetches one
_HUGE = 50_000  # customers, from which long neighbour lists take seconds to make
_BLOCK = 1024  # customers whose neighbours are ranked at a time, to spare memory
_PROHIBITIVE = 1e6  # the ratio between two prices from which sums need care


def to_instance(problem: Problem, max_dense: int = MAX_DENSE) -> Instance:
    """With `fleet_first`, every vehicle's fixed cost includes `vehicle_surcharge(problem)`."""
    customers, n = problem.customers, len(problem.customers)
    data = Instance(n=n, deliveryman_cost=problem.deliveryman_cost, rich=is_rich(problem), rules=Rulebook())
    _add_fleet(data, problem)
    _add_carrier(data, problem)
    data.earliest = np.array([c.windows[0][0] if c.windows else c.earliest for c in customers])
    data.timed = bool(np.isfinite(data.shift_end).any())
    if data.rich:
        add_rules(data, problem)
        data.latest = data.rules.deadline + SLACK
    else:
        data.demand = np.array([c.demand for c in customers])
        data.deviation = np.array([c.demand_deviation for c in customers])
        data.capacity = limits_of(kind.capacity for kind in problem.vehicle_types) + SLACK
        data.latest = limits_of(c.latest for c in customers) + SLACK
    data.max_capacity = data.capacity.max()
    data.budget = min(problem.demand_budget, int(np.count_nonzero(data.deviation)))
    data.timed |= bool(np.isfinite(data.latest).any())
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


def _coordinates(problem: Problem) -> NDArray[np.float64]:
    places: tuple[Any, ...] = (*problem.customers, *problem.depots)
    points = np.array([(place.x or 0.0, place.y or 0.0) for place in places])
    return on_unit_sphere(*points.T) / 2 if problem.geographic else points


def _add_fleet(data: Instance, problem: Problem) -> None:
    kinds, n = problem.vehicle_types, data.n
    homes = [problem.depot_of(index) for index in range(len(kinds))]
    depots = [problem.depots[home] for home in homes]
    data.n_types, data.depot = len(kinds), n + np.array(homes)
    ends, data.rules.nowhere = (
        [problem._end_of(index) for index in range(len(kinds))],
        n + len(problem.depots),
    )
    data.end = np.where([kind.open for kind in kinds], data.rules.nowhere, n + np.array(ends))
    data.fixed_cost = np.array([kind.fixed_cost for kind in kinds])
    data.distance_cost = np.array([kind.distance_cost for kind in kinds])
    data.count = np.minimum(limits_of(kind.count for kind in kinds), n)
    data.crew_limit = np.array([kind.max_crew for kind in kinds])
    data.max_deliverymen = int(min(limits_of([problem.max_deliverymen])[0], n * data.crew_limit.max()))
    data.shift_start = np.maximum([kind.earliest for kind in kinds], [depot.earliest for depot in depots])
    data.shift_end = (
        np.minimum(limits_of(k.latest for k in kinds), limits_of(problem.depots[end].latest for end in ends))
        + SLACK
    )
    bases: dict[tuple[Any, ...], int] = {}
    rules = [rule_key(problem, index) if data.rich else () for index in range(len(kinds))]
    keys = zip(homes, data.shift_start, data.shift_end, rules, strict=True)
    data.base = np.array([bases.setdefault(key, len(bases)) for key in keys])


def _add_carrier(data: Instance, problem: Problem) -> None:
    """To be unserved is to be outsourced, at a price that outweighs all else."""
    costs, data.priority = carrier_costs(problem), np.zeros(data.n)
    data.outsources = bool(np.isfinite(costs).any())
    if problem.allow_unserved:
        routes = min(data.n, int(data.count.sum()))
        data.unserved_price = cost_ceiling(problem) + routes * vehicle_surcharge(problem)
        data.priority = np.isinf(costs) * np.array([customer.priority for customer in problem.customers])
        costs = np.where(np.isinf(costs), data.unserved_price * data.priority, costs)
    data.carrier_cost, data.has_carrier = costs, bool(np.isfinite(costs).any())


def _add_geometry(data: Instance, problem: Problem, max_dense: int) -> None:
    n, n_depots = data.n, len(problem.depots)
    points = _coordinates(problem)
    data.spherical, data.x, data.y, data.z = problem.geographic, points[:, 0], points[:, 1], points[:, -1]
    data.rounding = {"exact": EXACT, "nearest": NEAREST, "dimacs": DIMACS}[problem.rounding]
    has_roads = data.rich and bool(problem._matrices())
    data.dense = has_roads or problem._distances is not None or n + n_depots <= max_dense
    speeds = np.array([kind.speed_factor for kind in problem.vehicle_types])
    data.pace, data.rules.slowness = (
        1.0 if data.dense else problem._pace / speeds.max(),
        speeds.max() / speeds,
    )
    data.distances = data.inbound = data.durations = np.zeros((0, 0))
    data.symmetric = True
    if data.rich and data.dense:
        add_roads(data, problem)
    else:
        data.own_durations = data.timed and (
            problem._durations is not None or (data.dense and problem._pace != 1)
        )
        if data.own_durations:
            data.durations = np.roll(problem.duration_matrix(), -n_depots, axis=(0, 1))
        if data.dense:
            data.distances = np.roll(problem.distance_matrix(), -n_depots, axis=(0, 1))
    if data.dense:
        data.symmetric = bool(np.array_equal(data.distances, data.distances.T))
        data.inbound = data.distances if data.symmetric else data.distances.T
    customers, data.remoteness = np.arange(n), np.full(n, math.inf)
    for depot in np.unique(data.depot):
        round_trips = arc_lengths(data, depot, customers) + arc_lengths(data, customers, depot)
        data.remoteness = np.minimum(data.remoteness, round_trips / 2)
    if data.rich and n:
        typical = max(float(data.remoteness.mean()), 1e-9)
        data.rules.distance_weight = 3 / typical
        data.rules.mean_pace = travel_times(data, data.depot[0], customers).mean() / typical
    data.n_neighbours = max(0, min(100 if n <= _HUGE else 40, n - 1))
    data.neighbours = nearest_among(data, customers, data.n_neighbours)
    if data.rules.backhauls:
        data.neighbours = _own_kind_first(data)


def _own_kind_first(data: Instance) -> NDArray[np.int32]:
    """A backhaul and a delivery are adjacent once on a trip, so as neighbours they count as farther apart."""
    near, own = np.asarray(data.neighbours), np.arange(data.n)[:, None]
    is_other_kind = data.rules.collects[own] != data.rules.collects[near]
    lengths = arc_lengths(data, own, near) * (1 + 1.5 * is_other_kind)
    return np.take_along_axis(near, np.argsort(lengths, axis=1, kind="stable"), axis=1)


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
