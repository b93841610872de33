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
from matheur.studies.tuning.space import Declared
from matheur.studies.tuning.store import open_store, runs_of
from matheur.studies.tuning.summary import summarise
from matheur.studies.tuning.trials import Trials


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """What a study found. `parameters` are for `solve`; they are None if no trial is complete or has a plan.

    `gap` is their mean gap to the defaults on fresh runs, below 0 if they are better, and `interval` its 95%
    confidence interval. Unless `held_out`, those runs were on the training instances.
    """

    parameters: dict[str, Any] | None
    gap: float | None
    interval: tuple[float, float] | None
    held_out: bool
    interrupted: bool
    folder: Path
    summary: str = field(repr=False)


def tune(
    study: FilePath,
    *,
    output: FilePath | None = None,
    data: FilePath | None = None,
    processes: int = 1,
    scheduler: str | None = None,
) -> Tuning:
    """Run the study in a TOML file, or continue it, and write its results folder.

    `output` gets the best parameters, and `data` is the folder of public instances. Ctrl-C returns what there
    is so far, with `interrupted` set. Progress goes to the `matheur` logger.
    """
    workers, plan = Workers(processes, scheduler), read_study(study, data)
    if output is not None:
        check_writable(output)
        if as_path(output).resolve() in (as_path(study).resolve(), Path(plan.url.database or "").resolve()):
            raise InputError(
                f"{as_path(output)}: is the study or its store, and the output would overwrite it"
            )
    prepare_folder(plan.results)
    findings, interrupted = None, False
    declared = Declared.of(plan.settings.method)
    with naming(study), open_store(plan.url, plan.settings.name, plan.identity, declared) as store:
        plan = plan.under(store.declared)
        try:
            with workers:
                reporter = Reporter(plan, store)
                Trials(plan, store, workers, reporter.trials).run()
                findings = gather(plan, store)
                if findings.changed and plan.fresh_seeds:
                    findings.comparison = compare(plan, store, workers, findings.changed, reporter.comparison)
        except KeyboardInterrupt:
            interrupted = True
        if findings is None:
            # Ctrl-C may have cut a transaction short.
            store.database.remove_session()
            findings = gather(plan, store)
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
        held_out=bool(plan.held_out),
        interrupted=interrupted,
        folder=plan.results,
        summary=summary,
    )
