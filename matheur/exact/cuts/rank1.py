"""Rank-1 cuts with limited memory: subset-row cuts on three customers, and those on four and five.

The multipliers are the optimal ones of Pecin, Pessoa, Poggi, Uchoa and Santos (2017).
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from matheur.exact.cuts.rows import Rank1Cut
from matheur.model.columns import Columns
from matheur.operators.jit.compiler import inline, inner, kernel
from matheur.operators.jit.structs import Floats, FloatTable, Ints, IntTable, Struct

Pattern = tuple[tuple[int, ...], int]  # numerators and denominator

TRIPLE: Pattern = ((1, 1, 1), 2)
LARGER: tuple[Pattern, ...] = (
    ((2, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 2),
    ((2, 2, 1, 1, 1), 4),
    ((3, 1, 1, 1, 1), 4),
    ((3, 2, 2, 1, 1), 5),
    ((2, 2, 2, 1, 1), 3),
    ((3, 3, 2, 2, 1), 4),
)
_NEAR = 16  # a seed's cut takes its other customers from this many that share the most routes with it
_STARTS = 4


class Support(Struct):
    """The fractional routes by customer: entries first[c] to first[c + 1], one for each visit."""

    n: int
    first: Ints
    route: Ints
    value: Floats  # by route
    sums: Ints  # by route: the numerators of its visits to the current set
    gain: FloatTable  # [numerator, sum]: 1 where adding the numerator passes a multiple of the denominator
    near: IntTable
    n_near: int
    numerators: Ints
    sets: IntTable  # [seed * _STARTS + start, position]
    totals: Floats  # their left-hand sides


@inline
def gain_of(s: Support, c: int, numerator: int) -> float:
    """What a customer adds to the cut's left-hand side. Exact unless a route visits it twice."""
    gain = 0.0
    for k in range(s.first[c], s.first[c + 1]):
        gain += s.value[s.route[k]] * s.gain[numerator, s.sums[s.route[k]] & 63]
    return gain


@inline
def shift_sums(s: Support, c: int, amount: int) -> None:
    for k in range(s.first[c], s.first[c + 1]):
        s.sums[s.route[k]] += amount


@inner
def best_at(s: Support, row: int, size: int, position: int, seed: int) -> int:
    """The best customer for an emptied position of a set; its last holder wins ties."""
    numerator, chosen = s.numerators[position], s.sets[row, position]
    best = gain_of(s, chosen, numerator) + 1e-6
    for k in range(s.n_near):
        c, taken = s.near[seed, k], False
        for other in range(size):
            taken |= s.sets[row, other] == c
        gain = 0.0 if taken else gain_of(s, c, numerator)
        if gain > best:
            best, chosen = gain + 1e-6, c
    customer: int = chosen
    return customer


