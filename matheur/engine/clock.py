"""A run's limits, and the signal that stops its threads."""

import math
import time
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Limits:
    """Infinite where there is none. Iterations count for each search by itself."""

    seconds: float = math.inf
    iterations: float = math.inf
    idle: float = math.inf
    gap: float = 0.0


class Halted(Exception):
    """The run was stopped."""


class Clock:
    def __init__(self, limits: Limits, started: float | None = None) -> None:
        self.limits = limits
        self.started = time.perf_counter() if started is None else started
        self.halt = np.zeros(1, np.int32)  # long kernels poll it
        self.stop_reason = ""
        self.spent_limit = ""  # the limit that ended a search without stopping the others

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return self.limits.seconds - self.seconds

    def stop(self, reason: str) -> None:
        self.stop_reason = self.stop_reason or reason
        self.halt[0] = 1

    def is_stopped(self) -> bool:
        if not self.halt[0] and self.seconds_left <= 0:
            self.stop("time limit")
        return bool(self.halt[0])
