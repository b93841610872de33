"""Recognises a problem's format from its content, and hands it to its reader."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matheur.errors import InputError
from matheur.files.disk import FilePath, decode, naming, read_bytes
from matheur.files.json_text import looks_like_json
from matheur.formats import carrier, cordeau, paired, plans, problem_json, solomon, vroom, vrplib
from matheur.formats.finishing import finished
from matheur.model.problem import Problem

# The first reader that recognises a text takes it; a carrier file would also pass for VRPLIB.
# Tables come after these, since the benchmark formats have column titles too.
_READERS: tuple[tuple[Callable[[str], bool], Callable[[str], Problem]], ...] = (
    (looks_like_json, problem_json.parse),
    (carrier.recognises, carrier.parse),
    (paired.recognises_sartori, paired.parse_sartori),
    (vrplib.recognises, vrplib.parse),
    (solomon.recognises, solomon.parse),
    (paired.recognises_li_lim, paired.parse_li_lim),
    (cordeau.recognises, cordeau.parse),
)


def read(
    path: FilePath,
    *,
    fleet: Any = None,
    distances: Any = None,
    durations: Any = None,
    depot: str | Sequence[float] | None = None,
    column: str | Sequence[str] | Mapping[str, str] | None = None,
    osrm: str | None = None,
    **options: Any,
) -> Problem:
    """Read a problem from a file, whose format is recognised from its content.

    Args:
        path: A CSV file, a workbook, problem JSON, a VROOM request, or a benchmark file such as VRPLIB's.
        fleet: A table of vehicle types in place of the file's: a path, or an object as for `from_table`.
        distances: A distance matrix in place of the file's: a path, an array or a data frame.
        durations: A matrix of travel times, likewise.
        depot: For a table without one: its latitude and longitude, or its x and y.
        column: What columns are, as a dict of titles and fields, or as texts such as "Slot=window".
        osrm: The address of an OSRM server, which gives the distances in km and the durations in minutes.
        **options: The problem options of `matheur.options.apply_options`, such as `customers=25`.

    Returns:
        The problem. Unless the file names it, it is named after the file.

    Raises:
        InputError: A file cannot be read or is invalid, an option is, or the OSRM server fails.

    Examples:
        >>> matheur.write(matheur.generate(customers=5), "day.json")
        >>> len(matheur.read("day.json", customers=3).customers)
        3
    """
    from matheur.formats.tables import choices, reading, workbook

    options["osrm"] = osrm
    chosen = choices.choose(options, column, depot, fleet=fleet, distances=distances, durations=durations)
    data = read_bytes(path)
    if workbook.recognises(data):
        return reading.from_workbook(data, path, chosen)
    text = decode(data, path)
    parse = next((parse for recognises, parse in _READERS if recognises(text)), None)
    if parse is None and (table := reading.from_text(text, path, chosen)) is not None:
        return table
    with naming(path):
        if parse is None:
            raise InputError(
                "is a plan, where a problem is expected"
                if plans.is_plan(text)
                else "is in no format that we read: problem JSON, VROOM, VRPLIB, Solomon, Li and Lim, "
                "Sartori and Buriol, Cordeau, the carrier format, "
                "or a table with a header row such as 'id,x,y,demand'"
            )
        if vroom.recognises(text):
            from matheur.formats.vroom.reading import read_request

            # In its own units, and only where it has no matrices.
            problem = read_request(text, osrm=options.pop("osrm"), speed=options.pop("speed", None))
        else:
            problem = parse(text)
        if not problem.name:
            problem = problem.replace(name=Path(path).stem)
    if chosen.parts or chosen.told or depot is not None:
        problem = reading.with_tables(problem, chosen, os.fspath(path))
    with naming(path):
        return finished(problem, options)
