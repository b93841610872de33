"""TSPLIB's edge weights (Reinelt 1991): the layouts of explicit matrices, and the distance functions."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from matheur.formats.lines import Line
from matheur.model.fields import LARGEST

Floats = NDArray[np.float64]

# Whether the entries fill the lower triangle row by row, and whether they include the diagonal.
# One triangle by columns is the other by rows.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
}
LAYOUTS = ("FULL_MATRIX", *_TRIANGLES)


def explicit_matrix(title: Line, lines: Sequence[Line], layout: str, size: int) -> Floats:
    """The matrix whose entries these lines hold, broken anywhere. Its diagonal is set to zero."""
    entries = np.concatenate([np.empty(0), *map(_entries, lines)])
    lower, diagonal = _TRIANGLES.get(layout, (False, False))
    expected = size * size if layout == "FULL_MATRIX" else size * (size + (1 if diagonal else -1)) // 2
    if len(entries) != expected:
        name = title.text.split()[0].rstrip(":").upper()
        raise title.error(f"{name} has {len(entries)} entries, but {layout} for {size} nodes has {expected}")
    if layout == "FULL_MATRIX":
        matrix = entries.reshape(size, size)
    else:
        triangle = np.tri(size, k=0 if diagonal else -1, dtype=bool)
        matrix = np.zeros((size, size))
        matrix[triangle if lower else triangle.T] = entries
        matrix = matrix + matrix.T
    np.fill_diagonal(matrix, 0)
    return matrix


def computed_matrix(weight_type: str, points: Floats) -> Floats:
    """The distances between points under one of the `FUNCTIONS`."""
    matrix = np.array([FUNCTIONS[weight_type](point, points) for point in points])
    np.fill_diagonal(matrix, 0)
    return matrix


def _entries(line: Line) -> Floats:
    words = line.text.split()
    try:
        entries = np.array(words, dtype=np.float64)
        if entries.min() >= 0 and entries.max() <= LARGEST and "_" not in line.text:
            return entries
    except ValueError:
        pass
    # The slow way names the entry that is wrong.
    return np.array([line.number(word, "an edge weight") for word in words])


def _nearest(lengths: Floats) -> Floats:
    return np.floor(lengths + 0.5)


def _squares(point: Floats, points: Floats) -> Floats:
    return np.asarray(((points - point) ** 2).sum(axis=1))


def _radians(degrees_and_minutes: Floats) -> Floats:
    degrees = np.trunc(degrees_and_minutes)
    # TSPLIB's own value of pi: its published optima depend on it.
    return 3.141592 * (degrees + 5 * (degrees_and_minutes - degrees) / 3) / 180


def _geographical(point: Floats, points: Floats) -> Floats:
    (latitude, longitude), (latitudes, longitudes) = _radians(point), _radians(points).T
    across = np.cos(longitude - longitudes)
    cosine = ((1 + across) * np.cos(latitude - latitudes) - (1 - across) * np.cos(latitude + latitudes)) / 2
    return np.asarray(np.floor(6378.388 * np.arccos(np.clip(cosine, -1, 1)) + 1))


FUNCTIONS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "EUC_3D": lambda a, b: _nearest(np.sqrt(_squares(a, b))),
    "CEIL_2D": lambda a, b: np.ceil(np.sqrt(_squares(a, b))),
    "FLOOR_2D": lambda a, b: np.floor(np.sqrt(_squares(a, b))),
    "MAN_2D": lambda a, b: _nearest(np.abs(b - a).sum(axis=1)),
    "MAN_3D": lambda a, b: _nearest(np.abs(b - a).sum(axis=1)),
    "MAX_2D": lambda a, b: _nearest(np.abs(b - a).max(axis=1)),
    "MAX_3D": lambda a, b: _nearest(np.abs(b - a).max(axis=1)),
    "ATT": lambda a, b: np.ceil(np.sqrt(_squares(a, b) / 10)),
    "GEO": _geographical,
}
