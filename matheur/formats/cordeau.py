"""Cordeau's files for several depots, without windows (type 2) and with them (type 6), and their plans."""

import re
from typing import Any

from matheur.formats.fleet import Draft, complete_plan
from matheur.formats.lines import Line, Row, depot_values, read_rows, row_widths, split_lines
from matheur.model.plan import Plan
from matheur.model.problem import Problem

_OTHER_TYPES = {0: "VRP", 1: "PVRP", 3: "SDVRP", 4: "VRPTW", 5: "PVRPTW", 7: "SDVRPTW"}


def recognises(text: str) -> bool:
    """Whether four numbers for the sizes come before the two limits of a vehicle."""
    return row_widths(text, 2) == [4, 2]


def parse(text: str) -> Problem:
    """The problem in a Cordeau file, with a vehicle type for each depot."""
    head, *lines = split_lines(text)
    names = ("the type", "the number of vehicles", "the number of customers", "the number of depots")
    kind, count, customers, depots = map(head.whole, head.text.split(), names)
    if kind not in (2, 6):
        name = f" ({_OTHER_TYPES[kind]})" if kind in _OTHER_TYPES else ""
        raise head.error(f"Cordeau's type {kind}{name} is not supported, only 2 (MDVRP) and 6 (MDVRPTW)")
    if len(lines) != (expected := 2 * depots + customers):
        raise head.error(
            f"{customers} customers and {depots} depots take {expected} more lines, but {len(lines)} follow"
        )
    keys = ("x", "y", "service", "demand", *(("earliest", "latest") if kind == 6 else ()))
    rows = list(read_rows((_without_days(line, kind == 6) for line in lines[depots:]), "node", keys).items())
    homes: list[tuple[int, Row]] = rows[customers:]
    return Problem(
        depots=[{"id": node, **depot_values(row)} for node, row in homes],
        customers=[{"id": node, **row.values} for node, row in rows[:customers]],
        vehicle_types=[
            {"count": count, "depot": node, **_limits(line)}
            for (node, _), line in zip(homes, lines[:depots], strict=True)
        ],
    )


def _limits(line: Line) -> dict[str, Any]:
    if len(words := line.text.split()) != 2:
        raise line.error(f"expected 2 values (longest duration, capacity), but found {len(words)}")
    return {
        "max_duration": line.number(words[0], "the longest duration") or None,
        "capacity": line.number(words[1], "capacity"),
    }


def _without_days(line: Line, has_window: bool) -> Line:
    """A place's row less the columns of the periodic problems: a frequency, a length and that list."""
    words = line.text.split()
    if len(words) == 5 and not has_window:
        return line
    listed = line.whole(words[6], "the number of visit combinations") if len(words) > 6 else 0
    if len(words) != (expected := 7 + listed + 2 * has_window):
        raise line.error(f"expected {expected} values, but found {len(words)}")
    return Line(line.position, " ".join(words[:5] + words[7 + listed :]))


def recognises_plan(text: str) -> bool:
    """Whether a cost alone on a line comes before a row of numbers for a route."""
    widths = row_widths(text, 2)
    return len(widths) == 2 and widths[0] == 1 and widths[1] > 4


def parse_plan(text: str, problem: Problem) -> Plan:
    """The plan in a .res file. A row has a depot from 1, a vehicle, a duration, a load and the visits."""
    # A solver that appends to its output may have left the same plan there several times.
    head, *lines = split_lines(text[: (text + text).find(text, 1)])
    drafts = []
    for line in lines:
        words = re.sub(r"\([^)]*\)", " ", line.text).split()  # the times of the visits
        if len(words) < 4:
            raise line.error("expected a depot, a vehicle, a duration, a load and the visits")
        if not 1 <= (depot := line.whole(words[0], "the depot")) <= len(problem.depots):
            raise line.error(f"there is no depot {depot}; they are numbered 1 to {len(problem.depots)}")
        visits = [line.whole(word, "a customer") for word in words[4:]]
        for end in (0, -1):
            if visits and visits[end] in (0, len(problem.customers) + depot):
                del visits[end]
        if visits:
            drafts.append(Draft(tuple(visits), depot=depot - 1))
    return complete_plan(problem, drafts, cost=head)
