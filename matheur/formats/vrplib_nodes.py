"""The depots, customers and shipments of a VRPLIB file."""

from typing import Any, NamedTuple

from matheur.formats.lines import Line, Row, depot_values
from matheur.formats.paired import PAIR_COLUMNS, shipments_in
from matheur.formats.vrplib_layout import NODE_SECTIONS, Layout
from matheur.model.problem import Problem

_COORDINATES = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")
_BOTH_WAYS = "PICKUP_AND_DELIVERY_SECTION"

Records = dict[int, dict[str, Any]]


class Nodes(NamedTuple):
    """Records by node number, each in the file's order."""

    depots: Records
    customers: Records
    shipments: list[dict[str, Any]]
    assumptions: list[str]


def read_nodes(layout: Layout, size: int, has_z: bool) -> Nodes:
    """What the sections and the header say of each node."""
    homes = _depot_lines(layout)
    names, backhauls = _take_names(layout, has_z), _take_backhaul_list(layout)
    sections = _sections(layout, size, has_z)
    records: Records = {node: {} for node in next(iter(sections.values()), range(1, size + 1))}
    for name, rows in sections.items():
        for node, (line, values) in rows.items():
            if node not in records:
                raise line.error(f"{name} has node {node}, which the other sections do not")
            values = {key: value for key, value in values.items() if key != "load" and "node" not in key}
            if node in homes and name not in _COORDINATES:
                # LKH's files repeat the customers' service time at the depot, and do not mean it.
                values = depot_values(Row(line, values | ({"service": 0} if name == _BOTH_WAYS else {})))
            if twice := values.keys() & records[node].keys():
                raise layout.titles[name].error(f"{name} gives {min(twice)}, as another section does")
            records[node] |= values
    for node, line in homes.items():
        if node not in records:
            raise line.error(f"the depot is node {node}, but there is no such node")
    customers = {node: record for node, record in records.items() if node not in homes}
    nodes = Nodes({node: records[node] for node in homes}, customers, [], [])

    for node, line in backhauls.items():
        if node not in customers:
            raise line.error(f"BACKHAUL_SECTION lists node {node}, which is no customer")
        customers[node]["pickup"] = customers[node].pop("demand", 0.0)
    _add_header_times(layout, nodes)
    _identify(nodes, names)
    if layout.word("TYPE") == "PDPTW":
        ids = {node: record.get("id", k) for k, (node, record) in enumerate(customers.items(), 1)}
        nodes.shipments.extend(shipments_in(sections[_BOTH_WAYS], ids))
    elif any(row.values["load"] for row in sections.get(_BOTH_WAYS, {}).values()):
        nodes.assumptions.append(
            f"The second column of {_BOTH_WAYS} is not used: the last two are the loads."
        )
    return nodes


def node_numbers(problem: Problem) -> list[int]:
    """Each place's number in its VRPLIB file."""
    notes = [place.notes.get("node", "") for place in (*problem.depots, *problem.customers)]
    return list(map(int, notes) if all(map(str.isdecimal, notes)) else range(1, len(notes) + 1))


def _depot_lines(layout: Layout) -> dict[int, Line]:
    """The depots' node numbers, each with the line that names it."""
    if "DEPOT_SECTION" not in layout.sections:
        first = next(
            (rows[0] for name, rows in layout.sections.items() if name in NODE_SECTIONS and rows), None
        )
        if first is None:
            return {1: layout.header["DIMENSION"]}
        return {first.whole(first.text.split()[0], "the node number"): first}
    if not (depots := _listed_nodes(layout.sections["DEPOT_SECTION"], "depot")):
        raise layout.titles["DEPOT_SECTION"].error("DEPOT_SECTION names no depot")
    return depots


def _listed_nodes(lines: list[Line], what: str) -> dict[int, Line]:
    nodes: dict[int, Line] = {}
    for line in lines:
        for word in line.text.split():
            if word != "-1":
                if (node := line.whole(word, f"a {what}'s node number")) in nodes:
                    raise line.error(f"{what} {node} is repeated")
                nodes[node] = line
    return nodes


def _take_backhaul_list(layout: Layout) -> dict[int, Line]:
    """Remove LKH's form of the section, which lists the nodes whose demand is collected."""
    lines = layout.sections.get("BACKHAUL_SECTION")
    if not lines or lines[-1].text.split()[-1] != "-1":
        return {}
    return _listed_nodes(layout.sections.pop("BACKHAUL_SECTION"), "backhaul")


def _take_names(layout: Layout, has_z: bool) -> dict[int, str]:
    """Remove the names that follow the coordinates."""
    names, lines = {}, layout.sections.get("NODE_COORD_SECTION", [])
    for index, line in enumerate(lines):
        *numbers, name = line.text.split(None, 3 + has_z)
        if len(numbers) == 3 + has_z and any(map(str.isalpha, name)):
            names[line.whole(numbers[0], "the node number")] = name.strip("\"'") or name
            lines[index] = Line(line.position, " ".join(numbers))
    return names


def _sections(layout: Layout, size: int, has_z: bool) -> dict[str, dict[int, Row]]:
    sections = {}
    for name, keys in NODE_SECTIONS.items():
        if name not in layout.sections or (name == _COORDINATES[1] and _COORDINATES[0] in layout.sections):
            continue
        if name == "NODE_COORD_SECTION" and has_z:
            keys = ("x", "y", "z")
        if name == _BOTH_WAYS and layout.word("TYPE") == "PDPTW":
            keys = PAIR_COLUMNS
        sections[name] = rows = layout.rows(name, "node", keys)
        if len(rows) != size:
            raise layout.titles[name].error(f"{name} has {len(rows)} rows, but DIMENSION is {size}")
    return sections


def _add_header_times(layout: Layout, nodes: Nodes) -> None:
    customers = nodes.customers.values()
    if service := layout.number("SERVICE_TIME"):
        if any(customer.get("service", service) not in (0, service) for customer in customers):
            raise layout.header["SERVICE_TIME"].error("SERVICE_TIME is given, and a section has other times")
        for customer in customers:
            customer["service"] = service
    # Where nobody waits, a limit on travel plus service is a closing time.
    if longest := layout.number("DISTANCE"):
        if any(node.get("earliest") or node.get("release") for node in (*nodes.depots.values(), *customers)):
            raise layout.header["DISTANCE"].error(
                "DISTANCE is not supported where a vehicle may wait; "
                "say VEHICLES_MAX_DISTANCE or VEHICLES_MAX_DURATION"
            )
        for depot in nodes.depots.values():
            depot["latest"] = min(longest, depot.get("latest", longest))


def _identify(nodes: Nodes, names: dict[int, str]) -> None:
    """Make the names ids, and keep the node numbers as notes unless they count from 1, depots first."""
    records = nodes.depots | nodes.customers
    are_ids = len(set(names.values())) == len(records)
    for node, name in names.items():
        records[node] |= {"id": name} if are_ids else {"notes": {"name": name}}
    order = list(records)
    if order == list(range(1, len(order) + 1)):
        return
    for node, record in records.items():
        record.setdefault("notes", {})["node"] = str(node)
    if list(nodes.customers) != list(range(1, len(nodes.customers) + 1)) and not are_ids:
        depots, examples = ", ".join(map(str, nodes.depots)), list(enumerate(nodes.customers, 1))[:5]
        pairs = ", ".join(f"{k} is node {node}" for k, node in examples)
        nodes.assumptions.append(
            f"Customers are numbered from 1 in the file's order, without the depot (node {depots}): {pairs}"
            + (", and so on." if len(nodes.customers) > len(examples) else ".")
        )
