"""A few good and unlike plans, and the crossover that makes a new one from two of them."""

import math

import numpy as np

from matheur.operators.snapshot import Snapshot, Tour
from matheur.search.searcher import Searcher


class Elite:
    def __init__(self, searcher: Searcher) -> None:
        self._data, self._random = searcher.data, searcher.random
        self.plans: list[Snapshot] = []  # cheapest first

    def add(self, plan: Snapshot, size: int, min_distance: float) -> None:
        """Of plans that differ in at most `min_distance` of their arcs, the dearer is the first to go."""
        if plan.cost == math.inf:
            return
        plans = self.plans = sorted([*self.plans, plan], key=lambda each: each.cost)
        if len(plans) > size:
            succ = np.minimum([each.succ for each in plans], self._data.n)
            distance = self._distances(succ)
            nearest = np.where(np.tri(len(plans), k=-1, dtype=bool), distance, np.inf).min(axis=1)
            del plans[int(nearest.argmin()) if nearest.min() <= min_distance else -1]

    def _distances(self, succ: np.typing.NDArray[np.int32]) -> np.typing.NDArray[np.float64]:
        """The share of one plan's arcs that another has in neither direction."""
        n = self._data.n
        pred = np.full((len(succ), n + 1), n)
        np.put_along_axis(pred, succ, np.arange(n)[None, :], axis=1)
        shared = (succ[:, None] == succ[None, :]) | (succ[:, None] == pred[None, :, :n])
        return 1 - shared.mean(axis=2)

    def choose(self) -> Snapshot:
        return self.plans[self._random.integers(len(self.plans), size=2).min()]

    def offspring(self) -> Snapshot:
        """Some neighbouring routes of one parent replace the most similar ones of another.

        This is the selective route exchange of Nagata and Kobayashi (2010). Customers may be left out.
        """
        data, random = self._data, self._random
        if len(self.plans) == 1:
            return self.plans[0]
        first, second = random.choice(len(self.plans), 2, replace=False)
        own, other = self.plans[first].tours(), self.plans[second].tours()
        new = [tour for tour in other if tour not in own]
        if not new:
            return self.plans[first]
        own_only = [tour for tour in own if tour not in other]
        taken = [new.pop(random.integers(len(new)))]
        replaced: list[Tour] = []
        inside, freed = set(taken[0].visits), set[int]()
        for more in range(random.integers(max(1, (len(new) + 1) // 2)), -1, -1):
            if own_only:
                replaced.append(_most_of(own_only, inside - freed))
                freed.update(replaced[-1].visits)
            if more and new:
                taken.append(_most_of(new, freed - inside))
                inside.update(taken[-1].visits)
        rest = [
            tour._replace(visits=tuple(c for c in tour.visits if c not in inside))
            for tour in own
            if tour not in replaced
        ]
        return Snapshot(data.n, [tour for tour in (*taken, *rest) if tour.visits])


def _most_of(tours: list[Tour], customers: set[int]) -> Tour:
    """Take out the tour that visits the most of the customers."""
    return tours.pop(max(range(len(tours)), key=lambda i: len(customers.intersection(tours[i].visits))))
