"""Pricing by iterated local search on single routes. It finds columns but proves nothing."""

import math

import numpy as np

from matheur.exact.pricing.costs import PricingCosts, reduced_cost
from matheur.operators.instance import distance, duration
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below, shuffle
from matheur.operators.jit.sorting import keep_largest
from matheur.operators.jit.structs import Floats, Ints, Longs, Struct
from matheur.operators.state.routes import reset_deviations
from matheur.operators.state.schedules import serve
from matheur.operators.state.solution import Solution

INSERT, DROP, SWAP = range(3)


class RouteSearch(Struct):
    s: Solution  # for the problem, the random state and scratch
    pricing: PricingCosts  # infinite on the arcs that branching or fixing removed
    mode: int
    vehicle: int
    crew: int
    by_dual: Ints  # customers, the highest dual first

    route: Ints
    size: int
    cost: float
    trial: Ints
    kept: Ints
    on_route: Ints
    kinds: Ints

    threshold: float
    wanted: int
    count: int
    starts: Longs
    visits: Ints
    costs: Floats

    def __init__(self, s: Solution, wanted: int) -> None:
        n = s.data.n
        super().__init__(s=s, wanted=wanted, kinds=np.arange(3), starts=np.zeros(wanted + 1))
        self.route, self.trial, self.kept, self.on_route = np.zeros((4, n + 1), np.int32)
        self.visits, self.costs = np.zeros(n * wanted), np.zeros(wanted)


@inner
def trial_is_feasible(search: RouteSearch, size: int) -> bool:
    s, data, vehicle = search.s, search.s.data, search.vehicle
    load, time, here = 0.0, data.shift_start[vehicle], data.depot[vehicle]
    reset_deviations(s)
    for i in range(size):
        c = search.trial[i]
        load += data.demand[c] + (
            keep_largest(s.largest, s.data.budget, data.deviation[c]) if data.budget > 0 else 0.0
        )
        time, late = serve(data, c, search.crew, time + duration(data, here, c, distance(data, here, c)))
        if late > 0.0 or load > data.capacity[vehicle]:
            return False
        here = c
    depot = data.depot[vehicle]
    return bool(time + duration(data, here, depot, distance(data, here, depot)) <= data.shift_end[vehicle])


@inner
def take_trial(search: RouteSearch, size: int, limit: float) -> bool:
    """Make the trial the current route if it is feasible and costs less than `limit`."""
    if size == 0 or not trial_is_feasible(search, size):
        return False
    cost = reduced_cost(search.pricing, search.mode, search.trial, 0, size, limit)
    if not cost < limit:
        return False
    for i in range(search.size):
        search.on_route[search.route[i]] = 0
    for i in range(size):
        search.route[i], search.on_route[search.trial[i]] = search.trial[i], 1
    search.size, search.cost = size, cost
    return True


@inner
def improve(search: RouteSearch, kind: int) -> bool:
    route, trial, size, limit = search.route, search.trial, search.size, search.cost - 1e-7
    arcs, n = search.pricing.arcs, search.s.data.n
    top = search.mode * (n + 1)
    for k in range(n if kind == INSERT else 1):
        c = search.by_dual[k]
        if kind == INSERT and search.on_route[c]:
            continue
        for at in range(size + 1 - kind):
            if kind == INSERT:
                before, after = route[at - 1] if at > 0 else n, route[at] if at < size else n
                if arcs[top + before, c] + arcs[top + c, after] >= arcs[top + before, after]:
                    continue
            for i in range(size):
                if kind == INSERT:
                    trial[i + (i >= at)] = route[i]
                elif kind == SWAP or i != at:
                    trial[i - (kind == DROP and i > at)] = route[i]
            if kind == INSERT:
                trial[at] = c
            elif kind == SWAP:
                trial[at], trial[at + 1] = route[at + 1], route[at]
            if take_trial(search, size + (kind == INSERT) - (kind == DROP), limit):
                return True
    return False


@inner
def record(search: RouteSearch) -> None:
    if search.cost < search.threshold and search.count < search.wanted:
        for k in range(search.count):
            if search.costs[k] == search.cost:
                return
        at = search.starts[search.count]
        for i in range(search.size):
            search.visits[at + i] = search.route[i]
        search.costs[search.count] = search.cost
        search.count += 1
        search.starts[search.count] = at + search.size


@kernel
def search_from(search: RouteSearch, visits: Ints, size: int, iterations: int) -> None:
    """Descend from an elementary route, and again after dropping some customers; record the good ones."""
    rng, best, kept_size = search.s.rng, math.inf, size
    for i in range(size):
        search.kept[i] = visits[i]
    for iteration in range(iterations):
        size, drops = 0, 1 + below(rng, kept_size // 2 + 1) if iteration > 0 else 0
        for i in range(kept_size):
            if below(rng, kept_size - i) < drops:
                drops -= 1
            else:
                search.trial[size], size = search.kept[i], size + 1
        if search.s.halt[0] or search.count == search.wanted or not take_trial(search, size, math.inf):
            continue
        tried = 0
        shuffle(rng, search.kinds, 3)
        while tried < 3:
            tried += 1
            if improve(search, search.kinds[tried - 1]):
                tried = 0
                shuffle(rng, search.kinds, 3)
        record(search)
        if search.cost < best:
            best, kept_size = search.cost, search.size
            for i in range(kept_size):
                search.kept[i] = search.route[i]
