"""Which rows are depots, the depots that come from elsewhere, and where each vehicle is based."""

import math
from collections.abc import Sequence
from typing import Any

from matheur.errors import InputError
from matheur.formats.tables import coordinates, lexicon, titles
from matheur.formats.tables.coordinates import Point
from matheur.formats.tables.grid import Row, listed
from matheur.formats.tables.table import Record, Table
from matheur.model.fields import by_load

_KEYS = ("id", "x", "y", "earliest", "latest", "notes")
_WORK = ("demand", "pickup", "demand_deviation", "service")
_HINT = "give --depot LAT,LON, or add a row whose 'type' is 'depot'"
_SAME_YARD = 0.002  # degrees


def settle_columns(table: Table) -> None:
    """In a table of depots, `Depot` is the id and `Depot lat` the latitude."""
    for column in table.of("depot")[: not table.of("id")]:
        column.field, column.kind = "id", "name"
    for column in table.columns:
        column.field = column.field.removeprefix("depot_")


def find(table: Table, vehicles: Sequence[Record], listed_apart: list[Record], option: Any) -> list[Record]:
    """The depots. Those that are rows of the table of places are among its records too."""
    rows = table.records
    geographic = coordinates.system(table) != "plane"
    starts = [coordinates.take(record, "depot_") for record in rows]
    bases = [(coordinates.take(v, "depot_"), coordinates.take(v, "end_")) for v in vehicles]
    is_elsewhere = option is not None or any(starts) or any(start for start, _ in bases) or bool(listed_apart)
    depots = listed_apart + [record for record in rows if record.values.get("type") in ("depot", "end")]
    if not depots:
        depots = _by_name(table, vehicles, is_elsewhere)
    if option is not None:
        given = coordinates.given(option, geographic)
        if depots or any(starts) or any(start for start, _ in bases):
            found = depots[0].table.at(depots) if depots else "its columns of depot coordinates"
            raise InputError(f"problem options: depot: the tables have a depot already, in {found}")
        depots = [_depot(Record(table, Row(0, []), {}), given, "depot")]
    for record, start in zip(rows, starts, strict=True):
        if start:
            record.values["depot"] = _at(start, record, record.values.get("depot"), depots, geographic)
    for vehicle, (start, end) in zip(vehicles, bases, strict=True):
        for key, point in (("depot", start), ("end_depot", end)):
            if point:
                if (coordinates.system(vehicle.table, key.split("_")[0] + "_") == "degrees") != geographic:
                    raise vehicle.error(
                        "the fleet and the places must both have lat and lon, or both x and y"
                    )
                vehicle.values[key] = _at(point, vehicle, vehicle.values.get(key), depots, geographic)
    if any(start for start, _ in bases):
        vehicles[0].table.grid.assume("the vehicles start at the coordinates in their rows")
    depots = depots or _first_row(table)
    return sorted(depots, key=lambda depot: depot.values.get("type") == "end")


def _has_work(record: Record, keys: Sequence[str] = _WORK) -> bool:
    amounts = (record.values.get(key, 0) for key in keys)
    return any(any(amount) if isinstance(amount, list) else any(by_load(amount)) for amount in amounts)


def _by_name(table: Table, vehicles: Sequence[Record], is_elsewhere: bool) -> list[Record]:
    """The rows without a load that the fleet names as its depots, or else those called Depot or so."""
    idle = [record for record in table.records if not _has_work(record, _WORK[:2])]
    named = {
        titles.squeezed(v.values[key]) for v in vehicles for key in ("depot", "end_depot") if key in v.values
    }
    found = [record for record in idle if named and named & set(map(titles.squeezed, record.names()))]
    if not found:
        few = len(idle) <= len(table.records) / 2
        # An empty load is no sign of a depot if the first row, or another table, has a better claim.
        is_claimed = is_elsewhere or idle[:1] == table.records[:1]
        for record in idle:
            stands_out = few and (record is table.records[0] or not is_claimed)
            if any(_is_depot(name, stands_out, is_elsewhere) for name in record.names()):
                found += [record] if few or not _has_work(record) else []
    if found:
        names = listed(
            [repr(max(record.names(), key=lambda name: _is_depot(name, True, False))) for record in found]
        )
        say = table.grid.assume if found == table.records[:1] else table.grid.notice
        say(f"{table.at(found)}, {names}, {'are taken as depots' if found[1:] else 'is taken as the depot'}")
    return found


def _is_depot(name: str, stands_out: bool, is_elsewhere: bool) -> bool:
    """Unless a row stands out by having no load, Home Depot and Terminal Bar may be customers."""
    title = titles.title(name)
    if "depot" not in title.concepts:
        return False
    is_bare = not title.unknown and title.concepts <= {"depot", "plain", "nth", "start"}
    first = titles.words(name)[0]
    leads = first in ("depot", "warehouse", "deposito", "cd", "dc", "armazem")
    return stands_out or (is_bare and first != "home") or (leads and not is_elsewhere)


