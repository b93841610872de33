"""Distance and duration matrices, with or without ids along their sides."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matheur import limits
from matheur.fields import LARGEST
from matheur.formats.tables import numbers, times
from matheur.formats.tables.grid import Grid, Row, listed

_DIAGONAL = (None, "-", "\u2013", "\u2014", "x", "X")


def read(grid: Grid, ids: Sequence[object], file_order: Sequence[int], timed: bool) -> NDArray[np.float64]:
    """The matrix over `ids`. Without labels, place i is row and column `file_order[i]`."""
    size = len(ids)
    limits.check_places(size, matrix=True)
    rows = _trimmed(grid, size)
    top, side = _labelled_sides(grid, rows, size)
    body = rows[1:] if top else rows
    width = len(body) + side
    # A header may lack its corner.
    across = (rows[0].cells[-len(body) :] if top else None) or [row.cell(0) for row in body]
    down = [row.cell(0) for row in body] if side else across
    if top or side:
        origins, targets = (_positions(grid, labels, ids, file_order) for labels in (down, across))
    else:
        origins = targets = list(file_order)

    marks = _marks(grid, body, side)
    matrix = np.empty((size, size))
    for i, origin in enumerate(origins):
        row = body[origin]
        if not width - (targets[i] + side == width - 1) <= len(row.cells) <= width:
            raise grid.error(f"has {len(row.cells) - side} values, where {len(body)} are needed", row.number)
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


def _labelled_sides(grid: Grid, rows: list[Row], size: int) -> tuple[bool, bool]:
    """Whether there is a row of ids, and whether a column. The shape tells, since ids may be numbers."""
    height, width = len(rows), max(len(row.cells) for row in rows)
    corner = rows[0].cell(0)
    if height == width == size:
        # It may also be a labelled one that lacks a place.
        blank_diagonal = size == 1 or rows[1].cell(1) in _DIAGONAL
        if _is_number(corner) or (corner in _DIAGONAL and blank_diagonal):
            return False, False
    if height == width > 1 and not (len(rows[0].cells) == width and all(map(_is_number, rows[0].cells))):
        return True, True
    if height == width + 1 and width >= size:
        return True, False
    if width == height + 1 and height >= size:
        return False, True
    raise grid.error(
        f"has {height} rows of up to {width} cells, but must be a square matrix over the {size} places, "
        "with or without their ids along the top and the left"
    )


def _positions(grid: Grid, labels: list[Any], ids: Sequence[object], file_order: Sequence[int]) -> list[int]:
    """Where each id is among the labels. Only if an exact match fails do letter case and zeros not count."""
    for form in (_label, _loose_label):
        wanted, given = [form(name) for name in ids], [form(label) for label in labels]
        if set(wanted) <= set(given):
            break
    for names, cause in ((wanted, "two places have the id {!r}"), (given, "the label {!r} is repeated")):
        if len(set(names)) < len(names):
            ordered = sorted(names)
            repeated = next(name for i, name in enumerate(ordered[1:]) if name == ordered[i])
            raise grid.error(cause.format(repeated) + ", so the labels cannot be matched to the places")
    position = {label: index for index, label in enumerate(given)}
    if not position.keys() & set(wanted):
        if any(given == [str(first + i) for i in range(len(ids))] for first in (0, 1)):
            grid.notice("its labels are positions, not ids; the places are taken in the order of their file")
            return list(file_order)
    if missing := [repr(name) for name, label in zip(ids, wanted, strict=True) if label not in position]:
        raise grid.error(
            f"has no row or column labelled {listed(missing)}; "
            f"its labels are {listed([numbers.shown(label) for label in labels])}"
        )
    return [position[label] for label in wanted]


def _label(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _loose_label(cell: Any) -> str:
    text = " ".join(_label(cell).casefold().split())
    whole = re.fullmatch(r"([0-9]+)(?:[.,]0+)?", text)
    return whole[1].lstrip("0") or "0" if whole else text


def _is_number(cell: Any) -> bool:
    try:
        times.time(cell, {"."})
    except ValueError:
        return False
    return True


def _marks(grid: Grid, body: list[Row], side: bool) -> set[str]:
    cells = [cell for row in body for cell in row.cells[side:] if isinstance(cell, str)]
    if grid.usual_decimal == "." and not any("," in cell for cell in cells):
        return {"."}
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
    if marks == {"."} and set(map(type, cells)) <= {str, int, float}:
        with suppress(ValueError, OverflowError):
            entries = np.array(cells, np.float64)
            if entries.min() >= 0 and entries.max() <= LARGEST and "_" not in "".join(map(str, cells)):
                return entries
    # The slow way reads every spelling, and names the entry that is wrong.
    entries = np.empty(len(cells))
    for j, cell in enumerate(cells):
        try:
            entries[j] = _duration(cell, marks) if timed else numbers.number(cell, marks)
            if not 0 <= entries[j] <= LARGEST:
                raise ValueError(f"must be from 0 to {LARGEST:g}, not {numbers.shown(cell)}")
        except ValueError as error:
            raise grid.error(str(error), row, ids[j]) from None
    return entries


def _duration(cell: Any, marks: set[str]) -> float:
    time = times.time(cell, marks)
    if time.day is not None:
        raise ValueError(f"must be a duration, not {numbers.shown(cell)}")
    return time.value
