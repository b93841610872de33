"""Completing a plan that lacks customers, as far as the fleet allows."""

from matheur.operators.costing.modes import refit
from matheur.operators.jit.compiler import kernel
from matheur.operators.local_search.neighbourhoods import outsource_route
from matheur.operators.repair.insertion import insert_in_order, outsource_unprofitable
from matheur.operators.state.solution import Solution
from matheur.operators.state.undo import add_pending, commit, rollback


@kernel
def complete(s: Solution) -> None:
    """Give each missing customer its cheapest place, if any; then drop what the carrier does cheaper."""
    commit(s)
    for i in range(s.n_missing):
        add_pending(s, s.missing[i])
    insert_in_order(s, 0.0)
    for r in range(s.data.n + 1):
        refit(s, r)
        if s.data.has_carrier:
            commit(s)
            outsource_unprofitable(s, r)
            if s.n_late > 0:  # on a non-metric matrix, a customer may be a shortcut
                rollback(s)
            if s.crew[r] > 0:
                outsource_route(s, r, 0.0)
    commit(s)
