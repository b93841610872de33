"""Tables of best-known values. They are for reports: no method of ours is shown them."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matheur.errors import InputError
from matheur.files.disk import read_text

_NOT_OPTIONS = {
    "instance",
    "best_cost",
    "best_vehicles",
    "best_unserved_priority",
    "published",
    "optimal",
    "source",
}


@dataclass(frozen=True)
class Best:
    """A best-known value. `margin` is its possible rounding error."""

    cost: float
    margin: float
    vehicles: float | None
    published: float | None
    unserved_priority: float


class BestKnown:
    """Best-known values, each valid for one instance name, rounding and set of problem options."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._rows: dict[tuple[str, frozenset[tuple[str, object]]], Best] = {}
        for path in paths:
            reader = csv.DictReader(io.StringIO(read_text(path)), restval="")
            try:
                if not {"instance", "rounding", "best_cost"} <= set(reader.fieldnames or ()):
                    raise InputError("the columns instance, rounding and best_cost are required")
                for row in reader:
                    self._add(row)
            except (InputError, csv.Error) as error:
                raise InputError(f"{path}: line {reader.line_num}: {error}") from None

    def find(self, path: Path, options: Mapping[str, Any]) -> Best | None:
        """A row may name the instance's folder too, where two sets use the same names."""
        wanted = _normal(options)
        return self._rows.get((f"{path.parent.name}/{path.stem}", wanted)) or self._rows.get(
            (path.stem, wanted)
        )

    def _add(self, row: dict[Any, str]) -> None:
        if None in row:
            raise InputError("has more cells than the header")
        cost = _number(row, "best_cost")
        if cost is None:
            raise InputError("best_cost: is missing")
        key = row["instance"], _normal({key: row[key] for key in row.keys() - _NOT_OPTIONS})
        if key in self._rows:
            raise InputError(f"{row['instance']} already has a value with these options")
        decimals = len(row["best_cost"].strip().partition(".")[2])
        # Whole and one-decimal figures come from rounded distances, and are exact.
        margin = 10.0**-decimals if decimals > 1 else 1e-6
        unserved = _number(row, "best_unserved_priority") or 0
        self._rows[key] = Best(
            cost, margin, _number(row, "best_vehicles"), _number(row, "published"), unserved
        )


def _number(row: Mapping[str, str], key: str) -> float | None:
    value = _value(row.get(key, ""))
    if value == "":
        return None
    if not isinstance(value, float) or not 0 <= value < math.inf:
        raise InputError(f"{key}: must be a number from 0, not {row[key]!r}")
    return value


def _normal(options: Mapping[str, Any]) -> frozenset[tuple[str, object]]:
    values = ((key, _value(value)) for key, value in options.items())
    return frozenset((key, value) for key, value in values if value not in ("", "false"))


def _value(value: object) -> float | str:
    text = str(value).strip().lower()
    try:
        return float(text)
    except ValueError:
        return text
