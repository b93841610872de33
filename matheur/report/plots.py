"""Plots. Figures are made without pyplot, so no window opens and the backend stays as it is."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from matheur.errors import InputError
from matheur.model.result import Result
from matheur.model.sweep import LIMITS, Sweep
from matheur.report.itinerary import Itinerary, Row, shortened
from matheur.report.layout import PALETTE, Layout, route_colours
from matheur.report.text import counted, number
from matheur.report.times import ticks

_INK, _MUTED, _RULE = "#1c2430", "#5d6877", "#dfe3e9"
_TRAVEL, _WAITING = "#c3cad4", "#fbe7b0"
# Dollar signs and backslashes in the user's text are not mathematics.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_NAMED = 30


def plot_map(result: Result) -> Figure:
    """Draw a map of the routes, depots and outsourced customers.

    Args:
        result: What `solve` returned.

    Returns:
        A matplotlib figure, which pyplot does not manage.

    Raises:
        InputError: `result` is not a `Result`, or a place has no coordinates.

    Example:
        >>> result = matheur.solve(matheur.generate(customers=5), iterations=10)
        >>> matheur.plot_map(result).savefig("map.png")
    """
    itinerary = Itinerary(result)
    layout, problem = Layout(itinerary), result.problem
    wide, high = np.ptp(layout.everything, axis=0) / layout.extent
    figure, axes = _figure(max(9 * wide, 6) + 2, max(8.5 * high, 4) + 0.8, _headline(itinerary, result))
    # The axes show the problem's own coordinates.
    back = np.array([1 / layout.squeeze, 1])
    axes.set_aspect(back[0], adjustable="datalim")
    colours, dot = route_colours(itinerary), 5.0 if len(problem.customers) <= 200 else 2.8
    keys = []
    for trip, path, colour in zip(itinerary.trips, layout.paths, colours, strict=True):
        x, y = (path * back).T
        name = ": ".join(filter(None, (f"Route {trip.number}", itinerary.vehicle(trip))))
        legs: dict[str, Any] = {"alpha": 0.16, "lw": 0.6} if layout.crowded else {"alpha": 0.55, "lw": 1.1}
        axes.plot(x[:2], y[:2], color=colour, zorder=1, **legs)
        axes.plot(x[-2:], y[-2:], color=colour, zorder=1, ls="--", **legs)
        drawn = axes.plot(x[1:-1], y[1:-1], "o-", color=colour, ms=dot, lw=dot / 3, label=name)
        keys += [] if layout.crowded else drawn
    others: tuple[tuple[list[Row], str, dict[str, Any]], ...] = (
        (itinerary.outsourced, "Outsourced", {"marker": "x", "ms": dot + 1.5, "color": _INK}),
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
        named = [row for row in itinerary.rows if row.kind != "depot"]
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
    """Draw each route's travel, waiting and service over time, with its customers' windows below.

    Args:
        result: What `solve` returned.

    Returns:
        A matplotlib figure, which pyplot does not manage.

    Raises:
        InputError: `result` is not a `Result`.

    Example:
        >>> result = matheur.solve(matheur.generate("windows", 5), iterations=10)
        >>> matheur.plot_timeline(result).savefig("timeline.png")
    """
    itinerary = Itinerary(result)
    trips, (first, last) = itinerary.trips, itinerary.span
    pitch = min(0.55 if itinerary.has_windows else 0.3, 60 / max(len(trips), 1))
    figure, axes = _figure(11, 1.6 + pitch * max(len(trips), 2), _headline(itinerary, result))
    for level, (trip, colour) in enumerate(zip(trips, route_colours(itinerary), strict=True)):
        lane, stops = (level - 0.18, 0.36), trip.checked.stops
        axes.broken_barh([(trip.checked.start, trip.checked.end - trip.checked.start)], lane, fc=_TRAVEL)
        axes.broken_barh([(stop.arrival, stop.wait) for stop in stops], lane, fc=_WAITING)
        # The outline keeps a stop without service visible.
        serving = [(stop.start, stop.departure - stop.start) for stop in stops]
        axes.broken_barh(serving, lane, fc=colour, ec=colour, lw=0.6)
        heights = level + np.linspace(0.25, 0.68, len(stops))
        windows = [
            [(row.earliest, height), (last if row.latest is None else row.latest, height)]
            for row, height in zip(trip.stops, heights, strict=True)
            if row.earliest is not None
        ]
        axes.add_collection(LineCollection(windows, colors=colour, linewidths=0.6, alpha=0.6))
    names = [": ".join(filter(None, (f"Route {trip.number}", itinerary.vehicle(trip)))) for trip in trips]
    axes.set_yticks(range(len(trips)), names, **_LITERAL)
    marks = ticks(result.problem, first, last)
    axes.set_xticks([time for time, _ in marks], [label for _, label in marks])
    axes.set(xlim=(first, last), ylim=(max(len(trips), 1) - 0.2, -0.5))
    axes.grid(False, axis="y")
    keys = [
        Patch(color=_TRAVEL, label="Travel"),
        Patch(color=_WAITING, label="Waiting"),
        Patch(color=PALETTE[0], label="Service"),
        Line2D([], [], color=PALETTE[0], lw=0.6, label="Window"),
    ]
    shown = keys if itinerary.has_windows else keys[::2]
    figure.legend(handles=shown, loc="outside lower center", ncols=4, frameon=False)
    return figure


def plot_progress(result: Result) -> Figure:
    """Draw the best cost and the proved lower bound over the run.

    Args:
        result: What `solve` returned.

    Returns:
        A matplotlib figure, which pyplot does not manage.

    Raises:
        InputError: `result` is not a `Result`.

    Example:
        >>> result = matheur.solve(matheur.generate(customers=5), iterations=10)
        >>> matheur.plot_progress(result).savefig("progress.png")
    """
    figure, axes = _figure(7, 4, _headline(Itinerary(result), result))
    end = max([result.seconds, *(entry[0] for entry in result.history)])
    history = np.array([*result.history, (end, result.cost, result.lower_bound)], dtype=float)
    for column, label in ((1, "Cost"), (2, "Lower bound")):
        known = history[np.isfinite(history[:, column])]
        if len(known):
            style: dict[str, Any] = {"color": PALETTE[column - 1], "marker": "o", "ms": 4, "markevery": [-1]}
            axes.step(known[:, 0], known[:, column], where="post", label=label, **style)
    if axes.lines:
        axes.legend(frameon=False, fontsize=9)
    axes.set_xlim(left=0)
    axes.set_xlabel("Seconds")
    axes.ticklabel_format(useOffset=False)
    return figure


def plot_sweep(sweep: Sweep) -> Figure:
    """Draw cost against risk for a sweep over budgets, or else vehicles against deliverymen.

    Args:
        sweep: What `matheur.sweep` returned.

    Returns:
        A matplotlib figure, which pyplot does not manage.

    Raises:
        InputError: `sweep` is not a `Sweep`.

    Example:
        >>> table = matheur.sweep(matheur.generate("robust", 5), "budget", [0, 2], iterations=10)
        >>> matheur.plot_sweep(table).savefig("sweep.png")
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"sweep: must be a Sweep, such as sweep returns, not {type(sweep).__name__}")
    budgets, limit = sweep.over == "budget", LIMITS[sweep.over].lower()
    subject = f"{'Cost against risk' if budgets else 'Vehicles against deliverymen'}, by {limit}"
    if failed := [point.value for point in sweep.points if point.cost is None]:
        subject += f"; no plan at {_ranges(failed)}"
    figure, axes = _figure(8, 5, f"{shortened(sweep.problem.name, 60)}\n{subject}".strip())
    # Values that give the same plan share a label.
    spots: dict[tuple[float, float], list[int]] = {}
    for point in sweep.points:
        x, y = (point.risk, point.cost) if budgets else (point.deliverymen, point.vehicles)
        if x is not None and y is not None:
            spots.setdefault((x, y), []).append(point.value)
    axes.plot([x for x, _ in spots], [y for _, y in spots], "o-", color=PALETTE[0])
    for spot, values in spots.items():
        axes.annotate(_ranges(values), spot, xytext=(6, 6), textcoords="offset points", color=_INK)
    axes.margins(0.1)
    axes.ticklabel_format(useOffset=False)
    if budgets:
        axes.set(xlabel="Risk of overload", ylabel="Cost")
        reach = max((x for x, _ in spots), default=0) or 1
        axes.set_xlim(-0.04 * reach, 1.08 * reach)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    else:
        axes.set(xlabel="Deliverymen", ylabel="Vehicles")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _figure(width: float, height: float, title: str) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained", facecolor="white")
    axes = figure.add_subplot(facecolor="white", axisbelow=True)
    axes.set_title(title, loc="left", color=_INK, size=11, **_LITERAL)
    axes.grid(color=_RULE, lw=0.5)
    axes.tick_params(colors=_MUTED, labelsize=9, length=0)
    for spine in axes.spines.values():
        spine.set_color(_RULE)
    return figure, axes


def _headline(itinerary: Itinerary, result: Result) -> str:
    name = shortened(itinerary.name, 50)
    if result.cost is None:
        return f"{name}: no plan ({result.status})"
    decimals = 4 if result.cost < 100 else 2
    return f"{name}: {counted(len(itinerary.trips), 'route')}, cost {number(result.cost, decimals)}"


def _ranges(values: list[int]) -> str:
    """Rising values as "0, 2-5"."""
    firsts = [value for before, value in pairwise([-math.inf, *values]) if value > before + 1]
    lasts = [value for value, after in pairwise([*values, math.inf]) if after > value + 1]
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
