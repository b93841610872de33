"""An iteration's steps: a removal and an insertion, a perturbation and RVND, or an exchange of strings."""

import math

from matheur.operators.costing.modes import change_mode, refit, refit_touched
from matheur.operators.destroy.removal import list_routed
from matheur.operators.destroy.ruin import remove_by
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.rng import below, uniform
from matheur.operators.jit.sorting import sort_by_keys
from matheur.operators.local_search.exchange import exchange_strings
from matheur.operators.local_search.rvnd import rvnd_locally
from matheur.operators.loops.annealer import Annealer, Standing
from matheur.operators.names import (
    BLINKING,
    CROSSING,
    DISPLACEMENT,
    EXCHANGE,
    GREEDY,
    REGRET,
    ROUTE_REDUCTION,
    RVND,
    SPLIT,
    STRINGS,
    TRIP,
)
from matheur.operators.reduction.crew_reduction import lower_crew
from matheur.operators.reduction.route_reduction import empty_route
from matheur.operators.repair.displacement import displace
from matheur.operators.repair.insertion import (
    insert_best_first,
    insert_blinking,
    open_any_route,
    order_pending,
    outsource_unprofitable,
    pair_pending,
)
from matheur.operators.state.solution import FORBIDDEN, HARD, Solution, may_recall, penalised, prize_of
from matheur.operators.state.undo import add_pending, settle_faulty

DWELL = 4  # iterations for each step of the sweep
_ILS_SCOPE = 10  # neighbours to whose routes a displaced customer may go
_ANY_COST = FORBIDDEN / 2  # a bound that admits any feasible insertion, but starts no search of far routes


