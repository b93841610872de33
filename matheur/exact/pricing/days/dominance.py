"""When one day label makes another needless: in pricing, and in enumeration."""

import math

from matheur.exact.pricing.cut_states import first_penalties, slack_after_dominance
from matheur.exact.pricing.days.state import RETIRED, Day, Search
from matheur.exact.pricing.days.times import handicap
from matheur.exact.pricing.enumeration import KEY
from matheur.exact.pricing.labeling import settle
from matheur.exact.pricing.labels import COST, DEPTH, MAIN, MEMORY, NONE, STATES
from matheur.exact.pricing.network import Graph
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.structs import FloatTable, LongTable

_SETS_PER_RANK = 12  # of shipments on board, that heuristic labeling keeps at a vertex


@inline
def lead_needed(day: Day, a: FloatTable, i: int, b: FloatTable, j: int) -> float:
    """By how much label i of a must be cheaper than label j of b to do as well on every way on.

    Without the triangle inequality, fewer shipments on board are no advantage.
    """
    for at in range(day.equal_from, day.departure_at):
        if a[i, at] != b[j, at]:
            return math.inf
    for at in range(day.equal_from - 1, day.loads_at - 1, -1):
        if a[i, at] > b[j, at]:
            return math.inf
    return handicap(day, a, i, b, j) if day.data.timed else 0.0


@inline
def beats(s: Search, reals: FloatTable, words: LongTable, row: int, label: int) -> bool:
    """Whether a settled label at the same vertex, which is no costlier, dominates a label."""
    labels, cuts = s.labels, s.rules.cuts
    slack: float = labels.reals[label, COST] - reals[row, COST]
    may_dominate = words[row, MEMORY] & ~labels.words[label, MEMORY] == 0
    if cuts.n_words:
        may_dominate &= first_penalties(cuts, words[row, STATES] & ~labels.words[label, STATES]) <= slack
    if not may_dominate or (s.rules.counted and words[row, DEPTH] > labels.words[label, DEPTH]):
        return False
    slack -= lead_needed(s.day, reals, row, labels.reals, label)
    for word in range(cuts.n_words):
        slack = slack_after_dominance(
            cuts, word, words[row, STATES + word], labels.words[label, STATES + word], slack
        )
    return slack >= 0.0


@inline
def bucket_of(s: Search, label: int) -> int:
    """By the vertex and the shipments on board."""
    key: int = s.labels.vertex[label]
    for at in range(s.day.aboard_at, s.day.departure_at):
        key = (key * 1000003 + int(s.labels.reals[label, at])) % 2147483647
    return key * 48271 % 2147483647 & s.bucket_mask


@inner
def is_dominated(s: Search, label: int, max_rows: int) -> bool:
    """By one of `max_rows` settled labels. As a heuristic, also by having `max_rank` cheaper ones."""
    labels, v, cost = s.labels, s.labels.vertex[label], s.labels.reals[label, COST]
    by_shipments, top = s.day.aboard_at != NONE, labels.start[v] + labels.size[v] - 1
    rank = min(s.max_rank, labels.capacity) * (_SETS_PER_RANK if by_shipments else 1)
    if rank <= labels.size[v] and labels.settled_reals[top + 1 - rank, COST] <= cost:
        labels.truncated = True
        return True
    labels.work += 8
    if not by_shipments:
        for row in range(top, max(labels.start[v], top - max_rows + 1) - 1, -1):
            if labels.settled_reals[row, COST] > cost:
                break
            labels.work += 2
            if beats(s, labels.settled_reals, labels.settled_words, row, label):
                return True
        return False
    other, rivals = s.buckets[bucket_of(s, label)], 0
    while other != NONE and rivals < min(max_rows, s.max_rank):
        labels.work += 6
        if labels.vertex[other] == v and labels.reals[other, COST] <= cost:
            if beats(s, labels.reals, labels.words, other, label):
                return True
            rivals += 1
        other = s.chain[other]
    labels.truncated |= rivals == s.max_rank
    return rivals == s.max_rank


@inner
def settle_day(s: Search, graph: Graph, label: int) -> bool:
    """Let a label dominate later ones; False if there is no room. Shipments part them into short lists."""
    if s.day.aboard_at != NONE:
        bucket = bucket_of(s, label)
        s.chain[label], s.buckets[bucket] = s.buckets[bucket], label
        if s.max_rank > s.labels.capacity:  # only a heuristic needs them in order of cost
            return True
    return settle(s.wide, graph, s.labels, label)


@inline
def replaces(s: Search, one: int, other: int) -> bool:
    """Of two paths over the same customers: whether the first leads to plans that are truly no costlier."""
    day, reals = s.day, s.labels.reals
    lead = reals[other, day.true_cost_at] - reals[one, day.true_cost_at]
    if s.labels.vertex[one] == s.rules.n or lead < 0.0:
        return bool(lead >= 0.0)
    return bool(reals[one, MAIN] <= reals[other, MAIN] and lead >= lead_needed(day, reals, one, reals, other))


@inner
def is_new_best(s: Search, path: int) -> bool:
    """File a path unless one with its customers and tags replaces it, and retire those that it replaces."""
    labels, first_word = s.labels, STATES + s.rules.cuts.n_words
    key, v = labels.words[path, KEY], labels.vertex[path]
    bucket = (key + v * 2654435761) & s.bucket_mask
    other = s.buckets[bucket]
    while other != NONE:
        same = labels.words[other, KEY] == key and labels.vertex[other] == v and not s.marks[other] & RETIRED
        for word in range(first_word, first_word + (s.set_words if same else 0)):
            same &= labels.words[other, word] == labels.words[path, word]
        if same and replaces(s, other, path):
            return False
        if same and replaces(s, path, other):
            s.marks[other] |= RETIRED
            s.room += v == s.rules.n
        labels.work += 4
        other = s.chain[other]
    s.chain[path], s.buckets[bucket] = s.buckets[bucket], path
    return True
