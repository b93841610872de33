"""The files that a campaign leaves, and its tables as text."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matheur.files import json_text
from matheur.files.disk import make_folder, write_atomically
from matheur.formats.csv_out import _as_text, _csv
from matheur.model.result import RESULT_FORMAT
from matheur.report.text import counted, number, printable
from matheur.studies.suite import Suite
from matheur.studies.summaries import ALL, Ended, Row, paired_tests, ratios, run_row, summarise

_FORMATS = {"runs": "matheur-runs/1", "summary": "matheur-summary/1"}
_NAMES = ("setting", "class", "method", "against")
_SECTIONS = {
    "Results": "runs failed plans proved unserved unserved_priority cost gaps gap worst_gap "
    "most_above_published beats_best_known lower_bound bound_gap",
    "Fleet and time on the road": "vehicles total_vehicles extra_vehicles deliverymen travel service waiting",
    "Effort": "geometric_seconds longest_seconds first_plan_seconds iterations_per_second peak_mib",
}
_TESTS = "wins ties losses p_value"
_HEADLINE = "runs failed proved unserved cost gap lower_bound geometric_seconds"
_DECIMALS = {
    **dict.fromkeys(("cost", "lower_bound", "most_above_published", "p_value"), 4),
    **dict.fromkeys(("iterations_per_second", "peak_mib"), 0),
}


def write_report(folder: Path, title: str, suite: Suite, ended: Ended, planned: int) -> dict[str, list[Row]]:
    """Write the campaign's files, and return the tables `runs`, `summary` and `tests`."""
    methods = [entry.name for entry in suite.methods]
    runs, table = [run_row(*pair) for pair in ended], ratios(ended, methods, suite.measure)
    tables = {"runs": runs, "summary": summarise(runs), "tests": paired_tests(table, methods)}
    for name, tag in _FORMATS.items():
        rows = [[*map(_cell, row.values()), tag] for row in tables[name]]
        header = [*next(iter(tables[name]), ()), "format"]
        write_atomically(folder / f"{name}.csv", _csv(header, rows).replace("\r\n", "\n"))
    _keep_records(folder / "records", ended, runs)

    parts = [f"# {printable(title)}", f"{len(ended):,} of {counted(planned, 'run')}. Gaps are in percent."]
    for heading, columns in _SECTIONS.items():
        if text := _markdown(tables["summary"], columns):
            parts += [f"## {heading}", text]
    if tables["tests"]:
        note = f"Wilcoxon's signed ranks on `{suite.measure}`, a pair for each case, with Holm's correction."
        parts += ["## Paired tests", note, _markdown(tables["tests"], _TESTS)]
    if errors := Counter((row["method"], row["error"]) for row in runs if row["error"] is not None):
        lines = [f"- {name}, {counted(n, 'run')}: {printable(error)}" for (name, error), n in errors.items()]
        parts += ["## Failed and refused runs", "\n".join(lines)]

    from matheur.formats.pictures import encode
    from matheur.studies.campaign_plots import plot_convergence, plot_profile

    figures = {
        "convergence": plot_convergence(ended, methods),
        "profile": plot_profile(table, methods, suite.measure) if len(methods) > 1 else None,
    }
    for name, figure in figures.items():
        if figure is None:
            (folder / f"{name}.png").unlink(missing_ok=True)
        else:
            write_atomically(folder / f"{name}.png", encode(figure, "png"))
            parts += [f"## {name.capitalize()}", f"![{name}]({name}.png)"]
    parts += ["## Hardware and versions", _machines(ended)]
    write_atomically(folder / "report.md", "\n\n".join(parts) + "\n")
    return tables


def headline(summary: list[Row], tests: list[Row]) -> str:
    overall = [{key: row[key] for key in row if key != "class"} for row in summary if row["class"] == ALL]
    return "\n\n".join(filter(None, (_markdown(overall, _HEADLINE), _markdown(tests, _TESTS))))


def _keep_records(folder: Path, ended: Ended, runs: list[Row]) -> None:
    """A plan that beats the best known goes into a file of its own, which `matheur check` reads."""
    for (task, record), row in zip(ended, runs, strict=True):
        if row["beats_best_known"]:
            trips = record.reloads or [[] for _ in record.routes]
            plan = {
                "format": RESULT_FORMAT,
                "status": record.status,
                "cost": record.cost,
                "lower_bound": record.lower_bound,
                "seconds": record.seconds,
                "problem": task.case.instance,
                "options": task.case.options,
                "best_known": row["best_known"],
                "method": task.method,
                "seed": task.seed,
                "routes": [
                    {"vehicle_type": kind, "crew": crew, "visits": visits, "reloads": reloads}
                    for (kind, crew, visits), reloads in zip(record.routes, trips, strict=True)
                ],
                "outsourced": record.outsourced,
                "unserved": record.unserved,
            }
            # The cost is in the name, so that no later run overwrites a better plan.
            name = re.sub(r"[^\w.=-]+", "_", f"{task.case.instance} {task.case.setting} {record.cost:.6f}")
            make_folder(folder)
            write_atomically(folder / f"{name}.json", json_text.dump(plan))


def _machines(ended: Ended) -> str:
    lines = []
    for text, count in Counter(json.dumps(record.machine) for _, record in ended).items():
        facts = json.loads(text)
        versions = ", ".join(f"{name} {version}" for name, version in facts["versions"].items())
        memory = f", {facts['memory_gib']} GiB" if facts["memory_gib"] else ""
        hardware = f"{facts['processor']}, {facts['cores']} cores{memory}, {facts['system']}"
        lines.append(f"- {counted(count, 'run')}: {hardware}; {versions}")
    return "\n".join(lines)


def _markdown(rows: Sequence[Row], keys: str) -> str:
    """A Markdown table, aligned for a terminal, without the columns of only blanks and zero counts."""
    columns, figures, shown = [], keys.split(), _TESTS.split() if keys == _TESTS else ()
    for key in (*_NAMES, *figures):
        values = [row.get(key) for row in rows]
        if key in shown or any(value or isinstance(value, float) for value in values):
            cells = [key.replace("_", " "), *(_shown(value, _DECIMALS.get(key, 3)) for value in values)]
            width = max(map(len, cells))
            cells.insert(1, "-" * (width - 1) + (":" if key in figures else "-"))
            columns.append([cell.rjust(width) if key in figures else cell.ljust(width) for cell in cells])
    if not any(row.get(key) is not None for row in rows for key in figures):
        return ""
    return "\n".join(f"| {' | '.join(cells)} |" for cells in zip(*columns, strict=True))


def _shown(value: Any, decimals: int) -> str:
    if isinstance(value, float):
        return f"{value:z.{decimals}f}"
    return "" if value is None else printable(value).replace("|", r"\|")


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return number(round(value, 8) + 0.0, 8)
    return _as_text(value) if isinstance(value, str) else value
