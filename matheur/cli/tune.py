"""`matheur tune`."""

from typing import Annotated

import typer

from matheur.cli import INTERRUPTED, interrupts, streams

_OUTPUT = "Write the best parameters, for solve --params."
_DATA = "The folder of public instances; else MATHEUR_DATA."


def command(
    study: Annotated[str, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="FILE", help=_OUTPUT)] = None,
    data: Annotated[str | None, typer.Option(metavar="FOLDER", help=_DATA)] = None,
    processes: Annotated[int, typer.Option(metavar="N", help="Runs at a time on this machine.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")] = None,
) -> int:
    """Tune a method's parameters, or continue a study that was stopped."""
    from matheur.studies.tuning.running import tune

    with streams.notices(lambda: None), interrupts.raised():
        tuning = tune(study, output=output, data=data, processes=processes, scheduler=scheduler)
    streams.out(tuning.summary)
    if tuning.parameters is not None:
        streams.note(f"Tables and plots are in {tuning.folder}")
    elif not tuning.interrupted:
        streams.note("The best trial found no plan, so there are no tuned parameters.")
    return INTERRUPTED if tuning.interrupted else int(tuning.parameters is None)
