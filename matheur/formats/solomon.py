"""Solomon's format: a name, the fleet, and one row per place with the depot first."""

import re

from matheur.errors import InputError
from matheur.formats.lines import Line, depot_values, read_rows, split_lines
from matheur.model.problem import Problem

_COLUMNS = ("x", "y", "demand", "earliest", "latest", "service")
_FLEET_TITLE = re.compile(r"^[^\S\n]*NUMBER[^\S\n]+CAPACITY[^\S\n]*$", re.I | re.M)


def recognises(text: str) -> bool:
    """Whether the text has the titles of Solomon's fleet columns."""
    return _FLEET_TITLE.search(text) is not None


def parse(text: str) -> Problem:
    """The problem in a Solomon file."""
    lines = split_lines(text)
    title = next(index for index, line in enumerate(lines) if _FLEET_TITLE.match(line.text))
    if title + 1 == len(lines) or len(words := lines[title + 1].text.split()) != 2:
        raise lines[title].error("must be followed by two values: the number of vehicles and their capacity")
    fleet = lines[title + 1]
    count, capacity = fleet.whole(words[0], "the number of vehicles"), fleet.number(words[1], "capacity")

    table = lines[title + 2 :]
    start = next((index for index, line in enumerate(table) if not _is_title(line)), len(table))
    rows = read_rows((line for line in table[start:] if line.text.upper() != "EOF"), "customer", _COLUMNS)
    if not rows:
        raise InputError(f"line {lines[-1].position}: the file ends before the depot's row; is it truncated?")
    (first, depot), *customers = rows.items()
    if first != 0 and 0 in rows:
        raise rows[0].line.error("the depot, number 0, must be the first row")
    return Problem(
        name=lines[0].text if title > 0 and lines[0].text.upper() != "VEHICLE" else "",
        depots=[depot_values(depot)],
        customers=[{"id": number, **row.values} for number, row in customers],
        vehicle_types=[{"count": count, "capacity": capacity}],
    )


def _is_title(line: Line) -> bool:
    return not any(character.isdigit() for character in line.text)
