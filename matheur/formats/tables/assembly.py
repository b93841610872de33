"""Makes one problem of places, a fleet and matrices, and points errors back at their rows."""

import re
from collections.abc import Sequence
from typing import Any

from matheur.errors import InputError
from matheur.formats.tables import (
    cells,
    coordinates,
    depots,
    gaps,
    loads,
    places,
    roads,
    schedule,
    shipments,
    skills,
    units,
    vehicles,
    windows,
)
from matheur.formats.tables.choices import Choices, check_told, settled
from matheur.formats.tables.grid import Grid
from matheur.formats.tables.table import Record, Table
from matheur.formats.tables.units import Unit
from matheur.formats.tables.vocabulary import FLEET, PLACES
from matheur.model.problem import Problem

_PLACE = re.compile(
    r"(depots|customers|vehicle_types|shipments)\[([0-9]+)\](?:\.(\w+))?\S*(?: \(id .*?\))?: (.*)", re.S
)
_FASTEST_PER_MINUTE = 3  # kilometres; a greater --speed must be per hour

Origins = dict[str, list[Record]]


def assemble(grid: Grid, choices: Choices, name: str) -> Problem:
    """The problem of these places. What was assumed is left in the grids' remarks."""
    table, fleet = Table(grid, PLACES.telling(choices.told)), _fleet(choices)
    yards = (
        Table(choices.parts["depots"], PLACES.telling(choices.told)) if "depots" in choices.parts else None
    )
    tables = [each for each in (table, fleet, yards) if each]
    check_told(choices, tables)
    shipments.settle_columns(table)
    if yards:
        depots.settle_columns(yards)
    _drop_labels_of_windows(tables)
    measures = loads.pair(table, fleet, choices.options.get("capacity"))
    skills.pair(table, fleet)
    gaps.question(table, fleet, loads.idle(table, fleet, choices.options.get("capacity")))
    with settled(tables):
        origins, fields = _records(table, fleet, yards, measures, choices)
        fields |= {
            key: [record.values for record in records]
            for key, records in origins.items()
            if key != "shipments"
        }
        fields["load_names"] = list(measures.values()) if len(measures) > 1 else []
        if len(measures) == 1:
            fields["load_unit"] = loads.unit_shown(table)
        try:
            return Problem(name=name, **fields)
        except InputError as error:
            raise _located(error, origins, grid.source) from None


def _records(
    table: Table, fleet: Table | None, yards: Table | None, measures: dict[str, str], choices: Choices
) -> tuple[Origins, dict[str, Any]]:
    """The depots, customers and vehicle types, and the problem's other fields."""
    has_matrix = "distances" in choices.parts
    geographic = coordinates.system(table) == "degrees"
    sites = [each for each in (table, yards) if each]
    for each in sites:
        each.read()
    if fleet:
        vehicles.read(fleet)
    kinds = fleet.records if fleet else []
    is_real = geographic and "durations" not in choices.parts
    is_real &= (choices.options.get("speed") or _FASTEST_PER_MINUTE + 1) > _FASTEST_PER_MINUTE
    clock = schedule.to_numbers([*sites, *filter(None, [fleet])], choices.on_roads, is_real)
    for records in (*(each.records for each in sites), kinds):
        loads.gather(records, measures)
        skills.gather(records)
    for each in sites:
        places.locate(each, is_needed=not has_matrix)
    pairs = shipments.split_rows(table)
    for record in (record for each in sites for record in each.records):
        windows.join(record, clock)

    bases = depots.find(table, kinds, list(yards.records) if yards else [], choices.depot)
    is_base = {id(record.values) for record in bases}
    customers = [record for record in table.records if id(record.values) not in is_base]
    pairs += shipments.pair_rows(table, customers)
    places.name(bases, 0)
    places.name(customers, 1)
    places.name(kinds, 0)
    places.say_defaults(table, customers, {id(end.values) for pair in pairs for end in pair})
    fields: dict[str, Any] = {"geographic": geographic, "clock_times": clock}
    fields["shipments"] = list(map(shipments.shipment, pairs))
    for record in customers:
        shipments.collect(record)
    depots.base_vehicles(kinds, bases)
    skills.grant(customers, kinds)
    depots.tie_orders(customers, kinds, bases)
    for record in bases:
        depots.strip(record)
    if geographic:
        coordinates.check_degrees([*bases, *customers])
    elif table.of("x") and not has_matrix:
        coordinates.check_plane(table, [*bases, *customers])

    # Depots from elsewhere come first in a matrix without labels.
    rank = {id(record.values): index for index, record in enumerate(table.records, len(bases))}
    ranks = [rank.get(id(record.values), index) for index, record in enumerate((*bases, *customers))]
    order = {value: index for index, value in enumerate(sorted(ranks))}
    length = units.KM if geographic else next((column.unit for column in table.of("x")), None)
    fields |= _travel(
        fleet, choices, _names(table, [*bases, *customers]), [order[r] for r in ranks], fields, length
    )
    if clock:
        hours = [record.values for record in bases]
        windows.move_past_midnight(kinds, hours)
        if kinds and not any(values.get("latest") for values in hours):
            hours = [record.values for record in kinds]
        windows.move_past_midnight(customers, hours)
    origins = {"depots": bases, "customers": customers, "shipments": [delivery for _, delivery in pairs]}
    return origins | ({"vehicle_types": kinds} if kinds else {}), fields


