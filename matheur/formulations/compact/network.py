"""The arcs of a compact model, in layers: one for each vehicle, or one for each vehicle type and crew.

Within a layer, customers are numbered from 0 and the depot is n.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.errors import InputError
from matheur.formulations.compact.size import require_matrices, require_memory
from matheur.mip.program import Floats
from matheur.operators.instance import Instance

Ints = NDArray[np.int64]
THREE_INDEX, CREW_INDEXED = "three-index", "crew-indexed"


class Layer(NamedTuple):
    vehicle: int
    crew: int
    copy: int | None  # which of the type's vehicles, in the three-index model

    @property
    def name(self) -> str:
        return f"type{self.vehicle}_" + (f"crew{self.crew}" if self.copy is None else f"vehicle{self.copy}")


class _Arcs(NamedTuple):
    tail: Ints
    head: Ints
    length: Floats
    time: Floats
    soonest: Floats
    latest: Floats


@dataclass(frozen=True, eq=False)
class Network:
    """The arrays are by arc, sorted by layer, tail and head."""

    kind: str
    n: int
    layers: list[Layer]
    layer: Ints
    tail: Ints
    head: Ints
    length: Floats
    time: Floats  # service at the tail, and travel
    soonest: Floats  # start of service at the head, on a route with this arc
    latest: Floats  # and at the tail

    def by_arc(self, values: list[int]) -> Ints:
        """From one value for each layer."""
        return np.array(values, np.int64)[self.layer]

    def find(self, layer: int, visits: tuple[int, ...]) -> Ints:
        """The arcs of a feasible route, in order."""
        first, end = np.searchsorted(self.layer, [layer, layer + 1])
        keys = self.tail[first:end] * (self.n + 1) + self.head[first:end]
        stops = np.array([self.n, *visits, self.n])
        return first + np.searchsorted(keys, stops[:-1] * (self.n + 1) + stops[1:])


def build_network(data: Instance, choice: str) -> Network:
    """Raises InputError if the chosen model cannot express the problem, or would not fit in memory."""
    counts = np.minimum(data.count, data.max_deliverymen)
    crews = np.minimum(data.crew_limit, data.max_deliverymen) * (counts > 0)
    if choice == THREE_INDEX and crews.max() > 1:
        raise InputError(
            "compact.model: the three-index model cannot express crews of more than one; "
            "use compact.model=crew-indexed or the method 'exact'"
        )
    # With one vehicle of each type, both models have the same arcs.
    unlike_vehicles = counts.sum() > 1 and counts.max() == crews.max() == 1
    kind = choice if choice != "auto" else THREE_INDEX if unlike_vehicles else CREW_INDEXED
    require_matrices(data)

    layers: list[tuple[Layer, _Arcs]] = []
    n_arcs = 0
    resources = data.timed + (1 if kind == THREE_INDEX else 1 + 2 * data.budget)
    for vehicle, most in enumerate(crews):
        for crew in range(1, most + 1):
            arcs = _usable_arcs(data, vehicle, crew)
            for copy in range(counts[vehicle]) if kind == THREE_INDEX else [None]:
                layers.append((Layer(vehicle, crew, copy), arcs))
                n_arcs += len(_of_copy(arcs, copy))
                require_memory(kind, n_arcs, resources)

    whole, real = np.empty(0, np.int64), np.empty(0)
    parts = [(whole, whole, whole, real, real, real, real)]
    for index, (layer, arcs) in enumerate(layers):
        kept = _of_copy(arcs, layer.copy)
        parts.append((np.full(len(kept), index), *(array[kept] for array in arcs)))  # type: ignore[arg-type]
    return Network(
        kind, data.n, [layer for layer, _ in layers], *map(np.concatenate, zip(*parts, strict=True))
    )


def _of_copy(arcs: _Arcs, copy: int | None) -> Ints:
    """The arcs of a type's k-th vehicle. To break symmetry, it serves no customer numbered below k."""
    return np.flatnonzero(np.minimum(arcs.tail, arcs.head) >= (copy or 0))


def pair_load(data: Instance, tail: Ints, head: Ints, budget: int) -> Floats:
    """The worst load of two places together."""
    demand, deviation = np.append(data.demand, 0.0), np.append(data.deviation, 0.0)
    load = demand[tail] + demand[head]
    if budget == 0:
        return load
    return load + (np.maximum if budget == 1 else np.add)(deviation[tail], deviation[head])


def widened(limit: Floats) -> Floats:
    """A limit relaxed just beyond what the evaluator accepts, in whichever order that adds."""
    return limit + 1e-9 + 1e-13 * np.abs(limit)


def _usable_arcs(data: Instance, vehicle: int, crew: int) -> _Arcs:
    nodes = np.arange(data.n + 1)
    places = np.append(nodes[:-1], data.depot[vehicle])
    length = data.distances[np.ix_(places, places)]
    usable = pair_load(data, nodes[:, None], nodes, data.budget) <= widened(data.capacity)[vehicle]
    np.fill_diagonal(usable, False)
    time = soonest = latest = np.zeros_like(length)
    if data.timed:
        travel = data.durations[np.ix_(places, places)] if data.own_durations else length
        opens = np.append(data.earliest, data.shift_start[vehicle])
        closes = np.append(data.latest, data.shift_end[vehicle])
        time = np.append(data.service[crew], 0.0)[:, None] + travel
        usable &= opens[-1] + time <= widened(closes)
        # No route that waits only when it must ends later. This keeps every big-M finite.
        horizon = opens.max() + time.max(axis=1, where=usable, initial=0).sum()
        closes = widened(np.minimum(closes, horizon))
        time = np.where(usable, time, math.inf)
        early, late = _soonest(time, opens), -_soonest(time.T, -closes)
        soonest = np.maximum(early[:, None] + time, opens)
        latest = np.minimum(late[:, None], late - time)
        usable &= (soonest <= late) & (early <= late)[:, None]
    tail, head = np.nonzero(usable)
    return _Arcs(tail, head, length[usable], time[usable], soonest[usable], latest[usable])


def _soonest(time: Floats, opens: Floats) -> Floats:
    """The earliest start at each place by any path from the depot; the direct arc need not be fastest."""
    start = np.append(np.full(len(opens) - 1, math.inf), opens[-1])
    settled = np.zeros(len(opens))
    for _ in opens:
        place = np.argmin(start + settled)
        settled[place] = math.inf
        np.minimum(start, np.maximum(start[place] + time[place], opens), out=start)
    return start
