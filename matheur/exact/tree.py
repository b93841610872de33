"""The branch-and-bound tree, best bound first."""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np

from matheur.exact.branching import Brancher
from matheur.exact.context import Context, Node
from matheur.exact.fixing import drop_dear_modes, forbid_arcs
from matheur.exact.master import RowSet
from matheur.exact.node_solver import EarlyRule, NodeSolver, cut_first
from matheur.exact.primal import Primal

_INHERITED_COLUMNS = 1200


class Tree:
    def __init__(
        self,
        context: Context,
        primal: Primal,
        root: Node,
        on_bound: Callable[[float], None] = lambda _: None,
        early_rule: EarlyRule = cut_first,
    ) -> None:
        self.context, self.primal, self.run = context, primal, context.run
        self._on_bound, self._early_rule = on_bound, early_rule
        self._brancher = Brancher(context)
        self._open: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self._stuck = math.inf  # the least bound of the nodes that could be neither closed nor split
        self.nodes = 0
        self._push(root)

    def grow(self, goal: float, max_nodes: float = math.inf) -> float:
        """Until the bound reaches a goal, or cannot. Returns the bound on the plans below the cutoff."""
        while self._open and self._open[0][0] < goal and not self._stuck < goal < math.inf:
            if self.nodes >= max_nodes:
                break
            node = heapq.heappop(self._open)[2]
            if node.bound < self.context.cutoff:
                self.nodes += node.is_new
                self.run.log.nodes += node.is_new
                self.run.log.count("tree", nodes=node.is_new)
                node.is_new = False
                try:
                    self._process(node)
                except BaseException:
                    self._stuck = min(self._stuck, node.bound)
                    self._publish(math.inf)
                    raise
            self._publish(math.inf)
        return self._publish(math.inf)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def _publish(self, current: float) -> float:
        bound = min(current, self._stuck, self._open[0][0] if self._open else math.inf)
        self._on_bound(bound)
        return bound

    def _process(self, node: Node) -> None:
        context = self.context
        drop_dear_modes(context, node)
        solver = NodeSolver(context, self.primal, node, lambda: self._publish(node.bound))
        relaxation = solver.solve(self._open[0][0] if self._open else math.inf, self._early_rule)
        if relaxation is None:
            return
        master = solver.master
        if not solver.is_suspended:
            self.primal.search_if_due(context, master, relaxation, node_ends=True)
        if node.bound >= context.cutoff:
            return
        self.run.log.phase = "branching"
        master.trim_columns(relaxation.duals, _INHERITED_COLUMNS, self.run.best.tours())
        master.keep_rows(
            (master.slacks(relaxation) < 1e-4) | np.array([not row.is_cut for row in master.rows], bool)
        )
        node.rows, node.columns = list(master.rows), master.columns
        node.caps = relaxation.duals[: master.n] + context.margin
        if solver.is_suspended:
            self._push(node)
            return
        branches = solver.branches or self._brancher.choose(node, master, relaxation)
        if not branches:
            self._stuck = min(self._stuck, node.bound)
        for row in branches:
            child = node.child(row)
            if not row.at_least and row.rhs == 0:
                forbid_arcs(child, row)
                unaffected = RowSet(context.modes, [row])
                child.columns = child.columns.take(unaffected.coefficients(child.columns)[:, 0] == 0)
                if child.enumerated is not None:
                    child.enumerated = child.enumerated.take(
                        unaffected.coefficients(child.enumerated)[:, 0] == 0
                    )
            self._push(child)
