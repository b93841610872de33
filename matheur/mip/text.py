"""A program as the text of an LP or a free MPS file. HiGHS writes it, with every digit and name."""

import math
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from matheur.mip.highs import LoadedProgram
from matheur.mip.program import Program

COMMENT_MARKS = {".lp": "\\", ".mps": "*"}  # by suffix


def model_text(
    program: Program, suffix: str, columns: Sequence[str], rows: Sequence[str], notes: Sequence[str]
) -> str:
    """The file's text, given the names of the columns and rows. `notes` become comments at its top."""
    loaded = LoadedProgram(program, integer=True, infinite_cost=math.inf)
    with TemporaryDirectory() as folder:
        path = Path(folder, f"model{suffix}")
        loaded.write(str(path), columns, rows)
        return "".join(f"{COMMENT_MARKS[suffix]} {note}\n" for note in notes) + path.read_text()
