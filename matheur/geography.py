"""Distances over the Earth."""

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS = 6371.0088  # The mean, in kilometres.


def great_circles(longitudes: NDArray[np.float64], latitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Kilometres between all pairs of points given in degrees, by the haversine formula."""
    east, north = np.radians(longitudes), np.radians(latitudes)
    shrink = np.cos(north)
    matrix = np.empty((len(east), len(east)))
    for i, row in enumerate(matrix):  # By rows, so that there is no second full matrix.
        share = np.sin((north - north[i]) / 2) ** 2 + shrink * shrink[i] * np.sin((east - east[i]) / 2) ** 2
        row[:] = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(share, 1)))
    return matrix
