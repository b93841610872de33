"""The HTML report: one page that loads nothing. The templates are in `matheur/report/templates`."""

import re
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from matheur.model.clock_times import clock
from matheur.model.fields import Load, by_load
from matheur.model.result import Result
from matheur.report import phrases
from matheur.report.components import TITLES, component_rows
from matheur.report.itinerary import Itinerary
from matheur.report.layout import Layout, has_coordinates, route_colours
from matheur.report.sketch import Sketch
from matheur.report.text import counted, legible, number, shortened
from matheur.version import __version__

# Up to here, stop lists start unfolded and the map's dots are large.
_MOST_IN_FULL = 200
_PHONE_TITLE = re.compile(r"phone|fone|\btel|\bcel|mobil|whats|contact|contato", re.I)
_PHONE_NUMBER = re.compile(r"\+?[0-9() .-]{6,24}")


def render(result: Result) -> str:
    itinerary, problem = Itinerary(result), result.problem
    (first, last), names = itinerary.span, phrases.load_names(problem)

    def position(time: float | None) -> float:
        """In percent of the timeline, on which no time at all is the far end."""
        share = 1.0 if time is None else (time - first) / (last - first)
        return round(100 * min(max(share, 0.0), 1.0), 2)

    def when(time: float | None) -> str:
        """A time in a column."""
        return clock(time) if problem.clock_times and time is not None else _amount(time, 1, padded=True)

    def length_of_time(length: float | None) -> str:
        if not length:
            return ""
        return phrases.duration(problem, length) if problem.clock_times else _amount(length, 1, padded=True)

    def loads(load: Load, zero: bool = True) -> list[str]:
        """A line for each load that has a figure."""
        if load is None or not (zero or any(by_load(load))):
            return []
        named = zip(by_load(load), names, strict=True)
        return [f"{_amount(amount, 3)} {name}".rstrip() for amount, name in named if amount is not None]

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
        by_load=by_load,
        cost_parts=phrases.cost_parts,
        counted=counted,
        duration=partial(phrases.duration, problem),
        instructions=partial(phrases.instructions, problem),
        length_of_time=length_of_time,
        loads=loads,
        moment=partial(phrases.moment, problem),
        note=_note,
        place_name=phrases.place_name,
        position=position,
        shortened=shortened,
        when=when,
        windows=partial(phrases.windows, problem),
    )
    layout = Layout(itinerary) if has_coordinates(problem) else None
    environment.globals.update(
        result=result,
        problem=problem,
        itinerary=itinerary,
        verdict=itinerary.verdict,
        colours=route_colours(itinerary),
        ticks=partial(phrases.ticks, problem, first, last),
        load_names=names,
        waits=any(row.waiting for row in itinerary.rows),
        has_notes=any(row.notes for row in itinerary.rows),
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


def _note(text: str, title: str) -> Markup:
    """A note with its line breaks. A phone number is a link, for the driver to tap."""
    if _PHONE_TITLE.search(title) and _PHONE_NUMBER.fullmatch(text):
        digits = re.sub(r"[^+0-9]", "", text.replace("(0)", "") if text.startswith("+") else text)
        return Markup('<a href="tel:{}">{}</a>').format(digits, text)
    return Markup("<br>").join(text.split("\n"))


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
