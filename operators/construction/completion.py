"""Completing a plan that lacks customers, as far as the fleet allows."""

from matheur.operators.costing.modes import refit
from matheur.operators.jit.compiler import kernel
from matheur.operators.local_search.neighbourhoods import outsource_route
from matheur.operators.repair.insertion import insert_in_order, outsource_unprofitable
from matheur.operators.state.solution import Solution, is_within_limits
from matheur.operators.state.undo import add_pending, commit, rollback


@kernel
def complete(s: Solution) -> None:
    """Give each missing or unserved customer its cheapest place; then drop what the carrier does cheaper."""
    commit(s)
    for i in range(s.n_missing):
        add_pending(s, s.missing[i])
    for c in range(s.data.n if s.recall_below > s.data.unserved_price > 0.0 else 0):
        if s.route_of[c] < 0 and s.data.priority[c] > 0.0:
            add_pending(s, c)
    insert_in_order(s, 0.0)
    for r in range(s.data.n + 1):
        refit(s, r)
        if s.data.outsources:
            commit(s)
            outsource_unprofitable(s, r)
            if not is_within_limits(s):  # on a non-metric matrix, a customer may be a shortcut
                rollback(s)
            if s.crew[r] > 0:
                outsource_route(s, r, 0.0)
    commit(s)
