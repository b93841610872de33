"""Times and windows in cells."""

import datetime as dt
import re
from contextlib import suppress
from typing import Any, NamedTuple

from matheur.formats.tables.numbers import number, shown

DAY = 1440.0

_DATE = (
    r"[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}|[0-9]{1,2}(?:/[0-9]{1,2}/|\.[0-9]{1,2}\.|-[0-9]{1,2}-(?=20))[0-9]{2,4}"
)
DATE = re.compile(_DATE)
_CLOCK = re.compile(
    rf"(?:(?P<date>{_DATE}),?[ t]|(?P<days>[0-9]{{1,3}}) days?,? )?(?P<hours>[0-9]{{1,3}})"
    r"(?:(?: ?[:h] ?|\.(?=[0-9]{2} ?[ap]))(?P<minutes>[0-5][0-9])"
    r"(?::(?P<seconds>[0-5][0-9](?:[.,][0-9]+)?))?)? ?(?:(?P<half>[ap])(?:\.? ?m\.?)?|hs|hrs?|h|min|m)?"
    r"(?: ?\+(?P<later>[0-9])| ?(?P<zone>z|utc|[+-][0-9]{2}(?::?[0-9]{2})?))?"
)
_SPAN = re.compile(
    r"(?:(?P<hours>[0-9.,]+) ?(?:hours?|horas?|hrs?|h)\.? ?)?"
    r"(?:(?P<minutes>[0-9.,]+) ?m(?:in(?:s|utes?|utos?)?)?\.?)?"
)
_TOKEN = re.compile(
    rf"(?:(?:{_DATE}),?[ t])?[0-9]+(?:(?:[.:]| ?h ?)[0-9]+)*"
    r"(?: ?(?:[ap]\.? ?m\b\.?|h(?:oras?|rs?|s)?\b|min\b)|[apz]\b)?(?:\+[0-9]\b)?"
)
# With T for each time.
_WINDOW = re.compile(
    r"[ ,;/|&+\[\]()]*(?:(?:and|or|e|ou) )?(?:"
    r"(?P<both>(?:(?:from|de|das) )?T ?(?:[-~/]|to|till?|until|[aà]s?|at[eé](?: [aà]s)?) ?T"
    r"|(?:between|entre) T (?:and|e) T|(?<=[\[(])T, ?T)"
    r"|(?P<start>(?:after|from|not before|ap[oó]s(?: [aà]s)?|(?:depois|a partir) d[ae]s?|>=?) ?T"
    r"|T ?(?:-|onwards?))"
    r"|(?P<end>(?:before|by|until|till|not after|pre|at[eé](?: [aà]s)?|antes d[aeo]s?|<=?|-)[ -]?T))[\])]*"
)
_NAMED = {
    r"\b(?:12 ?)?(?:noon|midday|(?:o )?meio[- ]dia)\b": "12:00",
    r"\b(?:midnight|meia[- ]noite)\b": "00:00",
}


class Time(NamedTuple):
    """A parsed time: minutes if `clock`, else a plain number, which may be `padded` or `dotted`.

    0800 is padded, and 8.30 dotted. `days` are the ordinals of its date, read day first and month first.
    `zone` is its offset from UTC.
    """

    value: float
    clock: bool = False
    days: tuple[int | None, int | None] | None = None
    zone: float | None = None
    padded: bool = False
    dotted: bool = False


Window = list[Time | None]


def time(cell: Any, marks: set[str]) -> Time:
    """A time of day or a duration, or a ValueError with the cause."""
    if isinstance(cell, dt.datetime):
        minutes = time(cell.time(), marks).value
        if cell.year <= 1900:  # How Excel holds a time of 24 hours or more.
            return Time(minutes + DAY * max(0, (cell.date() - dt.date(1899, 12, 31)).days), True)
        offset = cell.utcoffset()
        zone = None if offset is None else offset.total_seconds() / 60
        return Time(minutes, True, (cell.toordinal(), cell.toordinal()), zone)
    if isinstance(cell, dt.time):
        cell = dt.timedelta(0, cell.second, cell.microsecond, minutes=cell.minute, hours=cell.hour)
    if isinstance(cell, dt.timedelta):
        # Excel's fractions of a day are a little off.
        return Time(round(cell.total_seconds(), 2) / 60, True)
    if not isinstance(cell, str):
        return Time(number(cell, marks))
    text = _plain(cell)
    if text and (span := _SPAN.fullmatch(text)):
        hours, minutes = (number(span[part] or 0, marks) for part in ("hours", "minutes"))
        return Time(60 * hours + minutes, True)
    parts = _CLOCK.fullmatch(text)
    if parts and (parts["minutes"] or parts["half"] or "h" in text):
        # In 2030-01-31 08:00-12:00, the last part is the end of a window.
        is_stamp = parts["date"] and (parts["seconds"] or re.search("[0-9]t[0-9]|[z+]|utc", text))
        if is_stamp or not parts["zone"]:
            return _clock(parts)
    if re.search(r":|[0-9]h|[0-9][-/][0-9]", text):
        raise ValueError(f"must be a time such as 08:30 or 2030-01-31 08:30, not {shown(cell)}")
    is_dotted = bool(re.fullmatch(r"0[0-9]\.[0-5][0-9]|[12]?[0-9]\.(?:00|15|30|45)", text))
    return Time(number(cell, marks), padded=bool(re.match("0[0-9]", text)), dotted=is_dotted)


