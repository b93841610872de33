"""Plots. Figures are made without pyplot, so no window opens and the backend stays as it is."""

import io
import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from matheur.errors import InputError
from matheur.model.result import Result
from matheur.model.sweep import BUDGETS, LIMITS, Sweep
from matheur.report.itinerary import require_result
from matheur.report.layout import PALETTE
from matheur.report.text import counted, number, shortened

_INK, _MUTED, _RULE = "#1c2430", "#5d6877", "#dfe3e9"
# Dollar signs and backslashes in the user's text are not mathematics.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def plot_progress(result: Result) -> Figure:
    """Draw the best cost and the proved lower bound over the run.

    Args:
        result: What `solve` returned.

    Returns:
        A matplotlib figure, which pyplot does not manage.

    Raises:
        InputError: `result` is not a `Result`.

    Examples:
        >>> result = matheur.solve(matheur.generate(customers=5), iterations=10)
        >>> matheur.plot_progress(result).savefig("progress.png")
    """
    figure, axes = _figure(7, 4, _headline(result))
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

    Examples:
        >>> table = matheur.sweep(matheur.generate("robust", 5), "budget", [0, 2], iterations=10)
        >>> matheur.plot_sweep(table).savefig("sweep.png")
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"sweep: must be a Sweep, such as sweep returns, not {type(sweep).__name__}")
    budgets, limit = sweep.over in BUDGETS, LIMITS[sweep.over].lower()
    subject = f"{'Cost against risk' if budgets else 'Vehicles against deliverymen'}, by {limit}"
    if failed := [point.value for point in sweep.points if point.cost is None]:
        subject += f"; no plan at {_ranges(failed)}"
    figure, axes = _figure(8, 5, f"{shortened(sweep.problem.name, 60)}\n{subject}".strip())
    # Values that give the same plan share a label.
    spots: dict[tuple[float, float, int], list[int]] = {}
    for point in sweep.points:
        risk = point.risk if sweep.over == "budget" else point.lateness_risk
        x, y = (risk, point.cost) if budgets else (point.deliverymen, point.vehicles)
        if x is not None and y is not None:
            spots.setdefault((x, y, point.unserved or 0), []).append(point.value)
    axes.plot([x for x, _, _ in spots], [y for _, y, _ in spots], "o-", color=PALETTE[0])
    for (x, y, unserved), values in spots.items():
        label = _ranges(values) + (f" ({unserved} unserved)" if unserved else "")
        axes.annotate(label, (x, y), xytext=(6, 6), textcoords="offset points", color=_INK)
    axes.margins(0.1)
    axes.ticklabel_format(useOffset=False)
    if budgets:
        axes.set(xlabel=f"Risk of {BUDGETS[sweep.over]}", ylabel="Cost")
        reach = max((x for x, _, _ in spots), default=0) or 1
        axes.set_xlim(-0.04 * reach, 1.08 * reach)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    else:
        axes.set(xlabel="Deliverymen", ylabel="Vehicles")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook draws a plain figure only once pyplot has been loaded."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def _figure(width: float, height: float, title: str) -> tuple[Figure, Axes]:
    figure = _Figure((width, height), layout="constrained", facecolor="white")
    axes = figure.add_subplot(facecolor="white", axisbelow=True)
    axes.set_title(title, loc="left", color=_INK, size=11, **_LITERAL)
    axes.grid(color=_RULE, lw=0.5)
    axes.tick_params(colors=_MUTED, labelsize=9, length=0)
    for spine in axes.spines.values():
        spine.set_color(_RULE)
    return figure, axes


def _headline(result: Result) -> str:
    require_result(result)
    name = shortened(result.problem.name or "Plan", 50)
    if result.cost is None:
        return f"{name}: no plan ({result.status})"
    decimals = 4 if result.cost < 100 else 2
    unserved = f", {len(result.unserved):,} unserved" if result.unserved else ""
    return f"{name}: {counted(len(result.routes), 'route')}, cost {number(result.cost, decimals)}{unserved}"


def _ranges(values: list[int]) -> str:
    """Rising values as "0, 2-5"."""
    firsts = [value for before, value in pairwise([-math.inf, *values]) if value > before + 1]
    lasts = [value for value, after in pairwise([*values, math.inf]) if after > value + 1]
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
