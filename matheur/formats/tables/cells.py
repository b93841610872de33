"""The value of a cell, by the kind of field that it fills, and the shapes that a column's values have."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

from matheur.formats.tables import lexicon, numbers, times, titles, units
from matheur.formats.tables.grid import Unreadable
from matheur.formats.tables.units import Unit

# The shapes that suit each kind of field.
SHAPES = {
    **dict.fromkeys(
        ("number", "price", "mileage", "rate", "speed", "length", "load", "coordinate"), "number"
    ),
    "degrees": "number degrees",
    "point": "point",
    "moment": "clock number",
    "window": "window range",
    "span": "number span list",
    "trips": "number flag",
    "priority": "priority",
    "flag": "flag",
    "role": "role",
    "unit": "unit",
    "name": "text whole",
    "words": "text whole",
    "skills": "text whole list",
    "note": "text number",
}
LONGEST_SERVICE = 300  # minutes; a longer time on the clock is a time of day
_SAMPLE = 200
_NOTHING = {"-", "--", "\u2013", "\u2014"}
_WITH_UNIT = re.compile(r"(.*?[0-9]) ?/? ?([^\W\d][\w /]{0,15})\.?")
_SEXAGESIMAL = re.compile(
    r"([NSEWLO-])? ?([0-9.,]+) ?[°º]? ?(?:(?<=[°º ])([0-9.,]+) ?['\u2032\u2019] ?"
    r"(?:([0-9.,]+) ?(?:\"|''|\u2033|\u201d)?)?)? ?([NSEWLO])?"
)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell in _NOTHING)


def is_no_limit(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.isdigit() and titles.squeezed(cell) in lexicon.NO_LIMIT


def distinct(cells: Iterable[Any]) -> list[Any]:
    """A sample of the different values of a column."""
    different = {str(cell): cell for cell in cells if not is_blank(cell)}
    return list(islice(different.values(), _SAMPLE))


def shapes(sample: list[Any]) -> set[str]:
    """The shapes of at least half of the values. One depot, or one cancelled order, is enough."""
    found = [_shapes(cell) for cell in sample if not isinstance(cell, Unreadable) and not is_no_limit(cell)]
    counts = Counter(shape for each in found for shape in each)
    needed = {"role": 1, "off": 1, "flag": 0.6 * len(found), "amount": len(found)}
    if any("number" in each and "flag" not in each for each in found):
        del counts["flag"]  # 0, 1 and 2 are numbers.
    return {shape for shape, count in counts.items() if count >= needed.get(shape, len(found) / 2)}


def _shapes(cell: Any) -> set[str]:
    if isinstance(cell, list | tuple):
        return {"list", "range"}
    if _is_date(cell):
        return {"date"}
    word = titles.squeezed(text(cell))
    found = {
        shape
        for shape, known in (("flag", lexicon.YES), ("flag", lexicon.NO), ("priority", lexicon.PRIORITIES))
        if word in known and (not word.isdigit() or word == text(cell))
    }
    if isinstance(cell, bool):
        return found
    with suppress(ValueError):
        value, unit = amount(cell, {"."})
        found |= {"number"}
        if unit is None and value.is_integer():
            found |= {"whole", "priority"} if 0 <= value <= 100 else {"whole"}
        if abs(value) < 1e5 and not re.match("0[0-9]", str(cell)):
            found |= {"amount"}
        if unit and unit.kind == "time":
            found = {"span"}
    with suppress(ValueError):
        if (moment := times.time(cell, {"."})).clock:
            is_span = moment.days is None and moment.value < LONGEST_SERVICE
            return found | ({"span"} if is_span else set()) | (set() if "min" in word else {"clock"})
    if not isinstance(cell, str) or found & {"number", "span"}:
        return found
    with suppress(ValueError):
        if any(end and end.clock for window in times.windows(cell, {"."}) for end in window):
            return {"window"}
        found.add("range")
    tests: dict[str, Callable[[Any], Any]] = {"point": point, "degrees": degrees, "role": role}
    for shape, test in (tests | {"unit": titles.unit_named, "list": _numbers_in}).items():
        with suppress(ValueError):
            found |= {shape} if test(cell) else set()
    return (
        found | ({"off", "flag"} if word in lexicon.OFF else set()) | (set() if "flag" in found else {"text"})
    )


def _is_date(cell: Any) -> bool:
    if isinstance(cell, dt.datetime):
        return cell.year > 1900 and cell.time() == dt.time()
    return isinstance(cell, dt.date) or (isinstance(cell, str) and bool(times.DATE.fullmatch(cell)))


def text(cell: Any) -> str:
    """A cell as its sheet shows it."""
    if isinstance(cell, Unreadable):
        return "" if cell.shown is None else text(cell.shown)
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, dt.datetime | dt.time):
        return re.sub(r" 00:00:00$|(?<=:[0-9]{2}):00$", "", str(cell))
    return str(cell)


def identifier(cell: Any) -> str | int:
    """Normalise an id, so that text files and workbooks agree: 12 is a number, and 012 is text."""
    if isinstance(cell, str):
        return int(cell) if re.fullmatch(r"0|[1-9][0-9]{0,14}", cell) else cell
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e30:
        return identifier(str(int(cell) if cell == int(cell) else cell))
    raise ValueError(f"must be a name or a number, not {numbers.shown(cell)}")


def split_unit(cell: Any) -> tuple[Any, Unit | None]:
    """A cell such as `12 kg`, as its number and its unit."""
    parts = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) and not cell[-2:].isdigit() else None
    unit = titles.unit_named(parts[2]) if parts else None
    return (parts[1], unit) if parts and unit else (cell, None)


def amount(cell: Any, marks: set[str]) -> tuple[float, Unit | None]:
    figure, unit = split_unit(cell)
    return numbers.number(figure, marks), unit


def measured(cell: Any, marks: set[str], unit: Unit | None, target: Unit | None) -> float:
    """An amount in the target's unit. Unless the cell states its own, it is in `unit`."""
    value, own = amount(cell, marks)
    return units.convert(value, own or unit, target)


