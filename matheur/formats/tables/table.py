"""A grid with its columns recognised, and each row's values by key."""

import logging
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from matheur.errors import InputError
from matheur.formats.tables import cells, decimals, layout, lexicon, times, titles, units
from matheur.formats.tables.columns import Column
from matheur.formats.tables.grid import Grid, Row, Unreadable, listed
from matheur.formats.tables.matching import Vocabulary, is_sure
from matheur.formats.tables.recognition import recognise
from matheur.formats.tables.units import Unit

# `convert --explain` listens here. It has no parent, so that nobody else hears it.
EXPLANATIONS = logging.Logger("matheur.columns")

_AMOUNTS = ("load", "price", "mileage", "rate")
_NUMERIC = (*_AMOUNTS, "number", "length", "speed", "coordinate", "degrees", "moment", "span", "trips")
# Elsewhere empty means 0, and a word such as n/a would hide a value that is unknown.
_MAY_SAY_NONE = {"carrier_cost", "late_cost", "count", "capacity", "overtime_after", "priority", "pickup"}
_TIME_IN_TEXT = re.compile(r"\b[0-9]{1,2}(?::[0-5][0-9]|h\b|h[0-5][0-9]| ?[ap]m\b)", re.I)
_PARSERS: dict[str, Callable[[Any, set[str]], Any]] = {
    "name": lambda cell, _: cells.identifier(cell),
    "words": lambda cell, _: cells.text(cell),
    "degrees": lambda cell, _: cells.degrees(cell),
    "point": lambda cell, _: cells.point(cell),
    "moment": times.time,
    "window": times.windows,
    "span": cells.span,
    "priority": cells.priority,
}


class Record(NamedTuple):
    """A row of a table, and the values of its cells that are not empty."""

    table: "Table"
    row: Row
    values: dict[str, Any]

    def error(self, cause: str, field: str = "") -> InputError:
        return self.table.error(cause, self.row.number, field)

    def names(self) -> list[str]:
        """Its id, and what else the row is called."""
        found = (self.row.cell(column.position) for column in self.table.labels)
        return [cells.text(name) for name in (self.values.get("id"), *found) if not cells.is_blank(name)]


