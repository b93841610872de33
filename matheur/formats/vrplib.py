"""VRPLIB, as CVRPLIB and PyVRP write it. docs/formats.md lists the keys and sections."""

import re
from typing import Any

import numpy as np

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats import tsplib_weights
from matheur.formats.fleet import with_listed_vehicles
from matheur.formats.lines import Line, depot_values
from matheur.formats.vrplib_layout import KIND_SECTIONS, NODE_SECTIONS, VEHICLE_FIELDS, Layout, split
from matheur.model.problem import Problem
from matheur.model.validation import suggestion

_SIGNS = re.compile(r"^[^\S\n]*(DIMENSION\b|EDGE_WEIGHT_TYPE\b|[A-Z_]+_SECTION\b)", re.I | re.M)
_MODELLED_TYPES = re.compile(r"(A|C|D|H|HF|MD|PC|FSM){0,4}VRP(TW)?|A?TSP(TW)?|")
_EUCLIDEAN = ("EUC_2D", "EXACT_2D")

Nodes = dict[int, dict[str, float]]


def recognises(text: str) -> bool:
    """Whether the text has a VRPLIB key or section."""
    return _SIGNS.search(text) is not None


def parse(text: str) -> Problem:
    """The problem in a VRPLIB file. Its customers' ids are their numbers in a .sol file."""
    layout = split(text)
    _check_type(layout)
    size = layout.whole("DIMENSION")
    if not size:
        raise InputError("DIMENSION, the number of nodes, is missing or zero")
    weight_type = _weight_type(layout)
    try:
        limits.check_places(size, matrix=weight_type not in _EUCLIDEAN)
    except InputError as error:
        raise layout.header["DIMENSION"].error(f"DIMENSION: {error}") from None
    matrix = _explicit_matrix(layout, size) if weight_type == "EXPLICIT" else None
    depots = _depot_lines(layout)
    nodes = _nodes(layout, size, weight_type, depots)
    order = [*depots, *(node for node in nodes if node not in depots)]
    if matrix is not None:
        places = np.searchsorted(sorted(nodes), order)
        matrix = matrix[np.ix_(places, places)]
    elif weight_type not in _EUCLIDEAN:
        points = [[nodes[node][axis] for axis in "xyz" if axis in nodes[node]] for node in order]
        matrix = tsplib_weights.computed_matrix(weight_type, np.array(points))
    records = [{key: value for key, value in nodes[node].items() if key != "z"} for node in order]
    _add_header_times(layout, records[: len(depots)], records[len(depots) :])

    fields: dict[str, Any] = {
        "name": layout.header["NAME"].text if "NAME" in layout.header else "",
        "depots": records[: len(depots)],
        "customers": records[len(depots) :],
        "distances": matrix,
        "rounding": "nearest" if (layout.word("TYPE"), weight_type) == ("CVRP", "EUC_2D") else "exact",
    }
    shared = _fleet_header(layout, list(depots))
    if vehicles := _listed_vehicles(layout, list(depots), shared):
        return with_listed_vehicles(vehicles, **fields)
    return Problem(vehicle_types=_vehicle_types(layout, len(depots), shared), **fields)


def _check_type(layout: Layout) -> None:
    """Refuse a TYPE with rules of its own, and a file that lacks what its TYPE promises."""
    kind = layout.word("TYPE")
    if not _MODELLED_TYPES.fullmatch(kind):
        raise layout.header["TYPE"].error(f"TYPE {kind} is not supported: a plan would ignore its rules")
    capacitated = kind.endswith("CVRP") or "HF" in kind
    for promised, name in (
        (capacitated, "DEMAND_SECTION"),
        (kind.endswith("TW"), "TIME_WINDOW_SECTION"),
        ("PC" in kind, "PRIZE_SECTION"),
    ):
        if promised and name not in layout.sections:
            raise layout.header["TYPE"].error(f"TYPE is {kind}, but {name} is missing")
    has_capacity = "CAPACITY" in layout.header or {"CAPACITY_SECTION", "CAPACITIES"} & layout.sections.keys()
    if "DEMAND_SECTION" in layout.sections and not has_capacity:
        raise layout.titles["DEMAND_SECTION"].error("there are demands, but CAPACITY is missing")


def _weight_type(layout: Layout) -> str:
    explicit = "EDGE_WEIGHT_SECTION" in layout.sections
    weight_type = layout.word("EDGE_WEIGHT_TYPE") or ("EXPLICIT" if explicit else "EXACT_2D")
    known = (*_EUCLIDEAN, "EXPLICIT", *tsplib_weights.FUNCTIONS)
    if weight_type not in known:
        cause = f"EDGE_WEIGHT_TYPE {weight_type} is not supported{suggestion(weight_type, known)}"
        raise layout.header["EDGE_WEIGHT_TYPE"].error(cause)
    if explicit != (weight_type == "EXPLICIT"):
        cause = f"EDGE_WEIGHT_TYPE is {weight_type}, but there is {'an' if explicit else 'no'}"
        raise layout.header["EDGE_WEIGHT_TYPE"].error(f"{cause} EDGE_WEIGHT_SECTION")
    if not explicit and "NODE_COORD_SECTION" not in layout.sections:
        raise InputError("NODE_COORD_SECTION is missing")
    return weight_type


def _explicit_matrix(layout: Layout, size: int) -> tsplib_weights.Floats:
    title, shape = layout.titles["EDGE_WEIGHT_SECTION"], layout.word("EDGE_WEIGHT_FORMAT")
    if not shape:
        raise title.error("EDGE_WEIGHT_SECTION needs an EDGE_WEIGHT_FORMAT in the header")
    if shape not in tsplib_weights.LAYOUTS:
        cause = f"EDGE_WEIGHT_FORMAT {shape} is not supported{suggestion(shape, tsplib_weights.LAYOUTS)}"
        raise layout.header["EDGE_WEIGHT_FORMAT"].error(cause)
    return tsplib_weights.explicit_matrix(title, layout.sections["EDGE_WEIGHT_SECTION"], shape, size)


