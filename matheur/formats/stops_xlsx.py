"""The stop lists as a workbook: a summary, then a sheet per vehicle that prints one page wide."""

import io
from collections.abc import Sequence
from datetime import timedelta

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties

from matheur.model.clock_times import whole_minutes
from matheur.model.problem import Problem
from matheur.model.result import Result
from matheur.report.itinerary import DURATIONS, MOMENTS, Itinerary, Row, Trip, legible
from matheur.report.text import counted, number

_Value = str | float | timedelta | None
_Columns = dict[str, list[_Value]]

_HEADER_ROW = 4
_HEADER_FONT, _HEADER_FILL = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="27386E")
_RULE = Border(bottom=Side(style="thin", color="D0D5DD"))
_LEFT = Alignment(horizontal="left", vertical="center", wrap_text=True, indent=1)
_RIGHT = Alignment(horizontal="right", vertical="center")
_TITLES = {"id": "Place", "earliest": "Opens", "latest": "Closes", "load": "Load after"}


def render(result: Result) -> bytes:
    itinerary, book = Itinerary(result), Workbook()
    book.remove(book.worksheets[0])
    problem, name = result.problem, itinerary.name
    _sheet(book, "Routes", name, _outcome(result), _summary(problem, itinerary.trips))
    for trip in itinerary.trips:
        facts = (
            itinerary.vehicle(trip),
            counted(len(trip.stops), "stop"),
            f"load {number(trip.checked.load, 2)}",
            f"distance {number(trip.checked.distance, 2)}",
        )
        title, columns = f"Route {trip.number}", _columns(itinerary, trip.rows)
        _sheet(book, title, f"{name}: {title.lower()}", ", ".join(filter(None, facts)), columns)
    for title, rows in (("Outsourced", itinerary.outsourced), ("Unplanned", itinerary.unplanned)):
        if rows:
            _sheet(
                book,
                title,
                f"{name}: {title.lower()}",
                counted(len(rows), "customer"),
                _columns(itinerary, rows),
            )
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _outcome(result: Result) -> str:
    if result.cost is None:
        return " ".join([f"No plan ({result.status}).", *map(legible, result.messages)])
    outsourced = f", {len(result.outsourced):,} outsourced" if result.outsourced else ""
    return f"Cost {number(result.cost)} ({result.status}), {counted(len(result.routes), 'route')}{outsourced}"


def _summary(problem: Problem, trips: Sequence[Trip]) -> _Columns:
    routes = [trip.checked for trip in trips]
    return {
        "Route": [trip.number for trip in trips],
        "Vehicle type": [legible(route.vehicle_type_id) for route in routes],
        "Depot": [legible(route.depot_id) for route in routes],
        "Crew": [trip.crew for trip in trips],
        "Stops": [len(trip.stops) for trip in trips],
        "Leaves": [_time(problem, route.start) for route in routes],
        "Back": [_time(problem, route.end) for route in routes],
        "Load": [route.load for route in routes],
        "Capacity": [trip.capacity for trip in trips],
        "Distance": [route.distance for route in routes],
        "Cost": [route.cost for route in routes],
    }


def _columns(itinerary: Itinerary, rows: Sequence[Row]) -> _Columns:
    """The columns that these rows fill."""
    problem, columns = itinerary.problem, {}
    keys = "stop id earliest latest arrival waiting start service departure demand load carrier_cost"
    titles = {key: _TITLES.get(key, key.replace("_", " ").capitalize()) for key in keys.split()}
    if problem.clock_times:
        titles |= {key: f"{titles[key]} (min)" for key in DURATIONS}
    if problem.geographic:
        titles |= {"y": "Latitude", "x": "Longitude"}
    for key, title in titles.items():
        values = [getattr(row, key) for row in rows]
        if any(value is not None for value in values):
            # Ids are text even if they are digits, of which a spreadsheet would keep only 15.
            columns[title] = [
                legible(value) if key == "id" else _time(problem, value) if key in MOMENTS else value
                for value in values
            ]
    return columns


def _time(problem: Problem, time: float | None) -> _Value:
    return (
        timedelta(minutes=whole_minutes(time))
        if problem.clock_times and time is not None and time < 1e9
        else time
    )


def _sheet(book: Workbook, tab: str, title: str, subtitle: str, columns: _Columns) -> None:
    sheet = book.create_sheet(tab)

    def put(row: int, column: int, value: _Value) -> Cell:
        cell = sheet.cell(row, column)
        cell.value = value
        if isinstance(value, str):
            # openpyxl takes "=1+1" for a formula and "#N/A" for an error, and so would Excel after an edit.
            cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "+", "-", "@", "#"))
        return cell

    put(1, 1, title).font = Font(bold=True, size=14)
    put(2, 1, subtitle)
    for column, (heading, values) in enumerate(columns.items(), 1):
        texts = [value for value in values if isinstance(value, str)]
        alignment, shown = _LEFT if texts else _RIGHT, _number_format(heading, values)
        head = put(_HEADER_ROW, column, heading)
        head.font, head.fill, head.alignment = _HEADER_FONT, _HEADER_FILL, alignment
        for row, value in enumerate(values, _HEADER_ROW + 1):
            cell = put(row, column, value)
            cell.border, cell.alignment, cell.number_format = _RULE, alignment, shown
        sheet.column_dimensions[get_column_letter(column)].width = min(
            max(7, *map(len, [heading, *texts])) + 4, 50
        )
    sheet.freeze_panes = f"A{_HEADER_ROW + 1}"
    sheet.print_title_rows = f"1:{_HEADER_ROW}"
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0


def _number_format(heading: str, values: Sequence[_Value]) -> str:
    if any(isinstance(value, timedelta) for value in values):
        return "[hh]:mm"
    if heading in ("Latitude", "Longitude"):
        return "0.00000"
    return "0.00" if any(isinstance(value, float) and round(value, 6) % 1 for value in values) else "General"
