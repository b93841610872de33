"""A problem's modes, and their arc costs in the master's units."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from matheur.engine.run import Run
from matheur.exact.cargo import cargoes
from matheur.exact.pricing.costs import PricingCosts, inspect_routes
from matheur.exact.pricing.cut_states import CutStates
from matheur.exact.pricing.envelope import Envelope
from matheur.exact.pricing.network import Network
from matheur.exact.pricing.tabulation import true_costs
from matheur.exact.scope import allows
from matheur.model.columns import Columns

Counted = Literal["vehicles", "deliverymen", "unserved"]


class Modes:
    """The pairs of vehicle type and crew. Costs are times `scale`, with fixed costs on the depot arcs."""

    def __init__(
        self,
        run: Run,
        scale: float,
        unserved: int = 0,
        counted: Counted | None = None,
        largest: float = math.inf,
        relaxed: bool = False,
    ) -> None:
        """Customers of a priority up to `unserved` may be left out, at no cost.

        With `counted`, that count is the only cost. If vehicles are counted, each has its fastest crew.
        A scaled cost above `largest` is lowered to it. If `relaxed`, the envelopes stand for the rules.
        """
        self.data = data = run.data
        self.n, self.scale, self._largest = data.n, scale, largest
        self.money = 0.0 if counted else scale  # what a unit of the problem's own costs counts for
        are_whole = allows(run.problem, "plain labels")
        self.has_plain_labels = relaxed or are_whole
        self._has_arc_costs = bool(relaxed or counted or allows(run.problem, "arc costs"))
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
        left_out = np.where(data.priority <= unserved, 0.0, math.inf)
        self.carrier_cost = carrier = np.where(data.priority > 0, left_out, data.carrier_cost)  # unscaled
        if counted:
            fixed = self.crew if counted == "deliverymen" else np.full(len(pairs), counted == "vehicles")
            carrier = data.priority * (counted == "unserved")
        self.fixed = np.minimum(scale * fixed.astype(np.float64), largest)
        self.optional = np.flatnonzero(np.isfinite(self.carrier_cost))  # the customers that need no visit
        self.carrier_costs = np.minimum(scale * carrier[self.optional], largest)
        self.cargoes = cargoes(data, self.carrier_cost)
        self.envelopes = [Envelope(data, *pair, self.cargoes, are_whole) for pair in pairs]
        self.costs = np.zeros((len(pairs), data.n + 1, data.n + 1))
        for mode, (matrix, half) in enumerate(zip(self.costs, self.fixed / 2, strict=True)):
            matrix += self.travel_costs(mode)
            matrix[-1, :] += half
            matrix[:, -1] += half
        self._plain = PricingCosts(self.costs.reshape(-1, data.n + 1), CutStates(data.n, []))

    def __len__(self) -> int:
        return len(self.vehicle)

    def travel_costs(self, mode: int) -> NDArray[np.float64]:
        """The arc costs without the fixed cost."""
        return np.minimum(self.money * self.envelopes[mode].costs(), self._largest)

    def networks(self) -> list[Network]:
        return [envelope.network() for envelope in self.envelopes]

    def of(self, columns: Columns) -> NDArray[np.int32]:
        """Each route's mode."""
        return self.index[columns.vehicle, columns.crew]

    def costed(self, columns: Columns, known: NDArray[np.float64] | None = None) -> Columns:
        """The same routes with their costs in master units. Day labels have `known` them already."""
        columns = replace(columns, crew=self.crew[self.of(columns)])
        costs = self._along_arcs(self._plain, columns)
        if not self._has_arc_costs:
            whole = self.scale * true_costs(self.data, columns) if known is None else known
            costs = np.maximum(costs, np.minimum(whole, self._largest))
        return replace(columns, cost=costs)

    def columns(
        self,
        mode: int,
        starts: NDArray[np.int64],
        visits: NDArray[np.int32],
        known: NDArray[np.float64] | None = None,
    ) -> Columns:
        """Copies the routes out of a kernel's buffers, where customer c after a reload is c + n."""
        vehicle, crew = (np.full(len(starts) - 1, values[mode]) for values in (self.vehicle, self.crew))
        reloads, customers = np.divmod(np.asarray(visits[: starts[-1]]), np.int32(self.n))
        flags = reloads.astype(bool) if reloads.any() else np.zeros(0, bool)
        copied = Columns(starts.copy(), customers, vehicle, crew, np.zeros(len(crew)), flags)
        return self.costed(copied, known)

    def reduced_costs(
        self, pricing: PricingCosts, columns: Columns, limit: float = math.inf
    ) -> NDArray[np.float64]:
        """Of routes that are `costed`. One of `limit` or more may be understated, but not below `limit`."""
        reduced = self._along_arcs(pricing, columns, limit)
        if not self._has_arc_costs:
            reduced += columns.cost - self._along_arcs(self._plain, columns)
        return reduced

    def _along_arcs(
        self, pricing: PricingCosts, columns: Columns, limit: float = math.inf
    ) -> NDArray[np.float64]:
        out = np.empty(len(columns))
        inspect_routes(pricing, columns.starts, columns.visits, self.of(columns), len(columns), limit, out)
        return out
