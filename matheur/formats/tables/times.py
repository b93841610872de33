"""Times in cells, and windows that run past midnight."""

import datetime as dt
import re
from typing import Any, NamedTuple

from matheur.formats.tables.numbers import number, shown

DAY = 1440.0

_CLOCK = re.compile(
    r"(?:(?P<date>[0-9]{4}-[0-9]{2}-[0-9]{2})[ t]|(?P<days>[0-9]{1,3}) days?,? )?"
    r"(?P<hours>[0-9]{1,3})(?: ?[:h] ?(?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9](?:[.,][0-9]+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|(?P<unit>h|hs|hrs?|min|m))?(?: ?\+(?P<later>[0-9]))?"
)
_MINUTES = re.compile(r"(.*[0-9]) ?min(?:s|utes|utos|\.)?")
_RANGE = re.compile(r"[-\u2013\u2014]| (?:to|a|às|as|até) ", re.I)


class Time(NamedTuple):
    """A parsed time: minutes if `clock`, else a plain number. `day` is the ordinal of the cell's date."""

    value: float
    clock: bool = False
    day: int | None = None


def time(cell: Any, marks: set[str]) -> Time:
    """A time of day or a duration, or a ValueError with the cause."""
    if isinstance(cell, dt.datetime):
        minutes = time(cell.time(), marks).value
        if cell.year <= 1900:  # How Excel holds a time of 24 hours or more.
            return Time(minutes + DAY * max(0, (cell.date() - dt.date(1899, 12, 31)).days), True)
        return Time(minutes, True, cell.toordinal())
    if isinstance(cell, dt.time):
        cell = dt.timedelta(0, cell.second, cell.microsecond, minutes=cell.minute, hours=cell.hour)
    if isinstance(cell, dt.timedelta):
        # Excel's fractions of a day are a little off.
        return Time(round(cell.total_seconds(), 2) / 60, True)
    if isinstance(cell, str):
        text = " ".join(cell.lower().lstrip("'").split())
        if minutes_only := _MINUTES.fullmatch(text):
            if not re.search("[:h]", text):
                return Time(number(minutes_only[1], marks), True)
        if (parts := _CLOCK.fullmatch(text)) and (parts["minutes"] or parts["half"] or "h" in text):
            return _clock(parts)
        if re.search(r":|[0-9]h|[0-9][-/][0-9]", text):
            raise ValueError(f"must be a time such as 08:30 or 2030-01-31 08:30, not {shown(cell)}")
    return Time(number(cell, marks))


def ends(window: Any) -> list[str | None]:
    """The two times in a cell such as 08:00-12:00."""
    parts = _RANGE.split(window) if isinstance(window, str) else []
    if len(parts) != 2:
        raise ValueError(f"must be one window such as 08:00-12:00, not {shown(window)}")
    return [part.strip() or None for part in parts]


def as_clock(minutes: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(minutes), 60))


def closing_time(earliest: float, latest: float) -> float:
    """`latest`, moved to the next day for a short window across midnight. A long one may be a slip."""
    if latest == 0 and earliest < DAY:
        return DAY
    if latest >= earliest:
        return latest
    if earliest <= latest + DAY <= earliest + DAY / 2:
        return latest + DAY
    raise ValueError(
        f"the window is reversed: earliest {as_clock(earliest)} is after latest {as_clock(latest)}; "
        f"if it ends on the next day, write {as_clock(latest + DAY)}"
    )


def is_next_day(earliest: float, latest: float | None, opening: float, closing: float) -> bool:
    """Whether a window makes sense only after the midnight that lies between `opening` and `closing`."""
    return (earliest if latest is None else latest) < opening and earliest + DAY <= closing and closing > DAY


def _clock(parts: re.Match[str]) -> Time:
    hours = int(parts["hours"])
    if parts["half"]:
        if hours > 12:
            raise ValueError(f"{parts[0]!r} is not a time on the 12-hour clock")
        hours = hours % 12 + 12 * (parts["half"] == "p")
    minutes = (
        60 * hours + int(parts["minutes"] or 0) + float((parts["seconds"] or "0").replace(",", ".")) / 60
    )
    minutes += DAY * (int(parts["days"] or 0) + int(parts["later"] or 0))
    if not parts["date"]:
        return Time(minutes, True)
    midnight = time(dt.datetime.fromisoformat(parts["date"]), set())
    return midnight._replace(value=midnight.value + minutes)
