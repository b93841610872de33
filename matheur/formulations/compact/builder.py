"""Adds whole families of columns and rows to a model, and names them only when asked."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matheur.formulations.compact.network import Ints
from matheur.mip import Model
from matheur.mip.program import Floats, Triplets

Term = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows within a family, columns, coefficients


class Names:
    """A family's names: a pattern, filled from arrays with one item for each member."""

    def __init__(self, pattern: str, *parts: NDArray[Any]) -> None:
        self._pattern, self._parts = pattern, parts

    def __len__(self) -> int:
        return len(self._parts[0]) if self._parts else 1

    def spelled(self) -> Iterable[str]:
        if not self._parts:
            return [self._pattern]
        return map(self._pattern.format, *(part.tolist() for part in self._parts))


class Builder:
    """Keeps the costs as stated, since the solver is later given scaled ones."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.cost: Floats = np.empty(0)
        self.notes: list[str] = []
        self._columns: list[Names] = []
        self._rows: list[Names] = []

    def columns(
        self, names: Names, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0, integer: bool = False
    ) -> Ints:
        costs = np.full(len(names), cost, np.float64)
        self.model.add_columns(costs, lower, upper, integer=integer)
        self.cost = np.append(self.cost, costs)
        self._columns.append(names)
        return np.arange(len(self.cost) - len(names), len(self.cost))

    def rows(
        self, names: Names, *terms: Term, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> None:
        parts = [np.broadcast_arrays(*map(np.atleast_1d, term)) for term in terms]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        kept = values != 0
        transposed = Triplets(columns[kept], rows[kept], values[kept])
        self.model.add_rows(lower, upper, transposed.by_column(len(names)))
        self._rows.append(names)

    def column_names(self) -> list[str]:
        return [name for family in self._columns for name in family.spelled()]

    def row_names(self) -> list[str]:
        return [name for family in self._rows for name in family.spelled()]
