"""A program as the lines of an LP or a free MPS file, with every digit kept."""

import math
from collections.abc import Iterator, Sequence

from matheur.mip.program import Program, Triplets

_TERMS_PER_LINE = 4  # some readers limit a line's length


def lp_lines(
    program: Program, columns: Sequence[str], rows: Sequence[str], notes: Sequence[str]
) -> Iterator[str]:
    def terms(indices: Sequence[int], values: Sequence[float]) -> str:
        parts = [
            f"{'-' if value < 0 else '+'} {_number(abs(value))} {columns[index]}"
            for index, value in zip(indices, values, strict=True)
        ] or [f"0 {columns[0]}"]
        starts = range(0, len(parts), _TERMS_PER_LINE)
        return "\n   ".join(" ".join(parts[start : start + _TERMS_PER_LINE]) for start in starts)

    yield from (f"\\ {note}" for note in notes)
    yield "Minimize"
    yield f" cost: {terms(range(len(columns)), program.cost.tolist())}"
    yield "Subject To"
    matrix = program.matrix()
    starts, indices, values = Triplets(matrix.columns, matrix.rows, matrix.values).by_column(len(rows))
    for row, sides in enumerate(_sides(program, rows)):
        own = slice(starts[row], starts[row + 1])
        for name, sense, side in sides:
            relation = {"E": "=", "G": ">=", "L": "<="}[sense]
            yield f" {name}: {terms(indices[own].tolist(), values[own].tolist())} {relation} {_number(side)}"
    yield "Bounds"
    for name, low, high in zip(columns, program.lower.tolist(), program.upper.tolist(), strict=True):
        yield f" {_number(low)} <= {name} <= {_number(high)}"
    yield "Generals"
    yield from (f" {name}" for name, whole in zip(columns, program.integer, strict=True) if whole)
    yield "End"


def mps_lines(
    program: Program, columns: Sequence[str], rows: Sequence[str], notes: Sequence[str]
) -> Iterator[str]:
    sides = list(_sides(program, rows))
    yield from (f"* {note}" for note in notes)
    yield from ("NAME matheur", "ROWS", " N cost")
    yield from (f" {sense} {name}" for row in sides for name, sense, _ in row)
    yield "COLUMNS"
    starts, indices, values = program.matrix().by_column(len(columns))
    among_integers = False
    for index, column in enumerate(columns):
        if program.integer[index] != among_integers:
            among_integers = not among_integers
            yield f" MARKER 'MARKER' '{'INTORG' if among_integers else 'INTEND'}'"
        yield f" {column} cost {_number(program.cost[index])}"
        own = slice(starts[index], starts[index + 1])
        for row, value in zip(indices[own].tolist(), values[own].tolist(), strict=True):
            yield from (f" {column} {name} {_number(value)}" for name, _, _ in sides[row])
    if among_integers:
        yield " MARKER 'MARKER' 'INTEND'"
    yield "RHS"
    yield from (f" RHS {name} {_number(side)}" for row in sides for name, _, side in row if side)
    yield "BOUNDS"
    for column, low, high in zip(columns, program.lower.tolist(), program.upper.tolist(), strict=True):
        if low:
            yield f" LO BOUND {column} {_number(low)}" if low > -math.inf else f" MI BOUND {column}"
        yield f" UP BOUND {column} {_number(high)}" if high < math.inf else f" PL BOUND {column}"
    yield "ENDATA"


WRITERS = {".lp": lp_lines, ".mps": mps_lines}


def _sides(program: Program, rows: Sequence[str]) -> Iterator[list[tuple[str, str, float]]]:
    """Each row as one-sided rows: a name, a sense and a right-hand side."""
    for name, low, high in zip(rows, program.row_lower.tolist(), program.row_upper.tolist(), strict=True):
        if low == high:
            yield [(name, "E", low)]
        else:
            both = (name, "G", low), (name if low == -math.inf else f"{name}_upper", "L", high)
            yield [side for side in both if math.isfinite(side[2])]


def _number(value: float) -> str:
    return "+inf" if value == math.inf else repr(float(value) + 0.0).removesuffix(".0")
