"""The objective as the solver sees it: scaled clear of its tolerances, which would swallow small costs."""

import math
from dataclasses import dataclass

import numpy as np

from matheur.engine.run import Run
from matheur.formulations.compact.model import CompactModel
from matheur.mip.program import Floats

_TYPICAL_COST = 1e5  # of a plan, at most
_LARGEST_COST = 1e9  # of a column; lowering a prohibitive cost to this can only lower a bound


@dataclass(frozen=True)
class Objective:
    scale: float
    offset: float = 0.0
    is_lowered: bool = False  # whether some costs are below the true ones

    def bound(self, value: float) -> float:
        """What a solver's bound proves in the search's costs, less a margin for its tolerances."""
        if not math.isfinite(value):
            return value
        return self.offset + max(0.0, value - 1e-4 - 1e-9 * abs(value)) / self.scale

    def value(self, value: float) -> float:
        return self.offset + value / self.scale


def set_plain_objective(compact: CompactModel, least: float = 0.0) -> Objective:
    """Set the objective, scaled by a low estimate of the optimum, or by `least` if that is more."""
    cost, network, data = compact.builder.cost, compact.network, compact.data
    cheapest = np.append(data.carrier_cost, 0.0)
    np.minimum.at(cheapest, network.head, cost[: len(network.head)])
    estimate = cheapest[np.isfinite(cheapest)].sum()
    if np.isinf(data.carrier_cost).any():
        estimate += data.fixed_cost.min() + data.deliveryman_cost
    return _set_costs(compact, cost, max(least, float(estimate)))


def least_lowered_cost(compact: CompactModel, objective: Objective, point: Floats) -> float:
    """The least true cost of the lowered columns that a solution uses, or 0."""
    cost = compact.builder.cost
    return float(min(cost[(cost * objective.scale > _LARGEST_COST) & (point > 1e-9)], default=0.0))


def set_improving_objective(compact: CompactModel, run: Run) -> Objective:
    """Set the objective, scaled by the incumbent, and fix to 0 the columns that cost more than it."""
    cost, offset = compact.builder.cost.copy(), 0.0
    if run.surcharge and is_fleet_proved(run):
        compact.model.set_column_bounds(compact.vehicles, run.best.n_routes, run.best.n_routes)
        cost[compact.vehicles], offset = 0.0, run.surcharge * run.best.n_routes
    too_costly = cost > run.best.cost * (1 + 1e-9) - offset
    compact.model.set_column_bounds(too_costly, 0, 0)
    cost[too_costly] = 0
    return _set_costs(compact, cost, run.best.cost - offset, offset)


def is_fleet_proved(run: Run) -> bool:
    """Whether the bound rules out a plan with fewer vehicles, under the surcharges of `fleet_first`."""
    return run.best.cost < math.inf and run.incumbent.bound >= run.surcharge * run.best.n_routes - 0.5


def _set_costs(compact: CompactModel, cost: Floats, typical: float, offset: float = 0.0) -> Objective:
    """The scale is a power of ten, so that the solver still notices whole costs."""
    scale = 1.0
    if cost.any():
        scale = 10.0 ** math.floor(math.log10(_TYPICAL_COST / (typical or cost[cost > 0].min())))
    compact.model.set_costs(np.arange(len(cost)), np.minimum(cost * scale, _LARGEST_COST))
    return Objective(scale, offset, bool((cost * scale > _LARGEST_COST).any()))
