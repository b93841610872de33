"""Branching on the numbers of vehicles and deliverymen, which comes before any cut where they cost most."""

import math

import numpy as np

from matheur.columns import Columns
from matheur.cuts.rows import ArcRow
from matheur.exact.branching import count_of, fraction
from matheur.exact.context import Context, Node
from matheur.exact.headcount import Headcount
from matheur.exact.master import INTEGRAL, Master
from matheur.exact.primal import Primal
from matheur.exact.root import seeded_root
from matheur.exact.tree import Tree


class CountRule:
    """Gives the rows of a node's children, or none if the node should be cut first."""

    def __init__(self, context: Context, primal: Primal) -> None:
        self._context, self._primal = context, primal
        self._trees: dict[int, Tree] = {}  # by the most vehicles
        p = context.parameters
        self._may_refute = primal.plateaus.vehicles and not context.data.has_carrier and p.pricing != "ils"

    def __call__(self, node: Node, master: Master) -> tuple[ArcRow, ...]:
        context, plateaus, crews = self._context, self._primal.plateaus, self._context.modes.crew * 1.0
        ones = np.ones_like(crews)
        vehicles, people = (count_of(context, master.last, "", weights) for weights in (ones, crews))
        if plateaus.vehicles and fraction(vehicles.value) > 1e-4:
            return vehicles.branches()
        v, d = round(vehicles.value), math.floor(people.value + 1e-4)
        if self._may_refute and context.has_incumbent and master.last.stand_in < INTEGRAL:
            if v <= context.run.best.n_routes and d <= Headcount.most_wanted(context, v):
                if context.count_bounds(node, ones)[1] > v:
                    return vehicles._replace(value=v).branches()
                fewest = self._fewest_deliverymen(v, d, master.columns)
                if fewest > max(d, context.count_bounds(node, crews)[0]):
                    return (context.count_row(crews, True, fewest),)
        return people.branches() if plateaus.deliverymen and fraction(people.value) > 1e-4 else ()

    def _fewest_deliverymen(self, vehicles: int, claimed: int, columns: Columns) -> float:
        """A bound for plans with at most so many vehicles: above `claimed`, unless there is such a plan."""
        if vehicles not in self._trees:
            self._context.run.count("tree", headcounts=1)
            context = Headcount(self._context, vehicles)
            self._trees[vehicles] = Tree(context, self._primal, seeded_root(context, columns))
        tree = self._trees[vehicles]
        return tree.context.proved(tree.grow((claimed + Headcount.MARGIN) * tree.context.scale))
