"""Tables that are Python objects. Data frames are known by their methods, so pandas is never imported."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from matheur.errors import InputError
from matheur.formats.tables.grid import Grid, Row
from matheur.formats.tables.vocabulary import PLACES
from matheur.model.fields import as_matrix


def table(data: Any, source: str) -> Grid:
    """A data frame, a structured array, a dict of columns or records. Rows count from 0, as in Python."""
    grid = Grid(source, usual_decimal=".")
    header, rows = _header_and_rows(data, grid)
    grid.add(-1, header)
    for number, row in enumerate(rows):
        grid.add(number, map(_plain, row))
    return grid


def has_titles(matrix: Any) -> bool:
    """Whether a matrix is given as records or named columns, as a list of pairs is."""
    is_records = isinstance(matrix, list | tuple) and bool(matrix) and isinstance(matrix[0], Mapping)
    return is_records or isinstance(matrix, Mapping)


def is_labelled(matrix: Any) -> bool:
    """Whether a matrix is a data frame with labels other than the default ones."""
    return hasattr(matrix, "itertuples") and not (_is_default(matrix.columns) and _is_default(matrix.index))


def labelled_matrix(frame: Any, source: str) -> Grid:
    """A data frame as the rows that a file with its labels would have."""
    grid = Grid(source, usual_decimal=".")
    index = not _is_default(frame.index)
    if not _is_default(frame.columns):
        grid.add(-1, ["from"] * index + list(map(_plain, frame.columns)))
    for number, row in enumerate(frame.itertuples(index=index, name=None)):
        grid.rows.append(Row(number, list(map(_plain, row))))
    return grid


def _header_and_rows(data: Any, grid: Grid) -> tuple[list[Any], Iterable[Iterable[Any]]]:
    if hasattr(data, "itertuples"):
        header = list(data.columns)
        # An unnamed index of numbers is only what filtering or sorting left behind.
        has_id = ("id", "", 0) in map(PLACES.meaning, header)
        labels = all(isinstance(label, str) for label in data.index) and not has_id
        index = data.index.name is not None or labels
        return [data.index.name or "id"] * index + header, data.itertuples(index=index, name=None)
    names = data.dtype.names if isinstance(data, np.ndarray) else getattr(data, "columns", None)
    if names is not None:
        data = {name: data[name] for name in names}
    if isinstance(data, Mapping):
        for name, column in data.items():
            if isinstance(column, str | bytes | Mapping) or not np.iterable(column):
                raise grid.error(f"column {name!r} must be a list or an array, with one value per row")
        columns = {name: list(column) for name, column in data.items()}
        if len(set(map(len, columns.values()))) > 1:
            lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
            raise grid.error(f"the columns differ in length: {lengths}")
        return list(columns), zip(*columns.values(), strict=True)
    records: list[Any] = list(data) if np.iterable(data) else [None]
    if not all(isinstance(record, Mapping) for record in records):
        raise grid.error(
            "must be a data frame, a list of dicts, or a dict of columns such as {'x': a[:, 0], 'y': a[:, 1]}"
        )
    header = list(dict.fromkeys(key for record in records for key in record))
    return header, ([record.get(key) for key in header] for record in records)


def _is_default(labels: Any) -> bool:
    return type(labels).__name__ == "RangeIndex" and (labels.start, labels.step) == (0, 1)


def _plain(value: Any) -> Any:
    """A built-in value, with None for each of the ways in which a data frame says that a cell is empty."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]")  # Nanoseconds would come out as an int.
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    missing = type(value).__name__ in ("NAType", "NaTType") or (isinstance(value, float) and value != value)
    return None if missing else value


def matrix(data: Any, role: str, order: list[int]) -> Any:
    """An array without labels, from the order of the table's rows into that of the problem."""
    try:
        array = as_matrix(data)
    except ValueError as error:
        raise InputError(f"{role}: {error}") from None
    if array is None or array.shape != (len(order), len(order)):
        raise InputError(f"{role}: must be {len(order)} by {len(order)}, in the order of the places")
    return array if order == sorted(order) else array[np.ix_(order, order)]
