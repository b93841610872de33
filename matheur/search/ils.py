"""The published ILS and LNS: rounds from one constructed plan, improvements only."""

import math
from collections.abc import Callable

from matheur.engine.searcher import Horizon, Searcher
from matheur.operators.local_search.rvnd import Descent, rvnd
from matheur.operators.loops.ils import ils_iteration
from matheur.operators.state.snapshot import Snapshot
from matheur.operators.state.solution import is_feasible
from matheur.search.annealing import Annealing
from matheur.search.construction import by_insertion
from matheur.search.fleet_costs import Plateaus, arc_cost
from matheur.search.lns import lns_round
from matheur.search.recombination import Recombiner


def ils(searcher: Searcher) -> None:
    _repeat_rounds(searcher, _ils_round)


def lns(searcher: Searcher) -> None:
    _repeat_rounds(searcher, lns_round)


def _descent(searcher: Searcher) -> Descent:
    return Descent(searcher.solution, width=30, two_opt_star=False)


def _ils_round(searcher: Searcher, descent: Descent, horizon: Horizon) -> None:
    """From the searcher's current plan, which must be feasible."""
    s, parameters = searcher.solution, searcher.run.parameters.ils
    searcher.run.phase = "ils"
    rvnd(s, descent, True)
    searcher.report("ils")
    current = searcher.snapshot()
    for first_phase in (True, False):
        idle = 0
        while idle < parameters.idle and not horizon.is_over():
            improved = ils_iteration(s, descent, current, searcher.table, first_phase, parameters.displaced)
            idle = 0 if improved else idle + 1
            best = searcher.run.offer(current, "ils")
            searcher.run.count(
                "route_reduction" if first_phase else "displacement",
                calls=1,
                accepted=improved,
                improved=best,
            )
            searcher.advance(1)


def _first_plan(searcher: Searcher) -> Snapshot | None:
    """The sources' fleets never run out. Where this one does, the default method completes the plan."""
    if searcher.run.best.cost < math.inf:
        searcher.start_from(searcher.run.best)
    else:
        by_insertion(searcher)
    while not is_feasible(searcher.solution) and not searcher.is_done():
        Annealing(searcher).find_feasible(searcher.horizon())
    return searcher.snapshot() if is_feasible(searcher.solution) else None


def _repeat_rounds(searcher: Searcher, one_round: Callable[[Searcher, Descent, Horizon], None]) -> None:
    run = searcher.run
    first = start = _first_plan(searcher)
    if first is None or start is None:
        return
    descent = _descent(searcher)
    plateaus = Plateaus.of(searcher.data, arc_cost(searcher.solution))
    recombiner = Recombiner(searcher, bool(run.parameters.pool.recombine))
    rounds = Horizon(searcher, run.seconds_left * (1 - recombiner.final_share), math.inf)
    while not rounds.is_over():
        searcher.start_from(start)
        one_round(searcher, descent, rounds)
        start = run.best if recombiner.recombine_if_due(plateaus, rounds.seconds_left) else first
    recombiner.recombine(plateaus, run.seconds_left)
    while not searcher.is_done():
        searcher.start_from(run.best)
        one_round(searcher, descent, searcher.horizon())
