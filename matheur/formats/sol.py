"""CVRPLIB's solution format, with lines of our own for what it cannot say: types, crews and the carrier."""

import re
import reprlib
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from matheur.formats.fleet import Draft, complete_routes
from matheur.formats.lines import Line, split_lines
from matheur.model.plan import Plan, Route
from matheur.model.problem import Problem
from matheur.model.result import Result

_SIGNS = re.compile(r"^[^\S\n]*(Route\s*#?\s*[0-9]|(Cost|Status)\b)", re.I | re.M)
_ROUTE = re.compile(r"Route\s*#?\s*([0-9]{1,9})\s*:(.*)", re.I)
_ENTRY = re.compile(r"(Cost|Status|Vehicle types|Crews|Outsourced)(?:\s*[:=]|\s+(?![a-z]+\s*:)|$)(.*)", re.I)


def recognises(text: str) -> bool:
    """Whether the text has a route, a cost or a status."""
    return _SIGNS.search(text) is not None


def parse(text: str, problem: Problem) -> Plan:
    """The plan in a .sol file, completed from the problem where the file is silent."""
    routes, entries = _split(text)
    listed = problem._listed_vehicles
    types = _per_route(entries, "vehicle types", len(routes)) or [
        listed[number - 1] if 1 <= number <= len(listed) else None for number, _ in routes
    ]
    crews = _per_route(entries, "crews", len(routes)) or [None] * len(routes)
    drafts = [Draft(kind, crew, visits) for kind, crew, (_, visits) in zip(types, crews, routes, strict=True)]

    if "outsourced" in entries:
        outsourced = _numbers(entries["outsourced"], "an outsourced customer")
    elif not routes and "status" in entries and "cost" not in entries:
        outsourced = ()  # A run that found no plan, not one that outsources everything.
    else:
        visited = {visit for _, visits in routes for visit in visits}
        optional = (k for k, customer in enumerate(problem.customers, 1) if customer.carrier_cost is not None)
        outsourced = tuple(number for number in optional if number not in visited)

    cost = decimals = None
    if line := entries.get("cost"):
        cost = line.number(line.text, "the cost")
        decimals = max(0, -int(Decimal(line.text).as_tuple().exponent))
    return Plan(complete_routes(problem, drafts), outsourced, cost, cost_decimals=decimals)


def render(result: Result) -> str:
    """The result as a .sol file. Without a plan it holds only the status."""
    if result.cost is None:
        return f"Status: {result.status}\n"
    kinds = result.problem.vehicle_types
    slots = _by_vehicle(result.problem, result.routes)
    routes = [route for route in slots if route is not None]
    lines = [_line(f"Route #{k}", route.visits if route else ()) for k, route in enumerate(slots, 1)]
    if routes and len(kinds) > 1:
        lines.append(_line("Vehicle types", (route.vehicle_type for route in routes)))
    if routes and any(kind.max_crew > 1 for kind in kinds):
        lines.append(_line("Crews", (route.crew for route in routes)))
    if result.outsourced:
        lines.append(_line("Outsourced", result.outsourced))
    lines.append(f"Cost {np.format_float_positional(float(result.cost), trim='-')}")
    return "\n".join(lines) + "\n"


def _split(text: str) -> tuple[list[tuple[int, tuple[int, ...]]], dict[str, Line]]:
    """The numbered routes that visit anybody, and the values of the other lines that we know."""
    routes = []
    entries: dict[str, Line] = {}
    for line in split_lines(text):
        if route := _ROUTE.fullmatch(line.text):
            if visits := _numbers(Line(line.position, route[2]), "a customer"):
                routes.append((int(route[1]), visits))
        elif entry := _ENTRY.fullmatch(line.text):
            if (key := entry[1].lower()) in entries:
                raise line.error(f"{entry[1]} is repeated: line {entries[key].position} has it")
            entries[key] = Line(line.position, entry[2].strip())
        elif line.is_numeric() or re.match(r"Route(?!s)", line.text, re.I):
            raise line.error(f"expected a line such as 'Route #1: 4 2 7', not {reprlib.repr(line.text)}")
    return routes, entries


def _numbers(line: Line, what: str) -> tuple[int, ...]:
    return tuple(line.whole(word, what) for word in line.text.split())


def _per_route(entries: dict[str, Line], key: str, routes: int) -> list[int | None]:
    if key not in entries:
        return []
    values = _numbers(entries[key], f"each of the {key}")
    if len(values) != routes:
        raise entries[key].error(f"has {len(values)} {key} for {routes} routes")
    return list(values)


def _by_vehicle(problem: Problem, routes: Iterable[Route]) -> list[Route | None]:
    """The routes in the order of the listed vehicles, if any, as other programs will read them."""
    waiting = list(routes)
    slots: list[Route | None] = []
    for kind in problem._listed_vehicles:
        index = next((k for k, route in enumerate(waiting) if route.vehicle_type == kind), None)
        slots.append(None if index is None else waiting.pop(index))
    return [*slots, *waiting]


def _line(label: str, numbers: Iterable[int]) -> str:
    return " ".join([f"{label}:", *map(str, numbers)])
