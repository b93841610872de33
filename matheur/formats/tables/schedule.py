"""Puts the times of a problem's tables on one axis: one unit, one first day and one time zone."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from matheur.formats.tables import units
from matheur.formats.tables.cells import LONGEST_SERVICE
from matheur.formats.tables.columns import Column
from matheur.formats.tables.table import Table
from matheur.formats.tables.times import DAY, Time
from matheur.formats.tables.units import Unit
from matheur.model.clock_times import clock as as_clock
from matheur.model.fields import LARGEST

_MOMENTS = ("moment", "window")
_SHIFTS = ("max_duration", "overtime_after", "break_after")
_QUARTERS = (0, 15, 30, 45, 59)


def to_numbers(tables: Sequence[Table], clock: bool, on_roads: bool) -> bool:
    """Replace each `Time` by a number, and say whether those are minutes on the clock.

    `on_roads` says that travel takes real minutes, so that the user is hardly free to choose a unit.
    """
    columns = [(t, c) for t in tables for c in t.columns if c.kind in (*_MOMENTS, "span", "rate", "speed")]
    for table, column in columns:
        values = [time.value for time in _times(table, [column]) if not time.clock and time.value]
        if column.kind in _MOMENTS and column.unit == units.HOUR and min(values, default=100) >= 100:
            column.unit = None  # The "hour" of a title such as "Hora início" is no unit.
    stated = {column.unit for _, column in columns if column.unit}
    clock = (
        clock
        or len(stated) > 1
        or (on_roads and (bool(stated) or _mixes_hours_and_minutes(tables[0])))
        or any(c.unit and c.kind not in _MOMENTS and c.field != "service" for _, c in columns)
        or any(time.clock for table in tables for time in _times(table, table.columns))
    )
    if clock:
        _find_seconds(columns, stated)
    for table in tables:
        clock |= _read_plain_clock(table, clock, on_roads)
    moments = [time for table in tables for time in _times(table, _moments(table))]
    has_windows = any(time.clock for time in moments)
    dated = _dating([time for time in moments if time.days], tables[0])
    for table, column in columns:
        if column.kind == "rate":
            size = column.unit.size if column.unit else 60 if clock and column.rank else 1
            if size > 1 and not column.unit:
                table.grid.assume(f"{column.name!r} is taken to be per hour")
            _change(table, column, partial(_per_minute, size=size))
        elif column.kind != "speed":
            if clock and column.kind == "span" and not column.unit:
                _choose_unit(table, column)
            _change(
                table, column, partial(_number, column=column, clock=clock, strict=has_windows, dated=dated)
            )
    return clock


def _mixes_hours_and_minutes(table: Table) -> bool:
    """Windows such as 8 to 12 beside a service time such as 10 cannot be in one unit."""
    latest = max((time.value for time in _times(table, _moments(table))), default=0)
    return 0 < latest <= 24 and any(time.value >= 5 for time in _times(table, table.of("service")))


def _find_seconds(columns: list[tuple[Table, Column]], stated: set[Unit]) -> None:
    """Times of day such as 28800 are seconds, and then so are the durations that state no unit."""
    bare = [(t, c) for t, c in columns if c.unit is None and c.kind in (*_MOMENTS, "span")]
    moments = [time for t, c in bare if c.kind in _MOMENTS for time in _times(t, [c])]
    if moments and not any(time.clock for time in moments):
        latest = max(time.value for time in moments)
        if (stated == {units.SECOND} and latest > 2400) or 10 * DAY < latest <= 2 * 60 * DAY:
            for table, column in bare:
                column.unit = units.SECOND
                table.grid.assume("times without a unit are taken to be in seconds")


def _per_minute(price: float, size: float) -> float:
    return price / size


def _choose_unit(table: Table, column: Column) -> None:
    values = [time.value for time in _times(table, [column]) if not time.clock]
    if column.field in _SHIFTS and 0 < max(values, default=0) <= 24:
        column.unit = units.HOUR
        table.grid.assume(f"{column.name!r} is taken to be in hours")
    elif any(0 < value < 1 for value in values) and max(values) <= 8:
        table.grid.notice(
            f"{column.name!r} is taken to be in minutes; else give {column.option(f'{column.key}:h')}"
        )


def _number(time: Time, column: Column, clock: bool, strict: bool, dated: Callable[[Time], float]) -> float:
    is_moment = column.kind in _MOMENTS
    if abs(time.value) > LARGEST and (clock or column.field != "latest") and time.value != math.inf:
        raise ValueError(f"must be at most {LARGEST:g}")
    if time.clock and not is_moment:
        is_long = column.field == "service" and time.value >= LONGEST_SERVICE and "span" not in column.shapes
        if time.days or is_long or (column.field == "service" and time.value >= 2 * LONGEST_SERVICE):
            raise ValueError("is too long for hours and minutes such as 00:15; write a number of minutes")
    if time.clock:
        return dated(time) if time.days else time.value
    is_bare = clock and is_moment and column.unit is None and time.value not in (0, DAY, math.inf)
    if is_bare and (strict or time.value <= 24):
        raise ValueError(
            f"{time.value:g} is a plain number among clock times, and may be hours or minutes; "
            "write it like 08:30"
        )
    return time.value * column.unit.size if clock and column.unit else time.value


def _read_plain_clock(table: Table, clock: bool, on_roads: bool) -> bool:
    """Make clock times of 0830, 8.30 and 8, where the table's times are all of one such form."""
    columns = [column for column in _moments(table) if column.unit is None]
    found = list(_times(table, columns))
    if any(time.clock or (time.padded and time.value > 24) for time in found):
        for column in columns:
            _change(table, column, _undotted)
        found = list(_times(table, columns))
    plain = [time for time in found if not time.clock]
    if not plain or not all(0 <= time.value <= 2400 for time in plain):
        return False
    is_padded, is_mixed = any(time.padded for time in plain), len(plain) < len(found)
    values = {time.value for time in plain} - {0}
    scale = 100 if max(values, default=0) <= 24 else 1
    digits = {round(value * scale, 6) for value in values}
    is_round = all(d % 100 in _QUARTERS and d >= 400 for d in digits) and not is_mixed
    if scale == 1:
        is_likely = is_round and (clock or (on_roads and any(d % 15 for d in digits)))
    else:
        is_likely = is_round and (clock or on_roads) and any(d % 100 for d in digits)
    if (is_padded or is_likely) and values and all(d % 100 < 60 and d % 1 == 0 for d in digits):

        def minutes(value: float) -> float:
            return 60 * (round(value * scale) // 100) + round(value * scale) % 100

    elif (clock or on_roads) and values and max(values) <= 1 and not is_mixed:

        def minutes(value: float) -> float:
            return round(DAY * value)  # A spreadsheet's time without its format.

    elif clock and scale == 100 and values and not is_mixed:

        def minutes(value: float) -> float:
            return 60 * value

    else:
        return False
    for column in columns:
        _change(table, column, lambda time: time if time.clock else Time(minutes(time.value), True))
    example = f"{min(values):.2f}" if any(value % 1 for value in values) else f"{min(values):g}"
    table.grid.assume(f"times such as {example} are read as {as_clock(minutes(min(values)))}")
    return True


def _undotted(time: Time) -> Time:
    """Beside 08:00 or 0800, 10.30 is on the clock too."""
    return Time(60 * int(time.value) + round(time.value % 1 * 100), True) if time.dotted else time


def _dating(dated: list[Time], table: Table) -> Callable[[Time], float]:
    """Minutes from the first midnight. 02/05 is read in the order that keeps the dates closest together."""
    readings = [[time.days[order] for time in dated if time.days] for order in (0, 1)]
    valid = {order: [day for day in days if day] for order, days in enumerate(readings) if None not in days}
    if not valid:
        raise table.error("has dates with the day first and others with the month first; write 2030-01-31")
    order = min(valid, key=lambda k: max(valid[k], default=0) - min(valid[k], default=0))
    first = min(valid[order], default=0)
    zone = next((time.zone for time in dated if time.zone is not None), None)
    if zone is not None:
        table.grid.assume(f"clock times are those of UTC{zone / 60:+g}")
    if len(set(valid[order])) > 1:
        table.grid.assume(
            "the times have several dates, and count on from the first: 32:00 is 08:00 a day later"
        )

    def minutes(time: Time) -> float:
        day = time.days and time.days[order]
        shift = 0 if zone is None or time.zone is None else zone - time.zone
        return time.value + DAY * ((day or first) - first) + shift

    return minutes


def _moments(table: Table) -> list[Column]:
    return [column for column in table.columns if column.kind in _MOMENTS]


def _times(table: Table, columns: Sequence[Column]) -> Iterator[Time]:
    def within(value: Any) -> Iterator[Time]:
        if isinstance(value, Time):
            yield value
        elif isinstance(value, list):
            for item in value:
                yield from within(item)

    for key in (column.key for column in columns if column.kind in (*_MOMENTS, "span")):
        for record in table.records:
            yield from within(record.values.get(key))


def _change(table: Table, column: Column, change: Callable[[Any], Any]) -> None:
    """Apply a function to each of a column's values, also within lists."""

    def changed(value: Any) -> Any:
        return (
            list(map(changed, value)) if isinstance(value, list) else None if value is None else change(value)
        )

    key = column.key
    for record in table.records:
        if key in record.values:
            try:
                record.values[key] = changed(record.values[key])
            except ValueError as error:
                raise record.error(str(error), key) from None
