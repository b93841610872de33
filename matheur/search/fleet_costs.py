"""What a problem's costs say about its fleet, which decides whether the reductions run."""

import math
from typing import NamedTuple

import numpy as np

from matheur.operators.instance import Instance
from matheur.operators.state.solution import Solution


class Fleet(NamedTuple):
    routes: int
    deliverymen: int


class DominantFixedCosts(NamedTuple):
    """Whether a vehicle, or a deliveryman, costs so many arcs that annealing will not shed one."""

    vehicles: bool = False
    deliverymen: bool = False

    @classmethod
    def of(cls, data: Instance, arc_cost: float) -> "DominantFixedCosts":
        cheapest = float(data.fixed_cost.min()) + data.deliveryman_cost
        # With unlike vehicles, or a carrier to fall back on, fewer routes need not be cheaper.
        must_route = np.isinf(data.carrier_cost).any() or data.priority.any()
        alike = float(data.fixed_cost.max()) <= 1.5 * cheapest and bool(must_route)
        return cls(
            alike and cheapest > 10 * arc_cost, data.max_crew > 1 and data.deliveryman_cost > 3 * arc_cost
        )

    @property
    def any(self) -> bool:
        return self.vehicles or self.deliverymen

    def limits(self, data: Instance, routes: int, deliverymen: int) -> Fleet:
        """The given counts where their costs dominate, and otherwise the problem's own limits."""
        return Fleet(
            routes if self.vehicles else data.n, deliverymen if self.deliverymen else data.max_deliverymen
        )


def arc_cost(s: Solution) -> float:
    """The mean cost of an arc of the plan; always positive."""
    data, routes = s.data, s.routes[: s.n_routes]
    rates = data.distance_cost + (data.rules.duration_cost * data.rules.mean_pace if data.rich else 0.0)
    travel = float(rates[s.vehicle[routes]] @ s.length[routes])
    if data.prohibitive:  # one arc at a prohibitive price would dominate the mean
        routed = np.flatnonzero(s.route_of[: data.n] >= 0)
        arcs = rates[s.vehicle[s.route_of[routed]]] * s.leg[routed]
        travel = float(arcs[arcs <= 1e3 * np.median(arcs[arcs > 0])].sum()) if arcs.any() else travel
    if travel > 0:
        return travel / int(s.size[routes].sum() + len(routes))
    return float(rates.mean() * data.remoteness.mean()) / 3 or 0.01 * s.cost / data.n or 1.0


def fewest_routes(data: Instance, fill: float = 1.0) -> int:
    """A lower bound on the number of routes, from the demand that must be carried and how full they get."""
    mandatory = np.isinf(data.carrier_cost)
    needed: int = math.ceil(data.demand[mandatory].sum() / (fill * data.capacity.max() + 1e-9) - 1e-9)
    return max(int(mandatory.any()), needed)
