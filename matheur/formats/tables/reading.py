"""The ways into the table reader, and notices about what a table leaves to its defaults."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from matheur.errors import InputError
from matheur.files.disk import FilePath
from matheur.formats.finishing import finished
from matheur.formats.tables import delimited, sources
from matheur.formats.tables.assembly import assemble, extend
from matheur.formats.tables.choices import Choices, choose
from matheur.formats.tables.grid import Grid, announced, listed
from matheur.formats.tables.vocabulary import PLACES
from matheur.model.fields import by_load
from matheur.model.geography import great_circle
from matheur.model.problem import Problem
from matheur.model.reasons.swaps import swapped_places
from matheur.model.records import Customer, Depot

_LONGEST_USUAL_LEG = 300  # minutes
_FAR = 500  # kilometres


def from_table(
    places: Any,
    *,
    fleet: Any = None,
    distances: Any = None,
    durations: Any = None,
    depot: str | Sequence[float] | None = None,
    column: str | Sequence[str] | Mapping[str, str] | None = None,
    **options: Any,
) -> Problem:
    """Make a problem from a table in memory, with the columns of a CSV file.

    Args:
        places: A row for each depot and customer: a data frame, a list of dicts, a dict of columns or a
            structured array. NaN is an empty cell.
        fleet: A row for each vehicle or type, in one of those forms or as a path.
        distances: An array in the order of the rows, a data frame with ids as its labels, a table of
            origins and destinations, or a path.
        durations: Travel times, likewise.
        depot: For a table without one: its latitude and longitude, or its x and y.
        column: What columns are, as a dict of titles and fields, or as texts such as "Slot=window".
        **options: The problem options of `matheur.options.apply_options`, such as `speed=25`, and `osrm`.

    Returns:
        The problem.

    Raises:
        InputError: A table, a matrix or an option is invalid, or a column that looks like a rule is not
            understood.

    Examples:
        >>> places = {"x": np.array([0, 3, 6]), "y": np.array([0, 4, 8]), "demand": [0, 4, 5]}
        >>> matheur.from_table(places, fleet=[{"count": 2, "capacity": 10}]).distance(0, 2)
        10.0
    """
    if sources.is_path(places):
        raise InputError(f"{places}: is a path; use matheur.read for files")
    choices = choose(options, column, depot, fleet=fleet, distances=distances, durations=durations)
    return _finish(sources.load(places, "places", choices.told), choices, "")


def from_text(text: str, path: FilePath, choices: Choices) -> Problem | None:
    """The problem in a CSV file, or None if the text has no header that we know."""
    if (delimiter := delimited.table_delimiter(text, PLACES.telling(choices.told))) is None:
        return None
    return _finish(delimited.split(text, delimiter, os.fspath(path)), choices, Path(path).stem)


def from_workbook(data: bytes, path: FilePath, choices: Choices) -> Problem:
    """The problem in a workbook. The fleet and the matrices that were given take the place of its sheets."""
    sheets = sources.whole_workbook(data, os.fspath(path))
    places = sheets.pop("places")
    for role in sorted(sheets.keys() & choices.parts.keys()):
        sheets[role].notice(f"ignored in favour of --{role}")
        places.remarks += sheets[role].remarks[-1:]
    return _finish(places, choices._replace(parts=sheets | choices.parts), Path(path).stem)


def with_tables(problem: Problem, choices: Choices, source: str) -> Problem:
    """A problem from another format, with the fleet and the matrices that were given in place of its own."""
    if choices.depot is not None:
        raise InputError(f"{source}: has its depots; --depot is for a table that has none")
    choices = _loaded(choices)
    return _with_remarks(extend(problem, choices, source), choices.parts.values())


def _loaded(choices: Choices) -> Choices:
    parts = {role: sources.load(part, role, choices.told) for role, part in choices.parts.items()}
    return choices._replace(parts=parts)


def _with_remarks(problem: Problem, parts: Iterable[Any]) -> Problem:
    said = announced(remark for part in parts if isinstance(part, Grid) for remark in part.remarks)
    return problem.replace(assumptions=[*problem.assumptions, *said]) if said else problem


def _finish(grid: Grid, choices: Choices, name: str) -> Problem:
    choices = _loaded(choices)
    problem = assemble(grid, choices, name)
    try:
        problem = finished(problem, choices.options)
    except InputError as error:
        raise grid.error(str(error)) from None
    for remark in (*_on_loads(problem, "fleet" in choices.parts), *_on_travel(problem)):
        grid.notice(remark)
    return _with_remarks(problem, [grid, *choices.parts.values()])


def _on_loads(problem: Problem, has_fleet: bool) -> Iterator[str]:
    amounts = (amount for c in problem.customers for amount in (*by_load(c.demand), *by_load(c.pickup)))
    has_loads = any(amounts) or bool(problem.shipments)
    limited = any(each is not None for kind in problem.vehicle_types for each in by_load(kind.capacity))
    if has_loads and not limited and not has_fleet:
        yield "there is no fleet, so loads have no limit; give --capacity or --fleet"
    if limited and problem.customers and not has_loads:
        yield "no customer has a demand, so the capacity limits nothing"


def _on_travel(problem: Problem) -> Iterator[str]:
    kinds = range(len(problem.vehicle_types))
    if len({*map(problem.depot_of, kinds), *map(problem._end_of, kinds)}) < len(problem.depots):
        yield "some depots have no vehicles; name each type's depot in the fleet's column 'depot'"
    places: tuple[Depot | Customer, ...] = (*problem.depots, *problem.customers)
    timed = any(r.latest is not None for r in (*places, *problem.vehicle_types))
    timed |= not {"limits", "wages", "several windows"}.isdisjoint(problem._rules)
    has_durations = problem.speed is not None or any("durations" in path for path in problem._matrices())
    # With clock times on the globe, every output names the speed.
    if timed and not has_durations and problem.clock_times != problem.geographic:
        pace = "a minute (60 an hour)" if problem.clock_times else "one unit of time"
        yield f"one unit of distance takes {pace}; give --speed or --durations"
    if timed and problem.speed is not None and not problem.clock_times:
        yield "there are no clock times such as 08:30, so the speed is per unit of time, not per hour"
    if problem.clock_times and has_durations and not problem.profiles:
        if np.median([problem.duration(0, place) for place in range(len(places))]) > _LONGEST_USUAL_LEG:
            yield "most places are over five hours away; with clock times, durations are in minutes"
    if problem.geographic and len(places) > 2 and all(place.x is not None for place in places):
        centre = tuple(np.median(problem._points, axis=0).tolist())
        away = np.array([great_circle(point, centre) for point in problem._points])
        far = set(np.flatnonzero(away > max(_FAR, 10 * np.median(away))).tolist())
        if names := [repr(places[k].id) for k in sorted(far and far - swapped_places(problem).keys())]:
            yield f"check the coordinates of {listed(names)}, over {_FAR} km from most places"
