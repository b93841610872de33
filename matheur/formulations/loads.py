"""Demands and capacities as small whole numbers, for a dynamic programme over load."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.operators.instance import Instance

_MAX_CELLS = 4_000_000  # loads times customers
_MAX_LEVELS = 50_000
_ROUNDED_LEVELS = 4000
_NOISE = 1e-7  # in units: what dividing a decimal demand may lose


class Loads(NamedTuple):
    """Every weight is at least 1, and the weights of a feasible route fit its vehicle type's limit."""

    weights: NDArray[np.int32]
    limits: NDArray[np.int32]
    rounded: bool  # whether some overloaded routes may fit too


def integer_loads(data: Instance) -> Loads:
    """Scale demands and capacities to integers. A weight of 0 becomes 1, or cycles could be endless."""
    capacity = np.minimum(data.capacity, data.demand.sum()) * (data.count > 0) + 1e-9
    largest = float(capacity.max())
    demand = np.minimum(data.demand, 2 * largest)
    levels = min(_MAX_LEVELS, _MAX_CELLS // data.n)
    # Divide the unit so finely that the room added for zero demands cannot fit a real one.
    unit = _common_unit(data.demand) / (1 + int(np.count_nonzero(demand == 0)))
    if rounded := bool(largest > unit * levels):
        unit = largest / min(levels, _ROUNDED_LEVELS)
    weights = np.floor(demand / unit + _NOISE)
    limits = np.floor(capacity / unit + (data.n + 1) * _NOISE) + np.count_nonzero(weights == 0)
    weights[data.demand > largest] = limits.max() + 1
    return Loads(np.maximum(weights, 1).astype(np.int32), limits.astype(np.int32), rounded)


def _common_unit(values: NDArray[np.float64]) -> float:
    """The largest decimal of up to four places that divides them all, or 0."""
    for places in range(5):
        scaled = values * 10**places
        whole = np.rint(scaled)
        if whole.max() < 2**53 and np.allclose(scaled, whole, rtol=1e-13, atol=0):
            return max(1, int(np.gcd.reduce(whole.astype(np.int64)))) / 10.0**places
    return 0.0
