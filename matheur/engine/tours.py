"""Between the plans that users hold and the kernels' routes."""

import math
from collections.abc import Iterable

from matheur.engine.surcharges import carrier_costs
from matheur.model.columns import Columns
from matheur.model.plan import Plan, Route
from matheur.model.pool import route_of
from matheur.model.problem import Problem
from matheur.operators.instance import Instance
from matheur.operators.state.snapshot import Tour


def to_plan(problem: Problem, tours: Iterable[Tour]) -> Plan:
    routes = tuple(route_of(*tour) for tour in sorted(tours))
    visited = {visit for route in routes for visit in route.visits}
    absent = [c for c in range(1, len(problem.customers) + 1) if c not in visited]
    if not problem.allow_unserved:
        return Plan(routes, tuple(absent))
    costs = carrier_costs(problem)
    unserved = tuple(c for c in absent if costs[c - 1] == math.inf)
    return Plan(routes, tuple(c for c in absent if costs[c - 1] < math.inf), unserved=unserved)


def to_tour(data: Instance, route: Route) -> Tour:
    crew = min(route.crew, int(data.crew_limit[route.vehicle_type]))
    visits = tuple(visit - 1 for visit in route.visits)
    return Tour(route.vehicle_type, crew, visits, tuple(visits[k] for k in route.reloads))


def tours_of(columns: Columns) -> list[Tour]:
    return [Tour(*route) for route in columns.with_reloads()]
