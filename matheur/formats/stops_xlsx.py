"""The stop lists as a workbook: a summary, a sheet for each driver, and the customers on no route."""

import io
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta

from openpyxl import Workbook

from matheur.formats.sheets import PAGE_WIDTH, Series, Value, fill, printed_width
from matheur.model.clock_times import whole_minutes
from matheur.model.fields import by_load
from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.report.columns import MOMENTS, Column, free_title, stop_columns
from matheur.report.itinerary import Itinerary
from matheur.report.phrases import amounts, instructions, itemised_cost, load_names, moment, place_name
from matheur.report.schedule import Row, Schedule
from matheur.report.text import counted, legible, number

_TIMES = "earliest latest windows arrival waiting start late service departure"
_TITLES = {
    "earliest": "Opens",
    "latest": "Closes",
    "windows": "All windows",
    "load": "Load after",
    "unloaded": "Unload",
    "loaded": "Load",
    "y": "Latitude",
    "x": "Longitude",
}
# Beyond these, remarks get a sheet of their own.
_LONGEST_REMARKS, _MOST_REMARKS = 1500, 12


def render(result: Result) -> bytes:
    itinerary, book = Itinerary(result), Workbook()
    book.remove(book.worksheets[0])
    name, columns = itinerary.name, stop_columns(itinerary)
    remarks = [legible(each) for each in (*result.assumptions, *itinerary.remarks)]
    top = "\n".join(f"\N{BULLET} {remark}" for remark in remarks[:_MOST_REMARKS])[:_LONGEST_REMARKS]
    if overflows := len(remarks) > _MOST_REMARKS or len(top) == _LONGEST_REMARKS:
        top += "…\nThe sheet Notes has them all."
    fill(book.create_sheet("Routes"), (name, _outcome(itinerary), top), _summary(itinerary))
    for route in itinerary.routes:
        vehicle = "     ".join(f"{title}: {' '.join(text.split())}" for title, text in route.notes.items())
        heading = f"{name}: route {route.number}", _facts(itinerary, route), vehicle
        handled = "unloaded loaded" if itinerary.collects else "demand"
        table = _table(itinerary, columns, route.rows, f"{_TIMES} {handled} load")
        shaded = [index for index, row in enumerate(route.rows) if not row.stop]
        fill(book.create_sheet(f"Route {route.number}"), heading, table, shaded)
    for kind, fields in (("unserved", "reason priority"), ("outsourced", "carrier_cost"), ("unplanned", "")):
        if rows := getattr(itinerary, kind):
            table = _table(itinerary, columns, rows, f"earliest latest windows demand pickup {fields}")
            fill(
                book.create_sheet(kind.title()),
                (f"{name}: {kind}", counted(len(rows), "customer"), ""),
                table,
            )
    if overflows:
        fill(book.create_sheet("Notes"), (f"{name}: notes", "", ""), [Series("Note", remarks, widest=120)])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _outcome(itinerary: Itinerary) -> str:
    result, verdict = itinerary.result, itinerary.verdict
    if verdict is None:
        return f"No plan ({result.status})."
    parts = [f"Cost {itemised_cost(verdict)}", result.status, counted(len(result.routes), "route")]
    parts += [f"{len(verdict.outsourced):,} outsourced"] if verdict.outsourced else []
    parts += [f"{len(verdict.unserved):,} left out: see the sheet Unserved"] if verdict.unserved else []
    return ", ".join(parts)


def _facts(itinerary: Itinerary, route: Schedule) -> str:
    problem, checked = itinerary.problem, route.checked
    facts = (
        itinerary.vehicle(route),
        counted(len(route.stops), "stop"),
        counted(len(checked.trips), "trip") if len(checked.trips) > 1 else "",
        f"load {amounts(problem, route.peak())}",
        f"distance {number(checked.distance, 2)}",
        f"{moment(problem, checked.start)} to {moment(problem, checked.end)}",
        "ends at the last stop" if route.kind.open else "",
    )
    return "; ".join(filter(None, facts))


