"""Acceptance rules. A rule is any function of `(candidate, current, best, progress, rng)` to a bool.

The first three are costs. `progress` rises from 0 to 1 over a round, and `rng` is a numpy `Generator`.
"""

import math
from collections import deque
from collections.abc import Callable
from numbers import Real

from numpy.random import Generator

from matheur.errors import InputError

Acceptance = Callable[[float, float, float, float, Generator], bool]


def are_numbers(*values: object) -> bool:
    return all(isinstance(value, Real) for value in values)


def improvements_only(candidate: float, current: float, best: float, progress: float, rng: Generator) -> bool:
    return candidate < current * (1 - 1e-10)


class SimulatedAnnealing:
    """Accepts a plan that is dearer by d with probability exp(-d / T), as T cools geometrically.

    Args:
        start: The first temperature, as a share of the best plan's cost.
        end: The last temperature, likewise.

    Raises:
        InputError: Unless 0 < end <= start.

    Examples:
        >>> accept = matheur.SimulatedAnnealing(start=0.01, end=0.0001)
        >>> accept(200.0, 100.0, 100.0, 0.5, np.random.default_rng(1))
        False
    """

    def __init__(self, start: float = 0.005, end: float = 0.0001) -> None:
        if not (are_numbers(start, end) and 0 < end <= start < math.inf):
            raise InputError(f"SimulatedAnnealing: needs 0 < end <= start, not {end!r} and {start!r}")
        self.start, self.end = float(start), float(end)

    def __call__(
        self, candidate: float, current: float, best: float, progress: float, rng: Generator
    ) -> bool:
        temperature = best * self.start * (self.end / self.start) ** progress
        return bool(candidate <= current + temperature * rng.exponential())


class RecordToRecord:
    """Accepts a plan that is within a margin of the best one (Dueck 1993). The margin shrinks linearly.

    Args:
        start: The first margin, as a share of the best plan's cost.
        end: The last margin, likewise.

    Raises:
        InputError: Unless 0 <= end <= start.

    Examples:
        >>> accept = matheur.RecordToRecord(start=0.02)
        >>> accept(101.0, 100.0, 100.0, 0.0, np.random.default_rng(1))
        True
    """

    def __init__(self, start: float = 0.02, end: float = 0.0) -> None:
        if not (are_numbers(start, end) and 0 <= end <= start < math.inf):
            raise InputError(f"RecordToRecord: needs 0 <= end <= start, not {end!r} and {start!r}")
        self.start, self.end = float(start), float(end)

    def __call__(
        self, candidate: float, current: float, best: float, progress: float, rng: Generator
    ) -> bool:
        margin = self.start + (self.end - self.start) * progress
        return candidate < current or candidate <= best * (1 + margin)


class LateAcceptance:
    """Accepts a plan that is no dearer than the current one is, or was some calls ago (Burke and Bykov 2017).

    It forgets its history when `progress` falls back, as at the start of a round.

    Args:
        length: How many calls it looks back.

    Raises:
        InputError: Unless `length` is a whole number from 1.

    Examples:
        >>> accept, rng = matheur.LateAcceptance(length=50), np.random.default_rng(1)
        >>> accept(90.0, 100.0, 100.0, 0.0, rng), accept(95.0, 90.0, 90.0, 0.1, rng)
        (True, True)
    """

    def __init__(self, length: int = 100) -> None:
        if not (are_numbers(length) and 1 <= length < math.inf and length == int(length)):
            raise InputError(f"LateAcceptance: length must be a whole number from 1, not {length!r}")
        self.length, self._progress = int(length), math.inf
        self._history: deque[float] = deque()

    def __call__(
        self, candidate: float, current: float, best: float, progress: float, rng: Generator
    ) -> bool:
        if progress < self._progress:
            self._history = deque([current], maxlen=self.length)
        accepted = candidate <= max(current, self._history[0])
        self._history.append(candidate if accepted else current)
        self._progress = progress
        return accepted
