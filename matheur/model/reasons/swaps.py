"""Places whose latitude and longitude look swapped."""

import numpy as np

from matheur.model.geography import EARTH_RADIUS, on_unit_sphere
from matheur.model.problem import Problem

_SMALLEST_REGION = 100  # kilometres from the centre


def swapped_places(problem: Problem) -> dict[int, float]:
    """Those far from the others whose mirror image lies among them, each with the kilometres it is off."""
    if not problem.geographic:
        return {}
    located = np.flatnonzero(
        [p.x is not None for places in (problem.depots, problem.customers) for p in places]
    )
    if len(located) < 2:
        return {}
    x, y = np.array(problem._points)[located].T
    points = on_unit_sphere(x, y)
    # One of the places themselves, since the middle of two regions lies in neither. A tie goes to the depot.
    centre = points[np.argmin(np.linalg.norm(points - np.median(points, axis=0), axis=1).round(9))]
    away, mirrored = (
        EARTH_RADIUS * np.arccos(np.clip(each @ centre, -1, 1)) for each in (points, on_unit_sphere(y, x))
    )
    region = max(_SMALLEST_REGION, 3 * np.quantile(away, 0.5, method="lower"))
    swapped = (np.abs(x) <= 90) & (away > 3 * region) & (mirrored <= region)
    return dict(zip(located[swapped].tolist(), away[swapped].tolist(), strict=True))
