"""Pairs the orders' quantities with the fleet's capacities, like with like."""

from collections.abc import Iterable
from typing import Any

from matheur.formats.tables.columns import Column
from matheur.formats.tables.lexicon import STORAGE
from matheur.formats.tables.table import Record, Table

_QUANTITIES = ("demand", "pickup", "demand_deviation")


def pair(places: Table, fleet: Table | None, capacity: Any) -> dict[str, str]:
    """The names of the loads to plan with, by measure. The other quantities become notes, or doubts.

    `capacity` is the option of that name.
    """
    capacities = fleet.of("capacity") if fleet else []
    _multiply(places)
    _tell_varieties(places.of(*_QUANTITIES), capacities, places)
    capacities = [column for column in capacities if not column.doubt]
    _find_counted(places, capacities)
    _name_pickups(places)
    quantities = places.of(*_QUANTITIES)
    if capacities and quantities:
        _name_by_the_other(places, quantities, capacities)
        if any(column.doubt for column in capacities):
            return {measure: measure or "load" for measure in _measures([*quantities, *capacities])}
    elif capacity is not None and not isinstance(capacity, list | tuple | dict):
        _keep_one(places, quantities)
    quantities = places.of(*_QUANTITIES)
    if fleet and capacities:
        _drop_unmatched(places, quantities, fleet, capacities)
    names = {}
    for measure in _measures(places.of(*_QUANTITIES)):
        alike = [
            column
            for column in (*quantities, *capacities)
            if column.kind == "load" and column.measure == measure
        ]
        names[measure] = _agree_on_unit(alike, places, fleet) or measure or "load"
    return names or {(_measures(capacities) or [""])[0]: ""}


def pair_with_names(fleet: Table, names: tuple[str, ...]) -> dict[str, str]:
    """Likewise, for a problem that has its loads already."""
    capacities = fleet.of("capacity")
    if not names:
        for column in capacities if len(_measures(capacities)) > 1 else ():
            if not column.told and any(other.rank < column.rank or other.told for other in capacities):
                column.as_note()
            elif not column.told:
                column.question("is one of several capacities, but the problem has one load", "capacity")
        return {(_measures(fleet.of("capacity")) or [""])[0]: ""}
    loads = {name: Column(0, f"load ({name})", []) for name in names}
    measures = {load.measure or name: name for name, load in loads.items()}
    if len(measures) < len(names):
        raise fleet.error(f"cannot tell the problem's loads apart by their kind: {', '.join(names)}")
    for column in capacities:
        column.measure = column.measure or (next(iter(measures)) if len(names) == 1 else "")
        if column.measure in measures:
            column.target = loads[measures[column.measure]].title.unit
        else:
            column.question("is none of the problem's loads", *(f"capacity:{name}" for name in names))
    return measures


def gather(records: Iterable[Record], measures: dict[str, str]) -> None:
    """Make one number of each quantity, or a list if there are several loads."""
    for record in records:
        values = record.values
        for field in {key.partition(":")[0] for key in values if ":" in key} & {*_QUANTITIES, "capacity"}:
            amounts = [values.pop(f"{field}:{m}", None if field == "capacity" else 0.0) for m in measures]
            values[field] = amounts if len(amounts) > 1 else amounts[0]


def _measures(columns: Iterable[Column]) -> list[str]:
    return list(dict.fromkeys(column.measure for column in columns if column.kind == "load"))


def _label(column: Column) -> str:
    return column.unit.name if column.unit else column.measure


def _tell_varieties(quantities: list[Column], capacities: list[Column], places: Table) -> None:
    """Chilled and frozen cages are two loads if the fleet has room for each. Otherwise they add up.

    Other varieties may be anything, such as cages that go out and cages that come back.
    """
    shared = {(c.variety, c.measure) for c in quantities} & {(c.variety, c.measure) for c in capacities}
    for column in (column for column in (*quantities, *capacities) if column.variety):
        if (column.variety, column.measure) in shared:
            column.measure = f"{column.variety} {column.measure}"
        elif column.field != "capacity" and column.measure != "weight" and column.variety in STORAGE:
            places.grid.assume(f"{column.name!r} is added to the other {column.measure}")
            column.variety = ""
        else:
            fields = [column.field, *["pickup"] * (column.field == "demand")]
            column.question(
                f"is one of several columns of {column.measure}; those of a field add up", *fields
            )


def _multiply(places: Table) -> None:
    """The weight of one item, times their number, is the order's weight unless a column has that."""
    counts = [column for column in places.of("demand") if column.measure not in ("weight", "volume")]
    for column in places.of("unit_load"):
        if column.measure in _measures(places.of("demand")):
            column.as_note()
        elif len(counts) == 1:
            column.field, column.times = "demand", counts[0].position
            places.grid.assume(f"the {column.measure or 'load'} is {column.name!r} times {counts[0].name!r}")
        else:
            column.question("is of one item, and no one column counts the items", "demand")


def idle(places: Table, fleet: Table | None, capacity: Any) -> list[str]:
    """After `pair`, the loads that have a capacity and no demand."""
    capacities = [c for c in (fleet.columns if fleet else ()) if "capacity" in (c.field, c.spare)]
    used = _measures(places.of("demand"))
    unused = {_label(c): 0 for c in capacities if c.measure not in used and (c.measure or not used)}
    return list(unused) or [""] * (capacity is not None and not places.of(*_QUANTITIES))


