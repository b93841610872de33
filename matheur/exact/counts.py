"""Branching on the numbers of vehicles and deliverymen, which comes before any cut where they cost most."""

import math

import numpy as np

from matheur.exact.branching import Candidate, count_of, fraction
from matheur.exact.context import Context, Node
from matheur.exact.cuts.rows import ArcRow
from matheur.exact.fleet_size_bound import MARGIN, Headcount, most_deliverymen
from matheur.exact.master import INTEGRAL, Master, Relaxation
from matheur.exact.pricing.labeler import TooHard
from matheur.exact.pricing.modes import Counted
from matheur.exact.primal import Primal
from matheur.exact.root import seeded_root
from matheur.exact.tree import Tree
from matheur.model.columns import Columns

_PATIENCE = 20  # nodes of a headcount for each node of the main tree


class CountRule:
    """Gives the rows of a node's children, or none if the node should be cut first."""

    def __init__(self, context: Context, primal: Primal) -> None:
        self._context, self._primal = context, primal
        self._trees: dict[tuple[Counted, int], Tree] = {}
        p = context.parameters
        self._may_refute = primal.dominant.vehicles and not context.data.has_carrier and p.pricing != "ils"

    def __call__(self, node: Node, master: Master) -> tuple[ArcRow, ...]:
        context, dominant, crews = self._context, self._primal.dominant, self._context.modes.crew * 1.0
        ones = np.ones_like(crews)
        vehicles, people = (count_of(context, master.last, "", weights) for weights in (ones, crews))
        if dominant.vehicles and fraction(vehicles.value) > 1e-4:
            return vehicles.branches()
        v, d = round(vehicles.value), math.floor(people.value + 1e-4)
        doubtful = master.last.stand_in < INTEGRAL and self._is_doubtful(v, d)
        if doubtful and context.count_bounds(node, ones)[1] > v:
            return vehicles._replace(value=v).branches()
        if dominant.deliverymen and fraction(people.value) > 1e-4:
            return people.branches()
        if not doubtful:
            return self._dear_fraction(master.last) or self._dear_outsourcing(master.last)
        if v < context.run.best.n_routes and most_deliverymen(context, v) == v * crews.max():
            fewest = self._fewest("vehicles", v, v, master.columns)
            return (context.count_row(ones, True, fewest),) if fewest > v else ()
        fewest = self._fewest("deliverymen", v, d, master.columns)
        return (context.count_row(crews, True, fewest),) if fewest > d else ()

    def _is_doubtful(self, vehicles: int, deliverymen: int) -> bool:
        """Whether that is a smaller fleet than the best plan's, in a count that matters."""
        context, routes = self._context, self._context.run.best.n_routes
        if not (self._may_refute and context.has_incumbent):
            return False
        smaller = vehicles < routes or (vehicles == routes and self._primal.dominant.deliverymen)
        return smaller and deliverymen <= most_deliverymen(context, vehicles)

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

    def _dear_outsourcing(self, relaxation: Relaxation) -> tuple[ArcRow, ...]:
        """The number of customers kept from the carrier, where each would cost many arcs.

        Branching on one customer only moves the fraction that the LP outsources to another.
        """
        context, modes = self._context, self._context.modes
        optional = np.append(modes.data.carrier_cost * modes.scale > 20 * context.mean_arc, False)
        optional[:-1] &= np.isfinite(modes.data.carrier_cost)
        visits = float(relaxation.routes.total(optional * 1.0) @ relaxation.values)
        if relaxation.stand_in > INTEGRAL or fraction(visits) < 1e-2:
            return ()
        row = ArcRow(optional, np.ones_like(optional), True, np.full(len(modes), 0.5), True, 0)
        return Candidate(row, visits, "outsourced").branches()

    def _fewest(self, counted: Counted, vehicles: int, claimed: int, columns: Columns) -> float:
        """A bound for plans with at most so many vehicles, which the search tries to lift above `claimed`."""
        run = self._context.run
        if (counted, vehicles) not in self._trees:
            run.log.count("tree", headcounts=1)
            context = Headcount(self._context, counted, vehicles)
            self._trees[counted, vehicles] = Tree(context, self._primal, seeded_root(context, columns))
        tree = self._trees[counted, vehicles]
        # If the fleet exists, which is likely if no heuristic sought it, the main tree finds it sooner.
        main_nodes = run.log.nodes - sum(each.nodes for each in self._trees.values())
        allowance = main_nodes * (_PATIENCE if self._context.parameters.heuristics else 0.5)
        try:
            return tree.context.proved(tree.grow((claimed + MARGIN) * tree.context.scale, allowance))
        except TooHard:
            return 0
