"""Every removal operator behind one call."""

import numpy as np

from matheur.operators.destroy.crossing import cross, split
from matheur.operators.destroy.removal import EVERYONE, remove_ranked, remove_time_oriented
from matheur.operators.destroy.sisr import recall_outsourced, remove_strings
from matheur.operators.destroy.trips import exchange_trips
from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import below, uniform
from matheur.operators.jit.structs import Floats, FloatTable, Struct
from matheur.operators.names import (
    CROSSING,
    REDUCED_COST,
    ROUTE,
    SHIPMENT,
    SPLIT,
    STRINGS,
    TIME_ORIENTED,
    TRIP,
)
from matheur.operators.state.solution import Solution, is_within_limits, start_of
from matheur.operators.state.undo import dissolve, rollback

_TOURNAMENT = 3  # routes among which reduced-cost removal chooses


class Duals(Struct):
    """Those of the set-partitioning LP; 0 before the first."""

    customer: Floats
    mode: FloatTable  # [vehicle type, crew]: of the rows that count vehicles and deliverymen

    def __init__(self, data: Instance) -> None:
        super().__init__(customer=np.zeros(data.n), mode=np.zeros((data.n_types, data.max_crew + 1)))


class Ruin(Struct):
    """The settings of the removals."""

    max_string: float
    split_depth: float
    greed: float
    duals: Duals
    has_strings: bool  # whether string removal may stand in for an operator that cannot act


@inner
def reduced_cost(s: Solution, duals: Duals, r: int) -> float:
    cost: float = s.route_costs[r] - duals.mode[s.vehicle[r], s.crew[r]]
    c = s.succ[start_of(s, r)]
    while c < s.data.n:
        cost, c = cost - duals.customer[c], s.succ[c]
    return cost


@inner
def on_a_poor_route(s: Solution, duals: Duals, seed: int) -> int:
    """Of the seed and a few random customers, the one whose route has the highest reduced cost."""
    highest = reduced_cost(s, duals, s.route_of[seed])
    for _ in range(_TOURNAMENT - 1):
        c = below(s.rng, s.data.n)
        if s.route_of[c] >= 0:
            cost = reduced_cost(s, duals, s.route_of[c])
            seed, highest = c if cost > highest else seed, max(cost, highest)
    return seed


@inner
def remove_by(
    s: Solution, ruin: Ruin, operator: int, seed: int, size: float, stretch: float, local: bool
) -> int:
    """Remove about `size` customers around the seed, in strings `stretch` times as long as usual.

    Returns the operator, or STRINGS where that had to stand in for it.
    """
    max_string, asked = stretch * ruin.max_string, operator
    if operator < STRINGS or operator == SHIPMENT:
        quota = 1 + int(uniform(s.rng) * (2.0 * size - 1.0)) if local else int(size)
        scope = 3 * quota if local else EVERYONE
        recall_outsourced(s, seed, size)
        if operator == TIME_ORIENTED:
            remove_time_oriented(s, seed, scope, quota, ruin.greed)
        else:
            remove_ranked(s, operator, seed, scope, quota, ruin.greed)
        return operator
    if s.route_of[seed] < 0:
        operator = STRINGS
    elif operator == ROUTE:
        dissolve(s, s.route_of[seed])
    elif operator == REDUCED_COST:
        seed = on_a_poor_route(s, ruin.duals, seed)
    elif operator == SPLIT and split(s, seed, max_string):
        return SPLIT
    elif operator == CROSSING and s.data.n > 1 and cross(s, seed, max_string):
        return CROSSING
    elif s.data.rich and operator == TRIP and exchange_trips(s, seed):
        size *= 0.5
    else:
        operator = STRINGS
    if operator == STRINGS and not ruin.has_strings and s.n_missing == 0:
        return asked
    remove_strings(s, seed, size, max_string, ruin.split_depth)
    return operator


@kernel
def destroy(s: Solution, ruin: Ruin, operator: int, quota: int) -> None:
    """Apply one of REMOVALS to the whole plan. Routes that were joined anew must stay feasible."""
    seed, was_feasible = below(s.rng, s.data.n), is_within_limits(s)
    done = remove_by(s, ruin, operator, seed, float(quota), 1.0, False)
    if done in (CROSSING, SPLIT, TRIP) and was_feasible and not is_within_limits(s):
        rollback(s)
        if ruin.has_strings:
            remove_strings(s, seed, float(quota), ruin.max_string, ruin.split_depth)
