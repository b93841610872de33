"""An iteration of the published ILS, which accepts improvements only."""

from matheur.operators.costing.insertions import (
    apply_insertion,
    insertion_on_new_route,
    insertion_on_route,
    no_insertion,
)
from matheur.operators.costing.modes import refit_touched
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below
from matheur.operators.local_search.rvnd import Descent, rvnd
from matheur.operators.reduction.crew_reduction import reduce_crews
from matheur.operators.reduction.route_reduction import reduce_routes
from matheur.operators.state.route_table import RouteTable, harvest
from matheur.operators.state.routes import list_route
from matheur.operators.state.snapshot import Snapshot, restore, save
from matheur.operators.state.solution import FORBIDDEN, Solution, is_feasible
from matheur.operators.state.undo import commit, remove, rollback


@inner
def displace(s: Solution, most: int) -> None:
    """Move up to `most` customers of a random route, each to the first other route that takes it."""
    r = s.routes[below(s.rng, s.n_routes)]
    for _ in range(min(1 + below(s.rng, most), s.size[r])):
        remove(s, s.sequence[below(s.rng, list_route(s, r, s.sequence, 0))])
    for i in range(s.n_pending):
        c, insertion, offset = s.pending[i], no_insertion(FORBIDDEN), below(s.rng, s.n_routes)
        for k in range(s.n_routes):
            other = s.routes[(offset + k) % s.n_routes]
            if other != r and not insertion.found:
                insertion = insertion_on_route(s, c, other, FORBIDDEN, 0)
        if not insertion.found:
            insertion = insertion_on_new_route(s, c, FORBIDDEN)
        apply_insertion(s, c, insertion)


@inner
def keep_if_feasible(s: Solution) -> None:
    if is_feasible(s):
        refit_touched(s)
        commit(s)
    else:
        rollback(s)


@inner
def accept_improvement(s: Solution, current: Snapshot, pool: RouteTable) -> bool:
    harvest(s, pool, s.cost)
    if is_feasible(s) and s.cost < current.cost * (1.0 - 1e-10):
        save(s, current)
        return True
    restore(s, current)
    return False


@kernel
def ils_iteration(
    s: Solution, descent: Descent, current: Snapshot, pool: RouteTable, first_phase: bool, most: int
) -> bool:
    """Perturb, descend and reduce crews; say whether `current` improved."""
    if s.n_routes > 0 and not (first_phase and reduce_routes(s, s.n_routes, True)):
        displace(s, most)
        keep_if_feasible(s)
    rvnd(s, descent, True)
    reduce_crews(s)
    return accept_improvement(s, current, pool)
