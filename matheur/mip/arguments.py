"""Checks and conversions of the model's arguments. A failure here is the caller's bug, so a ValueError."""

import numpy as np
from numpy.typing import ArrayLike

from matheur.mip.program import Floats, Indices, Sparse


def floats(count: int, *arrays: ArrayLike) -> list[Floats]:
    """Each array or scalar as `count` floats."""
    converted = [np.full(count, array, np.float64) for array in arrays]
    if any(np.isnan(array).any() for array in converted):
        raise ValueError("a cost or a bound is NaN")
    return converted


def selection(indices: ArrayLike, size: int) -> Indices:
    """Distinct positions below `size`, from indices or a mask."""
    given = np.atleast_1d(indices)
    positions = (np.flatnonzero(given) if given.dtype == np.bool_ else given).astype(np.int32)
    _check_range(positions, size)
    if len(np.unique(positions)) < len(positions):
        raise ValueError("an index is repeated")
    return positions


def vectors(entries: Sparse | None, size: int, *arrays: ArrayLike) -> Sparse:
    """`entries` with indices below `size`; without any, one empty vector per element of `arrays`."""
    if entries is None:
        count = np.broadcast(*arrays).size
        return Sparse(np.zeros(count + 1, np.int32), np.empty(0, np.int32), np.empty(0))
    starts = np.ascontiguousarray(entries.starts, np.int32)
    indices = np.ascontiguousarray(entries.indices, np.int32)
    values = np.ascontiguousarray(entries.values, np.float64)
    ends_fit = len(starts) > 0 and starts[0] == 0 and starts[-1] == len(indices) == len(values)
    if not ends_fit or (np.diff(starts) < 0).any():
        raise ValueError("starts must rise from 0 to the number of entries")
    if not np.isfinite(values).all():
        raise ValueError("a matrix entry is not finite")
    _check_range(indices, size)
    return Sparse(starts, indices, values)


def _check_range(indices: Indices, size: int) -> None:
    if len(indices) and not 0 <= indices.min() <= indices.max() < size:
        raise ValueError(f"an index is outside 0 to {size - 1}")
