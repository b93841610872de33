"""`tune`: the trials, the comparison, and the files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matheur.errors import InputError
from matheur.files.disk import FilePath, as_path, check_writable, naming, write_atomically
from matheur.parallel.workers import Workers
from matheur.studies.tuning.comparison import compare
from matheur.studies.tuning.definition import read_study
from matheur.studies.tuning.findings import gather
from matheur.studies.tuning.progress import Reporter
from matheur.studies.tuning.results import parameters_text, prepare_folder, write_results
from matheur.studies.tuning.store import open_store, runs_of
from matheur.studies.tuning.summary import summarise
from matheur.studies.tuning.trials import Trials


@dataclass(frozen=True, kw_only=True)
class Tuning:
    r"""The outcome of `tune`.

    Attributes:
        parameters: The best trial's parameters, for `solve(params=...)`. None if no trial is complete, or the
            best has no plan.
        gap: Their mean gap to the defaults on fresh runs, below 0 if they are better. None if not compared.
        interval: The 95% confidence interval of that gap, or None.
        held_out: Whether those runs were on held-out instances, and not on the training ones.
        interrupted: Whether Ctrl-C ended the study.
        folder: The results folder.
        summary: The findings, in Markdown.

    Examples:
        >>> from pathlib import Path
        >>> matheur.write(matheur.generate(customers=5), "day.json")
        >>> _ = Path("study.toml").write_text("instances = ['day.json']\niterations = 10\ntrials = 1")
        >>> tuning = matheur.tune("study.toml")
        >>> matheur.solve(matheur.read("day.json"), iterations=10, params=tuning.parameters).status
        'feasible'
    """

    parameters: dict[str, Any] | None
    gap: float | None
    interval: tuple[float, float] | None
    held_out: bool
    interrupted: bool
    folder: Path
    summary: str = field(repr=False)

    def _repr_markdown_(self) -> str:
        return self.summary


def tune(
    study: FilePath,
    *,
    output: FilePath | None = None,
    data: FilePath | None = None,
    processes: int = 1,
    scheduler: str | None = None,
) -> Tuning:
    r"""Run or continue a tuning study, and write its results folder.

    Progress goes to the `matheur` logger.

    Args:
        study: A study file, in TOML.
        output: A parameter file to write the best parameters to.
        data: The folder of public instances. The default is `$MATHEUR_DATA`, or else those downloaded.
        processes: Runs at a time.
        scheduler: The address of a Dask cluster to run on.

    Returns:
        The best parameters and how they compare with the defaults, or after Ctrl-C the findings so far.

    Raises:
        InputError: The study or an instance is invalid, the store fails or is another study's, or a file
            cannot be written.
        SolverError: The solver is unavailable.

    Examples:
        >>> from pathlib import Path
        >>> matheur.write(matheur.generate(customers=5), "day.json")
        >>> _ = Path("study.toml").write_text("instances = ['day.json']\niterations = 10\ntrials = 2")
        >>> "auto.blink" in matheur.tune("study.toml").parameters
        True
    """
    workers, spec = Workers(processes, scheduler), read_study(study, data)
    if output is not None:
        check_writable(output)
        if as_path(output).resolve() in (as_path(study).resolve(), Path(spec.url.database or "").resolve()):
            raise InputError(
                f"{as_path(output)}: is the study or its store, and the output would overwrite it"
            )
    prepare_folder(spec.results)
    findings, interrupted = None, False
    with (
        naming(study),
        open_store(spec.url, spec.settings.name, spec.identity, spec.declared) as store,
    ):
        spec = spec.under(store.declared)
        try:
            with workers:
                reporter = Reporter(spec, store)
                Trials(spec, store, workers, reporter.trials).run()
                findings = gather(spec, store)
                if findings.changed and spec.fresh_seeds:
                    findings.comparison = compare(spec, store, workers, findings.changed, reporter.comparison)
        except KeyboardInterrupt:
            interrupted = True
        if findings is None:
            # Ctrl-C may have cut a transaction short.
            store.database.remove_session()
            findings = gather(spec, store)
    summary, best, comparison = summarise(findings, interrupted), findings.best, findings.comparison
    found = best is not None and any(run.cost is not None for run in runs_of(best).values())
    if found and output is not None:
        write_atomically(output, parameters_text(findings.parameters))
    if best is not None:
        write_results(findings, summary)
    return Tuning(
        parameters=findings.parameters if found else None,
        gap=comparison.gap if comparison else None,
        interval=comparison.interval if comparison else None,
        held_out=bool(spec.held_out),
        interrupted=interrupted,
        folder=spec.results,
        summary=summary,
    )
