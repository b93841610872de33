"""The perturbation of the published ILS."""

from matheur.operators.costing.insertions import insertion_on_new_route, insertion_on_route
from matheur.operators.costing.modes import refit_touched
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below
from matheur.operators.repair.insertion import pair_pending
from matheur.operators.state.placing import apply_insertion, no_insertion
from matheur.operators.state.routes import list_route
from matheur.operators.state.solution import FORBIDDEN, Solution, is_within_limits
from matheur.operators.state.undo import commit, remove, rollback


@inner
def displace(s: Solution, r: int, most: int, scope: int) -> None:
    """Move up to `most` customers of a route, each to the first other route that takes it.

    The routes are those of its `scope` nearest neighbours, from a random one on.
    """
    data, scope = s.data, min(scope, s.data.n_neighbours)
    for _ in range(min(1 + below(s.rng, most), s.size[r])):
        if s.crew[r] > 0:
            remove(s, s.sequence[below(s.rng, list_route(s, r, s.sequence, 0))])
    pair_pending(s)
    for i in range(s.n_pending):
        c, insertion, offset = s.pending[i], no_insertion(FORBIDDEN), below(s.rng, scope)
        s.mark += 1
        s.marks[r] = s.mark
        for k in range(scope):
            other = s.route_of[data.neighbours[c, (offset + k) % scope]]
            if other >= 0 and s.marks[other] != s.mark and not insertion.found:
                s.marks[other], insertion = s.mark, insertion_on_route(s, c, other, FORBIDDEN, 0)
        apply_insertion(s, c, insertion if insertion.found else insertion_on_new_route(s, c, FORBIDDEN))


@kernel
def displace_any(s: Solution, most: int) -> None:
    """From a random route of a plan that breaks no limit. Does nothing unless the customers all fit."""
    commit(s)
    if s.n_routes > 0:
        n_missing = s.n_missing
        displace(s, s.routes[below(s.rng, s.n_routes)], most, s.data.n)
        if s.n_missing > n_missing or not is_within_limits(s):
            rollback(s)
        refit_touched(s)
        commit(s)
