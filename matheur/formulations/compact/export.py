"""Writes a problem's compact model to a file, in the problem's own costs."""

import os

from matheur.engine.run import Run
from matheur.errors import InputError
from matheur.files.disk import FilePath, as_path, check_writable, write_atomically
from matheur.formulations.compact.model import CompactModel
from matheur.mip import Model
from matheur.mip.text import COMMENT_MARKS, model_text


def check_export(path: FilePath) -> None:
    if as_path(path).suffix.lower() not in COMMENT_MARKS:
        raise InputError(f"{os.fspath(path)}: a model is exported as {' or '.join(COMMENT_MARKS)}")
    check_writable(path)


def export(run: Run, path: FilePath) -> None:
    compact = CompactModel(run, Model("highs"))
    builder, suffix = compact.builder, as_path(path).suffix.lower()
    notes = [f"The {compact.network.kind} model. Customers count from 1, and 0 is the depot.", *builder.notes]
    text = model_text(compact.model.program, suffix, builder.column_names(), builder.row_names(), notes)
    write_atomically(path, text)
