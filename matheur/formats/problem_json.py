"""Problem JSON: the fields of `Problem`, which holds every variant."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from matheur.errors import InputError
from matheur.files import json_text
from matheur.model.problem import Problem
from matheur.model.records import Frozen

_FORMAT = "matheur-problem/1"
# Keys that lead, and keys that come last, so that a file reads from the general to the bulky.
_FIRST = (
    "id",
    "x",
    "y",
    "count",
    "capacity",
    "demand",
    "demand_deviation",
    "fixed_cost",
    "distance_cost",
    "max_crew",
    "depot",
)
_LAST = ("depots", "vehicle_types", "customers", "shipments", "distances", "durations", "profiles", "notes")


def parse(text: str) -> Problem:
    """The problem in a JSON text."""
    data = json_text.load(text, _FORMAT)
    if "routes" in data and "depots" not in data:
        raise InputError("this is a result file, where a problem file is expected")
    return Problem(**data)


def render(problem: Problem) -> str:
    """The problem as JSON that reads back equal. Fields that have their default are left out."""
    data: dict[str, Any] = {"format": _FORMAT, "name": problem.name, "rounding": problem.rounding}
    stored = problem._stored_fields()
    defaults = {name: getattr(Problem, name, None) for name in stored}
    return json_text.dump(data | _changed(stored, defaults))


def _changed(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    keys = [
        *(k for k in _FIRST if k in values),
        *(k for k in values if k not in _FIRST + _LAST),
        *(k for k in _LAST if k in values),
    ]
    return {
        key: _plain(values[key])
        for key in keys
        if isinstance(values[key], np.ndarray) or values[key] != defaults[key] or key == "customers"
    }


def _plain(value: Any) -> Any:
    """Whole floats as ints, which people read more easily, and a closed arc as null."""
    if isinstance(value, float):
        return (
            None if value == math.inf else int(value) if value.is_integer() and abs(value) < 2**53 else value
        )
    if isinstance(value, Frozen):
        return _changed(
            vars(value), {name: field.default for name, field in type(value).model_fields.items()}
        )
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    return value
