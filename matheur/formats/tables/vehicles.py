"""The rows of a fleet table, as the fields of vehicle types and of the whole problem."""

import math
import re
from itertools import pairwise
from typing import Any

from matheur.formats.tables import lexicon, titles, units, windows
from matheur.formats.tables.table import Table
from matheur.formats.tables.units import Unit

# Fields of the whole problem, which the fleet table may hold.
SETTINGS = ("deliveryman_cost", "max_deliverymen", "demand_budget", "travel_deviation", "delay_budget")
_SWITCHES = ("backhauls", "allow_unserved")
_TIE_BREAK = 0.001  # per unit of distance
_PERSONAL = ("depot_lat", "depot_x", "depot_point", "skills", "breaks", "break_earliest", "break_duration")
_NUMBERED = re.compile(r"(.*?)[ _#-]*(?:(?<![0-9.,])[0-9]{1,2}|(?<=[ _-])[A-Z])")


def check(fleet: Table) -> None:
    """Refuse a table that is no fleet, before its columns are questioned."""
    is_places = any(titles.squeezed(column.name) in ("demand", "service") for column in fleet.columns)
    is_placed = fleet.of("depot_x", "depot_lat") and not any(
        column.says("vehicle", "driver", "plate", "capacity", "max", "depot") for column in fleet.columns
    )
    if is_placed and (is_places or not fleet.of("count", "max_duration", "distance_cost")):
        raise fleet.error("is a table of places, where a fleet is expected")


def read(fleet: Table) -> None:
    """Make the records, each with its count."""
    has_rows = any(column.cells for column in fleet.columns)
    if not fleet.read():
        raise fleet.error(
            "has no vehicle that is available" if has_rows else "has no vehicle types below its header"
        )
    has_fields = any(column.field not in ("id", "note", "available") for column in fleet.columns)
    for record in fleet.records:
        # A remark below the table would otherwise be a free vehicle without limits.
        if has_fields and len(record.row.filled()) == 1 and record.values.keys() <= {"id", "notes"}:
            raise record.error("has no values; fill them, or delete the row if it is no vehicle type")
    if not fleet.of("count") and _lists_vehicles(fleet):
        fleet.grid.assume("each row is one vehicle")
        for record in fleet.records:
            record.values["count"] = 1
    elif not fleet.of("count"):
        fleet.grid.notice(
            "has no column 'count', so each row is any number of vehicles, unless --vehicles says"
        )
    for column in fleet.of("count", "capacity", "distance_cost"):
        if empty := [record for record in fleet.records if column.key not in record.values]:
            meaning = "1" if column.field == "distance_cost" else "no limit"
            fleet.grid.notice(f"{fleet.at(empty)}: {column.name!r} is empty, and counts as {meaning}")
    if not fleet.of("capacity"):
        fleet.grid.notice("has no capacity, so loads have no limit")


def find_names(fleet: Table) -> None:
    """Whatever its title, a first column of different texts names the vehicles."""
    for first in fleet.columns[: not fleet.of("id")]:
        is_free = first.is_open and not first.says("note")
        if is_free and "text" in first.shapes and len(first.sample) == len(first.cells):
            first.field, first.kind, first.rank = "id", "name", 1


def has_individuals(fleet: Table) -> bool:
    return bool(fleet.of("available")) or any(column.says("plate", "driver") for column in fleet.labels)


def _lists_vehicles(fleet: Table) -> bool:
    """Whether the rows are single vehicles: they have plates or drivers, are numbered, or are alike."""
    if has_individuals(fleet):
        return True
    if any(
        column.says("id", "number", "unit") and column.rank and not column.says("type")
        for column in fleet.of("id")
    ):
        return True
    specifications = [
        str({k: v for k, v in r.values.items() if k not in ("id", "notes")}) for r in fleet.records
    ]
    if len(set(specifications)) < len(specifications):
        return True
    if any(column.says("type") for column in fleet.of("id")):
        return False
    names = [str(record.values["id"]) for record in fleet.records if "id" in record.values]
    stems = [match[1] for match in map(_NUMBERED.fullmatch, names) if match and match[1]]
    if any("type" not in titles.title(stem).concepts for stem in stems) and len(stems) >= len(names) / 2:
        return True
    # With a home, a break or skills of its own, a row that is not called van or large is somebody's.
    is_generic = any(
        "vehicle" in titles.title(name).concepts or lexicon.BODIES.intersection(titles.words(name))
        for name in names
    )
    return bool(names and not is_generic and fleet.of(*_PERSONAL))


