"""From a path or a Python object to the grid of one table."""

import os
from collections.abc import Mapping
from typing import Any

from matheur.errors import InputError
from matheur.files.disk import decode, read_bytes
from matheur.formats.tables import delimited, joining, layout, lexicon, memory, titles, workbook
from matheur.formats.tables.grid import Grid
from matheur.formats.tables.vocabulary import FLEET, PLACES

_VOCABULARIES = {"places": PLACES, "fleet": FLEET}


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def load(source: Any, role: str, told: Mapping[str, str]) -> Any:
    """The grid of `places`, `fleet`, `distances` or `durations`. A matrix without labels stays as it is."""
    vocabulary = _VOCABULARIES.get(role)
    if isinstance(source, Grid):
        return source
    if not is_path(source):
        if vocabulary or memory.has_titles(source):
            return memory.table(source, role)
        return memory.labelled_matrix(source, role) if memory.is_labelled(source) else source
    data, name = read_bytes(source), os.fspath(source)
    if workbook.recognises(data):
        sheets = workbook.sheets(data, name)
        return _choose(sheets, role, name, [t for t in sheets if _role(t) is None])
    text = decode(data, source)
    if vocabulary is None:
        return delimited.split(text, delimited.matrix_delimiter(text), name, has_pairs=True)
    return delimited.split(text, delimited.table_delimiter(text, vocabulary.telling(told)) or ",", name)


def whole_workbook(data: bytes, name: str) -> dict[str, Grid]:
    """A workbook's sheets by their roles. The places and the fleet are also known by their headers."""
    sheets = _with_orders_joined(workbook.sheets(data, name))
    unnamed = [title for title in sheets if _role(title) is None]
    roles = {"places", *filter(None, map(_role, sheets))}
    if len(sheets) == 1 and roles == {"places", "depots"}:
        return {"places": next(iter(sheets.values()))}
    chosen = {role: _choose(sheets, role, name, unnamed) for role in sorted(roles)}
    spare = [sheets[title] for title in unnamed if sheets[title] is not chosen["places"]]
    if "fleet" not in chosen and len(fleets := [grid for grid in spare if _kind(grid) == "fleet"]) == 1:
        chosen["fleet"] = fleets[0]
        fleets[0].assume("is taken as the fleet")
    for grid in sheets.values():
        if not any(grid is used for used in chosen.values()):
            grid.notice("ignored; beside the places we read 'fleet', 'depots', 'distances' and 'durations'")
            chosen["places"].remarks += grid.remarks[-1:]
    return chosen


def _with_orders_joined(sheets: dict[str, Grid]) -> dict[str, Grid]:
    """A sheet of loads without coordinates and one of coordinates without loads are one table of places."""
    found = {
        title: joining.fields(grid)
        for title, grid in sheets.items()
        if _role(title) in (None, "places") and _kind(grid) == "places"
    }
    located = [title for title in found if found[title] & {"lat", "x", "point"}]
    loaded = [title for title in found if "demand" in found[title]]
    if len(located) != 1 or len(loaded) != 1 or located == loaded:
        return sheets
    others = {title: grid for title, grid in sheets.items() if title not in (*located, *loaded)}
    return others | {"places": joining.joined(sheets[loaded[0]], sheets[located[0]])}


def _role(title: str) -> str | None:
    return lexicon.SHEETS.get(titles.squeezed(title))


def _choose(sheets: Mapping[str, Grid], role: str, name: str, unnamed: list[str]) -> Grid:
    named = [title for title in sheets if _role(title) == role]
    if not named:
        named = unnamed
        if len(named) > 1 and role in _VOCABULARIES:
            named = [title for title in named if _kind(sheets[title]) == role]
    if len(named) != 1:
        found = f"the sheets {', '.join(map(repr, named))} could each hold" if named else "no sheet holds"
        raise InputError(f"{name}: {found} the {role}; call one sheet {role!r}, and give it a header row")
    return sheets[named[0]]


def _kind(grid: Grid) -> str | None:
    """Whether a sheet is most like a table of places, a fleet, or neither."""
    places, fleet = (layout.titles_of(grid, known) for known in (PLACES, FLEET))
    said = {concept for cell in fleet for concept in titles.title(str(cell)).concepts}
    lead = FLEET.score(fleet) - PLACES.score(places)
    is_led = lead >= 0 or said.isdisjoint({"order", "customer", "address", "stop", "service", "deliver"})
    if said & {"vehicle", "plate", "driver", "capacity"} and FLEET.score(fleet) >= 2 and is_led:
        return "fleet"
    return "places" if PLACES.score(places) >= 2 else None
