"""`matheur convert`."""

import json
import re

from matheur.cli import INTERRUPTED, interrupts, streams
from matheur.cli.shared import JsonOutput, ProblemFile, ProblemOptions, with_problem_options
from matheur.errors import InputError


@with_problem_options
def command(file: ProblemFile, options: ProblemOptions, output: JsonOutput = None) -> int:
    """Write a problem as one JSON file, with its tables and options applied."""
    from matheur.files.disk import as_path, check_writable
    from matheur.formats import problem_json, read, write

    if output is None:
        # In ASCII, which is valid JSON whatever the encoding of standard output.
        text = problem_json.render(read(file, **options)).rstrip("\n")
        streams.out(re.sub(r"[^\x00-\x7e]+", lambda found: json.dumps(found[0])[1:-1], text))
        return 0
    if as_path(output).suffix.lower() != ".json":
        raise InputError(f"{output}: a problem can only be written as .json")
    check_writable(output)
    problem = read(file, **options)
    with interrupts.deferred() as pressed:
        write(problem, output)
    return INTERRUPTED if pressed.is_set() else 0
