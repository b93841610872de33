"""A problem's modes, and their arc costs in the master's units."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from matheur.exact.pricing.costs import PricingCosts, inspect_routes
from matheur.exact.pricing.cut_states import CutStates
from matheur.exact.pricing.network import Network, mode_matrix
from matheur.model.columns import Columns
from matheur.operators.instance import Instance

Counted = Literal["vehicles", "deliverymen"]


class Modes:
    """The pairs of vehicle type and crew. Costs are times `scale`, with fixed costs on the depot arcs."""

    def __init__(
        self, data: Instance, scale: float, counted: Counted | None = None, largest: float = math.inf
    ) -> None:
        """With `counted`, a route costs 1 or its crew. If vehicles are counted, each has its fastest crew.

        A scaled cost above `largest` is lowered to it.
        """
        self.data, self.n, self.scale = data, data.n, scale
        pairs = [
            (vehicle, crew)
            for vehicle in np.flatnonzero(data.count > 0).tolist()
            for crew in range(1, min(data.crew_limit[vehicle], data.max_deliverymen) + 1)
            if crew == 1 or (data.service[crew] < data.service[crew - 1]).any()
        ]
        if counted == "vehicles":
            pairs = list(dict(pairs).items())
        self.vehicle, self.crew = np.array(pairs, np.int32).reshape(-1, 2).T
        self.index = np.zeros((data.n_types, data.max_crew + 1), np.int32)
        for mode, (vehicle, crew) in enumerate(pairs):
            # A crew that is no faster stands for the smaller one.
            self.index[vehicle, 0 if counted == "vehicles" else crew :] = mode
        fixed = data.fixed_cost[self.vehicle] + data.deliveryman_cost * self.crew
        if counted:
            fixed = np.ones(len(pairs)) if counted == "vehicles" else self.crew
        self.fixed = np.minimum(scale * fixed.astype(np.float64), largest)
        self.optional = np.flatnonzero(np.isfinite(data.carrier_cost))  # the customers with a carrier
        self.carrier_costs = np.minimum(scale * data.carrier_cost[self.optional], largest)
        self.costs = np.zeros((len(pairs), data.n + 1, data.n + 1))
        for matrix, vehicle, half in zip(self.costs, self.vehicle, self.fixed / 2, strict=True):
            if not counted:
                travel = scale * data.distance_cost[vehicle] * mode_matrix(data, vehicle)
                matrix += np.minimum(travel, largest)
            matrix[-1, :] += half
            matrix[:, -1] += half
        self._plain = PricingCosts(self.costs.reshape(-1, data.n + 1), CutStates(data.n, []))

    def __len__(self) -> int:
        return len(self.vehicle)

    def networks(self) -> list[Network]:
        return [Network.of(self.data, int(v), int(c)) for v, c in zip(self.vehicle, self.crew, strict=True)]

    def of(self, columns: Columns) -> NDArray[np.int32]:
        """Each route's mode."""
        return self.index[columns.vehicle, columns.crew]

    def costed(self, columns: Columns) -> Columns:
        """The same routes with their costs in master units."""
        costs = self.reduced_costs(self._plain, columns)
        return Columns(columns.starts, columns.visits, columns.vehicle, self.crew[self.of(columns)], costs)

    def columns(self, mode: int, starts: NDArray[np.int64], visits: NDArray[np.int32]) -> Columns:
        """Copies the routes out of a kernel's buffers."""
        vehicle, crew = (np.full(len(starts) - 1, values[mode]) for values in (self.vehicle, self.crew))
        copied = Columns(starts.copy(), visits[: starts[-1]].copy(), vehicle, crew, np.zeros(len(crew)))
        return self.costed(copied)

    def reduced_costs(
        self, pricing: PricingCosts, columns: Columns, limit: float = math.inf
    ) -> NDArray[np.float64]:
        """Each route's reduced cost. One of `limit` or more may be understated, but not below `limit`."""
        out = np.empty(len(columns))
        inspect_routes(pricing, columns.starts, columns.visits, self.of(columns), len(columns), limit, out)
        return out
