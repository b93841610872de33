"""Whether 1.250 is a little over one or a thousand and more, column by column."""

from matheur.formats.tables import cells, numbers
from matheur.formats.tables.columns import Column
from matheur.formats.tables.grid import Grid, listed


def find_marks(grid: Grid, numeric: list[Column]) -> dict[int, set[str]]:
    """Each column's decimal mark: what its cells prove, else the other columns, else the delimiter."""
    figures = {c.position: [cells.split_unit(cell)[0] for cell in c.cells] for c in numeric}
    own = {position: numbers.decimal_marks(column) for position, column in figures.items()}
    # Degrees are often pasted from a map, and times written 8.30, whatever the sheet's own mark.
    foreign = {c.position for c in numeric if c.kind in ("degrees", "moment")}
    shared = {mark for position in own for mark in own[position] if position not in foreign or mark == ","}
    if not grid.delimiter and not shared:
        shared = _by_true_numbers(numeric)
    marks = {}
    for column in numeric:
        k = column.position
        usual = set(grid.usual_decimal) or ({"."} if column.kind == "coordinate" else set())
        marks[k] = own[k] or shared or usual
        grouped = [cell for cell in figures[k] if numbers.is_grouped(cell, marks[k])]
        if not grouped and not own[k] and not shared and marks[k] == {","} and k not in foreign:
            if doubtful := [cell for cell in figures[k] if numbers.is_grouped(cell, {"."})]:
                grid.notice(f"column {column.name!r}: read as decimals: {listed(doubtful)}")
        if column.kind == "degrees" or not grouped:
            continue
        is_pointed = grid.delimiter == "," and any(own[position] == {"."} for position in foreign)
        if not own[k] and not shared and not is_pointed:
            marks[k] = set()
        elif len(marks[k]) == 1:
            grid.notice(f"column {column.name!r}: read as thousands: {listed(grouped)}")
    return marks


def _by_true_numbers(columns: list[Column]) -> set[str]:
    """In a workbook, text such as 1,840 among true numbers with decimals has a thousands separator.

    Had the comma been the sheet's decimal mark, the sheet would have made a number of it.
    """
    written = (cell for column in columns for cell in column.cells if isinstance(cell, str))
    has_decimals = any(isinstance(cell, float) and cell % 1 for column in columns for cell in column.cells)
    return {"."} if has_decimals and not any("." in cell for cell in written) else set()
