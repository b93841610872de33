"""From a path or a Python object to the grid of one table."""

import os
from collections.abc import Mapping
from typing import Any

from matheur.errors import InputError
from matheur.files.disk import decode, read_bytes
from matheur.files.limits import TITLE_ROWS
from matheur.formats.tables import columns, delimited, memory, workbook
from matheur.formats.tables.grid import Grid

_VOCABULARIES = {"places": columns.PLACES, "fleet": columns.FLEET}


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def load(source: Any, role: str) -> Grid:
    """The table of `places`, `fleet`, `distances` or `durations` in a file or an object."""
    vocabulary = _VOCABULARIES.get(role)
    if not is_path(source):
        return memory.table(source, role) if vocabulary else memory.labelled_matrix(source, role)
    data, name = read_bytes(source), os.fspath(source)
    if workbook.recognises(data):
        sheets = workbook.sheets(data, name)
        return _choose(sheets, role, name, [t for t in sheets if _role(t) is None])
    text = decode(data, source)
    delimiter = (
        delimited.table_delimiter(text, vocabulary) if vocabulary else delimited.matrix_delimiter(text)
    )
    return delimited.split(text, delimiter or ",", name)


def whole_workbook(data: bytes, name: str) -> dict[str, Grid]:
    """A workbook's sheets by their roles. The places may be on a sheet of any other name."""
    sheets = workbook.sheets(data, name)
    unnamed = [title for title in sheets if _role(title) is None]
    roles = {"places", *filter(None, map(_role, sheets))}
    chosen = {role: _choose(sheets, role, name, unnamed) for role in sorted(roles)}
    for grid in sheets.values():
        if not any(grid is used for used in chosen.values()):
            grid.notice("ignored; the sheets read beside the places are 'fleet', 'distances' and 'durations'")
    return chosen


def _role(title: str) -> str | None:
    return columns.SHEETS.get(columns.squeezed(title))


def _choose(sheets: Mapping[str, Grid], role: str, name: str, unnamed: list[str]) -> Grid:
    titles = [title for title in sheets if _role(title) == role]
    if not titles:
        titles = unnamed
        if len(titles) > 1 and role in _VOCABULARIES:
            titles = [title for title in titles if _has_header(sheets[title], role)]
    if len(titles) != 1:
        found = f"the sheets {', '.join(map(repr, titles))} could each hold" if titles else "no sheet holds"
        raise InputError(f"{name}: {found} the {role}; call one sheet {role!r}, and give it a header row")
    return sheets[titles[0]]


def _has_header(grid: Grid, role: str) -> bool:
    """Whether a sheet is more like this table than like the other kind, or like notes."""
    scores = {
        kind: max(known.score(row.cells) for row in grid.rows[:TITLE_ROWS])
        for kind, known in _VOCABULARIES.items()
    }
    return scores[role] >= max(2, *scores.values())
