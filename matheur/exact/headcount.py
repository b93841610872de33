"""The search for the fewest deliverymen on a given number of vehicles, whatever the distance.

A fleet that is too small is hard to refute under the true costs: once its counts are fixed, only distance is
left to minimise, and the gap to the best plan is far too wide to fix any arc. Here the gap is only the
deliverymen that the LP has to spare.
"""

import numpy as np

from matheur.columns import Columns
from matheur.exact.context import Context, Node, Weights
from matheur.pricing.modes import Modes


class Headcount(Context):
    """Costs are numbers of deliverymen. It shares the ng-sets and the labels' memory with its parent."""

    MARGIN = 1e-3  # by which a bound must exceed a whole number to rule it out

    def __init__(self, parent: Context, vehicles: int) -> None:
        vars(self).update(vars(parent))
        data, self._vehicles = self.data, vehicles
        self._most = self.most_wanted(parent, vehicles)
        self.scale, self.step, self.surcharge = 1e5 / (self._most + 1), 1.0, 0.0
        self.modes = Modes(data, self.scale, headcount=True)
        self.labeler = parent.labeler.for_modes(self.modes)
        self.margin = self.parameters.margin * 1e5 / data.n

    @staticmethod
    def most_wanted(context: Context, vehicles: int) -> int:
        """The most deliverymen with whom so many vehicles make a smaller fleet than the best plan's."""
        best, most = context.run.best, vehicles * int(context.modes.crew.max())
        return most if vehicles < best.n_routes else min(most, best.n_deliverymen - 1)

    @property
    def tolerance(self) -> float:
        return 0.1 * self.MARGIN * self.scale

    @property
    def cutoff(self) -> float:
        self._most = min(self._most, self.most_wanted(self, self._vehicles))  # what was fixed stays so
        return (self._most + self.MARGIN) * self.scale

    @property
    def stand_in(self) -> float:
        return 2 * self.cutoff + self.scale

    def counts(self) -> dict[str, Weights]:
        """Rounding the objective up would only flatten it."""
        crews = self.modes.crew
        return {name: each for name, each in super().counts().items() if not np.array_equal(each, crews)}

    def root(self, columns: Columns) -> Node:
        root = super().root(columns)
        root.rows.append(self.count_row(np.ones(len(self.modes)), False, self._vehicles))
        return root
