"""Labels, their storage, and the steps that labeling, arc fixing and enumeration share.

A label is a row of reals and a row of words. Its ng-memory is a bit set over the ng-neighbours of its own
vertex. With a budget of G it has G + 1 loads: load g is the worst case with g deviations.
"""

import math

import numpy as np

from matheur.exact.pricing.cut_states import CutStates, first_penalties, slack_after_join, visit
from matheur.exact.pricing.network import Graph
from matheur.operators.jit.bits import lowest_bit
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.structs import Floats, FloatTable, Ints, IntTable, LongTable, Struct

COST, MAIN, LOADS = range(3)  # the columns of reals
MEMORY, ID, DEPTH, STATES = range(4)  # and of words
LEVELS = 256  # buckets of the main resource, for the queue, memoryless arrivals and completion bounds
NEAR = 127  # masks the seven nearest of an ng-set, once the bit of the vertex itself is shifted out
DONE, FULL, CYCLING, HALTED = range(4)
NONE = -1


class Rules(Struct):
    """What extending and comparing labels depends on, apart from the graph."""

    n: int
    halt: Ints
    cuts: CutStates
    ng_members: IntTable  # [vertex, bit]; bit 0 is the vertex itself
    ng_bit: IntTable  # [vertex, customer], or NONE
    demand: Floats
    deviation: Floats
    capacity: float
    n_loads: int  # 0 where load is the main resource and certain, or cannot bind
    loads_bind: bool  # otherwise loads are carried along but limit nothing, which is a relaxation
    loads_compared: bool  # in dominance; binding loads that are not make the search a heuristic
    counted: bool  # whether the number of visits is a resource, which ends cycles that use nothing


class Labels(Struct):
    capacity: int
    count: int
    work: int  # extensions and comparisons; a deterministic clock
    truncated: bool  # whether a heuristic rule dropped a label

    reals: FloatTable
    words: LongTable
    vertex: Ints
    parent: Ints

    # Labels that wait: a list per level, and a heap for the current one.
    next: Ints
    free: int
    waiting: Ints
    heap: Ints
    heap_size: int
    by_depth: bool  # breaks ties where visits are counted; cheapest first would settle far too many

    # Copies of each vertex's settled labels, side by side, costliest first.
    settled_reals: FloatTable
    settled_words: LongTable
    settled_used: int
    start: Ints
    size: Ints
    room: Ints
    cheapest: FloatTable  # [vertex, level]: the least cost up to that level

    # [vertex, level]: the cheapest arrival before that level with no memory and no cut states, and its load.
    memoryless_cost: FloatTable
    memoryless_load: FloatTable

    # [vertex, NEAR bits of a memory]: a cost at which some settled label dominates any with that memory.
    dominated_at: FloatTable

    def __init__(self, n: int) -> None:
        super().__init__(waiting=np.zeros(LEVELS), cheapest=np.zeros((n + 1, LEVELS)))
        self.start, self.size, self.room = np.zeros((3, n + 1), np.int32)
        self.memoryless_cost, self.memoryless_load = np.zeros((2, n + 1, LEVELS))
        self.dominated_at = np.zeros((n + 1, NEAR + 1))
        self._shape = (0, 0, 0)

    def reserve(self, capacity: int, n_reals: int, n_words: int) -> None:
        """Storage is only touched, and so only costs memory, as labels fill it."""
        if (capacity, n_reals, n_words) != self._shape:
            self._shape, self.capacity = (capacity, n_reals, n_words), capacity
            self.reals, self.settled_reals = np.empty((capacity, n_reals)), np.empty((capacity, n_reals))
            self.words, self.settled_words = np.empty((2, capacity, n_words), np.int64)
            self.vertex, self.parent, self.next, self.heap = np.empty((4, capacity), np.int32)


def bytes_per_label(n_reals: int, n_words: int) -> int:
    return 16 * (n_reals + n_words + 1)


@inline
def level_of(graph: Graph, main: float) -> int:
    return max(0, min(LEVELS - 1, int(main * (LEVELS / graph.horizon))))


@inline
def arrival(graph: Graph, arc: int, main: float) -> float:
    """The main resource at the head of an arc that is entered with `main`."""
    at_head: float = max(main + graph.use[arc], graph.low[arc])
    return at_head


@inline
def memory_at(rules: Rules, memory: int, i: int, j: int) -> int:
    """What of a memory at i is still remembered at j. Bit 0 is set if j itself is."""
    result = 0
    while memory != 0:
        bit = rules.ng_bit[j, rules.ng_members[i, lowest_bit(memory)]]
        result |= 1 << bit if bit >= 0 else 0
        memory &= memory - 1
    return result


