"""Between vehicles and vehicle types: grouping those that a file lists, inferring those it leaves out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from matheur.model.plan import Route
from matheur.model.problem import Problem
from matheur.model.route_evaluation import evaluate_route


class Draft(NamedTuple):
    """A route as a file gives it: None stands for what the file does not say."""

    vehicle_type: int | None
    crew: int | None
    visits: tuple[int, ...]


def with_listed_vehicles(vehicles: Sequence[Mapping[str, float]], **fields: Any) -> Problem:
    """A problem in which equal vehicles form one type, and which remembers the order of the list."""
    keys = [tuple(vehicle.items()) for vehicle in vehicles]
    counts = Counter(keys)
    problem = Problem(vehicle_types=[dict(key, count=count) for key, count in counts.items()], **fields)
    type_of = {key: index for index, key in enumerate(counts)}
    problem._list_vehicles(type_of[key] for key in keys)
    return problem


def complete_routes(problem: Problem, drafts: Sequence[Draft]) -> tuple[Route, ...]:
    """Fill in the cheapest feasible types and crews within the fleet's limits, or else come closest."""
    options = [_options(problem, draft) for draft in drafts]
    cheapest = tuple(min(costs, key=lambda route: (costs[route], route.crew)) for costs in options)
    if all(len(costs) == 1 for costs in options) or _within_limits(problem, cheapest):
        return cheapest
    return _assign(problem, options, problem.max_deliverymen) or _assign(problem, options, None) or cheapest


def _options(problem: Problem, draft: Draft) -> dict[Route, float]:
    """The cost of each type with its smallest sufficient crew, among those that break the fewest rules."""
    kinds = problem.vehicle_types
    if draft.vehicle_type is not None and (
        draft.crew is not None or not 0 <= draft.vehicle_type < len(kinds)
    ):
        return {Route(draft.vehicle_type, 1 if draft.crew is None else draft.crew, draft.visits): 0.0}
    best = []
    for index in range(len(kinds)) if draft.vehicle_type is None else [draft.vehicle_type]:
        tried = []
        for crew in range(1, kinds[index].max_crew + 1) if draft.crew is None else [draft.crew]:
            tried.append(evaluate_route(problem, Route(index, crew, draft.visits)))
            if tried[-1].feasible:
                break
        best.append(min(tried, key=lambda checked: len(checked.violations)))
    fewest = min(len(checked.violations) for checked in best)
    return {checked.route: checked.cost for checked in best if len(checked.violations) == fewest}


def _within_limits(problem: Problem, routes: Sequence[Route]) -> bool:
    used = Counter(route.vehicle_type for route in routes)
    if any(kind.count is not None and used[i] > kind.count for i, kind in enumerate(problem.vehicle_types)):
        return False
    return problem.max_deliverymen is None or sum(route.crew for route in routes) <= problem.max_deliverymen


def _assign(problem: Problem, options: list[dict[Route, float]], people: int | None) -> tuple[Route, ...]:
    """One option per route at least cost, or nothing. The limit on people makes this a MIP."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    routes = [route for costs in options for route in costs]
    prices = np.array([cost - min(costs.values()) for costs in options for cost in costs.values()])
    columns, ones = np.arange(len(routes)), np.ones(len(routes))
    owners = [k for k, costs in enumerate(options) for _ in costs]
    constraints = [LinearConstraint(csr_array((ones, (owners, columns))), 1, 1)]
    for index, kind in enumerate(problem.vehicle_types):
        if kind.count is not None:
            uses = [float(route.vehicle_type == index) for route in routes]
            constraints.append(LinearConstraint(uses, 0, kind.count))
    if people is not None:
        constraints.append(LinearConstraint([float(route.crew) for route in routes], -np.inf, people))
    # Scaled so that the solver's absolute gap hides no difference in cost.
    objective = prices * (1e6 / (prices.max() or 1.0))
    found = milp(
        objective, constraints=constraints, integrality=ones, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
    )
    return () if found.x is None else tuple(routes[column] for column in np.flatnonzero(found.x > 0.5))
