"""The cost scale at which a proof works.

Users write a prohibitive cost, such as 1e12, to mean "only if you must". No LP can hold that cost and tell
ordinary ones apart. So a proof looks only for plans within `COST_RANGE` times a typical cost, and lowers
every cost far above that, which can only lower a bound. If there is no such plan, it starts again at a
higher typical cost; if it finds a much cheaper one, at a lower.
"""

import numpy as np
from numpy.typing import NDArray

from matheur.engine.run import Run
from matheur.operators.instance import Instance
from matheur.search.fleet_costs import fewest_routes

COST_RANGE = 1e3


def typical_cost(run: Run, estimate: float) -> float:
    """The best plan's cost, unless that is far above a low estimate of the optimum."""
    cost = run.incumbent.plain_cost(run.best) or 0.0
    # Under `fleet_first` a costlier plan may be a better one, so no cost can be out of range.
    return cost if cost > 0 and (cost <= COST_RANGE * estimate or run.surcharge) else estimate


def low_estimate(run: Run) -> float:
    """A positive low estimate of the optimum: each customer's cheapest arc, and the fewest vehicles."""
    data, depots = run.data, np.unique(run.data.depot)
    arcs = data.distance_cost.min() * data.distances
    np.fill_diagonal(arcs, np.inf)
    visits = np.minimum(arcs[:, : data.n].min(axis=0), data.carrier_cost).sum()
    vehicle = data.fixed_cost.min() - run.surcharge + data.deliveryman_cost + arcs[: data.n, depots].min()
    return float(visits + fewest_routes(data) * vehicle) or least_term(data, 0.0)


def higher_estimate(data: Instance, bound: float) -> float:
    """Estimate an optimum above `bound`. A plan has at most four terms a customer, so one is large."""
    return max(bound, least_term(data, bound / (4 * data.n)))


def least_term(data: Instance, above: float) -> float:
    """The least cost term above a limit. If there is none, the limit, or 1 in place of 0."""
    terms = cost_terms(data)
    return float(min(terms[terms > above], default=above or 1.0))


def cost_terms(data: Instance) -> NDArray[np.float64]:
    """The arc, carrier, fixed and deliveryman costs. Unless time has a price, a plan costs a sum of them."""
    carrier = data.carrier_cost[np.isfinite(data.carrier_cost) & (data.priority == 0)]
    distances = data.rules.distances if data.rules.own_roads else data.distances
    travel = np.multiply.outer(np.unique(data.distance_cost), np.unique(distances)).ravel()
    return np.concatenate([travel, carrier, data.fixed_cost, [data.deliveryman_cost]])


def cost_step(data: Instance, below: float) -> float:
    """The objective's granularity (1, 0.1 or 0.01) among plans that cost less than `below`, or 0."""
    costs = cost_terms(data)
    costs = costs[costs < below]
    for step in (1.0, 0.1, 0.01):
        # The errors of a whole plan stay far below the margins of `cutoff` and `proved`.
        units = costs / step
        whole = np.abs(units - np.rint(units)) <= 2e-15 * units
        if whole.all() and units.max(initial=0) * data.n < 1e10:
            return step
    return 0.0
