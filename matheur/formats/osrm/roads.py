"""A problem on the roads of an OSRM server, in kilometres and minutes."""

import numpy as np

from matheur.errors import InputError
from matheur.formats.osrm.server import Point, Server
from matheur.formats.osrm.table import fetch_table, is_warning
from matheur.model.problem import Problem
from matheur.report.text import counted

_SOURCE = " from the OSRM server at "


def located(problem: Problem) -> tuple[list[Point], list[str]]:
    """Each place's longitude and latitude, and its name in messages."""
    if not problem.geographic:
        raise InputError(
            "osrm: needs latitudes and longitudes, which this problem does not have. A table takes them "
            "as the columns lat and lon, and problem JSON as y and x, with 'geographic' set to true"
        )
    names = []
    for role, places in (("depot", problem.depots), ("customer", problem.customers)):
        for place in places:
            names.append(f"{role} {place.id!r}")
            if place.x is None:
                raise InputError(f"osrm: {names[-1]} has no latitude and longitude")
    return problem._points, names


def with_roads(problem: Problem, url: str, *, keep_speed: bool = False) -> Problem:
    """With `keep_speed`, only the distances are the server's."""
    server = Server(url)
    table = fetch_table(server, *located(problem))
    matrices = {"distances": table.metres / 1000} | ({} if keep_speed else {"durations": table.seconds / 60})
    source = (
        f"Distances in km{'' if keep_speed else ' and travel times in minutes'} are{_SOURCE}{server.name}"
    )
    if closed := int(np.isinf(table.seconds).sum()):
        source += f", which finds no way for {counted(closed, 'pair')} of places"
    if own := [repr(kind.id) for kind in problem.vehicle_types if kind.profile is not None]:
        source += f"; vehicle types with a profile keep its matrices ({', '.join(own)})"
    kept = [text for text in problem.assumptions if _SOURCE not in text and not is_warning(text)]
    return problem.replace(**matrices, assumptions=[*table.warnings, *kept, f"{source}."])
