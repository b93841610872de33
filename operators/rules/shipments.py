"""Shipments: both ends on one trip, the pickup first. What they weigh is in `loads`."""

from matheur.operators.instance import Instance
from matheur.operators.jit.compiler import inline, inner
from matheur.operators.jit.structs import FloatTable
from matheur.operators.rules.stretch import ABOARD, FAULTS, Stretches


@inline
def seal_shipments(t: FloatTable, row: int) -> None:
    t[row, FAULTS] += abs(t[row, ABOARD])
    t[row, ABOARD] = 0.0


@inline
def leading_end(data: Instance, c: int) -> int:
    """The customer that stands for c in an insertion: the pickup of its shipment, or itself."""
    return data.rules.partner[c] if data.rules.boards[c] < 0 else c


@inner
def stamp_trips(data: Instance, w: Stretches, size: int) -> None:
    """Stamp the visits, so that two customers' stamps are within n only if they share a trip."""
    for i in range(size):
        w.stamp += 2 * data.n if i == 0 or w.reloads[i] else 1
        w.stamps[w.visits[i]] = w.stamp


@inline
def is_torn(data: Instance, w: Stretches, c: int) -> bool:
    """Whether a stamped visit is the end of a shipment whose other end is not where it must be."""
    partner = data.rules.partner[c]
    return partner >= 0 and not 0 < data.rules.boards[c] * (w.stamps[partner] - w.stamps[c]) < data.n


@inner
def count_torn(data: Instance, w: Stretches, size: int) -> int:
    stamp_trips(data, w, size)
    count = 0
    for i in range(size):
        count += is_torn(data, w, w.visits[i])
    return count
