"""Many routes in flat arrays: the form in which they pass between pool, pricing and master."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Columns:
    """Route i visits `visits[starts[i]:starts[i + 1]]`, with customers numbered from 0."""

    starts: NDArray[np.int64]
    visits: NDArray[np.int32]
    vehicle: NDArray[np.int32]
    crew: NDArray[np.int32]
    cost: NDArray[np.float64]

    @classmethod
    def of(cls, tours: Sequence[tuple[int, int, Sequence[int]]], costs: ArrayLike = 0.0) -> "Columns":
        return cls(
            _starts([len(tour[2]) for tour in tours]),
            np.fromiter(chain.from_iterable(tour[2] for tour in tours), np.int32),
            np.array([tour[0] for tour in tours], np.int32),
            np.array([tour[1] for tour in tours], np.int32),
            np.full(len(tours), costs, float),
        )

    @classmethod
    def joined(cls, parts: Iterable["Columns"]) -> "Columns":
        fields = zip(*((p.sizes, p.visits, p.vehicle, p.crew, p.cost) for p in parts), strict=True)
        sizes, *others = map(np.concatenate, fields)
        return cls(_starts(sizes), *others)

    def __len__(self) -> int:
        return len(self.cost)

    def __iter__(self) -> Iterator[tuple[int, int, tuple[int, ...]]]:
        visits, starts = self.visits.tolist(), self.starts.tolist()
        for i, (vehicle, crew) in enumerate(zip(self.vehicle.tolist(), self.crew.tolist(), strict=True)):
            yield vehicle, crew, tuple(visits[starts[i] : starts[i + 1]])

    @property
    def sizes(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    def take(self, chosen: NDArray[Any]) -> "Columns":
        """The routes picked by indices or by a mask."""
        sizes = self.sizes[chosen]
        starts = _starts(sizes)
        positions = np.arange(starts[-1]) + np.repeat(self.starts[:-1][chosen] - starts[:-1], sizes)
        return Columns(
            starts, self.visits[positions], self.vehicle[chosen], self.crew[chosen], self.cost[chosen]
        )

    def first(self, count: int) -> "Columns":
        return self.take(np.arange(min(count, len(self))))

    def total(self, by_customer: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each route's sum of a value per customer."""
        return np.add.reduceat(by_customer[self.visits], self.starts[:-1]) if len(self) else np.zeros(0)


def _starts(sizes: ArrayLike) -> NDArray[np.int64]:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
