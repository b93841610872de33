"""VRPLIB, as CVRPLIB and PyVRP write it. docs/formats.md lists the keys and sections."""

import re
from typing import Any

import numpy as np

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats import tsplib_weights
from matheur.formats.fleet import with_listed_vehicles
from matheur.formats.vrplib_fleet import read_fleet
from matheur.formats.vrplib_layout import ALLOWED_CLIENTS, RELOAD_DEPOTS, Layout, split
from matheur.formats.vrplib_nodes import read_nodes
from matheur.model.problem import Problem
from matheur.model.validation import suggestion

_SIGNS = re.compile(r"^[^\S\n]*(DIMENSION\b|EDGE_WEIGHT_TYPE\b|[A-Z_]+_SECTION\b)", re.I | re.M)
_MODELLED_TYPES = re.compile(r"(A|C|D|H|HF|MD|MT|O|PC|SD|FSM){0,4}VRP(B|SPD|MPD)?(TWR?)?|PDPTW|A?TSP(TW)?|")
_EUCLIDEAN = ("EUC_2D", "EXACT_2D")
# A pattern in TYPE, and the sections of which it promises one. SD is also short for split deliveries.
_PROMISES = {
    "CVRP$|HF": ("DEMAND_SECTION", "LINEHAUL_SECTION"),
    "TW": ("TIME_WINDOW_SECTION", "PICKUP_AND_DELIVERY_SECTION"),
    "PC": ("PRIZE_SECTION",),
    "VRPB": ("BACKHAUL_SECTION",),
    "[SM]PD": ("PICKUP_AND_DELIVERY_SECTION", "BACKHAUL_SECTION"),
    "PDP": ("PICKUP_AND_DELIVERY_SECTION",),
    "MT": (RELOAD_DEPOTS,),
    "SD": (ALLOWED_CLIENTS,),
    "TWR": ("RELEASE_TIME_SECTION",),
}
_LOADS = ("DEMAND_SECTION", "LINEHAUL_SECTION", "BACKHAUL_SECTION", "PICKUP_AND_DELIVERY_SECTION")


def recognises(text: str) -> bool:
    """Whether the text has a VRPLIB key or section."""
    return _SIGNS.search(text) is not None


def parse(text: str) -> Problem:
    """The problem in a VRPLIB file. Customers without a name have their numbers in a .sol file as ids."""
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
    kind, nodes = layout.word("TYPE"), read_nodes(layout, size, weight_type.endswith("3D"))
    records = nodes.depots | nodes.customers
    if matrix is not None:
        places = np.searchsorted(sorted(records), list(records))
        matrix = matrix[np.ix_(places, places)]
    elif weight_type not in _EUCLIDEAN:
        points = [[record[axis] for axis in "xyz" if axis in record] for record in records.values()]
        matrix = tsplib_weights.computed_matrix(weight_type, np.array(points))
    for record in records.values():
        record.pop("z", None)
    fleet, is_listed = read_fleet(layout, nodes, is_open="O" in kind)
    fields: dict[str, Any] = {
        "name": layout.header["NAME"].text if "NAME" in layout.header else "",
        "depots": list(nodes.depots.values()),
        "customers": list(nodes.customers.values()),
        "shipments": nodes.shipments,
        "backhauls": "VRPB" in kind,
        "distances": matrix,
        "rounding": "nearest" if weight_type == "EUC_2D" and kind in ("CVRP", "VRPB", "TSP") else "exact",
        "assumptions": nodes.assumptions,
    }
    return with_listed_vehicles(fleet, **fields) if is_listed else Problem(vehicle_types=fleet, **fields)


def _check_type(layout: Layout) -> None:
    """Refuse a TYPE with rules of its own, and a file that lacks what its TYPE promises."""
    kind = layout.word("TYPE")
    if not _MODELLED_TYPES.fullmatch(kind):
        raise layout.header["TYPE"].error(f"TYPE {kind} is not supported: a plan would ignore its rules")
    for pattern, names in _PROMISES.items():
        if re.search(pattern, kind) and not layout.sections.keys() & names:
            raise layout.header["TYPE"].error(f"TYPE is {kind}, but {names[0]} is missing")
    has_capacity = "CAPACITY" in layout.header or {"CAPACITY_SECTION", "CAPACITIES"} & layout.sections.keys()
    for name in _LOADS:
        if name in layout.sections and not has_capacity:
            raise layout.titles[name].error("there are demands, but CAPACITY is missing")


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
