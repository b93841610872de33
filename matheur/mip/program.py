"""A linear program in plain arrays: the copy from which either solver can be loaded at any time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Mask = NDArray[np.bool_]

_TOLERANCE = 1e-6


class Sparse(NamedTuple):
    """Compressed sparse rows or columns, as in SciPy's CSR and CSC formats.

    Attributes:
        starts: Vector k owns the entries from `starts[k]` up to `starts[k + 1]`.
        indices: Each entry's position within its vector. None may appear twice in one vector.
        values: Each entry's coefficient.

    Examples:
        >>> from matheur.mip import Sparse
        >>> rows = Sparse(np.array([0, 2, 3]), np.array([0, 1, 1]), np.array([1.0, 2.0, 5.0]))
        >>> rows.values[rows.starts[1] : rows.starts[2]].tolist()  # of x + 2y and 5y, the second
        [5.0]
    """

    starts: NDArray[np.integer]
    indices: NDArray[np.integer]
    values: NDArray[np.floating] | NDArray[np.integer]


class Triplets(NamedTuple):
    """Matrix entries in any order."""

    rows: Indices
    columns: Indices
    values: Floats

    def by_column(self, count: int) -> Sparse:
        """Compress into `count` columns."""
        order = np.argsort(self.columns, kind="stable")
        starts = np.searchsorted(self.columns[order], np.arange(count + 1))
        return Sparse(starts.astype(np.int32), self.rows[order], self.values[order])


def owners(vectors: Sparse, first: int = 0) -> Indices:
    """The vector that each entry belongs to, numbered from `first`."""
    lengths = np.diff(vectors.starts)
    return np.repeat(np.arange(first, first + len(lengths), dtype=np.int32), lengths)


class Program:
    """Minimise cost'x subject to row_lower <= Ax <= row_upper and lower <= x <= upper."""

    def __init__(self) -> None:
        self.cost: Floats = np.empty(0)
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)
        self.integer: Mask = np.empty(0, np.bool_)
        self.row_lower: Floats = np.empty(0)
        self.row_upper: Floats = np.empty(0)
        # Blocks are joined only on demand, so that adding a few columns does not copy the matrix.
        self._blocks = [Triplets(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]

    @property
    def num_rows(self) -> int:
        return len(self.row_lower)

    @property
    def num_columns(self) -> int:
        return len(self.cost)

    def matrix(self) -> Triplets:
        if len(self._blocks) > 1:
            self._blocks = [Triplets(*map(np.concatenate, zip(*self._blocks, strict=True)))]
        return self._blocks[0]

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        columns, values = entries.indices.astype(np.int32), entries.values.astype(np.float64)
        self._blocks.append(Triplets(owners(entries, self.num_rows), columns, values))
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse, integer: Mask) -> None:
        rows, values = entries.indices.astype(np.int32), entries.values.astype(np.float64)
        self._blocks.append(Triplets(rows, owners(entries, self.num_columns), values))
        self.cost = np.append(self.cost, cost)
        self.lower = np.append(self.lower, lower)
        self.upper = np.append(self.upper, upper)
        self.integer = np.append(self.integer, integer)

    def delete_rows(self, indices: Indices) -> None:
        rows, columns, values = self.matrix()
        rows = renumbering(self.num_rows, indices)[rows]
        kept = rows >= 0
        self._blocks = [Triplets(rows[kept], columns[kept], values[kept])]
        self.row_lower = np.delete(self.row_lower, indices)
        self.row_upper = np.delete(self.row_upper, indices)

    def delete_columns(self, indices: Indices) -> None:
        rows, columns, values = self.matrix()
        columns = renumbering(self.num_columns, indices)[columns]
        kept = columns >= 0
        self._blocks = [Triplets(rows[kept], columns[kept], values[kept])]
        self.cost = np.delete(self.cost, indices)
        self.lower = np.delete(self.lower, indices)
        self.upper = np.delete(self.upper, indices)
        self.integer = np.delete(self.integer, indices)

    def admits(self, point: Floats) -> bool:
        """Whether `point` meets every row, bound and integrality."""
        rows, columns, values = self.matrix()
        activity = np.bincount(rows, values * point[columns], self.num_rows)
        excesses = (
            self.row_lower - activity,
            activity - self.row_upper,
            self.lower - point,
            point - self.upper,
            np.abs(point - np.rint(point))[self.integer],
        )
        return all((excess <= _TOLERANCE).all() for excess in excesses)


def renumbering(count: int, deleted: Indices) -> Indices:
    """The new number of each of `count` items once `deleted` are gone, and -1 for those."""
    numbers = np.full(count, -1, np.int32)
    kept = np.delete(np.arange(count), deleted)
    numbers[kept] = np.arange(len(kept))
    return numbers
