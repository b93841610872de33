"""Many routes in flat arrays: the form in which they pass between pool, pricing and master."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Columns:
    """Route i visits `visits[starts[i]:starts[i + 1]]`, with customers numbered from 0.

    `reloads` says of each visit whether a reload precedes it. It may be left empty if none does.
    """

    starts: NDArray[np.int64]
    visits: NDArray[np.int32]
    vehicle: NDArray[np.int32]
    crew: NDArray[np.int32]
    cost: NDArray[np.float64]
    reloads: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))

    @classmethod
    def of(cls, tours: Sequence[Sequence[Any]], costs: ArrayLike = 0.0) -> "Columns":
        """From each route's type, crew and visits, and perhaps the customers that follow a reload."""
        reloads = any(len(tour) > 3 and tour[3] for tour in tours)
        return cls(
            _starts([len(tour[2]) for tour in tours]),
            np.fromiter(chain.from_iterable(tour[2] for tour in tours), np.int32),
            np.array([tour[0] for tour in tours], np.int32),
            np.array([tour[1] for tour in tours], np.int32),
            np.full(len(tours), costs, float),
            np.array([len(t) > 3 and c in t[3] for t in tours for c in t[2]] if reloads else [], bool),
        )

    @classmethod
    def joined(cls, parts: Iterable["Columns"]) -> "Columns":
        parts = list(parts)
        reloads = any(len(part.reloads) for part in parts)
        rows = (
            (p.sizes, p.visits, p.vehicle, p.crew, p.cost, p._flags if reloads else p.reloads) for p in parts
        )
        fields = zip(*rows, strict=True)
        sizes, *others = map(np.concatenate, fields)
        return cls(_starts(sizes), *others)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"reloads": np.zeros(0, bool)} | state)  # version 0.1.0 had none

    def __len__(self) -> int:
        return len(self.cost)

    def __iter__(self) -> Iterator[tuple[int, int, tuple[int, ...]]]:
        visits, starts = self.visits.tolist(), self.starts.tolist()
        for i, (vehicle, crew) in enumerate(zip(self.vehicle.tolist(), self.crew.tolist(), strict=True)):
            yield vehicle, crew, tuple(visits[starts[i] : starts[i + 1]])

    def with_reloads(self) -> Iterator[tuple[int, int, tuple[int, ...], tuple[int, ...]]]:
        """Each route with the customers that follow a reload."""
        flags = self._flags.tolist()
        for (vehicle, crew, visits), first in zip(self, self.starts.tolist(), strict=False):
            yield vehicle, crew, visits, tuple(compress(visits, flags[first : first + len(visits)]))

    def coded_visits(self, n: int) -> NDArray[np.int32]:
        """As kernels take them: customer c after a reload is c + n."""
        return (self.visits + n * self.reloads).astype(np.int32) if len(self.reloads) else self.visits

    @property
    def _flags(self) -> NDArray[np.bool_]:
        return self.reloads if len(self.reloads) else np.zeros(len(self.visits), bool)

    @property
    def sizes(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    def take(self, chosen: NDArray[Any]) -> "Columns":
        """The routes picked by indices or by a mask."""
        sizes = self.sizes[chosen]
        starts = _starts(sizes)
        positions = np.arange(starts[-1]) + np.repeat(self.starts[:-1][chosen] - starts[:-1], sizes)
        reloads = self.reloads[positions] if len(self.reloads) else self.reloads
        return Columns(
            starts,
            self.visits[positions],
            self.vehicle[chosen],
            self.crew[chosen],
            self.cost[chosen],
            reloads,
        )

    def first(self, count: int) -> "Columns":
        return self.take(np.arange(min(count, len(self))))

    def total(self, by_customer: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each route's sum of a value per customer."""
        return np.add.reduceat(by_customer[self.visits], self.starts[:-1]) if len(self) else np.zeros(0)


def _starts(sizes: ArrayLike) -> NDArray[np.int64]:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
