"""The default method: one long annealing or, where time allows, many short ones that breed an elite."""

import math

from matheur.engine.searcher import Horizon, Searcher
from matheur.search.annealing import Annealing
from matheur.search.construction import by_savings
from matheur.search.elite import Elite
from matheur.search.fleet_minimisation import Reducer
from matheur.search.recombination import Recombiner

_POLISH = 0.02  # the share of a horizon that follows its last recombination
# Of one long annealing: from, to, and whether it may break limits. Each starts from any thread's best plan.
_STAGES = ((0, 0.65, True), (0.65, 0.8, False), (0.8, 0.9, True), (0.9, 1, False))
_MIN_ROUNDS = 150  # at 100 customers; with time for fewer, one long annealing does better than an elite
_MAX_ROUNDS = 1500  # with time for more, rounds grow longer


def first_effort(n: int) -> float:
    """The iterations after which a method that proves may expect a plan near the optimum."""
    return 2500 * n * max(0.25, n / 100) * min(1, n / 25)


class Auto:
    """Constructing one makes a first plan, if the savings heuristic can."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher, self.run = searcher, searcher.run
        run, n = self.run, searcher.data.n
        self.parameters = run.parameters.auto
        self._size = max(1, n / 100) ** 1.5
        self._round_length = self.parameters.round_length * n * self._size
        if run.best.cost < math.inf:
            searcher.start_from(run.best)
        else:
            by_savings(searcher)
        self.annealing = Annealing(searcher)
        self._recombiner = Recombiner(searcher, run.parameters.pool.recombine is not False)
        self._reducer, self._elite = Reducer(self.annealing), Elite(searcher, self.parameters.elite_size)
        self._partial = searcher.snapshot()
        if run.seeded:
            self._recombiner.recombine(self.annealing.plateaus, min(0.3 * run.seconds_left, 10))
        if run.best.cost < math.inf and not run.is_stopped():
            self.annealing.start_from(run.best)
            self.annealing.descend()

    def finish(self) -> None:
        """Spend all that the run's limits leave."""
        while not self.searcher.is_done():  # only an idle limit makes for more than one pass
            self.spend(self.searcher.horizon())
        self.annealing.report_operators()

    def spend(self, horizon: Horizon, last: bool = True) -> None:
        """Unless this is the `last` instalment, the elite stays diverse."""
        run, searcher, annealing, recombiner = self.run, self.searcher, self.annealing, self._recombiner
        if run.best.cost == math.inf:
            searcher.start_from(self._partial)
            if not annealing.find_feasible(horizon):
                return
        started, iterations = run.seconds, searcher.iterations
        # A short annealing shows the pace, and what the routes of a good plan are like.
        annealing.start_from(run.best)
        annealing.calibrate()
        annealing.cool(horizon.part(0.01, 50 * searcher.data.n), self.parameters.start_temperature)
        annealing.calibrate()
        main = horizon.part(1 - _POLISH - recombiner.final_share)
        budget = main.iterations_left
        if not searcher.repeatable:
            budget = min(
                budget, main.seconds_left * (searcher.iterations - iterations) / (run.seconds - started)
            )
        # A caller that spends its time in instalments gets the elite once they add up.
        if iterations + budget < _MIN_ROUNDS * self._size * self._round_length:
            self._anneal_once(main, budget)
        else:
            length = min(max(self._round_length, budget / _MAX_ROUNDS), 100 * self._round_length)
            self._evolve(main, length, last)
        allowance = run.parameters.pool.time_share * (run.seconds - started)
        recombiner.recombine(annealing.plateaus, min(0.7 * horizon.seconds_left, allowance))
        self.polish(horizon.part(1))

    def polish(self, horizon: Horizon) -> None:
        """Anneal the run's best plan, too coolly to lose its shape."""
        self.annealing.start_from(self.run.best)
        self.annealing.calibrate()
        self.annealing.cool(
            horizon, 2 * self.parameters.end_temperature, 0.4 * self.parameters.end_temperature
        )

    def _anneal_once(self, horizon: Horizon, iterations: float) -> None:
        annealing = self.annealing
        reduction = horizon.part(self.parameters.reduction_share)
        while not reduction.is_over() and (target := self._reducer.target()):
            self._reducer.reduce(reduction, self.run.best, target)
        annealing.expect(iterations)
        hot, ratio = annealing.hot, min(1, self.parameters.end_temperature / annealing.hot)
        for first, last, soft in _STAGES:
            if first > 0:
                self._recombiner.recombine_if_due(annealing.plateaus, horizon.seconds_left / 3)
            annealing.start_from(self.run.best)
            annealing.cool(
                horizon.part((last - first) / (1 - first)), hot * ratio**first, hot * ratio**last, soft
            )
        annealing.expect(0)

    def _evolve(self, horizon: Horizon, round_length: float, converges: bool) -> None:
        run, elite = self.run, self._elite
        while not horizon.is_over():
            # The elite is kept diverse at first, and converges towards the end.
            spread = 0.25 * (1 - horizon.used() * (1 if converges else 0.4))
            if not elite.plans or run.best.cost < elite.plans[0].cost * (1 - 1e-9):
                elite.add(run.best, spread)
            self._breed(horizon, round_length)
            elite.add(self.annealing.best, spread)
            self.searcher.advance(1)
            if not horizon.is_over():
                self._recombiner.recombine_if_due(self.annealing.plateaus, horizon.seconds_left / 2)

    def _breed(self, horizon: Horizon, round_length: float) -> None:
        """Try for one more plan: with a smaller fleet, or afresh, or from two parents."""
        run, annealing, elite, p = self.run, self.annealing, self._elite, self.parameters
        draw, target = self.searcher.random.random(), self._reducer.target()
        soft = not annealing.plateaus.any or self.searcher.random.random() < 0.7  # or else crews never move
        if target and self._reducer.iterations < p.reduction_share * self.searcher.iterations:
            self._reducer.reduce(horizon, elite.offspring() if draw < 0.5 else elite.choose(), target)
        elif len(elite.plans) < p.elite_size or draw < 0.05:
            annealing.start_from(run.best)
            annealing.cool(horizon.part(1, round_length), 4 * annealing.hot, soft=soft, forget=True)
        else:
            fleet = annealing.plateaus.limits(run.data, run.best.n_routes, run.best.n_deliverymen)
            if annealing.squeeze(horizon.part(1, 0.3 * round_length), elite.offspring(), fleet, "crossover"):
                # Heat undoes what the parents had right, and the more so the larger the plan.
                heat = min(1, 100 / run.data.n) ** 2
                start, end = 0.6 * heat * p.start_temperature, heat**0.5 * p.end_temperature
                annealing.cool(horizon.part(1, 0.3 * round_length), start, end, soft)
