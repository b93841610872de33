"""Equal vehicles as one type during a run.

A list of single vehicles has a type for each plate. A search would try every one of them in turn, and a proof
would meet each plan once for every way to deal out the routes.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from matheur.model.fields import limit_of
from matheur.model.plan import Plan, Route
from matheur.model.pool import RoutePool, pool_of
from matheur.model.problem import Problem
from matheur.model.result import Result


class PooledFleet:
    """`problem` is the one to solve. The methods translate between its types and those of the given one."""

    def __init__(self, given: Problem, pools: bool = True) -> None:
        self._given, self._driven = given, dict[tuple[int, ...], int]()
        groups: dict[Any, list[int]] = {}
        for index, kind in enumerate(given.vehicle_types):
            alike = tuple(value for name, value in vars(kind).items() if name not in ("id", "notes", "count"))
            groups.setdefault(alike if pools else index, []).append(index)
        self._members = list(groups.values())
        self._group_of = {index: k for k, members in enumerate(self._members) for index in members}
        self._counts = [limit_of(kind.count) for kind in given.vehicle_types]
        self.problem = given
        if len(groups) < len(given.vehicle_types):
            kinds = [
                given.vehicle_types[members[0]].replace(count=sum(self._counts[index] for index in members))
                for members in self._members
            ]
            self.problem = given.replace(vehicle_types=kinds)

    def pooled_plan(self, plan: Plan) -> Plan:
        """Its routes keep their vehicles later on, as long as they keep their visits."""
        self._driven = {route.visits: route.vehicle_type for route in plan.routes}
        routes = (replace(route, vehicle_type=self._group_of[route.vehicle_type]) for route in plan.routes)
        return replace(plan, routes=tuple(routes))

    def pooled_routes(self, pool: RoutePool) -> RoutePool:
        """A type that the problem lacks stays unknown."""
        numbers = [self._group_of[index] for index in range(len(self._group_of))]
        return _renumbered(pool, [*numbers, len(self._members)])

    def given_plan(self, plan: Plan) -> Plan:
        return replace(plan, routes=self._dealt(plan.routes))

    def given_result(self, result: Result) -> Result:
        if self.problem is self._given:
            return result
        pool = result.pool and _renumbered(result.pool, [members[0] for members in self._members])
        return replace(result, problem=self._given, routes=self._dealt(result.routes), pool=pool)

    def _dealt(self, routes: Iterable[Route]) -> tuple[Route, ...]:
        """Each route on its earlier vehicle, or else on the first of its group that is free."""
        left, dealt = list(self._counts), []
        for route in sorted(routes, key=lambda route: route.visits not in self._driven):
            members, earlier = self._members[route.vehicle_type], self._driven.get(route.visits)
            index = min((k for k in members if left[k] > 0), key=lambda k: k != earlier)
            left[index] -= 1
            dealt.append(replace(route, vehicle_type=index))
        return tuple(sorted(dealt, key=lambda route: (route.vehicle_type, route.crew, route.visits)))


def _renumbered(pool: RoutePool, numbers: list[int]) -> RoutePool:
    """Types beyond the list get its last number."""
    columns = pool._columns
    return pool_of(replace(columns, vehicle=np.array(numbers, np.int32).take(columns.vehicle, mode="clip")))
