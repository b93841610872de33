"""Smaller versions of a problem, in which customers at nearly the same place are merged."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.engine.encoding import arc_lengths, nearest_among, travel_times
from matheur.engine.surcharges import carrier_costs
from matheur.model.fields import LARGEST, by_load
from matheur.model.loading import shaped
from matheur.model.problem import Problem
from matheur.model.records import Customer
from matheur.operators.construction.grouping import Grouping, group_customers, join_components
from matheur.operators.instance import Instance

KERNELS = (join_components, group_customers)

# The rules that `merged` carries over. Under any other, and under a limit on stops, nothing is merged.
_RULES = (
    *("several loads", "pickups", "backhauls", "shipments", "ends", "limits", "wages", "several windows"),
    *("soft windows", "skills", "release", "reloads", "breaks", "profiles", "closed arcs"),
    *("uncertain travel", "allow_unserved"),
)
_WIDTH = 8  # neighbours that may be a customer's edges in the spanning tree
_CLOSE = 0.05  # the longest edge within a cluster, as a share of the median edge between clusters
_LARGE_GROUP = 8  # more than string removal moves at once
_PIECES = 5
_SPLIT_GROUPS = 4  # of a cluster that fills more vehicles, the others stay whole

Labels = NDArray[np.int32]


class Groups(NamedTuple):
    """Group i is `order[starts[i]:starts[i + 1]]`, served in that order."""

    order: Labels
    starts: NDArray[np.int64]

    @property
    def firsts(self) -> Labels:
        return self.order[self.starts[:-1]]


class Stage(NamedTuple):
    """How boldly to merge."""

    in_pieces: bool  # whether a group fits every vehicle and stays in a few pieces, for routes to share
    alike: bool  # whether a group's windows must be nearly the same, or only overlap
    tolerated_loss: float  # the gain of a finer level from which that one deserves the time more


STAGES = (Stage(True, True, 0.005), Stage(False, True, 0.005), Stage(False, False, 0.0005))


def clusterings(problem: Problem, data: Instance) -> Iterator[Labels]:
    """Each customer's cluster, at every scale where clusters stand well apart: addresses, then villages.

    Customers whom the rules treat differently are in different clusters.
    """
    counts_stops = any(kind.max_stops is not None for kind in problem.vehicle_types)
    if counts_stops or not set(problem._rules) <= set(_RULES) or not data.count.any():
        return
    tails, heads, lengths = _spanning_tree(data)
    edges = np.append(lengths, max(lengths.max(initial=0), data.remoteness.min()))
    inside = np.arange(1, len(edges))  # how many of the edges lie within clusters
    sums = np.cumsum(edges)
    apart = (lengths <= _CLOSE * edges[(inside + len(edges)) // 2]) & (3 * sums[:-1] <= sums[-1])
    for count in inside[apart & ~np.append(apart[1:], False)]:
        cluster = np.arange(data.n, dtype=np.int32)
        join_components(cluster, data.n, tails, heads, count, np.zeros(count, np.int32))
        if problem._rules:
            labels: dict[Any, int] = {}
            keys = zip(cluster.tolist(), _treatments(problem), strict=True)
            cluster = np.array([labels.setdefault(key, len(labels)) for key in keys], np.int32)
        if _pays(np.bincount(cluster)):
            yield cluster


def _treatments(problem: Problem) -> Iterator[tuple[Any, ...]]:
    for number, c in enumerate(problem.customers, 1):
        hours = c._spans if c.windows or c.late_cost is not None else None
        collects = problem.backhauls and any(by_load(c.pickup))
        shipped = number if number in problem._shipment_at else None
        yield (
            hours,
            c.late_cost is None,
            frozenset(c.skills),
            c.release,
            collects,
            shipped,
            c.carrier_cost is None,
        )


def groups_of(data: Instance, cluster: Labels, stage: Stage) -> Groups | None:
    """None if merging would change too little to matter."""
    capacities = data.capacity[data.count > 0]
    opens, closes = _usable_windows(data)
    grouping = Grouping(
        capacity=(capacities.min() if stage.in_pieces else capacities.max()),
        largest_deviation=data.deviation.max(),
        alike=stage.alike,
        cluster=cluster,
        opens=opens,
        closes=closes,
        order=np.lexsort((-data.demand, closes, cluster)),
        is_first=np.zeros(data.n),
    )
    if data.rich:
        rules, rooms = data.rules, data.rules.capacity[data.count > 0]
        grouping.sizes = rules.demand + np.maximum(0, rules.change)
        grouping.room = rooms.min(axis=0) if stage.in_pieces else rooms.max(axis=0)
        grouping.filled = np.zeros(rules.n_loads)
    group_customers(data, grouping)
    order = np.asarray(grouping.order)
    starts = np.append(np.flatnonzero(grouping.is_first), data.n)
    if stage.in_pieces:
        starts = _halved(starts, cluster[order[starts[:-1]]])
    return Groups(order, starts) if _pays(np.diff(starts)) else None


def merged(problem: Problem, data: Instance, groups: Groups) -> Problem:
    """The problem with a customer for each group, at the place of its first member.

    Loads and times err on the safe side, so that on a metric its plans hold for the original problem.
    """
    order, starts, sizes = groups.order, groups.starts[:-1], np.diff(groups.starts)

    def total(values: NDArray[Any]) -> NDArray[Any]:
        return np.minimum(np.add.reduceat(values, starts, axis=-1), LARGEST)

    following = np.roll(order, -1)
    following[groups.starts[1:] - 1] = groups.firsts
    stays = data.service[1:, order] + np.where(order == following, 0, travel_times(data, order, following))
    delays = np.cumsum(stays[0]) - stays[0]
    delays -= np.repeat(delays[starts], sizes)
    closing = np.array([customer._spans[-1][1] for customer in problem.customers])
    earliest = np.maximum.reduceat(data.earliest[order], starts)
    latest = np.maximum(earliest, np.minimum.reduceat(closing[order] - delays, starts))
    max_crew = max(kind.max_crew for kind in problem.vehicle_types)
    services = np.pad(total(stays), ((0, max_crew - data.max_crew), (0, 0)), "edge").T.tolist()
    prices = carrier_costs(problem)
    prices = np.where(np.isinf(prices[groups.firsts]), math.inf, total(prices[order]))
    customers = []
    for k, (first, end) in enumerate(pairwise(groups.starts)):
        members = [problem.customers[c] for c in order[first:end].tolist()]
        times: dict[str, Any] = {
            "earliest": float(earliest[k]),
            "latest": None if latest[k] == math.inf else float(latest[k]),
        }
        if members[0].windows:
            times = {"windows": tuple((a, max(a, b - float(delays[end - 1]))) for a, b in members[0].windows)}
        changes = {
            "service": tuple(services[k]),
            "carrier_cost": None if prices[k] == math.inf else float(prices[k]),
        }
        # Not validated, since a group may outweigh the highest priority that a customer can have.
        customers.append(members[0].model_copy(update=_sums(problem, members) | times | changes))
    return problem._at_customers(groups.firsts, customers)


def _sums(problem: Problem, members: list[Customer]) -> dict[str, Any]:
    if len(members) == 1:
        return {}
    sums: dict[str, Any] = {"priority": sum(member.priority for member in members)}
    for field, count in (("demand", None), ("pickup", None), ("demand_deviation", problem.demand_budget)):
        loads = zip(*(by_load(getattr(member, field)) for member in members), strict=True)
        sums[field] = shaped(problem, [math.fsum(sorted(amounts, reverse=True)[:count]) for amounts in loads])
    if members[0].late_cost is not None:
        sums["late_cost"] = sum(member.late_cost or 0.0 for member in members)
    return sums


def _pays(sizes: NDArray[Any]) -> bool:
    return bool(np.count_nonzero(sizes) <= 0.8 * sizes.sum() or sizes.max() >= _LARGE_GROUP)


def _spanning_tree(data: Instance) -> tuple[Labels, Labels, NDArray[np.float64]]:
    """The edges of a nearly minimum spanning tree and their lengths, shortest first.

    Near neighbours give a forest. One customer then stands for each of its trees, until one is left.
    """
    parent = np.arange(data.n, dtype=np.int32)
    nodes, near = parent.copy(), np.asarray(data.neighbours[:, :_WIDTH])
    edges = [(nodes[:0], nodes[:0], np.zeros(0))]
    while len(nodes) > 1:
        lengths = arc_lengths(data, nodes[:, None], near)
        if not data.symmetric:
            lengths = (lengths + arc_lengths(data, near, nodes[:, None])) / 2
        order = np.argsort(lengths, axis=None, kind="stable")
        tails, heads, used = nodes[order // near.shape[1]], near.ravel()[order], np.zeros(near.size, np.int32)
        join_components(parent, data.n, tails, heads, len(order), used)
        edges.append((tails[used > 0], heads[used > 0], lengths.ravel()[order[used > 0]]))
        nodes = tails[np.unique(parent[tails], return_index=True)[1]]  # an end of each tree's shortest edge
        near = nearest_among(data, nodes, min(_WIDTH, len(nodes) - 1))
    tails, heads, lengths = map(np.concatenate, zip(*edges, strict=True))
    order = np.argsort(lengths, kind="stable")
    return tails[order], heads[order], lengths[order]


def _usable_windows(data: Instance) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """When each customer's service can start, on a trip of its own."""
    customers = np.arange(data.n)
    arrival, leaving = np.full(data.n, math.inf), np.full(data.n, -math.inf)
    for vehicle in np.flatnonzero(data.count > 0)[np.unique(data.base[data.count > 0], return_index=True)[1]]:
        depot = data.depot[vehicle]
        arrival = np.minimum(arrival, data.shift_start[vehicle] + travel_times(data, depot, customers))
        leaving = np.maximum(leaving, data.shift_end[vehicle] - travel_times(data, customers, depot))
    return np.maximum(data.earliest, arrival), np.minimum(data.latest, leaving - data.service[1])


def _halved(starts: NDArray[np.int64], cluster: Labels) -> NDArray[np.int64]:
    """Cut groups into a half, a quarter and so on, from which routes can make up nearly any share."""
    splits = cluster != np.append(cluster[_SPLIT_GROUPS:], [-1] * _SPLIT_GROUPS)[: len(cluster)]
    ends, sizes = starts[1:][splits], np.diff(starts)[splits]
    return np.union1d(starts, [ends - (sizes >> halvings) for halvings in range(1, _PIECES)])
