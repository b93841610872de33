"""Workbooks: .xlsx through openpyxl, which shows formulas and formats, and .xls and .ods through calamine."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterable
from typing import Any

from matheur.errors import InputError
from matheur.files import limits
from matheur.formats.tables.grid import Grid, Unreadable
from matheur.report.muting import muted

_LAST_ROW = 2**20
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*hidden="(?:1|true)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_STALE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_ZEROS = re.compile(r"0[0\\ ()-]*0")
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNSAVED = Unreadable("is a formula with no saved value; open the workbook in a spreadsheet and save it")


def recognises(data: bytes) -> bool:
    """Whether the file is a zip archive, as .xlsx and .ods are, or a compound file, as .xls is."""
    return data.startswith((_ZIP, _COMPOUND))


def sheets(data: bytes, source: str) -> dict[str, Grid]:
    """The visible sheets that hold anything, by title."""
    try:
        if data.startswith(_COMPOUND):
            return _read_other(data, source)
        # The warnings are about styles and extensions, which we do not read.
        with zipfile.ZipFile(io.BytesIO(data)) as archive, muted(module="openpyxl"):
            return _read(data, archive, source) if _is_xlsx(archive, source) else _read_other(data, source)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage surfaces as any error of the libraries, and calamine may panic.
        cause = "is a damaged or truncated workbook, or has a password; save it again as .xlsx"
        raise InputError(f"{source}: {cause}") from error


def _is_xlsx(archive: zipfile.ZipFile, source: str) -> bool:
    # zipfile never unpacks more than the size that the archive states.
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB; use CSV files"
        )
    if any(re.fullmatch(r"xl/workbook\w*\.xml", name) for name in archive.namelist()):
        return True
    if {"content.xml", "xl/workbook.bin"}.isdisjoint(archive.namelist()):
        raise InputError(f"{source}: is an archive but no workbook; unpack it, or save it as .xlsx")
    return False


def _read_other(data: bytes, source: str) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    grids, hidden = {}, []
    for about in book.sheets_metadata:
        grid = Grid(f"{source}, sheet {about.name!r}")
        if about.visible != SheetVisibleEnum.Visible:
            hidden.append(grid)
            continue
        sheet = book.get_sheet_by_name(about.name)
        _check_size(grid, sheet.total_height, (sheet.total_height + 1) * (sheet.total_width + 1))
        for number, row in enumerate(sheet.to_python(skip_empty_area=False), 1):
            grid.add(number, row)
        merged = sheet.merged_cell_ranges or ()
        _mark_merged(grid, ((column, first + 1, last + 1) for (first, column), (last, _) in merged))
        if grid.rows:
            grids[about.name] = grid
    return _noting(grids, hidden)


def _read(data: bytes, archive: zipfile.ZipFile, source: str) -> dict[str, Grid]:
    from openpyxl import load_workbook
    from openpyxl.utils import column_index_from_string

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=saved, keep_links=False)
        for saved in (True, False)
    )
    # Programs that compute no formulas save 0 for each, and ask the spreadsheet to compute them.
    is_stale = "xl/workbook.xml" in archive.namelist() and bool(
        _STALE.search(archive.read("xl/workbook.xml"))
    )
    grids, hidden = {}, []
    for sheet in values.worksheets:
        grid = Grid(f"{source}, sheet {sheet.title!r}")
        if sheet.sheet_state != "visible":
            hidden.append(grid)
            continue
        # The streaming reader shows neither merged cells nor hidden rows; the other one has no memory bound.
        markup = archive.read(sheet._worksheet_path)
        _fill(grid, sheet, formulas[sheet.title] if _FORMULA.search(markup) else None, is_stale)
        merged = _MERGED.findall(markup)
        _mark_merged(grid, ((column_index_from_string(c.decode()) - 1, int(a), int(b)) for c, a, b in merged))
        if _HIDDEN_ROW.search(markup):
            grid.notice("hidden and filtered rows are read too; delete those that are not wanted")
        if grid.rows:
            grids[sheet.title] = grid
    return _noting(grids, hidden)


def _noting(grids: dict[str, Grid], hidden: list[Grid]) -> dict[str, Grid]:
    """Whichever sheet is used will tell of the hidden ones."""
    for sheet in hidden:
        sheet.notice("ignored, because it is hidden")
        for grid in grids.values():
            grid.remarks += sheet.remarks
    return grids


def _fill(grid: Grid, sheet: Any, formulas: Any, is_stale: bool) -> None:
    sheet.reset_dimensions()  # The stated size may be too small, or the whole sheet.
    if formulas is not None:
        formulas.reset_dimensions()
    written = None if formulas is None else formulas.iter_rows()
    total = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        total += len(row)
        _check_size(grid, number, total)
        computed = (
            [False] * len(row) if written is None else [cell.data_type == "f" for cell in next(written)]
        )
        pairs = zip(row, computed, strict=False)
        grid.add(
            number, (_value(cell, is_formula, is_stale, sheet.parent.epoch) for cell, is_formula in pairs)
        )


def _check_size(grid: Grid, rows: int, cells: int) -> None:
    if rows > _LAST_ROW or cells > limits.SHEET_CELLS:
        raise grid.error(f"is larger than the limit of {_LAST_ROW:,} rows or {limits.SHEET_CELLS:,} cells")


def _value(cell: Any, is_formula: bool, is_stale: bool, epoch: dt.datetime) -> Any:
    value = cell.value
    if is_formula and ((value is None and cell.data_type == "n") or (is_stale and value in (0, dt.time()))):
        return _UNSAVED
    if cell.data_type == "e":
        return Unreadable(f"holds the error {value}", value)
    if isinstance(value, dt.datetime) and value.year == epoch.year == 1904:  # 24 hours or more, on a Mac.
        return value - epoch
    if isinstance(value, int | float) and cell.number_format.endswith("%"):
        return Unreadable("is a percentage; give the amount itself", f"{value * 100:g}%")
    if type(value) is int and value >= 0 and _ZEROS.fullmatch(form := cell.number_format):
        digits = iter(str(value).zfill(form.count("0")))  # A postcode whose format keeps its zeros.
        return re.sub("0", lambda _: next(digits), form.replace("\\", "")) + "".join(digits)
    return value


def _mark_merged(grid: Grid, merged: Iterable[tuple[int, int, int]]) -> None:
    """Mark the cells that are merged down a column, each given as the column, the first row and the last."""
    rows = {row.number: row for row in grid.rows}
    budget = _LAST_ROW
    for column, first, last in merged:
        if (top := rows.get(first)) is None or top.cell(column) is None:
            continue
        below = range(first + 1, min(last, grid.rows[-1].number) + 1)
        if (budget := budget - len(below) - column) < 0:
            raise grid.error("has too many merged cells; unmerge them")
        cause = "is merged with the cell above; unmerge them and fill each row"
        for row in filter(None, map(rows.get, below)):
            row.cells.extend([None] * (column + 1 - len(row.cells)))
            row.cells[column] = Unreadable(cause, top.cell(column), is_merged=True)
