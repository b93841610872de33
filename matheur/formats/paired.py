"""Pickup and delivery: the formats of Li and Lim (2001) and of Sartori and Buriol (2020)."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from matheur.formats import tsplib_weights
from matheur.formats.lines import Line, Row, depot_values, read_rows, row_widths, split_lines
from matheur.model.problem import Problem

# A pickup's row names its delivery and the reverse; 0 names nobody.
PAIR_COLUMNS = ("load", "earliest", "latest", "service", "pickup node", "delivery node")
_SARTORI = re.compile(r"^[^\S\n]*ROUTE-TIME[^\S\n]*:", re.I | re.M)


def recognises_li_lim(text: str) -> bool:
    """Whether three numbers for the fleet come before the nine of a place."""
    return row_widths(text, 2) == [3, 9]


def parse_li_lim(text: str) -> Problem:
    """The problem in a Li and Lim file."""
    fleet, *table = (line for line in split_lines(text) if line.text.upper() != "EOF" and line.text != "-1")
    count, capacity, speed = fleet.text.split()
    kind = {
        "count": fleet.whole(count, "the number of vehicles"),
        "capacity": fleet.number(capacity, "capacity"),
    }
    unused = fleet.number(speed, "the speed") not in (0, 1)
    return Problem(
        vehicle_types=[kind],
        assumptions=[f"The file's speed of {speed} is not used: times equal distances."] if unused else [],
        **_places(read_rows(table, "node", ("x", "y", *PAIR_COLUMNS))),
    )


def recognises_sartori(text: str) -> bool:
    """Whether the header has Sartori and Buriol's key for the length of the day."""
    return _SARTORI.search(text) is not None


def parse_sartori(text: str) -> Problem:
    """The problem in a Sartori and Buriol file, whose matrix is both cost and time."""
    lines = split_lines(text)
    titles = {line.text.upper(): index for index, line in enumerate(lines) if not line.is_numeric()}
    for title in ("NODES", "EDGES"):
        if title not in titles:
            raise lines[-1].error(f"the file ends before {title}; is it truncated?")
    nodes, edges = titles["NODES"], titles["EDGES"]
    header = {}
    for line in lines[:nodes]:
        key, _, value = line.text.partition(":")
        header[key.strip().upper()] = Line(line.position, value.strip())
    for key in ("SIZE", "CAPACITY", "ROUTE-TIME"):
        if key not in header:
            raise lines[nodes].error(f"{key} is missing from the header")
    size, capacity, day = header["SIZE"], header["CAPACITY"], header["ROUTE-TIME"]

    rows = read_rows(lines[nodes + 1 : edges], "node", ("y", "x", *PAIR_COLUMNS))
    if not rows or len(rows) != size.whole(size.text, "SIZE"):
        raise size.error(f"SIZE is {size.text}, but the file lists {len(rows)} nodes")
    places = _places(rows)
    depot = places["depots"][0]
    depot["latest"] = min(depot["latest"], day.number(day.text, "ROUTE-TIME"))
    entries = lines[edges + 1 : titles.get("EOF")]
    return Problem(
        name=header["NAME"].text if "NAME" in header else "",
        vehicle_types=[{"capacity": capacity.number(capacity.text, "capacity")}],
        distances=tsplib_weights.explicit_matrix(lines[edges], entries, "FULL_MATRIX", len(rows)),
        geographic=True,
        **places,
    )


def shipments_in(rows: Mapping[int, Row], ids: Mapping[int, Any]) -> list[dict[str, Any]]:
    """The shipments among rows of `PAIR_COLUMNS`. `ids` has the customers' ids by node number."""
    shipments = []
    for node, (line, values) in rows.items():
        pickup, delivery, load = values["pickup node"], values["delivery node"], values["load"]
        if not (pickup or delivery or load):
            continue
        if bool(pickup) == bool(delivery) or node not in ids:
            raise line.error(f"node {node} must be a customer that names either its pickup or its delivery")
        role, back = ("pickup", "delivery node") if pickup else ("delivery", "pickup node")
        if (partner := pickup or delivery) not in ids:
            raise line.error(f"the {role} of node {node} is {partner:g}, but there is no such customer")
        other = rows[int(partner)]
        if other.values[back] != node:
            raise line.error(
                f"the {role} of node {node} is {partner:g}, but line {other.line.position} disagrees"
            )
        if delivery:
            if load < 0 or other.values["load"] != -load:
                raise line.error(
                    f"node {node} picks up {load:g}, so the load of node {partner:g} must be its negative, "
                    f"not {other.values['load']:g}"
                )
            shipments.append({"pickup": ids[node], "delivery": ids[int(partner)], "load": load})
    return shipments


def _places(rows: Mapping[int, Row]) -> dict[str, Sequence[dict[str, Any]]]:
    (_, depot), *customers = rows.items()
    keys = ("x", "y", "earliest", "latest", "service")
    return {
        "depots": [depot_values(depot)],
        "customers": [{"id": node} | {key: row.values[key] for key in keys} for node, row in customers],
        "shipments": shipments_in(rows, {node: node for node, _ in customers}),
    }
