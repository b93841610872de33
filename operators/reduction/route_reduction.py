"""Route reduction: empty a route into the others."""

import math

from matheur.operators.costing.insertions import cheapest_insertion
from matheur.operators.costing.modes import refit_touched
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below
from matheur.operators.repair.insertion import FEW_CUSTOMERS, pair_pending
from matheur.operators.state.placing import apply_insertion
from matheur.operators.state.solution import FORBIDDEN, Solution, is_feasible, penalised, prize_of
from matheur.operators.state.undo import commit, dissolve, rollback


@kernel
def keep_if(s: Solution, cost_below: float) -> bool:
    """End an attempt: commit it if the plan is feasible and cheap enough, or else undo it."""
    if is_feasible(s):
        refit_touched(s)
        if s.cost < cost_below:
            commit(s)
            return True
    rollback(s)
    return False


@inner
def empty_route(s: Solution, r: int, limit: float) -> None:
    """Move a route's customers to the others, raising a crew only for one that fits nowhere.

    Gives up at the first customer that finds no position, or none that keeps the plan within `limit`.
    """
    dissolve(s, r)
    waiting = s.n_pending
    pair_pending(s)
    for i in range(s.n_pending):
        c = s.pending[i]
        for extra_crew in range(s.data.max_crew):
            bound = min(FORBIDDEN, prize_of(s, c), limit - penalised(s))
            if apply_insertion(s, c, cheapest_insertion(s, c, bound, extra_crew, s.data.n <= FEW_CUSTOMERS)):
                break
        if s.n_missing > waiting or (s.route_of[c] < 0 and s.carrier_cost[c] == math.inf):
            return


@inner
def has_spare_capacity(s: Solution) -> bool:
    """False if the loads alone rule out a route fewer."""
    data = s.data
    if data.n_types > 1 or data.outsources or data.budget > 0:
        return True
    load = 0.0
    for i in range(s.n_routes):
        load += s.load[s.routes[i]]
    return s.n_routes > 1 and load <= (s.n_routes - 1) * data.capacity[0]


@kernel
def reduce_routes(s: Solution, attempts: int, at_any_cost: bool) -> bool:
    """Try to empty up to `attempts` routes in turn; say whether one went."""
    reduced = False
    commit(s)
    if has_spare_capacity(s):
        c = below(s.rng, s.data.n)
        for _ in range(s.data.n):  # by first customer, since slots are reordered by every attempt
            c = c + 1 if c + 1 < s.data.n else 0
            if s.route_of[c] >= 0 and s.pred[c] >= s.data.n and attempts > 0 and not s.halt[0]:
                attempts -= 1
                limit = math.inf if at_any_cost else s.cost * (1.0 - 1e-11)
                empty_route(s, s.route_of[c], math.inf)
                reduced |= keep_if(s, limit)
    return reduced
