"""What the published LNS does after a removal and an insertion."""

from matheur.operators.jit.compiler import kernel
from matheur.operators.local_search.rvnd import Descent, rvnd
from matheur.operators.loops.ils import accept_improvement, keep_if_feasible
from matheur.operators.reduction.crew_reduction import reduce_crews
from matheur.operators.reduction.route_reduction import reduce_routes
from matheur.operators.state.route_table import RouteTable
from matheur.operators.state.snapshot import Snapshot
from matheur.operators.state.solution import Solution


@kernel
def finish_lns_iteration(s: Solution, descent: Descent, current: Snapshot, pool: RouteTable) -> bool:
    """After a removal and an insertion: reduce and descend; say whether `current` improved."""
    keep_if_feasible(s)
    reduce_routes(s, s.n_routes, False)
    reduce_crews(s)
    rvnd(s, descent, True)
    return accept_improvement(s, current, pool)
