"""A large plan on a cluster: the workers anneal its parts, and each part comes back within moments."""

import time
import uuid
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from matheur.engine.clock import Clock, Limits
from matheur.engine.cooling import Draft, Part
from matheur.engine.parameters import Parameters
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.model.problem import Problem
from matheur.operators.state.snapshot import Snapshot, Tour
from matheur.parallel.workers import Workers
from matheur.search.annealing import Annealing
from matheur.search.decomposition import Decomposition

_PATIENCE = 0.1  # the share of the time limit after which a part is taken back from a silent worker
_SHORTEST_TURN = 0.2  # seconds, so that the way to a worker and back takes little of it
_LEAST_PATIENCE = 3.0  # seconds


class _Briefing(NamedTuple):
    """What a worker's process needs once. The plan gives it the scale of its temperatures."""

    problem: Problem
    parameters: Parameters
    tours: list[Tour]
    seed: int


class _Reply(NamedTuple):
    draft: Draft | None
    iterations: int


class _Over(Exception):
    pass


class Relay:
    """Takes parts as a local search would, and passes them on. The run must have a plan."""

    def __init__(self, workers: Workers, searcher: Searcher, capacity: int) -> None:
        self._workers, self._searcher, self._run = workers, searcher, searcher.run
        searcher.start_from(self._run.best)
        self._decomposition = Decomposition(Annealing(searcher))
        self._run.shared_plan.shortest_turn = _SHORTEST_TURN
        self._key, self._capacity = uuid.uuid4().hex, capacity
        self._sent: dict[Future[Any], tuple[Part, float]] = {}  # with the time of sending

    def serve(self) -> None:
        """Until the run stops, or the cluster is lost."""
        try:
            while True:
                self._top_up()
                for future in self._workers.finished(self._top_up):
                    self._receive(future)
                    self._top_up()
                time.sleep(0.01)
        except _Over:
            pass
        finally:
            for part, _ in self._sent.values():
                self._decomposition.hand_in(part, None)

    def _top_up(self) -> None:
        clock = self._run.clock
        if clock.is_stopped() or self._capacity == 0:
            raise _Over
        patience = max(_LEAST_PATIENCE, _PATIENCE * clock.limits.seconds)
        for future, (part, sent) in list(self._sent.items()):
            if clock.seconds > sent + patience:
                del self._sent[future]
                self._decomposition.hand_in(part, None)
        while self._workers.pending < self._capacity and (new := self._decomposition.next_part()):
            self._send(new, None)

    def _send(self, part: Part, briefing: _Briefing | None) -> None:
        try:
            future = self._workers.submit(_anneal, self._key, briefing, part)
        except BaseException:
            self._decomposition.hand_in(part, None)
            raise
        self._sent[future] = part, self._run.clock.seconds

    def _receive(self, future: Future[Any]) -> None:
        if future not in self._sent:
            return
        run, (part, _) = self._run, self._sent.pop(future)
        if error := future.exception():
            run.log.say(f"A search on the cluster failed: {error}")
            self._capacity -= 1  # or a fault that repeats would take the parts from the local search for good
            self._decomposition.hand_in(part, None)
        elif reply := future.result():
            run.log.add_iterations(reply.iterations)
            run.log.count("cluster", parts=1)
            self._decomposition.hand_in(part, reply.draft)
            self._searcher.flush()
        else:
            seed = int(self._searcher.random.integers(2**63))
            self._send(part, _Briefing(run.problem, run.parameters, run.best.tours(), seed))


_briefed: dict[str, tuple[Searcher, Decomposition]] = {}  # in a worker's process: the last two runs


def _anneal(key: str, briefing: _Briefing | None, part: Part) -> _Reply | None:
    """Runs on a worker. Without a reply, it asks for the briefing."""
    if key not in _briefed:
        if briefing is None:
            return None
        run = Run.of(briefing.problem, briefing.parameters, Clock(Limits()), proves=False)
        searcher = Searcher(run, np.random.SeedSequence(briefing.seed))
        searcher.start_from(Snapshot(run.data.n, briefing.tours))
        for old in list(_briefed)[:-1]:
            del _briefed[old]
        _briefed[key] = searcher, Decomposition(Annealing(searcher))
    searcher, decomposition = _briefed[key]
    before = searcher.iterations
    return _Reply(decomposition.anneal(part, searcher.budget()), searcher.iterations - before)
