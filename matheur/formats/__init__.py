"""Files in and out. An input's format is recognised from its content, an output's from its extension."""

import importlib
import os

from matheur.errors import InputError
from matheur.files.disk import FilePath, as_path, check_writable, naming, write_atomically
from matheur.formats.osrm import with_streets
from matheur.formats.plans import read_plan
from matheur.formats.problems import read
from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.model.sweep import Sweep

__all__ = ["check_output", "read", "read_plan", "with_streets", "write"]

# Functions of this package by name, so that matplotlib and the like are imported only when needed.
_WRITERS: dict[str, dict[type, str]] = {
    ".json": {Problem: "problem_json.render", Result: "result_json.render", Sweep: "result_json.render"},
    ".sol": {Result: "sol.render"},
    ".csv": {Result: "csv_out.render_stops", Sweep: "csv_out.render_sweep"},
    ".xlsx": {Result: "stops_xlsx.render"},
    ".html": {Result: "report_html.render"},
    ".png": {Result: "pictures.render_png", Sweep: "pictures.render_png"},
    ".svg": {Result: "pictures.render_svg", Sweep: "pictures.render_svg"},
    ".geojson": {Result: "geojson.render"},
}


def write(obj: Problem | Result | Sweep, path: FilePath) -> None:
    """Write a problem, a result or a sweep to a file, whole or not at all.

    Args:
        obj: What to write.
        path: The file, whose extension chooses the format. A problem takes .json. A result takes .json, .sol,
            .csv, .xlsx, .html, .png, .svg or .geojson. A sweep takes .json, .csv, .png or .svg.

    Raises:
        InputError: The format does not suit `obj`, or the file cannot be written.

    Examples:
        >>> matheur.write(matheur.solve(matheur.generate(customers=5), iterations=10), "stops.csv")
    """
    module, function = _writer(path, type(obj)).split(".")
    render = getattr(importlib.import_module(f"{__name__}.{module}"), function)
    with naming(path):
        data = render(obj)
    write_atomically(path, data)


def check_output(path: FilePath, problem: Problem | None = None, *, kind: type = Result) -> None:
    """Check before a long run that `write` could write its outcome. No file is left behind.

    Args:
        path: The file to be written.
        problem: If given, it must have the coordinates that a map needs.
        kind: The class of what will be written: `Result`, `Problem` or `Sweep`.

    Raises:
        InputError: The format does not suit `kind` or `problem`, or the file cannot be written.

    Examples:
        >>> matheur.formats.check_output("map.png", matheur.generate(customers=5))
    """
    writer = _writer(path, kind)
    check_writable(path)
    if problem is not None and writer.startswith(("pictures.", "geojson.")):
        from matheur.formats.geojson import require_geographic
        from matheur.report.layout import require_coordinates

        with naming(path):
            (require_geographic if writer.startswith("geojson.") else require_coordinates)(problem)


def _writer(path: FilePath, kind: type) -> str:
    extension = as_path(path).suffix.lower()
    offered = {key: each[base] for key, each in _WRITERS.items() for base in each if issubclass(kind, base)}
    if extension in offered:
        return offered[extension]
    if extension in _WRITERS or not offered:
        cause = f"a {kind.__name__} cannot be written as {extension or 'a file'}"
    else:
        cause = f"unknown extension {extension!r}" if extension else "has no extension"
    raise InputError(f"{os.fspath(path)}: {cause}" + (f"; use {', '.join(offered)}" if offered else ""))
