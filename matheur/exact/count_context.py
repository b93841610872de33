"""What the trees have in common that minimise a count and ignore every cost."""

from matheur.exact.context import TYPICAL_COST, Context
from matheur.exact.node import Node
from matheur.exact.pricing.modes import Counted, Modes
from matheur.model.columns import Columns

MARGIN = 1e-3  # by which a bound must exceed a whole number to rule it out


class CountContext(Context):
    """It seeks the plans with a count of at most `most`, and shares the parent's ng-sets and labels."""

    def __init__(self, parent: Context, counted: Counted, most: int) -> None:
        self.searcher, self.run, self.data = parent.searcher, parent.run, parent.data
        self.parameters, self.ng, self.pricing_work = parent.parameters, parent.ng, parent.pricing_work
        self.prunes, self.is_exact, self.mean_arc = parent.prunes, parent.is_exact, parent.mean_arc
        self.typical, self.ceiling, self.unserved = parent.typical, parent.ceiling, parent.unserved
        self.covers_all_plans, self._most = parent.covers_all_plans, most
        self.scale, self.step, self.surcharge = TYPICAL_COST / (most + 1), 1.0, 0.0
        self.modes = Modes(self.run, self.scale, self.unserved, counted)
        self.labeler = parent.labeler.for_modes(self.modes)
        self.margin = self.parameters.margin * TYPICAL_COST / self.data.n

    def most_improving(self) -> int:
        """The highest count that is still of interest, given the incumbent."""
        raise NotImplementedError

    @property
    def tolerance(self) -> float:
        return 0.1 * MARGIN * self.scale

    @property
    def cutoff(self) -> float:
        """Falls with the incumbent's count. It never rises, since arcs were fixed under it."""
        self._most = min(self._most, self.most_improving())
        return (self._most + MARGIN) * self.scale

    @property
    def artificial_cost(self) -> float:
        return 2 * max(0.0, self.cutoff) + self.scale

    def root(self, columns: Columns) -> Node:
        root = super().root(columns)
        root.has_all_plans = False
        return root
