"""The files that a command writes: checked before its run, and written after it."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from matheur.cli import streams
from matheur.errors import InputError

if TYPE_CHECKING:
    from matheur.model.result import Result
    from matheur.model.sweep import Sweep

_Writer = tuple[str, Callable[[str], object]]


def check_outputs(outputs: Sequence[str], inputs: Sequence[str | None], kind: type) -> None:
    """Refuse a path that cannot take a `kind`, or that is one of the inputs."""
    from matheur.files.disk import as_path
    from matheur.formats import check_output

    taken = {os.path.realpath(as_path(path)) for path in inputs if path is not None}
    for path in outputs:
        check_output(path, kind=kind)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: is an input of this run, and --output would overwrite it")


def save(subject: "Result | Sweep", outputs: Sequence[str], *more: _Writer) -> bool:
    """Write every output that can be written, then `more` by their own writers. Say whether all could."""
    from matheur.formats import write

    writers: list[_Writer] = [(path, partial(write, subject)) for path in outputs]
    complete = True
    for path, writer in (*writers, *more):
        try:
            writer(path)
        except (InputError, OSError) as failure:
            complete = False
            named = isinstance(failure, InputError)
            streams.error(str(failure) if named else f"{path}: cannot be written: {failure}")
    return complete