def windows(cell: Any, marks: set[str]) -> list[Window]:
    """The windows in a cell such as `08:00-12:00, after 14:00`. One clock time is an appointment."""
    if isinstance(cell, list | tuple):
        pairs = cell if all(isinstance(pair, list | tuple) for pair in cell) else [cell]
        if all(len(pair) == 2 for pair in pairs):
            return [[None if end is None else time(end, marks) for end in pair] for pair in pairs]
    elif isinstance(cell, str) and (found := _ranges(_plain(cell), marks)):
        return found
    with suppress(ValueError):
        if (moment := time(cell, marks)).clock:
            return [[moment, moment]]
    if isinstance(cell, str) and not re.search("[0-9]", cell):
        raise ValueError(f"{shown(cell)} does not say which hours; write them, such as 08:00-12:00")
    raise ValueError(f"must be windows such as 08:00-12:00, 14:00-17:00, not {shown(cell)}")


def _plain(cell: str) -> str:
    text = " ".join(re.sub("[\u2013\u2014]", "-", cell.lower()).lstrip("'").split())
    if not text[-1:].isdigit() or "-" in text or " " in text:
        for name, hour in _NAMED.items():
            text = re.sub(name, hour, text)
    return text


def _ranges(text: str, marks: set[str]) -> list[Window]:
    tokens, rest = iter(_TOKEN.findall(text)), _TOKEN.sub("T", text).rstrip(" .;,")
    found: list[Window] = []
    position = 0
    while position < len(rest):
        if not (match := _WINDOW.match(rest, position)):
            return []
        position = match.end()
        if match["both"]:
            found.append(_both_ends(next(tokens), next(tokens), marks))
        else:
            end = time(next(tokens), marks)
            found.append([end, None] if match["start"] else [None, end])
    return found


def _both_ends(first: str, last: str, marks: set[str]) -> Window:
    """One end lends the other what it lacks: 2-5pm, 8-12h, 2030-01-31 08:00-12:00."""
    opens, closes = time(first, marks), time(last, marks)
    if opens.clock != closes.clock and min(opens.value, closes.value) <= 24:
        opens, closes = (
            end if end.clock else Time(60 * int(end.value) + round(end.value % 1 * 100), True)
            for end in (opens, closes)
        )
    has_half = [bool(re.search(r"[ap](?:\.? ?m\.?)?$", text)) for text in (first, last)]
    if has_half == [False, True] and opens.value + DAY / 2 <= closes.value and opens.value < DAY / 2:
        opens = opens._replace(value=opens.value + DAY / 2)
    if has_half == [True, False] and closes.value < opens.value < closes.value + DAY / 2:
        closes = closes._replace(value=closes.value + DAY / 2)
    return [opens, closes._replace(days=closes.days or opens.days)]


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
    a, b, c = map(int, re.split("[-/.]", parts["date"]))
    year = c if c > 99 else 2000 + c
    days = (_day(a, b, c),) * 2 if a > 99 else (_day(year, b, a), _day(year, a, b))
    if not any(days):
        raise ValueError(f"{parts['date']} is no date")
    if days[0] and 99 < a <= 1900:
        return Time(minutes + DAY * max(0, days[0] - dt.date(1899, 12, 31).toordinal()), True)
    return Time(minutes, True, (days[0], days[1]), _offset(parts["zone"]) if parts["zone"] else None)


def _day(year: int, month: int, day: int) -> int | None:
    try:
        return dt.date(year, month, day).toordinal()
    except ValueError:
        return None


def _offset(zone: str) -> float:
    digits = re.sub("[^0-9]", "", zone).ljust(4, "0")
    return (-1 if zone[0] == "-" else 1) * (60 * int(digits[:2]) + int(digits[2:]))
