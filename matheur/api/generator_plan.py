"""A simple plan for a generated problem, which shows that it is feasible and sizes its fleet."""

from collections.abc import Iterator
from dataclasses import replace

from matheur.model.fields import by_load
from matheur.model.loading import shaped
from matheur.model.plan import Route
from matheur.model.problem import Problem
from matheur.model.route_evaluation import evaluate_route

_SECTOR = 30

Unit = tuple[int, ...]  # customers that join a route together


def nearest_depot(problem: Problem, place: int) -> int:
    return min(range(len(problem.depots)), key=lambda depot: problem.distance(depot, place))


def made_feasible(problem: Problem) -> Problem:
    """Relieve the few customers whose rules no route could keep together, of one rule at a time."""
    nothing = shaped(problem, [0.0] * max(1, len(problem.load_names)))
    reliefs = (
        {"release": 0},
        {"earliest": 0, "latest": None, "windows": ()},
        {"skills": ()},
        {"pickup": nothing},
    )
    while stranded := [unit for unit in _units(problem) if _own_route(problem, unit, 0) is None]:
        customers, shipments = dict(enumerate(problem.customers, 1)), list(problem.shipments)
        for unit in stranded:
            for changes in reliefs:
                relieved = {number: customers[number].replace(**changes) for number in unit}
                if any(customers[number] != relieved[number] for number in unit):
                    customers |= relieved
                    break
            else:
                # The town is small enough for any lone customer, so this is a shipment across it.
                shipments.remove(problem._shipment_at[unit[0]][2])
        problem = problem.replace(customers=list(customers.values()), shipments=shipments)
    return problem


def simple_routes(problem: Problem) -> list[Route]:
    """Sweep around each depot; in a sector, add customers by opening time to the first route that fits."""
    homes = {unit: _home(problem, unit) for unit in _units(problem)}
    routes: list[Route] = []
    for home in range(len(problem.depots)):
        swept = sorted((_bearing(problem, home, unit[0]), unit) for unit in homes if homes[unit] == home)
        for start in range(0, len(swept), _SECTOR):
            sector = [unit for _, unit in swept[start : start + _SECTOR]]
            first = len(routes)
            for unit in sorted(sector, key=lambda unit: _opening(problem, unit[0])):
                options = (
                    (k, each)
                    for k in range(first, len(routes))
                    for each in _extended(problem, routes[k], unit)
                )
                for index, longer in options:
                    if evaluate_route(problem, longer).feasible:
                        routes[index] = longer
                        break
                else:
                    alone = _own_route(problem, unit, len(routes))
                    assert alone is not None
                    routes.append(alone)
    return routes


def _units(problem: Problem) -> list[Unit]:
    """Each shipment's ends; each backhaul after a customer that may come before it; and the others alone."""
    ends = problem._shipment_at
    units: list[Unit] = list(dict.fromkeys(entry[:2] for entry in ends.values()))
    others = [number for number in range(1, len(problem.customers) + 1) if number not in ends]
    others.sort(key=lambda number: _opening(problem, number))
    backhauls = [number for number in others if _is_backhaul(problem, number)]
    leaders = [number for number in others if not _is_backhaul(problem, number)]
    units += zip(leaders, backhauls, strict=False)
    return units + [(number,) for number in leaders[len(backhauls) :] + backhauls[len(leaders) :]]


def _own_route(problem: Problem, unit: Unit, turn: int) -> Route | None:
    """A route for the unit alone. The types of the nearest depot take turns."""
    kinds, home = range(len(problem.vehicle_types)), _home(problem, unit)
    near = [index for index in kinds if problem.depot_of(index) == home]
    for index in dict.fromkeys([near[turn % len(near)], *near, *kinds]):
        route = Route(index, min(2, problem.vehicle_types[index].max_crew), unit)
        if evaluate_route(problem, route).feasible:
            return route
    return None


def _extended(problem: Problem, route: Route, unit: Unit) -> Iterator[Route]:
    visits, cut = route.visits, len(route.visits)
    while _is_backhaul(problem, visits[cut - 1]):
        cut -= 1
    yield replace(route, visits=visits[:cut] + unit + visits[cut:])
    if problem.vehicle_types[route.vehicle_type].max_trips != 1:
        yield replace(route, visits=visits + unit, reloads=(*route.reloads, len(visits)))


def _is_backhaul(problem: Problem, number: int) -> bool:
    return problem.backhauls and any(by_load(problem.customers[number - 1].pickup))


def _opening(problem: Problem, number: int) -> float:
    return problem.customers[number - 1]._spans[0][0]


def _home(problem: Problem, unit: Unit) -> int:
    return nearest_depot(problem, len(problem.depots) + unit[0] - 1)


def _bearing(problem: Problem, home: int, number: int) -> float:
    """A value that grows with the angle from the depot. Unlike atan2, it is the same on every platform."""
    depot, customer = problem.depots[home], problem.customers[number - 1]
    dx, dy = (customer.x or 0.0) - (depot.x or 0.0), (customer.y or 0.0) - (depot.y or 0.0)
    share = dx / (abs(dx) + abs(dy) or 1.0)
    return 1 - share if dy >= 0 else 3 + share
