"""The customers as arrays, grouped into what is served or left out as one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from matheur.model.fields import limit_of
from matheur.model.problem import TOLERANCE, Problem

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def excess(value: Any, limit: Any) -> Any:
    """By how much a limit is broken, or 0. A proof must leave room for sums taken in another order."""
    with np.errstate(invalid="ignore"):
        return np.where(value > limit * (1 + 1e-12) + TOLERANCE + 1e-9, value - limit, 0.0)


class CustomerTable:
    """A column for each field, made when it is first read. Amounts have a row for each customer."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._services: dict[int, Floats] = {}

    def _column(self, field: str, rule: str | None = None) -> Floats:
        customers = self.problem.customers
        if rule is not None and rule not in self.problem._rules:
            return np.zeros(len(customers))
        return np.array([getattr(customer, field) for customer in customers], float)

    def _amounts(self, column: Floats) -> Floats:
        rows = column if column.ndim == 2 else column[:, None]
        return np.broadcast_to(rows, (len(rows), len(self.problem.load_names) or 1))

    @cached_property
    def demand(self) -> Floats:
        return self._amounts(self._column("demand"))

    @cached_property
    def deviation(self) -> Floats:
        uncertain = self.problem.demand_budget > 0
        return self._amounts(self._column("demand_deviation")) if uncertain else np.zeros_like(self.demand)

    @cached_property
    def pickup(self) -> Floats:
        return self._amounts(self._column("pickup", "pickups"))

    @cached_property
    def shipped(self) -> Floats:
        """The load of the shipment that it is an end of."""
        loads = np.zeros_like(self.demand)
        for visit, (_, _, shipment) in self.problem._shipment_at.items():
            loads[visit - 1] = shipment.load
        return loads

    @cached_property
    def release(self) -> Floats:
        return self._column("release", "release")

    @cached_property
    def opens(self) -> Floats:
        return np.array([c.windows[0][0] if c.windows else c.earliest for c in self.problem.customers])

    @cached_property
    def closes(self) -> Floats:
        """The latest start of service, which a soft window does not limit."""
        return np.array(
            [
                math.inf if c.late_cost is not None else c.windows[-1][1] if c.windows else limit_of(c.latest)
                for c in self.problem.customers
            ]
        )

    def service(self, crew: int) -> Floats:
        if crew not in self._services:
            self._services[crew] = np.array([c.service_time(crew) for c in self.problem.customers])
        return self._services[crew]

    @cached_property
    def _gaps(self) -> Floats:
        """For each customer, each gap between its windows: when one closes, and when the next opens."""
        customers = self.problem.customers if "several windows" in self.problem._rules else ()
        most = max((len(customer.windows) for customer in customers), default=1)
        gaps = np.zeros((len(self.problem.customers), most - 1, 2))
        for c, customer in enumerate(customers):
            for k, (before, after) in enumerate(pairwise(customer.windows)):
                gaps[c, k] = before[1], after[0]
        return gaps

    def begin(self, customers: Indices | int, arrivals: Floats) -> Floats:
        """When service starts after those arrivals."""
        begins = np.maximum(arrivals, self.opens[customers])
        for k in range(self._gaps.shape[1]):
            closes, reopens = self._gaps[customers, k].T
            begins = np.where(excess(begins, closes) > 0, np.maximum(begins, reopens), begins)
        return begins


@dataclass(frozen=True)
class Orders:
    """An order is one customer, who is both `first` and `last`, or the two ends of a shipment; from 0."""

    table: CustomerTable
    first: Indices
    last: Indices

    @classmethod
    def of(cls, problem: Problem, numbers: Iterable[int]) -> Self:
        """The orders of the customers with those numbers."""
        first = np.fromiter(numbers, np.intp)
        last = first.copy()
        for k, visit in enumerate(first.tolist() if problem.shipments else ()):
            first[k], last[k] = problem._shipment_at.get(visit, (visit, visit))[:2]
        first, kept = np.unique(first, return_index=True)
        return cls(CustomerTable(problem), first - 1, last[kept] - 1)

    def __len__(self) -> int:
        return len(self.first)

    def only(self, chosen: Any) -> Self:
        return replace(self, first=self.first[chosen], last=self.last[chosen])

    def visits(self, k: int) -> tuple[int, ...]:
        """The customers of an order, by number."""
        return tuple(dict.fromkeys((int(self.first[k]) + 1, int(self.last[k]) + 1)))

    def skills(self, k: int) -> list[str]:
        customers = self.table.problem.customers
        return list(dict.fromkeys(customers[self.first[k]].skills + customers[self.last[k]].skills))

    @cached_property
    def is_shipment(self) -> NDArray[np.bool_]:
        return self.first != self.last

    @cached_property
    def peak(self) -> Floats:
        """The most on board of a trip that serves nothing else."""
        table, first, last = self.table, self.first, self.last
        demand, deviation, pickup = table.demand, table.deviation, table.pickup
        alone = np.maximum(demand[first] + deviation[first], pickup[first])
        if not self.is_shipment.any():
            return alone
        deviations = np.add if table.problem.demand_budget > 1 else np.maximum
        leaving = demand[first] + demand[last] + deviations(deviation[first], deviation[last])
        between = pickup[first] + table.shipped[first] + demand[last] + deviation[last]
        both = np.maximum.reduce([leaving, between, pickup[first] + pickup[last]])
        return np.where(self.is_shipment[:, None], both, alone)
