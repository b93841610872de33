"""The relaxations `edge`, `q-route`, `combined` and `projected`."""

import math
from contextlib import suppress
from functools import partial

from matheur.engine.clock import Halted
from matheur.engine.searcher import Searcher
from matheur.exact.context import Context, at_fitting_scale
from matheur.exact.cuts.capacity_mip import likely_violated_sets, most_violated_sets
from matheur.formulations.edges.cutting import capacity_separator, cutting_rounds
from matheur.formulations.edges.lp import EdgeLP
from matheur.formulations.q_master import solve_master
from matheur.formulations.q_routes import QRoutes
from matheur.formulations.scope import (
    MAX_EDGE_CUSTOMERS,
    MAX_PROJECTED_CUSTOMERS,
    require_edges,
    require_q_routes,
)
from matheur.operators.jit.compiler import kernels_in
from matheur.search.construction import by_savings

CUT_KERNELS = kernels_in("matheur.exact.cuts.capacity", "matheur.formulations.q_routes")
KERNELS = (*CUT_KERNELS, *kernels_in("matheur.exact.pricing.costs", "matheur.exact.pricing.cut_states"))

_OBJECTIVE_WEIGHT = 3000  # only the bound matters here, so projected cuts aim almost wholly at the objective


def relax(name: str, keep_two_cycles: bool, searcher: Searcher) -> None:
    """Prove the named relaxation's bound. The run stops as "converged" unless a limit comes first."""
    run, subject = searcher.run, f"the relaxation {name!r}"
    if name in ("edge", "projected"):
        most = MAX_EDGE_CUSTOMERS if name == "edge" else MAX_PROJECTED_CUSTOMERS
        require_edges(run.data, subject, most=most)
        attempt = partial(_cut_edges, name, keep_two_cycles)
    else:
        require_q_routes(run.data, subject)
        if not (run.data.count.any() and run.data.max_deliverymen > 0):
            run.incumbent.prove(float(run.data.carrier_cost.sum()))
            run.clock.stop("converged")
            return
        attempt = partial(solve_master, q_routes=QRoutes(run, keep_two_cycles), with_cuts=name == "combined")
    with suppress(Halted):
        by_savings(searcher)
        at_fitting_scale(searcher, attempt, prunes=False)
        run.clock.stop("converged")


def _cut_edges(name: str, keep_two_cycles: bool, context: Context) -> float:
    run, lp, bound = context.run, EdgeLP(context), 0.0
    separators = [capacity_separator(lp, find) for find in (likely_violated_sets, most_violated_sets)]
    if name == "projected":
        from matheur.formulations.edges.projection import Projector  # only it needs scipy

        separators.insert(1, Projector(lp, QRoutes(run, keep_two_cycles), _OBJECTIVE_WEIGHT).separate)
    run.log.phase = "cutting"
    for point in cutting_rounds(lp, separators):
        bound = math.inf if point is None else max(bound, point.bound)
        context.publish(bound)
        if bound >= context.cutoff:
            break
    return bound