def extend(problem: Problem, choices: Choices, source: str) -> Problem:
    """A problem from another format, with its fleet or its matrices replaced."""
    fleet = _fleet(choices)
    tables = [fleet] if fleet else []
    check_told(choices, tables)
    _drop_labels_of_windows(tables)
    measures = loads.pair_with_names(fleet, problem.load_names) if fleet else {}
    gaps.question(None, fleet, [])
    fields: dict[str, Any] = {"geographic": problem.geographic, "clock_times": problem.clock_times}
    with settled(tables):
        if fleet:
            vehicles.read(fleet)
            fields["clock_times"] = schedule.to_numbers(tables, problem.clock_times, on_roads=False)
            loads.gather(fleet.records, measures)
            skills.gather(fleet.records)
            places.name(fleet.records, 0)
            needs = [skill for customer in problem.customers for skill in customer.skills]
            skills.grant([fleet.records[0]._replace(values={"skills": needs})], fleet.records)
            depots.base_by_id(fleet, [depot.id for depot in problem.depots])
        ids = [place.id for each in (problem.depots, problem.customers) for place in each]
        length = units.KM if problem.geographic else None
        fields |= _travel(
            fleet, choices, [ids], list(range(len(ids))), fields, length, tuple(problem.profiles)
        )
        if fleet:
            fields["vehicle_types"] = [record.values for record in fleet.records]
            if fields["clock_times"]:
                windows.move_past_midnight(fleet.records, [vars(depot) for depot in problem.depots])
        try:
            extended = problem.replace(**fields)
        except InputError as error:
            raise _located(error, {"vehicle_types": fleet.records} if fleet else {}, source) from None
    if fleet:
        extended._list_vehicles(())
    return extended


def _fleet(choices: Choices) -> Table | None:
    if "fleet" not in choices.parts:
        return None
    fleet = Table(choices.parts["fleet"], FLEET.telling(choices.told))
    vehicles.check(fleet)
    vehicles.find_names(fleet)
    return fleet


def _drop_labels_of_windows(tables: Sequence[Table]) -> None:
    """Beside the hours themselves, a column that says `Morning` is a note."""
    for table in tables:
        for column in table.of("window"):
            if table.of("earliest", "latest") and not column.told and not column.shapes & {"window", "range"}:
                column.as_note()


def _names(table: Table, records: list[Record]) -> list[list[Any]]:
    """The places' ids, and their names by each other column that a matrix might use."""
    ids = [record.values["id"] for record in records]
    return [ids] + [
        [
            cells.text(cell)
            if r.table is table and (cell := r.row.cell(column.position)) is not None
            else own
            for r, own in zip(records, ids, strict=True)
        ]
        for column in table.labels
    ]


def _travel(
    fleet: Table | None,
    choices: Choices,
    names: list[list[Any]],
    order: list[int],
    fields: dict[str, Any],
    length: Unit | None,
    profiles: Sequence[str] = (),
) -> dict[str, Any]:
    """The matrices and the speed, and the fleet's figures in their units."""
    found = roads.read(choices.parts, choices.told, names, order)
    if isinstance(grid := choices.parts.get("distances"), Grid):
        found = roads.in_kilometres(found, fields["geographic"], grid)
    has_speed = choices.options.get("speed") is not None
    travel = roads.fields(found, fleet.records if fleet else [], profiles, has_speed)
    if fleet:
        travel |= vehicles.complete(
            fleet, fields["clock_times"], found.length if "distances" in choices.parts else length
        )
        is_timed = any("durations" in given for given in found.matrices.values())
        other = (
            "--speed" if has_speed else "--osrm" if choices.on_roads else "a matrix of durations" * is_timed
        )
        if speed := vehicles.take_speed(fleet, other):
            travel["speed"] = speed
    return travel


def _located(error: InputError, origins: Origins, source: str) -> InputError:
    """Reword a validation error about `customers[3].x` as one about a row and a column."""
    place = _PLACE.fullmatch(str(error))
    if place is None or place[1] not in origins:
        if origins.get("vehicle_types") and str(error).startswith(vehicles.SETTINGS):
            return origins["vehicle_types"][0].table.error(str(error))
        return InputError(f"{source}: {error}")
    records = origins[place[1]]
    record, key, cause = records[int(place[2])], place[3] or "", place[4]
    if not record.row.cells:
        return InputError(f"problem options: depot: {cause}")
    if record.table.of("lat"):
        key = {"x": "lon", "y": "lat"}.get(key, key)
    if key == "id":
        other = rf"{place[1]}\[([0-9]+)\](?= has it$)"
        cause = re.sub(other, lambda found: record.table.at([records[int(found[1])]]), cause)
    return record.error(cause if record.table.of(key) or not key else f"{key}: {cause}", key)
