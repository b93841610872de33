"""Lower bounds on the number of vehicles or deliverymen, from a second tree that ignores distance.

A fleet that is too small is hard to refute under the true costs: once its counts are fixed, only distance is
left to minimise, and the gap to the incumbent is too wide to fix any arc. With the count as the objective,
the gap is small.
"""

import numpy as np

from matheur.exact.context import TYPICAL_COST, Context, Node, Weights
from matheur.exact.pricing.modes import Counted, Modes
from matheur.model.columns import Columns

MARGIN = 1e-3  # by which a bound must exceed a whole number to rule it out


def most_deliverymen(context: Context, vehicles: int) -> int:
    """The most deliverymen that an improving plan with `vehicles` routes and a smaller fleet can have."""
    data, best = context.data, context.run.best
    most = min(vehicles * int(context.modes.crew.max()), data.max_deliverymen)
    if vehicles >= best.n_routes:
        return min(most, best.n_deliverymen - 1)
    spare = best.cost - vehicles * data.fixed_cost.min()
    return int(min(most, spare // data.deliveryman_cost)) if data.deliveryman_cost > 0 else most


class FleetSizeBound(Context):
    """The context of a tree that minimises a count over the plans with at most `vehicles` routes.

    It shares the parent's ng-sets and label storage. Vehicles are counted with full crews, so the limit on
    deliverymen must allow those.
    """

    def __init__(self, parent: Context, counted: Counted, vehicles: int) -> None:
        self.searcher, self.run, self.data = parent.searcher, parent.run, parent.data
        self.parameters, self.ng, self.pricing_work = parent.parameters, parent.ng, parent.pricing_work
        self.prunes, self.is_exact, self.mean_arc = parent.prunes, parent.is_exact, parent.mean_arc
        self.typical, self.ceiling = parent.typical, parent.ceiling
        self.covers_all_plans = parent.covers_all_plans
        self._counted, self._vehicles = counted, vehicles
        self._most = vehicles if counted == "vehicles" else most_deliverymen(parent, vehicles)
        self.scale, self.step, self.surcharge = TYPICAL_COST / (self._most + 1), 1.0, 0.0
        self.modes = Modes(self.data, self.scale, counted)
        self.labeler = parent.labeler.for_modes(self.modes)
        self.margin = self.parameters.margin * TYPICAL_COST / self.data.n

    @property
    def tolerance(self) -> float:
        return 0.1 * MARGIN * self.scale

    @property
    def cutoff(self) -> float:
        """Falls with the incumbent's fleet. It never rises, since arcs were fixed under it."""
        if self._counted == "vehicles":
            self._most = min(self._most, self.run.best.n_routes - 1)
        else:
            self._most = min(self._most, most_deliverymen(self, self._vehicles))
        return (self._most + MARGIN) * self.scale

    @property
    def artificial_cost(self) -> float:
        return 2 * self.cutoff + self.scale

    def counts(self) -> dict[str, Weights]:
        """The counts other than the objective itself, on which branching would only flatten the LP."""
        counts = super().counts().items()
        return {name: each for name, each in counts if np.ptp(each / self.modes.fixed * self.scale) > 1e-9}

    def root(self, columns: Columns) -> Node:
        root = super().root(columns)
        root.has_all_plans = False
        if self._counted == "deliverymen":
            root.rows.append(self.count_row(np.ones(len(self.modes)), False, self._vehicles))
        return root
