"""Label setting for ng-routes, in one direction.

Labels are settled in order of the main resource, so a settled label never has more of it than a new one,
and dominance need not compare it.
"""

import math

from matheur.exact.pricing.cut_states import first_penalties, slack_after_dominance
from matheur.exact.pricing.labels import (
    COST,
    CYCLING,
    DEPTH,
    DONE,
    FULL,
    HALTED,
    LEVELS,
    LOADS,
    MAIN,
    MEMORY,
    NEAR,
    NONE,
    STATES,
    Labels,
    Rules,
    add_loads,
    arrival,
    can_complete,
    completion_bound,
    finish_extension,
    level_of,
    make_root,
    memory_at,
)
from matheur.exact.pricing.network import Graph
from matheur.operators.jit.compiler import inline, inner, kernel

_FIRST_LOOK = 32  # labels that a new one is compared with; the rest follow when its turn comes


@inline
def precedes(labels: Labels, a: int, b: int) -> bool:
    main_a, main_b = labels.reals[a, MAIN], labels.reals[b, MAIN]
    if main_a != main_b:
        return main_a < main_b
    if labels.by_depth and labels.words[a, DEPTH] != labels.words[b, DEPTH]:
        return labels.words[a, DEPTH] < labels.words[b, DEPTH]
    return labels.reals[a, COST] < labels.reals[b, COST]


@inner
def push(labels: Labels, label: int) -> None:
    i = labels.heap_size
    labels.heap_size += 1
    while i > 0 and precedes(labels, label, labels.heap[(i - 1) >> 1]):
        labels.heap[i] = labels.heap[(i - 1) >> 1]
        i = (i - 1) >> 1
    labels.heap[i] = label


@inner
def pop(labels: Labels) -> int:
    labels.heap_size -= 1
    size, top, last, i = labels.heap_size, labels.heap[0], labels.heap[labels.heap_size], 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        child += child + 1 < size and precedes(labels, labels.heap[child + 1], labels.heap[child])
        if not precedes(labels, labels.heap[child], last):
            break
        labels.heap[i], i = labels.heap[child], child
    labels.heap[i] = last
    label: int = top
    return label


@inline
def is_dominated(rules: Rules, labels: Labels, label: int, max_rank: int, max_rows: int) -> bool:
    """Whether one of the `max_rows` cheapest settled labels at its vertex dominates a label.

    A label with `max_rank` cheaper ones counts as dominated too, which makes the search heuristic.
    """
    cuts, reals, words, v = rules.cuts, labels.settled_reals, labels.settled_words, labels.vertex[label]
    cost, forgotten = labels.reals[label, COST], ~labels.words[label, MEMORY]
    n_loads = rules.n_loads if rules.loads_compared else 0
    row = top = labels.start[v] + labels.size[v] - 1
    last = max(labels.start[v], top - min(max_rank, max_rows) + 1)
    while row >= last and reals[row, COST] <= cost:
        slack, may_dominate = cost - reals[row, COST], words[row, MEMORY] & forgotten == 0
        if cuts.n_words:
            may_dominate &= first_penalties(cuts, words[row, STATES] & ~labels.words[label, STATES]) <= slack
        if may_dominate:
            for g in range(n_loads):
                slack = -1.0 if reals[row, LOADS + g] > labels.reals[label, LOADS + g] else slack
            if rules.counted and words[row, DEPTH] > labels.words[label, DEPTH]:
                slack = -1.0
            word = 0
            while word < cuts.n_words and slack >= 0.0:
                new = labels.words[label, STATES + word]
                slack = slack_after_dominance(cuts, word, words[row, STATES + word], new, slack)
                word += 1
            if slack >= 0.0:
                labels.work += top - row + 8
                return True
        row -= 1
    labels.work += top - row + 8
    if top - row >= max_rank:
        labels.truncated = True
        return True
    return False


