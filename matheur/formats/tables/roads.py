"""The matrices of a problem, from squares, lists of pairs or arrays, by any name of the places."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats.tables import matrices, memory, pairs, titles, units
from matheur.formats.tables.grid import Grid
from matheur.formats.tables.pairs import Roads
from matheur.formats.tables.table import Record

ROLES = ("distances", "durations")


def read(
    parts: Mapping[str, Any], told: Mapping[str, str], names: Sequence[Sequence[object]], order: list[int]
) -> Roads:
    """The matrices among `parts`. `names` are the places' ids, and then each column of other names."""
    roads = Roads({})
    for role in filter(parts.__contains__, ROLES):
        limits.check_places(len(order), matrix=True)
        grid = parts[role]
        if not isinstance(grid, Grid):
            roads.matrices.setdefault("", {})[role] = memory.matrix(grid, role, order)
            continue
        labels = _labels(grid, names)
        # Several orders of one customer share its row.
        ids = list(labels) if labels is names[0] else list(dict.fromkeys(labels))
        if pairs.header(grid, told):
            found = pairs.read(grid, told, ids, role)
        else:
            rank = order if len(ids) == len(order) else list(range(len(ids)))
            found = Roads({"": {role: matrices.read(grid, ids, rank, timed=role == "durations")}})
        index = {label: k for k, label in enumerate(ids)}
        spread = [index[label] for label in labels]
        for profile, given in found.matrices.items():
            for key in (key for key in given if key == role or key not in parts):
                matrix = given[key] if len(ids) == len(labels) else given[key][np.ix_(spread, spread)]
                roads.matrices.setdefault(profile, {})[key] = matrix
        roads = Roads(roads.matrices, roads.length or found.length)
    return roads


def _labels(grid: Grid, names: Sequence[Sequence[object]]) -> Sequence[object]:
    """The first kind of name that the grid has for every place."""
    if len(names) == 1:
        return names[0]
    edges = [cell for row in grid.rows[:3] for cell in row.cells] + [
        c for row in grid.rows for c in row.cells[:2]
    ]
    known = set(map(matrices.loose_label, edges))
    return next((each for each in names if known.issuperset(map(matrices.loose_label, each))), names[0])


def in_kilometres(roads: Roads, geographic: bool, grid: Grid) -> Roads:
    """Metres become kilometres, and so do miles between latitudes and longitudes."""
    if roads.length is None or roads.length == units.KM or (roads.length != units.METRE and not geographic):
        return roads
    grid.assume(f"the distances are converted from {roads.length.name} to km")
    for given in roads.matrices.values():
        if "distances" in given:
            given["distances"] = given["distances"] * roads.length.size
    return roads._replace(length=units.KM)


def fields(roads: Roads, vehicles: Sequence[Record], known: Sequence[str], has_speed: bool) -> dict[str, Any]:
    """The problem's matrices and profiles. A vehicle's profile is in its column, or is one of its names."""
    given = {
        profile: {key: matrix for key, matrix in each.items() if key == "distances" or not has_speed}
        for profile, each in roads.matrices.items()
    }
    found: dict[str, Any] = given.pop("", {})
    if len(given) == 1 and not found:
        found, given = given.popitem()[1], {}
    spelling = {titles.squeezed(name): name for name in (*known, *given)}
    for vehicle in vehicles:
        values = vehicle.values
        if not spelling and values.pop("profile", None):
            vehicle.table.grid.notice("the matrices have no profiles, so all vehicles take the same roads")
        names = [values["profile"]] if "profile" in values else vehicle.names() if given else []
        if profile := next(filter(None, (spelling.get(titles.squeezed(name)) for name in names)), None):
            values["profile"] = profile
        elif given and not found:
            raise vehicle.error(f"needs a 'profile' that the matrices have: {', '.join(given)}", "profile")
    if given and not found and not vehicles:
        raise InputError(f"the matrices have the profiles {', '.join(given)}; name each vehicle's in --fleet")
    return found | ({"profiles": given} if given else {})