def unit_shown(places: Table) -> str:
    """That of a single load, if either table states it."""
    return next((column.target.name for column in places.of(*_QUANTITIES) if column.target), "")


def _find_counted(places: Table, capacities: list[Column]) -> None:
    """`Hampers` is the demand that `Capacity (hampers)` limits."""
    unused = set(_measures(capacities)) - set(_measures(places.of(*_QUANTITIES)))
    for column in places.columns:
        if column.is_open and "amount" in column.shapes and column.title.unknown:
            if (word := column.title.unknown[0].removesuffix("s") + "s") in unused:
                column.field, column.kind, column.measure = "demand", "load", word


def _name_pickups(places: Table) -> None:
    """Returns and deviations without a unit are in that of the demand."""
    demands = places.of("demand")
    for column in places.of("pickup", "demand_deviation"):
        if column.measure or "" in _measures(demands) or not demands:
            continue
        counted = [demand for demand in demands if demand.measure not in ("weight", "volume")]
        if len(_measures(demands)) == 1:
            column.measure, column.unit = demands[0].measure, demands[0].unit
        elif column.says("empty") and len(_measures(counted)) == 1:
            column.measure, column.unit = counted[0].measure, counted[0].unit
        else:
            column.question("has no unit", *(f"{column.field}:{_label(demand)}" for demand in demands))


def _name_by_the_other(places: Table, quantities: list[Column], capacities: list[Column]) -> None:
    """A quantity or a capacity that names no measure takes the other side's, if only one is free."""
    ours, theirs = _measures(quantities), _measures(capacities)
    is_plain = any(not c.measure and (c.told or not c.rank or c.says("load")) for c in quantities)
    if "" in theirs:
        free = [measure for measure in ours if measure not in theirs or not measure]
        if len(free) == 1 or is_plain:
            _rename(capacities, "" if is_plain else free[0])
        elif free:
            choices = {_label(column) or "units": 0 for column in quantities if column.measure in free}
            for column in [column for column in capacities if not column.measure]:
                column.question("does not say what it limits", *(f"capacity:{label}" for label in choices))
    elif "" in ours:
        free = [measure for measure in theirs if measure not in ours]
        counted = [measure for measure in free if measure not in ("weight", "volume")]
        # Beside a weight, a bare quantity counts things, and is no volume.
        free = free if is_plain or len(ours) == 1 else counted
        if len(free) == 1:
            _rename(quantities, free[0])
        elif free:
            for column in [column for column in quantities if not column.measure]:
                labels = (_label(other) for other in capacities if other.measure in free)
                column.question("has no unit", *(f"{column.field}:{label}" for label in labels))


def _rename(columns: list[Column], measure: str) -> None:
    for column in columns:
        column.measure = column.measure or measure


def _keep_one(places: Table, quantities: list[Column]) -> None:
    """`--capacity` is one number: for the load that the user named, or the only one."""
    chosen = [c for c in quantities if c.told] or [
        c for c in quantities if c.field == "demand" and not c.rank
    ]
    for column in quantities if len(_measures(quantities)) > 1 else ():
        if not chosen:
            column.question("is one of several loads, and --capacity limits only one", column.field)
        elif column.measure != chosen[0].measure:
            places.grid.notice(f"--capacity limits {chosen[0].name!r}, and nothing limits {column.name!r}")
            column.as_note()


def _drop_unmatched(places: Table, quantities: list[Column], fleet: Table, capacities: list[Column]) -> None:
    shared = set(_measures(quantities)) & set(_measures(capacities))
    # A quantity that is in doubt may yet be the one that the fleet limits.
    is_open = any(column.doubt for column in places.columns if column.says("load", "quantity"))
    for column in quantities:
        if column.measure in shared:
            continue
        if shared or is_open:
            places.grid.notice(f"the fleet has no capacity for {column.name!r}, so nothing limits it")
            column.as_note()
        else:
            names = " and ".join(repr(other.name) for other in capacities)
            choices = (f"{column.field}:{_label(other)}" for other in capacities)
            column.question(f"is not in the unit of the fleet's {names}", *choices)
    for column in capacities if quantities else capacities[1:]:
        if column.measure not in shared:
            fleet.grid.notice(f"the orders have no quantity for {column.name!r}, so it limits nothing")
            column.as_note()


def _agree_on_unit(columns: list[Column], places: Table, fleet: Table | None) -> str:
    """Have the columns of one load converted to the first unit that one of them states, and name that."""
    stating = next((column for column in columns if column.unit), None)
    if stating is None or stating.unit is None:
        return ""
    for column in columns:
        column.target = stating.unit
        grid = fleet.grid if fleet and column.field == "capacity" else places.grid
        if column.unit is None:
            grid.assume(f"{column.name!r} is taken to be in {stating.unit.name}, as {stating.name!r} is")
        elif column.unit != stating.unit:
            grid.assume(f"{column.name!r} is converted from {column.unit.name} to {stating.unit.name}")
    return f"{stating.variety} {stating.unit.name}".strip()
