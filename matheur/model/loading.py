"""The plain evaluator's clauses on what a trip carries."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from matheur.model.fields import Load, by_load
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.records import VehicleType
from matheur.model.wording import name_of, number


class Loading(NamedTuple):
    """`demand` and `peak` have an entry for each kind of load; the other amounts are shaped for the user."""

    demand: list[float]
    peak: list[float]
    load: Load
    worst_load: Load
    stops: list[tuple[Load, Load, Load]]  # on board afterwards, loaded, unloaded
    violations: list[str]


def shaped(problem: Problem, amounts: Sequence[float]) -> Load:
    """One amount for each kind of load, in the form that the problem's own have."""
    return tuple(amounts) if problem.load_names else amounts[0]


def load_trip(problem: Problem, kind: VehicleType, trip: list[int]) -> Loading:
    customers, violations = [problem.customers[visit - 1] for visit in trip], []
    position = {visit: k for k, visit in enumerate(trip)} if problem.shipments else {}
    carried = [problem._shipment_at[v] for v in position if problem._shipment_at.get(v, (0,))[0] == v]
    carried = [each for each in carried if position.get(each[1], -1) > position[each[0]]]
    demands, peaks, columns = [], [], []
    for d, capacity in enumerate(by_load(kind.capacity)):
        unloaded, loaded = (
            [by_load(getattr(c, field))[d] for c in customers] for field in ("demand", "pickup")
        )
        demands.append(sum(unloaded, 0.0))
        for pickup, delivery, shipment in carried:
            loaded[position[pickup]] += by_load(shipment.load)[d]
            unloaded[position[delivery]] += by_load(shipment.load)[d]
        changes = (on - off for on, off in zip(loaded, unloaded, strict=True))
        aboard = list(accumulate(changes, lambda load, change: max(load + change, 0.0), initial=demands[-1]))
        surplus = _deviations([by_load(c.demand_deviation)[d] for c in customers], problem.demand_budget)
        worst = [load + more for load, more in zip(aboard, surplus, strict=True)]
        peaks.append(max(worst))
        columns.append((aboard[1:], loaded, unloaded))
        if capacity is not None and peaks[-1] > capacity + TOLERANCE:
            at, unit = worst.index(peaks[-1]), f" {problem.load_names[d]}" if problem.load_names else ""
            more = f" plus deviations of {number(surplus[at])}" if surplus[at] else ""
            after = f" after {name_of(customers[at - 1], trip[at - 1])}" if at else ""
            violations.append(
                f"carries {number(aboard[at])}{unit}{more}{after}, "
                f"which is {number(peaks[-1] - capacity)} over the capacity {number(capacity)} "
                f"of vehicle type {kind.id!r}"
            )
    on_board, loads, unloads = (
        zip(*part, strict=True) if problem.load_names else part[0] for part in zip(*columns, strict=True)
    )
    if not {"pickups", "shipments"}.intersection(problem._rules):
        loads = unloads = [None] * len(trip)
    violations += _torn_shipments(problem, position)
    violations += _early_backhauls(problem, trip) if problem.backhauls else ()
    stops = list(zip(on_board, loads, unloads, strict=True))
    return Loading(demands, peaks, shaped(problem, demands), shaped(problem, peaks), stops, violations)


def _deviations(deviations: list[float], budget: int) -> list[float]:
    """At the departure and after each stop: the sum of the `budget` largest among those still to come."""
    largest: list[float] = []
    sums = [0.0]
    for deviation in reversed(deviations):
        if budget:
            (heapq.heappush if len(largest) < budget else heapq.heappushpop)(largest, deviation)
        sums.append(sum(largest, 0.0))
    return sums[::-1]


def _torn_shipments(problem: Problem, position: dict[int, int]) -> Iterator[str]:
    for pickup, delivery, shipment in dict.fromkeys(filter(None, map(problem._shipment_at.get, position))):
        name = f"the shipment from {shipment.pickup!r} to {shipment.delivery!r}"
        if pickup not in position or delivery not in position:
            yield f"has only the {'pickup' if pickup in position else 'delivery'} of {name}"
        elif position[delivery] < position[pickup]:
            yield f"delivers {name} before picking it up"


def _early_backhauls(problem: Problem, trip: list[int]) -> Iterator[str]:
    names = {visit: name_of(problem.customers[visit - 1], visit) for visit in trip}
    collects = {visit for visit in trip if any(by_load(problem.customers[visit - 1].pickup))}
    if trip and trip[0] in collects:
        yield f"begins with {names[trip[0]]}, but a backhaul may not come first"
    for one, other in pairwise(trip):
        if one in collects and other not in collects:
            yield f"collects at {names[one]} before it delivers to {names[other]}, but backhauls come last"
