"""Branching on the numbers of vehicles and deliverymen before cutting, where their costs dominate."""

import math

import numpy as np

from matheur.exact.branching import Candidate, count_of, fraction
from matheur.exact.context import Context
from matheur.exact.count_context import MARGIN
from matheur.exact.cuts.rows import ArcRow
from matheur.exact.fleet_size_bound import FleetSizeBound, most_deliverymen
from matheur.exact.master import INTEGRAL, Master, Relaxation
from matheur.exact.node import Node
from matheur.exact.pricing.labeler import LabelingLimit
from matheur.exact.pricing.modes import Counted
from matheur.exact.primal import Primal
from matheur.exact.root import seeded_root
from matheur.exact.scope import allows
from matheur.exact.tree import Tree
from matheur.model.columns import Columns

_NODE_RATIO = 20  # nodes of a fleet-size tree for each node of the main tree


class CountRule:
    """Gives the rows of a node's children, or none if the node should be cut first."""

    def __init__(self, context: Context, primal: Primal) -> None:
        self._context, self._primal = context, primal
        self._trees: dict[tuple[Counted, int], Tree] = {}
        p = context.parameters
        is_valid = allows(context.run.problem, "fleet-size bound") and not context.data.has_carrier
        self._may_refute = is_valid and primal.dominant.vehicles and p.pricing != "ils"

    def __call__(self, node: Node, master: Master) -> tuple[ArcRow, ...]:
        context, dominant, crews = self._context, self._primal.dominant, self._context.modes.crew * 1.0
        ones = np.ones_like(crews)
        vehicles, deliverymen = (count_of(context, master.last, "", weights) for weights in (ones, crews))
        if dominant.vehicles and fraction(vehicles.value) > 1e-4:
            return vehicles.branches()
        v, d = round(vehicles.value), math.floor(deliverymen.value + 1e-4)
        undercuts = master.last.artificial < INTEGRAL and self._undercuts_best_fleet(v, d)
        if undercuts and context.count_bounds(node, ones).most > v:
            return vehicles._replace(value=v).branches()
        if dominant.deliverymen and fraction(deliverymen.value) > 1e-4:
            return deliverymen.branches()
        if not undercuts:
            return self._costly_vehicle_count(master.last) or self._outsourcing_count(master.last)
        if v < context.run.best.n_routes and most_deliverymen(context, v) == v * crews.max():
            fewest = self._fewest("vehicles", v, v, master.columns)
            return (context.count_row(ones, True, fewest),) if fewest > v else ()
        fewest = self._fewest("deliverymen", v, d, master.columns)
        return (context.count_row(crews, True, fewest),) if fewest > d else ()

    def _undercuts_best_fleet(self, vehicles: int, deliverymen: int) -> bool:
        """Whether these counts beat the incumbent's in a dominant cost, and so are worth refuting."""
        context, routes = self._context, self._context.run.best.n_routes
        if not (self._may_refute and context.has_incumbent):
            return False
        smaller = vehicles < routes or (vehicles == routes and self._primal.dominant.deliverymen)
        return smaller and deliverymen <= most_deliverymen(context, vehicles)

    def _costly_vehicle_count(self, relaxation: Relaxation) -> tuple[ArcRow, ...]:
        """Branch on a vehicle count whose fraction is worth much of the gap in fixed costs."""
        context, modes = self._context, self._context.modes
        types = [(modes.vehicle == vehicle) * 1.0 for vehicle in np.unique(modes.vehicle)]
        for weights in (np.ones(len(modes)), *types):
            count = count_of(context, relaxation, "", weights)
            at_stake = fraction(count.value) * modes.fixed[weights > 0].min()
            if fraction(count.value) > 1e-2 and at_stake > 0.3 * context.gap(relaxation.objective):
                return count.branches()
        return ()

    def _outsourcing_count(self, relaxation: Relaxation) -> tuple[ArcRow, ...]:
        """Branch on how many customers with a high carrier cost are visited.

        Branching on one customer only moves the fraction that the LP outsources to another.
        """
        context, modes = self._context, self._context.modes
        optional = np.append(modes.carrier_cost * modes.scale > 20 * context.mean_arc, False)
        optional[:-1] &= np.isfinite(modes.carrier_cost)
        visits = float(relaxation.routes.total(optional * 1.0) @ relaxation.values)
        if relaxation.artificial > INTEGRAL or fraction(visits) < 1e-2:
            return ()
        row = ArcRow(optional, np.ones_like(optional), True, np.full(len(modes), 0.5), True, 0)
        return Candidate(row, visits, "outsourced").branches()

    def _fewest(self, counted: Counted, vehicles: int, lp_count: int, columns: Columns) -> float:
        """Bound a count in plans of at most `vehicles` routes, above `lp_count` if possible."""
        run = self._context.run
        if (counted, vehicles) not in self._trees:
            run.log.count("tree", headcounts=1)
            context = FleetSizeBound(self._context, counted, vehicles)
            self._trees[counted, vehicles] = Tree(context, self._primal, seeded_root(context, columns))
        tree = self._trees[counted, vehicles]
        # If the fleet exists, which is likely if no heuristic sought it, the main tree finds it sooner.
        main_nodes = run.log.nodes - sum(each.nodes for each in self._trees.values())
        allowance = main_nodes * (_NODE_RATIO if self._context.parameters.heuristics else 0.5)
        try:
            return tree.context.proved(tree.grow((lp_count + MARGIN) * tree.context.scale, allowance))
        except LabelingLimit:
            return 0
