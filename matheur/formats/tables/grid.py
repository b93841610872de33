"""Rows of raw cells, wherever they came from, and messages that point into them."""

import logging
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from matheur.errors import InputError
from matheur.files import limits

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_LISTED = 8


class Unreadable(NamedTuple):
    """A cell that is an error only if its column is used."""

    cause: str


class Row(NamedTuple):
    """Cells, with None for the empty ones, and the number by which the user finds them."""

    number: int
    cells: list[Any]

    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]

    def cell(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None


@dataclass
class Grid:
    """The rows that are not empty. Only a text file has a `delimiter`."""

    source: str
    delimiter: str = ""
    usual_decimal: str = ""
    ends_abruptly: bool = False
    rows: list[Row] = field(default_factory=list)

    def add(self, number: int, cells: Iterable[Any]) -> None:
        row = Row(number, [tidy(cell) if isinstance(cell, str) else cell for cell in cells])
        if any(cell is not None for cell in row.cells):
            self.rows.append(row)
        if len(self.rows) > limits.PLACES + limits.TITLE_ROWS:
            raise self.error(f"has more rows than the limit of {limits.PLACES:,} places")

    def at(self, *numbers: int) -> str:
        """These rows as `line 3` or `rows 3, 4`."""
        return f"{'line' if self.delimiter else 'row'}{'s' * (len(numbers) > 1)} {listed(numbers)}"

    def error(self, cause: str, row: int | None = None, column: object = None) -> InputError:
        """An error, to be raised, about the grid, a row or a cell."""
        place = "" if row is None else self.at(row) + ("" if column is None else f", column {column!r}")
        return InputError(": ".join(filter(None, (self.source, place, cause))))

    def notice(self, message: str) -> None:
        logging.getLogger("matheur").warning("%s: %s", self.source, message)


def tidy(text: str) -> str | None:
    """The text without invisible characters and outer spaces, or None if nothing is left."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE).replace("\xa0", " ")
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):  # How exports keep Excel from dropping leading zeros.
        text = text[2:-1]
    return text or None


def listed(items: Sequence[object]) -> str:
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(map(str, items[:_LISTED])) + more
