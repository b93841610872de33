"""Destroy and repair under simulated annealing, passing through overloaded and late plans."""

import math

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
_ANY_COST = FORBIDDEN / 2  # a bound that admits any lawful place, but sends nobody looking far for one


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
    opening: float  # that it opens a route whatever the cost
    closing: float  # that it closes a route
    crossing: float  # that it reconnects routes
    widening: float  # that its strings are long ones
    frozen: bool  # whether every route keeps its crew, and no violation may save a route

    feasible_share: float  # what the prices aim for
    window: int  # iterations between their adjustments
    min_price: float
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
    return s.cost + s.excess_price * s.excess + s.warp_price * s.warp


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
    wide = uniform(rng) < a.widening
    mean_removed, max_string = a.mean_removed * (2.0 if wide else 1.0), a.max_string * (4.0 if wide else 1.0)
    if waiting > 0 and uniform(rng) < 0.5:
        seed = s.pending[0]
    elif s.route_of[seed] >= 0:
        if draw < a.closing:
            dissolve(s, s.route_of[seed])
            kind = ROUTE
        elif draw < a.closing + 0.1 * a.crossing:
            if split(s, seed, max_string):
                return SPLIT
        elif draw < a.closing + a.crossing and s.data.n > 1 and cross(s, seed, max_string):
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
def recreate(s: Solution, a: Annealer, limit: float, n_missing: int, absences: float) -> bool:
    """Insert greedily. Gives up once the plan costs more than `limit`, or leaves out more than before."""
    data, rng = s.data, s.rng
    # Otherwise the ruined routes keep their vehicles and crews, which are then free to fill.
    if data.n_types * data.max_crew > 1 and not a.frozen and uniform(rng) < 0.5:
        for i in range(s.n_touched):
            refit(s, s.touched[i])
    if n_missing > 0 and uniform(rng) < 0.6:  # so that those left out are the easiest to place later
        for i in range(s.n_pending):
            s.keys[i] = -a.absences[s.pending[i]] * (1.0 + 0.3 * uniform(rng))
        sort_by_keys(s.pending, s.keys, s.n_pending)
    else:
        order_pending(s)
    if s.n_pending > 0 and uniform(rng) < a.opening:
        open_any_route(s, s.pending[0])
    boldness = 1.0
    if data.has_carrier:
        # A cluster may be worth a detour that none of its customers pays for alone.
        if uniform(rng) < 0.5:
            boldness, limit = 1.0 / uniform(rng), math.inf
        for i in range(s.n_pending):
            if s.route_of[s.pending[i]] < 0 and data.carrier_cost[s.pending[i]] < math.inf:
                limit += data.carrier_cost[s.pending[i]]
    everywhere, failures, failed_absences = uniform(rng) < a.everywhere, 0, 0.0
    for i in range(s.n_pending):
        c = s.pending[i]
        if s.route_of[c] >= 0:
            continue
        price, slack = data.carrier_cost[c], limit - penalised(s)
        if slack < 0.0 or s.n_late * s.warp_price >= HARD or s.n_overloaded * s.excess_price >= HARD:
            return False
        limit -= price if price < math.inf else 0.0
        placed = insert_blinking(s, c, min(_ANY_COST, slack, boldness * price), a.blink, everywhere)
        if not placed and price == math.inf:
            failures, failed_absences = failures + 1, failed_absences + a.absences[c]
            if failures >= n_missing and (failed_absences > absences or n_missing == 0):
                return False
    if boldness > 1.0:
        for i in range(s.n_touched):
            outsource_unprofitable(s, s.touched[i])
    if not a.frozen:
        refit_touched(s)
    return True


@inner
def adjusted(a: Annealer, price: float, n_feasible: int) -> float:
    if price >= HARD:
        return price
    factor = 1.05 if n_feasible < a.feasible_share * a.window else 0.97
    return min(max(price * factor, a.min_price), 1e15 * a.min_price)


@inner
def attempt(s: Solution, a: Annealer) -> tuple[int, bool]:
    """Ruin and recreate; say how, and whether the result is acceptable.

    Plans that leave customers out are compared by how often those have been out before.
    """
    before, n_missing, absences = penalised(s), s.n_missing, total_absences(s, a)
    n_routes, n_deliverymen = s.n_routes, s.n_deliverymen
    limit = before - a.temperature * math.log(uniform(s.rng))
    kind = ruin(s, a)
    # Where strings make a plan dearer, the matrix is not metric, and an insertion may make it cheaper.
    prunes = n_missing == 0 and (kind != STRINGS or s.data.has_carrier or penalised(s) <= limit)
    prunes = prunes and not s.data.prohibitive  # whose rounding errors would swamp the slack
    excess_price, warp_price, ruined = s.excess_price, s.warp_price, penalised(s)
    if excess_price < HARD and uniform(s.rng) < 0.5:  # greedy insertion is too fond of a cheap violation
        s.excess_price, s.warp_price = 1e3 * excess_price, 1e3 * warp_price
    complete = recreate(s, a, limit + penalised(s) - ruined if prunes else math.inf, n_missing, absences)
    s.excess_price, s.warp_price = excess_price, warp_price
    if not complete or is_unchanged(s):
        return kind, False
    if a.frozen and (s.n_routes < n_routes or s.n_deliverymen < n_deliverymen) and not is_feasible(s):
        return kind, False
    cheap = penalised(s) < limit
    if n_missing + s.n_missing == 0 or penalised(s) > FORBIDDEN:
        return kind, cheap
    now = total_absences(s, a)
    tied = now == absences and s.n_missing == n_missing
    return kind, s.n_missing < n_missing or now < absences or (tied and cheap)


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
def anneal(s: Solution, a: Annealer, iterations: int, until_feasible: bool) -> None:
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
            s.excess_price = adjusted(a, s.excess_price, a.n_within_capacity)
            s.warp_price = adjusted(a, s.warp_price, a.n_on_time)
            a.n_within_capacity = a.n_on_time = 0
