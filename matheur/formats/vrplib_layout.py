"""Splits a VRPLIB file into its header and its sections, and refuses by name what we do not model."""

import re
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, field

from matheur.errors import InputError
from matheur.formats.lines import Line, Row, read_rows, split_lines

NODE_SECTIONS = {
    "NODE_COORD_SECTION": ("x", "y"),
    "DISPLAY_DATA_SECTION": ("x", "y"),
    "DEMAND_SECTION": ("demand",),
    "TIME_WINDOW_SECTION": ("earliest", "latest"),
    "SERVICE_TIME_SECTION": ("service",),
    "PRIZE_SECTION": ("carrier_cost",),
    "LINEHAUL_SECTION": ("demand",),
    "BACKHAUL_SECTION": ("pickup",),
    "RELEASE_TIME_SECTION": ("release",),
    "PICKUP_AND_DELIVERY_SECTION": ("load", "earliest", "latest", "service", "pickup", "demand"),
}
# Each is a header line for the whole fleet, or with _SECTION one row per vehicle.
VEHICLE_FIELDS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_DEPOT": "depot",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_RELOADS": "max_trips",
}
# Each has a row per vehicle, which lists nodes.
RELOAD_DEPOTS, ALLOWED_CLIENTS = "VEHICLES_RELOAD_DEPOT_SECTION", "VEHICLES_ALLOWED_CLIENTS_SECTION"
# Each is a title followed by one value per vehicle type.
KIND_SECTIONS = {
    "CAPACITIES": "capacity",
    "FIXED_COSTS": "fixed_cost",
    "VARIABLE_COSTS": "distance_cost",
    "NUMBER_OF_VEHICLES": "count",
}
_SECTIONS = {
    *NODE_SECTIONS,
    *KIND_SECTIONS,
    *(f"{name}_SECTION" for name in VEHICLE_FIELDS),
    *(RELOAD_DEPOTS, ALLOWED_CLIENTS, "DEPOT_SECTION", "EDGE_WEIGHT_SECTION"),
}
_KEYS = {
    *VEHICLE_FIELDS,
    *("NAME", "TYPE", "DIMENSION", "VEHICLES", "VEHICLE_KINDS", "DISTANCE", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
}
_SYNONYMS = dict.fromkeys(("NUMBER_OF_VEHICLES", "NUM_VEHICLES", "MAX_VEHICLES", "SALESMEN"), "VEHICLES")
# An unknown header line is a remark, unless its name says that it restricts the routes.
_RULE = re.compile(
    r"^VEHICLES_|(^|_)(MAX|MAXIMUM|MIN|MINIMUM|LIMIT|DURATION|CAPACITY)(_|$)"
    r"|BACKHAUL|RELOAD|RELEASE|PICKUP|ENERGY|BATTERY|STATIONS|THRESHOLD|SPEED"
)
_TITLE = re.compile(r"([A-Za-z][\w-]*(?:[ \t][A-Za-z][\w-]*)*)\s*(?:(:)\s*(.*))?|([A-Za-z]\w*)\s+(.*)")


@dataclass
class Layout:
    """The header's values and the sections' rows, by their names in upper case."""

    header: dict[str, Line] = field(default_factory=dict)
    titles: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)

    def word(self, key: str) -> str:
        """The first word of a header value in upper case, or nothing."""
        return "".join(self.header[key].text.upper().split()[:1]) if key in self.header else ""

    def number(self, key: str) -> float | None:
        """A header value as a number, if the file has it."""
        line = self.header.get(key)
        return line.number(line.text, "capacity" if key == "CAPACITY" else key) if line else None

    def whole(self, key: str) -> int | None:
        """A header value as a whole number, if the file has it."""
        return line.whole(line.text, key) if (line := self.header.get(key)) else None

    def rows(self, name: str, subject: str, keys: Sequence[str] | None) -> dict[int, Row]:
        """A section's rows, by the number that starts each. Without `keys`, the rest is left unread."""
        lines = self.sections[name]
        if keys is None:
            lines = [Line(line.position, line.text.split(None, 1)[0]) for line in lines]
        try:
            return read_rows(lines, subject, keys or ())
        except InputError as error:
            raise InputError(f"{name}, {error}") from None


def split(text: str) -> Layout:
    """The parts of a VRPLIB file, in whatever order it has them."""
    layout = Layout()
    lines = split_lines(text)
    rows: list[Line] | None = None
    for index, line in enumerate(lines):
        if line.is_numeric():
            if rows is None:
                raise line.error("has numbers outside any section")
            rows.append(line)
        elif line.text.upper() == "EOF":
            if any(":" in later.text or "_SECTION" in later.text.upper() for later in lines[index + 1 :]):
                raise line.error("EOF is followed by more of the problem")
            return layout
        else:
            rows = _add_title(layout, line)
    # A salesman's file has one section, whose length DIMENSION vouches for.
    if not layout.sections.get("DEPOT_SECTION") and layout.word("TYPE") not in ("TSP", "ATSP"):
        raise lines[-1].error("the file ends with no depot in a DEPOT_SECTION and no EOF; is it truncated?")
    return layout


def _add_title(layout: Layout, line: Line) -> list[Line] | None:
    """Record a header line or a section's title. A section's rows go into the list that is returned."""
    match = _TITLE.fullmatch(line.text)
    if match is None:
        raise line.error(
            f"expected 'KEY : value', a section's title or numbers, not {reprlib.repr(line.text)}"
        )
    name, value = "_".join((match[1] or match[4]).upper().split()), match[3] or match[5] or ""
    if name.endswith("_SECTION") or (name in KIND_SECTIONS and not value):
        if name == "TOUR_SECTION":
            raise InputError("is a plan, where a problem is expected")
        if name not in _SECTIONS:
            raise line.error(f"{name} is not supported: a plan would ignore it")
        if name in layout.sections:
            raise line.error(f"{name} is repeated: line {layout.titles[name].position} has it")
        layout.titles[name] = line
        layout.sections[name] = [Line(line.position, value)] if value else []
        return layout.sections[name]

    name = _SYNONYMS.get(name, name)
    if name in _KEYS:
        if name in layout.header and layout.header[name].text != value:
            raise line.error(f"{name} is repeated: line {layout.header[name].position} has it")
        layout.header[name] = Line(line.position, value)
    elif _RULE.search(name) or name in KIND_SECTIONS:
        raise line.error(f"{name} is not supported: a plan would ignore it")
    elif not match[2] and (layout.sections or not value):
        raise line.error(
            f"expected 'KEY : value', a section's title or numbers, not {reprlib.repr(line.text)}"
        )
    return None