def complete(fleet: Table, clock: bool, length: Unit | None) -> dict[str, Any]:
    """Leave each record the fields of a vehicle type, and return those of the whole problem.

    `length` is the unit of the problem's distances, if it is known.
    """
    _convert_lengths(fleet, length)
    if not fleet.of("distance_cost"):
        _price_distance(fleet)
    fields: dict[str, Any] = {}
    for record in fleet.records:
        values = record.values
        windows.join(record, clock)
        if "windows" in values:  # A split shift is one shift with a break.
            spans = values.pop("windows")
            values["earliest"], values["latest"] = spans[0][0], spans[-1][1]
            values["breaks_99"] = [[before[1], after[0]] for before, after in pairwise(spans)]
        windows.join_breaks(record, clock)
        if clock:
            windows.move_past_midnight([record], [values])
        if "returns" in values:
            values["open"] = not values.pop("returns")
        if "reloads" in values:
            values["max_trips"] = values.pop("reloads") + 1
        _overtime(fleet, record.row.number, values)
        for key in filter(values.__contains__, (*SETTINGS, *_SWITCHES)):
            if fields.setdefault(key, value := values.pop(key)) != value:
                cause = f"is {value:g} here but {fields[key]:g} above; it is one value for the whole fleet"
                raise record.error(cause, key)
    if fleet.of("reload_time") and not fleet.of("max_trips", "reloads"):
        if any(re.search("reload|refill|recar", titles.squeezed(c.name)) for c in fleet.of("reload_time")):
            fleet.grid.assume("with a reload time and no limit on trips, a vehicle may make any number")
            for record in fleet.records:
                record.values.update({"max_trips": math.inf} if "reload_time" in record.values else {})
        else:
            fleet.grid.notice(
                f"{fleet.of('reload_time')[0].name!r} counts between trips, and there is one trip each"
            )
    return fields


def take_speed(fleet: Table, overridden_by: str) -> float | None:
    """The fastest vehicle's speed, of which the others' become factors."""
    speeds = [record.values.pop("speed", None) for record in fleet.records]
    stated = [speed for speed in speeds if speed is not None]
    if not stated:
        return None
    if overridden_by:
        fleet.grid.notice(f"{fleet.of('speed')[0].name!r} is not used, since there is {overridden_by}")
        return None
    for record, speed in zip(fleet.records, speeds, strict=True):
        if speed is None or speed <= 0:
            raise record.error("must be above 0; give every vehicle a speed, or none", "speed")
        if speed != max(stated):
            record.values["speed_factor"] = record.values.get("speed_factor", 1) * speed / max(stated)
    return float(max(stated))


def _price_distance(fleet: Table) -> None:
    """Wages are money, to which the default of 1 per km would add a sum that nobody pays."""
    is_worded = any(column.rank or column.told for column in fleet.of("duration_cost"))
    if is_worded and all(record.values.get("duration_cost") for record in fleet.records):
        for record in fleet.records:
            record.values["distance_cost"] = _TIE_BREAK
        effect = f"each unit of it adds only {_TIE_BREAK}, to prefer the shorter of two equally dear plans"
    elif fleet.of("fixed_cost", "duration_cost"):
        effect = "each unit of it adds 1"
    else:
        return
    fleet.grid.assume(f"has no cost per distance, so {effect}; a column 'cost per km' sets it")


def _convert_lengths(fleet: Table, length: Unit | None) -> None:
    columns = {c.key: c for c in fleet.of("max_distance", "distance_cost", "speed")}
    stated = [column.unit for column in columns.values() if column.unit]
    if not stated:
        return
    if length is None:
        length = (
            units.KM
            if stated[0].size == 1
            else Unit("distance", "miles" if stated[0].size > 1 else "m", stated[0].size)
        )
        if length != units.KM:
            fleet.grid.assume(f"distances are taken to be in {length.name}, as the fleet's figures are")
    for key, column in columns.items():
        # A figure without a unit is in that of its neighbours.
        unit = column.unit or (stated[0] if len({each.size for each in stated}) == 1 else length)
        if (ratio := unit.size / length.size) != 1:
            fleet.grid.assume(
                f"{column.name!r} is converted from {unit.name}, since distances are in {length.name}"
            )
            for record in fleet.records:
                if key in record.values:
                    record.values[key] *= 1 / ratio if key == "distance_cost" else ratio


def _overtime(fleet: Table, row: int, values: dict[str, Any]) -> None:
    """The model's price of overtime is on top of the wage; a sheet's is mostly the whole rate."""
    wage = values.get("duration_cost", 0)
    if "overtime_factor" in values:
        values["overtime_cost"] = wage * (values.pop("overtime_factor") - 1)
    elif "overtime_cost" in values and values["overtime_cost"] > wage > 0:
        column = fleet.of("overtime_cost")[0]
        if column.rank and not column.says("extra"):
            values["overtime_cost"] -= wage
            fleet.grid.assume(f"{column.name!r} is taken to be the whole rate, with the wage in it")
    if values.get("overtime_cost") and "overtime_after" not in values:
        raise fleet.error("needs a column 'overtime after' too, for when it starts", row, "overtime_cost")
