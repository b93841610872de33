"""`--method projected`."""

import math

from matheur.engine.clock import Halted
from matheur.engine.searcher import Searcher
from matheur.errors import InputError, SolverError
from matheur.exact.context import at_fitting_scale, stop_reason
from matheur.formulations.edges.plans import Heuristics, heuristic_searcher
from matheur.formulations.edges.tree import Tree
from matheur.formulations.scope import require_edges
from matheur.matheuristic import find_plan


def prove(searcher: Searcher) -> None:
    run = searcher.run
    _require_fit(searcher)
    if (routes := run.exact_vehicles) is not None:
        run.log.say(
            f"Only plans with exactly {routes} routes count, for the status and the bound too. "
            "One with fewer may cost less; the method 'exact' allows those."
        )
        if routes > run.data.max_deliverymen:  # which is at most the number of customers
            run.incumbent.prove(math.inf)
            run.clock.stop("proved")
            return
    heuristics = Heuristics(searcher)
    heuristics.find_first_plan()
    try:
        closed = at_fitting_scale(searcher, lambda context: Tree(context, heuristics).solve())
        run.clock.stop(stop_reason(run, closed))
    except Halted:
        pass
    except SolverError as error:
        run.log.say(f"The proof stopped because the solver failed: {error}")
        if run.clock.limits.seconds < math.inf:
            heuristics.spend(run.clock.seconds_left)
        run.clock.stop("solver failure")


def look_for_plans(searcher: Searcher) -> None:
    _require_fit(searcher)
    helper = heuristic_searcher(searcher)
    find_plan(helper)
    helper.finish()


def _require_fit(searcher: Searcher) -> None:
    run = searcher.run
    require_edges(run.data, "the method 'projected'", "the method 'exact'")
    # No heuristic can offer such a plan, so it is the user's.
    routes, plan = run.exact_vehicles, run.best
    if routes is not None and plan.cost < math.inf and plan.n_routes != routes:
        raise InputError(
            f"initial: the plan has {plan.n_routes} routes, "
            f"but for the method 'projected', vehicles means exactly {routes}"
        )