def _summary(itinerary: Itinerary) -> list[Series]:
    problem, routes, uses = itinerary.problem, itinerary.routes, itinerary.uses
    checks = [route.checked for route in routes]
    columns: dict[str, Sequence[Value]] = {
        "Route": [route.number for route in routes],
        "Vehicle type": [legible(route.kind.id) for route in routes],
        "Depot": [legible(each.depot_id) for each in checks],
    }
    if uses("ends"):
        columns["Ends at"] = ["last stop" if r.kind.open else legible(r.checked.end_depot_id) for r in routes]
    columns |= {"Crew": [route.crew for route in routes], "Stops": [len(route.stops) for route in routes]}
    if uses("reloads"):
        columns["Trips"] = [len(each.trips) for each in checks]
    columns["Leaves"] = [_time(problem, each.start) for each in checks]
    columns["Ends" if uses("ends") else "Back"] = [_time(problem, each.end) for each in checks]
    for index, unit in enumerate(load_names(problem)):
        columns[_titled("Load", unit)] = [by_load(route.peak())[index] for route in routes]
        columns[_titled("Capacity", unit)] = [by_load(route.kind.capacity)[index] for route in routes]
    columns["Distance"] = [each.distance for each in checks]
    if uses("wages"):
        columns["Wages"] = [each.duration_cost for each in checks]
    if uses("soft windows"):
        columns["Lateness cost"] = [each.late_cost for each in checks]
    columns["Cost"] = [each.cost for each in checks]
    taken = set(columns)
    notes = [
        Series(free_title(title, "vehicle", taken), [route.notes.get(title) for route in routes])
        for title in dict.fromkeys(title for route in routes for title in route.notes)
    ]
    own = [Series(title, values) for title, values in columns.items()]
    return [*own[:2], *notes, *own[2:]]


def _table(itinerary: Itinerary, columns: Sequence[Column], rows: Sequence[Row], fields: str) -> list[Series]:
    """Each place with its notes, then the `fields`, without the columns that these rows leave empty.

    Where that is too wide for paper, the notes wrap and the times that follow from others are not printed.
    If it still is, the notes are printed together in one column.
    """
    problem = itinerary.problem

    def series(fields: str, printed: Callable[[str], bool] = bool) -> Iterator[Series]:
        for column in (column for field in fields.split() for column in columns if column.field == field):
            values, field = [_value(problem, column, row) for row in rows], column.field
            if any(value is not None for value in values):
                title = _TITLES.get(field, field.replace("_", " ").capitalize())
                title = column.key if field == "note" else _titled(title, column.unit)
                yield Series(
                    title, values, 50 if field == "reason" else 30, field == "arrival", printed(field)
                )

    # Ids are text even if they are digits, of which a spreadsheet would keep only 15.
    places = [legible(row.id) if row.kind == "depot" else place_name(row) for row in rows]
    told = ["\n".join(instructions(problem, row)) or None for row in rows]
    first, figures = [*series("stop"), Series("Place", places, 20, bold=True)], list(series(fields))
    taken = {*(each.title for each in (*first, *figures)), "Latitude", "Longitude", "Instructions", "Details"}
    notes = [each._replace(title=free_title(each.title, "note", taken)) for each in series("note")]
    coordinates = list(series("y x", lambda _: not notes)) if problem.geographic else []
    notes += [Series("Instructions", told)] if any(told) else []
    if printed_width([*first, *notes, *figures]) > PAGE_WIDTH:
        notes = [each._replace(widest=16) for each in notes]
        figures = list(series(fields, lambda field: field not in ("waiting", "start", "service")))
    if notes and printed_width([*first, *notes, *figures]) > PAGE_WIDTH:
        joined = ("  |  ".join(f"{title}: {text}" for title, text in row.notes.items()) for row in rows)
        details = ["\n".join(filter(None, parts)) or None for parts in zip(joined, told, strict=True)]
        room = max(PAGE_WIDTH - printed_width([*first, *figures]), 40)
        notes = [Series("Details", details, room), *(each._replace(printed=False) for each in notes)]
    return [*first, *notes, *figures, *coordinates]


def _titled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def _value(problem: Problem, column: Column, row: Row) -> Value:
    value: Value = column.value(row)
    if isinstance(value, str) and column.field == "windows":
        return value.replace("; ", "\n")
    if isinstance(value, str):
        return value if column.field == "note" else legible(value)
    if not isinstance(value, float):
        return value
    if column.field in ("late", "pickup", "loaded", "unloaded") and not value:
        return None
    if problem.clock_times and (column.field == "waiting" or (column.field == "late" and value >= 1)):
        return whole_minutes(value)  # as the times beside it are
    return _time(problem, value) if column.field in MOMENTS else value


def _time(problem: Problem, time: float) -> Value:
    return timedelta(minutes=whole_minutes(time)) if problem.clock_times and time < 1e9 else time
