"""A mode's graph: the arcs that its routes may use, with a window on the main resource for each.

Vertices are the customers, and n for the mode's depot. The main resource is time if the problem has any
time limit, and otherwise load. It runs from 0 to `horizon`. An arc may be entered with at most
`high`; it adds `use`, and the result is raised to `low`. Backward labels run on the mirrored graph, and hold
the horizon less the most that may have been used.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.operators.instance import Instance
from matheur.operators.jit.structs import Floats, Ints, Struct

# The kernels' limits lie just inside the evaluator's; a bound must come from just outside.
LIMIT_MARGIN = 1e-9


class Graph(Struct):
    """One direction. Vertex v's arcs are first[v] to first[v + 1], those usable latest first."""

    horizon: float
    first: Ints
    head: Ints
    use: Floats
    low: Floats
    high: Floats
    cost: Floats


class Graphs(NamedTuple):
    forward: Graph
    backward: Graph


@dataclass(frozen=True, eq=False)
class Network:
    n: int
    horizon: float
    tail: NDArray[np.int32]
    head: NDArray[np.int32]
    use: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    @classmethod
    def of(cls, data: Instance, vehicle: int, crew: int) -> "Network":
        n, capacity = data.n, data.capacity[vehicle] + LIMIT_MARGIN
        demand, deviation = np.append(data.demand, 0.0), np.append(data.deviation, 0.0)
        combine = np.add if data.budget > 1 else np.maximum
        worst = combine.outer(deviation, deviation) if data.budget else 0.0
        allowed = np.add.outer(demand, demand) + worst <= capacity
        if data.timed:
            use = np.append(data.service[crew], 0.0)[:, None] + mode_matrix(data, vehicle, data.own_durations)
            earliest = np.append(np.maximum(0.0, data.earliest - data.shift_start[vehicle]), 0.0)
            longest = earliest.max() + use.max(axis=1).sum() + 1.0
            horizon = min(data.shift_end[vehicle] + LIMIT_MARGIN - data.shift_start[vehicle], longest)
            closes = np.append(data.latest + LIMIT_MARGIN - data.shift_start[vehicle], math.inf)
            latest = np.minimum(closes, horizon)
        else:
            use = np.add.outer(demand, demand) / 2
            horizon = min(capacity, demand.sum() + 1.0)
            earliest, latest = demand / 2, horizon - demand / 2
        low = np.maximum(earliest, earliest[:, None] + use)
        high = np.minimum(latest - use, latest[:, None])
        margin = 1e-12 * abs(horizon)
        allowed &= (low <= latest + margin) & (high >= earliest[:, None] - margin)
        np.fill_diagonal(allowed, False)
        tail, head = (indices.astype(np.int32) for indices in np.nonzero(allowed))
        return cls(n, float(horizon), tail, head, use[allowed], low[allowed], high[allowed])

    def __len__(self) -> int:
        return len(self.tail)

    def only(self, kept: NDArray[np.bool_]) -> "Network":
        tail, head, use = self.tail[kept], self.head[kept], self.use[kept]
        return Network(self.n, self.horizon, tail, head, use, self.low[kept], self.high[kept])

    def narrowed(self, forward: NDArray[np.float64], backward: NDArray[np.float64]) -> "Network":
        """Tighten the arcs' windows, given each arc's earliest useful arrival in both directions."""
        earliest, mirrored = np.empty((2, len(self)))
        (_, forward_order), (_, backward_order) = self._graphs
        earliest[forward_order], mirrored[backward_order] = forward, backward
        margin = 1e-12 * self.horizon
        low = np.maximum(self.low, earliest - margin)
        high = np.minimum(self.high, self.horizon - mirrored + margin)
        return replace(self, low=low, high=high).only(np.isfinite(earliest + mirrored))

    def priced(self, costs: NDArray[np.float64]) -> Graphs:
        """The forward and backward graphs under a matrix of arc costs."""
        by_arc = costs[self.tail, self.head]
        for graph, order in self._graphs:
            graph.cost = by_arc[order]
        return Graphs(*(graph for graph, _ in self._graphs))

    @cached_property
    def _graphs(self) -> list[tuple[Graph, NDArray[np.int64]]]:
        graphs, top = [], self.horizon
        for tail, head, low, high in (
            (self.tail, self.head, self.low, self.high),
            (self.head, self.tail, top - self.high, top - self.low),
        ):
            latest = high + 1e-13 * self.horizon  # so that rounding never drops a route
            order = np.lexsort((-latest, tail))
            graph = Graph(horizon=self.horizon, first=np.searchsorted(tail[order], np.arange(self.n + 2)))
            graph.head, graph.use, graph.high = head[order], self.use[order], latest[order]
            graph.low = low[order]
            graphs.append((graph, order))
        return graphs


def mode_matrix(data: Instance, vehicle: int, durations: bool = False) -> NDArray[np.float64]:
    """Distances or durations over the customers and then the vehicle type's depot."""
    places = np.append(np.arange(data.n), data.depot[vehicle])
    matrix: NDArray[np.float64] = (data.durations if durations else data.distances)[np.ix_(places, places)]
    return matrix
