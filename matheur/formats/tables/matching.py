"""Matches titles against the patterns of a table's fields.

A title names a field if it has all the concepts of one of the field's patterns, and no others but those that
may stand `beside` them. The longest pattern wins, and then the first. `pattern:shape` asks for values of that
shape in place of those usual for the field's kind. `?pattern` is a guess, which the user must confirm unless
another column gives the field.
"""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from matheur.files import limits
from matheur.formats.tables import titles
from matheur.formats.tables.titles import Title

# Concepts that need no explaining, most of which only shade another that their words have.
_SHADES = "plain tally leave cents empty"


class Field(NamedTuple):
    """`kind` says how its cells are read; see cells.py."""

    kind: str
    patterns: str = ""
    beside: str = ""


class Match(NamedTuple):
    """A pattern that a title has. `left` are the concepts that it does not explain."""

    field: str
    rank: int
    shape: str
    is_guess: bool
    left: frozenset[str]


class Vocabulary:
    """The fields of one kind of table. `told` maps squeezed titles to what `--column` says they are."""

    def __init__(self, free: str, fields: Mapping[str, Field], told: Mapping[str, str] | None = None) -> None:
        self._free, self.fields = free, fields
        self.told = {title: to for title, to in (told or {}).items() if self.knows(to)}
        self._own = {titles.squeezed(name): name for name in fields}
        self._patterns = [
            (set(needed.lstrip("?").split()), Match(name, rank, shape, "?" in needed, frozenset(explained)))
            for name, field in fields.items()
            for rank, pattern in enumerate(filter(None, field.patterns.split(", ")), 1)
            for needed, _, shape in [pattern.partition(":")]
            for explained in [f"{needed.lstrip('?')} {field.beside} {free} {_SHADES}".split()]
        ]

    def telling(self, told: Mapping[str, str]) -> "Vocabulary":
        return Vocabulary(self._free, self.fields, told)

    def knows(self, field: str) -> bool:
        """Whether this table can have a field such as `capacity:kg` or `earliest_2`."""
        return field.partition(":")[0].rstrip("0123456789").rstrip("_") in self.fields

    def matches(self, text: str) -> list[Match]:
        """The fields that a title may name, the likeliest first. A field's own name has rank 0."""
        title = titles.title(text)
        said = title.concepts | title.asides
        found = [
            (len(title.concepts - match.left), -len(needed), index, match)
            for index, (needed, match) in enumerate(self._patterns)
            if needed <= said
        ]
        matches = [match._replace(left=title.concepts - match.left) for *_, match in sorted(found)]
        own = self._own.get(titles.squeezed(text))
        return [Match(own, 0, "", False, frozenset()), *matches] if own else matches

    def meaning(self, cell: object) -> tuple[str, str, int] | None:
        """What a header cell names by its words alone, if it surely names a field."""
        if not isinstance(cell, str) or len(cell) > titles.LONGEST:
            return None
        if told := self.told.get(titles.squeezed(cell)):
            return told, "", 0
        title = titles.title(cell)
        best = next((match for match in self.matches(cell) if is_sure(match, title)), None)
        if best is None or best.field == "note":
            return None
        return best.field, title.measure, title.nth

    def score(self, cells: Iterable[object]) -> int:
        """How many columns a row would name, if it were the header."""
        return len(set(map(self.meaning, islice(cells, limits.COLUMNS))) - {None})


def is_sure(match: Match, title: Title) -> bool:
    return not match.left and not match.is_guess and (match.rank == 0 or not title.unknown)
