"""The rows of a table of places, as the fields of depots and customers."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from matheur.formats.tables import cells, coordinates
from matheur.formats.tables.columns import Column
from matheur.formats.tables.table import Record, Table

_FIRST_IS_TOP = re.compile(r"\b1 ?(?:=|:|-|is)? ?(?:high|top|urgent|most|first|alta|maior|mais)", re.I)


def locate(table: Table, is_needed: bool) -> None:
    """Give each record its x and y, and its service times as one field."""
    system = coordinates.system(table)
    if is_needed and not system:
        raise coordinates.missing(table)
    if not table.records:
        raise table.error("has no rows below its header")
    lacking = []
    for record in table.records:
        if point := coordinates.take(record):
            record.values["x"], record.values["y"] = point
        elif is_needed:
            lacking.append(record)
        _join_services(record)
    if lacking:
        others = f". So it is in {table.at(lacking[1:])}" if lacking[1:] else ""
        axis = table.of("x", "lat", "point")[0].field
        raise lacking[0].error(f"is empty; fill it, or delete the row if it is no place{others}", axis)


def name(records: Sequence[Record], first: int) -> None:
    """Give each record an id. Several orders of one customer become `Shop`, `Shop (2)` and so on.

    A column that is itself called `id` may repeat only at one place, or for the two ends of a shipment.
    """
    seen: dict[str, Record] = {}
    counts: Counter[str] = Counter()
    taken = {str(record.values["id"]) for record in records if "id" in record.values}
    for position, record in enumerate(records, first):
        values = record.values
        if "id" not in values:
            spare = [cells.identifier(text) for text in record.names()]
            values["id"] = (
                spare[0] if spare else f"row {record.row.number}" if str(position) in taken else position
            )
        given = str(values["id"])
        earlier = seen.setdefault(given, record).values
        counts[given] += 1
        if earlier is not values:
            is_strict = any(not column.rank for column in record.table.of("id"))
            is_same = "x" in values and all(values[axis] == earlier.get(axis) for axis in "xy")
            if not is_strict or is_same or values.get("type") != earlier.get("type"):
                values["id"] = f"{given} ({counts[given]})"
                record.table.grid.assume(
                    "rows with the same name are kept apart, as 'name', 'name (2)' and so on"
                )


def say_defaults(table: Table, customers: Sequence[Record], paired: set[int]) -> None:
    """Notice empty demands, but for the ends of shipments, and make priorities count from 1."""
    empty = [
        r for r in customers if not r.values.keys() & {"demand", "pickup"} and id(r.values) not in paired
    ]
    if empty and table.of("demand"):
        table.grid.notice(f"{table.at(empty)}: the demand is empty, and counts as 0")
    for column in table.of("priority"):
        _rank(table, column, [record.values for record in customers if "priority" in record.values])
    for column in table.of("carrier_cost"):
        if column.rank and not column.says("carrier"):
            table.grid.notice(
                f"{column.name!r} is read as the price of a carrier who may take the order; "
                f"if it is not, give {column.option('note')}"
            )


def _rank(table: Table, column: Column, ranked: list[dict[str, Any]]) -> None:
    """Priorities count up from 1, whichever way the title says that they run."""
    given = [values["priority"] for values in ranked]
    is_reversed = bool(_FIRST_IS_TOP.search(column.name))
    top, has_zero = max(given, default=0), 0 in given
    for values in ranked:
        if is_reversed:
            values["priority"] = top + 1 - values["priority"]
        elif has_zero:
            values["priority"] = min(values["priority"] + 1, 100)
    if "number" in column.shapes:
        which = "smaller" if is_reversed else "larger"
        table.grid.assume(f"a {which} {column.name!r} counts for more, and only if orders must be left out")


def _join_services(record: Record) -> None:
    """Make one list of the columns service_1, service_2, ... A plain `service` may stand for the first."""
    values = record.values
    by_crew = {int(key[8:]): values.pop(key) for key in list(values) if key.startswith("service_")}
    if not by_crew:
        return
    if "service" in values:
        if 1 in by_crew or isinstance(values["service"], list):
            raise record.error("gives both one service time and times per crew; keep one kind")
        by_crew[1] = values["service"]
    if gaps := [crew for crew in range(1, len(by_crew) + 1) if crew not in by_crew]:
        raise record.error(f"has no service time for a crew of {gaps[0]}, but one for {max(by_crew)}")
    values["service"] = [by_crew[crew] for crew in sorted(by_crew)]
