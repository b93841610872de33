"""A column of a table, and how it is read."""

import shlex
from dataclasses import dataclass
from typing import Any

from matheur.formats.tables import cells, titles
from matheur.formats.tables.units import Unit

NUMBERED = {"earliest", "latest", "window", "service", "breaks"}
NUMBERED |= {"break_earliest", "break_latest", "break_duration"}


@dataclass
class Column:
    """A column and its reading. One in `doubt` is a note until the user settles it.

    `unit` is that of its cells, and `target` the one to convert them to. A weight of one item is
    multiplied by the column at the position `times`. `variety` tells chilled cages from frozen ones.
    `needs` has the skills that each text asks for, where the cells are no plain lists of them.
    `spare` is the field of a note that was understood, but is not needed.
    """

    position: int
    name: str
    cells: list[Any]
    field: str = "note"
    kind: str = "note"
    rank: int = 0
    told: bool = False
    is_loose: bool = False
    spare: str = ""
    doubt: str = ""
    unit: Unit | None = None
    target: Unit | None = None
    times: int | None = None
    variety: str = ""
    needs: dict[str, list[str]] | None = None

    def __post_init__(self) -> None:
        self.title = titles.title(self.name)
        self.sample = cells.distinct(self.cells)
        self.shapes = cells.shapes(self.sample)
        self.measure, self.nth = self.title.measure, self.title.nth

    @property
    def key(self) -> str:
        """Under which a record holds its value."""
        if self.kind in ("load", "skills", "unit"):
            return f"{self.field}:{self.measure if self.kind == 'load' else self.position}"
        is_numbered = self.field in NUMBERED and self.nth > (self.field != "service")
        return f"{self.field}_{self.nth}" if is_numbered else self.field

    @property
    def is_open(self) -> bool:
        """Whether it is a note only because nothing else has been made of it."""
        return self.field == "note" and not (self.told or self.doubt or self.spare)

    def says(self, *concepts: str) -> bool:
        return not self.title.concepts.isdisjoint(concepts)

    def has_word(self, words: set[str]) -> bool:
        return any(word in words or word.removesuffix("s") in words for word in titles.words(self.name))

    def as_note(self) -> None:
        self.spare, self.field, self.kind = self.field, "note", "note"

    def question(self, why: str, *fields: str) -> None:
        """Put it in doubt, with the `--column` of each field that it may be."""
        values = ", ".join(cells.text(cell)[:24] for cell in self.sample[:2])
        choices = dict.fromkeys((*fields, "note"))
        options = " or ".join(map(self.option, choices))
        self.doubt = f"{self.name!r} ({values}) {why}: {options}"
        self.as_note()

    def option(self, field: str) -> str:
        return f"--column {shlex.quote(f'{self.name}={field}')}"
