"""Column generation for one master, with stabilised duals."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.exact.context import Context
from matheur.exact.master import INTEGRAL, Floats, Master, Relaxation
from matheur.exact.node import Node
from matheur.exact.pricers import Pricer
from matheur.model.columns import Columns

_MAX_COLUMNS = 1800  # also what the licence inside gurobipy still admits, with a round's new columns
_FEW_COLUMNS = 8
_SLOW_PRICING = 5_000_000  # the work of an exact pricing after which a heuristic one is tried again


class DualBound(NamedTuple):
    """A dual vector, and the Lagrangian bound that exact pricing proved with it."""

    duals: Floats
    bound: float


class Generated(NamedTuple):
    relaxation: Relaxation
    proof: DualBound | None  # the best one, if any pricing was exact


def generate_columns(
    context: Context,
    node: Node,
    master: Master,
    pricers: Sequence[Pricer],
    on_round: Callable[[], None] = lambda: None,
    max_rounds: float = math.inf,
) -> Generated:
    """Alternate between the master and pricing, and raise `node.bound` with each exact pricing.

    It ends when the bound closes the node or is near the LP's value, or when no column is found.
    """
    loop = _PricingLoop(context, node, master, pricers, is_trial=max_rounds < math.inf)
    rounds = 0
    while True:
        with context.timing("master"):
            relaxation = master.solve()
        context.run.log.solvers_used.add(master.model.solver)
        context.run.log.columns = len(master.columns)
        on_round()
        rounds += 1
        if rounds > max_rounds or not loop.update_master(relaxation):
            return Generated(relaxation, loop.proof)


class _PricingLoop:
    """What pricing keeps between solves of the master: its stage, the stability centre and the best bound.

    Wentges smoothing prices between the LP's duals and the centre, and after a mispricing at the LP's duals.
    A trial, for strong branching, only adds columns, so that it can be undone.
    """

    def __init__(
        self, context: Context, node: Node, master: Master, pricers: Sequence[Pricer], is_trial: bool
    ) -> None:
        self._context, self._node, self._master, self._pricers = context, node, master, pricers
        self._is_trial, self._max_routes = is_trial, context.max_routes(node)
        self._stage = 0  # the index of the current pricer
        self._centre: Floats | None = None
        self._centre_value, self._cap_step = -math.inf, context.margin
        self.proof: DualBound | None = None

    def update_master(self, relaxation: Relaxation) -> bool:
        """Price until the master has new columns or higher dual caps. False ends column generation."""
        context, master = self._context, self._master
        threshold = -max(1e-6, 0.25 * context.tolerance / max(1.0, self._max_routes))
        smoothing = context.parameters.smoothing
        if context.parameters.stabilisation == "interior":
            with context.timing("master"):
                self._centre, smoothing = master.central_duals(), 1.0
        while True:
            duals, is_smoothed = relaxation.duals, False
            if self._centre is not None and smoothing > 0:
                duals, is_smoothed = smoothing * self._centre + (1 - smoothing) * duals, True
            columns, reduced, is_exact = self._price(relaxation, duals, threshold)
            if is_exact and self._bound_suffices(relaxation):
                return False
            if is_smoothed:
                reduced = context.modes.reduced_costs(master.pricing_costs(relaxation.duals), columns)
            added = self._add_columns(relaxation, columns, reduced < threshold / 2)
            if added == 0 and is_smoothed:  # a mispricing
                smoothing = 0.0
                continue
            converged = added == 0 and (is_exact or self._stage + 1 == len(self._pricers))
            # Above the cutoff, binding caps do not keep the node from closing, and they stabilise the duals.
            caps_bind = relaxation.capped.any() and (converged or relaxation.objective < context.cutoff)
            if added < _FEW_COLUMNS and caps_bind and not self._is_trial:
                self._raise_caps(relaxation, growth=1.7 if added else 3)
                return True
            if converged:
                return False
            self._choose_stage(added, is_exact)
            if added:
                return True

    def _price(self, relaxation: Relaxation, duals: Floats, threshold: float) -> tuple[Columns, Floats, bool]:
        """Run the current pricer. Returns its columns, their reduced costs, and whether it was exact."""
        master, pricing = self._master, self._master.pricing_costs(duals)
        columns, least = self._pricers[self._stage](pricing, duals, threshold)
        reduced = self._context.modes.reduced_costs(pricing, columns)
        estimate = master.lagrangian(duals, reduced.min(initial=0.0), relaxation.values.sum())
        if self._context.parameters.stabilisation == "smoothing" and estimate > self._centre_value:
            self._centre, self._centre_value = duals, estimate
        if least is not None:
            bound = master.lagrangian(duals, least, self._max_routes)
            if self.proof is None or bound > self.proof.bound:
                self.proof = DualBound(duals, bound)
            self._node.bound = max(self._node.bound, bound)
        return columns, reduced, least is not None

    def _add_columns(self, relaxation: Relaxation, columns: Columns, improving: NDArray[np.bool_]) -> int:
        """Add the improving columns, making room if the master is full. Returns how many were new."""
        master, model = self._master, self._master.model
        if not improving.any():
            return 0
        if model.num_columns + len(columns) > max(_MAX_COLUMNS, 3 * model.num_rows) and not self._is_trial:
            size = max(_MAX_COLUMNS // 2, 2 * model.num_rows)
            master.trim_columns(relaxation.duals, size, self._context.run.best.tours())
        return master.add_columns(columns.take(improving))

    def _raise_caps(self, relaxation: Relaxation, growth: float) -> None:
        """Put every cap at least a step above its dual, and lengthen the step."""
        master = self._master
        duals = np.where(relaxation.capped, master.caps, relaxation.duals[: master.n])
        master.set_caps(np.maximum(master.caps, duals + self._cap_step))
        self._cap_step, self._centre_value = growth * self._cap_step, -math.inf

    def _choose_stage(self, added: int, is_exact: bool) -> None:
        """Move to a stronger pricer when this one finds little, and back after a slow exact one."""
        if added == 0 or (not is_exact and added < _FEW_COLUMNS and self._stage + 1 < len(self._pricers)):
            self._stage, self._centre_value = self._stage + 1, -math.inf
        elif self._node.enumerated is not None:
            self._stage = 0
        elif is_exact and self._context.pricing_work > _SLOW_PRICING and self._stage > 0:
            self._stage -= 1

    def _bound_suffices(self, relaxation: Relaxation) -> bool:
        """Whether the node is closed, or may branch early since more columns would barely raise its bound."""
        context, values, objective = self._context, relaxation.values, relaxation.objective
        assert self.proof is not None
        if self._node.bound >= context.cutoff:
            return True
        is_feasible = relaxation.artificial < INTEGRAL and not relaxation.capped.any()
        can_branch = is_feasible and bool((np.abs(values - np.rint(values)) > 1e-3).any())
        room = context.prunes * context.parameters.early_branching * context.gap(objective)
        return can_branch and objective < context.cutoff and objective - self.proof.bound < room
