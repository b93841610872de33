"""TOML files with a `format` key, which may be left out."""

import tomllib
from typing import Any

from matheur.errors import InputError
from matheur.files.disk import FilePath, naming, read_text


def read_toml(path: FilePath, expected_format: str | None) -> dict[str, Any]:
    """Read a TOML file, check its `format` key unless any will do, and return the other keys."""
    # Text pasted from a web page has no-break spaces, which look like any other.
    text = read_text(path).replace("\xa0", " ")
    with naming(path):
        try:
            values = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        if (tag := values.pop("format", expected_format)) != expected_format and expected_format:
            raise InputError(f"format: this version reads {expected_format!r}, not {tag!r}")
    return values