def _depot_lines(layout: Layout) -> dict[int, Line]:
    """The depots' node numbers, each with the line that names it."""
    if "DEPOT_SECTION" not in layout.sections:
        first = next(
            (rows[0] for name, rows in layout.sections.items() if name in NODE_SECTIONS and rows), None
        )
        if first is None:
            return {1: layout.header["DIMENSION"]}
        return {first.whole(first.text.split()[0], "the node number"): first}
    depots: dict[int, Line] = {}
    for line in layout.sections["DEPOT_SECTION"]:
        for word in line.text.split():
            if word != "-1":
                if (node := line.whole(word, "a depot's node number")) in depots:
                    raise line.error(f"depot {node} is repeated")
                depots[node] = line
    if not depots:
        raise layout.titles["DEPOT_SECTION"].error("DEPOT_SECTION names no depot")
    return depots


def _nodes(layout: Layout, size: int, weight_type: str, depots: dict[int, Line]) -> Nodes:
    """Every node's values, in the order of the first section that lists them."""
    nodes: Nodes = {}
    for name, keys in NODE_SECTIONS.items():
        if name not in layout.sections:
            continue
        if name == "DISPLAY_DATA_SECTION" and "NODE_COORD_SECTION" in layout.sections:
            continue
        if name == "NODE_COORD_SECTION" and weight_type.endswith("3D"):
            keys = ("x", "y", "z")
        rows = layout.rows(name, "node", keys)
        if len(rows) != size:
            raise layout.titles[name].error(f"{name} has {len(rows)} rows, but DIMENSION is {size}")
        nodes = nodes or {node: {} for node in rows}
        for node, row in rows.items():
            if node not in nodes:
                raise row.line.error(f"{name} has node {node}, which the other sections do not")
            nodes[node] |= depot_values(row) if node in depots and "z" not in keys else row.values
    nodes = nodes or {node: {} for node in range(1, size + 1)}
    for node, line in depots.items():
        if node not in nodes:
            raise line.error(f"the depot is node {node}, but there is no such node")
    return nodes


def _add_header_times(
    layout: Layout, depots: list[dict[str, float]], customers: list[dict[str, float]]
) -> None:
    if service := layout.number("SERVICE_TIME"):
        if "SERVICE_TIME_SECTION" in layout.sections:
            raise layout.header["SERVICE_TIME"].error("SERVICE_TIME and SERVICE_TIME_SECTION are both given")
        for customer in customers:
            customer["service"] = service
    # Where nobody waits, a limit on travel plus service is a closing time.
    if longest := layout.number("DISTANCE"):
        if "TIME_WINDOW_SECTION" in layout.sections:
            raise layout.header["DISTANCE"].error("DISTANCE is not supported together with time windows")
        for depot in depots:
            depot["latest"] = longest


def _depot_index(line: Line, node: float, depots: list[int]) -> int:
    if node not in depots:
        raise line.error(f"a vehicle is based at node {node:g}, which is not in DEPOT_SECTION")
    return depots.index(int(node))


def _fleet_header(layout: Layout, depots: list[int]) -> dict[str, float]:
    shared = {
        key: value for name, key in VEHICLE_FIELDS.items() if (value := layout.number(name)) is not None
    }
    if "depot" in shared:
        shared["depot"] = _depot_index(layout.header["VEHICLES_DEPOT"], shared["depot"], depots)
    return shared


def _listed_vehicles(layout: Layout, depots: list[int], shared: dict[str, float]) -> list[dict[str, float]]:
    vehicles: Nodes = {}
    count = layout.whole("VEHICLES")
    for field, key in VEHICLE_FIELDS.items():
        if (name := f"{field}_SECTION") not in layout.sections:
            continue
        title, rows = layout.titles[name], layout.rows(name, "vehicle", (key,))
        if key in shared or KIND_SECTIONS.keys() & layout.sections.keys():
            raise title.error(f"{name} describes a fleet that the file also describes in another way")
        count = len(rows) if count is None else count
        if not rows or len(rows) != count:
            raise title.error(f"{name} has {len(rows)} rows" + (f" for {count} vehicles" if rows else ""))
        vehicles = vehicles or {number: dict(shared) for number in rows}
        for number, (line, values) in rows.items():
            if number not in vehicles:
                raise line.error(f"{name} has vehicle {number}, which the other sections do not")
            vehicles[number][key] = _depot_index(line, values[key], depots) if key == "depot" else values[key]
    if len(depots) > 1 and any("depot" not in vehicle for vehicle in vehicles.values()):
        raise _homeless_fleet(layout)
    return list(vehicles.values())


def _vehicle_types(layout: Layout, depots: int, shared: dict[str, float]) -> list[dict[str, Any]]:
    count = layout.whole("VEHICLES")
    if count is None and "TSP" in layout.word("TYPE"):
        count = 1
    kinds = _vehicle_kinds(layout)
    if kinds and count is not None and count != sum(kind.get("count", 0) for kind in kinds):
        raise InputError(f"VEHICLES is {count}, which is not the sum of NUMBER_OF_VEHICLES")
    types: list[dict[str, Any]] = [shared | kind for kind in kinds] or [{**shared, "count": count}]
    if depots == 1 or "depot" in shared:
        return types
    if any(kind.get("count") is not None for kind in types):
        raise _homeless_fleet(layout)
    return [kind | {"depot": depot} for depot in range(depots) for kind in types]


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
