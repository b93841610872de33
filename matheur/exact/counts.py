"""Branching on the numbers of vehicles and deliverymen, which comes before any cut where they cost most."""

import math

import numpy as np

from matheur.columns import Columns
from matheur.cuts.rows import ArcRow
from matheur.exact.branching import count_of, fraction
from matheur.exact.context import Context, Node
from matheur.exact.headcount import MARGIN, Headcount, most_deliverymen
from matheur.exact.master import INTEGRAL, Master, Relaxation
from matheur.exact.primal import Primal
from matheur.exact.root import seeded_root
from matheur.exact.tree import Tree
from matheur.pricing.modes import Counted


class CountRule:
    """Gives the rows of a node's children, or none if the node should be cut first."""

    def __init__(self, context: Context, primal: Primal) -> None:
        self._context, self._primal = context, primal
        self._trees: dict[tuple[Counted, int], Tree] = {}
        p = context.parameters
        self._may_refute = primal.plateaus.vehicles and not context.data.has_carrier and p.pricing != "ils"

    def __call__(self, node: Node, master: Master) -> tuple[ArcRow, ...]:
        context, plateaus, crews = self._context, self._primal.plateaus, self._context.modes.crew * 1.0
        ones = np.ones_like(crews)
        vehicles, people = (count_of(context, master.last, "", weights) for weights in (ones, crews))
        if plateaus.vehicles and fraction(vehicles.value) > 1e-4:
            return vehicles.branches()
        v, d = round(vehicles.value), math.floor(people.value + 1e-4)
        doubtful = self._may_refute and context.has_incumbent and master.last.stand_in < INTEGRAL
        doubtful = doubtful and v <= context.run.best.n_routes and d <= most_deliverymen(context, v)
        if doubtful and context.count_bounds(node, ones)[1] > v:
            return vehicles._replace(value=v).branches()
        if plateaus.deliverymen and fraction(people.value) > 1e-4:
            return people.branches()
        if not doubtful:
            return self._dear_fraction(master.last)
        if v < context.run.best.n_routes and most_deliverymen(context, v) == v * crews.max():
            if self._fewest("vehicles", v, v, master.columns) > v:
                return (context.count_row(ones, True, v + 1),)
        # That search may have found a plan, which moves the goal.
        if (
            d <= most_deliverymen(context, v)
            and (fewest := self._fewest("deliverymen", v, d, master.columns)) > d
        ):
            return (context.count_row(crews, True, fewest),)
        return ()

    def _dear_fraction(self, relaxation: Relaxation) -> tuple[ArcRow, ...]:
        """A count of vehicles whose rounding, either way, is worth much of the gap in fixed costs."""
        context, modes = self._context, self._context.modes
        types = [(modes.vehicle == vehicle) * 1.0 for vehicle in np.unique(modes.vehicle)]
        for weights in (np.ones(len(modes)), *types):
            count = count_of(context, relaxation, "", weights)
            at_stake = fraction(count.value) * modes.fixed[weights > 0].min()
            if fraction(count.value) > 1e-2 and at_stake > 0.3 * context.gap(relaxation.objective):
                return count.branches()
        return ()

    def _fewest(self, counted: Counted, vehicles: int, claimed: int, columns: Columns) -> float:
        """A bound for plans with at most so many vehicles: above `claimed`, unless there is such a plan."""
        if (counted, vehicles) not in self._trees:
            self._context.run.count("tree", headcounts=1)
            context = Headcount(self._context, counted, vehicles)
            self._trees[counted, vehicles] = Tree(context, self._primal, seeded_root(context, columns))
        tree = self._trees[counted, vehicles]
        return tree.context.proved(tree.grow((claimed + MARGIN) * tree.context.scale))
