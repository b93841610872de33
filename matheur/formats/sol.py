"""CVRPLIB's solution format, with lines of our own for types, crews, the carrier and the unserved.

SINTEF's and Sartori's plans are the same under a header of credits.
"""

import re
import reprlib
from collections.abc import Iterable

import numpy as np

from matheur.formats.fleet import Draft, complete_plan
from matheur.formats.lines import Line, split_lines
from matheur.model.plan import Plan, Route
from matheur.model.problem import Problem
from matheur.model.result import Result

_SIGNS = re.compile(r"^[^\S\n]*(Route\s*#?\s*[0-9]|(Cost|Status)\b)", re.I | re.M)
_ROUTE = re.compile(r"Route\s*#?\s*([0-9]{1,9})\s*:(.*)", re.I)
_ENTRY = re.compile(
    r"(Cost|Status|Vehicle types|Crews|Outsourced|Unserved)(?:\s*[:=]|\s+(?![a-z]+\s*:)|$)(.*)", re.I
)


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
    left = {
        key: _numbers(entries[key], f"an {key} customer")
        for key in ("outsourced", "unserved")
        if key in entries
    }
    if not routes and "status" in entries and "cost" not in entries:
        return Plan(())  # A run that found no plan, not one that leaves everybody out.

    shift = 0 if left else _further_depots(problem, {number for _, numbers in routes for number in numbers})
    drafts = [
        _draft(problem, numbers, shift, kind)._replace(crew=crew)
        for kind, crew, (_, numbers) in zip(types, crews, routes, strict=True)
    ]
    return complete_plan(problem, drafts, cost=entries.get("cost"), **left)


def _further_depots(problem: Problem, numbers: set[int]) -> int:
    """By how much the numbers exceed ours: PyVRP's count all nodes from 0, so that depots come first."""
    further, size = len(problem.depots) - 1, len(problem.customers)
    low, high = (sum(base + k in numbers for k in range(1, further + 1)) for base in (0, size))
    return further if high > low or (high == low and problem._listed_vehicles) else 0


def _draft(problem: Problem, numbers: tuple[int, ...], shift: int, kind: int | None) -> Draft:
    """A depot between two visits is a reload. At either end of the route it says nothing."""
    home = problem.depot_of(kind) if shift and kind is not None and kind < len(problem.vehicle_types) else 0
    visits: list[int] = []
    reloads = set()
    for number in numbers:
        if number == home:
            reloads.add(len(visits))
        else:
            visits.append(number - shift)
    return Draft(tuple(visits), kind, reloads=tuple(sorted(reloads - {0, len(visits)})))


def render(result: Result) -> str:
    """The result as a .sol file. Without a plan it holds only the status."""
    if result.cost is None:
        return f"Status: {result.status}\n"
    kinds = result.problem.vehicle_types
    slots = _by_vehicle(result.problem, result.routes)
    routes = [route for route in slots if route is not None]
    lines = [_line(f"Route #{k}", _with_reloads(route) if route else ()) for k, route in enumerate(slots, 1)]
    if routes and len(kinds) > 1:
        lines.append(_line("Vehicle types", (route.vehicle_type for route in routes)))
    if routes and any(kind.max_crew > 1 for kind in kinds):
        lines.append(_line("Crews", (route.crew for route in routes)))
    if result.outsourced:
        lines.append(_line("Outsourced", result.outsourced))
    if result.unserved:
        lines.append(_line("Unserved", result.unserved))
    lines.append(f"Cost {np.format_float_positional(float(result.cost), trim='-')}")
    return "\n".join(lines) + "\n"


def _split(text: str) -> tuple[list[tuple[int, tuple[int, ...]]], dict[str, Line]]:
    """The numbered routes that visit anybody, and the values of the other lines that we know."""
    routes = []
    entries: dict[str, Line] = {}
    lines = split_lines(text)
    first = next((k for k, line in enumerate(lines) if _ROUTE.fullmatch(line.text)), 0)
    has_credits = first > 0 and lines[first - 1].text.lower() == "solution"
    for line in lines[first:] if has_credits else lines:
        if route := _ROUTE.fullmatch(line.text):
            if any(visits := _numbers(Line(line.position, route[2]), "a customer")):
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


def _with_reloads(route: Route) -> list[int]:
    numbers = list(route.visits)
    for position in reversed(route.reloads):
        numbers.insert(position, 0)
    return numbers


def _line(label: str, numbers: Iterable[int]) -> str:
    return " ".join([f"{label}:", *map(str, numbers)])
