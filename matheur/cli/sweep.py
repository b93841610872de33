"""`matheur sweep`."""

import re
import sys
from typing import Annotated

import typer

from matheur.cli import INTERRUPTED, interrupts, shared, streams
from matheur.cli.outputs import check_outputs, save
from matheur.cli.shared import AsJson, ProblemFile, ProblemOptions, Seed, Settings, Solver
from matheur.cli.simulate import Samples
from matheur.errors import InputError

_OUTPUTS = "Write the table as .json or .csv, or the plot as .png or .svg. Repeatable."


@shared.with_problem_options
def command(
    file: ProblemFile,
    options: ProblemOptions,
    over: Annotated[
        str, typer.Option(metavar="LIMIT", help="budget, delay-budget, max-crew or max-deliverymen.")
    ],
    values: Annotated[str, typer.Option(metavar="LIST", help="Whole numbers and ranges, such as 0-3,5,10.")],
    method: Annotated[str, typer.Option(metavar="NAME", help="As for solve.")] = "auto",
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds for each value.")] = None,
    iterations: Annotated[int | None, typer.Option(metavar="N", help="Iterations for each value.")] = None,
    samples: Samples = 10_000,
    seed: Seed = 1,
    threads: Annotated[int, typer.Option(metavar="N", help="Searches that share the route pool.")] = 1,
    solver: Solver = "auto",
    settings: Settings = None,
    params: Annotated[str | None, typer.Option(metavar="FILE", help="Parameters in TOML.")] = None,
    outputs: Annotated[
        list[str] | None, typer.Option("--output", "-o", metavar="FILE", help=_OUTPUTS)
    ] = None,
    as_json: AsJson = False,
) -> int:
    """Solve at several budgets (cost against risk) or crew limits (vehicles against deliverymen)."""
    from matheur.api.sweeping import MOST_VALUES, sweep
    from matheur.engine.parameters import read_parameters
    from matheur.formats import read
    from matheur.model.sweep import LIMITS, Sweep
    from matheur.report.progress import ProgressLine
    from matheur.report.risks import describe_sweep

    limit, numbers = over.replace("-", "_"), _parse_values(values, MOST_VALUES)
    if limit in LIMITS and limit in options:
        raise InputError(
            f"--{limit.replace('_', '-')}: is what the sweep varies; give its values in --values"
        )
    check_outputs(outputs or [], [file, params], Sweep)
    parameters = ({} if params is None else read_parameters(params)) | shared.parse_settings(settings or [])
    problem = read(file, **options)
    with ProgressLine(sys.stderr) as line, streams.notices(line.clear), interrupts.raised():
        table = sweep(
            problem,
            limit,
            numbers,
            samples=samples,
            seed=seed,
            method=method,
            time_limit=time_limit,
            iterations=iterations,
            threads=threads,
            solver=solver,
            params=parameters,
            on_progress=line.show if line.visible else None,
        )
    with interrupts.deferred() as pressed:
        saved = save(table, outputs or [])
    if as_json:
        streams.out_json(table.to_dict())
    else:
        streams.out(describe_sweep(table))
    if pressed.is_set() or table.interrupted:
        return INTERRUPTED
    if not saved:
        return 2
    return 0 if any(point.cost is not None for point in table.points) else 1


def _parse_values(text: str, most: int) -> list[int]:
    values: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,15})\s*(?:-\s*(\d{1,15})\s*)?", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not span:
            raise InputError(f"--values: {part!r} is neither a whole number nor a rising range such as 0-3")
        if len(values) + len(span) > most:
            raise InputError(f"--values: a sweep takes at most {most:,} values")
        values += span
    return values
