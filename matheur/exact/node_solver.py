"""The work at one node: price, fix and cut until the node closes or must be split."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from matheur.exact import cutting
from matheur.exact.context import MIP_MARGIN, Context
from matheur.exact.cuts.rows import ArcRow, Row
from matheur.exact.fixing import fix_by_reduced_cost
from matheur.exact.generation import Generated, generate_columns
from matheur.exact.master import INTEGRAL, Master, Relaxation
from matheur.exact.node import Node
from matheur.exact.pricers import pricers_for
from matheur.exact.pricing.labeler import UNLIMITED, LabelingLimit
from matheur.exact.primal import Primal
from matheur.mip import Status
from matheur.model.columns import Columns

_HEAVY = 150_000_000  # the work of an exact pricing beyond which no rank-1 cuts are added
_ROLLBACK = 8  # a round of cuts is undone if pricing then takes this many times _HEAVY

EarlyRule = Callable[[Node, Master], tuple[ArcRow, ...]]  # branches that are worth more than any cuts


def cut_first(node: Node, master: Master) -> tuple[ArcRow, ...]:
    return ()


class NodeSolver:
    def __init__(self, context: Context, primal: Primal, node: Node, on_round: Callable[[], object]) -> None:
        self.context, self.primal, self.node, self._on_round = context, primal, node, on_round
        columns = node.columns.take(cutting.ng_routes(context, node.columns))
        self.master: Master = context.master(node.rows, columns)
        if node.caps is not None:
            self.master.set_caps(node.caps)
        self._cut_size = min(3 if node.depth == 0 else 5, context.parameters.rank1_rows)
        self._stalls = 0
        self._tolerance = context.tolerance  # when pricing last began
        self.is_suspended = False
        self.branches: tuple[ArcRow, ...] = ()  # those of the early rule

    def solve(self, best_open: float, early_rule: EarlyRule = cut_first) -> Relaxation | None:
        """Price, fix and cut. Returns the last relaxation, or None if the node is closed.

        The node is suspended when its bound is far above `best_open`, that of the best open node: a better
        plan found there may close this node for free.
        """
        context, node = self.context, self.node
        generated, before = self._converge(UNLIMITED), -math.inf
        if node.has_all_plans:
            context.audit(node.bound)
            node.has_all_plans = False
        while True:
            relaxation, proof = generated
            fraction = np.abs(relaxation.values - np.rint(relaxation.values)).max(initial=0)
            is_integral = relaxation.artificial < INTEGRAL and fraction < INTEGRAL
            if is_integral:
                self.primal.offer(relaxation.routes.take(relaxation.values > 0.5), "an integral master")
            if self._is_closed(relaxation):
                return None
            if is_integral and context.tolerance < 0.5 * self._tolerance:  # a much cheaper plan asks for more
                generated = self._converge(UNLIMITED)
                continue
            self.primal.search_if_due(context, self.master, relaxation, node_ends=False)
            if self._is_closed(relaxation):
                return None
            # Where fleet costs dominate, any lead suspends the node, since the early rule may take long.
            lead = (
                0.0
                if self.primal.dominant.any and early_rule is not cut_first
                else context.cutoff - best_open
            )
            if node.bound - best_open > max(0.3 * lead, 1e-3 * best_open):
                self.is_suspended = True
                return relaxation
            self.branches = early_rule(node, self.master)
            if self.branches:
                return relaxation
            context.run.log.phase = "arc fixing"
            if proof is not None and fix_by_reduced_cost(context, node, self.master, proof):
                self._use_enumerated(relaxation)
                generated, before, self._stalls = self._converge(UNLIMITED), -math.inf, 0
                continue
            if node.enumerated is not None and len(node.enumerated) <= context.parameters.mip_routes:
                if self._finish_by_mip():
                    return None
            gap = context.gap(relaxation.objective if before < 0 else before)
            progress = (relaxation.objective - before) / gap
            before = relaxation.objective
            context.run.log.phase = "cutting"
            tightened = self._tighten(relaxation, stalled=progress < context.parameters.tailing_off)
            if tightened is None:
                return self.master.solve()
            generated = tightened

    def _is_closed(self, relaxation: Relaxation) -> bool:
        if self.context.parameters.pricing == "ils":  # not a valid bound, so this mode reports none
            self.node.bound = max(self.node.bound, relaxation.objective)
        return self.node.bound >= self.context.cutoff

    def _converge(self, max_work: int) -> Generated:
        context, master = self.context, self.master
        context.run.log.phase, context.run.log.cuts = "pricing", sum(row.is_cut for row in master.rows)
        pricers, self._tolerance = pricers_for(context, self.node, master, max_work), context.tolerance

        def on_round() -> None:
            self._on_round()
            # On long routes one convergence can outlast the run, and plans must still be sought.
            self.primal.search_if_due(context, master, master.last, node_ends=False)
            context.run.log.phase = "pricing"

        return generate_columns(context, self.node, master, pricers, on_round)

    def _tighten(self, relaxation: Relaxation, stalled: bool) -> Generated | None:
        """One round of cuts, or None if no more are worth it."""
        context, node, master = self.context, self.node, self.master
        if stalled and self._cut_size < context.parameters.rank1_rows and self._cut_size > 0:
            self._cut_size = context.parameters.rank1_rows
        else:
            self._stalls += stalled
        if self._stalls >= (3 if node.depth == 0 else 2):
            return None
        rows, columns, ng_sizes = list(master.rows), master.columns, context.ng.size.copy()
        cuts = cutting.capacity_cuts(context, relaxation)
        light = node.enumerated is not None or context.pricing_work < _HEAVY
        robust = len(cuts) >= 10 and not stalled  # capacity cuts cost pricing nothing, so they come first
        grown = light and not robust and cutting.grow_ng_sets(context, master, relaxation)
        if light and not robust:
            found = cutting.rank1_cuts(context, node, master, relaxation, self._cut_size)
            if len(found) < 10 and 0 < self._cut_size < context.parameters.rank1_rows:
                self._cut_size = context.parameters.rank1_rows
                found = cutting.rank1_cuts(context, node, master, relaxation, self._cut_size)
            cuts += found
        if not cuts and not grown:
            return None
        if cuts:
            cutting.replace_cuts(master, relaxation, cuts)
            context.run.log.count("separation", cuts=len(cuts))
        try:
            return self._converge(min(_ROLLBACK * _HEAVY, _HEAVY + 30 * context.pricing_work))
        except LabelingLimit:
            context.ng.shrink(ng_sizes)
            self._new_master(rows, columns.take(cutting.ng_routes(context, columns)), relaxation)
            self._stalls = 3
            context.run.log.count("separation", rollbacks=1)
            return self._converge(UNLIMITED)

    def _use_enumerated(self, relaxation: Relaxation) -> None:
        """Start a new master from the enumerated routes of least reduced cost."""
        context, routes = self.context, self.node.enumerated
        assert routes is not None
        context.run.log.count("enumeration", routes=len(routes))
        reduced = context.modes.reduced_costs(self.master.pricing_costs(relaxation.duals), routes)
        best = routes.take(np.argsort(reduced, kind="stable")[:1200])
        self._new_master(cutting.with_full_memory(self.master.rows), best, relaxation)

    def _new_master(self, rows: list[Row], columns: Columns, last: Relaxation) -> None:
        self.master = self.context.master(rows, columns)
        self.master.set_caps(last.duals[: self.master.n] + self.context.margin)

    def _finish_by_mip(self) -> bool:
        """Solve the MIP over the enumerated routes. True if that closed the node."""
        context, node = self.context, self.node
        assert node.enumerated is not None
        run, rows, routes = context.run, list(self.master.rows), node.enumerated
        surcharge, vehicles = context.surcharge * context.scale, run.best.n_routes
        if surcharge:
            # It would swamp the rest of the cost within the solver's tolerances, so fix the fleet instead.
            if node.bound < surcharge * vehicles:
                return False
            rows += [context.count_row(np.ones(len(context.modes)), side, vehicles) for side in (True, False)]
            routes = replace(routes, cost=routes.cost - surcharge)
        master, cutoff = context.master(rows, routes), context.cutoff
        if master.model.column_limit and master.model.num_columns > master.model.column_limit:
            return False
        run.log.phase = "enumerated MIP"
        with context.timing("enumerated mip"):
            # A little above the cutoff, since "nothing below it" holds only within a tolerance.
            limit = (cutoff - surcharge * vehicles) * (1 + 3e-8) + MIP_MARGIN
            solution, plan = master.solve_integer(limit, math.inf, None)
        run.log.solvers_used.add(master.model.solver)
        if plan is not None:
            self.primal.offer(plan, "the MIP over enumerated routes")
        proved = solution.bound - MIP_MARGIN + surcharge * vehicles
        node.bound = max(node.bound, cutoff if solution.status is Status.INFEASIBLE else proved)
        return node.bound >= context.cutoff
