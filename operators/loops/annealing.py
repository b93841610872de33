"""Simulated annealing over a portfolio of operators, passing through overloaded and late plans.

An iteration is a removal and an insertion, as in SISR and ALNS, or a perturbation and RVND, as in ILS.
Either changes a few routes only, and is undone unless it is accepted.
"""

import math

from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.rng import uniform
from matheur.operators.loops.annealer import Annealer, Standing
from matheur.operators.loops.attempt import attempt
from matheur.operators.state.route_table import INCOMPLETE, harvest_route
from matheur.operators.state.routes import account, measure
from matheur.operators.state.snapshot import save
from matheur.operators.state.solution import (
    FORBIDDEN,
    HARD,
    Solution,
    cost_with_missing,
    is_feasible,
    is_within_limits,
    penalised,
)
from matheur.operators.state.undo import commit, is_unchanged, rollback

_HEAVIEST = 20.0
_SAVED_AT_ONCE = 500  # customers for each iteration that passes between two copies of the best plan
MOST_EARNED = 10.0  # in temperatures, so that no single lucky iteration decides the shares


@inner
def total_absences(s: Solution, a: Annealer) -> float:
    total = 0.0
    for i in range(s.n_missing):
        total += a.absences[s.missing[i]]
    return total


@inner
def adjusted(a: Annealer, penalty: float, n_feasible: int) -> float:
    if penalty >= HARD:
        return penalty
    factor = 1.0 + a.step if n_feasible < a.feasible_share * a.window else 1.0 - 0.6 * a.step
    return min(max(penalty * factor, a.min_penalty), 1e15 * a.min_penalty)


@inner
def adjust_weights(s: Solution, a: Annealer) -> None:
    """Raise the weights of the routes that break a limit, and lower the others'.

    Room is worth more on a far route than on a near one, so no one penalty suits both.
    """
    share = 0.0
    for i in range(s.n_routes):
        share += (s.route_excess[s.routes[i]] + s.route_warp[s.routes[i]] > 0.0) / s.n_routes
    s.excess = s.warp = 0.0
    for i in range(s.n_routes):
        r = s.routes[i]
        factor = 1.0 + a.weight_step * ((s.route_excess[r] + s.route_warp[r] > 0.0) - share)
        s.weight[r] = min(max(s.weight[r] * factor, 1.0 / _HEAVIEST), _HEAVIEST)
        s.excess += s.weight[r] * s.route_excess[r]
        s.warp += s.weight[r] * s.route_warp[r]


@inner
def is_acceptable(s: Solution, a: Annealer, before: Standing, limit: float) -> bool:
    """Plans that leave customers out are compared by how often those have been out, as in SISR."""
    smaller_fleet = s.n_routes < before.n_routes or s.n_deliverymen < before.n_deliverymen
    shrinks = smaller_fleet and (a.keeps_crews or s.n_routes < min(a.route_floor, before.n_routes))
    if is_unchanged(s) or (shrinks and not is_feasible(s)):
        return False
    cheap = penalised(s) < limit
    if before.n_missing + s.n_missing == 0 or penalised(s) > FORBIDDEN:
        return cheap
    absences = total_absences(s, a)
    tied = absences == before.absences and s.n_missing == before.n_missing
    return s.n_missing < before.n_missing or absences < before.absences or (tied and cheap)


@inner
def iterate(s: Solution, a: Annealer) -> None:
    before = Standing(s.n_routes, s.n_deliverymen, s.n_missing, total_absences(s, a))
    cost, started, tally = penalised(s), s.work, a.tally
    limit = cost - a.temperature * math.log(uniform(s.rng))
    first, second, complete = attempt(s, a, before, limit)
    if complete and is_acceptable(s, a, before, limit):
        improved = accept(s, a)
        gain = max(0.0, a.record - a.best.cost) if improved and a.record < math.inf else 0.0
        a.record -= gain
        earned = min(max(0.0, cost - penalised(s)), MOST_EARNED * a.temperature)
        for operator in range(first, second + 1, max(1, second - first)):
            tally.accepted[operator] += 1.0
            tally.improved[operator] += gain > 1e-11 * s.cost
            tally.gain[operator] += gain
            tally.earned[operator] += earned / a.temperature
    else:
        rollback(s)
    for operator in range(first, second + 1, max(1, second - first)):  # once if they are the same
        tally.calls[operator] += 1.0
        tally.spent[operator] += s.work - started


@inner
def accept(s: Solution, a: Annealer) -> bool:
    """Say whether the plan is the best so far."""
    for i in range(s.n_touched):
        if not s.data.rich and s.crew[s.touched[i]] > 0:  # afresh, so that rounding errors do not add up
            measure(s, s.touched[i])
            account(s, s.touched[i])
    cost = cost_with_missing(s) if is_within_limits(s) else math.inf
    improved = cost < a.best.cost * (1.0 - (1e-15 if s.data.prohibitive else 1e-11))
    improved = improved and (a.iteration - a.saved_at) * _SAVED_AT_ONCE >= s.data.n - _SAVED_AT_ONCE
    if improved:
        save(s, a.best)
        a.saved_at = a.iteration
    if a.harvesting:
        score = s.cost if is_feasible(s) else max(penalised(s), a.best.cost)
        score = score + s.cost_elsewhere if s.n_missing == 0 else INCOMPLETE * s.n_missing
        for i in range(s.n_touched):
            harvest_route(s, a.pool, s.touched[i], score)
    commit(s)
    return improved


@kernel
def anneal_batch(s: Solution, a: Annealer, iterations: int, until_feasible: bool) -> None:
    for _ in range(iterations):
        if s.halt[0] or (until_feasible and is_feasible(s)):
            return
        a.iteration += 1
        iterate(s, a)
        a.fewest_missing = min(a.fewest_missing, s.n_missing)
        for i in range(s.n_missing):
            a.absences[s.missing[i]] += max(1.0, s.data.priority[s.missing[i]])

        a.n_within_capacity += s.n_overloaded <= a.tolerated
        a.n_on_time += s.n_late <= a.tolerated
        if a.iteration % a.window == 0:
            s.excess_penalty = adjusted(a, s.excess_penalty, a.n_within_capacity)
            s.warp_penalty = adjusted(a, s.warp_penalty, a.n_on_time)
            a.n_within_capacity = a.n_on_time = 0
            adjust_weights(s, a)
