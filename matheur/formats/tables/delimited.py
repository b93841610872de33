"""CSV and its relatives: commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress

from matheur.files import limits
from matheur.formats.tables.grid import Grid
from matheur.formats.tables.matching import Vocabulary

# Semicolons are what spreadsheets write where the comma is the decimal mark.
_USUAL_DECIMAL = {",": ".", ";": ",", "\t": "", "|": "", " ": "."}
_HEAD = 2**18


def table_delimiter(text: str, vocabulary: Vocabulary) -> str | None:
    """The delimiter under which an early line names the most known columns, if any does."""
    lines = [line for line in text.lstrip()[:_HEAD].split("\n") if line.strip(",;\t| ")][: limits.TITLE_ROWS]

    def known(delimiter: str) -> int:
        best = 0
        with suppress(csv.Error):
            for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
                best = max(best, vocabulary.score(cells))
        return best

    # Spaces come last, since the words of a title or of a name may pass for columns.
    delimiter = max(",;\t|", key=known)
    if known(delimiter) < 2 and known(" ") >= 3:
        return " "
    return delimiter if known(delimiter) else None


def matrix_delimiter(text: str) -> str:
    """The delimiter of the last line, which is neither a title nor a header."""
    last = re.sub(r'"[^"]*"', "", text.rstrip().rpartition("\n")[2])
    return next((delimiter for delimiter in ";\t|," if delimiter in last), " ")


def split(text: str, delimiter: str, source: str, has_pairs: bool = False) -> Grid:
    """The cells of a text, without comment lines and Excel's `sep=` line."""
    grid = Grid(source, delimiter, _USUAL_DECIMAL[delimiter], not text.endswith("\n"), has_pairs)
    # Strictly, so that an open quote cannot swallow the rows below it.
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            if len(cells) > limits.MATRIX_PLACES + 1:
                raise grid.error(f"has more cells than the limit of {limits.MATRIX_PLACES + 1:,}", number)
            if cells and not (cells[0].lower().startswith(("# ", "sep=")) and not any(cells[1:])):
                grid.add(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise grid.error(
            'a quoted cell does not end properly, or a cell is too long; write a quote inside quotes as ""',
            number,
        ) from None
    return grid


def _lines(text: str, delimiter: str) -> Iterator[str]:
    padded_quote = re.compile(rf'" ++(?={re.escape(delimiter)}|$)')
    for line in io.StringIO(text):
        yield line.strip() + "\n" if delimiter == " " else padded_quote.sub('"', line)
