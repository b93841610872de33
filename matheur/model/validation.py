"""Validation by pydantic, with its errors turned into one message that a user can act on."""

import difflib
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from matheur.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

_REQUIREMENTS = {
    "dict_type": "must be a set of keys and values",
    "model_type": "must be a set of keys and values",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be text",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
}


def validated(model_class: type[Model], data: Any, where: str = "") -> Model:
    """Build `model_class` from `data`, or raise an InputError that starts with `where`."""
    try:
        return model_class.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A misspelt key also shows up as a missing one, and the misspelling is the better clue.
    error = next((error for error in errors if error["type"] == "extra_forbidden"), errors[0])
    path = error["loc"]
    if error["type"] == "extra_forbidden":
        path, key = path[:-1], str(path[-1])
        cause = f"unknown key {key!r}{suggestion(key, _keys_at(model_class, path))}"
    else:
        cause = _cause(error)
    raise InputError(": ".join(part for part in (where, _place(data, path), cause) if part))


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.5)
    if nearest:
        return f"; did you mean {by_lower_case[nearest[0]]!r}?"
    return f"; expected one of {', '.join(choices)}" if choices else ""


def _cause(error: ErrorDetails) -> str:
    kind, value = error["type"], error["input"]
    if kind == "missing":
        return "is missing"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "too_short" and error["ctx"]["min_length"] == 1:
        return "must not be empty"
    if isinstance(value, float) and value != value and kind != "literal_error":
        return "must be a number, not NaN"
    if kind in _REQUIREMENTS:
        requirement = _REQUIREMENTS[kind].format(**error.get("ctx", {}))
    else:
        requirement = error["msg"].replace("Input should", "must", 1)
    return f"{requirement}, not {reprlib.repr(value)}"


def _place(data: Any, path: tuple[int | str, ...]) -> str:
    """The path as `customers[3].demand`, with the id of the record that it leads into."""
    place, record = "", ""
    for step in path:
        place += f"[{step}]" if isinstance(step, int) else f".{step}"
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        if isinstance(data, Mapping) and isinstance(data.get("id"), str | int):
            record = f" (id {data['id']!r})"
    return place.removeprefix(".") + record


def _keys_at(model_class: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    for step in path:
        if isinstance(step, str) and step in model_class.model_fields:
            model_class = _model_in(model_class.model_fields[step].annotation) or model_class
    return [field.alias or name for name, field in model_class.model_fields.items()]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if arguments := get_args(annotation):
        return next(filter(None, map(_model_in, arguments)), None)
    return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
