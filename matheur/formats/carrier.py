"""The private fleet and common carrier format of Bolduc, Renaud, Boctor and Laporte (2008)."""

import re

from matheur.formats.fleet import with_listed_vehicles
from matheur.formats.lines import Line, depot_values, read_rows, split_lines
from matheur.model.problem import Problem

_NODE_TITLE = re.compile(r"^[^\S\n]*NODE\s.*EXTERN_COST", re.I | re.M)
_TRUCK_TITLE = re.compile(r"TRUCK\s*:", re.I)


def recognises(text: str) -> bool:
    """Whether the text has a node table with external costs."""
    return _NODE_TITLE.search(text) is not None


def parse(text: str) -> Problem:
    """The problem in a carrier file."""
    lines = [line for line in split_lines(text) if line.text.upper() != "EOF"]
    start = next((index for index, line in enumerate(lines) if _NODE_TITLE.match(line.text)), 0)
    end = next((index for index in range(start, len(lines)) if _TRUCK_TITLE.match(lines[index].text)), None)
    if end is None:
        raise lines[-1].error("the file ends before the TRUCK table; is it truncated?")
    header = {}
    for line in lines[:start]:
        key, _, value = line.text.partition(":")
        header[key.strip().upper()] = Line(line.position, value.strip())

    nodes = read_rows(lines[start + 1 : end], "node", ("x", "y", "demand", "carrier_cost"))
    trucks = read_rows(lines[end + 1 :], "truck", ("capacity", "fixed_cost", "distance_cost"))
    for rows, title in ((nodes, start), (trucks, end)):
        if not rows:
            raise lines[title].error("no rows follow this title; is the file truncated?")
    (_, depot), *customers = nodes.items()
    for key, found in (("CUSTOMERS", len(customers)), ("VEHICLES", len(trucks))):
        if key in header and (stated := header[key].whole(header[key].text, key)) != found:
            raise header[key].error(f"{key} is {stated}, but the file lists {found}")
    return with_listed_vehicles(
        [row.values for row in trucks.values()],
        name=header["NAME"].text if "NAME" in header else "",
        depots=[depot_values(depot)],
        customers=[{"id": number, **row.values} for number, row in customers],
    )