@kernel
def climb(s: Support, size: int, denominator: int) -> None:
    """Improve each starting set by replacing one customer at a time."""
    for row in range(s.n * _STARTS):
        seed, s.totals[row] = row // _STARTS, 0.0
        if s.first[seed] == s.first[seed + 1]:
            continue
        for position in range(size):
            shift_sums(s, s.sets[row, position], s.numerators[position])
        position, unchanged, steps = size - 1, 0, 0
        while unchanged < size and steps < 5 * size:
            old = s.sets[row, position]
            shift_sums(s, old, -s.numerators[position])
            new = s.sets[row, position] = best_at(s, row, size, position, seed)
            shift_sums(s, new, s.numerators[position])
            unchanged, steps = (unchanged + 1 if new == old else 1), steps + 1
            position = position - 1 if position > 0 else size - 1
        for position in range(size):
            c = s.sets[row, position]
            for k in range(s.first[c], s.first[c + 1]):
                s.totals[row] += s.value[s.route[k]] * (s.sums[s.route[k]] // denominator)
                s.sums[s.route[k]] = 0


class Separator:
    """Separates from the fractional routes of one solution."""

    def __init__(
        self, n: int, routes: Columns, values: NDArray[np.float64], random: np.random.Generator
    ) -> None:
        self.n, self.values, self.random = n, values, random
        self.paths = [visits for _, _, visits in routes]
        owner = np.repeat(np.arange(len(routes)), routes.sizes)
        self.counts = np.zeros((n, len(routes)), np.int64)
        np.add.at(self.counts, (routes.visits, owner), 1)
        self.together = np.zeros((n, n))
        for path, value in zip(self.paths, values, strict=True):
            self.together[np.ix_(path, path)] += value
        order = np.argsort(routes.visits, kind="stable")
        s = self.support = Support(n=n, route=owner[order], value=values, sums=np.zeros(len(routes)))
        s.first = np.searchsorted(routes.visits[order], np.arange(n + 1))
        # Customers that always travel together add nothing; those together half of the time add most.
        affinity = np.minimum(self.together, 1.2 - self.together) + 1e-6 * random.random((n, n))
        np.fill_diagonal(affinity, -1)
        s.n_near = min(_NEAR, n - 1)
        s.near, s.totals = np.argsort(-affinity, axis=1)[:, : s.n_near], np.zeros(n * _STARTS)

    def violated(self, max_size: int, least: float) -> list[Rank1Cut]:
        """Cuts on up to `max_size` customers that are violated by more than `least`, the best first."""
        patterns = [(top, bottom) for top, bottom in (TRIPLE, *LARGER) if len(top) <= max_size]
        found = {cut.key: (excess, cut) for each in patterns for excess, cut in self._search(each, least)}
        for c in np.flatnonzero((self.counts // 2) @ self.values > least).tolist():
            found[(c,)] = (float((self.counts[c] // 2) @ self.values), Rank1Cut((c,), (1,), 2, None))
        scores = {cut: excess / (1 + 0.1 * len(cut.customers)) for excess, cut in found.values()}
        return sorted(scores, key=lambda cut: -scores[cut])

    def _search(self, pattern: Pattern, least: float) -> Iterator[tuple[float, Rank1Cut]]:
        (numerators, denominator), s, n = pattern, self.support, self.n
        size = len(numerators)
        if size > n:
            return
        noise = np.arange(s.n_near) * self.random.random((n * _STARTS, s.n_near))
        picks = np.argsort(noise, axis=1)[:, : size - 1]
        others = np.take_along_axis(np.repeat(s.near, _STARTS, 0), picks, 1)
        s.sets = np.column_stack([np.repeat(np.arange(n), _STARTS), others])
        s.numerators = np.array(numerators)
        s.gain = np.add.outer(np.arange(denominator), np.arange(64) % denominator) >= denominator
        climb(s, size, denominator)
        excess = s.totals - sum(numerators) // denominator
        for row in np.flatnonzero(excess > least):
            yield float(excess[row]), Rank1Cut(tuple(s.sets[row].tolist()), numerators, denominator, None)

    def with_memory(self, cut: Rank1Cut, by_arc: bool, old: NDArray[np.int32] | None) -> Rank1Cut:
        """The cut with a small arc or vertex memory that includes `old` and keeps its violation."""
        width, weight = self.n + 1, dict(zip(cut.customers, cut.numerators, strict=True))
        arcs = {(i, j) for i in weight for j in weight}
        if old is not None:
            arcs |= {divmod(arc, width) for arc in old.tolist()}
        vertices = {i for i, _ in arcs}
        coefficients = np.array(cut.numerators) @ self.counts[list(cut.customers)] // cut.denominator
        for r in np.flatnonzero(coefficients):
            path = self.paths[r]
            stops = [at for at, c in enumerate(path) if c in weight]
            stretches = [
                path[first : last + 1]
                for k, first in enumerate(stops)
                for m, last in enumerate(stops[k:], k)
                if sum(weight[path[at]] for at in stops[k : m + 1]) >= coefficients[r] * cut.denominator
            ]
            if by_arc:
                stretch = min(stretches, key=lambda each: sum(arc not in arcs for arc in pairwise(each)))
                arcs |= {*pairwise(stretch), *pairwise(stretch[::-1])}
            else:
                vertices.update(min(stretches, key=lambda each: len(set(each) - vertices)))
        if by_arc:
            memory = np.array(sorted(i * width + j for i, j in arcs), np.int32)
        else:
            members = np.array(sorted(vertices), np.int32)
            memory = np.add.outer(members * width, members).ravel()
        return Rank1Cut(cut.customers, cut.numerators, cut.denominator, memory)


def spread(ranked: Sequence[Rank1Cut], most: int, per_customer: int) -> list[Rank1Cut]:
    """The best cuts, with few on any one customer: alike cuts slow pricing and add little."""
    chosen: list[Rank1Cut] = []
    uses: Counter[int] = Counter()
    for cut in ranked:
        if len(chosen) < most and all(uses[c] < per_customer for c in cut.customers):
            chosen.append(cut)
            uses.update(cut.customers)
    return chosen
