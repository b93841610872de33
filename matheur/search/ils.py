"""A round of the published ILS, in its two phases."""

from matheur.engine.searcher import SearchBudget, Searcher
from matheur.operators.local_search.rvnd import Descent, rvnd
from matheur.operators.loops.ils import ils_iteration


def ils_round(searcher: Searcher, descent: Descent, budget: SearchBudget) -> None:
    """From the searcher's current plan, which must be feasible."""
    s, parameters = searcher.solution, searcher.run.parameters.ils
    searcher.run.log.phase = "ils"
    rvnd(s, descent, True)
    searcher.report("ils")
    current = searcher.snapshot()
    for first_phase in (True, False):
        idle = 0
        while idle < parameters.idle and not budget.is_over():
            improved = ils_iteration(s, descent, current, searcher.table, first_phase, parameters.displaced)
            idle = 0 if improved else idle + 1
            best = searcher.run.incumbent.offer(current, "ils")
            searcher.run.log.count(
                "route_reduction" if first_phase else "displacement",
                calls=1,
                accepted=improved,
                improved=best,
            )
            searcher.advance(1)
