"""Makes one problem of places, a fleet and matrices, and points errors back at their rows."""

import re
from collections.abc import Mapping
from typing import Any

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats.tables import columns, matrices, memory, schedule, sources
from matheur.formats.tables.grid import Grid
from matheur.formats.tables.places import split_places
from matheur.formats.tables.table import Record, Table
from matheur.model.problem import Problem

_MATRICES = ("distances", "durations")
# Fields of the whole problem, which the fleet table may hold.
_SETTINGS = ("deliveryman_cost", "max_deliverymen", "demand_budget")
_RECORD = re.compile(r"(depots|customers|vehicle_types)\[([0-9]+)\]")
_PLACE = re.compile(_RECORD.pattern + r"(?:\.(\w+))?(?: \(id .*?\))?: (.*)", re.S)

Origins = dict[str, tuple[Table, list[Record]]]


def assemble(grid: Grid, parts: Mapping[str, Any], name: str) -> Problem:
    """The problem of these places. `parts` may hold a fleet and matrices, as paths, grids or objects."""
    places, fleet = Table(grid, columns.PLACES), _fleet(parts)
    clock = schedule.to_numbers([places, *filter(None, [fleet])], clock=False)
    depots, customers = split_places(places, located="distances" not in parts)
    origins: Origins = {"depots": (places, depots), "customers": (places, customers)}
    fields: dict[str, Any] = {key: [record.values for record in origins[key][1]] for key in origins}
    hours = fields["depots"]
    if fleet:
        fields |= _fleet_fields(fleet, hours, clock)
        origins["vehicle_types"] = fleet, fleet.records
        if not any(depot.get("latest") for depot in hours):
            hours = fields["vehicle_types"]
        _compare_units(places, fleet)
    if clock:
        schedule.move_past_midnight(places, customers, hours)

    ids = [
        r.values.get("id", i) for first, rs in enumerate((depots, customers)) for i, r in enumerate(rs, first)
    ]
    rank = {record.row: index for index, record in enumerate(places.records)}
    fields |= _matrices(parts, ids, [rank[record.row] for record in (*depots, *customers)])
    try:
        return Problem(name=name, geographic="lat" in places.columns, clock_times=clock, **fields)
    except InputError as error:
        raise _located(error, origins, grid.source) from None


def extend(problem: Problem, parts: Mapping[str, Any], source: str) -> Problem:
    """A problem from another format, with its fleet or its matrices replaced."""
    fields: dict[str, Any] = {}
    origins: Origins = {}
    if fleet := _fleet(parts):
        fields["clock_times"] = clock = schedule.to_numbers([fleet], problem.clock_times)
        fields |= _fleet_fields(fleet, [vars(depot) for depot in problem.depots], clock)
        origins["vehicle_types"] = fleet, fleet.records
    ids = [place.id for places in (problem.depots, problem.customers) for place in places]
    fields |= _matrices(parts, ids, list(range(len(ids))))
    try:
        extended = problem.replace(**fields)
    except InputError as error:
        raise _located(error, origins, source) from None
    if fleet:
        extended._list_vehicles(())
    return extended


def _grid(parts: Mapping[str, Any], role: str) -> Grid:
    return parts[role] if isinstance(parts[role], Grid) else sources.load(parts[role], role)


def _fleet(parts: Mapping[str, Any]) -> Table | None:
    if "fleet" not in parts:
        return None
    fleet = Table(_grid(parts, "fleet"), columns.FLEET)
    if not fleet.records:
        raise fleet.error("has no vehicle types below its header")
    for row, values in fleet.records:
        # A remark below the table would otherwise be a free vehicle without limits.
        if values.keys() <= {"id"} and len(fleet.columns) > 1:
            raise fleet.error("has no values; fill them, or delete the row if it is no vehicle type", row)
    for key, meaning in (("count", "no limit"), ("capacity", "no limit"), ("distance_cost", "1")):
        if key in fleet.columns and (rows := [row for row, values in fleet.records if key not in values]):
            fleet.grid.notice(f"{fleet.grid.at(*rows)}: {key} is empty, and counts as {meaning}")
    if any(columns.PLACES.key(cell) in ("x", "lat") for cell in fleet.header.cells):
        if "capacity" not in fleet.columns:
            raise fleet.error("is a table of places, where a fleet is expected")
    for key, meaning in (
        ("count", "each row is a type with any number of vehicles"),
        ("capacity", "loads have no limit"),
    ):
        if key not in fleet.columns:
            fleet.grid.notice(f"has no column {key!r}, so {meaning}")
    return fleet


def _fleet_fields(fleet: Table, depots: list[dict[str, Any]], clock: bool) -> dict[str, Any]:
    fields: dict[str, Any] = {"vehicle_types": [record.values for record in fleet.records]}
    spelling = {str(depot["id"]).casefold(): depot["id"] for depot in depots if "id" in depot}
    for row, values in fleet.records:
        for key in filter(values.__contains__, _SETTINGS):
            if fields.setdefault(key, value := values.pop(key)) != value:
                cause = f"is {value:g} here but {fields[key]:g} above; it is one value for the whole fleet"
                raise fleet.error(cause, row, key)
        if "depot" in values and len(spelling) == len(depots):
            values["depot"] = spelling.get(str(values["depot"]).casefold(), values["depot"])
    if clock:
        schedule.move_past_midnight(fleet, fleet.records, depots)
    return fields


def _compare_units(places: Table, fleet: Table) -> None:
    demand, capacity = places.columns.get("demand"), fleet.columns.get("capacity")
    if demand and capacity and len({demand.title.unit, capacity.title.unit} - {""}) > 1:
        fleet.grid.notice(f"{capacity.name!r} and {demand.name!r} are compared as they are, in one unit")


def _matrices(parts: Mapping[str, Any], ids: list[Any], order: list[int]) -> dict[str, Any]:
    found = {}
    for role in filter(parts.__contains__, _MATRICES):
        limits.check_places(len(ids), matrix=True)
        given = parts[role]
        if isinstance(given, Grid) or sources.is_path(given) or memory.is_labelled(given):
            found[role] = matrices.read(_grid(parts, role), ids, order, timed=role == "durations")
        else:
            found[role] = memory.matrix(given, role, order)
    return found


def _located(error: InputError, origins: Origins, source: str) -> InputError:
    """Reword a validation error about `customers[3].x` as one about a row and a column."""
    place = _PLACE.fullmatch(str(error))
    if place is None or place[1] not in origins:
        in_fleet = "vehicle_types" in origins and str(error).startswith(_SETTINGS)
        return origins["vehicle_types"][0].error(str(error)) if in_fleet else InputError(f"{source}: {error}")
    table, records = origins[place[1]]
    key = place[3] or ""
    if "lat" in table.columns:
        key = {"x": "lon", "y": "lat"}.get(key, key)
    cause = place[4]
    if key == "id":
        cause = re.sub(
            rf"{place[1]}\[([0-9]+)\](?= has it$)", lambda m: table.grid.at(records[int(m[1])].row), cause
        )
    return table.error(
        cause if key in table.columns or not key else f"{key}: {cause}", records[int(place[2])].row, key
    )
