"""A campaign's plots: convergence, and the performance profile of Dolan and Moré (2002)."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, PercentFormatter
from numpy.typing import NDArray

from matheur.report.layout import PALETTE
from matheur.report.plots import _figure
from matheur.studies.design import Case
from matheur.studies.summaries import Ended

_MEASURES = {"cost": "Cost", "lower_bound": "Best bound over own bound", "seconds": "Time to a proof"}


def plot_convergence(ended: Ended, methods: list[str]) -> Figure | None:
    """Plot convergence, or return None without plans. A line starts once all its runs' first plans exist."""
    planned = [(task, record) for task, record in ended if record.cost is not None and record.cost > 0]
    if not planned:
        return None
    seen: dict[Case, float] = defaultdict(lambda: math.inf)
    for task, record in planned:
        seen[task.case] = min(seen[task.case], record.cost or math.inf)
    last = max(0.01, *(record.seconds for _, record in planned))
    times = np.geomspace(last / 1000, last, 300)
    curves = defaultdict(list)
    for task, record in planned:
        steps = [(time, cost) for time, cost, _ in record.history if cost is not None]
        moments, costs = np.array([(-1, math.nan), *steps, (record.seconds, record.cost)]).T
        reference = (task.case.best and task.case.best.cost) or seen[task.case]
        curves[task.method].append(costs[np.searchsorted(moments, times, "right") - 1] / reference - 1)
    figure, axes = _figure(7.5, 4.5, "Mean gap to the best known, or else to the best found")
    axes.set(xscale="log", xlabel="Seconds", ylabel="Gap, %")
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
    axes.axhline(0, color="black", lw=0.5)
    for index, name in enumerate(methods):
        if name in curves:
            axes.plot(times, 100 * np.mean(curves[name], axis=0), **_style(index, name))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FormatStrFormatter("%g"))
    return _with_legend(figure, axes)


def plot_profile(table: NDArray[np.float64], methods: list[str], measure: str) -> Figure | None:
    if not np.isfinite(table).any():
        return None
    end = 1 + 1.05 * max(table[np.isfinite(table)].max() - 1, 1e-4)
    figure, axes = _figure(7.5, 4.5, "Performance profile")
    for index, name in enumerate(methods):
        solved = np.sort(table[np.isfinite(table[:, index]), index])
        shares = np.r_[np.arange(len(solved) + 1), len(solved)] / len(table)
        axes.plot(np.r_[1, solved, end], shares, **_style(index, name))
    if end > 10:
        axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=f"{_MEASURES[measure]}: at most this factor from the best", ylabel="Share of the cases")
    return _with_legend(figure, axes)


def _style(index: int, name: str) -> dict[str, Any]:
    return {
        "label": name.replace("$", r"\$"),
        "color": PALETTE[index % len(PALETTE)],
        "linestyle": ("-", "--", "-.", ":")[index % 4],
        "drawstyle": "steps-post",
    }


def _with_legend(figure: Figure, axes: Axes) -> Figure:
    axes.legend(frameon=False)
    return figure
