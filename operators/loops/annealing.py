"""Ruin and recreate under simulated annealing (SISR), passing through overloaded and late plans."""

import math
from typing import NamedTuple

import numpy as np

from matheur.operators.costing.modes import refit, refit_touched
from matheur.operators.destroy.crossing import cross, split
from matheur.operators.destroy.removal import list_routed
from matheur.operators.destroy.sisr import remove_strings
from matheur.operators.jit.compiler import inline, inner, kernel
from matheur.operators.jit.rng import below, uniform
from matheur.operators.jit.sorting import sort_by_keys
from matheur.operators.jit.structs import Floats, Ints, LongTable, Struct
from matheur.operators.repair.insertion import (
    insert_blinking,
    open_any_route,
    order_pending,
    outsource_unprofitable,
)
from matheur.operators.state.route_table import RouteTable, harvest_route
from matheur.operators.state.routes import account, measure
from matheur.operators.state.snapshot import Snapshot, save
from matheur.operators.state.solution import FORBIDDEN, HARD, Solution, is_feasible
from matheur.operators.state.undo import add_pending, commit, dissolve, is_unchanged, rollback

DWELL = 4  # iterations for each step of the sweep
USED, ACCEPTED, IMPROVED = range(3)
RUINS = ("strings", "crossing", "split", "route")
STRINGS, CROSSING, SPLIT, ROUTE = range(4)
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
    mean_removed: float
    max_string: float
    split_depth: float
    blink: float
    everywhere: float  # the chance that an iteration tries far routes too
    open_probability: float  # that it opens a route whatever the cost
    close_probability: float  # that it closes a route
    crossing: float  # that it reconnects routes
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
    counts: LongTable  # [one of RUINS, USED..IMPROVED]

    def __init__(self, n: int, pool: RouteTable) -> None:
        super().__init__(best=Snapshot(n), pool=pool, sweep=np.arange(n), absences=np.zeros(n))
        self.counts = np.zeros((len(RUINS), 3), np.int64)


@inline
def penalised(s: Solution) -> float:
    return s.cost + s.excess_penalty * s.excess + s.warp_penalty * s.warp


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
def ruin(s: Solution, a: Annealer) -> int:
    """Returns which of RUINS it was. Some of the missing customers become pending too."""
    rng, kind = s.rng, STRINGS
    waiting, offset = min(s.n_missing, 30), below(rng, s.n_missing)
    for i in range(waiting):
        add_pending(s, s.missing[(offset + i) % s.n_missing])
    seed, draw = next_seed(s, a), uniform(rng)
    wide = uniform(rng) < a.long_string_probability
    mean_removed, max_string = a.mean_removed * (2.0 if wide else 1.0), a.max_string * (4.0 if wide else 1.0)
    if waiting > 0 and uniform(rng) < 0.5:
        seed = s.pending[0]
    elif s.route_of[seed] >= 0:
        if draw < a.close_probability:
            dissolve(s, s.route_of[seed])
            kind = ROUTE
        elif draw < a.close_probability + 0.1 * a.crossing:
            if split(s, seed, max_string):
                return SPLIT
        elif draw < a.close_probability + a.crossing and s.data.n > 1 and cross(s, seed, max_string):
            return CROSSING
    remove_strings(s, seed, mean_removed, max_string, a.split_depth)
    return kind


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
def recreate(s: Solution, a: Annealer, before: Standing, limit: float) -> bool:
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
        if uniform(rng) < 0.5:  # a cluster may be worth a detour that none of its customers pays for alone
            prize_multiplier, limit = 1.0 / uniform(rng), math.inf
    if not insert_pending(s, a, before, limit, prize_multiplier):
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
def attempt(s: Solution, a: Annealer) -> tuple[int, bool]:
    """Ruin and recreate; say by which of RUINS, and whether the result is acceptable."""
    before = Standing(s.n_routes, s.n_deliverymen, s.n_missing, total_absences(s, a))
    limit = penalised(s) - a.temperature * math.log(uniform(s.rng))
    kind = ruin(s, a)
    # Where strings make a plan dearer, the matrix is not metric, and an insertion may make it cheaper.
    prunes = before.n_missing == 0 and (kind != STRINGS or s.data.has_carrier or penalised(s) <= limit)
    prunes = prunes and not s.data.prohibitive  # whose rounding errors would swamp the slack
    excess_penalty, warp_penalty, ruined = s.excess_penalty, s.warp_penalty, penalised(s)
    if excess_penalty < HARD and uniform(s.rng) < 0.5:  # greedy insertion is too fond of a cheap violation
        s.excess_penalty, s.warp_penalty = 1e3 * excess_penalty, 1e3 * warp_penalty
    complete = recreate(s, a, before, limit + penalised(s) - ruined if prunes else math.inf)
    s.excess_penalty, s.warp_penalty = excess_penalty, warp_penalty
    return kind, complete and is_acceptable(s, a, before, limit)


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
        kind, accepted = attempt(s, a)
        a.counts[kind, USED] += 1
        if accepted:
            a.counts[kind, ACCEPTED] += 1
            a.counts[kind, IMPROVED] += accept(s, a)
        else:
            rollback(s)
        a.fewest_missing = min(a.fewest_missing, s.n_missing)
        for i in range(s.n_missing):
            a.absences[s.missing[i]] += 1.0

        a.n_within_capacity += s.n_overloaded == 0
        a.n_on_time += s.n_late == 0
        if a.iteration % a.window == 0:
            s.excess_penalty = adjusted(a, s.excess_penalty, a.n_within_capacity)
            s.warp_penalty = adjusted(a, s.warp_penalty, a.n_on_time)
            a.n_within_capacity = a.n_on_time = 0
