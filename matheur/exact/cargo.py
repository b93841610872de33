"""What routes carry, as sums over their customers: the loads that capacity cuts and envelopes go by."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matheur.operators.instance import Instance


@dataclass(frozen=True, eq=False)
class Cargo:
    """One load's deliveries or pickups, under an instance's names. `capacity` is of all trips together."""

    n: int
    demand: NDArray[np.float64]
    deviation: NDArray[np.float64]
    budget: int
    capacity: NDArray[np.float64]
    carrier_cost: NDArray[np.float64]
    count: NDArray[np.int32]
    is_pickup: bool = False


def cargoes(data: Instance, carrier_cost: NDArray[np.float64]) -> list[Cargo]:
    """The instance's own comes first. Shipments are in none, since their room is used again."""
    found = [Cargo(data.n, data.demand, data.deviation, data.budget, data.capacity, carrier_cost, data.count)]
    rules = data.rules
    for d in range(rules.n_loads if data.rich else 0):
        capacity = rules.capacity[:, d] * (1 + rules.max_reloads)
        demand, deviation = rules.demand[:, d], rules.deviation[:, d]
        if not (np.array_equal(demand, data.demand) and np.array_equal(capacity, data.capacity)):
            budget = min(rules.budget, int(np.count_nonzero(deviation)))
            found.append(Cargo(data.n, demand, deviation, budget, capacity, carrier_cost, data.count))
        if (pickup := np.maximum(0.0, rules.change[:, d] + demand) * (rules.partner < 0)).any():
            found.append(Cargo(data.n, pickup, 0 * pickup, 0, capacity, carrier_cost, data.count, True))
    return found
