"""A study's findings in words and tables: Markdown that also reads well on a terminal."""

import itertools
from collections.abc import Iterable, Sequence

from optuna.trial import TrialState

from matheur.report.text import counted, printable
from matheur.studies.tuning.anova import Anova
from matheur.studies.tuning.findings import Findings
from matheur.studies.tuning.store import runs_of


def percent(gap: float) -> str:
    return f"{gap:+.3%}"


def summarise(findings: Findings, interrupted: bool) -> str:
    study, best = findings.study, findings.best
    parts = [f"# {printable(study.title)}", _extent(findings)]
    if interrupted:
        parts.append("The study was interrupted. The same command continues it.")
    if best is not None:
        basis = "the best run on each instance" if findings.anova else "the first trial"
        parts.append(
            f"Trial {best.number} is the best, with a mean gap of {percent(findings.scores[best.number])} to "
            f"{basis}. Being chosen on these runs flatters it."
        )
        rows = [(key, study.space.defaults[key], value) for key, value in findings.parameters.items()]
        parts.append(_table(("Parameter", "Default", "Tuned"), rows))
    if findings.anova:
        parts += _factorial(findings, findings.anova)
    if study.fresh_seeds and best is not None and not interrupted:
        parts += ["## Tuned against default parameters", *_comparison(findings)]
    return "\n\n".join(parts)


def _extent(findings: Findings) -> str:
    study, settings = findings.study, findings.study.settings
    limits = [f"{settings.time_limit:g} s"] if settings.time_limit else []
    limits += [] if settings.iterations is None else [counted(settings.iterations, "iteration")]
    states = [trial.state for trial in findings.trials]
    runs = [run for trial in findings.trials for run in runs_of(trial).values()]
    each = f", {' or '.join(limits)} a run" if limits else ""
    text = (
        f"`{settings.method}` on {counted(len(study.training), 'instance')} "
        f"with {counted(len(settings.seeds), 'seed')}{each}.\n"
        f"Trials: {states.count(TrialState.COMPLETE)} complete, {states.count(TrialState.PRUNED)} pruned. "
        f"Runs: {len(runs):,}, in {sum(run.seconds for run in runs):,.0f} s."
    )
    if planless := sum(run.cost is None for run in runs):
        text += f" Runs without a plan: {planless:,}."
    if errors := [run.error for run in runs if run.error]:
        text += f" Of those, {len(errors):,} failed, the first with: {printable(errors[0])}"
    return text


def _comparison(findings: Findings) -> list[str]:
    study, comparison = findings.study, findings.comparison
    if comparison is None:
        return ["The best parameters are the defaults, so there is no gain to check."]
    means, seeds = comparison.by_instance(), counted(len(study.fresh_seeds), "fresh seed")
    if study.held_out:
        basis = f"On {counted(len(means), 'held-out instance')} with {seeds}."
    else:
        basis = (
            f"No instances were held out: none were named, and too few could be split off. This is on the\n"
            f"training instances with {seeds}, and says nothing about other instances."
        )
    verdict = f"The mean gap is {percent(comparison.gap)}"
    if (interval := comparison.interval) is None:
        verdict += ", and one pair of runs gives no confidence interval."
    else:
        low, high = interval
        finding = "better" if high < 0 else "worse" if low > 0 else "not shown to differ"
        verdict += (
            f", with a 95% confidence interval from {percent(low)} to {percent(high)}:\n"
            f"the tuned parameters are {finding}."
        )
    if errors := [run.error for pair in comparison.pairs for run in (pair.default, pair.tuned) if run.error]:
        verdict += f"\nFailed runs: {len(errors)}, the first with: {printable(errors[0])}"
    return [
        f"{basis}\n{verdict}",
        _table(("Instance", "Gap"), [(case.label, percent(gap)) for case, gap in means]),
    ]


def _factorial(findings: Findings, anova: Anova) -> list[str]:
    levels = findings.study.space.levels
    terms = [(term.name, term.freedom, term.squares, term.f, term.p) for term in anova.terms]
    families = [(key, levels[key], means) for key, means in anova.factors.items()]
    if len(levels) > 1:
        families.append(
            ("cell", [", ".join(map(str, c)) for c in itertools.product(*levels.values())], anova.cells)
        )
    rows = [
        (name, level, percent(mean), None if means.half_width is None else f"{means.half_width:.3%}")
        for name, names, means in families
        for level, mean in zip(names, means.values, strict=True)
    ]
    note = "Two levels of a factor, or two cells, differ at 95% if their intervals do not overlap."
    if anova.cells.half_width is None:
        note = "The runs leave no residual variance, so there are no tests and no intervals."
    return [
        "## Analysis of variance",
        _table(("Source", "Degrees of freedom", "Sum of squares", "F", "p"), terms),
        "## Tukey intervals",
        note,
        _table(("Factor", "Level", "Mean gap", "Half-width"), rows),
    ]


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return "" if value is None else printable(value).replace("|", "\\|")
