"""Destroy and repair under simulated annealing, passing through overloaded and late plans."""

import math

import numpy as np

from .compiler import inner, kernel
from .insertion import (
    BLINKING,
    INSERTIONS,
    insert_in_order,
    open_any_route,
    order_pending,
    outsource_unprofitable,
    repair,
)
from .journal import add_pending, commit, dissolve, rollback
from .modes import refit, refit_touched
from .pool import RouteTable, harvest_route
from .removal import REMOVALS, STRINGS, destroy, remove_strings
from .rng import below, roulette, uniform
from .snapshot import Snapshot, save
from .solution import HARD, Solution, is_feasible
from .structs import Floats, Longs, LongTable, Struct

WINDOW = 100  # iterations between adjustments of the prices
USED, ACCEPTED, IMPROVED = range(3)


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
    removal_weights: Floats
    insertion_weights: Floats

    feasible_share: float  # what the prices aim for
    min_price: float
    n_within_capacity: int
    n_on_time: int

    iteration: int
    absences: Longs  # by customer: in how many attempts it found no place
    counts: LongTable  # [operator, USED..IMPROVED]: the removals, then the insertions

    def __init__(self, n: int, pool: RouteTable) -> None:
        super().__init__(best=Snapshot(n), pool=pool, absences=np.zeros(n))
        self.counts = np.zeros((len(REMOVALS) + len(INSERTIONS), 3), np.int64)


@inner
def ruin_and_recreate(s: Solution, a: Annealer, removal: int, insertion: int) -> None:
    data, rng = s.data, s.rng
    waiting = min(s.n_missing, 30)
    offset = below(rng, s.n_missing)
    for i in range(waiting):
        add_pending(s, s.missing[(offset + i) % s.n_missing])
    seed = s.pending[0] if waiting > 0 and uniform(rng) < 0.5 else below(rng, data.n)
    if uniform(rng) < a.closing and s.route_of[seed] >= 0:
        dissolve(s, s.route_of[seed])
    if removal == STRINGS:
        remove_strings(s, seed, a.mean_removed, a.max_string, a.split_depth)
    else:
        destroy(s, removal, 1 + below(rng, int(2.0 * a.mean_removed)), 3.0)
    # Otherwise the ruined routes keep their vehicles and crews, which are then free to fill.
    if data.n_types * data.max_crew > 1 and uniform(rng) < 0.5:
        for i in range(s.n_touched):
            refit(s, s.touched[i])

    if insertion == BLINKING:
        order_pending(s)
        if s.n_pending > 0 and uniform(rng) < a.opening:
            open_any_route(s, s.pending[0])
        # A cluster may be worth a detour that none of its customers pays for alone.
        boldness = 1.0 / uniform(rng) if data.has_carrier and uniform(rng) < 0.5 else 1.0
        insert_in_order(s, a.blink, boldness, uniform(rng) < a.everywhere)
        if boldness > 1.0:
            for i in range(s.n_touched):
                outsource_unprofitable(s, s.touched[i])
    else:
        repair(s, insertion, a.opening)
    refit_touched(s)


@inner
def adjusted(a: Annealer, price: float, n_feasible: int) -> float:
    if price >= HARD:
        return price
    factor = 1.05 if n_feasible < a.feasible_share * WINDOW else 0.97
    return min(max(price * factor, a.min_price), 1e15 * a.min_price)


@inner
def total_absences(s: Solution, a: Annealer) -> int:
    total = 0
    for i in range(s.n_missing):
        total += a.absences[s.missing[i]]
    return total


@kernel
def anneal(s: Solution, a: Annealer, iterations: int, until_feasible: bool) -> None:
    """Plans that leave customers out are compared by how often those have been out before."""
    for _ in range(iterations):
        if s.halt[0] or (until_feasible and is_feasible(s)):
            return
        a.iteration += 1
        cost, excess, warp, n_missing, absences = s.cost, s.excess, s.warp, s.n_missing, total_absences(s, a)
        removal = roulette(s.rng, a.removal_weights, len(REMOVALS))
        insertion = roulette(s.rng, a.insertion_weights, len(INSERTIONS))
        ruin_and_recreate(s, a, removal, insertion)

        change = s.cost - cost + s.excess_price * (s.excess - excess) + s.warp_price * (s.warp - warp)
        accepted = change < -a.temperature * math.log(uniform(s.rng))
        if n_missing + s.n_missing > 0 and abs(change) < 1e20:
            now = total_absences(s, a)
            accepted = (
                s.n_missing < n_missing
                or now < absences
                or (accepted and now == absences and s.n_missing == n_missing)
            )
        improved = is_feasible(s) and s.cost < a.best.cost * (1.0 - 1e-11)
        if improved:
            save(s, a.best)
        for operator in (removal, len(REMOVALS) + insertion):
            a.counts[operator, USED] += 1
            a.counts[operator, ACCEPTED] += accepted
            a.counts[operator, IMPROVED] += improved
        if accepted:
            if a.harvesting and change != 0.0:
                score = s.cost + s.excess_price * s.excess + s.warp_price * s.warp
                score = score if is_feasible(s) else max(score, a.best.cost)
                for i in range(s.n_touched):
                    harvest_route(s, a.pool, s.touched[i], score)
            commit(s)
        else:
            rollback(s)
        if n_missing > 0:
            for i in range(s.n_missing):
                a.absences[s.missing[i]] += 1

        a.n_within_capacity += s.n_overloaded == 0
        a.n_on_time += s.n_late == 0
        if a.iteration % WINDOW == 0:
            s.excess_price = adjusted(a, s.excess_price, a.n_within_capacity)
            s.warp_price = adjusted(a, s.warp_price, a.n_on_time)
            a.n_within_capacity = a.n_on_time = 0