class Table:
    """The columns of a grid. `read` makes its records, once the other tables have had their say on them."""

    def __init__(self, grid: Grid, vocabulary: Vocabulary) -> None:
        self.grid = grid
        self.header, rows = layout.header_and_body(grid, vocabulary)
        meanings = [vocabulary.meaning(cell) for cell in self.header.cells]
        axes = [k for k, meaning in enumerate(meanings) if meaning and meaning[0] in ("lat", "lon", "x", "y")]
        self._rows = layout.without_asides(grid, rows, axes, len(self.header.filled()))
        self.columns = self._columns()
        recognise(self.columns, vocabulary)
        if grid.delimiter:
            used = max((column.position + 1 for column in self.columns if column.field != "note"), default=0)
            layout.check_widths(grid, self.header, self._rows, used)
        self.labels = [column for column in self.columns if _is_label(column, vocabulary)]
        self._unit_columns = self._pair_units()
        self.records: list[Record] = []

    @property
    def is_native(self) -> bool:
        """Whether the titles are the fields' own names, so that the rest are meant as notes."""
        read = [column for column in self.columns if column.field != "note"]
        return bool(self.of("count")) and all(column.name == column.field for column in read)

    def of(self, *fields: str) -> list[Column]:
        return [column for column in self.columns if column.field in fields]

    def error(self, cause: str, row: int | None = None, field: str = "") -> InputError:
        """An error, to be raised, that names the column as the user did."""
        found = [column for column in self.columns if column.key == field] or self.of(field)
        if field in ("earliest", "latest", "windows"):
            found = found or self.of("window")
        return self.grid.error(cause, row, found[0].name if found else None)

    def at(self, records: list[Record]) -> str:
        return self.grid.at(*(record.row.number for record in records))

    def explain(self) -> None:
        EXPLANATIONS.debug("%s: %d rows", self.grid.source, len(self._rows))
        width = max((len(column.name) for column in self.columns), default=0)
        for column in self.columns:
            reading = column.key.partition(":")[0]
            unit = column.unit.name if column.unit else column.measure * (column.kind == "load")
            reading += (
                f", {'per' if column.kind in ('rate', 'mileage') else 'in'} {unit}"
                if unit and column.field != "note"
                else ""
            )
            EXPLANATIONS.debug("  %-*s  %s", width, column.name, "?" if column.doubt else reading)

    def read(self) -> list[Record]:
        """The records. Times are left as `Time`s, since their unit depends on the other tables."""
        marks = decimals.find_marks(self.grid, [c for c in self.columns if c.kind in _NUMERIC])
        used = [
            (column, column.key, marks.get(column.position, {"."}))
            for column in self.columns
            if column.kind not in ("note", "unit")
        ]
        notes = [c for c in self.columns if c.field == "note" or (c.kind in ("skills", "words") and c.rank)]
        self.records = [Record(self, row, self._values(row, used, notes)) for row in self._rows]
        if unavailable := [record for record in self.records if not record.values.pop("available", True)]:
            self.grid.notice(
                f"left out {self.at(unavailable)}, by the column {self.of('available')[0].name!r}"
            )
            gone = {record.row.number for record in unavailable}
            self.records = [record for record in self.records if record.row.number not in gone]
        self._say_how_read()
        return self.records

    def _columns(self) -> list[Column]:
        width = max(len(row.cells) for row in (self.header, *self._rows))
        filled = {k for row in self._rows for k, cell in enumerate(row.cells) if cell is not None}
        return [
            Column(k, " ".join(name.split()), [row.cell(k) for row in self._rows])
            for k in range(width)
            if (title := self.header.cell(k)) is not None or k in filled
            for name in [(cells.text(title) if title is not None else "") or f"column {k + 1}"]
        ]

    def _pair_units(self) -> dict[int, Column]:
        """By the position of a quantity, the column that has its unit row by row."""
        paired = {}
        for column in self.of("unit"):
            bare = [c for c in self.columns if c.kind == "load" and not c.title.unit and not c.told]
            alike = [c for c in bare if column.measure in ("", c.measure)]
            if not alike or not column.sample:
                column.as_note()
                continue
            load = min(alike, key=lambda c: abs(c.position + 0.6 - column.position))
            load.unit = unit = units.usual(map(_unit_in, column.sample))
            load.measure, paired[load.position] = unit.kind if unit else "", column
        return paired

    def _values(
        self, row: Row, used: list[tuple[Column, str, set[str]]], notes: list[Column]
    ) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for column, key, marks in used:
            cell = row.cell(column.position)
            if cell is None or (key != "id" and cells.is_blank(cell)):
                continue
            try:
                value = self._parse(column, cell, row, marks)
            except ValueError as error:
                raise self.grid.error(f"{error}{_like_it(column, cell)}", row.number, column.name) from None
            if value is not None:
                values[key] = values[key] + value if key in values else value
        for column in notes:
            if (cell := row.cell(column.position)) is not None and (text := cells.text(cell)):
                written = values.setdefault("notes", {})
                written[
                    f"{column.name} ({column.position + 1})" if column.name in written else column.name
                ] = text
        return values

    def _parse(self, column: Column, cell: Any, row: Row, marks: set[str]) -> Any:
        kind = column.kind
        if isinstance(cell, Unreadable):
            # A merged amount might be each row's, or their total.
            if not cell.is_merged or kind in (*_AMOUNTS, "span", "number"):
                raise ValueError(cell.cause)
            cell = cell.shown
        may_say_none = column.field in _MAY_SAY_NONE or column.field.startswith(("max_", "break"))
        if (may_say_none or kind in ("moment", "window", "skills", "words")) and cells.is_no_limit(cell):
            return float("inf") if kind == "trips" and titles.squeezed(cell) not in ("na", "none") else None
        if kind in _PARSERS:
            return _PARSERS[kind](cell, marks)
        if kind == "role":
            if "flag" in column.shapes:
                return ("pickup" if column.says("pickup", "return") else "depot") * cells.flag(cell)
            return cells.role(cell)
        if kind == "skills" and column.needs is not None:
            return column.needs.get(cells.text(cell), [])
        if kind == "skills":
            return [column.name] * cells.flag(cell) if is_flag(column) else cells.listed_words(cell)
        if column.field == "available" and titles.squeezed(column.name) in lexicon.OFF:
            return not cells.flag(cell)
        if kind == "flag":  # Of an order's many statuses, only a few say that it is off.
            is_status = column.says("status") and not self.of("capacity")
            return titles.squeezed(cell) not in lexicon.OFF if is_status else cells.flag(cell)
        if kind == "trips" and "number" not in column.shapes:
            return float("inf") if cells.flag(cell) else 1
        if kind in ("rate", "mileage", "price"):
            value, unit = cells.amount(cell, marks)
            value /= 100 if _is_in_cents(column) else 1
            return value * column.unit.size / unit.size if unit and column.unit else value
        stated = row.cell(beside.position) if (beside := self._unit_columns.get(column.position)) else None
        unit = column.unit if stated is None else _unit_in(stated)
        count = 1.0 if column.times is None else cells.amount(row.cell(column.times) or 0, marks)[0]
        return count * cells.measured(cell, marks, unit, column.target or column.unit)

    def _say_how_read(self) -> None:
        for column in self.columns:
            if column.kind == "load" and column.unit and not column.title.unit and not column.told:
                self.grid.assume(f"{column.name!r} is counted in {(column.target or column.unit).name}")
            if column.kind in ("rate", "mileage", "price") and _is_in_cents(column):
                self.grid.assume(f"{column.name!r} is divided by 100, as costs are in whole money")
            if column.is_loose and column.field != "note":
                self.grid.assume(f"the column {column.name!r} is read as the {column.field}")
        notes = [column for column in self.of("note") if column.sample and not column.doubt]
        if notes:
            names = ", ".join(repr(column.name[:80]) for column in notes)
            self.grid.notice(f"kept as notes, and not planned with: {names}")
        for column in notes:
            if "text" in column.shapes and any(_TIME_IN_TEXT.search(str(cell)) for cell in column.sample):
                self.grid.notice(
                    f"the column {column.name!r} mentions times, which the plan does not keep to"
                )


def is_flag(column: Column) -> bool:
    """Whether a column of skills is one skill, which its title names, with yes or no in each row."""
    return "flag" in column.shapes and (column.rank > 0 or column.told) and not column.says("skill")


def _is_label(column: Column, vocabulary: Vocabulary) -> bool:
    meanings = [match.field for match in vocabulary.matches(column.name) if is_sure(match, column.title)]
    # By its title alone, a Site would be coordinates.
    is_name = "id" in meanings[: None if "text" in column.shapes else 1]
    return column.field == "id" or (column.field == "note" and is_name)


def _is_in_cents(column: Column) -> bool:
    return "cents" in column.title.concepts | column.title.asides


def _like_it(column: Column, cell: Any) -> str:
    """The other words that stand for hours in a column, so that one message names them all."""
    words = [repr(other) for other in column.sample if other != cell and cells.shapes([other]) == {"text"}]
    return f". So it is with {listed(words)}" if words and column.kind in ("window", "moment") else ""


def _unit_in(cell: Any) -> Unit:
    name = titles.squeezed(cells.text(cell))
    return titles.unit_named(name) or Unit(name, name)
