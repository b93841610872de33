"""Distances and durations as rows of origin and destination."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matheur.formats.tables import cells, matrices, numbers, titles, units
from matheur.formats.tables.columns import Column
from matheur.formats.tables.grid import Grid, Row, listed
from matheur.formats.tables.units import Unit
from matheur.formats.tables.vocabulary import PAIRS

_ROLES = ("distances", "durations")
_TITLE_ROWS = 5
_TO = ("to", "para")


class Roads(NamedTuple):
    """Matrices by profile and role. The problem's own have the profile ""."""

    matrices: dict[str, dict[str, NDArray[np.float64]]]
    length: Unit | None = None


def header(grid: Grid, told: Mapping[str, str]) -> tuple[int, dict[str, Column]] | None:
    """The index of the header and its columns by field, if the grid is a list of pairs."""
    vocabulary = PAIRS.telling(told)
    for index, row in enumerate(grid.rows[:_TITLE_ROWS]):
        found: dict[str, Column] = {}
        for position, cell in enumerate(row.cells[:20]):
            meaning = vocabulary.meaning(cell)
            field = meaning[0] if meaning else ""
            if isinstance(cell, str) and titles.squeezed(cell) not in told:
                field = field or _loosely(cell)
            name, _, unit = field.partition(":")
            column = Column(position, str(cell), [])
            column.unit = titles.unit_named(unit) or column.title.unit
            found.setdefault(name, column)
            if not name and cell is not None:
                found.setdefault("other", column)
        if {"origin", "destination"} <= found.keys():
            return index, found
    return None


def _loosely(title: str) -> str:
    """`to_id` and `Driving time`, which the vocabulary is not sure of."""
    if next(iter(titles.words(title)), "") in _TO:
        return "destination"
    return next((match.field for match in PAIRS.matches(title) if not match.left), "")


def read(grid: Grid, told: Mapping[str, str], ids: Sequence[object], role: str) -> Roads:
    """The matrices over `ids`: that of `role`, and the other one if the rows have it too."""
    start, columns = header(grid, told) or (0, {})
    if role not in columns:
        if "other" not in columns:
            raise grid.error(f"has no column of {role}", grid.rows[start].number)
        columns[role] = columns["other"]
        grid.assume(f"the column {columns[role].name!r} is read as the {role}")
    rows = grid.rows[start + 1 :]
    place = {matrices.loose_label(name): index for index, name in enumerate(ids)}
    if len(place) < len(ids):
        raise grid.error("two places have the same id, so the rows cannot be matched to the places")
    found: dict[str, dict[str, NDArray[np.float64]]] = {}
    for key in (key for key in _ROLES if key in columns):
        for profile, matrix in _fill(grid, rows, columns, key, place).items():
            _complete(grid, matrix, ids, profile)
            found.setdefault(profile, {})[key] = matrix
    if not found:
        raise grid.error(
            f"has no row between two of the places, whose ids are {listed(list(map(repr, ids)))}"
        )
    length = columns["distances"].unit if "distances" in columns else None
    return Roads(found, length if length and length.kind == "distance" else None)


def _fill(
    grid: Grid, rows: list[Row], columns: dict[str, Column], key: str, place: dict[str, int]
) -> dict[str, NDArray[np.float64]]:
    column = columns[key]
    marks = numbers.decimal_marks(row.cell(column.position) for row in rows) or set(grid.usual_decimal)
    size = column.unit.size if key == "durations" and column.unit and column.unit != units.METRE else 1
    if size != 1:
        grid.assume(f"{column.name!r} is converted to minutes")
    filled: dict[str, NDArray[np.float64]] = {}
    for row in rows:
        i, j = (
            place.get(matrices.loose_label(row.cell(columns[end].position)))
            for end in ("origin", "destination")
        )
        if i is None or j is None:
            continue
        named = row.cell(columns["profile"].position) if "profile" in columns else None
        profile = "" if named is None else cells.text(named)
        if profile not in filled:
            filled[profile] = np.full((len(place), len(place)), np.nan)
        cell: Any = row.cell(column.position)
        try:
            value = (
                0.0
                if i == j and cells.is_blank(cell)
                else matrices.entry(cell, marks, key == "durations", size)
            )
            if not math.isnan(earlier := filled[profile][i, j]) and earlier != value:
                raise ValueError(f"this pair has {earlier:g} in an earlier row")
        except ValueError as error:
            raise grid.error(str(error), row.number, column.name) from None
        filled[profile][i, j] = value
    return filled


def _complete(grid: Grid, matrix: NDArray[np.float64], ids: Sequence[object], profile: str) -> None:
    """A pair that is listed one way only is the same both ways. One that is not listed is an error."""
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0))
    one_way = np.isnan(matrix) & np.isfinite(matrix.T)
    matrix[one_way] = matrix.T[one_way]
    if one_way.any():
        grid.notice(f"pairs listed in one direction only are taken to be the same in both: {one_way.sum():,}")
    if len(missing := np.argwhere(np.isnan(matrix))):
        names = [f"{ids[i]!r} to {ids[j]!r}" for i, j in missing[:4]]
        whose = f" of the profile {profile!r}" if profile else ""
        raise grid.error(
            f"has no row{whose} for {len(missing):,} pairs, such as "
            f"{', '.join(names)}; add them, with the value 'closed' where there is no road"
        )
