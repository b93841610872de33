"""How a table becomes a worksheet that prints one page wide. Text is never taken for anything else."""

import textwrap
from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import NamedTuple

from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

Value = str | float | timedelta | None

_HEADER_ROW = 4
_HEADER_FILL, _SHADE = PatternFill("solid", fgColor="27386E"), PatternFill("solid", fgColor="E9EDF3")
_BOLD, _HEADER_FONT = Font("Calibri", 11, bold=True), Font("Calibri", 11, bold=True, color="FFFFFF")
_RULE = Border(bottom=Side(style="thin", color="A9B3C1"))
_LEFT = Alignment(horizontal="left", vertical="center", wrap_text=True, indent=1)
_RIGHT = Alignment(horizontal="right", vertical="center", wrap_text=True)
_POINTS_PER_LINE, _TALLEST_ROW = 14, 409
# Widths are in characters. A wider table than this would print below about 9 points.
PAGE_WIDTH = 170
_NARROWEST_HEADING, _MARGIN = 100, 3


class Series(NamedTuple):
    """A column of a sheet."""

    title: str
    values: Sequence[Value]
    widest: int = 30  # longer text wraps
    bold: bool = False
    printed: bool = True

    @property
    def is_text(self) -> bool:
        return any(isinstance(value, str) for value in self.values)

    @property
    def width(self) -> int:
        texts, decimals = [value for value in self.values if isinstance(value, str)], _decimals(self)
        lengths = [min(len(line), self.widest) for text in texts for line in text.split("\n")]
        lengths += [len(f"{value:.{decimals}f}") for value in self.values if isinstance(value, float | int)]
        words = self.title.split() if len(self.title) > 10 else [self.title]
        lengths += [min(len(word), self.widest) for word in words]
        return max(5, *lengths) + (_MARGIN if texts else 2)


def printed_width(columns: Sequence[Series]) -> int:
    return sum(column.width for column in columns if column.printed)


def fill(
    sheet: Worksheet, heading: tuple[str, str, str], columns: Sequence[Series], shaded: Collection[int] = ()
) -> None:
    """Write a title, a subtitle and remarks, and below them the table. `shaded` counts its rows from 0."""
    columns = sorted(columns, key=lambda column: not column.printed)
    for position, column in enumerate(columns, 1):
        _write_column(sheet, position, column, shaded)
    widths = [column.width for column in columns if column.printed]
    # Spreadsheet programs differ in whether they fit a row to its text, so each is given its height.
    for row, values in enumerate(zip(*([c.title, *c.values] for c in columns), strict=True), _HEADER_ROW):
        rooms = (width - (2 if row == _HEADER_ROW else _MARGIN) for width in widths)
        lines = max(_lines(value, room) for value, room in zip(values, rooms, strict=False))
        sheet.row_dimensions[row].height = min(lines * _POINTS_PER_LINE + 6, _TALLEST_ROW)
    if len(widths) == len(columns) and sum(widths) < _NARROWEST_HEADING:
        widths.append(_NARROWEST_HEADING - sum(widths))
        sheet.column_dimensions[get_column_letter(len(widths))].width = widths[-1]
    is_low = _write_heading(sheet, heading, widths) <= 5
    if is_low:  # a taller heading would leave no room to scroll
        sheet.freeze_panes = f"A{_HEADER_ROW + 1}"
    sheet.print_title_rows = f"{1 if is_low else _HEADER_ROW}:{_HEADER_ROW}"
    sheet.print_area = f"A1:{get_column_letter(len(widths))}{sheet.max_row}"
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_margins = PageMargins(left=0.4, right=0.4, top=0.5, bottom=0.5)


def _write_column(sheet: Worksheet, position: int, column: Series, shaded: Collection[int]) -> None:
    alignment, shown = _LEFT if column.is_text else _RIGHT, _number_format(column)
    head = _put(sheet, _HEADER_ROW, position, column.title)
    head.font, head.fill, head.alignment = _HEADER_FONT, _HEADER_FILL, alignment
    for index, value in enumerate(column.values):
        cell = _put(sheet, _HEADER_ROW + 1 + index, position, value)
        cell.border, cell.alignment = _RULE, alignment
        # As text, 007 survives an edit; but some versions of Excel show a long one as ###.
        cell.number_format = "@" if isinstance(value, str) and len(value) < 256 else shown
        if column.bold:
            cell.font = _BOLD
        if index in shaded:
            cell.fill = _SHADE
    sheet.column_dimensions[get_column_letter(position)].width = column.width


def _write_heading(sheet: Worksheet, heading: Sequence[str], widths: Sequence[int]) -> int:
    """Returns its number of lines."""
    total = 0
    for row, (text, size) in enumerate(zip(heading, (15, 12, 12), strict=True), 1):
        cell = _put(sheet, row, 1, text or None)
        cell.font = Font("Calibri", size, bold=row == 1)
        cell.alignment = Alignment(vertical="top", wrap_text=True)
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(widths))
        lines = _lines(text, sum(widths) * 11 // size) if text else 0
        sheet.row_dimensions[row].height = min(lines * _POINTS_PER_LINE * size / 11 + 4, _TALLEST_ROW)
        total += lines
    return total


def _lines(value: Value, room: int) -> int:
    if not isinstance(value, str):
        return 1
    return sum(len(textwrap.wrap(line, room)) if len(line) > room else 1 for line in value.split("\n"))


def _put(sheet: Worksheet, row: int, column: int, value: Value) -> Cell:
    cell = sheet.cell(row, column)
    cell.value = value
    if isinstance(value, str):
        # openpyxl takes "=1+1" for a formula and "#N/A" for an error, and so would Excel after an edit.
        cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "+", "-", "@", "#"))
    return cell


def _number_format(column: Series) -> str:
    if any(isinstance(value, timedelta) for value in column.values):
        return "[hh]:mm"
    return f"0.{'0' * decimals}" if (decimals := _decimals(column)) else "General"


def _decimals(column: Series) -> int:
    if column.title in ("Latitude", "Longitude"):
        return 5
    numbers = [round(value, 6) for value in column.values if isinstance(value, float)]
    rounded = 4 if any(0 < value < 0.01 for value in numbers) else 2
    return next((k for k in range(4) if all(round(value, k) == value for value in numbers)), rounded)
