"""Rows of raw cells, wherever they came from, and messages that point into them."""

import logging
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

from matheur.errors import InputError
from matheur.files import limits

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_LISTED = 8


class Unreadable(NamedTuple):
    """A cell that is an error only if its column is used. `shown` is what it looks like in its sheet."""

    cause: str
    shown: Any = None
    is_merged: bool = False


class Remark(NamedTuple):
    sentence: str
    is_notice: bool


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
    """The rows that are not empty. Only a text file has a `delimiter`. A list of pairs may be longer."""

    source: str
    delimiter: str = ""
    usual_decimal: str = ""
    ends_abruptly: bool = False
    has_pairs: bool = False
    rows: list[Row] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)

    def add(self, number: int, cells: Iterable[Any]) -> None:
        row = Row(number, [tidy(cell) if isinstance(cell, str) else cell for cell in cells])
        if any(cell is not None for cell in row.cells):
            self.rows.append(row)
        if len(self.rows) > (most := limits.PAIRS if self.has_pairs else limits.PLACES) + limits.TITLE_ROWS:
            raise self.error(f"has more rows than the limit of {most:,}")

    def at(self, *numbers: int) -> str:
        """These rows as `line 3` or `rows 3, 4`."""
        return f"{'line' if self.delimiter else 'row'}{'s' * (len(numbers) > 1)} {listed(numbers)}"

    def error(self, cause: str, row: int | None = None, column: object = None) -> InputError:
        """An error, to be raised, about the grid, a row or a cell."""
        place = "" if row is None else self.at(row) + ("" if column is None else f", column {column!r}")
        return InputError(": ".join(filter(None, (self.source, place, cause))))

    @property
    def name(self) -> str:
        """The file and the sheet, without the folder."""
        file, mark, sheet = self.source.partition(", sheet ")
        return f"{PurePath(file).name}{mark}{sheet}"

    def assume(self, message: str) -> None:
        """Keep a sentence for the problem's assumptions."""
        self.remarks.append(Remark(f"{self.name}: {message}.", False))

    def notice(self, message: str) -> None:
        """An assumption that may well be wrong, and so is logged too."""
        self.remarks.append(Remark(f"{self.name}: {message}.", True))


def announced(remarks: Iterable[Remark]) -> list[str]:
    """The sentences, once each and the notices first. This logs the notices."""
    ordered = sorted(dict.fromkeys(remarks), key=lambda remark: not remark.is_notice)
    for sentence in (remark.sentence for remark in ordered if remark.is_notice):
        logging.getLogger("matheur").warning("%s", sentence, extra={"assumed": True})
    return [remark.sentence for remark in ordered]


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
