"""Which cuts a node tries in its next round, and when it has had enough."""

from matheur.exact import cutting
from matheur.exact.context import Context
from matheur.exact.cuts.rows import Rank1Cut, Row
from matheur.exact.master import Master, Relaxation
from matheur.exact.node import Node
from matheur.exact.pricers import is_easy

HEAVY = 150_000_000  # the work of an exact pricing beyond which no rank-1 cuts are added
_ENOUGH = 4  # capacity cuts, for a round of their own
_FEW = 10  # rank-1 cuts; then those on more customers are tried
_LARGE_TREE = 15  # nodes; beyond, a small gain from cuts beats more branching, if pricing is easy
_ROOT_STALLS, _STALLS = 3, 2  # rounds that tail off before a node branches


class CutRounds:
    """Capacity cuts come first, since they cost pricing nothing. Rank-1 cuts join them, small to large."""

    def __init__(self, context: Context, node: Node) -> None:
        self._context, self._node = context, node
        self._largest = context.parameters.rank1_rows
        self._size = min(3 if node.depth == 0 else 5, self._largest)
        self._only_capacity = not any(isinstance(row, Rank1Cut) for row in node.rows)
        self._stalls = 0

    def restart(self) -> None:
        self._stalls = 0

    def give_up(self) -> None:
        self._stalls = _ROOT_STALLS

    def add(self, master: Master, relaxation: Relaxation) -> bool:
        """Add a round of cuts, and grow the ng-sets. False if neither is worth it."""
        context, node = self._context, self._node
        if self._stalls >= (_STALLS if node.depth else _ROOT_STALLS):
            return False
        context.run.log.phase = "cutting"
        cuts, has_grown = cutting.capacity_cuts(context, relaxation), False
        self._only_capacity &= len(cuts) >= _ENOUGH
        if not self._only_capacity and (node.enumerated is not None or context.pricing_work < HEAVY):
            has_grown = cutting.grow_ng_sets(context, master, relaxation)
            cuts += self._rank1_cuts(master, relaxation)
        if cuts:
            cutting.replace_cuts(master, relaxation, cuts)
            context.run.log.count("separation", cuts=len(cuts))
        return bool(cuts) or has_grown

    def tails_off(self, before: Relaxation, after: Relaxation, rounds: int = 1) -> bool:
        context, node = self._context, self._node
        least = context.parameters.tailing_off * context.gap(before.objective)
        if node.enumerated is not None:
            least *= 0.4  # rounds are cheap without labeling
        elif context.run.log.nodes > _LARGE_TREE and is_easy(context):
            least *= 0.25
        return after.objective - before.objective < rounds * least

    def review(self, before: Relaxation, after: Relaxation, rounds: int) -> None:
        """If these rounds tailed off, go on to stronger cuts, or count a stall."""
        if not self.tails_off(before, after, rounds):
            return
        if self._only_capacity:
            self._only_capacity = False
        elif 0 < self._size < self._largest:
            self._size = self._largest
        else:
            self._stalls += 1

    def _rank1_cuts(self, master: Master, relaxation: Relaxation) -> list[Row]:
        cuts = cutting.rank1_cuts(self._context, self._node, master, relaxation, self._size)
        if len(cuts) < _FEW and 0 < self._size < self._largest:
            self._size = self._largest
            return self._rank1_cuts(master, relaxation)
        return cuts