@inner
def make_root(rules: Rules, labels: Labels) -> None:
    for column in range(LOADS + rules.n_loads):
        labels.reals[0, column] = 0.0
    for column in range(STATES + rules.cuts.n_words):
        labels.words[0, column] = 0
    labels.vertex[0], labels.parent[0], labels.count = rules.n, NONE, 1


@inline
def add_loads(rules: Rules, reals: FloatTable, old: int, new: int, c: int) -> bool:
    """Extend a label's loads to customer c. True if they fit the capacity."""
    load = 0.0
    for g in range(rules.n_loads):
        load = reals[old, LOADS + g]
        if g > 0:
            load = max(load, reals[old, LOADS + g - 1] + rules.deviation[c])
        load += rules.demand[c]
        reals[new, LOADS + g] = load
    return load <= rules.capacity


@inline
def finish_extension(
    rules: Rules, labels: Labels, old: int, new: int, j: int, cost: float, main: float
) -> None:
    """Fill in a new label, apart from its loads and its memory."""
    cuts, arc = rules.cuts, labels.vertex[old] * (rules.n + 1) + j
    for word in range(cuts.n_words):
        labels.words[new, STATES + word] = labels.words[old, STATES + word] & cuts.kept[arc, word]
    labels.reals[new, COST] = cost + visit(cuts, j, labels.words, new, STATES)
    labels.reals[new, MAIN] = main
    labels.words[new, ID], labels.words[new, DEPTH] = new, labels.words[old, DEPTH] + 1
    labels.vertex[new], labels.parent[new] = j, old


@inline
def loads_fit(rules: Rules, one: FloatTable, a: int, two: FloatTable, b: int) -> bool:
    for g in range(rules.n_loads):
        if one[a, LOADS + g] + two[b, LOADS + rules.n_loads - 1 - g] > rules.capacity:
            return False
    return True


@inline
def completion_bound(graph: Graph, opposite: Labels, j: int, main: float) -> float:
    """A lower bound on the reduced cost of completing a path that reaches j with `main` used."""
    bound: float = opposite.cheapest[j, level_of(graph, graph.horizon * (1.0 + 1e-12) - main)]
    return bound


@inner
def best_completion(
    rules: Rules,
    graph: Graph,
    labels: Labels,
    label: int,
    opposite: Labels,
    j: int,
    memory: int,
    main: float,
    below: float,
    any_will_do: bool,
) -> tuple[float, int]:
    """The cheapest opposite label at j that joins `label`, with the penalties of the join, if under `below`.

    `memory` and `main` are the label's on arrival at j.
    Returns the cost and the label's settled row, or NONE.
    """
    cuts, reals, words = rules.cuts, opposite.settled_reals, opposite.settled_words
    arc, best, first = labels.vertex[label] * (rules.n + 1) + j, NONE, opposite.start[j]
    spare, floor = graph.horizon * (1.0 + 1e-12) - main, completion_bound(graph, opposite, j, main)
    # The labels that are cheaper than the floor use too much of the main resource; skip most by bisection.
    row, top = first, first + opposite.size[j] - 1
    while top - row > 8:
        middle = (row + top) >> 1
        row, top = (row, middle - 1) if reals[middle, COST] < floor else (middle, top)
    row, paired = top, labels.words[label, STATES] & cuts.kept[arc, 0] & cuts.pairs if cuts.n_words else 0
    while row >= first and reals[row, COST] < below:
        slack = below - reals[row, COST]
        fits = (reals[row, MAIN] <= spare) & (words[row, MEMORY] & memory == 0)
        if paired:
            fits &= first_penalties(cuts, paired & words[row, STATES]) < slack
        if fits and (not rules.loads_bind or loads_fit(rules, labels.reals, label, reals, row)):
            for word in range(cuts.n_words):
                own = labels.words[label, STATES + word] & cuts.kept[arc, word]
                slack = slack_after_join(cuts, word, own, words[row, STATES + word], slack)
            if slack > 0.0:
                if any_will_do:
                    labels.work += top - row
                    return reals[row, COST], row
                below, best = below - slack, row
        row -= 1
    labels.work += top - row
    return (below if best != NONE else math.inf), best


@inline
def can_complete(
    rules: Rules,
    graph: Graph,
    labels: Labels,
    label: int,
    opposite: Labels,
    arc: int,
    memory: int,
    gap: float,
) -> bool:
    """Whether `label`, `arc` and some opposite label make a route of reduced cost below `gap`."""
    main, cost = arrival(graph, arc, labels.reals[label, MAIN]), labels.reals[label, COST] + graph.cost[arc]
    j = graph.head[arc]
    _, row = best_completion(rules, graph, labels, label, opposite, j, memory, main, gap - cost, True)
    return row != NONE
