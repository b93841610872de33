"""The states of rank-1 cuts along a route, packed into words.

A cut with denominator d has a lane of d - 1 bits, and holds the state s as its s lowest bits. One state is
then above another exactly where it has a bit that the other lacks.
"""

from collections.abc import Sequence

import numpy as np

from matheur.exact.cuts.rows import Rank1Cut
from matheur.operators.jit.bits import WORD, count_bits, lowest_bit
from matheur.operators.jit.compiler import inline, kernel
from matheur.operators.jit.structs import Floats, FloatTable, Ints, Longs, LongTable, Struct

_BITS = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(float)  # [bit, byte]


class CutStates(Struct):
    width: int  # vertices
    n_words: int
    kept: LongTable  # [tail * width + head, word]: the lanes that the arc remembers
    lowest: Longs  # by word: the lowest bit of each lane
    pairs: int  # the first word's lanes of one bit
    # [256 * byte + bits]: the penalties of the first word's lanes whose lowest bits those are.
    by_byte: Floats

    # By word * WORD + bit.
    lane: Longs
    cut: Ints
    penalty: Floats

    # The cuts of customer c are entries first[c] to first[c + 1].
    first: Ints
    word: Ints
    shift: Ints
    numerator: Ints

    def __init__(self, n: int, cuts: Sequence[Rank1Cut]) -> None:
        positions, at = [], 0
        for cut in cuts:
            if at % WORD + cut.denominator - 1 > WORD:
                at += -at % WORD
            positions.append(at)
            at += cut.denominator - 1
        words = -(-at // WORD)
        super().__init__(width=n + 1, n_words=words, penalty=np.zeros(words * WORD))
        self.kept, self.lowest = np.zeros(((n + 1) ** 2, words), np.int64), np.zeros(words, np.int64)
        self.lane, self.cut = np.zeros(words * WORD, np.int64), np.zeros(words * WORD, np.int32)
        entries, everywhere = [], np.zeros(words, np.int64)
        for index, (cut, at) in enumerate(zip(cuts, positions, strict=True)):
            (word, shift), bits = divmod(at, WORD), slice(at, at + cut.denominator - 1)
            self.lane[bits] = lane = ((1 << cut.denominator - 1) - 1) << shift
            self.cut[bits] = index
            self.lowest[word] |= 1 << shift
            if cut.memory is None:
                everywhere[word] |= lane
            else:
                self.kept[cut.memory, word] |= lane
            entries += [(c, word, shift, p) for c, p in zip(cut.customers, cut.numerators, strict=True)]
        self.kept |= everywhere
        self._cuts, self._penalties = cuts, np.zeros(len(cuts))
        self._leading = np.array([at for at in positions if at < WORD], int)
        self.pairs = sum(
            1 << at for at, cut in zip(self._leading.tolist(), cuts, strict=False) if cut.denominator == 2
        )
        self.by_byte = np.zeros(8 * 256)
        customers, self.word, self.shift, self.numerator = np.array(sorted(entries), int).reshape(-1, 4).T
        self.first = np.searchsorted(customers, np.arange(n + 2))

    def set_penalties(self, by_cut: Floats) -> None:
        self.penalty, self._penalties, by_bit = by_cut[self.cut], by_cut, np.zeros(64)
        by_bit[self._leading] = by_cut[: len(self._leading)]
        self.by_byte = (by_bit.reshape(8, 8) @ _BITS).ravel()

    def compacted(self) -> "CutStates":
        """Only the cuts with a penalty, costliest first, so that the first word settles most comparisons."""
        order = np.argsort(-self._penalties, kind="stable")[: (self._penalties > 0).sum()]
        states = CutStates(self.width - 1, [self._cuts[index] for index in order])
        states.set_penalties(self._penalties[order])
        return states


@inline
def first_penalties(cuts: CutStates, bits: int) -> float:
    """Sum the penalties of the first word's lanes whose lowest bit is set: a branch-free filter."""
    total = 0.0
    for byte in range(8):
        total += cuts.by_byte[256 * byte + (bits >> 8 * byte & 255)]
    return total


@inline
def advance_lane(cuts: CutStates, entry: int, state: int) -> tuple[int, bool]:
    """A word of states after a visit, and whether the route now counts once more in that cut."""
    shift = cuts.shift[entry]
    lane = cuts.lane[cuts.word[entry] * WORD + shift]
    value, denominator = count_bits(state & lane) + cuts.numerator[entry], count_bits(lane) + 1
    overflows = value >= denominator
    value -= denominator if overflows else 0
    return (state & ~lane) | (((1 << value) - 1) << shift), overflows


@inline
def visit(cuts: CutStates, c: int, states: LongTable, row: int, column: int) -> float:
    """Update the states in states[row, column:] for a visit; return the penalties that it incurs."""
    penalty = 0.0
    for entry in range(cuts.first[c], cuts.first[c + 1]):
        word = cuts.word[entry]
        charge = cuts.penalty[word * WORD + cuts.shift[entry]]
        if charge > 0.0:  # the other states stay 0, so they never hinder dominance
            states[row, column + word], overflows = advance_lane(cuts, entry, states[row, column + word])
            penalty += charge if overflows else 0.0
    return penalty


@inline
def slack_after_dominance(cuts: CutStates, word: int, old: int, new: int, slack: float) -> float:
    """Charge `slack` for each cut in which the old label may pay and the new one may not."""
    above = old & ~new
    while above != 0 and slack >= 0.0:
        bit = word * WORD + lowest_bit(above)
        slack -= cuts.penalty[bit]
        above &= ~cuts.lane[bit]
    return slack


@inline
def slack_after_join(cuts: CutStates, word: int, one: int, two: int, slack: float) -> float:
    """Charge `slack` for each cut that overflows where two paths meet."""
    shared = one & two & cuts.lowest[word]
    while shared != 0 and slack > 0.0:
        bit = word * WORD + lowest_bit(shared)
        lane = cuts.lane[bit]
        if count_bits(one & lane) + count_bits(two & lane) > count_bits(lane):
            slack -= cuts.penalty[bit]
        shared &= shared - 1
    return slack


class Coefficients(Struct):
    values: FloatTable  # [route, row]
    states: Longs


@kernel
def count_in_cuts(cuts: CutStates, starts: Longs, visits: Ints, count: int, out: Coefficients) -> None:
    for r in range(count):
        here = cuts.width - 1
        for word in range(cuts.n_words):
            out.states[word] = 0
        for i in range(starts[r], starts[r + 1]):
            c = visits[i]
            for word in range(cuts.n_words):
                out.states[word] &= cuts.kept[here * cuts.width + c, word]
            for entry in range(cuts.first[c], cuts.first[c + 1]):
                word = cuts.word[entry]
                out.states[word], overflows = advance_lane(cuts, entry, out.states[word])
                if overflows:
                    out.values[r, cuts.cut[word * WORD + cuts.shift[entry]]] += 1.0
            here = c
