"""What a plan takes for granted, which every output repeats."""

import math

from matheur.model.geography import great_circle
from matheur.model.problem import Problem

STRAIGHT_LINES = (
    "Distances are straight lines in km, so shorter than by road; --osrm or --distances gives roads."
)
# A file that `convert` wrote holds its matrices, so their origin is told from this many entries.
_SAMPLE = 20


def assumptions_of(problem: Problem) -> tuple[str, ...]:
    """What the problem's reader assumed or left unused, then how travel on the globe was estimated."""
    return tuple(dict.fromkeys(filter(None, (*problem.assumptions, _travel(problem)))))


def _travel(problem: Problem) -> str:
    if not problem.geographic or all(kind.profile is not None for kind in problem.vehicle_types):
        return ""
    points = problem._points[:_SAMPLE]
    legs = [(k, problem.distance(0, k)) for k in range(1, len(points))]
    legs = [(k, length) for k, length in legs if 0 < length < math.inf]
    if not legs:
        return ""
    sentences = []
    if problem._distances is None or all(
        math.isclose(length, great_circle(points[0], points[k])) for k, length in legs
    ):
        sentences.append(STRAIGHT_LINES)
    paces = [problem.duration(0, k) / length for k, length in legs]
    steady = problem._durations is None or (sentences and all(math.isclose(p, paces[0]) for p in paces))
    if steady and problem.clock_times and 0 < paces[0] < math.inf:
        guessed = problem.speed is None and problem._durations is None
        hint = ", as no --speed is given" if guessed else ""
        sentences.append(f"Travel times assume a steady {60 / paces[0]:.6g} km/h{hint}.")
    elif steady and problem.speed is not None:
        sentences.append(f"Travel times assume a steady {problem.speed:g} km per unit of time.")
    return " ".join(sentences)