@inline
def move_settled(rules: Rules, labels: Labels, source: int, target: int, count: int) -> None:
    reals, words = labels.settled_reals, labels.settled_words
    n_reals, n_words = LOADS + rules.n_loads, STATES + rules.cuts.n_words
    for k in range(count - 1, -1, -1):
        for column in range(n_reals):
            reals[target + k, column] = reals[source + k, column]
        for column in range(n_words):
            words[target + k, column] = words[source + k, column]


@inner
def settle(rules: Rules, graph: Graph, labels: Labels, label: int) -> bool:
    """Copy a label into its vertex's sorted rows; False if there is no room."""
    v, cost = labels.vertex[label], labels.reals[label, COST]
    size = labels.size[v]
    if size == labels.room[v]:
        room = max(16, 2 * size)
        if labels.settled_used + room > labels.capacity:
            return False
        move_settled(rules, labels, labels.start[v], labels.settled_used, size)
        labels.start[v], labels.room[v] = labels.settled_used, room
        labels.settled_used += room
    row = end = labels.start[v] + size
    while row > labels.start[v] and labels.settled_reals[row - 1, COST] < cost:
        row -= 1
    move_settled(rules, labels, row, row + 1, end - row)
    for column in range(LOADS + rules.n_loads):
        labels.settled_reals[row, column] = labels.reals[label, column]
    for column in range(STATES + rules.cuts.n_words):
        labels.settled_words[row, column] = labels.words[label, column]
    labels.size[v] += 1
    level = level_of(graph, labels.reals[label, MAIN])
    labels.cheapest[v, level] = min(labels.cheapest[v, level], cost)
    near, states = labels.words[label, MEMORY] >> 1, 0
    for word in range(rules.cuts.n_words):
        states |= labels.words[label, STATES + word]
    if near <= NEAR and states == 0 and not (rules.loads_compared or rules.counted):
        larger = near
        while larger <= NEAR:  # through the supersets
            labels.dominated_at[v, larger] = min(labels.dominated_at[v, larger], cost)
            larger = (larger + 1) | near
    return True


@inline
def note_if_memoryless(rules: Rules, labels: Labels, label: int, j: int, at: int, cost: float) -> None:
    """Record an arrival at j with no ng-memory and no cut state: it dominates later, costlier ones.

    Most extensions are along long arcs, and one look at this table rejects them.
    """
    cuts, states = rules.cuts, 0
    for word in range(cuts.n_words):
        states |= labels.words[label, STATES + word] & cuts.kept[labels.vertex[label] * cuts.width + j, word]
    if states == 0 and not rules.counted:
        load = labels.reals[label, LOADS + rules.n_loads - 1] if rules.loads_compared else 0.0
        at += 1
        while at < LEVELS and labels.memoryless_cost[j, at] > cost:
            labels.memoryless_cost[j, at], labels.memoryless_load[j, at] = cost, load
            at += 1


@inner
def reset(rules: Rules, labels: Labels) -> None:
    make_root(rules, labels)
    labels.settled_used = labels.heap_size = labels.work = 0
    labels.free, labels.by_depth = NONE, rules.counted
    labels.truncated = rules.loads_bind and not rules.loads_compared
    for level in range(LEVELS):
        labels.waiting[level] = NONE
    for v in range(rules.n + 1):
        labels.start[v] = labels.size[v] = labels.room[v] = 0
        for level in range(LEVELS):
            labels.cheapest[v, level] = labels.memoryless_cost[v, level] = math.inf
        for near in range(NEAR + 1):
            labels.dominated_at[v, near] = math.inf


@inline
def is_outranked(rules: Rules, labels: Labels, j: int, cost: float, max_rank: int) -> bool:
    """Whether heuristic labeling drops an arrival at j, because `max_rank` settled labels cost no more."""
    if labels.size[j] < max_rank or rules.cuts.n_words > 0:
        return False
    outranked: bool = labels.settled_reals[labels.start[j] + labels.size[j] - max_rank, COST] <= cost
    labels.truncated |= outranked
    return outranked


