"""The fleet of a VRPLIB file: one header for all vehicles, a row for each, or a column for each type."""

from collections.abc import Iterator
from typing import Any

from matheur.errors import InputError
from matheur.formats.lines import Line
from matheur.formats.vrplib_layout import (
    ALLOWED_CLIENTS,
    KIND_SECTIONS,
    RELOAD_DEPOTS,
    VEHICLE_FIELDS,
    Layout,
)
from matheur.formats.vrplib_nodes import Nodes, Records


def read_fleet(layout: Layout, nodes: Nodes, is_open: bool) -> tuple[list[dict[str, Any]], bool]:
    """The single vehicles and True, or else the types and False. Customers get the skills that they need."""
    shared: dict[str, Any] = {"open": is_open}
    for name, key in VEHICLE_FIELDS.items():
        if (value := layout.number(name)) is not None:
            shared[key] = _converted(layout.header[name], key, value, nodes)
    vehicles = _listed_vehicles(layout, nodes, shared)
    if not vehicles:
        if "max_trips" in shared and shared["max_trips"] > 1:
            raise layout.header["VEHICLES_MAX_RELOADS"].error(f"VEHICLES_MAX_RELOADS needs a {RELOAD_DEPOTS}")
        return _vehicle_types(layout, nodes, shared), False
    if len(nodes.depots) > 1 and any("depot" not in vehicle for vehicle in vehicles.values()):
        raise _homeless_fleet(layout)
    _add_reloads(layout, nodes, vehicles)
    _add_skills(layout, nodes, vehicles)
    return list(vehicles.values()), True


def _converted(line: Line, key: str, value: float, nodes: Nodes) -> Any:
    if key == "max_trips":
        return value + 1
    if key != "depot":
        return value
    if value not in nodes.depots:
        raise line.error(f"a vehicle is based at node {value:g}, which is not in DEPOT_SECTION")
    return _depot_ids(nodes)[int(value)]


def _depot_ids(nodes: Nodes) -> dict[int, Any]:
    return {node: depot.get("id", k) for k, (node, depot) in enumerate(nodes.depots.items())}


def _listed_vehicles(layout: Layout, nodes: Nodes, shared: dict[str, Any]) -> Records:
    vehicles: Records = {}
    count = layout.whole("VEHICLES")
    keys = {f"{field}_SECTION": key for field, key in VEHICLE_FIELDS.items()}
    for name in (*keys, RELOAD_DEPOTS, ALLOWED_CLIENTS):
        if name not in layout.sections:
            continue
        title, key = layout.titles[name], keys.get(name)
        rows = layout.rows(name, "vehicle", (key,) if key else None)
        if key in shared or KIND_SECTIONS.keys() & layout.sections.keys():
            raise title.error(f"{name} describes a fleet that the file also describes in another way")
        count = len(rows) if count is None else count
        if not rows or len(rows) != count:
            raise title.error(f"{name} has {len(rows)} rows" + (f" for {count} vehicles" if rows else ""))
        vehicles = vehicles or {number: dict(shared) for number in rows}
        for number, (line, values) in rows.items():
            if number not in vehicles:
                raise line.error(f"{name} has vehicle {number}, which the other sections do not")
            if key:
                vehicles[number][key] = _converted(line, key, values[key], nodes)
    return vehicles


def _node_lists(layout: Layout, name: str) -> Iterator[tuple[Line, int, set[int]]]:
    for line in layout.sections.get(name, ()):
        vehicle, *listed = (line.whole(word, "a node number") for word in line.text.split())
        yield line, vehicle, set(listed)


def _add_reloads(layout: Layout, nodes: Nodes, vehicles: Records) -> None:
    ids, reloading = _depot_ids(nodes), set()
    for line, number, depots in _node_lists(layout, RELOAD_DEPOTS):
        home = vehicles[number].get("depot", next(iter(ids.values())))
        if others := [node for node in depots if ids.get(node) != home]:
            raise line.error(
                f"vehicle {number} reloads at node {min(others)}; only its own depot is supported"
            )
        if depots:
            reloading.add(number)
    for number, vehicle in vehicles.items():
        trips = vehicle.pop("max_trips", None)
        vehicle["max_trips"] = trips if number in reloading else 1


def _add_skills(layout: Layout, nodes: Nodes, vehicles: Records) -> None:
    """Customers that admit the same vehicles share a skill, which those vehicles have."""
    allowed = {}
    for line, number, listed in _node_lists(layout, ALLOWED_CLIENTS):
        if unknown := listed - nodes.customers.keys() - nodes.depots.keys():
            raise line.error(f"vehicle {number} may visit node {min(unknown)}, but there is no such node")
        allowed[number] = listed
    skills: dict[frozenset[int], str] = {}
    for node, customer in nodes.customers.items():
        admitted = frozenset(number for number, listed in allowed.items() if node in listed)
        if len(admitted) < len(allowed):
            customer["skills"] = [skills.setdefault(admitted, f"access {len(skills) + 1}")]
    for number in allowed:
        vehicles[number]["skills"] = tuple(skill for admitted, skill in skills.items() if number in admitted)


def _vehicle_types(layout: Layout, nodes: Nodes, shared: dict[str, Any]) -> list[dict[str, Any]]:
    count = layout.whole("VEHICLES")
    if count is None and "TSP" in layout.word("TYPE"):
        count = 1
    kinds = _vehicle_kinds(layout)
    if kinds and count is not None and count != sum(kind.get("count", 0) for kind in kinds):
        raise InputError(f"VEHICLES is {count}, which is not the sum of NUMBER_OF_VEHICLES")
    types: list[dict[str, Any]] = [shared | kind for kind in kinds] or [{**shared, "count": count}]
    if len(nodes.depots) == 1 or "depot" in shared:
        return types
    if any(kind.get("count") is not None for kind in types):
        raise _homeless_fleet(layout)
    return [kind | {"depot": depot} for depot in _depot_ids(nodes).values() for kind in types]


def _vehicle_kinds(layout: Layout) -> list[dict[str, float]]:
    columns = {}
    size = layout.whole("VEHICLE_KINDS")
    for name, key in KIND_SECTIONS.items():
        if name in layout.sections:
            words = [(line, word) for line in layout.sections[name] for word in line.text.split()]
            size = len(words) if size is None else size
            if len(words) != size:
                raise layout.titles[name].error(f"{name} has {len(words)} values for {size} vehicle kinds")
            columns[key] = [
                (line.whole if key == "count" else line.number)(word, key) for line, word in words
            ]
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _homeless_fleet(layout: Layout) -> InputError:
    return layout.titles["DEPOT_SECTION"].error(
        "with several depots and a limited fleet, a VEHICLES_DEPOT_SECTION must give each vehicle's depot"
    )