def flag(cell: Any) -> bool:
    word = titles.squeezed(text(cell))
    if word in lexicon.YES or cell in ("\u2713", "\u2714"):
        return True
    if word in lexicon.NO or word in lexicon.OFF:
        return False
    raise ValueError(f"must be yes or no, not {numbers.shown(cell)}")


def role(cell: Any) -> str:
    """`depot`, `end`, `pickup`, `delivery` or `exchange`, if a row's type says one of them."""
    word, title = titles.squeezed(cell), titles.title(str(cell))
    said = title.concepts - {"plain", "nth", "stop", "order", "customer", "service"}
    if (
        title.unknown
        and "depot" not in titles.words(cell)
        and word not in (*lexicon.EXCHANGE, "p", "d", "pu")
    ):
        return "pickup" if "pickup" in said and "deliver" not in said else ""
    if "depot" in said and "deliver" not in said:
        return "end" if "end" in said and "start" not in said else "depot"
    collects = bool(said & {"pickup", "return"}) or word in ("p", "pu")
    if word in lexicon.EXCHANGE or (collects and "deliver" in said):
        return "exchange"
    if collects:
        return "pickup"
    if "deliver" in said or word in ("d", "customer", "cliente"):
        return "delivery"
    return {"start": "depot", "origin": "depot", "end": "end"}.get("".join(said), "")


def priority(cell: Any, marks: set[str]) -> float:
    return lexicon.PRIORITIES.get(titles.squeezed(cell)) or numbers.number(cell, marks)


def degrees(cell: Any) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere."""
    parts = _SEXAGESIMAL.fullmatch(cell) if isinstance(cell, str) else None
    sides, figures = ((parts[1], parts[5]), parts.group(2, 3, 4)) if parts else ((), (cell,))
    value = sum(
        numbers.number(figure, {"," if "," in str(figure) else "."}) / 60**k
        for k, figure in enumerate(figures)
        if figure is not None
    )
    return -value if {"S", "W", "O", "-"} & set(sides) else value


def point(cell: Any) -> list[float]:
    """Two coordinates in one cell, in their order. WKT has the longitude first."""
    inner = re.sub(r"^POINT ?|[()\[\]]", "", text(cell)).strip()
    for separator in (";", ", ", ",", "(?<=[NS]) ", " "):
        if len(parts := re.split(separator, inner)) == 2 and all(re.search("[.,°]", part) for part in parts):
            return [degrees(part.strip()) for part in (parts[::-1] if text(cell)[0] == "P" else parts)]
    raise ValueError(f"must be a latitude and a longitude such as 48.85, 2.35, not {numbers.shown(cell)}")


def span(cell: Any, marks: set[str]) -> Any:
    """A duration, or a list of them such as 20|11|8."""
    items = _items(cell)
    return times.time(cell, marks) if items is None else [times.time(item, marks) for item in items]


def listed_words(cell: Any) -> list[str]:
    items = (
        cell if isinstance(cell, list | tuple) else re.split(r"[,;|/+&\n]| and | e | or | ou ", text(cell))
    )
    return [word for item in items if (word := str(item).strip(" []'\""))]


def _numbers_in(cell: str) -> list[float]:
    return [times.time(item, {"."}).value for item in _items(cell) or ()]


def _items(cell: Any) -> list[Any] | None:
    if isinstance(cell, list | tuple):
        return list(cell)
    if not isinstance(cell, str):
        return None
    inner = cell[1:-1] if cell[0] + cell[-1] in ("[]", "()") else cell
    separator = next((mark for mark in "|;" if mark in inner), "," if inner != cell else None)
    return None if separator is None else [item.strip() for item in inner.split(separator)]
