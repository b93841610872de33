"""Simulated annealing over a portfolio of operators, passing through overloaded and late plans.

An iteration is a removal and an insertion, as in SISR and ALNS, or a perturbation and RVND, as in ILS.
Either changes a few routes only, and is undone unless it is accepted.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from matheur.operators.costing.modes import refit, refit_touched
from matheur.operators.destroy.removal import list_routed
from matheur.operators.destroy.ruin import Ruin, remove_by
from matheur.operators.jit.compiler import inline, inner, kernel
from matheur.operators.jit.rng import below, uniform
from matheur.operators.jit.sorting import sort_by_keys
from matheur.operators.jit.structs import Floats, Ints, Struct
from matheur.operators.local_search.rvnd import Descent, rvnd_locally
from matheur.operators.names import (
    BLINKING,
    CROSSING,
    DISPLACEMENT,
    GREEDY,
    REGRET,
    ROUTE_REDUCTION,
    RVND,
    SPLIT,
    STRINGS,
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
)
from matheur.operators.state.route_table import INCOMPLETE, RouteTable, harvest_route
from matheur.operators.state.routes import account, measure
from matheur.operators.state.snapshot import Snapshot, save
from matheur.operators.state.solution import FORBIDDEN, HARD, Solution, is_feasible, penalised
from matheur.operators.state.tally import Tally
from matheur.operators.state.undo import add_pending, commit, is_unchanged, rollback

DWELL = 4  # iterations for each step of the sweep
MOST_EARNED = 10.0  # in temperatures, so that no single lucky iteration decides the shares
_ILS_SCOPE = 10  # neighbours to whose routes a displaced customer may go
_ANY_COST = FORBIDDEN / 2  # a bound that admits any feasible insertion, but starts no search of far routes


class Standing(NamedTuple):
    """What a plan is compared by, besides its cost."""

    n_routes: int
    n_deliverymen: int
    n_missing: int
    absences: float  # of the missing customers, in all


class Annealer(Struct):
    best: Snapshot
    pool: RouteTable
    harvesting: bool  # whether accepted routes go to the pool

    temperature: float
    chances: Floats  # by operator: of those that begin an iteration, and of the insertions; each sums to 1
    tally: Tally
    record: float  # the cost of the run's best plan
    ruin: Ruin
    descent: Descent
    mean_removed: float
    displaced: int
    blink: float
    everywhere: float  # the chance that an iteration tries far routes too
    open_probability: float  # that it opens a route whatever the cost
    long_string_probability: float  # that its strings are long ones
    keeps_crews: bool  # whether every route keeps its crew, and no violation may save a route

    feasible_share: float  # what the penalties aim for
    window: int  # iterations between their adjustments
    min_penalty: float
    n_within_capacity: int
    n_on_time: int

    iteration: int
    fewest_missing: int  # since a caller last reset it
    sweep: Ints  # the customers, route by route
    absences: Floats  # by customer: in how many attempts it found no place

    def __init__(self, n: int, **fields: Any) -> None:
        super().__init__(best=Snapshot(n), sweep=np.arange(n), absences=np.zeros(n), **fields)


@inner
def next_seed(s: Solution, a: Annealer) -> int:
    """Seeds sweep along the routes, so that an iteration finds its data in the processor's cache."""
    n = s.data.n
    step = a.iteration % (DWELL * n)
    if step == 0:
        count = list_routed(s)
        for i in range(count):
            a.sweep[i] = s.sequence[i]
        for c in range(n):
            if s.route_of[c] < 0:
                a.sweep[count] = c
                count += 1
    return a.sweep[(step // DWELL + below(s.rng, 32)) % n]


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
def total_absences(s: Solution, a: Annealer) -> float:
    total = 0.0
    for i in range(s.n_missing):
        total += a.absences[s.missing[i]]
    return total


@inner
def order_for_insertion(s: Solution, a: Annealer, n_missing: int) -> None:
    """While customers are left out, the most often absent tend to go first, so that easier ones stay out."""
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
        if s.route_of[c] < 0 and s.data.carrier_cost[c] < math.inf:
            total += s.data.carrier_cost[c]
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
        prize, slack = s.data.carrier_cost[c], limit - penalised(s)
        if slack < 0.0 or breaks_a_hard_limit(s):
            return False
        limit -= prize if prize < math.inf else 0.0
        inserted = insert_blinking(s, c, min(_ANY_COST, slack, prize_multiplier * prize), a.blink, everywhere)
        if not inserted and prize == math.inf:
            failures, failed_absences = failures + 1, failed_absences + a.absences[c]
            if failures >= before.n_missing and (failed_absences > before.absences or before.n_missing == 0):
                return False
    return True


@inner
def recreate(s: Solution, a: Annealer, operator: int, before: Standing, limit: float) -> bool:
    """Insert the pending customers and refit the vehicles; False if the attempt is hopeless."""
    data, rng = s.data, s.rng
    # Otherwise the ruined routes keep their vehicles and crews, which are then free to fill.
    if data.n_types * data.max_crew > 1 and not a.keeps_crews and uniform(rng) < 0.5:
        for i in range(s.n_touched):
            refit(s, s.touched[i])
    order_for_insertion(s, a, before.n_missing)
    if s.n_pending > 0 and uniform(rng) < a.open_probability:
        open_any_route(s, s.pending[0])
    prize_multiplier = 1.0
    if data.has_carrier:
        limit += pending_carrier_costs(s)
        # A cluster may be worth a detour that none of its customers pays for alone.
        if operator == BLINKING and uniform(rng) < 0.5:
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
def adjusted(a: Annealer, penalty: float, n_feasible: int) -> float:
    if penalty >= HARD:
        return penalty
    factor = 1.05 if n_feasible < a.feasible_share * a.window else 0.97
    return min(max(penalty * factor, a.min_penalty), 1e15 * a.min_penalty)


@inner
def is_acceptable(s: Solution, a: Annealer, before: Standing, limit: float) -> bool:
    """Plans that leave customers out are compared by how often those have been out, as in SISR."""
    smaller_fleet = s.n_routes < before.n_routes or s.n_deliverymen < before.n_deliverymen
    if is_unchanged(s) or (a.keeps_crews and smaller_fleet and not is_feasible(s)):
        return False
    cheap = penalised(s) < limit
    if before.n_missing + s.n_missing == 0 or penalised(s) > FORBIDDEN:
        return cheap
    absences = total_absences(s, a)
    tied = absences == before.absences and s.n_missing == before.n_missing
    return s.n_missing < before.n_missing or absences < before.absences or (tied and cheap)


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
    if not perturbs:
        first = ruin(s, a, first if first < DISPLACEMENT else STRINGS, seed)
    # Where a removal makes a plan dearer, the matrix is not metric, and an insertion may make it cheaper.
    prunes = before.n_missing == 0 and (
        first in (CROSSING, SPLIT) or s.data.has_carrier or penalised(s) <= limit
    )
    slack = limit - penalised(s) if prunes and not s.data.prohibitive else math.inf
    if excess_penalty < HARD and (
        perturbs or uniform(s.rng) < 0.5
    ):  # insertion is too fond of a cheap violation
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


@inner
def iterate(s: Solution, a: Annealer) -> None:
    before = Standing(s.n_routes, s.n_deliverymen, s.n_missing, total_absences(s, a))
    cost, started, tally = penalised(s), s.work, a.tally
    limit = cost - a.temperature * math.log(uniform(s.rng))
    first, second, complete = attempt(s, a, before, limit)
    if complete and is_acceptable(s, a, before, limit):
        gain = max(0.0, a.record - s.cost) if accept(s, a) and a.record < math.inf else 0.0
        a.record -= gain
        earned = min(max(0.0, cost - penalised(s)), MOST_EARNED * a.temperature)
        for operator in (first, second):
            tally.accepted[operator] += 1.0
            tally.improved[operator] += gain > 1e-11 * s.cost
            tally.gain[operator] += gain
            tally.earned[operator] += earned / a.temperature
    else:
        rollback(s)
    for operator in (first, second):
        tally.calls[operator] += 1.0
        tally.spent[operator] += s.work - started


@inner
def accept(s: Solution, a: Annealer) -> bool:
    """Say whether the plan is the best so far."""
    for i in range(s.n_touched):
        if s.crew[s.touched[i]] > 0:  # afresh, so that rounding errors do not add up
            measure(s, s.touched[i])
            account(s, s.touched[i])
    improved = is_feasible(s) and s.cost < a.best.cost * (1.0 - (1e-15 if s.data.prohibitive else 1e-11))
    if improved:
        save(s, a.best)
    if a.harvesting:
        score = s.cost if is_feasible(s) else max(penalised(s), a.best.cost)
        score = score if s.n_missing == 0 else INCOMPLETE * s.n_missing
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
            a.absences[s.missing[i]] += 1.0

        a.n_within_capacity += s.n_overloaded == 0
        a.n_on_time += s.n_late == 0
        if a.iteration % a.window == 0:
            s.excess_penalty = adjusted(a, s.excess_penalty, a.n_within_capacity)
            s.warp_penalty = adjusted(a, s.warp_penalty, a.n_on_time)
            a.n_within_capacity = a.n_on_time = 0
