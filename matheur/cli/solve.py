"""`matheur solve`."""

import os
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from matheur.cli import INTERRUPTED, interrupts, shared, streams
from matheur.cli.outputs import check_outputs, save
from matheur.cli.shared import AsJson, ProblemFile, ProblemOptions, Seed, Settings, Solver
from matheur.errors import InputError

if TYPE_CHECKING:
    from matheur.model.result import Result

_METHODS = "auto, ils, lns, ils-lns, insertion, savings, exact, compact or projected."
_OUTPUTS = (
    "Write the result (.json, .sol), stop lists (.csv, .xlsx), a map (.png, .svg, .geojson) "
    "or a report (.html). Repeatable."
)
_SHORTEST_RUN = 1e-3


def _limit(metavar: str, text: str) -> Any:
    return typer.Option(
        metavar=metavar, help=text, rich_help_panel="Limits (with none, heuristics take 10 seconds)"
    )


def _file(*flags: str, text: str) -> Any:
    return typer.Option(*flags, metavar="FILE", help=text, rich_help_panel="Files")


@shared.with_problem_options
def command(
    file: ProblemFile,
    options: ProblemOptions,
    method: Annotated[str, typer.Option(metavar="NAME", help=_METHODS)] = "auto",
    time_limit: Annotated[float | None, _limit("S", "Seconds, reading and set-up included.")] = None,
    iterations: Annotated[int | None, _limit("N", "Iterations of the search.")] = None,
    idle: Annotated[int | None, _limit("N", "Iterations without improvement.")] = None,
    gap: Annotated[float | None, _limit("G", "Relative gap to a proved bound; 0.01 is 1%.")] = None,
    seed: Seed = 1,
    threads: Annotated[int, typer.Option(metavar="N", help="Searches that share the route pool.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Add a search on each worker of a Dask cluster.")
    ] = None,
    solver: Solver = "auto",
    settings: Settings = None,
    params: Annotated[str | None, _file(text="Read parameters from a TOML file.")] = None,
    initial: Annotated[str | None, _file(text="Start from this plan, a result JSON or .sol.")] = None,
    pool: Annotated[str | None, _file(text="Start from a saved route pool.")] = None,
    save_pool: Annotated[str | None, _file(text="Save the route pool.")] = None,
    export_model: Annotated[str | None, _file(text="Write the compact model as .lp or .mps.")] = None,
    outputs: Annotated[list[str] | None, _file("--output", "-o", text=_OUTPUTS)] = None,
    as_json: AsJson = False,
) -> int:
    """Find a plan for a problem."""
    from matheur.files.disk import check_writable
    from matheur.formats import check_output, read, with_streets
    from matheur.model.result import Result
    from matheur.report.progress import ProgressLine
    from matheur.report.terminal import describe_result

    overrides = shared.parse_settings(settings or [])
    outputs = outputs or []
    check_outputs(outputs, [file, params], Result)
    if save_pool is not None:
        check_writable(save_pool)
    _refuse_overwriting("--save-pool", save_pool, [file, params, *outputs])
    _refuse_overwriting("--export-model", export_model, [file, params, initial, pool, save_pool, *outputs])
    started = time.perf_counter()
    problem = read(file, **options)
    for path in outputs:
        check_output(path, problem)
    reading = time.perf_counter() - started
    # A slow server must not use up the time of the search.
    if time_limit is not None and time_limit > _SHORTEST_RUN and "osrm" not in options:
        time_limit = max(time_limit - reading, _SHORTEST_RUN)

    # Only now, so that a mistake above does not wait for numba.
    from matheur.api.solving import solve
    from matheur.engine.parameters import read_parameters

    parameters = ({} if params is None else read_parameters(params)) | overrides
    with ProgressLine(sys.stderr) as line, streams.notices(line.clear), interrupts.raised():
        result = solve(
            problem,
            method=method,
            time_limit=time_limit,
            iterations=iterations,
            idle=idle,
            gap=gap,
            seed=seed,
            threads=threads,
            solver=solver,
            scheduler=scheduler,
            initial=initial,
            pool=pool,
            params=parameters,
            export_model=export_model,
            on_progress=line.show if line.visible else None,
        )
        interrupted = result.stop_reason == "interrupted"
        if "osrm" in options and result.routes and not interrupted and any(map(_has_map, outputs)):
            try:
                result = with_streets(result, options["osrm"])
            except KeyboardInterrupt:
                interrupted = True
    with interrupts.deferred() as pressed:
        result.seconds += reading
        # Files come first: standard output may block, or fail.
        saved = _save(result, outputs, save_pool)
        report = result.to_dict() if as_json else describe_result(result)
    if isinstance(report, str):
        streams.out(report)
    else:
        streams.out_json(report)
    if pressed.is_set() or interrupted:
        return INTERRUPTED
    if not saved:
        return 2
    return 1 if result.cost is None else 0


def _has_map(path: str) -> bool:
    return path.lower().endswith((".html", ".png", ".svg", ".geojson"))


def _refuse_overwriting(flag: str, path: str | None, others: Sequence[str | None]) -> None:
    from matheur.files.disk import as_path

    taken = (os.path.realpath(as_path(other)) for other in others if other is not None)
    if path is not None and os.path.realpath(as_path(path)) in taken:
        raise InputError(f"{path}: is another file of this run, and {flag} would overwrite it")


def _save(result: "Result", outputs: Sequence[str], pool: str | None) -> bool:
    """Write every file that can be written, and say whether all could."""
    if pool is not None and result.pool is not None:
        return save(result, outputs, (pool, result.pool.save))
    if pool is not None:
        streams.note(f"{pool}: not written, because this run has no route pool")
    return save(result, outputs)
