"""How the user's own operators and rules take part in the annealing of `auto`."""

from numpy.random import Generator

from matheur.engine.searcher import SearchBudget, Searcher
from matheur.operators.loops.annealing import MOST_EARNED
from matheur.operators.names import COMPILED
from matheur.operators.state.snapshot import Snapshot
from matheur.operators.state.solution import HARD
from matheur.search.loop import Loop
from matheur.search.portfolio import Portfolio
from matheur.search.selection import AdaptiveRoulette


class OwnCode:
    """Both of its searches go from the searcher's plan, which must be feasible, and return their best one."""

    def __init__(self, searcher: Searcher, portfolio: Portfolio) -> None:
        self._searcher, self._portfolio = searcher, portfolio
        self._loop, self._selection = Loop(searcher, COMPILED, "annealing"), AdaptiveRoulette()
        self._sizes = 1, round(2 * searcher.run.parameters.auto.mean_removed) - 1

    @property
    def replaces_compiled_loop(self) -> bool:
        """So it does with the user's rules, or where all removals or all insertions are the user's."""
        loop = self._loop
        only_own = any(
            names and set(names).isdisjoint(COMPILED) for names in (loop.removals, loop.insertions)
        )
        return bool(loop.acceptance or loop.selection or only_own)

    def anneal(self, budget: SearchBudget, start: float, end: float) -> Snapshot:
        """Between two temperatures, unless the user has given an acceptance rule."""

        def accept(candidate: float, current: float, _: float, progress: float, rng: Generator) -> bool:
            return candidate < current + start * (end / start) ** progress * rng.exponential()

        self._loop.destroy_and_repair(budget, self._sizes, accept, self._selection)
        return self._loop.best

    def run_due(self, budget: SearchBudget, temperature: float) -> Snapshot:
        """Give each operator that is behind its share some iterations, with a partner of the other kind."""
        searcher, s, loop, rng = self._searcher, self._searcher.solution, self._loop, self._searcher.random

        def accept(candidate: float, current: float, *_: object) -> bool:
            return candidate < current + temperature * rng.exponential()

        penalties, s.excess_penalty, s.warp_penalty = (s.excess_penalty, s.warp_penalty), HARD, HARD
        loop.begin()
        while (name := self._portfolio.due()) and not budget.is_over():
            kinds = loop.removals, loop.insertions
            pair = [name if name in names else self._selection.choose(names, rng) for names in kinds]
            outcome = loop.iterate(pair, int(rng.integers(*self._sizes, endpoint=True)), accept, 0.0)
            searcher.ledger.book(name, spent=loop.spent, earned=min(loop.earned / temperature, MOST_EARNED))
            for each in pair:
                self._selection.update(each, outcome)
        s.excess_penalty, s.warp_penalty = penalties
        return loop.best
