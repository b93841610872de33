"""Between vehicles and vehicle types: grouping those that a file lists, inferring those it leaves out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from matheur.errors import InputError
from matheur.formats.lines import Line
from matheur.model.plan import Plan, Route
from matheur.model.problem import Problem
from matheur.model.route_evaluation import evaluate_route


class Draft(NamedTuple):
    """A route as a file gives it: None stands for what the file does not say."""

    visits: tuple[int, ...]
    vehicle_type: int | None = None
    crew: int | None = None
    reloads: tuple[int, ...] = ()
    start: float | None = None
    breaks: tuple[int | None, ...] = ()
    depot: int | None = None

    def on(self, vehicle_type: int, crew: int) -> Route:
        return Route(
            vehicle_type, crew, self.visits, reloads=self.reloads, start=self.start, breaks=self.breaks
        )


def with_listed_vehicles(vehicles: Sequence[Mapping[str, Any]], **fields: Any) -> Problem:
    """A problem in which equal vehicles form one type, and which remembers the order of the list."""
    keys = [tuple(vehicle.items()) for vehicle in vehicles]
    counts = Counter(keys)
    problem = Problem(vehicle_types=[dict(key, count=count) for key, count in counts.items()], **fields)
    type_of = {key: index for index, key in enumerate(counts)}
    problem._list_vehicles(type_of[key] for key in keys)
    return problem


def complete_plan(
    problem: Problem,
    drafts: Sequence[Draft],
    *,
    outsourced: Sequence[int] | None = None,
    unserved: Sequence[int] | None = None,
    cost: Line | None = None,
) -> Plan:
    """The plan of a text file. Whom it omits is outsourced, or else unserved, where that is allowed."""
    named = {*(visit for draft in drafts for visit in draft.visits), *(outsourced or ()), *(unserved or ())}
    absent = [visit for visit in range(1, len(problem.customers) + 1) if visit not in named]
    if outsourced is None:
        outsourced = [visit for visit in absent if problem._can_outsource(visit)]
    if unserved is None:
        unserved = sorted(set(absent).difference(outsourced)) if problem.allow_unserved else ()
    stated = decimals = None
    if cost is not None:
        stated = cost.number(cost.text, "the cost")
        decimals = max(0, -int(Decimal(cost.text).as_tuple().exponent))
    routes = complete_routes(problem, drafts)
    return Plan(routes, tuple(outsourced), stated, cost_decimals=decimals, unserved=tuple(unserved))


def complete_routes(problem: Problem, drafts: Sequence[Draft]) -> tuple[Route, ...]:
    """Fill in the cheapest feasible types and crews within the fleet's limits, or else come closest."""
    options = [_options(problem, draft) for draft in drafts]
    cheapest = tuple(min(costs, key=lambda route: (costs[route], route.crew)) for costs in options)
    if all(len(costs) == 1 for costs in options) or _within_limits(problem, cheapest):
        return cheapest
    return _assign(problem, options, problem.max_deliverymen) or _assign(problem, options, None) or cheapest


def _options(problem: Problem, draft: Draft) -> dict[Route, float]:
    """The cost of each type with the crews worth having, among those that break the fewest rules."""
    kinds = problem.vehicle_types
    if draft.vehicle_type is not None and (
        draft.crew is not None or not 0 <= draft.vehicle_type < len(kinds)
    ):
        return {draft.on(draft.vehicle_type, 1 if draft.crew is None else draft.crew): 0.0}
    based = [index for index in range(len(kinds)) if draft.depot in (None, problem.depot_of(index))]
    if not based:
        raise InputError(
            f"a route starts at depot {problem.depots[draft.depot or 0].id!r}, which has no vehicle"
        )
    # Only where time has a price can more people than a route needs make it cheaper.
    time_is_free = not {"wages", "soft windows"}.intersection(problem._rules)
    best = []
    for index in based if draft.vehicle_type is None else [draft.vehicle_type]:
        tried = []
        for crew in range(1, kinds[index].max_crew + 1) if draft.crew is None else [draft.crew]:
            tried.append(evaluate_route(problem, draft.on(index, crew)))
            if tried[-1].feasible and time_is_free:
                break
        feasible = [checked for checked in tried if checked.feasible]
        best += feasible or [min(tried, key=lambda checked: len(checked.violations))]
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
