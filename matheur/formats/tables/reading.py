"""The ways into the table reader, and notices about what a table leaves to its defaults."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from matheur.errors import InputError
from matheur.files.disk import FilePath
from matheur.formats.finishing import finished
from matheur.formats.tables import columns, delimited, sources
from matheur.formats.tables.assembly import assemble
from matheur.formats.tables.grid import Grid
from matheur.model.problem import Problem

_LONGEST_USUAL_LEG = 300


def from_table(
    places: Any, *, fleet: Any = None, distances: Any = None, durations: Any = None, **options: Any
) -> Problem:
    """Make a problem from a table in memory, with the columns of a CSV file.

    Args:
        places: A row for each depot and customer: a data frame, a list of dicts, a dict of columns or a
            structured array. NaN is an empty cell.
        fleet: A row for each vehicle type, in one of those forms or as a path.
        distances: An array in the order of the rows, a data frame with ids as its labels, or a path.
        durations: A matrix of travel times, likewise.
        **options: The problem options of `matheur.options.apply_options`, such as `speed=25`, and `osrm`.

    Returns:
        The problem.

    Raises:
        InputError: A table, a matrix or an option is invalid.

    Example:
        >>> places = {"x": np.array([0, 3, 6]), "y": np.array([0, 4, 8]), "demand": [0, 4, 5]}
        >>> matheur.from_table(places, fleet=[{"count": 2, "capacity": 10}]).distance(0, 2)
        10.0
    """
    if sources.is_path(places):
        raise InputError(f"{places}: is a path; use matheur.read for files")
    parts = given_parts(options, fleet=fleet, distances=distances, durations=durations)
    return _finish(sources.load(places, "places"), parts, "", options)


def given_parts(options: Mapping[str, Any], **parts: Any) -> dict[str, Any]:
    """Those of the fleet and the matrices that were given."""
    if parts["durations"] is not None and options.get("speed") is not None:
        raise InputError("problem options: speed and durations both set the travel times; give one of them")
    for role in ("distances", "durations"):
        if parts[role] is not None and options.get("osrm") is not None:
            raise InputError(f"problem options: osrm and {role} both set the {role}; give one of them")
    return {role: part for role, part in parts.items() if part is not None}


def from_text(text: str, path: FilePath, parts: dict[str, Any], options: dict[str, Any]) -> Problem | None:
    """The problem in a CSV file, or None if the text has no header that we know."""
    if (delimiter := delimited.table_delimiter(text, columns.PLACES)) is None:
        return None
    return _finish(delimited.split(text, delimiter, os.fspath(path)), parts, Path(path).stem, options)


def from_workbook(data: bytes, path: FilePath, parts: dict[str, Any], options: dict[str, Any]) -> Problem:
    """The problem in a workbook. `parts` take the place of its sheets."""
    sheets = sources.whole_workbook(data, os.fspath(path))
    for role in sorted(sheets.keys() & parts.keys()):
        sheets[role].notice(f"ignored in favour of --{role}")
    return _finish(sheets.pop("places"), sheets | parts, Path(path).stem, options)


def _finish(grid: Grid, parts: dict[str, Any], name: str, options: dict[str, Any]) -> Problem:
    problem = assemble(grid, parts, name)
    try:
        problem = finished(problem, options)
    except InputError as error:
        raise grid.error(str(error)) from None
    for remark in _remarks(problem, "fleet" in parts, options.get("speed") is not None):
        logging.getLogger("matheur").warning("%s: %s", grid.source, remark)
    return problem


def _remarks(problem: Problem, has_fleet: bool, has_speed: bool) -> list[str]:
    demands = any(customer.demand for customer in problem.customers)
    limited = any(kind.capacity is not None for kind in problem.vehicle_types)
    timed = any(
        r.latest is not None for rs in (problem.depots, problem.customers, problem.vehicle_types) for r in rs
    )
    used = {problem.depot_of(index) for index in range(len(problem.vehicle_types))}
    has_durations = problem._durations is not None or problem.speed is not None
    remarks = []
    if demands and not limited and not has_fleet:
        remarks.append("there is no fleet, so loads have no limit; give --capacity or --fleet")
    if limited and problem.customers and not demands:
        remarks.append("no customer has a demand, so the capacity limits nothing")
    if len(used) < len(problem.depots):
        remarks.append("some depots have no vehicles; name each type's depot in the fleet's column 'depot'")
    if timed and not has_durations and (problem.clock_times or problem.geographic):
        pace = "a minute (60 an hour)" if problem.clock_times else "one unit of time"
        remarks.append(f"one unit of distance takes {pace}; give --speed or --durations")
    if timed and has_speed and not problem.clock_times:
        remarks.append(
            "there are no clock times such as 08:30, so the speed is per unit of time, not per hour"
        )
    if problem.clock_times and has_durations:
        legs = [problem.duration(0, place) for place in range(len(problem._points))]
        if np.median(legs) > _LONGEST_USUAL_LEG:
            remarks.append("most places are over five hours away; with clock times, durations are in minutes")
    return remarks
