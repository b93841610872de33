"""Numbers as people write them: either decimal mark, grouped thousands, a currency sign."""

import math
import re
import reprlib
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

from matheur.formats.tables.grid import Unreadable

_CURRENCY = re.compile(r"^(?:R\$|US\$|[$€£]) ?| ?[$€£]$")
# Either a decimal or a thousand.
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}([{group} '\u2019\u202f\u2009])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            text = _bare(cell)
            if len(fitting := [mark for mark, form in _FORMS.items() if form.fullmatch(text)]) == 1:
                marks.add(fitting[0])
    return marks


def is_grouped(cell: Any, marks: set[str]) -> bool:
    """Whether a cell such as 1.250 is a thousand under these marks."""
    doubt = _AMBIGUOUS.fullmatch(_bare(cell)) if isinstance(cell, str) else None
    return doubt is not None and doubt[1] not in marks


def number(cell: Any, marks: set[str]) -> float:
    """The cell's value, or a ValueError with the cause. `marks` settles a cell such as 1.250."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        try:
            return float(cell)
        except OverflowError:
            raise ValueError("is too large a number") from None
    if isinstance(cell, str):
        text = _bare(cell)
        if doubt := _AMBIGUOUS.fullmatch(text):
            if len(marks) != 1:
                raise ValueError(
                    f"{cell!r} may have a decimal mark or a thousands separator; "
                    f"write {text}0 or {text.replace(doubt[1], '')}"
                )
            return float(text.replace(doubt[1], "." if doubt[1] in marks else ""))
        for mark, form in _FORMS.items():
            if (match := form.fullmatch(text)) and re.match(r"[+-]?[.,]?[0-9]", text):
                value = float((text.replace(match[1], "") if match[1] else text).replace(mark, "."))
                if math.isfinite(value):
                    return value
    raise ValueError(f"must be a number, not {shown(cell)}")


def is_money(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_CURRENCY.search(cell))


def shown(cell: Any) -> str:
    """A cell as a message quotes it."""
    if cell is None:
        return "empty"
    return f"the date or time {cell}" if hasattr(cell, "resolution") else reprlib.repr(cell)


def _bare(text: str) -> str:
    return _CURRENCY.sub("", text.lstrip("'").replace("\u2212", "-"))
