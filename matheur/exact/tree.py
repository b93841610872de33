"""The branch-and-bound tree, best bound first."""

import heapq
import itertools
import math

import numpy as np

from matheur.columns import Columns
from matheur.errors import InputError, SolverError
from matheur.exact.branching import Brancher, fractional_count
from matheur.exact.context import Context, Node
from matheur.exact.fixing import drop_dear_modes, forbid_arcs
from matheur.exact.generation import generate_columns
from matheur.exact.master import RowSet
from matheur.exact.pricers import Inspection
from matheur.exact.primal import Primal
from matheur.exact.tightening import NodeSolver
from matheur.pricing.labeler import Halted, TooHard
from matheur.search import auto
from matheur.search.searcher import Searcher

MAX_CUSTOMERS = 1400  # pricing keeps several matrices for each mode
_INHERITED_COLUMNS = 1200
_OUT_OF_LABELS = "The proof stopped because labels filled their memory; exact.label_memory sets its size."


def search(searcher: Searcher) -> None:
    run = searcher.run
    primal = Primal(searcher)
    try:
        if searcher.data.n > MAX_CUSTOMERS or not searcher.data.dense:
            run.say(f"No proof was tried: the exact method takes up to {MAX_CUSTOMERS} customers.")
            reason = "size limit"
        else:
            reason = "" if run.is_stopped() else Tree(Context(searcher, primal.typical_cost), primal).solve()
    except Halted:
        return
    except (TooHard, MemoryError):
        run.say(_OUT_OF_LABELS)
        reason = "memory limit"
    except SolverError as error:
        run.say(f"The proof stopped because the solver failed: {error}")
        reason = "solver failure"
    if (
        reason.endswith(("limit", "failure"))
        and run.parameters.exact.heuristics
        and run.limits.seconds < math.inf
    ):
        auto.search(searcher)  # the time that is left can still improve the plan
    run.stop(reason)


def root_bound(searcher: Searcher) -> None:
    """The root with its cuts, never helped by an incumbent."""
    run = searcher.run
    if searcher.data.n > MAX_CUSTOMERS:
        raise InputError(f"the relaxation 'ng-route' takes up to {MAX_CUSTOMERS} customers")
    if run.parameters.exact.pricing == "ils":
        raise InputError("exact.pricing: 'ils' proves no bound")
    primal = Primal(searcher, effort=0.2)
    context = Context(searcher, primal.typical_cost, prunes=False)
    if len(context.modes) == 0:
        run.prove(run.best.cost)
        run.stop("converged")
        return
    root = None

    def publish() -> None:
        if root is not None and root.bound > 0:
            run.prove(context.proved(root.bound))

    try:
        root = seeded_root(context)
        NodeSolver(context, primal, root, publish).solve(math.inf)
        run.prove(context.proved(root.bound))
        run.stop("converged")
    except Halted:
        publish()
    except TooHard:
        publish()
        run.say(_OUT_OF_LABELS)
        run.stop("memory limit")


def seeded_root(context: Context) -> Node:
    """The root, with those routes of the pool that its LP prefers."""
    run, modes = context.run, context.modes
    pool = run.pool.columns()
    pool = modes.costed(pool.take(context.data.count[pool.vehicle] > 0))
    root = context.root(modes.costed(Columns.of(run.best.tours())))
    master = context.master(root.rows, root.columns)
    master.set_caps(context.margin + _detours(context))
    duals = generate_columns(
        context, root, master, [Inspection(context, pool, complete=False)]
    ).relaxation.duals
    root.columns, root.caps = master.columns, context.margin + np.minimum(duals[: master.n], master.caps)
    return root


def _detours(context: Context) -> np.typing.NDArray[np.float64]:
    """A first guess at the duals: the mean cost of each customer's two cheapest arcs."""
    costs = context.modes.costs.min(axis=0)[:-1, :-1]
    return np.sort(costs, axis=1)[:, :3].sum(axis=1) / 2


class Tree:
    def __init__(self, context: Context, primal: Primal) -> None:
        self.context, self.primal, self.run = context, primal, context.run
        self._brancher = Brancher(context)
        self._open: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self._stuck = math.inf  # the least bound of the nodes that could be neither closed nor split

    def solve(self) -> str:
        """Returns why it ended."""
        if len(self.context.modes):  # without a vehicle, the one possible plan has been found
            self._push(seeded_root(self.context))
        self._publish(math.inf)
        while self._open:
            node = heapq.heappop(self._open)[2]
            if node.bound < self.context.cutoff:
                self.run.nodes += node.is_new
                self.run.count("tree", nodes=node.is_new)
                node.is_new = False
                try:
                    self._process(node)
                except BaseException:
                    self._publish(node.bound)
                    raise
            self._publish(math.inf)
        if self.context.parameters.pricing == "ils":
            return "tree exhausted"
        if self._stuck < self.context.cutoff:
            self.run.say("The proof stopped at the limits of floating-point precision.")
            return "numerical limit"
        return "proved"

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def _publish(self, current: float) -> None:
        bound = min(current, self._stuck, self._open[0][0] if self._open else math.inf)
        if self.context.parameters.pricing != "ils" and (bound > 0 or bound >= self.context.cutoff):
            self.run.prove(self.context.proved(bound))

    def _process(self, node: Node) -> None:
        context = self.context
        drop_dear_modes(context, node)
        solver = NodeSolver(context, self.primal, node, lambda: self._publish(node.bound))
        relaxation = solver.solve(self._open[0][0] if self._open else math.inf)
        if relaxation is None:
            return
        master = solver.master
        if not solver.is_suspended:
            self.primal.search_if_due(context, master, relaxation, node_ends=True)
        if node.bound >= context.cutoff:
            return
        self.run.phase = "branching"
        master.trim_columns(relaxation.duals, _INHERITED_COLUMNS)
        master.keep_rows(
            (master.slacks(relaxation) < 1e-4) | np.array([not row.is_cut for row in master.rows], bool)
        )
        node.rows, node.columns = list(master.rows), master.columns
        node.caps = relaxation.duals[: master.n] + context.margin
        if solver.is_suspended:
            self._push(node)
            return
        candidate = fractional_count(context, relaxation, *self.primal.plateaus)
        candidate = candidate or self._brancher.choose(node, master, relaxation)
        if candidate is None:
            self._stuck = min(self._stuck, node.bound)
            return
        for row in candidate.branches():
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
