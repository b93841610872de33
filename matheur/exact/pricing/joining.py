"""Joining forward and backward labels: into routes, and to find the arcs that no good route uses."""

import math

import numpy as np

from matheur.exact.pricing.labels import (
    COST,
    DEPTH,
    ID,
    MAIN,
    MEMORY,
    NONE,
    Labels,
    Rules,
    arrival,
    best_completion,
    can_complete,
    completion_bound,
    loads_fit,
    memory_at,
)
from matheur.exact.pricing.network import Graph
from matheur.operators.jit.compiler import inner, kernel
from matheur.operators.jit.sorting import select
from matheur.operators.jit.structs import Floats, Ints, Longs, Struct


class Joins(Struct):
    """The cheapest routes found, at most one for each forward label."""

    wanted: int
    count: int
    least: float  # the least reduced cost of any route, overloaded ones included; else the threshold
    overloaded: bool  # whether such a route was below the threshold
    slots: Ints  # a permutation; the first `count` are in use
    keys: Floats
    forward: Ints
    backward: Ints
    starts: Longs
    visits: Ints

    def __init__(self, n: int, wanted: int) -> None:
        super().__init__(wanted=wanted, slots=np.arange(2 * wanted), keys=np.zeros(2 * wanted))
        self.forward, self.backward = np.zeros((2, 2 * wanted), np.int32)
        self.starts, self.visits = np.zeros(wanted + 1), np.zeros(2 * n * wanted)


@inner
def keep_cheapest(joins: Joins) -> float:
    """Cut the routes down to those wanted; return the cost of the costliest."""
    select(joins.slots, joins.keys, joins.count, joins.wanted - 1)
    joins.count = joins.wanted
    costliest: float = joins.keys[joins.wanted - 1]
    return costliest


@inner
def write_routes(forward: Labels, backward: Labels, joins: Joins) -> None:
    at = 0
    for k in range(joins.count):
        label = joins.forward[joins.slots[k]]
        depth = forward.words[label, DEPTH]
        for i in range(depth - 1, -1, -1):
            joins.visits[at + i], label = forward.vertex[label], forward.parent[label]
        at, label = at + depth, joins.backward[joins.slots[k]]
        while label > 0:
            joins.visits[at], label = backward.vertex[label], backward.parent[label]
            at += 1
        joins.starts[k + 1] = at


@kernel
def join_routes(
    rules: Rules,
    graph: Graph,
    forward: Labels,
    backward: Labels,
    midpoint: float,
    threshold: float,
    joins: Joins,
) -> None:
    """Every route either crosses the midpoint on one arc, or returns to the depot before it."""
    n = rules.n
    joins.count, joins.least, joins.overloaded = 0, threshold, False
    for i in range(n + 1):
        for row in range(forward.start[i] + forward.size[i] - 1, forward.start[i] - 1, -1):
            if rules.halt[0]:
                return
            label, here = forward.settled_words[row, ID], forward.settled_reals[row, MAIN]
            best, best_row = threshold, NONE
            for arc in range(graph.first[i], graph.first[i + 1]):
                if here > graph.high[arc]:
                    break
                j, main = graph.head[arc], arrival(graph, arc, here)
                cost = forward.settled_reals[row, COST] + graph.cost[arc]
                if (main > midpoint or j == n) and cost + completion_bound(graph, backward, j, main) < best:
                    memory = memory_at(rules, forward.settled_words[row, MEMORY], i, j)
                    if memory & 1 == 0:
                        rest, other = best_completion(
                            rules, graph, forward, label, backward, j, memory, main, best - cost, False
                        )
                        if other != NONE:
                            best, best_row = cost + rest, other
            joins.least = min(joins.least, best)
            if best_row == NONE:
                continue
            if not loads_fit(rules, forward.reals, label, backward.settled_reals, best_row):
                joins.overloaded = True
            else:
                slot = joins.slots[joins.count]
                joins.forward[slot], joins.backward[slot] = label, backward.settled_words[best_row, ID]
                joins.keys[joins.count] = best
                joins.count += 1
                if joins.count == 2 * joins.wanted:
                    threshold = keep_cheapest(joins)
    if joins.count > joins.wanted:
        keep_cheapest(joins)
    write_routes(forward, backward, joins)


@kernel
def find_earliest_uses(
    rules: Rules, graph: Graph, labels: Labels, opposite: Labels, gap: float, earliest: Floats
) -> None:
    """For each arc, the least resource at its head on a route that costs less than `gap`, or infinity.

    Both sets of labels must reach across the whole horizon.
    """
    for i in range(rules.n + 1):
        for arc in range(graph.first[i], graph.first[i + 1]):
            j, best = graph.head[arc], math.inf
            floor = completion_bound(graph, opposite, j, graph.low[arc])
            for row in range(labels.start[i] + labels.size[i] - 1, labels.start[i] - 1, -1):
                here, label = labels.settled_reals[row, MAIN], labels.settled_words[row, ID]
                cost, main = labels.settled_reals[row, COST] + graph.cost[arc], arrival(graph, arc, here)
                if cost + floor >= gap or rules.halt[0]:
                    break
                is_earlier = main < best and here <= graph.high[arc]
                if is_earlier and cost + completion_bound(graph, opposite, j, main) < gap:
                    memory = memory_at(rules, labels.settled_words[row, MEMORY], i, j)
                    is_cycle = memory & 1
                    if not is_cycle and can_complete(rules, graph, labels, label, opposite, arc, memory, gap):
                        best = main
            earliest[arc] = best
