"""The relaxations `edge`, `q-route`, `combined` and `projected`."""

import math
from collections.abc import Callable
from functools import partial

from matheur.cuts.capacity_mip import likely_violated_sets, most_violated_sets
from matheur.exact.context import Context
from matheur.formulations.edges.cutting import capacity_separator, cutting_rounds
from matheur.formulations.edges.lp import EdgeLP
from matheur.formulations.q_master import solve_master
from matheur.formulations.q_routes import QRoutes
from matheur.formulations.scope import MAX_PROJECTED_CUSTOMERS, require_edges, require_q_routes
from matheur.methods import CONSTRUCTION_KERNELS, Method, kernels_in
from matheur.pricing.labeler import Halted
from matheur.search.construction import by_savings
from matheur.search.fleet import arc_cost
from matheur.search.searcher import Searcher

CUT_KERNELS = kernels_in("matheur.cuts.capacity", "matheur.formulations.q_routes")
_MASTER_KERNELS = kernels_in("matheur.pricing.prices", "matheur.pricing.cut_states")

_AIM = 3000  # only the bound matters here, so projected cuts aim almost wholly at the objective


def relaxation(name: str, keep_two_cycles: bool = False) -> Method:
    compute = _in_edges if name in ("edge", "projected") else _in_routes
    search = partial(_until_stopped, partial(compute, name, keep_two_cycles))
    return Method(search, None, (*CONSTRUCTION_KERNELS, *CUT_KERNELS, *_MASTER_KERNELS), (), proves=True)


def typical_cost(searcher: Searcher) -> float:
    """Of a plan, roughly. It sets the units of the LPs."""
    run, data = searcher.run, searcher.data
    if run.best.cost == math.inf:
        return data.n * arc_cost(searcher.solution) + float(data.fixed_cost.min()) - run.surcharge
    return run.plain_cost(run.best) or 1.0


def _until_stopped(compute: Callable[[Searcher], None], searcher: Searcher) -> None:
    try:
        compute(searcher)
    except Halted:
        return
    searcher.run.stop("converged")


def _context(searcher: Searcher) -> Context:
    by_savings(searcher)
    return Context(searcher, typical_cost(searcher), prunes=False)


def _in_routes(name: str, keep_two_cycles: bool, searcher: Searcher) -> None:
    run = searcher.run
    require_q_routes(run.data, f"the relaxation {name!r}")
    context = _context(searcher)
    if len(context.modes) == 0:
        run.prove(float(run.data.carrier_cost.sum()))
    else:
        solve_master(context, QRoutes(run, keep_two_cycles), with_cuts=name == "combined")


def _in_edges(name: str, keep_two_cycles: bool, searcher: Searcher) -> None:
    run, subject = searcher.run, f"the relaxation {name!r}"
    if name == "edge":
        require_edges(run.data, subject)
    else:
        require_edges(run.data, subject, most=MAX_PROJECTED_CUSTOMERS)
    lp = EdgeLP(context := _context(searcher))
    separators = [capacity_separator(lp, find) for find in (likely_violated_sets, most_violated_sets)]
    if name == "projected":
        from matheur.formulations.edges.projection import Projector  # only it needs scipy

        separators.insert(1, Projector(lp, QRoutes(run, keep_two_cycles), _AIM).separate)
    run.phase = "cutting"
    for point in cutting_rounds(lp, separators):
        run.prove(context.proved(math.inf if point is None else max(0.0, point.bound)))
