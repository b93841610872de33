"""The default method: rounds of reduction and annealing, with the pool recombined between them."""

import math

from matheur.operators.solution import is_feasible
from matheur.search.annealing import Annealing
from matheur.search.construction import by_savings
from matheur.search.recombination import Recombiner
from matheur.search.searcher import Horizon, Searcher

_POLISH = 0.02  # the share of the horizon that follows the last recombination


def search(searcher: Searcher) -> None:
    run = searcher.run
    if run.best.cost < math.inf:
        searcher.start_from(run.best)
    else:
        by_savings(searcher)
    annealing = Annealing(searcher)
    recombiner = Recombiner(searcher, run.parameters.pool.recombine is not False)
    if run.seeded:
        partial = searcher.snapshot()
        recombiner.recombine(annealing.plateaus, 0.3 * run.seconds_left)
        searcher.start_from(run.best if run.best.cost < math.inf else partial)
    while not is_feasible(searcher.solution) and not searcher.is_done():
        annealing.find_feasible(searcher.horizon())
    if is_feasible(searcher.solution):
        annealing.descend()
        annealing.calibrate()
        while not searcher.is_done():
            _cycle(searcher, annealing, recombiner)
    annealing.report_operators()


def _cycle(searcher: Searcher, annealing: Annealing, recombiner: Recombiner) -> None:
    """Spend one horizon. Only an idle limit makes for more than one."""
    run, parameters = searcher.run, searcher.run.parameters.auto
    whole = searcher.horizon()
    rounds = whole.part(1 - _POLISH - recombiner.final_share)
    n = searcher.data.n
    length = parameters.round_length * n * max(0.25, n / 100)
    while not rounds.is_over():
        last = _iterations_left(rounds) < 1.5 * length
        _round(annealing, rounds.part(1, math.inf if last else length))
        if not rounds.is_over() and recombiner.recombine_if_due(
            annealing.plateaus, 0.5 * rounds.seconds_left
        ):
            annealing.adopt(run.best)
            annealing.cool(rounds.part(1, 0.05 * length), 5 * parameters.end_temperature)
    recombiner.recombine(annealing.plateaus, whole.seconds_left - _POLISH * whole.seconds)
    annealing.adopt(run.best)
    annealing.cool(whole.part(1), 5 * parameters.end_temperature)


def _round(annealing: Annealing, horizon: Horizon) -> None:
    plateaus, parameters = annealing.plateaus, annealing.parameters
    annealing.adopt(annealing.searcher.run.best)
    if plateaus.any:
        reduction = horizon.part(parameters.reduction_share)
        if plateaus.vehicles:
            annealing.reduce_routes(reduction.part(0.5 if plateaus.deliverymen else 1))
        if plateaus.deliverymen:
            annealing.reduce_crews(reduction.part(1))
    annealing.cool(horizon.part(1), parameters.start_temperature)


def _iterations_left(horizon: Horizon) -> float:
    """An estimate, at the pace so far."""
    searcher = horizon.searcher
    if searcher.repeatable or searcher.iterations == 0:
        return horizon.iterations_left
    return min(horizon.iterations_left, horizon.seconds_left * searcher.iterations / searcher.run.seconds)
