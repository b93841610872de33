"""The published ILS and LNS as methods: rounds from one constructed plan."""

import math
from collections.abc import Callable

from matheur.engine.searcher import SearchBudget, Searcher
from matheur.operators.local_search.rvnd import Descent
from matheur.operators.state.snapshot import Snapshot
from matheur.operators.state.solution import is_feasible
from matheur.search.annealing import Annealing
from matheur.search.construction import by_insertion
from matheur.search.fleet_costs import DominantFixedCosts, arc_cost
from matheur.search.ils import ils_round
from matheur.search.lns import lns_round
from matheur.search.recombination import Recombiner


def ils(searcher: Searcher) -> None:
    _repeat_rounds(searcher, ils_round)


def lns(searcher: Searcher) -> None:
    _repeat_rounds(searcher, lns_round)


def _descent(searcher: Searcher) -> Descent:
    return Descent(searcher.solution, width=30, two_opt_star=False)


def _first_plan(searcher: Searcher) -> Snapshot | None:
    """The sources' fleets never run out. Where this one does, the default method completes the plan."""
    if searcher.run.best.cost < math.inf:
        searcher.start_from(searcher.run.best)
    else:
        by_insertion(searcher)
    while not is_feasible(searcher.solution) and not searcher.is_done():
        Annealing(searcher).find_feasible(searcher.budget())
    return searcher.snapshot() if is_feasible(searcher.solution) else None


def _repeat_rounds(searcher: Searcher, one_round: Callable[[Searcher, Descent, SearchBudget], None]) -> None:
    run = searcher.run
    first = start = _first_plan(searcher)
    if first is None or start is None:
        return
    descent = _descent(searcher)
    dominant = DominantFixedCosts.of(searcher.data, arc_cost(searcher.solution))
    recombiner = Recombiner(searcher, bool(run.parameters.pool.recombine))
    rounds = SearchBudget(searcher, run.clock.seconds_left * (1 - recombiner.final_share), math.inf)
    while not rounds.is_over():
        searcher.start_from(start)
        one_round(searcher, descent, rounds)
        start = run.best if recombiner.recombine_if_due(dominant, rounds.seconds_left) else first
    recombiner.recombine(dominant, run.clock.seconds_left)
    while not searcher.is_done():
        searcher.start_from(run.best)
        one_round(searcher, descent, searcher.budget())
