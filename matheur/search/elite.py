"""The population of the memetic search, and its crossover, the selective route exchange (SREX)."""

import bisect
import math

import numpy as np

from matheur.engine.searcher import Searcher
from matheur.operators.state.snapshot import Snapshot, Tour


class Elite:
    def __init__(self, searcher: Searcher, size: int) -> None:
        self._n, self._random, self._size = searcher.data.n, searcher.random, size
        self.plans: list[Snapshot] = []  # cheapest first
        self._tours: list[list[Tour]] = []
        self._distance = np.full((size + 1, size + 1), math.inf)  # [plan, a cheaper plan]

    def add(self, plan: Snapshot, min_distance: float) -> None:
        """A full elite drops the dearer of two plans within `min_distance`, or else its dearest."""
        if plan.cost == math.inf:
            return
        at, count = bisect.bisect(self.plans, plan.cost, key=lambda each: each.cost), len(self.plans) + 1
        self.plans.insert(at, plan)
        self._tours.insert(at, plan.tours())
        table, distances = self._distance, self._distances_to(plan)
        table[at + 1 :] = table[at:-1]
        table[:, at + 1 :] = table[:, at:-1]
        table[at], table[:, at] = math.inf, math.inf
        table[at, :at], table[at + 1 : count, at] = distances[:at], distances[at + 1 :]
        if count > self._size:
            nearest = table.min(axis=1)
            at = int(nearest.argmin()) if nearest.min() <= min_distance else self._size
            del self.plans[at], self._tours[at]
            table[at:-1] = table[at + 1 :]
            table[:, at:-1] = table[:, at + 1 :]

    def _distances_to(self, plan: Snapshot) -> np.typing.NDArray[np.float64]:
        """The broken-pairs distance: for each plan, the share of its arcs that the given one lacks."""
        n = self._n
        succ, pred = np.minimum(plan.succ, n), np.full(n + 1, n)
        pred[succ] = np.arange(n)
        others = np.minimum([each.succ for each in self.plans], n)
        return ((others != succ) & (others != pred[:n])).mean(axis=1)

    def choose(self) -> Snapshot:
        """Select a plan by binary tournament."""
        return self.plans[self._random.integers(len(self.plans), size=2).min()]

    def offspring(self) -> Snapshot:
        """Some neighbouring routes of one parent replace the most similar ones of another.

        This is the selective route exchange of Nagata and Kobayashi (2010). Customers may be left out.
        """
        order = self._random.permutation(len(self.plans))
        own, other = self._tours[order[0]], self._tours[order[-1]]
        shared = set(own).intersection(other)
        old, new = ([tour for tour in tours if tour not in shared] for tours in (own, other))
        if not new:
            return self.plans[order[0]]
        taken = [new.pop(self._random.integers(len(new)))]
        inside, freed = set(taken[0].visits), set[int]()
        for more in range(self._random.integers(max(1, (len(new) + 1) // 2)), -1, -1):
            if old:
                freed.update(_take_most_of(old, inside - freed).visits)
            if more:
                taken.append(_take_most_of(new, freed - inside))
                inside.update(taken[-1].visits)
        rest = [tour.without(inside) for tour in old]
        return Snapshot(
            self._n, [*taken, *(tour for tour in own if tour in shared), *(t for t in rest if t.visits)]
        )


def _take_most_of(tours: list[Tour], customers: set[int]) -> Tour:
    """Take out the tour that visits the most of the customers."""
    return tours.pop(max(range(len(tours)), key=lambda i: len(customers.intersection(tours[i].visits))))
