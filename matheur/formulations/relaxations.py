"""The relaxations `edge`, `q-route`, `combined` and `projected`."""

import math
from collections.abc import Callable
from functools import partial

from matheur.engine.clock import Halted
from matheur.engine.searcher import Searcher
from matheur.exact.context import Context, at_fitting_scale
from matheur.exact.cuts.capacity_mip import likely_violated_sets, most_violated_sets
from matheur.formulations.edges.cutting import capacity_separator, cutting_rounds
from matheur.formulations.edges.lp import EdgeLP
from matheur.formulations.q_master import solve_master
from matheur.formulations.q_routes import QRoutes
from matheur.formulations.scope import MAX_PROJECTED_CUSTOMERS, require_edges, require_q_routes
from matheur.operators.jit.compiler import kernels_in
from matheur.search.construction import by_savings

CUT_KERNELS = kernels_in("matheur.exact.cuts.capacity", "matheur.formulations.q_routes")
KERNELS = (*CUT_KERNELS, *kernels_in("matheur.exact.pricing.prices", "matheur.exact.pricing.cut_states"))

_AIM = 3000  # only the bound matters here, so projected cuts aim almost wholly at the objective


def relax(name: str, keep_two_cycles: bool, searcher: Searcher) -> None:
    try:
        (_in_edges if name in ("edge", "projected") else _in_routes)(name, keep_two_cycles, searcher)
    except Halted:
        return
    searcher.run.clock.stop("converged")


def _from_savings(searcher: Searcher, attempt: Callable[[Context], float]) -> None:
    by_savings(searcher)
    at_fitting_scale(searcher, attempt, prunes=False)


def _in_routes(name: str, keep_two_cycles: bool, searcher: Searcher) -> None:
    run = searcher.run
    require_q_routes(run.data, f"the relaxation {name!r}")
    if run.data.count.any() and run.data.max_deliverymen > 0:
        q_routes = QRoutes(run, keep_two_cycles)
        _from_savings(searcher, partial(solve_master, q_routes=q_routes, with_cuts=name == "combined"))
    else:
        run.incumbent.prove(float(run.data.carrier_cost.sum()))


def _in_edges(name: str, keep_two_cycles: bool, searcher: Searcher) -> None:
    run, subject = searcher.run, f"the relaxation {name!r}"
    if name == "edge":
        require_edges(run.data, subject)
    else:
        require_edges(run.data, subject, most=MAX_PROJECTED_CUSTOMERS)
    _from_savings(searcher, partial(_cut_edges, name, keep_two_cycles))


def _cut_edges(name: str, keep_two_cycles: bool, context: Context) -> float:
    run, lp, bound = context.run, EdgeLP(context), 0.0
    separators = [capacity_separator(lp, find) for find in (likely_violated_sets, most_violated_sets)]
    if name == "projected":
        from matheur.formulations.edges.projection import Projector  # only it needs scipy

        separators.insert(1, Projector(lp, QRoutes(run, keep_two_cycles), _AIM).separate)
    run.log.phase = "cutting"
    for point in cutting_rounds(lp, separators):
        bound = math.inf if point is None else max(bound, point.bound)
        context.publish(bound)
        if bound >= context.cutoff:
            break
    return bound
