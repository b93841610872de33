"""The rows of a table of places, as the fields of depots and customers."""

from matheur.formats.tables.columns import DEPOT_WORDS, squeezed, words
from matheur.formats.tables.table import Record, Table

_DEPOT_KEYS = ("id", "x", "y", "earliest", "latest")
_HINT = "a depot is a row whose 'type' is 'depot' or, with no such column, the first row"


def split_places(table: Table, located: bool) -> tuple[list[Record], list[Record]]:
    """The depots and the customers. If `located`, distances must come from their coordinates."""
    axes = _axes(table, located)
    if not table.records:
        raise table.error("has no rows below its header")
    depots: list[Record] = []
    customers: list[Record] = []
    for record in table.records:
        values = record.values
        for axis, key in zip("xy", axes, strict=False):
            if key in values:
                values[axis] = values.pop(key)
            elif located:
                raise table.error("is empty; fill it, or delete the row if it is no place", record.row, key)
        _join_services(table, record)
        is_depot = _is_depot(values.pop("type", "")) if "type" in table.columns else not depots
        (depots if is_depot else customers).append(record)
    if not depots:
        raise table.error(f"no row has 'depot' in the column {table.columns['type'].name!r}; {_HINT}")
    for depot in depots:
        _strip_depot(table, depot)
    if "demand" in table.columns and (rows := [row for row, values in customers if "demand" not in values]):
        table.grid.notice(f"{table.grid.at(*rows)}: the demand is empty, and counts as 0")
    return depots, customers


def _axes(table: Table, located: bool) -> tuple[str, ...]:
    pairs = [pair for pair in (("x", "y"), ("lon", "lat")) if table.columns.keys() & pair]
    if len(pairs) > 1:
        raise table.error("has both x or y and lat or lon; keep one pair of columns", table.header.number)
    if not pairs and not located:
        return ()
    if not pairs or not table.columns.keys() >= set(pairs[0]):
        raise table.error(
            "needs the columns 'x' and 'y', or 'lat' and 'lon'; with --distances it may have neither",
            table.header.number,
        )
    return pairs[0]


def _is_depot(kind: object) -> bool:
    return squeezed(kind).rstrip("0123456789") in DEPOT_WORDS or "depot" in words(kind)


def _join_services(table: Table, record: Record) -> None:
    """Make one list of the columns service_1, service_2, ... A plain `service` may stand for the first."""
    values = record.values
    by_crew = {int(key[8:]): values.pop(key) for key in list(values) if key.startswith("service_")}
    if not by_crew:
        return
    if "service" in values:
        if 1 in by_crew or isinstance(values["service"], list):
            raise table.error("gives both one service time and times per crew; keep one kind", record.row)
        by_crew[1] = values["service"]
    if gaps := [crew for crew in range(1, max(by_crew)) if crew not in by_crew]:
        raise table.error(
            f"has no service time for a crew of {gaps[0]}, but one for {max(by_crew)}", record.row
        )
    values["service"] = [by_crew[crew] for crew in sorted(by_crew)]


def _strip_depot(table: Table, depot: Record) -> None:
    for key in [key for key in depot.values if key not in _DEPOT_KEYS]:
        value = depot.values.pop(key)
        if key != "carrier_cost" and (any(value) if isinstance(value, list) else value):
            raise table.error(f"a depot cannot have a {key.replace('_', ' ')}; {_HINT}", depot.row, key)
