"""Questions numbers under a title that we do not know, where a table lacks a field that they would suit."""

from matheur.formats.tables import cells
from matheur.formats.tables.columns import Column
from matheur.formats.tables.table import Table

_NO_RULE = (
    "note",
    "address",
    "id",
    "number",
    "dimension",
    "fuel",
    "date",
    "cost",
    "value",
    "order",
    "customer",
)
_USUAL_STAYS = range(5, 121, 5)  # minutes
_USUAL_COUNTS = range(31)


def question(places: Table, fleet: Table | None) -> None:
    if fleet:
        _question_loads(places, fleet)
        is_listed = any(column.says("plate", "driver") for column in fleet.labels)
        for column in _unknown(fleet):
            lacking = [] if fleet.of("capacity") or not places.of("demand", "pickup") else ["capacity"]
            if not is_listed and not fleet.of("count", "available") and _is_among(column, _USUAL_COUNTS):
                lacking.append("count")
            if lacking:
                column.question(f"may be the {' or the '.join(lacking)}, which the fleet lacks", *lacking)
    if places.of("earliest", "latest", "window") and not places.of("service"):
        for column in _unknown(places):
            if _is_among(column, _USUAL_STAYS):
                column.question("may be the minutes at each stop, which no column gives", "service")


def _question_loads(places: Table, fleet: Table) -> None:
    """Both tables have numbers under one word, such as Hampers."""
    for capacity in _unknown(fleet):
        for demand in _unknown(places):
            for word in sorted(_nouns(capacity) & _nouns(demand))[:1]:
                demand.question(f"may be what the fleet's {capacity.name!r} limits", f"demand:{word}")
                capacity.question(f"may limit the orders' {demand.name!r}", f"capacity:{word}")


def _unknown(table: Table) -> list[Column]:
    return [
        column
        for column in table.of("note")
        if "amount" in column.shapes and column.title.unknown
        if not (column.told or column.doubt or column.says(*_NO_RULE))
    ]


def _nouns(column: Column) -> set[str]:
    return {word.removesuffix("s") + "s" for word in (*column.title.unknown, column.measure) if word}


def _is_among(column: Column, usual: range) -> bool:
    return {cells.text(cell) for cell in column.sample} <= {"0", *map(str, usual)}
