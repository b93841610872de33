"""A problem's modes, and their arc costs in the master's units."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from matheur.exact.pricing.cut_states import CutStates
from matheur.exact.pricing.network import Network, mode_matrix
from matheur.exact.pricing.prices import Prices, inspect_routes
from matheur.model.columns import Columns
from matheur.operators.state.instance import Instance

Counted = Literal["vehicles", "deliverymen"]


class Modes:
    """A route's fixed costs are split over its two depot arcs. Every cost is multiplied by `scale`."""

    def __init__(
        self, data: Instance, scale: float, counted: Counted | None = None, largest: float = math.inf
    ) -> None:
        """What is `counted` replaces all costs. If that is vehicles, each has its fastest crew.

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
                matrix += np.minimum(
                    scale * data.distance_cost[vehicle] * mode_matrix(data, vehicle), largest
                )
            matrix[-1, :] += half
            matrix[:, -1] += half
        self._plain = Prices(self.costs.reshape(-1, data.n + 1), CutStates(data.n, []))

    def __len__(self) -> int:
        return len(self.vehicle)

    def networks(self) -> list[Network]:
        return [Network.of(self.data, int(v), int(c)) for v, c in zip(self.vehicle, self.crew, strict=True)]

    def of(self, columns: Columns) -> NDArray[np.int32]:
        return self.index[columns.vehicle, columns.crew]

    def costed(self, columns: Columns) -> Columns:
        costs = self.reduced_costs(self._plain, columns)
        return Columns(columns.starts, columns.visits, columns.vehicle, self.crew[self.of(columns)], costs)

    def columns(self, mode: int, starts: NDArray[np.int64], visits: NDArray[np.int32]) -> Columns:
        """Copies the routes out of a kernel's buffers."""
        vehicle, crew = (np.full(len(starts) - 1, values[mode]) for values in (self.vehicle, self.crew))
        return self.costed(
            Columns(starts.copy(), visits[: starts[-1]].copy(), vehicle, crew, np.zeros(len(crew)))
        )

    def reduced_costs(self, prices: Prices, columns: Columns, limit: float = math.inf) -> NDArray[np.float64]:
        """Values of `limit` or more may be too low, but not below it."""
        out = np.empty(len(columns))
        inspect_routes(prices, columns.starts, columns.visits, self.of(columns), len(columns), limit, out)
        return out
