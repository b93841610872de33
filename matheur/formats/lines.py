"""Numbered lines of text and the numbers on them, so that every complaint can name its line."""

import math
import re
import reprlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from matheur.errors import InputError
from matheur.model.fields import LARGEST


class Line(NamedTuple):
    """A stripped line that is not blank, and its position from 1."""

    position: int
    text: str

    def error(self, cause: str) -> InputError:
        """An error, to be raised, about this line."""
        return InputError(f"line {self.position}: {cause}")

    def is_numeric(self) -> bool:
        """Whether the line starts like a row of numbers."""
        return self.text[0] in "0123456789+-." or self.text.split(None, 1)[0].lower() in ("nan", "inf")

    def number(self, word: str, what: str) -> float:
        """A finite number that is not negative, unless it is a coordinate or a change of load."""
        try:
            value = math.nan if "_" in word else float(word)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            hint = "; this format has decimal points, and no commas" if "," in word else ""
            raise self.error(f"{what} must be a finite number, not {reprlib.repr(word)}{hint}")
        if value < 0 and what not in ("x", "y", "z", "load"):
            raise self.error(f"{what} must not be negative, but is {word}")
        # A huge limit is a common way to write that there is none.
        if abs(value) > LARGEST and what not in ("latest", "capacity"):
            raise self.error(f"{what} must be at most {LARGEST:g} in size, but is {reprlib.repr(word)}")
        return value

    def whole(self, word: str, what: str) -> int:
        """A whole number that is not negative."""
        value = self.number(word, what)
        if not value.is_integer():
            raise self.error(f"{what} must be a whole number, not {reprlib.repr(word)}")
        return int(value)


class Row(NamedTuple):
    """The values that one line gives for a node or a vehicle."""

    line: Line
    values: dict[str, float]


def split_lines(text: str) -> list[Line]:
    """The lines that hold anything but space or a # comment."""
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    return [Line(position, line) for position, line in stripped if line and line[0] != "#"]


def row_widths(text: str, count: int) -> list[int]:
    """How many words each of the first lines has, if they all start with numbers."""
    lines = split_lines(text[:10_000])[:count]
    words = [line.text.split() for line in lines]
    are_numbers = all(re.fullmatch(r"[-+]?[0-9.]+", word) for row in words for word in row[:2])
    return list(map(len, words)) if are_numbers else []


def read_rows(lines: Iterable[Line], subject: str, keys: Sequence[str]) -> dict[int, Row]:
    """Lines that each hold the number of a `subject` and then one value per key, by that number."""
    rows: dict[int, Row] = {}
    for line in lines:
        first, *words = line.text.split()
        if len(words) != len(keys):
            raise line.error(
                f"expected {len(keys) + 1} values ({subject} number, {', '.join(keys)}), "
                f"but found {len(words) + 1}"
            )
        number = line.whole(first, f"the {subject} number")
        if number in rows:
            raise line.error(f"{subject} {number} is repeated: line {rows[number].line.position} has it")
        values = {key: line.number(word, key) for key, word in zip(keys, words, strict=True)}
        if values.get("earliest", 0) > values.get("latest", math.inf):
            raise line.error(
                f"the window of {subject} {number} is reversed: "
                f"earliest {values['earliest']:.12g} is after latest {values['latest']:.12g}"
            )
        rows[number] = Row(line, values)
    return rows


def depot_values(row: Row) -> dict[str, float]:
    """The values of a node's row that a depot can have. Raises InputError if another one matters."""
    for key, what in (("demand", "a demand"), ("pickup", "a pickup"), ("service", "a service time")):
        if row.values.get(key):
            raise row.line.error(f"the depot has {what} of {row.values[key]:g}, which we do not model")
    return {key: value for key, value in row.values.items() if key in ("x", "y", "earliest", "latest")}
