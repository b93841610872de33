"""Arguments and options that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from matheur.cli import streams
from matheur.errors import InputError

ProblemFile = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="A problem: CSV, a workbook, JSON, VRPLIB, Solomon or another benchmark file."
    ),
]
PlanFile = Annotated[str, typer.Argument(metavar="PLAN", help="A result JSON, .sol, .res or .tour file.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random numbers.")]
Solver = Annotated[str, typer.Option(metavar="NAME", help="auto, gurobi or highs.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a parameter. Repeatable.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the summary.")]
JsonOutput = Annotated[
    str | None,
    typer.Option("--output", "-o", metavar="FILE", help="A .json file, in place of standard output."),
]

ProblemOptions = dict[str, Any]

# The keywords of `matheur.read`, which validates their values: name, type, placeholder, help.
_PROBLEM_OPTIONS: tuple[tuple[str, Any, str | None, str], ...] = (
    ("fleet", str, "FILE", "A table with a row for each vehicle or vehicle type."),
    ("distances", str, "FILE", "Distances: a square matrix, or rows of origin and destination."),
    ("durations", str, "FILE", "A matrix of travel times; minutes, if there are clock times."),
    ("osrm", str, "URL", "An OSRM server, for road distances (km), travel times (minutes) and maps."),
    ("depot", str, "A,B", "The depot of a table that has none: latitude and longitude, or x and y."),
    ("column", list[str], "TITLE=FIELD", "What a column of any table is; FIELD may be note. Repeatable."),
    ("customers", int, "N", "Keep the first N customers."),
    ("rounding", str, "RULE", "Distances from coordinates: exact, nearest or dimacs (cut to one decimal)."),
    ("speed", float, "V", "Distance per hour if there are clock times, else per unit of time."),
    ("variant", str, "NAME", "deliverymen: turn a Solomon instance into the crew benchmark."),
    ("vehicles", int, "K", "Vehicles available of each type."),
    ("capacity", str, "Q", "Capacity of each vehicle type. With several loads: 900,8 or kg=900,m3=8."),
    ("max_crew", int, "L", "Largest crew of each vehicle type."),
    ("max_deliverymen", int, "E", "Deliverymen available in total."),
    ("deliveryman_cost", float, "C", "Cost of each deliveryman on each route."),
    ("budget", int, "G", "How many demands on a route may deviate at once."),
    ("deviation", float, "F", "Each demand may deviate by F times itself."),
    ("fleet_first", bool, None, "Minimise vehicles first, then cost."),
    ("allow_unserved", bool, None, "Leave out what does not fit, lowest priority first."),
    ("travel_deviation", float, "F", "A delayed leg takes 1 + F times as long."),
    ("delay_budget", int, "G", "How many legs of a route may be delayed at once."),
)


def with_problem_options(command: Callable[..., int]) -> Callable[..., int]:
    """Give a command the problem options, and pass those that were used as its `options` argument."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> int:
        values = {name: arguments.pop(name) for name, *_ in _PROBLEM_OPTIONS}
        used = {name: value for name, value in values.items() if value not in (None, [])}
        if "capacity" in used:
            used["capacity"] = _parse_capacity(used["capacity"])
        _protect_inputs(arguments | used)
        with streams.notices(lambda: None), streams.summarising(not arguments.get("as_json", True)):
            return command(options=used, **arguments)

    signature = inspect.signature(command)
    parameters = [parameter for name, parameter in signature.parameters.items() if name != "options"]
    for name, kind, metavar, text in _PROBLEM_OPTIONS:
        flag = "--" + name.replace("_", "-")
        option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Problem options")
        annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    # Typer builds a command from its signature and its annotations.
    vars(wrapper)["__signature__"] = signature.replace(parameters=parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _parse_capacity(text: str) -> float | tuple[float, ...] | dict[str, float]:
    parts = [part.rpartition("=") for part in text.split(",")]
    names = [name.strip() for name, _, _ in parts]
    try:
        amounts = [float(amount) for _, _, amount in parts]
    except ValueError:
        amounts = []
    if amounts and not any(names):
        return amounts[0] if len(amounts) == 1 else tuple(amounts)
    if not amounts or not all(names) or len(set(names)) < len(names):
        raise InputError(f"--capacity: {text!r} is not a number, nor a list such as 900,8 or kg=900,m3=8")
    return dict(zip(names, amounts, strict=True))


def _protect_inputs(arguments: dict[str, Any]) -> None:
    """Refuse an output that is also an input. With tables, `--output fleet.csv` is an easy slip."""

    def paths(*names: str) -> list[str]:
        values = [arguments.get(name) for name in names]
        flat = [path for value in values for path in (value if isinstance(value, list | tuple) else [value])]
        return [path for path in flat if path and os.path.isfile(path)]  # noqa: PTH113

    inputs = paths("file", "fleet", "distances", "durations")
    for path in paths("output", "outputs", "save_pool", "export_model"):
        if any(os.path.samefile(path, other) for other in inputs):  # noqa: PTH121
            raise InputError(f"{path}: is an input of this run, and an output would overwrite it")


def parse_settings(settings: Sequence[str]) -> dict[str, str]:
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set: {setting!r} is not of the form KEY=VALUE")
        overrides[key.strip()] = value.strip()
    return overrides
