"""Decides what each column is, from its title, its unit and its values: a field, a note, or in doubt."""

import difflib
import shlex
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from matheur.formats.tables import cells, titles, units
from matheur.formats.tables.lexicon import EQUIPMENT
from matheur.formats.tables.matching import Match, Vocabulary, is_sure
from matheur.formats.tables.units import Unit

# A column of numbers looks like a rule if its title has one of these concepts.
_QUANTITIES = {
    "load",
    "quantity",
    "time",
    "duration",
    "service",
    "distance",
    "speed",
    "start",
    "end",
    "pickup",
}
_QUANTITIES |= {"lat", "lon", "shift", "overtime", "reload", "late", "crew", "window", "return"}
_LIMITS = {"max", "capacity", "restriction", "break", "skill", *EQUIPMENT}
_NO_RULE = {"note", "address"}
_UNIT_KINDS = {
    **dict.fromkeys(("moment", "window", "span", "rate"), "time"),
    **dict.fromkeys(("length", "mileage", "coordinate"), "distance"),
    "speed": "speed",
}
_NUMBERED = {"earliest", "latest", "window", "service", "breaks"}
_NUMBERED |= {"break_earliest", "break_latest", "break_duration"}


@dataclass
class Column:
    """A column and its reading. One in `doubt` is a note until the user settles it.

    `unit` is that of its cells, and `target` the one to convert them to. A weight of one item is
    multiplied by the column at the position `times`.
    """

    position: int
    name: str
    cells: list[Any]
    field: str = "note"
    kind: str = "note"
    rank: int = 0
    told: bool = False
    is_loose: bool = False
    doubt: str = ""
    unit: Unit | None = None
    target: Unit | None = None
    times: int | None = None

    def __post_init__(self) -> None:
        self.title = titles.title(self.name)
        self.sample = cells.distinct(self.cells)
        self.shapes = cells.shapes(self.sample)
        self.measure, self.nth = self.title.measure, self.title.nth

    @property
    def key(self) -> str:
        """Under which a record holds its value."""
        if self.kind in ("load", "skills", "unit"):
            return f"{self.field}:{self.measure if self.kind == 'load' else self.position}"
        is_numbered = self.field in _NUMBERED and self.nth > (self.field != "service")
        return f"{self.field}_{self.nth}" if is_numbered else self.field

    def says(self, *concepts: str) -> bool:
        return not self.title.concepts.isdisjoint(concepts)

    def as_note(self) -> None:
        self.field = self.kind = "note"

    def question(self, why: str, *fields: str) -> None:
        """Put it in doubt, with the `--column` of each field that it may be."""
        values = ", ".join(cells.text(cell)[:24] for cell in self.sample[:2])
        choices = dict.fromkeys((*fields, "note"))
        options = " or ".join(map(self.option, choices))
        self.doubt = f"{self.name!r} ({values}) {why}: {options}"
        self.as_note()

    def option(self, field: str) -> str:
        return f"--column {shlex.quote(f'{self.name}={field}')}"


def recognise(columns: list[Column], vocabulary: Vocabulary) -> None:
    """Give each column its field, and leave one column to each key."""
    guesses = []
    for column in columns:
        if told := vocabulary.told.get(titles.squeezed(column.name)):
            _as_told(column, told, vocabulary)
        elif guess := _by_evidence(column, vocabulary):
            guesses.append((column, guess))
    given = {(column.field, measure) for column in columns for measure in (column.measure, "")}
    for column, guess in guesses:
        if (guess, column.measure) not in given:
            column.question(f"may be the {guess}", guess)
    _number_repeats(columns)
    rivals = defaultdict(list)
    for column in columns:
        if column.field != "note":
            rivals[column.key].append(column)
    for group in rivals.values():
        _choose(group)


