"""When one day label makes another needless: in pricing, and in enumeration."""

import math

from matheur.exact.pricing.cut_states import first_penalties, slack_after_dominance
from matheur.exact.pricing.days.state import RETIRED, Day, Search
from matheur.exact.pricing.days.times import handicap
from matheur.exact.pricing.enumeration import KEY
from matheur.exact.pricing.labels import COST, DEPTH, MAIN, MEMORY, NONE, STATES
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.structs import FloatTable

_ROWS_PER_RANK = 40  # that heuristic labeling looks through for labels with the same shipments on board


@inline
def are_alike(day: Day, a: FloatTable, i: int, b: FloatTable, j: int) -> bool:
    """Without the triangle inequality, fewer shipments on board are no advantage."""
    for at in range(day.equal_from, day.departure_at):  # noqa: SIM110 (kernels have no generators)
        if a[i, at] != b[j, at]:
            return False
    return True


@inline
def lead_needed(day: Day, a: FloatTable, i: int, b: FloatTable, j: int) -> float:
    """By how much label i of a must be cheaper than the like label j of b to do as well on every way on."""
    for at in range(day.equal_from - 1, day.loads_at - 1, -1):
        if a[i, at] > b[j, at]:
            return math.inf
    return handicap(day, a, i, b, j) if day.data.timed else 0.0


@inner
def is_dominated(s: Search, label: int, max_rows: int) -> bool:
    """As for plain labels: by one of the `max_rows` cheapest at its vertex, or by `max_rank` like ones."""
    day, labels, cuts, v = s.day, s.labels, s.rules.cuts, s.labels.vertex[label]
    reals, words = labels.settled_reals, labels.settled_words
    cost, forgotten = labels.reals[label, COST], ~labels.words[label, MEMORY]
    row = top = labels.start[v] + labels.size[v] - 1
    last, rivals, dominated = max(labels.start[v], top - max_rows + 1), 0, False
    while row >= last and reals[row, COST] <= cost and not dominated:
        slack = cost - reals[row, COST]
        if are_alike(day, reals, row, labels.reals, label):
            rivals += 1
            may_dominate = words[row, MEMORY] & forgotten == 0
            if cuts.n_words:
                unpaid = words[row, STATES] & ~labels.words[label, STATES]
                may_dominate &= first_penalties(cuts, unpaid) <= slack
            if may_dominate and not (s.rules.counted and words[row, DEPTH] > labels.words[label, DEPTH]):
                slack -= lead_needed(day, reals, row, labels.reals, label)
                for word in range(cuts.n_words):
                    new = labels.words[label, STATES + word]
                    slack = slack_after_dominance(cuts, word, words[row, STATES + word], new, slack)
                dominated = slack >= 0.0
        row -= 1
        if not dominated and max(rivals, (top - row) // _ROWS_PER_RANK) >= s.max_rank:
            labels.truncated = dominated = True
    labels.work += 2 * (top - row) + 8
    return dominated


@inline
def replaces(s: Search, one: int, other: int) -> bool:
    """Of two paths over the same customers: whether the first leads to plans that are truly no costlier."""
    day, reals = s.day, s.labels.reals
    lead = reals[other, day.true_cost_at] - reals[one, day.true_cost_at]
    if s.labels.vertex[one] == s.rules.n or lead < 0.0:
        return bool(lead >= 0.0)
    if reals[one, MAIN] > reals[other, MAIN] or not are_alike(day, reals, one, reals, other):
        return False
    return bool(lead >= lead_needed(day, reals, one, reals, other))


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
