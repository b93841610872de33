"""Questions the notes that may be rules by their values and by what the tables lack, whatever their titles.

A vehicle list has few columns, and its figures are mostly limits or prices, so each is questioned. An order
sheet has many figures that are no rules, so one is questioned only if it has a counterpart or fills a gap.
"""

from collections.abc import Iterator
from contextlib import suppress

from matheur.formats.tables import cells, lexicon, numbers, titles, vehicles
from matheur.formats.tables.columns import Column
from matheur.formats.tables.table import Table

_USUAL_STAYS = {*range(5, 121, 5), 0.25, 0.5, 0.75, 1, 1.5, 2}  # minutes, or hours
_HOURS = ("earliest", "latest", "window")
# The least and the most that a vehicle's figure usually is; the narrowest ranges come first.
_USUAL = {
    "max_trips": (1, 5),
    "count": (0, 30),
    "max_duration": (4, 14),
    "max_stops": (4, 200),
    "break_duration": (15, 90),
    "reload_time": (10, 90),
    "max_distance": (40, 1500),
    "distance_cost": (0.05, 10),
    "duration_cost": (8, 150),
    "fixed_cost": (30, 5000),
}


def question(places: Table | None, fleet: Table | None, idle: list[str]) -> None:
    """`idle` are the loads that have a capacity and no demand; an empty one has no unit."""
    if places and fleet:
        _question_counterparts(places, fleet)
    if places:
        for column, values in _figures(places):
            is_money = column.says("cost", "value") or all(map(numbers.is_money, column.sample))
            fields = list(_for_orders(column, values, places, fleet, idle))
            if fields and not is_money and not _is_trivial(column, values):
                column.question("may be what no other column gives", *fields)
    if fleet:
        lacks_room = bool(places and places.of("demand", "pickup") and not fleet.of("capacity"))
        for column, values in _figures(fleet):
            if lacks_room or not (
                _is_trivial(column, values) or (fleet.is_native and not column.title.concepts)
            ):
                column.question(
                    "may be a limit or a price", *_for_vehicles(column, values, fleet, lacks_room)
                )


def _for_orders(
    column: Column, values: list[float], places: Table, fleet: Table | None, idle: list[str]
) -> Iterator[str]:
    if "amount" in column.shapes:
        yield from (f"demand:{load}".rstrip(":") for load in idle)
    is_timed = places.of(*_HOURS) or (fleet and fleet.of(*_HOURS, "max_duration", "duration_cost"))
    if is_timed and not places.of("service") and _are_stays(values, len(column.cells)):
        yield "service:h" if max(values) <= 2 else "service"
    ends = [end for end in ("earliest", "latest") if not places.of(end, "window")]
    if _are_clock_times(column, values) or (len(ends) == 1 and 4 <= min(values) <= max(values) <= 24):
        yield from ends
    # What is counted out, such as cages or kegs, is often counted back in the next column.
    for load in () if places.of("pickup") else places.of("demand"):
        if load.position == column.position - 1 and load.measure not in ("", "weight", "volume"):
            if max(values) <= 2 * max(_values(load), default=0):
                yield f"pickup:{load.measure}"


def _for_vehicles(column: Column, values: list[float], fleet: Table, lacks_room: bool) -> Iterator[str]:
    given = {column.field for column in fleet.columns}
    if vehicles.has_individuals(fleet):
        given.add("count")
    yield from ["capacity"] * lacks_room
    if _are_clock_times(column, values):
        yield from ("earliest", "latest")
    is_whole = all(value.is_integer() for value in values)
    for field, (least, most) in _USUAL.items():
        is_suited = is_whole or field not in ("max_trips", "count", "max_stops")
        if field not in given and is_suited and least <= min(values) <= max(values) <= most:
            yield field


def _question_counterparts(places: Table, fleet: Table) -> None:
    """Both tables have numbers under one word, such as Hampers, or the same names, such as North."""
    for capacity, _ in _figures(fleet):
        for demand, _ in _figures(places):
            for word in sorted(_nouns(capacity) & _nouns(demand))[:1]:
                demand.question(f"may be what the fleet's {capacity.name!r} limits", f"demand:{word}")
                capacity.question(f"may limit the orders' {demand.name!r}", f"capacity:{word}")
    for column in places.of("note"):
        if column.is_open and column not in places.labels and (names := _names(column)):
            for other in fleet.of("id", "note"):
                if len(offered := _names(other)) > 1 and 2 * len(names & offered) > len(names):
                    column.question(f"may choose among the fleet's {other.name!r}", "vehicle")


def _figures(table: Table) -> list[tuple[Column, list[float]]]:
    """The notes with numbers that neither their title nor their length shows to be no rule."""
    return [
        (column, values)
        for column in table.of("note")
        if column.is_open and not column.says(*lexicon.NO_RULE) and "number" in column.shapes
        if any(values := _values(column))
        if "amount" in column.shapes or _are_clock_times(column, values)
    ]


def _values(column: Column) -> list[float]:
    found = []
    for cell in column.sample:
        with suppress(ValueError):
            found.append(float(cells.amount(cell, {"," if "," in str(cell)[-3:] else "."})[0]))
    return found


def _is_trivial(column: Column, values: list[float]) -> bool:
    """Row numbers; or years, postcodes and documents' numbers, which lie close together and are not round."""
    if column.has_word(lexicon.TRIVIA):
        return True
    if len(values) > 3 and values == [values[0] + k for k in range(len(values))]:
        return True
    is_close = min(values) >= max(1000, 0.9 * max(values))
    return is_close and all(value.is_integer() for value in values) and any(value % 50 for value in values)


def _are_stays(values: list[float], rows: int) -> bool:
    """Round minutes or hours, or a few figures of minutes that many rows share."""
    stays = set(values) - {0}
    is_round = stays <= _USUAL_STAYS and not stays <= {1, 2}
    return is_round or (1 < len(values) <= rows / 3 and min(stays) >= 2 and 8 <= max(stays) <= 120)


def _are_clock_times(column: Column, values: list[float]) -> bool:
    """Such as 0800 or 1330."""
    is_marked = any(str(cell)[0] == "0" for cell in column.sample) or any(value % 100 for value in values)
    return is_marked and all(400 <= value <= 2400 and value % 100 in (0, 15, 30, 45) for value in values)


def _names(column: Column) -> set[str]:
    names = map(titles.squeezed, column.sample if "text" in column.shapes else ())
    return {name for name in names if not name.isdigit()}


def _nouns(column: Column) -> set[str]:
    return {word.removesuffix("s") + "s" for word in (*column.title.unknown, column.measure) if word}
