"""`matheur convert`."""

import json
import logging
import re
from typing import TYPE_CHECKING, Annotated

import typer

from matheur.cli import INTERRUPTED, interrupts, streams
from matheur.cli.shared import JsonOutput, ProblemFile, ProblemOptions, with_problem_options
from matheur.errors import InputError
from matheur.report.text import printable

if TYPE_CHECKING:
    from matheur.model.problem import Problem


@with_problem_options
def command(
    file: ProblemFile,
    options: ProblemOptions,
    output: JsonOutput = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Show how each column was read, in place of printing the JSON.")
    ] = False,
) -> int:
    """Write a problem as one JSON file, with its tables and options applied."""
    from matheur.files.disk import as_path, check_writable
    from matheur.formats import problem_json, read, write

    if output is None and explain:
        _explained(file, options)
        return 0
    if output is None:
        # In ASCII, which is valid JSON whatever the encoding of standard output.
        text = problem_json.render(read(file, **options)).rstrip("\n")
        streams.out(re.sub(r"[^\x00-\x7e]+", lambda found: json.dumps(found[0])[1:-1], text))
        return 0
    if as_path(output).suffix.lower() != ".json":
        raise InputError(f"{output}: a problem can only be written as .json")
    check_writable(output)
    problem = _explained(file, options) if explain else read(file, **options)
    with interrupts.deferred() as pressed:
        write(problem, output)
    return INTERRUPTED if pressed.is_set() else 0


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        streams.out(printable(record.getMessage()))


def _explained(file: str, options: ProblemOptions) -> "Problem":
    """Read a problem, and print its columns as they are recognised, so that they show before any error."""
    from matheur.formats import read
    from matheur.formats.tables.table import EXPLANATIONS
    from matheur.model.assumptions import assumptions_of

    EXPLANATIONS.addHandler(printer := _Printer())
    try:
        with streams.summarising(is_printed=True):
            problem = read(file, **options)
    finally:
        EXPLANATIONS.removeHandler(printer)
    for sentence in assumptions_of(problem):
        streams.out(printable(f"- {sentence}"))
    return problem
