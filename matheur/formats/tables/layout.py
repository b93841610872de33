"""Finds a table's header and its rows among titles, group labels, units, totals and remarks."""

import math
import re
from collections.abc import Sequence
from typing import Any

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats.tables import cells, titles
from matheur.formats.tables.grid import Grid, Row, Unreadable
from matheur.formats.tables.matching import Vocabulary

_OF_UNITS = {"load", "time", "distance", "speed", "cost", "plain", "day"}


def header_and_body(grid: Grid, vocabulary: Vocabulary) -> tuple[Row, list[Row]]:
    """The early row that names the most columns, joined with a second header row if there is one."""
    rows = grid.rows
    scores = [vocabulary.score(row.cells) for row in rows[: limits.TITLE_ROWS]]
    if not any(scores):
        raise grid.error("has no header row that we know; name its columns, or give --column 'TITLE=FIELD'")
    first = last = scores.index(max(scores))
    header = rows[first]
    for top in (first - 1, first):
        # Above rows that are all words, such as plates and drivers, a second row of words is one of them.
        if top < 0 or all(map(_is_words, rows[top + 2 : top + 5])):
            continue
        if joined := _joined(rows[top], rows[top + 1], vocabulary):
            gain = vocabulary.score(joined.cells) - scores[first]
            if gain > 0 or (gain == 0 and top < first and _has_groups(rows[top])):
                first, last, header = top, top + 1, joined
                break
    repeats = [row.filled() for row in rows[first : last + 1]]
    if last + 1 < len(rows) and _is_units(rows[last + 1]):
        last += 1
        below = map(rows[last].cell, range(len(header.cells)))
        pairs = zip(header.cells, below, strict=True)
        header = Row(header.number, [f"{a} ({b.strip('()[]')})" if a and b else a for a, b in pairs])
    if len(header.filled()) > limits.COLUMNS:
        raise grid.error(f"has more columns than the limit of {limits.COLUMNS:,}", header.number)
    if first:
        grid.notice(f"ignored {grid.at(*(row.number for row in rows[:first]))}, above the header")
    return header, [row for row in rows[last + 1 :] if row.filled() not in repeats]


def titles_of(grid: Grid, vocabulary: Vocabulary) -> list[Any]:
    """The titles that a sheet would have as this kind of table. It leaves no remark."""
    try:
        return header_and_body(Grid("", rows=grid.rows[: limits.TITLE_ROWS + 2]), vocabulary)[0].filled()
    except InputError:
        return []


def _labels(row: Row) -> list[Any]:
    return [None if isinstance(cell, Unreadable) else cell for cell in row.cells]


def _is_words(row: Row) -> bool:
    labels = (cell for cell in _labels(row) if cell is not None)
    return all(isinstance(cell, str) and re.search(r"[^\W\d]", cell) for cell in labels)


def _has_groups(row: Row) -> bool:
    filled = [position for position, cell in enumerate(row.cells) if cell is not None]
    return filled[-1] >= len(filled) and not any(str(cell).endswith(":") for cell in row.cells)


def _joined(top: Row, bottom: Row, vocabulary: Vocabulary) -> Row | None:
    """Two rows as one header. A group's label spans the empty cells after it, as far as it makes sense."""
    upper, lower = _labels(top), _labels(bottom)
    if not (_is_words(top) and _is_words(bottom)) or _is_units(bottom) or not any(upper[1:]):
        return None
    names, group = [], None
    for position in range(max(len(upper), len(lower))):
        above, below = Row(0, upper).cell(position), Row(0, lower).cell(position)
        group = (above or group) if below else None
        both = f"{group} {below}"
        meaning = vocabulary.meaning(both) if group else None
        is_apt = meaning and (meaning != vocabulary.meaning(below) or lower.count(below) > 1)
        is_part = group and (lower.count(below) > 1 or str(below).startswith("("))
        names.append(both if is_apt or is_part else below or above)
    return Row(bottom.number, names)


def _is_units(row: Row) -> bool:
    def is_unit(cell: Any) -> bool:
        if not isinstance(cell, str) or not (title := titles.title(cell)).concepts <= _OF_UNITS:
            return False
        return not title.unknown and (title.unit is not None or title.concepts <= {"cost", "plain"})

    return all(map(is_unit, row.filled())) and any(titles.title(cell).unit for cell in row.filled())


def without_asides(grid: Grid, rows: list[Row], axes: Sequence[int], width: int) -> list[Row]:
    """The rows without totals, subtotals, headings and the remarks under the totals.

    `axes` are the positions of the coordinates: a row that has its own is a place, even one called Total.
    """
    kept: list[Row] = []
    totals, remarks = [], []
    for row in rows:
        filled = row.filled()
        is_placed = any(row.cell(axis) is not None for axis in axes)
        if all(isinstance(cell, str) and not cell.strip("-=_ ") for cell in filled):
            continue  # A ruled line.
        label = next((cell for cell in filled if isinstance(cell, str)), "")
        if is_placed and not (row is rows[-1] and _is_total(label) and _are_sums(row, kept, axes)):
            kept.append(row)
        elif _is_total(label) or (axes and row is rows[-1] and _are_sums(row, kept, range(len(row.cells)))):
            totals.append(row.number)
        elif (width > 2 and len(filled) == 1 and (":" in label or len(label.split()) > 2)) or (
            axes
            and totals
            and len(filled) < 4
            and any(":" in str(cell) or "__" in str(cell) for cell in filled)
        ):
            remarks.append(row.number)
        else:
            kept.append(row)
    for numbers, what in ((totals, "the totals"), (remarks, "a heading or a remark")):
        if numbers:
            grid.notice(f"ignored {grid.at(*numbers)}, {what}")
    return kept


def _is_total(label: str) -> bool:
    said = titles.words(label)
    return bool(said) and any("total" in titles.title(word).concepts for word in (said[0], said[-1]))


def _are_sums(last: Row, others: list[Row], positions: Sequence[int]) -> bool:
    try:
        return len(others) > 1 and all(
            math.isclose(
                cells.degrees(last.cell(k)),
                sum(cells.degrees(row.cell(k) or 0) for row in others),
                rel_tol=1e-4,
            )
            for k in positions
            if last.cell(k) is not None and not isinstance(last.cell(k), Unreadable)
        )
    except ValueError:
        return False


def check_widths(grid: Grid, header: Row, rows: list[Row], used: int) -> None:
    """Check a row's number of cells, since a stray or missing delimiter shifts its values."""
    width = len(header.cells)
    usual = min((len(row.cells) for row in rows if len(row.cells) >= width), default=width)
    for row in rows:
        if any(row.cells[width:]) or (len(row.cells) > usual and row.cells[width - 1]):
            raise grid.error(
                f"has {len(row.cells)} cells, but the header has {width}; "
                f"put quotes around a cell that contains {grid.delimiter!r}",
                row.number,
            )
    short = [row.number for row in rows if len(row.cells) < used]
    if short and grid.delimiter == " ":
        raise grid.error("has fewer values than the header has columns; use commas", short[0])
    if short and short[-1] == rows[-1].number and grid.ends_abruptly:
        if len(short) == 1 or short[:-1] == [rows[0].number]:
            raise grid.error("has fewer cells than the header; is the file truncated?", short[-1])
    if short:
        grid.notice(f"{grid.at(*short)}: fewer cells than the header; the last count as empty")
