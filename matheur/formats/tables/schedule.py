"""Puts the times of a problem's tables on one axis: one unit, one first day, and nights in order."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from matheur.formats.tables import times
from matheur.formats.tables.table import Record, Table
from matheur.formats.tables.times import DAY, Time
from matheur.model.fields import LARGEST

_ENDS = ("earliest", "latest")
_LONGEST_CLOCK_SERVICE = 300


def to_numbers(tables: Sequence[Table], clock: bool) -> bool:
    """Replace each `Time` by a number, and say whether those are minutes on the clock."""
    found = [(key, time) for table in tables for record in table.records for key, time in _times(record)]
    units = {_unit(table, key) for table in tables for key in table.columns} - {None}
    clock_windows = clock or any(time.clock for key, time in found if key in _ENDS)
    clock = clock_windows or len(units) > 1 or any(time.clock for _, time in found)
    first_day = min((time.day for key, time in found if time.day is not None and key in _ENDS), default=0)

    def convert(time: Time, key: str, unit: float | None) -> float:
        if abs(time.value) > LARGEST and (clock or key != "latest") and time.value != math.inf:
            raise ValueError(f"must be at most {LARGEST:g}")
        if time.clock and key not in _ENDS:
            if time.day is not None or time.value >= _LONGEST_CLOCK_SERVICE:
                raise ValueError("is too long for hours and minutes such as 00:15; write a number of minutes")
        if time.clock:
            return time.value + (0 if time.day is None else DAY * (time.day - first_day))
        if clock and key in _ENDS and unit is None and time.value not in (0, DAY, math.inf):
            if clock_windows or time.value <= 24:
                raise ValueError(
                    f"{time.value:g} is a plain number among clock times, and may be hours or minutes; "
                    "write it like 08:30"
                )
        return time.value * (unit or 1) if clock else time.value

    for table in tables:
        for record in table.records:
            stated = {key: time for key, time in _times(record) if key in _ENDS}
            for key in dict(_times(record)):
                value, unit = record.values[key], _unit(table, key)
                try:
                    many = isinstance(value, list)
                    numbers = [convert(time, key, unit) for time in (value if many else [value])]
                except ValueError as error:
                    raise table.error(str(error), record.row, key) from None
                record.values[key] = numbers if many else numbers[0]
            if "latest" in stated and stated["latest"].clock and stated["latest"].day is None:
                _close_after_opening(table, record)
    return clock


def move_past_midnight(table: Table, records: Sequence[Record], hours: Sequence[dict[str, Any]]) -> None:
    """Where `hours` span a midnight, move the windows of the small hours to the next day."""
    opening = min(values.get("earliest") or 0 for values in hours)
    closing = max(values.get("latest") or 0 for values in hours)
    moved = []
    for row, values in records:
        earliest, latest = values.get("earliest"), values.get("latest")
        if (earliest, latest) != (None, None) and times.is_next_day(earliest or 0, latest, opening, closing):
            values.update({key: values[key] + DAY for key in _ENDS if key in values})
            moved.append(row)
    if moved:
        table.grid.notice(f"{table.grid.at(*moved)}: the times are taken to be after midnight")


def _close_after_opening(table: Table, record: Record) -> None:
    earliest, latest = record.values.get("earliest", 0), record.values["latest"]
    if not math.isfinite(earliest):
        return
    try:
        record.values["latest"] = closing = times.closing_time(earliest, latest)
    except ValueError as error:
        raise table.error(str(error), record.row) from None
    if closing != latest and latest:
        table.grid.notice(
            f"{table.grid.at(record.row)}: {times.as_clock(latest)} is taken to be after midnight"
        )


def _times(record: Record) -> Iterator[tuple[str, Time]]:
    for key, value in record.values.items():
        if key != "type":
            yield from (
                (key, item)
                for item in (value if isinstance(value, list) else [value])
                if isinstance(item, Time)
            )


def _unit(table: Table, key: str) -> float | None:
    column = table.columns.get(key) or table.columns.get("window")
    timed = key in (*_ENDS, "window") or key.startswith("service")
    return column.title.minutes if column and timed else None
