"""Cutting a plan down to a smaller fleet."""

import math

from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below
from matheur.operators.reduction.crew_reduction import lower_crew
from matheur.operators.state.solution import Solution
from matheur.operators.state.undo import commit, dissolve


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
    if s.data.rich:  # losing a customer can break a rule, as when a backhaul comes first
        for i in range(s.n_routes - 1, -1, -1):
            if s.route_excess[s.routes[i]] + s.route_warp[s.routes[i]] > 0.0:
                dissolve(s, s.routes[i])
    commit(s)
