"""Solomon's format: a name, the fleet, and one row per place with the depot first."""

import re

from matheur.errors import InputError
from matheur.formats.lines import Line, depot_values, read_rows, split_lines
from matheur.model.problem import Problem

_COLUMNS = ("x", "y", "demand", "earliest", "latest", "service")
_FLEET_TITLE = re.compile(r"^[^\S\n]*NUMBER[^\S\n]+CAPACITY[^\S\n]*$", re.I | re.M)
_PLACES_TITLE = re.compile(r"^[^\S\n]*CUST\.? +NO\.?[^\S\n]+XCOORD.*SERVICE(?: +TIME)?[^\S\n]*$", re.I | re.M)
_NO_FLEET = "The file states no fleet, so only --vehicles, --capacity or --fleet limits it."


def recognises(text: str) -> bool:
    """Whether the text has the titles of Solomon's fleet columns, or of his places'."""
    return any(title.search(text) for title in (_FLEET_TITLE, _PLACES_TITLE))


def parse(text: str) -> Problem:
    """The problem in a Solomon file. The original files have no fleet."""
    lines = split_lines(text)
    has_fleet = _FLEET_TITLE.search(text) is not None
    pattern = _FLEET_TITLE if has_fleet else _PLACES_TITLE
    title = next(index for index, line in enumerate(lines) if pattern.match(line.text))
    fleet = _fleet(lines[title : title + 2]) if has_fleet else {}

    table = lines[title + 1 + has_fleet :]
    start = next((index for index, line in enumerate(table) if not _is_title(line)), len(table))
    rows = read_rows((line for line in table[start:] if line.text.upper() != "EOF"), "customer", _COLUMNS)
    if not rows:
        raise InputError(f"line {lines[-1].position}: the file ends before the depot's row; is it truncated?")
    (first, depot), *customers = rows.items()
    if first != 0 and 0 in rows:
        raise rows[0].line.error("the depot, number 0, must be the first row")
    return Problem(
        name=lines[0].text if title > 0 and lines[0].text.upper() not in ("VEHICLE", "CUSTOMER") else "",
        depots=[depot_values(depot)],
        customers=[{"id": number, **row.values} for number, row in customers],
        vehicle_types=[fleet],
        assumptions=[] if has_fleet else [_NO_FLEET],
    )


def _fleet(lines: list[Line]) -> dict[str, float]:
    title, *rest = lines
    if not rest or len(words := rest[0].text.split()) != 2:
        raise title.error("must be followed by two values: the number of vehicles and their capacity")
    return {
        "count": rest[0].whole(words[0], "the number of vehicles"),
        "capacity": rest[0].number(words[1], "capacity"),
    }


def _is_title(line: Line) -> bool:
    return not any(character.isdigit() for character in line.text)