def _first_row(table: Table) -> list[Record]:
    first = table.records[0]
    if _has_work(first) or first.values.get("type"):
        raise table.error(
            f"has no depot: no row has 'depot' as its type, and the first, {table.at([first])}, is an order; "
            f"{_HINT}"
        )
    name = "".join(f", {name!r}," for name in first.names()[:1])
    say = table.grid.assume if any(map(_has_work, table.records)) else table.grid.notice
    say(f"the first row{name} is taken as the depot")
    return [first]


def _depot(source: Record, point: Point, name: Any) -> Record:
    return Record(source.table, source.row, {"id": name, "x": point[0], "y": point[1]})


def _at(point: Point, source: Record, name: Any, depots: list[Record], geographic: bool) -> Any:
    """The id of the depot at a point, which is added if there is none."""
    for index, depot in enumerate(depots):
        here = depot.values.get("x", math.inf), depot.values.get("y", math.inf)
        if math.dist(point, here) <= _SAME_YARD * geographic:
            return depot.values.setdefault("id", index)
    taken = {depot.values.get("id") for depot in depots}
    spare = (f"{name or 'depot'} {k}" for k in range(2, len(depots) + 3))
    depots.append(_depot(source, point, next(n for n in (name or "depot", *spare) if n not in taken)))
    return depots[-1].values["id"]


def strip(depot: Record) -> None:
    """Leave a depot the fields that it can have."""
    values = depot.values
    if "windows" in values:
        raise depot.error("a depot has one window; give its vehicles a break instead", "windows")
    for key in _WORK:
        if key == "service" and _has_work(depot, [key]) and not _has_work(depot, _WORK[:3]):
            depot.table.grid.notice(f"{depot.table.at([depot])}: the depot's service time is not used")
        elif _has_work(depot, [key]):
            raise depot.error(f"a depot cannot have a {key.replace('_', ' ')}", key)
    for key in [key for key in values if key not in _KEYS]:
        del values[key]


def base_vehicles(vehicles: Sequence[Record], depots: Sequence[Record]) -> None:
    """Spell each vehicle's depots as their ids. A lone depot is meant by whatever one name the fleet has."""
    ids = _ids_by_name(depots)
    for values in (vehicle.values for vehicle in vehicles):
        if titles.squeezed(values.get("end_depot")) in lexicon.OPEN_END - ids.keys() and values.pop(
            "end_depot", 0
        ):
            values["open"] = True
    end = next((depot.values["id"] for depot in depots[1:] if depot.values.get("type") == "end"), None)
    for key in ("depot", "end_depot"):
        named = {vehicle.values[key] for vehicle in vehicles if key in vehicle.values}
        for vehicle in vehicles:
            if key not in vehicle.values:
                vehicle.values.update({key: end} if key == "end_depot" and end is not None else {})
            elif (name := titles.squeezed(vehicle.values[key])) in ids and vehicle.values[
                key
            ] not in ids.values():
                vehicle.values[key] = ids[name]
            elif name not in ids and len(named) == len(depots) == 1 and _is_vague(vehicle, key, depots[0]):
                vehicle.table.grid.assume(f"{vehicle.values.pop(key)!r} is taken to be the one depot")
    for vehicle in vehicles:
        if vehicle.values.get("end_depot") == vehicle.values.get("depot", depots[0].values["id"]):
            del vehicle.values["end_depot"]


def base_by_id(fleet: Table, ids: Sequence[Any]) -> None:
    """Likewise, for a problem that has its depots already."""
    if coordinates.system(fleet, "depot_") or coordinates.system(fleet, "end_"):
        raise fleet.error("has coordinates, but the problem has its depots; name them in a column 'depot'")
    base_vehicles(fleet.records, [Record(fleet, Row(0, [None]), {"id": name}) for name in ids])


def _is_vague(vehicle: Record, key: str, depot: Record) -> bool:
    column = vehicle.table.of(key)[0]
    return (key == "depot" and not depot.row.cells) or (
        bool(column.rank) and (key == "depot" or titles.title(str(vehicle.values[key])).concepts == {"depot"})
    )


def tie_orders(customers: Sequence[Record], vehicles: Sequence[Record], depots: Sequence[Record]) -> None:
    """An order that names its depot needs a vehicle from there."""
    ids = _ids_by_name(depots)
    tied = False
    for record in customers:
        name = record.values.pop("depot", None)
        if name is not None and len(depots) > 1:
            if titles.squeezed(name) not in ids:
                raise record.error(f"no depot is called {name!r}", "depot")
            record.values.setdefault("skills", []).append(f"from {ids[titles.squeezed(name)]}")
            tied = True
    for vehicle in vehicles if tied else ():
        base = vehicle.values.get("depot", depots[0].values["id"])
        vehicle.values.setdefault("skills", []).append(f"from {base}")


def _ids_by_name(depots: Sequence[Record]) -> dict[str, Any]:
    """A depot that a vehicle's row gave has only its id; a row of places may have other names."""
    own = [depot for depot in depots if depot.table.of("x", "lat", "point", "type")]
    others = {titles.squeezed(name): depot.values["id"] for depot in own for name in depot.names()}
    return others | {titles.squeezed(depot.values["id"]): depot.values["id"] for depot in depots}
