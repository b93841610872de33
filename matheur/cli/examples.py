"""`matheur examples`."""

from typing import Annotated

import typer

from matheur.cli import streams


def command(
    folder: Annotated[str, typer.Argument(metavar="[FOLDER]", help="Where to put them.")] = ".",
) -> int:
    """Copy the example problems to instances/, and the suites to experiments/. No file is replaced."""
    from matheur.files.disk import as_path
    from matheur.report.text import counted
    from matheur.studies.shipped import copy_examples

    copied, kept = copy_examples(as_path(folder))
    streams.out(f"{counted(copied, 'file')} copied to instances/ and experiments/, {kept} already there")
    return 0
