"""Distance and duration matrices, with or without ids along their sides."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matheur.formats.tables import numbers, times, titles
from matheur.formats.tables.grid import Grid, Row, listed
from matheur.model.fields import LARGEST

_DIAGONAL = (None, "-", "\u2013", "\u2014", "x", "X")
_CLOSED = {"closed", "x", "inf", "infinity", "null", "none", "noroute", "fechado", "bloqueado", "semrota"}


def read(grid: Grid, ids: Sequence[object], file_order: Sequence[int], timed: bool) -> NDArray[np.float64]:
    """The matrix over `ids`. Without labels, place i is row and column `file_order[i]`."""
    size = len(ids)
    rows = _trimmed(grid, size)
    top, side = _labelled_sides(grid, rows, ids)
    body = rows[1:] if top else rows
    origins = targets = list(file_order)
    width = size
    if top:
        # A header may lack its corner.
        has_corner = side and len(rows[0].cells) >= max(len(row.cells) for row in body)
        across = rows[0].cells[has_corner:]
        origins = targets = _positions(grid, across, ids, file_order)
        width = len(across)
        if others := [repr(across[j]) for j in sorted(set(range(width)) - set(targets))]:
            grid.notice(f"ignored columns: {listed(others)}")
    if side:
        origins = _positions(grid, [row.cell(0) for row in body], ids, file_order)
        targets = targets if top else origins

    marks, last = _marks(grid, body, side), max(targets)
    matrix = np.empty((size, size))
    for i, origin in enumerate(origins):
        row = body[origin]
        if not last + (targets[i] != last) <= len(row.cells) - side <= width:
            raise grid.error(f"has {len(row.cells) - side} values, where {width} are needed", row.number)
        cells = [row.cell(target + side) for target in targets]
        if cells[i] in _DIAGONAL:
            cells[i] = 0
        matrix[i] = _entries(grid, row.number, cells, ids, marks, timed)
    if matrix.diagonal().any():
        grid.notice("the diagonal is not all 0; check that rows and columns are in the same order")
    matrix.flags.writeable = False
    return matrix


def _trimmed(grid: Grid, size: int) -> list[Row]:
    """The rows without titles, and without empty columns at either side."""
    rows = grid.rows
    start = 0
    while size > 2 and start < len(rows) - size and len(rows[start].filled()) < min(size - 1, 3):
        start += 1
    if start:
        grid.notice(f"ignored {grid.at(*(row.number for row in rows[:start]))}, above the matrix")
    if not (rows := rows[start:]):
        raise grid.error("is empty")
    margin = min(next((i for i, c in enumerate(row.cells) if c is not None), 0) for row in rows)
    trimmed = []
    for number, cells in rows:
        end = max((i for i, cell in enumerate(cells, 1) if cell is not None), default=0)
        trimmed.append(Row(number, cells[margin:end]))
    return trimmed


def _labelled_sides(grid: Grid, rows: list[Row], ids: Sequence[object]) -> tuple[bool, bool]:
    """Whether there is a row of ids, and whether a column. The shape tells, since ids may be numbers."""
    size, height, width = len(ids), len(rows), max(len(row.cells) for row in rows)
    if (height, width) == (size + 1, size):
        return True, False
    if (height, width) == (size, size + 1):
        return False, True
    first = rows[0].cells
    has_header = len(first) < width or not all(map(_is_number, first))
    if height == width == size > 1 and has_header:
        # Either a bad first row, or labels that lack a place. Each has its own message.
        known = set(map(loose_label, ids))
        named = all(loose_label(cell) in known or not _is_number(cell) for cell in first[1:])
        has_header = named and rows[1].cell(1) not in _DIAGONAL
        return has_header, has_header
    if height == width == size:
        return False, False
    if has_header and min(height, width) > 1 and (height == width or min(height, width) > size):
        return True, True
    raise grid.error(
        f"is {height} by {width} cells, but must be a square matrix over the {size} places, "
        "with or without their ids along the top and the left"
    )


def _positions(grid: Grid, labels: list[Any], ids: Sequence[object], file_order: Sequence[int]) -> list[int]:
    """Where each id is among the labels. Only if an exact match fails do letter case and zeros not count."""
    for form in (_label, loose_label):
        wanted, given = [form(name) for name in ids], [form(label) for label in labels]
        if set(wanted) <= set(given):
            break
    for names, cause in ((wanted, "two places have the id {!r}"), (given, "the label {!r} is repeated")):
        counts = Counter(names)
        if repeated := [name for name in wanted if counts[name] > 1]:
            raise grid.error(cause.format(repeated[0]) + ", so the labels cannot be matched to the places")
    position = {label: index for index, label in enumerate(given)}
    if not position.keys() & set(wanted):
        if any(given == [str(first + i) for i in range(len(ids))] for first in (0, 1)):
            grid.notice("its labels are positions, not ids; the places are taken in the order of their file")
            return list(file_order)
    if missing := [repr(name) for name, label in zip(ids, wanted, strict=True) if label not in position]:
        raise grid.error(
            f"has no row or column labelled {listed(missing)}; "
            f"ids belong in the first row and column, which have {listed(list(map(numbers.shown, labels)))}"
        )
    return [position[label] for label in wanted]


def _label(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def loose_label(cell: Any) -> str:
    text = " ".join(_label(cell).casefold().split())
    whole = re.fullmatch(r"([0-9]+)(?:[.,]0+)?", text)
    return whole[1].lstrip("0") or "0" if whole else text


def _is_number(cell: Any) -> bool:
    try:
        times.time(cell, {"."})
    except ValueError:
        return _is_closed(cell)
    return True


def _marks(grid: Grid, body: list[Row], side: bool) -> set[str]:
    cells = [cell for row in body for cell in row.cells[side:] if isinstance(cell, str)]
    if usual := grid.usual_decimal:
        other = "," if usual == "." else "."
        if not any(other in cell or cell.count(usual) > 1 for cell in cells):
            return {usual}
    proved = numbers.decimal_marks(cells)
    marks = proved or set(grid.usual_decimal)
    if grouped := next((cell for cell in cells if numbers.is_grouped(cell, marks)), None):
        if len(proved) != 1:
            return set()
        grid.notice(f"values such as {grouped} are read as thousands")
    return marks


def _entries(
    grid: Grid, row: int, cells: list[Any], ids: Sequence[object], marks: set[str], timed: bool
) -> NDArray[np.float64]:
    text = ";".join(map(str, cells))
    if "_" not in text and (marks == {"."} or (marks == {","} and "." not in text)):
        with suppress(ValueError):
            entries = np.array((text.replace(",", ".") if "," in marks else text).split(";"), np.float64)
            if len(entries) == len(cells) and entries.min() >= 0 and entries.max() <= LARGEST:
                return entries
    # The slow way reads every spelling, and names the entry that is wrong.
    entries = np.empty(len(cells))
    for j, cell in enumerate(cells):
        try:
            entries[j] = entry(cell, marks, timed)
        except ValueError as error:
            raise grid.error(str(error), row, ids[j]) from None
    return entries


def entry(cell: Any, marks: set[str], timed: bool, minutes: float = 1) -> float:
    """A distance, or a duration in units of so many minutes. A closed arc is infinite."""
    if _is_closed(cell):
        return math.inf
    if cell is None:
        raise ValueError("is empty; give a number, or 'closed' where there is no road")
    time = times.time(cell, marks) if timed else times.Time(numbers.number(cell, marks))
    if time.days is not None:
        raise ValueError(f"must be a duration, not {numbers.shown(cell)}")
    if not 0 <= time.value <= LARGEST:
        raise ValueError(f"must be from 0 to {LARGEST:g}, not {numbers.shown(cell)}")
    return time.value * (1 if time.clock else minutes)


def _is_closed(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell[:1].isalpha() and titles.squeezed(cell) in _CLOSED
    return isinstance(cell, float) and cell == math.inf
