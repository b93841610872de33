"""`--method projected`."""

import math

from matheur.api.methods import SEARCH_KERNELS, Kernels, Method
from matheur.engine.clock import Halted
from matheur.engine.run import exact_vehicles
from matheur.engine.searcher import Searcher
from matheur.errors import InputError, SolverError
from matheur.exact.context import at_fitting_scale, stop_reason
from matheur.formulations.edges.plans import Heuristics, heuristic_searcher
from matheur.formulations.edges.tree import Tree
from matheur.formulations.relaxations import CUT_KERNELS
from matheur.formulations.scope import require_edges
from matheur.search import multilevel


def method() -> Method:
    kernels: Kernels = (*SEARCH_KERNELS, *CUT_KERNELS)
    return Method(_prove, _look_for_plans, kernels, ("projected", "auto", "pool"), proves=True)


def _prove(searcher: Searcher) -> None:
    run = searcher.run
    _require_fit(searcher)
    if (routes := exact_vehicles(run)) is not None:
        run.exact_vehicles = routes
        run.say(
            f"Only plans with exactly {routes} routes count, for the status and the bound too. "
            "One with fewer may cost less; the method 'exact' allows those."
        )
        if routes > run.data.max_deliverymen:  # which is at most the number of customers
            run.prove(math.inf)
            run.stop("proved")
            return
    heuristics = Heuristics(searcher)
    try:
        closed = at_fitting_scale(searcher, lambda context: Tree(context, heuristics).solve())
        run.stop(stop_reason(run, closed))
    except Halted:
        pass
    except SolverError as error:
        run.say(f"The proof stopped because the solver failed: {error}")
        if run.limits.seconds < math.inf:
            heuristics.spend(run.seconds_left)
        run.stop("solver failure")


def _look_for_plans(searcher: Searcher) -> None:
    _require_fit(searcher)
    helper = heuristic_searcher(searcher)
    multilevel.search(helper)
    helper.flush()


def _require_fit(searcher: Searcher) -> None:
    run = searcher.run
    require_edges(run.data, "the method 'projected'", "the method 'exact'")
    # No heuristic can offer such a plan, so it is the user's.
    routes, plan = exact_vehicles(run), run.best
    if routes is not None and plan.cost < math.inf and plan.n_routes != routes:
        raise InputError(
            f"initial: the plan has {plan.n_routes} routes, "
            f"but for the method 'projected', vehicles means exactly {routes}"
        )
