"""Rows that collect: plain pickups, and shipments from two paired rows or from one row with two places."""

from collections import defaultdict
from typing import Any

from matheur.formats.tables import cells, coordinates
from matheur.formats.tables.table import Record, Table

Pair = tuple[Record, Record]
_OWN = ("earliest", "latest", "window", "service")


def settle_columns(table: Table) -> None:
    """Without two places to a row, the columns of a pickup are those of the row's one place, or in doubt."""
    places = ("x", "y", "lat", "lon", "point")
    if table.of(*places) and table.of(*(f"pickup_{axis}" for axis in places)):
        return
    for column in table.of(*(f"pickup_{field}" for field in (*places, *_OWN))):
        field = column.field.removeprefix("pickup_")
        if table.of(field):
            column.question("has no pickup place to go with", *["release"] * (field == "earliest"))
        else:
            column.field = field


def split_rows(table: Table) -> list[Pair]:
    """Make two records of each row that has a pickup place. One place for all rows is rather the depot."""
    if not coordinates.system(table, "pickup_"):
        return []
    origins = [coordinates.take(record, "pickup_") for record in table.records]
    is_timed = any(key.startswith("pickup_") for record in table.records for key in record.values)
    has_depot = any(record.values.get("type") == "depot" for record in table.records)
    if len(set(origins)) == 1 < len(origins) and origins[0] and not is_timed and not has_depot:
        table.grid.assume("all orders come from one place, which is taken as the depot")
        depot = {"id": "depot", "type": "depot", "x": origins[0][0], "y": origins[0][1]}
        table.records.insert(0, Record(table, table.records[0].row._replace(cells=[]), depot))
        return []
    pairs, records = [], []
    for record, origin in zip(table.records, origins, strict=True):
        values = record.values
        own = {field: values.pop(f"pickup_{field}") for field in _OWN if f"pickup_{field}" in values}
        if origin:
            shared = {key: values[key] for key in ("notes", "priority", "service") if key in values}
            first = shared | own | {"x": origin[0], "y": origin[1]}
            first |= {"id": f"{values['id']} pickup"} if "id" in values else {}
            first |= {"carrier_cost": 0} if "carrier_cost" in values else {}
            records.append(Record(table, record.row, first))
            pairs.append((records[-1], record))
        elif own:
            raise record.error("has times for a pickup, but no pickup place")
        records.append(record)
    table.records = records
    return pairs


def pair_rows(table: Table, customers: list[Record]) -> list[Pair]:
    """The pickups and deliveries that a pairing column, or else an order's number, joins."""
    if table.of("shipment"):
        return _by_column(table, customers)
    if not any(record.values.get("type") == "pickup" for record in customers):
        return []
    for column in table.labels:
        if column.says("customer", "name", "stop") and not column.says("order"):
            continue
        groups = defaultdict(list)
        for record in customers:
            if not cells.is_blank(cell := record.row.cell(column.position)):
                groups[cells.text(cell)].append(record)
        mixed = [
            g for g in groups.values() if len({_collects(r) for r in g}) == 2 and len(set(map(_place, g))) > 1
        ]
        if mixed:
            table.grid.assume(f"a pickup and a delivery with the same {column.name!r} are one shipment")
            return [_ends(group, column.name) for group in mixed]
    return []


def _by_column(table: Table, customers: list[Record]) -> list[Pair]:
    """The column has a name that both rows share, or the id of the other row."""
    groups = defaultdict(list)
    for record in customers:
        if "shipment" in record.values:
            groups[record.values.pop("shipment")].append(record)
    by_id = {record.values.get("id"): record for record in customers}
    pairs = {}
    for name, group in groups.items():
        if len(group) == 1 and name in by_id and by_id[name] is not group[0]:
            group.append(by_id[name])
        if len(group) > 1 or (name != 0 and _collects(group[0])):
            if name != 0 or len(group) == 2:  # Benchmark tables write 0 for no partner.
                pair = _ends(group, table.of("shipment")[0].name)
                pairs[pair[0].row.number, pair[1].row.number] = pair
    return list(pairs.values())


def _place(record: Record) -> Any:
    return (record.values["x"], record.values["y"]) if "x" in record.values else record.row.number


def _collects(record: Record) -> bool:
    values = record.values
    return bool(values["type"] == "pickup" if values.get("type") else any(_amounts(values.get("pickup"))))


def _amounts(load: Any) -> list[float]:
    return load if isinstance(load, list) else [load or 0.0]


def _ends(group: list[Record], title: str) -> Pair:
    ends = sorted(group, key=_collects, reverse=True)
    if list(map(_collects, ends)) != [True, False]:
        raise group[0].table.error(
            f"{group[0].table.at(group)}: a shipment in the column {title!r} needs one row whose type is "
            "pickup and one whose type is delivery; give each load its own two rows"
        )
    return ends[0], ends[1]


def _unsigned(load: Any) -> Any:
    return [abs(amount) for amount in load] if isinstance(load, list) else abs(load)


def shipment(pair: Pair) -> dict[str, Any]:
    """The shipment between two records, which give up their loads to it."""
    stated = [end.values.pop(key, 0) for end in pair for key in ("demand", "pickup")]
    loads = [_unsigned(load) for load in stated if any(_amounts(load))]
    if any(load != loads[0] for load in loads):
        raise pair[1].error(
            f"its load differs from that of its pickup in {pair[0].table.at([pair[0]])}", "demand"
        )
    return {
        "pickup": pair[0].values["id"],
        "delivery": pair[1].values["id"],
        "load": loads[0] if loads else 0,
    }


def collect(record: Record) -> None:
    """The quantity of a row whose type is pickup is loaded there. An exchange takes back what it brings."""
    values = record.values
    role = values.pop("type", "")
    if role in ("pickup", "exchange") and "demand" in values and not any(_amounts(values.get("pickup"))):
        values["pickup"] = _unsigned(values["demand"])
        if role == "pickup":
            del values["demand"]
        else:
            record.table.grid.assume("an exchange collects as much as it delivers")
