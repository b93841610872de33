"""Excel workbooks, read with openpyxl."""

import io
import re
import zipfile
from typing import Any

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats.tables.grid import Grid, Unreadable
from matheur.report.muting import muted

_LAST_ROW = 2**20
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*hidden="(?:1|true)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")


def recognises(data: bytes) -> bool:
    """Whether the file is a zip archive, as every .xlsx is."""
    return data.startswith(b"PK\x03\x04")


def sheets(data: bytes, source: str) -> dict[str, Grid]:
    """The visible sheets that hold anything, by title."""
    try:
        # The warnings are about styles and extensions, which we do not read.
        with zipfile.ZipFile(io.BytesIO(data)) as archive, muted(module="openpyxl"):
            _check_archive(archive, source)
            return _read(data, archive, source)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage surfaces as any error of zipfile, zlib, the XML parser or openpyxl.
        raise InputError(f"{source}: is a damaged or truncated workbook; save it again as .xlsx") from error


def _check_archive(archive: zipfile.ZipFile, source: str) -> None:
    # zipfile never unpacks more than the size that the archive states.
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB; use CSV files"
        )
    if not any(re.fullmatch(r"xl/workbook\w*\.xml", name) for name in archive.namelist()):
        raise InputError(f"{source}: is an archive but no .xlsx workbook; unpack it, or save it as .xlsx")


def _read(data: bytes, archive: zipfile.ZipFile, source: str) -> dict[str, Grid]:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=saved, keep_links=False)
        for saved in (True, False)
    )
    grids = {}
    for sheet in values.worksheets:
        grid = Grid(f"{source}, sheet {sheet.title!r}")
        if sheet.sheet_state != "visible":
            grid.notice("ignored, because it is hidden")
            continue
        # The streaming reader shows neither merged cells nor hidden rows; the other one has no memory bound.
        markup = archive.read(sheet._worksheet_path)
        _fill(grid, sheet, formulas[sheet.title] if _FORMULA.search(markup) else None)
        _mark_merged(grid, markup)
        if _HIDDEN_ROW.search(markup):
            grid.notice("hidden and filtered rows are read too; delete those that are not wanted")
        if grid.rows:
            grids[sheet.title] = grid
    return grids


def _fill(grid: Grid, sheet: Any, formulas: Any) -> None:
    sheet.reset_dimensions()  # The stated size may be too small, or the whole sheet.
    if formulas is not None:
        formulas.reset_dimensions()
    written = None if formulas is None else formulas.iter_rows(values_only=True)
    total = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        total += len(row)
        if number > _LAST_ROW or total > limits.SHEET_CELLS:
            raise grid.error(
                f"is larger than the limit of {_LAST_ROW:,} rows or {limits.SHEET_CELLS:,} cells"
            )
        sources = [None] * len(row) if written is None else next(written)
        grid.add(number, map(_value, row, sources))


def _value(cell: Any, formula: Any) -> Any:
    if cell.value is None and formula is not None and cell.data_type == "n":
        return Unreadable("is a formula with no saved value; open the workbook in a spreadsheet and save it")
    if cell.data_type == "e":
        return Unreadable(f"holds the error {cell.value}")
    if isinstance(cell.value, int | float) and cell.number_format.endswith("%"):
        return Unreadable("is a percentage; give the amount itself")
    return cell.value


def _mark_merged(grid: Grid, markup: bytes) -> None:
    """Mark cells merged down a column as errors: their value might be each row's, or the rows' total."""
    from openpyxl.utils import column_index_from_string

    rows = {row.number: row for row in grid.rows}
    budget = _LAST_ROW
    for letters, first, last in _MERGED.findall(markup):
        column, top = column_index_from_string(letters.decode()) - 1, rows.get(int(first))
        if top is None or top.cell(column) is None:
            continue
        below = range(int(first) + 1, min(int(last), grid.rows[-1].number) + 1)
        if (budget := budget - len(below) - column) < 0:
            raise grid.error("has too many merged cells; unmerge them")
        for row in filter(None, map(rows.get, below)):
            row.cells.extend([None] * (column + 1 - len(row.cells)))
            row.cells[column] = Unreadable("is merged with the cell above; unmerge them and fill each row")
