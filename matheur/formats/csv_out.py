"""CSV out: the stop list of a result, or the table of a sweep."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import fields

from matheur.model.clock_times import clock
from matheur.model.result import Result
from matheur.model.sweep import Sweep, SweepPoint
from matheur.report.columns import MOMENTS, Column, stop_columns
from matheur.report.itinerary import Itinerary
from matheur.report.schedule import Row
from matheur.report.text import legible_note, number


def render_stops(result: Result) -> str:
    """Every route from its depot to its end, then the customers that are on none."""
    itinerary = Itinerary(result)
    columns = stop_columns(itinerary)

    def cell(column: Column, row: Row) -> object:
        if isinstance(value := column.value(row), str):
            return _as_text(value)
        if not isinstance(value, float) or column.field in ("x", "y"):
            return value
        on_the_clock = result.problem.clock_times and column.field in MOMENTS
        return clock(value) if on_the_clock else number(round(value, 9))

    rows = ([cell(column, row) for column in columns] for row in itinerary.rows)
    # Without the byte-order mark, Excel takes UTF-8 for the local code page.
    return "\ufeff" + _csv([_as_text(column.key) for column in columns], rows)


def render_sweep(sweep: Sweep) -> str:
    """A row per value, whose column is named after the limit."""
    keys = [field.name for field in fields(SweepPoint) if field.name not in ("value", "result")]
    rows = ([point.value, *(getattr(point, key) for key in keys)] for point in sweep.points)
    return _csv([sweep.over, *keys], rows)


def _as_text(value: str) -> str:
    """A cell's value, with a leading apostrophe if a spreadsheet would run it as a formula."""
    text = legible_note(value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([header, *rows])
    return buffer.getvalue()
