"""The default method: rounds of reduction and annealing, with the pool recombined between them."""

import math

from matheur.search.annealing import Annealing
from matheur.search.construction import by_savings
from matheur.search.recombination import Recombiner
from matheur.search.searcher import Horizon, Searcher

_POLISH = 0.02  # the share of a horizon that follows its last recombination


def search(searcher: Searcher) -> None:
    auto = Auto(searcher)
    while not searcher.is_done():  # only an idle limit makes for more than one pass
        auto.spend(searcher.horizon())
    auto.annealing.report_operators()


class Auto:
    """Constructing one makes a first plan, if the savings heuristic can."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher, self.run = searcher, searcher.run
        run, n = self.run, searcher.data.n
        self.parameters = run.parameters.auto
        self.round_length = self.parameters.round_length * n * max(0.25, n / 100)
        if run.best.cost < math.inf:
            searcher.start_from(run.best)
        else:
            by_savings(searcher)
        self.annealing = Annealing(searcher)
        self._recombiner = Recombiner(searcher, run.parameters.pool.recombine is not False)
        self._partial = searcher.snapshot()
        if run.seeded:
            self._recombiner.recombine(self.annealing.plateaus, min(0.3 * run.seconds_left, 10))
        if run.best.cost < math.inf:
            searcher.start_from(run.best)
            self.annealing.descend()

    def spend(self, horizon: Horizon) -> None:
        run, annealing, recombiner = self.run, self.annealing, self._recombiner
        if run.best.cost == math.inf:
            self.searcher.start_from(self._partial)
            if not annealing.find_feasible(horizon):
                return
        self.searcher.start_from(run.best)
        annealing.calibrate()
        started = run.seconds
        rounds = horizon.part(1 - _POLISH - recombiner.final_share)
        while not rounds.is_over():
            last = self._iterations_left(rounds) < 1.5 * self.round_length
            self._round(rounds.part(1, math.inf if last else self.round_length))
            if not rounds.is_over() and recombiner.recombine_if_due(
                annealing.plateaus, rounds.seconds_left / 2
            ):
                self.polish(rounds.part(1, 0.05 * self.round_length))
        allowance = run.parameters.pool.time_share * (run.seconds - started)
        recombiner.recombine(annealing.plateaus, min(0.7 * horizon.seconds_left, allowance))
        self.polish(horizon.part(1))

    def polish(self, horizon: Horizon) -> None:
        """Anneal the run's best plan, too coolly to lose its shape."""
        self.annealing.adopt(self.run.best)
        self.annealing.cool(horizon, 5 * self.parameters.end_temperature)

    def _round(self, horizon: Horizon) -> None:
        annealing, plateaus = self.annealing, self.annealing.plateaus
        annealing.adopt(self.run.best)
        if plateaus.any:
            reduction = horizon.part(self.parameters.reduction_share)
            if plateaus.vehicles:
                annealing.reduce_routes(reduction.part(0.5 if plateaus.deliverymen else 1))
            if plateaus.deliverymen:
                annealing.reduce_crews(reduction.part(1))
        annealing.cool(horizon.part(1), self.parameters.start_temperature)

    def _iterations_left(self, horizon: Horizon) -> float:
        """An estimate, at the pace so far."""
        searcher = self.searcher
        if searcher.repeatable or searcher.iterations == 0:
            return horizon.iterations_left
        return min(horizon.iterations_left, horizon.seconds_left * searcher.iterations / self.run.seconds)
