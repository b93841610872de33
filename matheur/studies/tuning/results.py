"""The files that a study leaves. They name no path, host or database."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from matheur.engine.parameters import PARAMETERS_FORMAT
from matheur.files.disk import check_writable, make_folder, write_atomically
from matheur.formats.pictures import encode
from matheur.studies.tuning.findings import Findings
from matheur.studies.tuning.plots import plot_history, plot_importance, plot_tukey
from matheur.studies.tuning.space import Values
from matheur.studies.tuning.store import runs_of

RESULTS_FORMAT = "matheur-tuning/1"
_FILES = (
    *("summary.md", "parameters.toml", "trials.csv", "comparison.csv"),
    *("history.png", "importance.png", "tukey.png"),
)


def parameters_text(parameters: Values) -> str:
    lines, last = [f'format = "{PARAMETERS_FORMAT}"'], ""
    for key, value in parameters.items():
        section, name = key.split(".")
        lines += [] if section == last else ["", f"[{section}]"]
        lines.append(f"{name} = {json.dumps(value)}")  # JSON writes these scalars as TOML does
        last = section
    return "\n".join(lines) + "\n"


def prepare_folder(folder: Path) -> None:
    make_folder(folder)
    for name in _FILES:
        check_writable(folder / name)


def write_results(findings: Findings, summary: str) -> None:
    anova = findings.anova
    makers: dict[str, Callable[[], str | bytes] | None] = {
        "summary.md": lambda: f"<!-- {RESULTS_FORMAT} -->\n{summary}\n\n{_provenance(findings)}\n",
        "parameters.toml": lambda: parameters_text(findings.parameters),
        "trials.csv": lambda: _trials(findings),
        "comparison.csv": (lambda: _pairs(findings)) if findings.comparison else None,
        "history.png": None if anova else lambda: encode(plot_history(findings), "png"),
        "importance.png": (lambda: encode(plot_importance(findings), "png")) if findings.importance else None,
        "tukey.png": (lambda: encode(plot_tukey(findings, anova), "png")) if anova else None,
    }
    for name, make in makers.items():
        if make is not None:
            write_atomically(findings.study.results / name, make())
        else:
            # One from an earlier stage of the study would contradict the rest.
            with suppress(OSError):
                (findings.study.results / name).unlink()


def _provenance(findings: Findings) -> str:
    machines = [trial.user_attrs["machine"] for trial in findings.trials if "machine" in trial.user_attrs]
    lines = dict.fromkeys(
        f"- {machine['processor']}, {machine['cores']} cores, {machine['system']}; "
        + ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
        for machine in machines
    )
    training = ", ".join(case.label for case in findings.study.training)
    return "\n".join(["## Training instances", "", training, "", "## Machines", "", *lines])


def _trials(findings: Findings) -> str:
    keys = list(findings.study.space.varied)
    rows = [
        [trial.number, trial.state.name.lower(), findings.scores.get(trial.number), len(runs_of(trial))]
        + [trial.params.get(key) for key in keys]
        for trial in findings.trials
    ]
    return _csv(["trial", "state", "mean_gap", "runs", *keys], rows)


def _pairs(findings: Findings) -> str:
    assert findings.comparison is not None
    keys = ["status", "cost", "vehicles", "seconds"]
    if any(pair.case.problem.allow_unserved for pair in findings.comparison.pairs):
        keys.append("unserved_priority")
    facts = [(side, key) for key in keys for side in ("default", "tuned")]
    rows = [
        [pair.case.group, pair.case.name, pair.seed, pair.gap]
        + [getattr(getattr(pair, side), key) for side, key in facts]
        for pair in findings.comparison.pairs
    ]
    return _csv(["group", "instance", "seed", "gap", *map("_".join, facts)], rows)


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*header, "format"])
    for row in rows:
        writer.writerow(
            [*(f"{cell:.9g}" if isinstance(cell, float) else cell for cell in row), RESULTS_FORMAT]
        )
    return text.getvalue()
