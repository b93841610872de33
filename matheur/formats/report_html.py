"""The HTML report: one page that loads nothing. The templates are in `matheur/report/templates`."""

from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from matheur.model.clock_times import clock
from matheur.model.result import Result
from matheur.report.components import TITLES, component_rows
from matheur.report.itinerary import Itinerary, Row, legible, shortened
from matheur.report.layout import Layout, has_coordinates, route_colours
from matheur.report.sketch import Sketch
from matheur.report.text import counted, number
from matheur.report.times import moment, ticks
from matheur.version import __version__

# Up to here, stop lists start unfolded and the map's dots are large.
_MOST_IN_FULL = 200


def render(result: Result) -> str:
    itinerary, problem = Itinerary(result), result.problem
    first, last = itinerary.span

    def position(time: float | None) -> float:
        """In percent of the timeline, on which no time at all is the far end."""
        share = 1.0 if time is None else (time - first) / (last - first)
        return round(100 * min(max(share, 0.0), 1.0), 2)

    def when(time: float | None) -> str:
        """A time in a column."""
        return clock(time) if problem.clock_times and time is not None else _amount(time, 1, padded=True)

    def window(row: Row) -> str:
        opens = moment(problem, row.earliest) if row.earliest else ""
        closes = "" if row.latest is None else moment(problem, row.latest)
        if opens and closes:
            return f"{opens}\N{EN DASH}{closes}"
        return f"from {opens}" if opens else f"by {closes}" if closes else ""

    environment = Environment(
        loader=PackageLoader("matheur.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        amount=_amount,
        cost=partial(_amount, decimals=4 if (result.cost or 0) < 100 else 2),
        counted=counted,
        moment=partial(moment, problem),
        position=position,
        shortened=shortened,
        when=when,
        window=window,
    )
    layout = Layout(itinerary) if has_coordinates(problem) else None
    environment.globals.update(
        result=result,
        problem=problem,
        itinerary=itinerary,
        verdict=itinerary.verdict,
        colours=route_colours(itinerary),
        ticks=partial(ticks, problem, first, last),
        layout=layout,
        Sketch=Sketch,
        small=len(problem.customers) <= _MOST_IN_FULL,
        progress=_progress(result),
        components=component_rows(result),
        component_titles=TITLES,
        version=__version__,
    )
    return environment.get_template("report.html").render()


def _shown(value: Any) -> Any:
    if value is None:
        return ""
    return legible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _amount(value: float | None, decimals: int = 2, *, padded: bool = False) -> str:
    """With thousands marked; `padded` keeps trailing zeros, for a column."""
    if value is None:
        return ""
    if padded:
        return f"{value:,.{decimals}f}"
    value = round(value, 9)
    return number(value, decimals) if value < 1 else f"{value:,.{decimals}f}".rstrip("0").rstrip(".")


def _progress(result: Result) -> Markup | None:
    if all(cost is None and bound is None for _, cost, bound in result.history):
        return None
    from matheur.formats.pictures import encode
    from matheur.report.plots import plot_progress

    figure = plot_progress(result)
    figure.set_size_inches(4, 2.1)
    # The page has the title, and without it the drawing holds none of the user's text.
    figure.axes[0].set_title("", loc="left")
    drawing = encode(figure, "svg").decode()
    return Markup(drawing[drawing.index("<svg") :])
