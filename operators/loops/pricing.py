"""Heuristic pricing for recombination: ruin and recreate on single routes, with the duals as prizes."""

import math

from matheur.operators.costing.insertions import insertion_on_route
from matheur.operators.costing.modes import change_mode
from matheur.operators.destroy.ruin import Duals, reduced_cost
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below, uniform
from matheur.operators.jit.sorting import sort_by_keys
from matheur.operators.jit.structs import Ints, Longs, Struct
from matheur.operators.reduction.crew_reduction import lower_crew
from matheur.operators.state.placing import apply_insertion
from matheur.operators.state.route_table import RouteTable, fill_stored, harvest_route
from matheur.operators.state.routes import clear_route, list_route
from matheur.operators.state.solution import Solution
from matheur.operators.state.undo import add_pending, commit, remove, rollback

_NEAREST = 12  # neighbours of a customer that may join its route


class Pricing(Struct):
    duals: Duals
    found: RouteTable  # scored by reduced cost
    threshold: float  # the reduced cost below which a route is stored
    temperature: float
    steps: int  # from each route


@inner
def any_customer(s: Solution, r: int) -> int:
    return s.sequence[below(s.rng, list_route(s, r, s.sequence, 0))]


@inner
def invite_neighbours(s: Solution, duals: Duals, anchor: int) -> None:
    for i in range(min(_NEAREST, s.data.n_neighbours)):
        c = s.data.neighbours[
            anchor, below(s.rng, min(2 * _NEAREST, s.data.n_neighbours)) if i % 2 else i // 2
        ]
        if s.route_of[c] < 0 and duals.customer[c] > 0.0:
            add_pending(s, c)


@inner
def vary_route(s: Solution, duals: Duals, r: int) -> None:
    """Change the crew or drop a few customers, then add those nearby whose dual pays for their detour."""
    seed, draw = any_customer(s, r), uniform(s.rng)
    if draw < 0.08 and s.crew[r] > 1:
        lower_crew(s, r)
    elif draw < 0.16 and s.crew[r] < min(s.data.crew_limit[s.vehicle[r]], s.max_deliverymen):
        change_mode(s, r, s.vehicle[r], s.crew[r] + 1)
    elif s.size[r] > 1:
        remove(s, seed)
        s.n_pending = 0  # the seed stays out, or the route would only be rebuilt
        for _ in range(min(below(s.rng, 3), s.size[r] - 1)):
            if s.crew[r] > 0:
                remove(s, any_customer(s, r))
    if s.crew[r] == 0:
        return
    invite_neighbours(s, duals, seed)
    invite_neighbours(s, duals, any_customer(s, r))
    for i in range(s.n_pending):
        s.keys[i] = -duals.customer[s.pending[i]] * (0.3 + uniform(s.rng))
    sort_by_keys(s.pending, s.keys, s.n_pending)
    for i in range(s.n_pending):
        c = s.pending[i]
        if s.route_of[c] < 0 and c != seed:
            prize = duals.customer[c]
            if s.data.rich and s.data.rules.partner[c] >= 0:
                prize += duals.customer[s.data.rules.partner[c]]
            apply_insertion(s, c, insertion_on_route(s, c, r, prize, 0))


@kernel
def price_routes(
    s: Solution, p: Pricing, starts: Longs, visits: Ints, vehicle: Ints, crew: Ints, count: int
) -> None:
    """Search from each of the given routes for others of low reduced cost. `s` must have no routes."""
    for i in range(count):
        if s.halt[0]:
            return
        r = s.routes[0]
        fill_stored(s, r, vehicle[i], crew[i], visits, starts[i], starts[i + 1] - starts[i])
        current = reduced_cost(s, p.duals, r)
        for _ in range(p.steps):
            vary_route(s, p.duals, r)
            cost = (
                reduced_cost(s, p.duals, r) if s.crew[r] > 0 and s.n_late + s.n_overloaded == 0 else math.inf
            )
            if cost < p.threshold:
                harvest_route(s, p.found, r, cost)
            if cost < current - p.temperature * math.log(uniform(s.rng)):
                current = cost
                commit(s)
            else:
                rollback(s)
        clear_route(s, r)
