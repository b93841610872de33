"""`matheur bound`."""

import sys
from typing import Annotated

import typer

from matheur.cli import INTERRUPTED, interrupts, shared, streams
from matheur.cli.shared import AsJson, ProblemFile, ProblemOptions, Settings, Solver

_RELAXATIONS = "compact, edge, q-route, combined, projected or ng-route."


@shared.with_problem_options
def command(
    file: ProblemFile,
    options: ProblemOptions,
    relaxation: Annotated[str, typer.Option(metavar="NAME", help=_RELAXATIONS)] = "ng-route",
    keep_two_cycles: Annotated[
        bool, typer.Option("--keep-two-cycles", help="Let q-routes return at once to a customer.")
    ] = False,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds.")] = None,
    solver: Solver = "auto",
    settings: Settings = None,
    as_json: AsJson = False,
) -> int:
    """Compute a lower bound on the cost of every plan."""
    from matheur.formats import read
    from matheur.report.progress import ProgressLine
    from matheur.report.terminal import describe_bound

    params, problem = shared.parse_settings(settings or []), read(file, **options)

    from matheur.api.bounding import bound

    with ProgressLine(sys.stderr) as line, streams.notices(line.clear), interrupts.raised():
        shown = line.show if line.visible else None
        result = bound(
            problem,
            relaxation,
            keep_two_cycles=keep_two_cycles,
            time_limit=time_limit,
            solver=solver,
            params=params,
            on_progress=shown,
        )
    if as_json:
        streams.out_json({**result.to_dict(), "rounding": problem.rounding})
    else:
        streams.out(describe_bound(problem, result))
    return INTERRUPTED if result.stop_reason == "interrupted" else int(result.infeasible)
