"""Rounded capacity cuts by tabu search, after Augerat et al. (1998). It ignores demand deviations.

It finds most of the sets that greedy growth misses, which matters where these cuts carry the bound.
"""

import math

import numpy as np
from numpy.typing import NDArray

from matheur.exact.cuts.capacity import Sets, largest_capacity, vehicles_needed
from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import inline, inner, kernel
from matheur.operators.jit.structs import Floats, FloatTable, Ints, IntTable, Struct

_MOVES = 12  # for each seed and number of vehicles, once the set has grown to need them
_TENURE = 4


class Groups(Struct):
    """The shrunk support graph, whose `count` vertices are groups of customers, and the search's state."""

    n: int
    count: int
    vehicles: int
    halt: Ints
    group: Ints  # by customer
    flow: FloatTable
    entering: Floats
    share: Floats  # of a vehicle
    link: Floats  # the flow to the current set
    inside: Ints
    moved_at: Ints
    # [seed * vehicles + vehicles needed - 1]: the most violated set met
    violation: Floats
    members: IntTable


@inner
def _merge(g: Groups, kept: int, gone: int) -> None:
    last = g.count - 1
    g.entering[kept] += g.entering[gone] - g.flow[kept, gone]
    g.share[kept] += g.share[gone]
    for k in range(g.count):
        g.flow[kept, k] += g.flow[gone, k]
        g.flow[k, kept] = g.flow[kept, k]
    g.entering[gone], g.share[gone] = g.entering[last], g.share[last]
    for k in range(g.count):
        g.flow[gone, k] = g.flow[last, k]
        g.flow[k, gone] = g.flow[last, k]
    g.flow[kept, kept], g.flow[gone, gone], g.count = 0.0, 0.0, last
    for c in range(g.n):
        g.group[c] = kept if g.group[c] == gone else gone if g.group[c] == last else g.group[c]


@inner
def _shrink(g: Groups) -> None:
    i = 0
    while i < g.count:
        j = i + 1
        while j < g.count:
            if g.flow[i, j] > max(g.entering[i], g.entering[j], 0.5) - 1e-9:
                _merge(g, i, j)
                j = i
            j += 1
        i += 1


@inline
def _best_move(g: Groups, step: int, load: float, full: int, size: int) -> int:
    """The group to add or drop for the least entering flow, with a penalty on a load of `full` or less."""
    best, chosen = math.inf, -1
    for k in range(g.count):
        if step - g.moved_at[k] > _TENURE and (size > 1 or g.inside[k] == 0):
            sign = 1 - 2 * g.inside[k]
            short = full + 1e-9 - load - sign * g.share[k]
            score = sign * (g.entering[k] - g.link[k]) + (0.1 + short if short > 0 else 0.0)
            if score < best:
                best, chosen = score, k
    return chosen


@kernel
def search_sets(g: Groups) -> None:
    _shrink(g)
    for seed in range(g.count):
        if g.halt[0]:
            return
        for k in range(g.count):
            g.link[k], g.inside[k], g.moved_at[k] = 0.0, 0, -_TENURE - 1
        moved, step, size, full, left, load, entering = seed, 0, 0, 0, 1, 0.0, 0.0
        while moved >= 0 and full < g.vehicles and step < 3 * g.count + _MOVES * g.vehicles:
            sign = 1 - 2 * g.inside[moved]
            entering += sign * (g.entering[moved] - g.link[moved])
            load, size, step = load + sign * g.share[moved], size + sign, step + 1
            g.inside[moved], g.moved_at[moved] = 1 - g.inside[moved], step
            for k in range(g.count):
                g.link[k] += sign * g.flow[moved, k]
            needed = min(math.ceil(load - 1e-9), g.vehicles)
            at = seed * g.vehicles + needed - 1
            if needed > 0 and needed - entering > g.violation[at] + 1e-9:
                g.violation[at] = needed - entering
                for k in range(g.count):
                    g.members[at, k] = g.inside[k]
            left -= needed > full or left < _MOVES
            if left <= 0:
                full, left = full + 1, _MOVES
            moved = _best_move(g, step, load, full, size)


def searched_sets(
    data: Instance, flow: NDArray[np.float64], most: int, least_violation: float, halt: Ints
) -> list[Sets]:
    """Sets whose capacity cut the undirected flow violates, as vertex masks, most violated first."""
    n, mandatory = data.n, np.isinf(data.carrier_cost)
    share = np.where(mandatory, np.maximum(data.demand / largest_capacity(data), 1e-8), 0.0)
    vehicles = max(1, min(math.ceil(share.sum() - 1e-9), 10**7 // n**2))
    g = Groups(n=n, count=n, vehicles=vehicles, halt=halt, group=np.arange(n), share=share)
    g.flow, g.entering, g.link = flow[:n, :n].copy(), flow[:n].sum(axis=1) / 2, np.zeros(n)
    g.inside, g.moved_at = np.zeros((2, n), np.int32)
    g.violation, g.members = np.full(n * vehicles, least_violation), np.zeros((n * vehicles, n), np.int32)
    search_sets(g)
    violated = np.flatnonzero(g.violation > least_violation)
    masks = np.zeros((len(violated), n + 1), bool)
    masks[:, :n] = g.members[violated][:, g.group]
    found: list[Sets] = []
    ranked = np.lexsort((masks.sum(axis=1), -g.violation[violated].round(3)))
    for members in {masks[at].tobytes(): masks[at] for at in ranked.tolist()}.values():
        if flow[members][:, ~members].sum() / 2 < vehicles_needed(data, members) - least_violation:
            found.append(members)
            if len(found) == most:
                break
    return found
