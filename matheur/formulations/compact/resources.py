"""Quantities that grow along a route (time, load, position), as variables linked by big-M rows.

Every rounding here loosens the model, so no feasible plan is lost. What it lets through is caught later.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matheur.formulations.compact.builder import Builder, Names, Term
from matheur.formulations.compact.network import Ints, Network
from matheur.mip.program import Floats, Mask

# In model units. A solver's presolve can go wrong on numbers near its tolerance of 1e-6.
_MARGIN = 1e-4
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Units:
    """The origin and unit of a resource: the user's own, unless they would defeat a solver's tolerances."""

    origin: float
    size: float

    @classmethod
    def spanning(cls, low: float, high: float) -> "Units":
        span = high - low
        size = 1.0 if span <= 0 or 1 <= span <= 1e4 else 10.0 ** math.floor(math.log10(span) - 2)
        return cls(low if abs(low) > 1e4 * size else 0.0, size)

    def amount(self, values: Floats) -> Floats:
        return _significant(values / self.size)

    def floor(self, values: Floats) -> Floats:
        return (values - self.origin) / self.size

    def ceiling(self, values: Floats) -> Floats:
        return np.round(self.floor(values) + _MARGIN, 5)


class Slots:
    """Numbers a resource's variables, one per customer or per customer and layer. The depot has -1."""

    def __init__(self, network: Network, by_layer: bool) -> None:
        n = network.n
        ends = np.stack([network.tail, network.head])
        keys = np.where(ends < n, network.layer * by_layer * n + ends, -1)
        used = np.unique(keys[keys >= 0])
        self.tail, self.head = np.where(keys >= 0, np.searchsorted(used, keys), -1)
        self.layer, self.customer = np.divmod(used, max(n, 1))
        prefixes = [f"{layer.name}_" if by_layer else "" for layer in network.layers]
        labels = [f"{prefixes[k]}{c + 1}" for k, c in zip(self.layer, self.customer, strict=True)]
        self.labels: NDArray[np.object_] = np.array(labels, object)


class Resource:
    """A resource's variables. A used arc implies at least `least` at its head, at most `most` at its tail."""

    def __init__(self, builder: Builder, name: str, slots: Slots, least: Floats, most: Floats) -> None:
        """The arcs are the model's first columns."""
        self._builder, self._name, self._slots, self._least = builder, name, slots, least
        self._links: list[tuple[Resource, Floats]] = []
        entering, leaving = np.flatnonzero(slots.head >= 0), np.flatnonzero(slots.tail >= 0)
        heads, tails, own = slots.head[entering], slots.tail[leaving], np.arange(len(slots.labels))
        low, high = np.full(len(own), math.inf), np.full(len(own), -math.inf)
        np.minimum.at(low, heads, least[entering])
        np.maximum.at(high, tails, most[leaving])
        self._low = low = np.where(np.isfinite(low), low, 0.0)
        self._high = high = np.maximum(high, low)
        self._columns = builder.columns(Names(name + "_{}", slots.labels), low, high)
        raised = (heads, entering, -_significant(least[entering] - low[heads]))
        lowered = (tails, leaving, _significant(high[tails] - most[leaving]))
        builder.rows(Names(f"least_{name}_{{}}", slots.labels), (own, self._columns, 1), raised, lower=low)
        builder.rows(Names(f"most_{name}_{{}}", slots.labels), (own, self._columns, 1), lowered, upper=high)

    def link(
        self, step: Floats, below: "tuple[Resource, Floats] | None" = None, only: Mask | None = None
    ) -> None:
        """A head has at least its tail's value plus `step`; likewise from a resource `below` this one."""
        self._links = [(self, step), *([below] if below else [])]
        inner = (self._slots.tail >= 0) & (self._slots.head >= 0)
        arcs = np.flatnonzero(inner if only is None else inner & only)
        for source, amount in self._links:
            self._add_links(source, amount, arcs)

    def _add_links(self, source: "Resource", step: Floats, arcs: Ints) -> None:
        """One row for each pair of slots, whichever layer joins them."""
        slots, size = self._slots, len(self._low)
        tails, heads = slots.tail[arcs], slots.head[arcs]
        big_m = _significant(step[arcs] + source._high[tails] - self._low[heads])
        binding = big_m > 0
        pairs, rows = np.unique((tails * size + heads)[binding], return_inverse=True)
        i, j = np.divmod(pairs, max(size, 1))
        own = np.arange(len(pairs))
        terms: list[Term] = [
            (own, self._columns[j], 1),
            (own, source._columns[i], -1),
            (rows, arcs[binding], -big_m[binding]),
        ]
        if source is self:
            # Desrochers and Laporte's lifting: the opposite arc limits the difference too.
            steps = [amount[arcs] for _, amount in self._links]
            growth = np.max([self._least[arcs] - self._low[tails], *steps], axis=0)
            lifting = _significant(self._high[heads] - self._low[tails] - growth)
            opposite = heads * size + tails
            known = np.isin(opposite, pairs)
            terms.append((np.searchsorted(pairs, opposite[known]), arcs[known], -lifting[known]))
        family = "link" if source is self else "deviate"
        names = Names(f"{family}_{self._name}_{{}}_{{}}", slots.labels[i], slots.customer[j] + 1)
        self._builder.rows(names, *terms, lower=self._low[j] - source._high[i])

    def fill(self, point: Floats, routes: list[Ints]) -> None:
        """Set the lowest values that go with these routes' arcs."""
        point[self._columns] = self._low
        for route in routes:
            for arc in route[:-1]:
                tail, value = self._slots.tail[arc], self._least[arc]
                for source, step in self._links if tail >= 0 else ():
                    value = max(value, point[source._columns[tail]] + step[arc])
                point[self._columns[self._slots.head[arc]]] = value


def _significant(values: Floats) -> Floats:
    return np.where(values < _NEGLIGIBLE, 0.0, values)
