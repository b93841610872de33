"""Distances between points: over the Earth, from degrees, or in the plane."""

import math

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS = 6371.0088  # The mean, in kilometres.


def great_circle(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Kilometres between two points, each a longitude and a latitude, by the haversine formula."""
    east, north, other_east, other_north = map(math.radians, (*one, *other))
    across = math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(math.sin((other_north - north) / 2) ** 2 + across, 1)))


def great_circles(longitudes: NDArray[np.float64], latitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """The great-circle kilometres between all pairs of points."""
    east, north = np.radians(longitudes), np.radians(latitudes)
    shrink = np.cos(north)
    matrix = np.empty((len(east), len(east)))
    for i, row in enumerate(matrix):  # By rows, so that there is no second full matrix.
        share = np.sin((north - north[i]) / 2) ** 2 + shrink * shrink[i] * np.sin((east - east[i]) / 2) ** 2
        row[:] = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(share, 1)))
    return matrix


def on_unit_sphere(longitudes: NDArray[np.float64], latitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Points in space, whose straight-line distances rank as their great circles do."""
    east, north = np.radians(longitudes), np.radians(latitudes)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def straight_lines(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    matrix = np.empty((len(x), len(x)))
    rows = max(1, 32_768 // len(x))  # Blocks that stay in the cache, and no second full matrix.
    for first in range(0, len(x), rows):
        dx, dy = x[first : first + rows, None] - x, y[first : first + rows, None] - y
        np.sqrt(dx * dx + dy * dy, out=matrix[first : first + rows])
    return matrix


def round_in_place(lengths: NDArray[np.float64], rounding: str) -> None:
    if rounding == "nearest":
        lengths += 0.5
        np.floor(lengths, out=lengths)
    elif rounding == "dimacs":
        lengths *= 10
        np.floor(lengths, out=lengths)
        lengths /= 10
