"""Route reduction and crew reduction, and cutting a plan down to tighter limits."""

import math

from .compiler import inner, kernel
from .insertion import FEW_CUSTOMERS, insert_best_first
from .journal import commit, detach, dissolve, insert, rollback, settle
from .modes import change_mode, refit_touched
from .places import cheapest_place
from .rng import below
from .solution import FORBIDDEN, Solution, end_of, is_feasible, start_of


@inner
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
def empty_route(s: Solution, r: int) -> None:
    """Move a route's customers to the others, raising a crew only for one that fits nowhere."""
    dissolve(s, r)
    for i in range(s.n_pending):
        c = s.pending[i]
        for extra_crew in range(s.data.max_crew):
            bound = min(FORBIDDEN, s.data.carrier_cost[c])
            _, after, vehicle, crew = cheapest_place(s, c, bound, extra_crew, s.data.n <= FEW_CUSTOMERS)
            if crew > 0:
                insert(s, c, after, vehicle, crew)
                break
        if s.n_missing > s.n_pending or (s.route_of[c] < 0 and s.data.carrier_cost[c] == math.inf):
            return


@inner
def has_spare_capacity(s: Solution) -> bool:
    """False if the loads alone rule out a route fewer."""
    data = s.data
    if data.n_types > 1 or data.has_carrier or data.budget > 0:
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
                empty_route(s, s.route_of[c])
                reduced |= keep_if(s, limit)
    return reduced


@inner
def lower_crew(s: Solution, r: int) -> None:
    """Take one deliveryman off a route, and then its first late customer until it is on time."""
    crew = s.crew[r] - 1
    change_mode(s, r, s.vehicle[r], crew)
    while s.route_warp[r] > 0.0:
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
            insert_best_first(s, False, 0, False)
            reduced |= keep_if(s, limit)
    return reduced


@inner
def weakest_route(s: Solution, vehicle: int, min_crew: int) -> int:
    """A route of few customers per deliveryman, drawn with noise; of any type if `vehicle` is -1."""
    best, best_score = -1, math.inf
    for i in range(s.n_routes):
        r = s.routes[i]
        score = s.size[r] * (100 + below(s.rng, 100)) / s.crew[r] ** (min_crew - 1)
        if s.crew[r] >= min_crew and vehicle in (-1, s.vehicle[r]) and score < best_score:
            best, best_score = r, score
    return best


@kernel
def enforce_limits(s: Solution) -> None:
    """Close routes and lower crews until the solution's limits hold. Their customers become unrouted."""
    for vehicle in range(s.data.n_types):
        while s.spare[vehicle] < 0:
            dissolve(s, weakest_route(s, vehicle, 1))
    while s.n_routes > min(s.max_routes, s.max_deliverymen):
        dissolve(s, weakest_route(s, -1, 1))
    while s.n_deliverymen > s.max_deliverymen:
        lower_crew(s, weakest_route(s, -1, 2))
    commit(s)
