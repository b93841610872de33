"""The plots of a plan's routes: the map and the timeline."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from matheur.model.result import Result
from matheur.report.itinerary import Itinerary
from matheur.report.layout import PALETTE, Layout, route_colours
from matheur.report.phrases import ticks
from matheur.report.plots import _INK, _LITERAL, _MUTED, _figure, _headline
from matheur.report.schedule import Row, Schedule
from matheur.report.text import shortened

_TRAVEL, _WAITING, _ALARM = "#c3cad4", "#fbe7b0", "#d11a2a"
_STAYS: dict[str, dict[str, Any]] = {
    "reload": {"fc": _INK, "ec": _INK},
    "break": {"fc": "white", "ec": _INK, "hatch": "////"},
}
_LATE: dict[str, Any] = {"marker": "v", "ms": 5, "ls": "", "color": _ALARM}
_MOST_NAMED = 30


def plot_map(result: Result) -> Figure:
    """Draw a map of the routes, the depots, and the customers that are on no route.

    Args:
        result: What `solve` returned.

    Returns:
        A matplotlib figure, which pyplot does not manage.

    Raises:
        InputError: `result` is not a `Result`, or a place has no coordinates.

    Examples:
        >>> result = matheur.solve(matheur.generate(customers=5), iterations=10)
        >>> matheur.plot_map(result).savefig("map.png")
    """
    itinerary = Itinerary(result)
    layout, problem = Layout(itinerary), result.problem
    wide, high = np.ptp(layout.everything, axis=0) / layout.extent
    figure, axes = _figure(max(9 * wide, 6) + 2, max(8.5 * high, 4) + 0.8, _headline(result))
    # The axes show the problem's own coordinates.
    back = np.array([1 / layout.squeeze, 1])
    axes.set_aspect(back[0], adjustable="datalim")
    colours, dot = route_colours(itinerary), 5.0 if len(problem.customers) <= 200 else 2.8
    keys = []
    faint: dict[str, Any] = {"alpha": 0.16, "lw": 0.6} if layout.crowded else {"alpha": 0.55, "lw": 1.1}
    styles = {"out": faint, "between": {"lw": dot / 3}, "back": faint | {"ls": "--"}}
    for route, colour in zip(itinerary.routes, colours, strict=True):
        for stretch, path in layout.strokes(route):
            axes.plot(*(path * back).T, color=colour, zorder=1, **styles[stretch])
        stops = (layout.points(route.stops) * back).T
        drawn = axes.plot(*stops, "o", color=colour, ms=dot, label=itinerary.title(route))
        keys += [] if layout.crowded else drawn
    others: tuple[tuple[list[Row], str, dict[str, Any]], ...] = (
        (itinerary.outsourced, "Outsourced", {"marker": "x", "ms": dot + 1.5, "color": _INK}),
        (
            itinerary.unserved,
            "Unserved",
            {"marker": "o", "ms": dot + 2, "mfc": "white", "mec": _ALARM, "mew": 1.6},
        ),
        (itinerary.unplanned, "Customer", {"marker": "o", "ms": dot, "color": _MUTED}),
        (itinerary.depots, "Depot", {"marker": "s", "ms": 10, "color": _INK, "mec": "white", "zorder": 5}),
    )
    for rows, label, style in others:
        if rows:
            keys += axes.plot(*(layout.points(rows) * back).T, ls="", label=label, **style)
    for index, spot in enumerate(layout.labels(0.022 * layout.extent)):
        badge = {"boxstyle": "round,pad=0.25", "fc": colours[index], "ec": "white", "lw": 0.6}
        across, up = spot * back
        size = 6.5 if layout.crowded else 9
        axes.text(across, up, str(index + 1), color="white", size=size, ha="center", va="center", bbox=badge)
    if len(problem.customers) <= _MOST_NAMED:
        named = [*(row for route in itinerary.routes for row in route.stops), *itinerary.off_route]
        for row, (across, up) in zip(named, layout.points(named) * back, strict=True):
            offset: dict[str, Any] = {"xytext": (0, -11), "textcoords": "offset points", "ha": "center"}
            axes.annotate(shortened(row.id), (across, up), size=7.5, color=_MUTED, **offset, **_LITERAL)
    if problem.geographic:
        axes.set(xlabel="Longitude", ylabel="Latitude")
    axes.ticklabel_format(useOffset=False)
    legend = axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    for text in legend.get_texts():
        text.set(**_LITERAL)
    return figure


def plot_timeline(result: Result) -> Figure:
    """Draw each route's travel, waiting, service, reloads and breaks over time, with the windows below.

    Args:
        result: What `solve` returned.

    Returns:
        A matplotlib figure, which pyplot does not manage.

    Raises:
        InputError: `result` is not a `Result`.

    Examples:
        >>> result = matheur.solve(matheur.generate("windows", 5), iterations=10)
        >>> matheur.plot_timeline(result).savefig("timeline.png")
    """
    itinerary = Itinerary(result)
    routes, (first, last) = itinerary.routes, itinerary.span
    pitch = min(0.55 if itinerary.has_windows else 0.3, 60 / max(len(routes), 1))
    figure, axes = _figure(11, 1.6 + pitch * max(len(routes), 2), _headline(result))
    for level, (route, colour) in enumerate(zip(routes, route_colours(itinerary), strict=True)):
        _draw_lane(axes, route, level, colour, last)
    axes.set_yticks(range(len(routes)), [itinerary.title(route) for route in routes], **_LITERAL)
    marks = ticks(result.problem, first, last)
    axes.set_xticks([time for time, _ in marks], [label for _, label in marks])
    axes.set(xlim=(first, last), ylim=(max(len(routes), 1) - 0.2, -0.5))
    axes.grid(False, axis="y")
    keys = [
        (True, Patch(color=_TRAVEL, label="Travel")),
        (any(row.waiting for row in itinerary.rows), Patch(color=_WAITING, label="Waiting")),
        (True, Patch(color=PALETTE[0], label="Service")),
        *(
            (itinerary.shows(kind), Patch(label=kind.title(), lw=0.6, **style))
            for kind, style in _STAYS.items()
        ),
        (itinerary.has_windows, Line2D([], [], color=PALETTE[0], lw=0.6, label="Window")),
        (itinerary.is_late, Line2D([], [], label="Late", **_LATE)),
    ]
    shown = [key for used, key in keys if used]
    figure.legend(handles=shown, loc="outside lower center", ncols=len(shown), frameon=False)
    return figure


def _draw_lane(axes: Axes, route: Schedule, level: int, colour: str, last: float) -> None:
    lane = (level - 0.18, 0.36)
    axes.broken_barh([(route.checked.start, route.duration)], lane, fc=_TRAVEL)
    axes.broken_barh(
        [(row.arrival or 0, row.waiting) for row in route.rows if row.waiting], lane, fc=_WAITING
    )
    for kind, style in {"customer": {"fc": colour, "ec": colour}, **_STAYS}.items():
        # The outline keeps a stop without service visible.
        if stays := [(row.start or 0, row.service or 0) for row in route.rows if row.kind == kind]:
            axes.broken_barh(stays, lane, lw=0.6, **style)
    if late := [row.start or 0 for row in route.stops if row.late]:
        axes.plot(late, [level - 0.25] * len(late), **_LATE)
    windows = [
        [(opens, height), (last if closes is None else closes, height)]
        for row, height in zip(route.stops, level + np.linspace(0.25, 0.68, len(route.stops)), strict=True)
        for opens, closes in row.spans
    ]
    axes.add_collection(LineCollection(windows, colors=colour, linewidths=0.6, alpha=0.6))