@inner
def next_seed(s: Solution, a: Annealer) -> int:
    """Seeds sweep along the routes, so that an iteration finds its data in the processor's cache."""
    if a.steps_left <= 0:
        a.n_swept = list_routed(s)
        for i in range(a.n_swept):
            a.sweep[i] = s.sequence[i]
        for c in range(s.data.n):
            if may_recall(s, c) or (s.route_of[c] < 0 and s.carrier_cost[c] == math.inf):
                a.sweep[a.n_swept] = c
                a.n_swept += 1
        a.n_swept = max(1, a.n_swept)
        a.steps_left = DWELL * a.n_swept
    a.steps_left -= 1
    return a.sweep[(a.steps_left // DWELL + below(s.rng, 32)) % a.n_swept]


@inner
def draw(s: Solution, a: Annealer, first: int, end: int, likeliest: int) -> int:
    """One of the operators from `first` to before `end`, by their chances."""
    left = uniform(s.rng) - a.chances[likeliest]
    for operator in range(first, end if left > 0.0 else first):
        left -= a.chances[operator] if operator != likeliest else 0.0
        if left <= 0.0:
            return operator
    return likeliest


@inner
def ruin(s: Solution, a: Annealer, operator: int, seed: int) -> int:
    """Returns the operator that ran. Some of the missing customers become pending too."""
    waiting, offset = min(s.n_missing, 30), below(s.rng, s.n_missing)
    for i in range(waiting):
        add_pending(s, s.missing[(offset + i) % s.n_missing])
    if waiting > 0 and uniform(s.rng) < 0.5:
        seed = s.pending[0]
    wide = uniform(s.rng) < a.long_string_probability
    return remove_by(
        s, a.ruin, operator, seed, a.mean_removed * (2.0 if wide else 1.0), 4.0 if wide else 1.0, True
    )


@inner
def order_for_insertion(s: Solution, a: Annealer, n_missing: int) -> None:
    """While customers are left out, the most often absent tend to go first, so that easier ones stay out."""
    pair_pending(s)
    if n_missing > 0 and uniform(s.rng) < 0.6:
        for i in range(s.n_pending):
            s.keys[i] = -a.absences[s.pending[i]] * (1.0 + 0.3 * uniform(s.rng))
        sort_by_keys(s.pending, s.keys, s.n_pending)
    else:
        order_pending(s)


@inner
def pending_carrier_costs(s: Solution) -> float:
    total = 0.0
    for i in range(s.n_pending):
        c = s.pending[i]
        if s.route_of[c] < 0 and s.carrier_cost[c] < math.inf:
            total += prize_of(s, c)
    return total


@inline
def breaks_a_hard_limit(s: Solution) -> bool:
    return s.n_late * s.warp_penalty >= HARD or s.n_overloaded * s.excess_penalty >= HARD


@inner
def insert_pending(s: Solution, a: Annealer, before: Standing, limit: float, prize_multiplier: float) -> bool:
    """SISR's greedy insertion with blinks. Gives up once the plan exceeds `limit`, or leaves out more."""
    everywhere, failures, failed_absences = uniform(s.rng) < a.everywhere, 0, 0.0
    for i in range(s.n_pending):
        c = s.pending[i]
        if s.route_of[c] >= 0:
            continue
        prize, slack = prize_of(s, c), limit - penalised(s)
        if slack < 0.0 or breaks_a_hard_limit(s):
            return False
        limit -= prize if prize < math.inf else 0.0
        inserted = insert_blinking(s, c, min(_ANY_COST, slack, prize_multiplier * prize), a.blink, everywhere)
        if not inserted and prize == math.inf:
            failures, failed_absences = failures + 1, failed_absences + a.absences[c]
            if s.data.rich and s.data.rules.partner[c] >= 0:
                failures, failed_absences = failures + 1, failed_absences + a.absences[c]
            if failures >= before.n_missing and (failed_absences > before.absences or before.n_missing == 0):
                return False
    return True


@inner
def try_another_vehicle(s: Solution) -> None:
    """Give a ruined route another vehicle, whose skills or room may suit the pending customers.

    It is a spare one, or that of another route, in exchange. Customers that no longer suit become pending.
    """
    data, r, vehicle = s.data, s.touched[below(s.rng, s.n_touched)], below(s.rng, s.data.n_types)
    if s.n_touched == 0 or s.crew[r] == 0:
        return
    if s.spare[vehicle] == 0:
        near = uniform(s.rng) < 0.5
        other = s.touched[below(s.rng, s.n_touched)] if near else s.routes[below(s.rng, s.n_routes)]
        if s.crew[other] == 0 or other == r:
            return
        vehicle = s.vehicle[other]
        change_mode(s, other, s.vehicle[r], min(s.crew[other], data.crew_limit[s.vehicle[r]]))
    change_mode(s, r, vehicle, min(s.crew[r], data.crew_limit[vehicle]))
    settle_faulty(s)


@inner
def recreate(s: Solution, a: Annealer, operator: int, before: Standing, limit: float) -> bool:
    """Insert the pending customers and refit the vehicles; False if the attempt is hopeless."""
    data, rng = s.data, s.rng
    # Otherwise the ruined routes keep their vehicles and crews, which are then free to fill.
    if data.n_types * data.max_crew > 1 and not a.keeps_crews and uniform(rng) < 0.5:
        for i in range(s.n_touched):
            refit(s, s.touched[i])
    if data.rich and data.n_types > 1 and uniform(rng) < 0.1:
        try_another_vehicle(s)
    order_for_insertion(s, a, before.n_missing)
    if s.n_pending > 0 and uniform(rng) < a.open_probability:
        open_any_route(s, s.pending[0])
    prize_multiplier = 1.0
    if data.has_carrier:
        limit += pending_carrier_costs(s)
        # A cluster may be worth a detour that none of its customers pays for alone.
        if data.outsources and operator == BLINKING and uniform(rng) < 0.5:
            prize_multiplier, limit = 1.0 / uniform(rng), math.inf
    if operator != BLINKING:
        insert_best_first(s, operator == REGRET, True, False, min(limit, _ANY_COST))
    elif not insert_pending(s, a, before, limit, prize_multiplier):
        return False
    if prize_multiplier > 1.0:
        for i in range(s.n_touched):
            outsource_unprofitable(s, s.touched[i])
    if not a.keeps_crews:
        refit_touched(s)
    return True


@inner
def perturb(s: Solution, a: Annealer, operator: int, r: int, limit: float) -> None:
    """Apply one of PERTURBATIONS to a route. A reduction may exceed `limit` by what RVND might win back."""
    if operator == DISPLACEMENT:
        displace(s, r, a.displaced, _ILS_SCOPE)
    elif operator == ROUTE_REDUCTION:
        empty_route(s, r, limit + s.route_costs[r])
    elif s.crew[r] > 1:
        lower_crew(s, r)
        insert_best_first(s, False, False, False, limit + s.route_costs[r])


@inner
def attempt(s: Solution, a: Annealer, before: Standing, limit: float) -> tuple[int, int, bool]:
    """An iteration's two steps. Returns their operators, and whether the plan may be within `limit`."""
    first, seed, started = draw(s, a, 0, GREEDY, STRINGS), next_seed(s, a), s.work
    excess_penalty, warp_penalty = s.excess_penalty, s.warp_penalty
    perturbs = first >= DISPLACEMENT and before.n_missing == 0 and s.route_of[seed] >= 0
    if perturbs and first == EXCHANGE and s.data.n > 1:
        exchange_strings(s, a.descent.index, seed, a.exchange_heat * (limit - penalised(s)))
        a.tally.work[first] += s.work - started
        return first, first, True
    if not perturbs:
        first = ruin(s, a, first, seed)
    # Where a removal makes a plan dearer, the matrix is not metric, and an insertion may make it cheaper.
    prunes = before.n_missing == 0 and (
        first in (CROSSING, SPLIT, TRIP) or s.data.has_carrier or penalised(s) <= limit
    )
    slack = limit - penalised(s) if prunes and not s.data.prohibitive else math.inf
    # At the usual penalties, greedy insertion would nearly always choose a violation.
    if excess_penalty < HARD and (perturbs or uniform(s.rng) < 0.5):
        s.excess_penalty, s.warp_penalty = 1e3 * excess_penalty, 1e3 * warp_penalty
    if perturbs:
        perturb(s, a, first, s.route_of[seed], penalised(s) + slack)
    a.tally.work[first] += s.work - started
    started = s.work
    if perturbs:
        second, complete = RVND, s.n_missing == 0
        if complete:
            rvnd_locally(s, a.descent)
    else:
        second = draw(s, a, GREEDY, RVND, BLINKING) if before.n_missing == 0 else BLINKING
        complete = recreate(s, a, second, before, penalised(s) + slack)
    a.tally.work[second] += s.work - started
    s.excess_penalty, s.warp_penalty = excess_penalty, warp_penalty
    return first, second, complete
