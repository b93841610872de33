"""Files in and out. An input's format is recognised from its content, an output's from its extension."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matheur.errors import InputError
from matheur.formats import carrier, problem_json, result_json, sol, solomon, vrplib
from matheur.formats.files import FilePath, as_path, check_writable, read_text, write_atomically
from matheur.formats.json_text import looks_like_json
from matheur.options import apply_options
from matheur.plan import Plan
from matheur.problem import Problem
from matheur.result import Result

__all__ = ["check_output", "read", "read_plan", "write"]

# The first reader that recognises a text takes it; a carrier file would also pass for VRPLIB.
_READERS: tuple[tuple[Callable[[str], bool], Callable[[str], Problem]], ...] = (
    (looks_like_json, problem_json.parse),
    (carrier.recognises, carrier.parse),
    (vrplib.recognises, vrplib.parse),
    (solomon.recognises, solomon.parse),
)
_WRITERS: dict[str, dict[type, Callable[[Any], str | bytes]]] = {
    ".json": {Problem: problem_json.render, Result: result_json.render},
    ".sol": {Result: sol.render},
}


def read(path: FilePath, **problem_options: Any) -> Problem:
    """Read a problem JSON, VRPLIB, Solomon or carrier file, and apply the problem options to it."""
    text = read_text(path)
    with _naming(path):
        parse = next((parse for recognises, parse in _READERS if recognises(text)), None)
        if parse is None:
            raise InputError(
                "is a plan, where a problem is expected"
                if sol.recognises(text)
                else "is in no format that we read: problem JSON, VRPLIB, Solomon or the carrier format"
            )
        problem = parse(text)
        if not problem.name:
            problem = problem.replace(name=Path(path).stem)
        return apply_options(problem, **problem_options)


def read_plan(path: FilePath, problem: Problem) -> Plan:
    """Read a result JSON or .sol file. The plan is not checked: it may break any rule of `problem`."""
    text = read_text(path)
    with _naming(path):
        if looks_like_json(text):
            return result_json.parse(text, problem)
        if sol.recognises(text):
            return sol.parse(text, problem)
        raise InputError("is not a plan: expected result JSON, or lines such as 'Route #1: 4 2 7'")


def write(obj: Problem | Result, path: FilePath) -> None:
    """Write a problem as .json, or a result as .json or .sol. The file appears whole or not at all."""
    for kind, render in _writers(path).items():
        if isinstance(obj, kind):
            return write_atomically(path, render(obj))
    raise InputError(f"{os.fspath(path)}: a {type(obj).__name__} cannot be written as {Path(path).suffix}")


def check_output(path: FilePath) -> None:
    """Raise InputError now if a result could not be written to `path` after a long run."""
    _writers(path)
    check_writable(path)


def _writers(path: FilePath) -> dict[type, Callable[[Any], str | bytes]]:
    extension = as_path(path).suffix.lower()
    if extension not in _WRITERS:
        cause = f"unknown extension {extension!r}" if extension else "has no extension"
        raise InputError(f"{os.fspath(path)}: {cause}; use {' or '.join(_WRITERS)}")
    return _WRITERS[extension]


@contextmanager
def _naming(path: FilePath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
