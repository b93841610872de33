"""What a plan takes for granted, which every output repeats."""

import math
from collections.abc import Iterator

from matheur.model.geography import great_circle
from matheur.model.problem import Problem

STRAIGHT_LINES = (
    "Distances are straight lines in km, so shorter than by road; --osrm or --distances gives roads."
)
_STEADY = "Travel times assume a steady"
# A file that `convert` wrote holds its matrices, so their origin is told from this many entries.
_SAMPLE = 20


def assumptions_of(problem: Problem) -> tuple[str, ...]:
    """What the problem's reader assumed or left unused, then how travel on the globe was estimated."""
    return tuple(dict.fromkeys((*problem.assumptions, *_travel(problem))))


def _travel(problem: Problem) -> Iterator[str]:
    if not problem.geographic or all(kind.profile is not None for kind in problem.vehicle_types):
        return
    points = problem._points[:_SAMPLE]
    legs = [(k, length) for k in range(1, len(points)) if 0 < (length := problem.distance(0, k)) < math.inf]
    if not legs:
        return
    if straight := problem._distances is None or all(
        math.isclose(length, great_circle(points[0], points[k])) for k, length in legs
    ):
        yield STRAIGHT_LINES
    paces = [problem.duration(0, k) / length for k, length in legs]
    steady = problem._durations is None or (straight and all(math.isclose(p, paces[0]) for p in paces))
    if not steady or any(sentence.startswith(_STEADY) for sentence in problem.assumptions):
        return
    # The unit of a matrix is the user's own.
    unit, hourly = ("km", "km/h") if straight else ("units of distance", "units of distance an hour")
    if problem.clock_times and 0 < paces[0] < math.inf:
        hint = ", as no --speed is given" if problem.speed is None and problem._durations is None else ""
        yield f"{_STEADY} {60 / paces[0]:.6g} {hourly}{hint}."
    elif problem.speed is not None:
        yield f"{_STEADY} {problem.speed:g} {unit} per unit of time."