def _as_told(column: Column, told: str, vocabulary: Vocabulary) -> None:
    name, _, unit = told.partition(":")
    field = name.rstrip("0123456789").rstrip("_")
    _assign(column, field, vocabulary)
    column.told = True
    column.nth = int(name[len(field) :].lstrip("_") or column.nth)
    if unit:
        column.unit = titles.unit_named(unit)
        column.measure = titles.title(f"({unit})").measure or unit


def _assign(column: Column, field: str, vocabulary: Vocabulary, rank: int = 0) -> None:
    column.field, column.kind, column.rank = field, vocabulary.fields[field].kind, rank
    unit = column.title.unit
    if column.kind in ("load", "length", "mileage", "speed", "rate"):
        unit = unit or next(filter(None, (cells.split_unit(cell)[1] for cell in column.sample)), None)
    if unit == units.METRE and _UNIT_KINDS.get(column.kind) == "time":
        unit = units.MINUTE
    if unit and column.kind == "load" and units.is_load(unit):
        column.unit, column.measure = unit, unit.kind
    elif unit and unit.kind == _UNIT_KINDS.get(column.kind):
        column.unit = unit
    if column.kind == "load" and column.nth and not column.measure:
        column.measure = f"load {column.nth}"


def _by_evidence(column: Column, vocabulary: Vocabulary) -> str | None:
    """Read a column that its title and its values agree on. Return the field, if it is only a guess."""
    matches = vocabulary.matches(column.name)
    fitting = [match for match in matches if _fits(column, match, vocabulary)]
    sure = next((match for match in fitting if is_sure(match, column.title)), None)
    whole = next((match for match in fitting if not match.left), None)
    kind = vocabulary.fields[whole.field].kind if whole else ""
    roles = set(map(cells.role, column.sample)) if "role" in column.shapes else {""}
    if "type" in vocabulary.fields and "" not in roles and roles & {"pickup", "depot"} and len(roles) > 1:
        _assign(column, "type", vocabulary, 0 if sure and sure.field == "type" else 1)
    elif sure:
        if column.sample or not sure.rank or vocabulary.fields[sure.field].kind == "degrees":
            _assign(column, sure.field, vocabulary, sure.rank)
    elif not column.sample or (column.says(*_NO_RULE) and not column.says("lat", "lon", "window")):
        is_load = "number" in column.shapes and _is_borne_out(column, "load")
        return next((m.field for m in fitting if is_load and vocabulary.fields[m.field].kind == "load"), None)
    elif whole and (not whole.is_guess or whole.field == "service") and _is_borne_out(column, kind):
        _assign(column, whole.field, vocabulary, whole.rank)
        column.is_loose = True
    elif whole and whole.is_guess:
        return whole.field
    elif "flag" in column.shapes and "skills" in vocabulary.fields and not column.says(*_QUANTITIES, "break"):
        _assign(column, "skills", vocabulary, 1)  # skills.py keeps it if the other table has its like.
    else:
        _question_if_rule(column, matches, fitting, vocabulary)
    return None


def _fits(column: Column, match: Match, vocabulary: Vocabulary) -> bool:
    kind = vocabulary.fields[match.field].kind
    suited = (match.shape or cells.SHAPES[kind]).split()
    return not column.shapes.isdisjoint(suited) or (
        not column.shapes and not match.shape and not _odd(column)
    )


def _odd(column: Column) -> bool:
    """Whether it has values, though they share no shape."""
    return any(cells.shapes([cell]) for cell in column.sample)


def _is_borne_out(column: Column, kind: str) -> bool:
    """Whether the unit or the values confirm a title that has words which we do not know."""
    if kind in ("moment", "window"):
        return bool(column.shapes & {"clock", "window"})
    if kind in ("degrees", "point", "role", "priority") or (kind == "span" and "span" in column.shapes):
        return True
    if kind == "skills":
        return column.says("skill")
    if kind == "note":
        return "clock" not in column.shapes
    unit = column.title.unit
    if kind == "load":
        return unit is not None and units.is_load(unit)
    return unit is not None and unit.kind == _UNIT_KINDS.get(kind)


