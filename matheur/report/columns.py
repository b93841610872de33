"""The stop list as a flat table, for CSV, GeoJSON and the workbook: a column per field, load and note."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from matheur.model.fields import by_load
from matheur.report.itinerary import Itinerary
from matheur.report.phrases import load_names, windows
from matheur.report.schedule import Row

# The fields of a row that are times of day, lengths of time, and amounts of each load.
MOMENTS = ("earliest", "latest", "arrival", "start", "departure")
DURATIONS = ("waiting", "service", "late")
AMOUNTS = ("demand", "pickup", "unloaded", "loaded", "load", "shipment_load")

_ALWAYS = (
    *("route", "vehicle_type", "crew", "stop", "kind", "id", "earliest", "latest", "arrival", "waiting"),
    *("start", "service", "departure", "demand", "load", "carrier_cost", "x", "y"),
)
# Further fields, for a problem with any of these rules.
_BY_RULES = {
    ("reloads",): ("trip",),
    ("several windows",): ("windows",),
    ("soft windows",): ("late",),
    ("pickups",): ("pickup",),
    ("pickups", "shipments"): ("unloaded", "loaded"),
    ("shipments",): ("shipment_from", "shipment_to", "shipment_load"),
    ("skills",): ("skills",),
    ("allow_unserved",): ("priority", "reason"),
}


class Column(NamedTuple):
    """`field` is that of `Row`, or "note" for the place's and "vehicle_note" for the vehicle's."""

    key: str
    field: str
    value: Callable[[Row], Any]
    unit: str = ""


def stop_columns(itinerary: Itinerary) -> list[Column]:
    """Those of every problem, then those of its rules, then its notes. No two keys are alike."""
    extras = (field for rules, fields in _BY_RULES.items() if itinerary.uses(*rules) for field in fields)
    columns = [column for field in (*_ALWAYS, *extras) for column in _columns(itinerary, field)]
    # A note never takes a name that means something else for another problem, or in GeoJSON.
    taken = {*(column.key for column in columns), *Row.__dataclass_fields__, "lon", "lat"} - {"notes"}
    for title in _titles(row.notes for row in (*itinerary.rows, *itinerary.depots)):
        columns.append(Column(free_title(title, "note", taken), "note", partial(_note, title)))
    taken |= {"stops", "cost", "stroke", "trips", "breaks"}
    vehicles = {route.number: route.notes for route in itinerary.routes}
    for title in _titles(vehicles.values()):
        value = partial(_vehicle_note, title, vehicles)
        columns.append(Column(free_title(title, "vehicle", taken), "vehicle_note", value))
    return columns


def free_title(title: str, owner: str, taken: set[str]) -> str:
    """The title, marked with its owner if it is `taken` in any letter case. It is then taken too."""
    lowered, free, count = {each.casefold() for each in taken}, title, 1
    while free.casefold() in lowered:
        free, count = f"{title} ({owner}{f' {count}' if count > 1 else ''})", count + 1
    taken.add(free)
    return free


def load_keys(itinerary: Itinerary, field: str) -> list[str]:
    """Such as "load", or with several loads "load_kg" and "load_m3"."""
    names = load_names(itinerary.problem)
    return [f"{field}_{name}" for name in names] if len(names) > 1 else [field]


def _columns(itinerary: Itinerary, field: str) -> Iterator[Column]:
    problem = itinerary.problem
    if field in AMOUNTS:
        for index, (key, name) in enumerate(
            zip(load_keys(itinerary, field), load_names(problem), strict=True)
        ):
            yield Column(key, field, partial(_amount, field, index), name)
    elif field == "windows":
        yield Column(field, field, lambda row: "; ".join(windows(problem, row, "-")) if row.windows else None)
    elif field == "skills":
        yield Column(field, field, lambda row: "; ".join(row.skills) or None)
    else:
        key = {"x": "lon", "y": "lat"}.get(field, field) if problem.geographic else field
        yield Column(key, field, attrgetter(field), "min" * (problem.clock_times and field in DURATIONS))


def _amount(field: str, index: int, row: Row) -> float | None:
    amount = getattr(row, field)
    return None if amount is None else round(float(by_load(amount)[index]), 9)


def _note(title: str, row: Row) -> str | None:
    return row.notes.get(title)


def _vehicle_note(title: str, vehicles: Mapping[int, Mapping[str, str]], row: Row) -> str | None:
    return None if row.route is None else vehicles[row.route].get(title)


def _titles(notes: Iterable[Mapping[str, str]]) -> list[str]:
    """In the order of the fullest record, since an empty cell leaves no note."""
    return list(dict.fromkeys(title for each in sorted(notes, key=len, reverse=True) for title in each))
