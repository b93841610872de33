"""Crew reduction: take a deliveryman off a route, and move the customers that are then late."""

import math

from matheur.operators.costing.modes import change_mode
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.reduction.route_reduction import keep_if
from matheur.operators.repair.insertion import FEW_CUSTOMERS, insert_best_first
from matheur.operators.state.schedules import schedule
from matheur.operators.state.solution import Solution, end_of, start_of
from matheur.operators.state.undo import commit, detach, settle


@inner
def lower_crew(s: Solution, r: int) -> None:
    """Take one deliveryman off a route, and then its first late customer until it is on time."""
    crew = s.crew[r] - 1
    change_mode(s, r, s.vehicle[r], crew)
    while s.route_warp[r] > 0.0:
        schedule(s, r, crew)
        c = s.succ[start_of(s, r)]
        while s.warp_before[crew, c] == 0.0 and s.succ[c] != end_of(s, r):
            c = s.succ[c]
        detach(s, c)
        settle(s, r)


@kernel
def reduce_crews(s: Solution) -> bool:
    """Try each route with a deliveryman fewer, moving its late customers; say whether one went."""
    reduced = False
    commit(s)
    for c in range(s.data.n):
        if s.route_of[c] >= 0 and s.pred[c] >= s.data.n and s.crew[s.route_of[c]] > 1:
            limit = s.cost * (1.0 - 1e-11)
            lower_crew(s, s.route_of[c])
            insert_best_first(s, False, False, s.data.n <= FEW_CUSTOMERS, math.inf)
            reduced |= keep_if(s, limit)
    return reduced