def _question_if_rule(column: Column, matches: list[Match], fitting: list[Match], known: Vocabulary) -> None:
    fields = [match.field for match in fitting if match.field not in ("id", "note") and not match.left][:1]
    named = [match.field for match in matches if is_sure(match, column.title) and match.field != "id"]
    is_fleet = "capacity" in known.fields
    is_money = column.says("cost", "value", "wage")
    has_figures = column.says("load", "quantity") and any(str(cell)[0].isdigit() for cell in column.sample)
    if "date" in column.shapes:
        if (
            len(column.sample) > 1
            and not is_fleet
            and (column.says("deliver", "end") or _is_bare_date(column))
        ):
            column.question("has several dates, but a plan is for one day; keep that day's rows, or plan all")
    elif column.shapes & {"clock", "window"} and "number" not in column.shapes:
        spans = ["max_duration" if is_fleet else "service"] * ("span" in column.shapes)
        ends = ["window"] if "window" in column.shapes else [*spans, "latest", "earliest", "window"]
        column.question("holds times", *(fields or ends))
    elif column.shapes & {"number", "span", "flag"}:
        near = difflib.get_close_matches("_".join(titles.words(column.name)), known.fields, 1, 0.8)
        is_label = column.says("id", "number", "dimension") or (is_money and not is_fleet)
        is_label &= not (column.title.unit and units.is_load(column.title.unit))
        is_amount = column.says(*_QUANTITIES) or column.title.unit or is_money or "span" in column.shapes
        if column.says(*_LIMITS) or (is_amount and not is_label) or (near and column.title.unknown):
            roles = ["type"] * ("flag" in column.shapes and column.says("pickup") and not is_fleet)
            column.question("may be a quantity or a limit", *(fields or near or roles))
    elif named and (column.says("time", "window", *_LIMITS) or has_figures or not matches[0].rank):
        if named[0] not in ("type", "priority", "service", "pickup", "note", "unit"):
            column.question(f"would be the {named[0]}, but its values do not suit that; correct them, or")
    elif column.says("restriction", "max") or (column.says("day") and column.says("deliver")):
        if len(column.sample) > 1 or not column.says("day"):
            column.question("may be a restriction", *(() if is_fleet else ("vehicle", "skills")))


def _is_bare_date(column: Column) -> bool:
    return (
        column.title.concepts <= {"date", "plain", "service", "window", "required"}
        and not column.title.unknown
    )


def _number_repeats(columns: list[Column]) -> None:
    """From, To, From, To are two windows."""
    seen: dict[tuple[str, str], int] = defaultdict(int)
    for column in columns:
        if column.field in _NUMBERED and column.field != "service":
            seen[column.field, column.name] += 1
            if seen[column.field, column.name] > 1:
                column.nth = seen[column.field, column.name]


def _choose(group: list[Column]) -> None:
    """Keep one of the columns that give the same thing, or question them."""
    is_id = group[0].field == "id"
    group.sort(key=lambda c: (not c.told, c.rank > 0, is_id and not _is_unique(c), c.is_loose, c.rank))
    best, *others = group
    for other in others:
        if best.told and other.told and best.kind in ("load", "price", "mileage", "rate"):
            continue  # They add up.
        is_settled = (best.told or not best.rank) and not other.told and other.rank
        is_twin = best.unit and other.unit and best.unit != other.unit and best.title[::2] == other.title[::2]
        if is_id or is_settled or is_twin or other.says("net") or other.field in ("type", "available"):
            other.as_note()
        else:
            second = [f"{other.field}_2"] * (other.field in _NUMBERED and other.field != "service")
            other.question(f"and {best.name!r} could both be the {other.field}", other.field, *second)


def _is_unique(column: Column) -> bool:
    names = [str(cell) for cell in column.cells if not cells.is_blank(cell)]
    return len(set(names)) == len(names) >= len(column.cells) / 2
