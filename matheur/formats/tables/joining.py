"""Makes one table of a sheet of orders and a sheet of the customers that they refer to."""

from matheur.formats.tables import cells, layout, titles
from matheur.formats.tables.grid import Grid, Row
from matheur.formats.tables.vocabulary import PLACES


def fields(grid: Grid) -> set[str]:
    """The fields that a sheet's header names."""
    return {meaning[0] for meaning in map(PLACES.meaning, layout.titles_of(grid, PLACES)) if meaning}


def joined(orders: Grid, customers: Grid) -> Grid:
    """Each order with its customer's cells, found by the first title of a name that both sheets have."""
    (head, body), (their_head, their_body) = (layout.header_and_body(g, PLACES) for g in (orders, customers))
    theirs = {titles.squeezed(cell): k for k, cell in enumerate(their_head.cells) if cell is not None}
    keys = [
        (k, theirs[titles.squeezed(cell)])
        for k, cell in enumerate(head.cells)
        if titles.squeezed(cell) in theirs and PLACES.meaning(cell) == ("id", "", 0)
    ]
    if not keys:
        raise orders.error(
            f"has no coordinates, and no column of customers with the same title as in {customers.name}"
        )
    ours, key = keys[0]
    known: dict[str, Row] = {}
    for row in (row for row in their_body if row.cell(key) is not None):
        if known.setdefault(cells.text(row.cell(key)).casefold(), row) is not row:
            raise customers.error(
                "is repeated, so orders cannot be matched", row.number, their_head.cell(key)
            )
    grid = Grid(orders.source, remarks=orders.remarks + customers.remarks)
    width, added = len(head.cells), sorted(set(theirs.values()) - {position for _, position in keys})
    grid.add(head.number, [*head.cells, *map(their_head.cell, added)])
    for row in layout.without_asides(grid, body, [], width):
        if (customer := known.get(cells.text(row.cell(ours)).casefold())) is None:
            raise orders.error(f"is none of the customers in {customers.name}", row.number, head.cell(ours))
        grid.add(row.number, [*map(row.cell, range(width)), *map(customer.cell, added)])
    # Customers without an order are not visited, but a depot among them is still one.
    ordering = {cells.text(row.cell(ours)).casefold() for row in body}
    for name, row in known.items():
        if name not in ordering and any(cells.role(cell) == "depot" for cell in row.filled()):
            own = [row.cell(dict(keys)[k]) if k in dict(keys) else None for k in range(width)]
            grid.add(grid.rows[-1].number + 1, [*own, *map(row.cell, added)])
    grid.assume(f"each order has the columns of its {head.cell(ours)!r} in {customers.name}")
    return grid