@inline
def enqueue(labels: Labels, new: int, level: int, current_level: int) -> None:
    """Claim a new label's slot, and queue it in its level's bucket, or in the heap if that level is open."""
    if new == labels.free:
        labels.free = labels.next[new]
    else:
        labels.count += 1
    if level > current_level:
        labels.next[new], labels.waiting[level] = labels.waiting[level], new
    else:
        push(labels, new)


@inline
def extend(
    rules: Rules,
    graph: Graph,
    labels: Labels,
    label: int,
    current_level: int,
    midpoint: float,
    opposite: Labels,
    gap: float,
    max_rank: int,
) -> bool:
    """Queue a settled label's extensions to customers; False if there is no room. Cheap tests come first."""
    i, here, cost_here = labels.vertex[label], labels.reals[label, MAIN], labels.reals[label, COST]
    load = labels.reals[label, LOADS] if rules.loads_compared else 0.0
    for arc in range(graph.first[i], graph.first[i + 1]):
        if here > graph.high[arc]:
            break
        j, cost, main = graph.head[arc], cost_here + graph.cost[arc], arrival(graph, arc, here)
        if j == rules.n:
            continue
        beyond = main > midpoint
        if beyond and (gap == math.inf or cost + completion_bound(graph, opposite, j, main) >= gap):
            continue
        level = level_of(graph, main)
        if labels.memoryless_cost[j, level] <= cost and labels.memoryless_load[j, level] <= load:
            labels.work += 2
            continue
        if is_outranked(rules, labels, j, cost, max_rank):
            continue
        memory = memory_at(rules, labels.words[label, MEMORY], i, j)
        if memory & 1 or labels.dominated_at[j, memory >> 1 & NEAR] <= cost:
            labels.work += 2
            continue

        new = labels.count if labels.free == NONE else labels.free
        if new == labels.capacity:
            return False
        if not add_loads(rules, labels.reals, label, new, j) and rules.loads_bind:
            continue
        if memory == 0 or max_rank == 1:
            note_if_memoryless(rules, labels, label, j, level, cost)
        finish_extension(rules, labels, label, new, j, cost, main)
        labels.words[new, MEMORY] = memory | 1
        if is_dominated(rules, labels, new, max_rank, _FIRST_LOOK):
            continue
        if not beyond or can_complete(rules, graph, labels, label, opposite, arc, memory, gap):
            enqueue(labels, new, level, current_level)
    return True


@kernel
def label_paths(
    rules: Rules,
    graph: Graph,
    labels: Labels,
    midpoint: float,
    opposite: Labels,
    gap: float,
    max_rank: int,
    max_work: int,
) -> int:
    """Settle every undominated path from the depot up to `midpoint`; return DONE, or why not.

    With a finite `gap` it goes on beyond, with the paths that some `opposite` label completes for less.
    """
    reset(rules, labels)
    labels.truncated |= max_rank == 1
    push(labels, 0)
    for level in range(LEVELS):
        label = labels.waiting[level]
        while label != NONE:
            push(labels, label)
            label = labels.next[label]
        while labels.heap_size > 0:
            if rules.halt[0] or labels.work > max_work:
                return HALTED
            label = pop(labels)
            if is_dominated(rules, labels, label, max_rank, max_rank):
                labels.next[label], labels.free = labels.free, label
                continue
            if not settle(rules, graph, labels, label):
                return FULL
            if rules.counted and labels.words[label, DEPTH] >= rules.n:
                continue
            if labels.words[label, DEPTH] > rules.n:
                return CYCLING
            if not extend(rules, graph, labels, label, level, midpoint, opposite, gap, max_rank):
                return FULL
    for v in range(rules.n + 1):
        for level in range(1, LEVELS):
            labels.cheapest[v, level] = min(labels.cheapest[v, level], labels.cheapest[v, level - 1])
    return DONE
