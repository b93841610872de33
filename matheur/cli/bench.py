"""`matheur bench`."""

from typing import Annotated

import typer

from matheur.cli import INTERRUPTED, interrupts, streams


def command(
    suite: Annotated[
        str, typer.Argument(metavar="SUITE", help="A suite in TOML, or a shipped suite's name.")
    ],
    quick: Annotated[bool, typer.Option("--quick", help="Run the suite's quick form.")] = False,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="In place of results/NAME beside the suite."),
    ] = None,
    data: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="Public instances, in place of $MATHEUR_DATA.")
    ] = None,
    processes: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at a time; by default as many as the cores allow.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")] = None,
    redo: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Discard this method's stored runs, or the 'failed'. Repeatable."),
    ] = None,
) -> int:
    """Run instances by methods by seeds, and compare the methods. Continues where it last stopped."""
    from matheur.studies.campaign import bench
    from matheur.studies.campaign_report import headline

    with streams.notices(lambda: None), interrupts.raised():
        campaign = bench(
            suite,
            quick=quick,
            output=output,
            data=data,
            processes=processes,
            scheduler=scheduler,
            redo=redo or (),
        )
    streams.out(
        f"{headline(campaign.summary, campaign.tests)}\n\nReport: {campaign.folder / 'report.md'}".lstrip()
    )
    return (
        INTERRUPTED if campaign.interrupted else int(any(run["status"] == "failed" for run in campaign.runs))
    )
