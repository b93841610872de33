"""Where branch-and-cut gets its plans: from the default heuristic, and from integral points of the LP."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from matheur.engine.incumbent import Incumbent
from matheur.engine.run import Run
from matheur.engine.searcher import SearchBudget, Searcher
from matheur.exact.master import Floats
from matheur.operators.instance import Instance
from matheur.operators.state.snapshot import Snapshot, Tour
from matheur.search.auto import Search

_SHARE = 0.1  # of the time, once the tree has begun

Visits = tuple[int, ...]


class _AnyFleetIncumbent(Incumbent):
    """The heuristics may leave vehicles unused, so they keep a best plan of their own.

    The real run gets each plan with routes split until there are as many as it demands.
    """

    def __init__(self, run: Run) -> None:
        super().__init__(run.data, run.surcharge, run.clock, run.log)
        self.plan, self.found_by = run.best, run.incumbent.found_by
        self._real, self._routes = run.incumbent, run.exact_vehicles or 0

    def offer(self, plan: Snapshot, found_by: str) -> bool:
        if not super().offer(plan, found_by):
            return False
        routes = [tour.visits for tour in plan.tours()]
        if len(routes) >= self._routes:
            self._real.offer(plan, found_by)
        elif self._routes <= self._data.max_deliverymen:
            self._real.offer(plan_of(self._data, _split(self._data, routes, self._routes)), found_by)
        return True


def heuristic_searcher(searcher: Searcher) -> Searcher:
    run = replace(searcher.run, incumbent=_AnyFleetIncumbent(searcher.run), exact_vehicles=None)
    return Searcher(run, np.random.SeedSequence(int(searcher.random.integers(2**63))))


class Heuristics:
    def __init__(self, searcher: Searcher) -> None:
        self._run, self._searcher = searcher.run, heuristic_searcher(searcher)
        self._search = Search(self._searcher)
        self._seconds = 0.0

    def find_first_plan(self) -> None:
        """From then on, an iteration limit no longer applies."""
        self._search.warm_start()
        self._searcher.finish()
        self._searcher.max_iterations = self._searcher.max_idle = math.inf
        self._seconds = self._run.clock.seconds

    def spend(self, seconds: float, iterations: float = math.inf) -> None:
        if self._run.best.cost < math.inf:
            self._searcher.run.incumbent.offer(self._run.best, self._run.incumbent.found_by)
        self._search.spend(SearchBudget(self._searcher, seconds, iterations))
        self._searcher.finish()

    def search_if_due(self) -> None:
        run = self._run
        credit = _SHARE * run.clock.seconds - self._seconds
        if credit > 0.5 * self._seconds + 0.05 and not self._searcher.repeatable:
            started = run.clock.seconds
            self.spend(min(credit, run.clock.seconds_left))
            self._seconds += run.clock.seconds - started


def walks_of(flow: Floats) -> tuple[list[Visits], list[Visits]]:
    """The routes of an integral flow with degree 2, and its cycles that miss the depot."""
    n = len(flow) - 1
    neighbours = [np.repeat(np.arange(n + 1), np.rint(row).astype(int)).tolist() for row in flow]
    routes: list[Visits] = []
    cycles: list[Visits] = []
    seen = {n}
    for start in (*neighbours[n], *range(n)):
        visits, here = [], start
        while here not in seen:
            seen.add(here)
            visits.append(here)
            here = next((other for other in neighbours[here] if other not in seen), n)
        if visits:
            (routes if start in neighbours[n] else cycles).append(tuple(visits))
    return routes, cycles


def plan_of(data: Instance, routes: list[Visits]) -> Snapshot:
    depot = int(data.depot[0])
    length = sum(data.distances[arc] for visits in routes for arc in pairwise((depot, *visits, depot)))
    cost = len(routes) * (data.fixed_cost[0] + data.deliveryman_cost) + data.distance_cost[0] * length
    return Snapshot(data.n, [Tour(0, 1, visits) for visits in routes], float(cost))


def _split(data: Instance, routes: list[Visits], count: int) -> list[Visits]:
    """Again and again, make the stretch of a route into a route of its own that adds the least distance."""
    d, depot = data.distances, int(data.depot[0])
    while len(routes) < count:
        options = []
        for index, visits in enumerate(routes):
            path = np.array((depot, *visits, depot))
            first, end = np.triu_indices(len(visits) + 1, 1)
            before, head, tail, after = path[first], path[first + 1], path[end], path[end + 1]
            added = d[before, after] + d[depot, head] + d[tail, depot] - d[before, head] - d[tail, after]
            added[end - first == len(visits)] = math.inf
            best = int(added.argmin())
            options.append((added[best], index, int(first[best]), int(end[best])))
        _, index, start, stop = min(options)
        visits = routes.pop(index)
        routes += [visits[start:stop], visits[:start] + visits[stop:]]
    return routes
