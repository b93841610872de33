"""The default method over ever finer versions of a problem, so that an address can move as a whole.

A removal takes a few customers, and a neighbour list ends within a large address. Either way the orders
of an address would stay where the construction put them. Merged, they are one customer to move.
"""

import math
from itertools import pairwise

import numpy as np

from matheur.engine.run import Run
from matheur.engine.searcher import SearchBudget, Searcher
from matheur.operators.construction.completion import complete
from matheur.operators.state.snapshot import Snapshot, Tour
from matheur.operators.state.solution import is_feasible
from matheur.search.auto import Search, first_effort
from matheur.search.coarsening import STAGES, Groups, Stage, clusterings, groups_of, merged
from matheur.search.construction import by_savings

_TRIAL, _PROBE, _MAIN = 0.08, 0.02, 0.92  # shares of the time that is left
_PUBLISH_EVERY = 20  # iterations for each customer of the finer level


class Level:
    """A search on merged customers, which hands its iterations and plans to the search one level finer."""

    def __init__(self, finer: Searcher, stage: Stage, groups: Groups, seed: np.random.SeedSequence) -> None:
        run, self.finer, self.stage = finer.run, finer, stage
        problem = merged(run.problem, run.data, groups)
        self.run = Run.of(problem, run.parameters, run.clock, run.solver_choice, proves=False, log=run.log)
        self.searcher = Searcher(self.run, seed)
        self.searcher.on_advance = self._advance
        self._members = [groups.order[first:end].tolist() for first, end in pairwise(groups.starts)]
        self._published, self._published_at = self.run.best, 0

    def _advance(self, iterations: int) -> None:
        if self.searcher.iterations - self._published_at >= _PUBLISH_EVERY * self.finer.data.n:
            self.publish()
        self.finer.advance(iterations)

    def publish(self) -> None:
        """Offer the best plan to the finer level, if it is new."""
        if self.run.best is self._published:
            return
        self._published, self._published_at = self.run.best, self.searcher.iterations
        finer, s = self.finer, self.finer.solution
        tours = [
            Tour(
                vehicle,
                crew,
                tuple(c for group in visits for c in self._members[group]),
                tuple(self._members[group][0] for group in reloads),
            )
            for vehicle, crew, visits, reloads in self._published.tours()
        ]
        finer.start_from(Snapshot(finer.data.n, tours))
        if not is_feasible(s):  # without the triangle inequality, a route may be late
            slots = s.route_of[[tour.visits[0] for tour in tours]]
            valid = s.route_warp[slots] + s.route_excess[slots] == 0
            finer.start_from(Snapshot(finer.data.n, [tours[i] for i in np.flatnonzero(valid)]))
            complete(s)
        finer.report(self.run.incumbent.found_by)


def construct(searcher: Searcher) -> Search:
    """A search that has its first plan. Coarse levels come first, each for as long as it can use.

    Once a level has taken most of the time, the finer ones only polish its plan.
    """
    levels = [] if searcher.run.acceptance or searcher.run.selection else _levels(searcher)
    whole, search, polishing = searcher.budget(), None, False
    for level in reversed(levels):
        coarse, finer = level.searcher, level.finer
        search = search or _started(coarse, with_savings=not polishing)
        enough = coarse.iterations + 4 * first_effort(coarse.data.n)
        if polishing:
            _polish(search, _part(whole, coarse, 0.5, enough))
        else:
            search.spend(_part(whole, coarse, _TRIAL, enough), last=False)
        level.publish()
        probe = None
        if not polishing and coarse.iterations < 0.5 * enough and level.run.best.cost < math.inf:
            probe = _started(finer, with_savings=False)
            before = finer.run.best.cost
            _polish(probe, _part(whole, finer, _PROBE))
            if finer.run.best.cost > (1 - level.stage.tolerated_loss) * before:
                search.spend(_part(whole, coarse, _MAIN, enough))
                level.publish()
                polishing = whole.used() > 0.6
        coarse.finish()
        search = probe
    search = search or _started(searcher, with_savings=bool(levels) and not polishing)
    if polishing:
        _polish(search, whole.part(1))
    return search


def _levels(searcher: Searcher) -> list[Level]:
    """From fine to coarse."""
    levels: list[Level] = []
    finer, originals = searcher, np.arange(searcher.data.n)
    for cluster in clusterings(searcher.run.problem, searcher.data):
        for stage in STAGES:
            if groups := groups_of(finer.data, cluster[originals], stage):
                seed = np.random.SeedSequence(int(searcher.random.integers(2**63)))
                levels.append(Level(finer, stage, groups, seed))
                finer, originals = levels[-1].searcher, originals[groups.firsts]
    return levels


def _started(searcher: Searcher, with_savings: bool) -> Search:
    if with_savings and searcher.run.best.cost < math.inf and not searcher.run.clock.is_stopped():
        by_savings(searcher)  # in case merging was a poor idea
    search = Search(searcher)
    search.construct()
    return search


def _polish(search: Search, budget: SearchBudget) -> None:
    (search.polish if search.run.best.cost < math.inf else search.spend)(budget)


def _part(whole: SearchBudget, searcher: Searcher, share: float, until: float = math.inf) -> SearchBudget:
    part = whole.part(share, until - searcher.iterations)
    return SearchBudget(searcher, part.seconds, part.iterations)
