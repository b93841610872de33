"""Analysis of variance and Tukey intervals for a balanced full factorial in blocks."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Term:
    """A row of the table. `f` and `p` are None for the residual, and where there is no error to test by."""

    name: str
    freedom: int
    squares: float
    f: float | None = None
    p: float | None = None


@dataclass(frozen=True)
class Means:
    """Means with Tukey intervals. Two differ significantly exactly when their intervals are disjoint."""

    values: list[float]
    half_width: float | None


@dataclass(frozen=True)
class Anova:
    """An analysis of variance. In `cells`, the last factor varies fastest."""

    terms: list[Term]
    factors: dict[str, Means]
    cells: Means


def analyse(names: Sequence[str], data: NDArray[np.float64]) -> Anova:
    """Analyse `data`, which has an axis for each factor, then for the blocks, then for the replicates."""
    count = len(names)
    sets = [axes for size in range(1, count + 1) for axes in itertools.combinations(range(count), size)]
    if data.shape[count] > 1:
        sets.append((count,))
    # In a balanced design the effects are orthogonal, so each is the mean of what the earlier ones leave.
    rest, rows = data - data.mean(), []
    for axes in sets:
        effect = rest.mean(axis=_others(data, axes), keepdims=True)
        rest = rest - effect
        name = " x ".join([*names, "instance"][axis] for axis in axes)
        squares = float(np.sum(effect**2)) * data.size / effect.size
        rows.append(Term(name, math.prod(data.shape[axis] - 1 for axis in axes), squares))
    freedom, squares = data.size - 1 - sum(row.freedom for row in rows), float(np.sum(rest**2))
    error = squares / freedom if freedom and squares > 1e-20 * float(np.sum(data**2)) else None

    def tested(row: Term) -> Term:
        if error is None:
            return row
        f = row.squares / row.freedom / error
        return Term(row.name, row.freedom, row.squares, f, float(stats.f.sf(f, row.freedom, freedom)))

    def means(axes: Sequence[int]) -> Means:
        values = data.mean(axis=_others(data, axes)).ravel().tolist()
        if error is None:
            return Means(values, None)
        quantile = float(stats.studentized_range.ppf(CONFIDENCE, len(values), freedom))
        return Means(values, quantile / 2 * math.sqrt(error * len(values) / data.size))

    return Anova(
        [*map(tested, rows), Term("residual", freedom, squares)],
        {name: means([axis]) for axis, name in enumerate(names)},
        means(range(count)),
    )


def _others(data: NDArray[np.float64], axes: Sequence[int]) -> tuple[int, ...]:
    return tuple(axis for axis in range(data.ndim) if axis not in axes)
