"""The cheapest q-routes: walks from the depot and back within capacity, which may revisit customers.

A state is a customer and the load before it. To forbid two-cycles i-j-i, a state keeps its two cheapest walks
that differ in their last but one vertex (Christofides, Mingozzi and Toth 1981). Vertex n is the depot.
"""

import math

import numpy as np

from matheur.engine.clock import Halted
from matheur.engine.run import Run
from matheur.formulations.loads import integer_loads
from matheur.model.columns import Columns
from matheur.operators.jit.compiler import inline, kernel
from matheur.operators.jit.structs import Floats, FloatTable, Ints, IntTable, Struct


class Walks(Struct):
    n: int
    limit: int
    keep_two_cycles: bool
    halt: Ints
    weight: Ints
    arcs: FloatTable
    # [load before the customer, customer]: the cheapest walk, the runner-up, and where each comes from.
    first: FloatTable
    second: FloatTable
    first_from: IntTable
    second_from: IntTable
    # By customer: the same over all smaller loads, for dominance.
    lightest: Floats
    lightest_second: Floats
    lightest_from: Ints
    # By last customer: the cheapest route, and the load before that customer.
    closed: Floats
    closed_at: Ints


@inline
def _is_useful(w: Walks, at: int, i: int) -> bool:
    """Whether a state beats the lighter ones towards some next customer. If so, it is recorded."""
    cost, origin = w.first[at, i], w.first_from[at, i]
    if w.keep_two_cycles:
        useful: bool = cost < w.lightest[i]
        w.lightest[i] = min(cost, w.lightest[i])
        return useful
    if origin == w.lightest_from[i]:
        useful = cost < w.lightest[i] or w.second[at, i] < w.lightest_second[i]
        w.lightest[i] = min(cost, w.lightest[i])
        w.lightest_second[i] = min(w.second[at, i], w.lightest_second[i])
        return useful
    if cost >= w.lightest_second[i]:
        return False
    if cost < w.lightest[i]:
        w.lightest_second[i] = min(w.second[at, i], w.lightest[i])
        w.lightest[i], w.lightest_from[i] = cost, origin
    else:
        w.lightest_second[i] = cost
    return True


@kernel
def fill_walks(w: Walks) -> None:
    n = w.n
    for j in range(n):
        w.first[0, j], w.first_from[0, j], w.second[0, j] = w.arcs[n, j], n, math.inf
        w.lightest[j], w.lightest_second[j], w.lightest_from[j] = math.inf, math.inf, -1
        w.closed[j] = math.inf
    for load in range(1, w.limit + 1):
        if w.halt[0]:
            return
        for j in range(n):
            w.first[load, j], w.second[load, j] = math.inf, math.inf
        for i in range(n):
            at = load - w.weight[i]
            if at < 0 or w.first[at, i] == math.inf or not _is_useful(w, at, i):
                continue
            cheapest, runner_up = w.first[at, i], w.second[at, i]
            if cheapest + w.arcs[i, n] < w.closed[i]:
                w.closed[i], w.closed_at[i] = cheapest + w.arcs[i, n], at
            barred = -1 if w.keep_two_cycles else w.first_from[at, i]
            for j in range(n):
                cost = (runner_up if j == barred else cheapest) + w.arcs[i, j]
                if cost < w.second[load, j] and j != i:
                    if cost < w.first[load, j]:
                        w.second[load, j], w.second_from[load, j] = w.first[load, j], w.first_from[load, j]
                        w.first[load, j], w.first_from[load, j] = cost, i
                    else:
                        w.second[load, j], w.second_from[load, j] = cost, i


@kernel
def trace_walk(w: Walks, last: int, backwards: Ints) -> int:
    """Write the cheapest route that ends at `last`; returns its length."""
    size, here, after, at = 0, last, -1, w.closed_at[last]
    while True:
        backwards[size] = here
        size += 1
        origin = w.first_from[at, here]
        if origin == after and not w.keep_two_cycles:
            origin = w.second_from[at, here]
        if origin == w.n:
            return size
        here, after, at = origin, here, at - w.weight[origin]


class QRoutes:
    def __init__(self, run: Run, keep_two_cycles: bool) -> None:
        loads, n = integer_loads(run.data), run.data.n
        if loads.rounded:
            run.log.say(
                "Demands were rounded down to price q-routes. The bound holds, but may be a little lower."
            )
        self._run, self._limits = run, loads.limits
        shape = (int(loads.limits.max()) + 1, n)
        w = self._walks = Walks(
            n=n, keep_two_cycles=keep_two_cycles, halt=run.clock.halt, weight=loads.weights
        )
        w.first, w.second = np.zeros((2, *shape))
        w.first_from, w.second_from = np.zeros((2, *shape), np.int32)
        w.lightest, w.lightest_second, w.closed = np.zeros((3, n))
        w.lightest_from, w.closed_at = np.zeros((2, n), np.int32)
        self._buffer = np.zeros(shape[0], np.int32)

    def cheapest(self, vehicle: int, arcs: FloatTable, below: float, most: int) -> tuple[Columns, float]:
        """Up to `most` routes that cost less than `below`, not yet costed, and the least cost of any."""
        w = self._walks
        w.arcs, w.limit = arcs, int(self._limits[vehicle])
        fill_walks(w)
        if self._run.clock.is_stopped():
            raise Halted
        routes = {}
        for last in np.argsort(w.closed, kind="stable")[: np.count_nonzero(w.closed < below)].tolist():
            backwards = tuple(self._buffer[: trace_walk(w, last, self._buffer)].tolist())
            visits = min(backwards, backwards[::-1]) if self._run.data.symmetric else backwards[::-1]
            routes[visits] = (vehicle, 1, visits)
            if len(routes) >= most:
                break
        return Columns.of(list(routes.values())), float(w.closed.min())
