"""A study's plots."""

import itertools

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from optuna.trial import TrialState

from matheur.report.layout import PALETTE
from matheur.report.plots import _INK, _MUTED, _figure
from matheur.studies.tuning.anova import Anova
from matheur.studies.tuning.findings import Findings


def plot_history(findings: Findings) -> Figure:
    figure, axes = _figure(7, 4, f"{findings.study.title}: trials")
    points = np.array(list(findings.scores.items())).reshape(-1, 2)
    pruned = np.array([findings.trials[n].state == TrialState.PRUNED for n in findings.scores], dtype=bool)
    numbers, scores = points[~pruned].T
    axes.plot(numbers, scores, "o", ms=4, color=PALETTE[0], label="Complete")
    if pruned.any():
        axes.plot(*points[pruned].T, "x", ms=4, color=_MUTED, label="Pruned, on the runs it had")
    best = np.minimum.accumulate([*scores, *scores[-1:]])
    ends = [*numbers, max(findings.scores)][: len(best)]
    axes.step(ends, best, where="post", color=PALETTE[1], label="Best so far")
    axes.set(xlabel="Trial", ylabel="Mean gap to the first trial")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def plot_importance(findings: Findings) -> Figure:
    shares = findings.importance
    figure, axes = _figure(7, 1.3 + 0.28 * len(shares), f"{findings.study.title}: importance (PED-ANOVA)")
    axes.barh(list(shares), list(shares.values()), color=PALETTE[0])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def plot_tukey(findings: Findings, anova: Anova) -> Figure:
    """The levels of each factor and then the cells, on one scale."""
    levels = findings.study.space.levels
    families = [
        ([f"{key} = {level}" for level in levels[key]], means) for key, means in anova.factors.items()
    ]
    if len(levels) > 1:
        families.append(
            ([", ".join(map(str, cell)) for cell in itertools.product(*levels.values())], anova.cells)
        )
    rows = sum(len(names) + 1 for names, _ in families)
    figure, axes = _figure(7.5, min(1.2 + 0.24 * rows, 60), f"{findings.study.title}: Tukey intervals, 95%")
    places: list[int] = []
    for (names, means), colour in zip(families, itertools.cycle(PALETTE)):
        start = places[-1] + 2 if places else 0
        places += (own := range(start, start + len(names)))
        axes.errorbar(means.values, own, xerr=means.half_width, fmt="o", ms=4, capsize=3, color=colour)
    axes.set_yticks(places, [name for names, _ in families for name in names], color=_INK)
    axes.invert_yaxis()
    axes.set_xlabel("Mean gap to the best run on each instance")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure
