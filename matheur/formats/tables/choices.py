"""What the user gave beside the table of places, and the one message about the columns that are in doubt."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from matheur.errors import InputError
from matheur.formats.tables import titles
from matheur.formats.tables.grid import Grid
from matheur.formats.tables.table import Table
from matheur.formats.tables.vocabulary import FLEET, PAIRS, PLACES
from matheur.model.validation import suggestion

_VOCABULARIES = (PLACES, FLEET, PAIRS)


class Choices(NamedTuple):
    """`parts` are the fleet and the matrices, and `told` the option `column` by squeezed title.

    `options` are those that apply after reading.
    """

    parts: dict[str, Any]
    told: dict[str, str]
    depot: Any
    options: dict[str, Any]

    @property
    def on_roads(self) -> bool:
        """Whether a server will give kilometres and minutes."""
        return self.options.get("osrm") is not None


def choose(options: dict[str, Any], column: Any, depot: Any, **parts: Any) -> Choices:
    if parts["durations"] is not None and options.get("speed") is not None:
        raise InputError("problem options: speed and durations both set the travel times; give one of them")
    for role in ("distances", "durations"):
        if parts[role] is not None and options.get("osrm") is not None:
            raise InputError(f"problem options: osrm and {role} both set the {role}; give one of them")
    given = {role: part for role, part in parts.items() if part is not None}
    return Choices(given, _told(column), depot, options)


def _told(column: Any) -> dict[str, str]:
    if isinstance(column, Mapping):
        column = [f"{title}={field}" for title, field in column.items()]
    told = {}
    for text in column if isinstance(column, list | tuple) else [] if column is None else [column]:
        title, _, field = str(text).rpartition("=")
        name, colon, unit = (part.strip() for part in field.partition(":"))
        name = "_".join(name.lower().split())
        name = {"notes": "note", "windows": "window", "latitude": "lat", "longitude": "lon"}.get(name, name)
        if not titles.squeezed(title):
            raise InputError(f"problem options: column: {text!r} is not of the form TITLE=FIELD")
        if not any(vocabulary.knows(name) for vocabulary in _VOCABULARIES):
            fields = dict.fromkeys(field for vocabulary in _VOCABULARIES for field in vocabulary.fields)
            raise InputError(f"problem options: column: there is no field {name!r}{suggestion(name, fields)}")
        told[titles.squeezed(title)] = name + colon + unit
    return told


def check_told(choices: Choices, tables: Sequence[Table]) -> None:
    """Refuse a `column` that no table has taken."""
    columns = [column for table in tables for column in table.columns]
    taken = {titles.squeezed(column.name) for column in columns if column.told}
    for role in ("distances", "durations"):
        if isinstance(grid := choices.parts.get(role), Grid):
            taken |= {titles.squeezed(cell) for row in grid.rows[:5] for cell in row.cells[:20]}
    for title in sorted(choices.told.keys() - taken):
        for column in (column for column in columns if titles.squeezed(column.name) == title):
            cause = f"the table that has {column.name!r} cannot have a {choices.told[title]}"
            raise InputError(f"problem options: column: {cause}")
        hint = suggestion(title, [column.name for column in columns])
        raise InputError(f"problem options: column: no table has a column {title!r}{hint}")


@contextmanager
def settled(tables: Sequence[Table]) -> Iterator[None]:
    """Stop for the columns in doubt, after trying the rest, so that one message has all there is to mend."""
    for table in tables:
        table.explain()
    doubts = [f"{table.grid.name}: {c.doubt}" for table in tables for c in table.columns if c.doubt]
    if not doubts:
        yield
        return
    try:
        yield
    except InputError as error:
        doubts.append(f"Also, without those columns: {error}")
    files = " and ".join(table.grid.source for table in tables if any(c.doubt for c in table.columns))
    head = (
        f"{files}: these columns look like rules; say what each is. A note is passed on but not planned "
        "with, and docs/tables.md lists the other fields."
    )
    raise InputError("\n  ".join([head, *doubts]))
