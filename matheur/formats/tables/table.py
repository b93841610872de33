"""A grid with its header found: which column holds what, and each row's values by key."""

import difflib
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats.tables import numbers, times
from matheur.formats.tables.columns import TOTAL_WORDS, Title, Vocabulary, squeezed
from matheur.formats.tables.grid import Grid, Row, Unreadable, listed

_NAMES = ("id", "type", "depot")
_DEGREES = {"lat": "NS", "lon": "EW"}
# Words for an empty cell. Where empty means 0 they would hide a value that is unknown.
_NOTHING = {"-", "--", "\u2013", "\u2014"}
_NO_LIMIT = {"na", "n/a", "n/d", "null", "none", "inf", "infinity", "unlimited", "ilimitado", "sem limite"}
_LIMITS = {"earliest", "latest", "window", "carrier_cost", "count", "capacity", "max_deliverymen"}


class Column(NamedTuple):
    position: int
    name: str
    title: Title


class Record(NamedTuple):
    """A row's number, and the values of its cells that are not empty."""

    row: int
    values: dict[str, Any]


class Table:
    """The records of a grid. Times are left as `Time`s, since their unit depends on the other tables."""

    def __init__(self, grid: Grid, vocabulary: Vocabulary) -> None:
        self.grid = grid
        start = header_index(grid, vocabulary)
        if start is None:
            raise grid.error(f"has no header row; name the columns, from {', '.join(vocabulary.keys)}")
        self.header = grid.rows[start]
        if len(self.header.filled()) > limits.COLUMNS:
            raise grid.error(f"has more columns than the limit of {limits.COLUMNS:,}", self.header.number)
        if start:
            grid.notice(f"ignored {grid.at(*(row.number for row in grid.rows[:start]))}, above the header")
        self.columns = self._find_columns(vocabulary)
        self._rows = self._without_totals([row for row in grid.rows[start + 1 :] if not self._is_header(row)])
        if grid.delimiter:
            self._check_widths()
        self._name_ignored(vocabulary)
        self._marks = self._find_marks()
        self.records = [Record(row.number, self._values(row)) for row in self._rows]

    def error(self, cause: str, row: int | None = None, key: str = "") -> InputError:
        """An error, to be raised, that names the column as the user did."""
        if key in ("earliest", "latest") and key not in self.columns:
            key = "window"
        return self.grid.error(cause, row, self.columns[key].name if key in self.columns else None)

    def _find_columns(self, vocabulary: Vocabulary) -> dict[str, Column]:
        found: dict[str, list[Column]] = {}
        for position, cell in enumerate(self.header.cells):
            if title := vocabulary.title(cell):
                found.setdefault(title.key, []).append(Column(position, cell, title))
        for key, rivals in found.items():
            rivals.sort(key=lambda column: column.title.rank)
            ranks = [column.title.rank for column in rivals]
            # A code beside a name is usual, but a weight beside a volume is a choice for the user.
            if len(rivals) > 1 and (ranks[0] == ranks[1] or (ranks[0] > 0 and key != "id")):
                raise self.grid.error(
                    f"the columns {rivals[0].name!r} and {rivals[1].name!r} could both be {key}; "
                    f"call only one of them {key!r}",
                    self.header.number,
                )
        if {"earliest", "latest"} & found.keys():
            found.pop("window", None)
        return {key: rivals[0] for key, rivals in found.items()}

    def _is_header(self, row: Row) -> bool:
        return all(row.cell(column.position) == column.name for column in self.columns.values())

    def _without_totals(self, rows: list[Row]) -> list[Row]:
        if rows and squeezed(rows[-1].filled()[0]) in TOTAL_WORDS and not self._is_place(rows):
            self.grid.notice(f"ignored {self.grid.at(rows.pop().number)}, the totals")
        return rows

    def _is_place(self, rows: list[Row]) -> bool:
        """Whether the last row has coordinates of its own: a customer may be called Total."""
        axes = [self.columns[key].position for key in ("lat", "lon", "x", "y") if key in self.columns]
        try:
            values = [[_degrees(row.cell(axis), "NS") for row in rows] for axis in axes]
        except ValueError:
            return False
        return any(not math.isclose(last, sum(others), rel_tol=1e-4) for *others, last in values)

    def _check_widths(self) -> None:
        """Check a row's number of cells, since a stray or missing delimiter shifts its values."""
        width = len(self.header.cells)
        used = max(column.position for column in self.columns.values()) + 1
        usual = min((len(row.cells) for row in self._rows if len(row.cells) >= width), default=width)
        for row in self._rows:
            if any(row.cells[width:]) or (len(row.cells) > usual and row.cells[width - 1]):
                raise self.grid.error(
                    f"has {len(row.cells)} cells, but the header has {width}; "
                    f"put quotes around a cell that contains {self.grid.delimiter!r}",
                    row.number,
                )
        short = [row.number for row in self._rows if len(row.cells) < used]
        if short and self.grid.delimiter == " ":
            raise self.grid.error("has fewer values than the header has columns; use commas", short[0])
        if short and short[-1] == self._rows[-1].number and self.grid.ends_abruptly:
            if len(short) == 1 or short[:-1] == [self._rows[0].number]:
                raise self.grid.error("has fewer cells than the header; is the file truncated?", short[-1])
        if short:
            self.grid.notice(f"{self.grid.at(*short)}: fewer cells than the header; the last count as empty")

    def _name_ignored(self, vocabulary: Vocabulary) -> None:
        used = {column.position for column in self.columns.values()}
        filled = {i for row in (self.header, *self._rows) for i, c in enumerate(row.cells) if c is not None}
        absent = [key for key in vocabulary.keys if key not in self.columns]
        names = []
        for position in sorted(filled - used):
            if (cell := self.header.cell(position)) is None:
                names.append(f"column {position + 1} (no title)")
            else:
                near = difflib.get_close_matches(squeezed(cell), absent, n=1, cutoff=0.7)
                names.append(repr(str(cell)[:80]) + (f" (did you mean {near[0]!r}?)" if near else ""))
        if names:
            self.grid.notice(f"ignored columns: {', '.join(names[: limits.COLUMNS])}")

    def _find_marks(self) -> dict[str, set[str]]:
        """Each column's decimal mark: what its cells prove, else the other columns, else the delimiter."""
        cells = {
            key: [row.cell(column.position) for row in self._rows]
            for key, column in self.columns.items()
            if key not in _NAMES
        }
        own = {key: numbers.decimal_marks(column) for key, column in cells.items()}
        usual = set(self.grid.usual_decimal)
        # Degrees are often pasted from a map, with points whatever the sheet's own mark.
        shared = {mark for key in own for mark in own[key] if key not in _DEGREES or mark == ","}
        marks = {}
        for key, column in cells.items():
            marks[key] = own[key] or shared or usual or ({"."} if key in ("x", "y") else set())
            grouped = [cell for cell in column if numbers.is_grouped(cell, marks[key])]
            if key in _DEGREES or not grouped:
                continue
            if not own[key] and not shared:
                marks[key] = set()
            elif len(marks[key]) == 1:
                self.grid.notice(f"column {self.columns[key].name!r}: read as thousands: {listed(grouped)}")
        return marks

    def _values(self, row: Row) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, column in self.columns.items():
            cell = row.cell(column.position)
            if cell is None or (key != "id" and isinstance(cell, str) and _means_empty(key, cell)):
                continue
            try:
                values |= self._parse(key, cell)
            except ValueError as error:
                raise self.grid.error(str(error), row.number, column.name) from None
        return values

    def _parse(self, key: str, cell: Any) -> dict[str, Any]:
        if isinstance(cell, Unreadable):
            raise ValueError(cell.cause)
        if key in _NAMES:
            return {key: cell if key == "type" else identifier(cell)}
        if key in _DEGREES:
            return {key: _degrees(cell, _DEGREES[key])}
        marks = self._marks[key]
        if key == "window":
            pair = zip(("earliest", "latest"), times.ends(cell), strict=True)
            return {end: times.time(text, marks) for end, text in pair if text}
        if key == "service" and (items := _list_in(cell)) is not None:
            return {key: [times.time(item, marks) for item in items]}
        timed = key in ("earliest", "latest") or key.startswith("service")
        parse: Callable[[Any, set[str]], Any] = times.time if timed else numbers.number
        return {key: parse(cell, marks)}


