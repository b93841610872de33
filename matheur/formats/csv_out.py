"""CSV out: the stop list of a result, or the table of a sweep."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import fields

from matheur.model.clock_times import clock
from matheur.model.result import Result
from matheur.model.sweep import Sweep, SweepPoint
from matheur.report.itinerary import MOMENTS, Itinerary, Row, legible
from matheur.report.text import number


def render_stops(result: Result) -> str:
    """Every route from its depot and back, then the customers that are on none."""
    problem, keys = result.problem, [field.name for field in fields(Row)]

    def cell(key: str, value: object) -> object:
        if isinstance(value, str):
            return _as_text(value)
        if not isinstance(value, float) or key in ("x", "y"):
            return value
        return clock(value) if problem.clock_times and key in MOMENTS else number(round(value, 9))

    titles = {"x": "lon", "y": "lat"} if problem.geographic else {}
    rows = ([cell(key, getattr(row, key)) for key in keys] for row in Itinerary(result).rows)
    # Without the byte-order mark, Excel takes UTF-8 for the local code page.
    return "\ufeff" + _csv([titles.get(key, key) for key in keys], rows)


def render_sweep(sweep: Sweep) -> str:
    """A row per value, whose column is named after the limit."""
    keys = [field.name for field in fields(SweepPoint) if field.name not in ("value", "result")]
    rows = ([point.value, *(getattr(point, key) for key in keys)] for point in sweep.points)
    return _csv([sweep.over, *keys], rows)


def _as_text(value: str) -> str:
    """A cell's value, with a leading apostrophe if a spreadsheet would run it as a formula."""
    text = legible(value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([header, *rows])
    return buffer.getvalue()
