"""Column generation for one master, with stabilised duals."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from matheur.exact.context import Context, Node
from matheur.exact.master import INTEGRAL, Floats, Master, Relaxation
from matheur.exact.pricers import Pricer

_MAX_COLUMNS = 1800  # also what the licence inside gurobipy still admits, with a round's new columns
_DEAR = 5_000_000  # the work of an exact pricing after which a heuristic one is tried again


class Proof(NamedTuple):
    """Duals, and the bound that an exact pricing proved with them."""

    duals: Floats
    bound: float


class Generated(NamedTuple):
    relaxation: Relaxation
    proof: Proof | None


def generate_columns(
    context: Context,
    node: Node,
    master: Master,
    pricers: Sequence[Pricer],
    on_round: Callable[[], None] = lambda: None,
    max_rounds: float = math.inf,
) -> Generated:
    """Raises `node.bound`. Ends when that closes the node or is near the LP's value, or no column is found.

    Wentges smoothing prices at a point between the LP's duals and the best seen, and moves towards the
    former while that finds no column that the LP wants.
    """
    parameters, max_routes = context.parameters, context.max_routes(node)
    stage, proof, rounds = 0, None, 0
    centre, centre_value, lift = None, -math.inf, context.margin
    while True:
        with context.timing("master"):
            relaxation = master.solve()
        context.run.log.solvers_used.add(master.model.solver)
        context.run.log.columns = len(master.columns)
        on_round()
        rounds += 1
        if rounds > max_rounds:
            return Generated(relaxation, proof)
        threshold = -max(1e-6, 0.25 * context.tolerance / max(1.0, max_routes))
        if parameters.stabilisation == "interior":
            with context.timing("master"):
                centre = master.central_duals()
        misses, added = 0, 0
        while added == 0:
            weight = 0.0 if centre is None else _weight(context, misses)
            duals = relaxation.duals if centre is None else weight * centre + (1 - weight) * relaxation.duals
            prices = master.prices(duals)
            columns, least = pricers[stage](prices, duals, threshold)
            reduced = context.modes.reduced_costs(prices, columns)
            estimate = master.lagrangian(duals, reduced.min(initial=0.0), relaxation.values.sum())
            if least is not None:
                bound = master.lagrangian(duals, least, max_routes)
                proof = Proof(duals, bound) if proof is None or bound > proof.bound else proof
                node.bound = max(node.bound, bound)
                if node.bound >= context.cutoff or _may_branch_early(context, relaxation, proof):
                    return Generated(relaxation, proof)
            if parameters.stabilisation == "smoothing" and estimate > centre_value:
                centre, centre_value = duals, estimate
            if weight > 0:
                reduced = context.modes.reduced_costs(master.prices(relaxation.duals), columns)
            if (reduced < threshold / 2).any():
                crowded = master.model.num_columns + len(columns) > max(
                    _MAX_COLUMNS, 3 * master.model.num_rows
                )
                if crowded and max_rounds == math.inf:  # a trial is short, and is undone
                    size = max(_MAX_COLUMNS // 2, 2 * master.model.num_rows)
                    master.trim_columns(relaxation.duals, size, context.run.best.tours())
                added = master.add_columns(columns.take(reduced < threshold / 2))
            is_last = added == 0 and (least is not None or stage + 1 == len(pricers))
            # Above the cutoff, the caps do not stand in the way of closing the node, and keep the duals tame.
            caps_bind = relaxation.capped.any() and (is_last or relaxation.objective < context.cutoff)
            if added == 0 and weight > 0:
                misses += 1
            elif added < 8 and caps_bind and max_rounds == math.inf:
                master.set_caps(
                    np.maximum(
                        master.caps,
                        np.where(relaxation.capped, master.caps, relaxation.duals[: master.n]) + lift,
                    )
                )
                lift, added, centre_value = (1.7 if added else 3) * lift, 1, -math.inf
            elif is_last:
                return Generated(relaxation, proof)
            elif added == 0 or (least is None and added < 8 and stage + 1 < len(pricers)):
                stage, centre_value = stage + 1, -math.inf
            elif node.enumerated is not None:
                stage = 0
            elif least is not None and context.pricing_work > _DEAR and stage > 0:
                stage -= 1


def _weight(context: Context, misses: int) -> float:
    if misses > 0:
        return 0.0
    return 1.0 if context.parameters.stabilisation == "interior" else context.parameters.smoothing


def _may_branch_early(context: Context, relaxation: Relaxation, proof: Proof) -> bool:
    """More columns could neither close the node nor lift it much, and there is a fraction to branch on."""
    values = relaxation.values
    fractional = (
        relaxation.stand_in < INTEGRAL
        and not relaxation.capped.any()
        and bool((np.abs(values - np.rint(values)) > 1e-3).any())
    )
    room = context.prunes * context.parameters.early_branching * context.gap(relaxation.objective)
    return fractional and relaxation.objective < context.cutoff and relaxation.objective - proof.bound < room
