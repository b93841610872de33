"""Branch-and-cut on edges, best bound first, with projected cuts at the root."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from matheur.exact.context import Context
from matheur.exact.cuts.capacity import vehicles_needed
from matheur.exact.cuts.capacity_mip import likely_violated_sets
from matheur.exact.master import INTEGRAL
from matheur.exact.open_nodes import OpenNodes
from matheur.exact.pricing.network import LIMIT_MARGIN
from matheur.formulations.edges.branching import choose_branch
from matheur.formulations.edges.cutting import Separator, capacity_separator, cutting_rounds
from matheur.formulations.edges.lp import EdgeLP, Inequality, Mask, Point
from matheur.formulations.edges.plans import Heuristics, plan_of, walks_of
from matheur.formulations.edges.projection import Projector
from matheur.formulations.q_routes import QRoutes
from matheur.formulations.scope import MAX_PROJECTED_EDGES

# Cutting ends when so many rounds together close less than this share of the gap.
_ROOT_ROUNDS, _PROJECTED_ROUNDS, _NODE_ROUNDS = 15, 3, 3
_TAILING_OFF = 0.02
_OBJECTIVE_WEIGHT = (
    30  # moderate: cuts that are nearly parallel to the objective leave branching little to gain
)


@dataclass
class _Node:
    """A subproblem. `bound` holds for its plans below the cutoff; fixing may have removed the others."""

    bound: float
    usable: Mask
    decisions: tuple[Inequality, ...] = ()
    cuts: tuple[Inequality, ...] = ()  # those that were binding at the parent


class Tree:
    def __init__(self, context: Context, heuristics: Heuristics) -> None:
        self.context, self.run, self._heuristics = context, context.run, heuristics
        self._lp = EdgeLP(context)
        self._open: OpenNodes[_Node] = OpenNodes()
        self._unresolved = math.inf  # the least bound of the nodes that could be neither closed nor split

    def solve(self) -> float:
        """Returns the bound on the plans below the cutoff."""
        root = _Node(0.0, np.ones(len(self._lp), bool))
        self._count_node()
        self._branch(root, self._solve_root(root))
        while self._open:
            self._heuristics.search_if_due()
            node = self._open.pop()
            if node.bound < self.context.cutoff:
                self._count_node()
                self._lp.move_to(node.decisions, node.cuts, node.usable)
                self._branch(node, self._tighten(node, _NODE_ROUNDS))
        return self._unresolved

    def _count_node(self) -> None:
        self.run.log.nodes += 1
        self.run.log.count("tree", nodes=1)

    def _publish(self, current: float) -> None:
        self.context.publish(min(current, self._unresolved, self._open.bound))

    def _solve_root(self, root: _Node) -> Point | None:
        run = self.run
        run.log.phase = "capacity cuts"
        point = self._tighten(root, _ROOT_ROUNDS)
        self.context.audit(root.bound)
        point = self._shrink(root, point)
        self._record("edge_bound", root)
        if point is None or not run.parameters.projected.cuts:
            return point
        if len(self._lp) > MAX_PROJECTED_EDGES:
            run.log.say(f"There are no projected cuts: they take up to {MAX_PROJECTED_EDGES} edges.")
            return point
        run.log.phase = "projected cuts"
        point = self._shrink(root, self._tighten(root, 4 * _ROOT_ROUNDS, [self._projection()]))
        self._record("projected_bound", root)
        return point

    def _projection(self) -> Separator:
        """The separator of projected cuts. They are slow, so tailing off is judged by the initial gap."""
        projector = Projector(self._lp, QRoutes(self.run, keep_two_cycles=False), _OBJECTIVE_WEIGHT)
        bounds: list[float] = []

        def separate(point: Point) -> list[Inequality]:
            bounds.append(point.bound)
            # An LP that evades a prohibitive cost leaves a gap far above its own value.
            gap = max(self.context.gap(bounds[0]), self.context.cutoff - 2 * bounds[0])
            paying = _gain(bounds, _PROJECTED_ROUNDS) >= _TAILING_OFF * gap
            return projector.separate(point) if paying else []

        return separate

    def _record(self, name: str, root: _Node) -> None:
        if root.bound < math.inf and not self.run.surcharge:
            # Once edges are fixed away, the bound holds only for plans that beat the best.
            bound = min(root.bound / self.context.scale, self.run.best.cost)
            self.run.log.statistics.setdefault("root", {})[name] = bound

    def _shrink(self, root: _Node, point: Point | None) -> Point | None:
        """Go on in an LP without the edges that no better plan can use."""
        if point is None:
            return None
        self._lp = self._lp.only(self._unfixed_edges(point), list(point.binding))
        root.usable = np.ones(len(self._lp), bool)
        return self._tighten(root, 1)

    def _unfixed_edges(self, point: Point) -> Mask:
        return point.bound + np.maximum(point.reduced, 0) < self.context.cutoff

    def _tighten(self, node: _Node, rounds: int, further: Sequence[Separator] = ()) -> Point | None:
        """Add cuts until they tail off. Returns the last optimum, or None if the node is closed."""
        lp, context = self._lp, self.context
        separators = [self._check_plan, capacity_separator(lp, likely_violated_sets), *further]
        bounds, point = [], None
        for point in cutting_rounds(lp, separators):
            node.bound = math.inf if point is None else max(node.bound, point.bound)
            self._publish(node.bound)
            if point is None or node.bound >= context.cutoff:
                return None
            bounds.append(point.bound)
            if _gain(bounds, rounds) < _TAILING_OFF * context.gap(point.bound) and not _is_integral(point):
                break
        return point if node.bound < context.cutoff else None

    def _check_plan(self, point: Point) -> list[Inequality]:
        """Offer an integral point as a plan, or cut it off. This separation is exact."""
        if not _is_integral(point):
            return []
        lp, data = self._lp, self.run.data
        routes, cycles = walks_of(lp.flow(point.x))
        overloaded = [r for r in routes if data.demand[list(r)].sum() > data.capacity[0] + LIMIT_MARGIN]
        if not cycles and not overloaded:
            self.run.incumbent.offer(plan_of(data, routes), "branch-and-cut")
        cuts = []
        for visits, least in [*((cycle, 1) for cycle in cycles), *((route, 2) for route in overloaded)]:
            members = np.isin(np.arange(data.n + 1), visits)
            cuts.append(lp.entered(members, max(least, vehicles_needed(data, members))))
        return cuts

    def _branch(self, node: _Node, point: Point | None) -> None:
        if point is None:
            return
        if _is_integral(point):
            self._unresolved = min(self._unresolved, node.bound)
            return
        self.run.log.phase = "branching"
        self._lp.purge(1 if not node.decisions else _NODE_ROUNDS * 4)
        usable, cuts = node.usable & self._unfixed_edges(point), tuple(point.binding)
        usable = node.usable if np.array_equal(usable, node.usable) else usable  # shared, to spare memory
        self._lp.restrict(usable)
        row = choose_branch(self._lp, point, len(node.decisions))
        for decision in (row, row.opposite()):
            child = _Node(node.bound, usable, (*node.decisions, decision), cuts)
            self._open.push(child.bound, child)


def _gain(bounds: list[float], rounds: int) -> float:
    return bounds[-1] - bounds[-1 - rounds] if len(bounds) > rounds else math.inf


def _is_integral(point: Point) -> bool:
    return bool(np.abs(point.x - np.rint(point.x)).max() <= INTEGRAL)
