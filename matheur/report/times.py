"""Times as people read them: on the clock if the problem was stated that way."""

import math

from matheur.model.clock_times import clock
from matheur.model.problem import Problem
from matheur.report.text import number

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)


def moment(problem: Problem, time: float) -> str:
    return clock(time) if problem.clock_times else number(time, 2)


def ticks(problem: Problem, first: float, last: float, most: int = 9) -> list[tuple[float, str]]:
    """Round times from `first` to a later `last`, with their labels."""
    least = (last - first) / most
    decade = 10.0 ** math.floor(math.log10(least))
    steps = (*(_CLOCK_STEPS if problem.clock_times else ()), decade, 2 * decade, 5 * decade, 10 * decade)
    step = next((step for step in steps if step >= least), steps[-1])
    times = [k * step for k in range(math.ceil(first / step), math.floor(last / step) + 1)]
    return [(time, clock(time) if problem.clock_times else f"{time:.10g}") for time in times]
