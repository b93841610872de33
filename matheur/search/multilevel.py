"""The default method over ever finer versions of a problem, so that an address can move as a whole.

A removal takes a few customers, and a neighbour list ends within a large address. Either way the orders
of an address would stay where the construction put them. Merged, they are one customer to move.
"""

import math
from itertools import pairwise

import numpy as np

from matheur.engine.run import Run
from matheur.engine.searcher import Horizon, Searcher
from matheur.operators.construction.completion import complete
from matheur.operators.state.snapshot import Snapshot, Tour
from matheur.operators.state.solution import is_feasible
from matheur.search.auto import Auto, first_effort
from matheur.search.coarsening import STAGES, Groups, clusterings, groups_of, merged
from matheur.search.construction import by_savings

_TRIAL, _PROBE, _MAIN = 0.08, 0.02, 0.92  # shares of the time that is left
_SPLITTING_GAIN = 0.005  # from which a finer level deserves the time more
_PUBLISH_EVERY = 20  # iterations for each customer of the finer level


class CoarseRun(Run):
    """A run on merged customers, which hands its iterations and plans to the search one level finer."""

    def __init__(self, finer: Searcher, groups: Groups) -> None:
        run, self._finer = finer.run, finer
        problem = merged(run.problem, run.data, groups)
        super().__init__(problem, run.parameters, run.limits, run.solver_choice, run.started, proves=False)
        self.halt, self.messages, self.solvers_used = run.halt, run.messages, run.solvers_used
        self.stop, self.count = run.stop, run.count  # type: ignore[method-assign]
        self._members = [groups.order[first:end].tolist() for first, end in pairwise(groups.starts)]
        self._published, self._published_at = self.best, 0

    def add_iterations(self, count: int) -> None:
        super().add_iterations(count)
        if self.iterations - self._published_at >= _PUBLISH_EVERY * self._finer.data.n:
            self.publish()
        self._finer.run.phase = self.phase
        self._finer.advance(count)

    def publish(self) -> None:
        """Offer the best plan to the finer level, if it is new."""
        if self.best is self._published:
            return
        self._published, self._published_at = self.best, self.iterations
        finer, s = self._finer, self._finer.solution
        tours = [
            Tour(vehicle, crew, tuple(c for group in visits for c in self._members[group]))
            for vehicle, crew, visits in self.best.tours()
        ]
        finer.start_from(Snapshot(finer.data.n, tours))
        if not is_feasible(s):  # without the triangle inequality, a route may be late
            slots = s.route_of[[tour.visits[0] for tour in tours]]
            valid = s.route_warp[slots] + s.route_excess[slots] == 0
            finer.start_from(Snapshot(finer.data.n, [tours[i] for i in np.flatnonzero(valid)]))
            complete(s)
        finer.report(self.found_by)


def search(searcher: Searcher) -> None:
    """Coarse levels first, each for as long as it can use; the problem itself gets the rest."""
    levels = _levels(searcher)
    whole = searcher.horizon()
    auto, refining = None, False
    for level, finer in pairwise(reversed(levels)):
        assert isinstance(level.run, CoarseRun)
        auto = auto or _started(level, constructs=not refining)
        enough = level.iterations + 4 * first_effort(level.data.n)
        if refining:
            _polish(auto, _part(whole, level, 0.5, enough))
        else:
            auto.spend(_part(whole, level, _TRIAL, enough), last=False)
        level.run.publish()
        following = None
        if not refining and level.iterations < 0.5 * enough and level.run.best.cost < math.inf:
            following = _started(finer, constructs=False)
            before = finer.run.best.cost
            _polish(following, _part(whole, finer, _PROBE))
            if finer.run.best.cost > (1 - _SPLITTING_GAIN) * before:
                auto.spend(_part(whole, level, _MAIN, enough))
                level.run.publish()
                refining = whole.used() > 0.6
        auto = following
    auto = auto or _started(searcher, constructs=len(levels) > 1 and not refining)
    if refining:
        _polish(auto, whole.part(1))
    auto.finish()


def _levels(searcher: Searcher) -> list[Searcher]:
    """A search for the problem, and one for each coarser version of it."""
    levels, originals = [searcher], np.arange(searcher.data.n)
    for cluster in clusterings(searcher.data) if searcher.data.count.any() else ():
        for stage in STAGES:
            if groups := groups_of(levels[-1].data, cluster[originals], stage):
                seed = np.random.SeedSequence(int(searcher.random.integers(2**63)))
                levels.append(Searcher(CoarseRun(levels[-1], groups), seed))
                originals = originals[groups.firsts]
    return levels


def _started(level: Searcher, constructs: bool) -> Auto:
    if constructs and level.run.best.cost < math.inf and not level.run.is_stopped():
        by_savings(level)  # in case merging was a poor idea
    return Auto(level)


def _polish(auto: Auto, horizon: Horizon) -> None:
    (auto.polish if auto.run.best.cost < math.inf else auto.spend)(horizon)


def _part(whole: Horizon, level: Searcher, share: float, until: float = math.inf) -> Horizon:
    part = whole.part(share, until - level.iterations)
    return Horizon(level, part.seconds, part.iterations)
