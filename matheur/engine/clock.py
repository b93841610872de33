"""A run's limits, and the signal that stops its threads."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """Infinite where there is none. Iterations count for each search by itself."""

    seconds: float = math.inf
    iterations: float = math.inf
    idle: float = math.inf
    gap: float = 0.0


class Halted(Exception):
    """The run was stopped."""
