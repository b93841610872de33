"""Writes a problem's compact model to a file, in the problem's own costs. No solver is involved."""

import os

from matheur.engine.run import Run
from matheur.errors import InputError
from matheur.files.disk import FilePath, as_path, check_writable, write_atomically
from matheur.formulations.compact.model import CompactModel
from matheur.mip import Model
from matheur.mip.text import WRITERS


def check_export(path: FilePath) -> None:
    if as_path(path).suffix.lower() not in WRITERS:
        raise InputError(f"{os.fspath(path)}: a model is exported as {' or '.join(WRITERS)}")
    check_writable(path)


def export(run: Run, path: FilePath) -> None:
    compact = CompactModel(run, Model("highs"))
    builder, write = compact.builder, WRITERS[as_path(path).suffix.lower()]
    notes = [f"The {compact.network.kind} model. Customers count from 1, and 0 is the depot.", *builder.notes]
    lines = write(compact.model.program, builder.column_names(), builder.row_names(), notes)
    write_atomically(path, "\n".join(lines) + "\n")