def header_index(grid: Grid, vocabulary: Vocabulary) -> int | None:
    """The first of the early rows that name the most known columns."""
    scores = [vocabulary.score(row.cells) for row in grid.rows[: limits.TITLE_ROWS]]
    return scores.index(max(scores)) if any(scores) else None


def identifier(cell: Any) -> str | int:
    """Normalise an id, so that text files and workbooks agree: 12 is a number, and 012 is text."""
    if isinstance(cell, str):
        return int(cell) if re.fullmatch(r"0|[1-9][0-9]{0,14}", cell) else cell
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e30:
        return identifier(str(int(cell) if cell == int(cell) else cell))
    raise ValueError(f"must be a name or a number, not {numbers.shown(cell)}")


def _means_empty(key: str, text: str) -> bool:
    return text in _NOTHING or (key in _LIMITS and text.lower() in _NO_LIMIT)


def _degrees(cell: Any, hemispheres: str) -> float:
    sign = 1
    if isinstance(cell, str):
        if side := re.fullmatch(rf"([0-9.,]+) ?°? ?([{hemispheres}])", cell):
            cell, sign = side[1], 1 if side[2] == hemispheres[0] else -1
        cell = cell.removesuffix("°")
    return sign * numbers.number(cell, {"," if "," in str(cell) else "."})


def _list_in(cell: Any) -> list[Any] | None:
    if isinstance(cell, list | tuple):
        return list(cell)
    if not isinstance(cell, str):
        return None
    inner = cell[1:-1] if cell[0] + cell[-1] in ("[]", "()") else cell
    separator = next((mark for mark in "|;" if mark in inner), "," if inner != cell else None)
    return None if separator is None else [item.strip() for item in inner.split(separator)]
