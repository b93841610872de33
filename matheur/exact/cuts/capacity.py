"""Rounded capacity cuts: the vehicles that enter a set of customers must be able to carry its demand.

Only customers without a carrier count towards the demand, against the largest capacity, and with the set's
budget of largest deviations. So the cuts hold for every `Cargo`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.exact.cargo import Cargo
from matheur.exact.cuts.rows import ArcRow
from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import kernel
from matheur.operators.jit.structs import Floats, FloatTable, Ints, IntTable, Struct

Sets = NDArray[np.bool_]


class _Candidate(NamedTuple):
    slack: float
    step: int
    members: Sets


class Growth(Struct):
    n: int
    flow: FloatTable  # undirected
    visits: Floats
    share: Floats  # of a vehicle, by customer
    order: IntTable  # [seed, step]: the customer added
    entering: FloatTable  # the flow into the set after that step
    link: Floats
    inside: Ints


@kernel
def grow_sets(g: Growth, demand_weight: float) -> None:
    """Grow a set greedily from each seed, for the least entering flow less the weighted demand."""
    for seed in range(g.n):
        for c in range(g.n):
            g.link[c], g.inside[c] = 0.0, 0
        entering, added = 0.0, seed
        for step in range(g.n):
            entering += g.visits[added] - g.link[added]
            g.order[seed, step], g.entering[seed, step], g.inside[added] = added, entering, 1
            best, chosen = -math.inf, added
            for c in range(g.n):
                g.link[c] += g.flow[added, c]
                gain = g.link[c] - g.visits[c] + demand_weight * g.share[c]
                if g.inside[c] == 0 and gain > best:
                    best, chosen = gain, c
            added = chosen


def vehicles_needed(data: Instance | Cargo, members: NDArray[np.bool_]) -> int:
    mandatory = members[: data.n] & np.isinf(data.carrier_cost)
    load = data.demand[mandatory].sum() + np.sort(data.deviation[mandatory])[::-1][: data.budget].sum()
    needed: int = math.ceil(load / largest_capacity(data) - 1e-9)
    return max(needed, int(mandatory.any()))


def largest_capacity(data: Instance | Cargo) -> float:
    return float(data.capacity[data.count > 0].max(initial=0.0)) + 1e-9


def violated_sets(
    data: Instance | Cargo, flow: NDArray[np.float64], most: int, least_violation: float
) -> list[Sets]:
    """Sets whose capacity cut the undirected flow violates, as vertex masks, most violated first."""
    n = data.n
    share = np.where(np.isinf(data.carrier_cost), np.maximum(data.demand / largest_capacity(data), 1e-8), 0.0)
    g = Growth(n=n, flow=flow, visits=flow.sum(axis=1) / 2, share=share, link=np.zeros(n), inside=np.zeros(n))
    g.order, g.entering = np.zeros((n, n), np.int32), np.zeros((n, n))
    found: dict[bytes, _Candidate] = {}
    for demand_weight in (1e-3, 1.0):
        grow_sets(g, demand_weight)
        load = np.cumsum(share[g.order], axis=1)
        if data.budget:  # one deviation is a cheap estimate; the cut itself counts them all
            load += np.maximum.accumulate(data.deviation[g.order], axis=1) / largest_capacity(data)
        violation = np.ceil(load - 1e-9) - g.entering
        for seed in range(n):
            steps = np.flatnonzero(violation[seed] > least_violation)
            for step in {*steps[:1], *steps[np.argsort(-violation[seed, steps], kind="stable")[:2]]}:
                members = np.zeros(n + 1, bool)
                members[g.order[seed, : step + 1]] = True
                if (key := members.tobytes()) not in found:
                    slack = g.entering[seed, step] - vehicles_needed(data, members)
                    found[key] = _Candidate(slack, step, members)
    ranked = sorted(found.values(), key=lambda each: (round(each.slack, 3), each.step))
    return [each.members for each in ranked if each.slack < -least_violation][:most]


def capacity_cut(data: Instance | Cargo, members: Sets, n_modes: int) -> ArcRow:
    return ArcRow(members, ~members, True, np.full(n_modes, 0.5), True, vehicles_needed(data, members), True)
