"""How a table becomes a worksheet that prints one page wide. Text is never taken for anything else."""

import math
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
_HEADER_FONT, _HEADER_FILL = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="27386E")
_BOLD, _SHADE = Font(bold=True), PatternFill("solid", fgColor="E9EDF3")
_RULE = Border(bottom=Side(style="thin", color="A9B3C1"))
_LEFT = Alignment(horizontal="left", vertical="center", wrap_text=True, indent=1)
_RIGHT = Alignment(horizontal="right", vertical="center", wrap_text=True)
_POINTS_PER_LINE, _TALLEST_ROW = 15, 409
_NARROWEST_HEADING = 100  # characters across which the lines above a table run


class Series(NamedTuple):
    """A column. Those that are not printed must come last."""

    title: str
    values: Sequence[Value]
    widest: int = 26  # longer text wraps
    bold: bool = False
    printed: bool = True

    @property
    def width(self) -> int:
        texts = [value for value in self.values if isinstance(value, str)]
        numbers = [value for value in self.values if isinstance(value, float | int)]
        lengths = [len(line) + 1 for text in texts for line in text.split("\n")]
        lengths += [len(f"{value:.{_decimals(self) or 0}f}") for value in numbers]
        return min(max(4, *map(len, self.title.split()), *lengths), self.widest) + (3 if texts else 2)


def fill(
    sheet: Worksheet, heading: tuple[str, str, str], columns: Sequence[Series], shaded: Collection[int] = ()
) -> None:
    """Write a title, a subtitle and remarks, and below them the table. `shaded` counts its rows from 0."""
    for position, column in enumerate(columns, 1):
        is_text = any(isinstance(value, str) for value in column.values)
        alignment, shown = _LEFT if is_text else _RIGHT, _number_format(column)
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
    widths = [column.width for column in columns if column.printed]
    if len(widths) == len(columns) and sum(widths) < _NARROWEST_HEADING:
        widths.append(_NARROWEST_HEADING - sum(widths))
        sheet.column_dimensions[get_column_letter(len(widths))].width = widths[-1]
    lines = _write_heading(sheet, heading, widths)
    if lines <= 5:  # a taller heading would leave no room to scroll
        sheet.freeze_panes = f"A{_HEADER_ROW + 1}"
    sheet.print_title_rows = f"{1 if lines <= 5 else _HEADER_ROW}:{_HEADER_ROW}"
    sheet.print_area = f"A1:{get_column_letter(len(widths))}{sheet.max_row}"
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_margins = PageMargins(left=0.4, right=0.4, top=0.5, bottom=0.5)


def _write_heading(sheet: Worksheet, heading: Sequence[str], widths: Sequence[int]) -> int:
    """Returns its number of lines. Merged cells do not grow with their text, so the heights are estimates."""
    total = 0
    for row, (text, size) in enumerate(zip(heading, (14, 11, 11), strict=True), 1):
        cell = _put(sheet, row, 1, text or None)
        cell.font, cell.alignment = Font(bold=row == 1, size=size), Alignment(vertical="top", wrap_text=True)
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(widths))
        lines = sum(math.ceil(len(line) * size / 11 / sum(widths)) for line in text.split("\n"))
        sheet.row_dimensions[row].height = min(lines * _POINTS_PER_LINE * size / 11 + 4, _TALLEST_ROW)
        total += lines
    return total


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
    if any(0 < value < 0.01 for value in numbers):
        return 4
    return next((k for k in (0, 1) if all(round(value, k) == value for value in numbers)), 2)
