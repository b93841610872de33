"""Runs a solver on a thread of its own while the caller watches the clock and the stop request.

The caller stays in Python, so its signal handlers run.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

from matheur.mip.solution import Solution

_POLL_SECONDS = 0.02


class Watch:
    """The deadline and the stop request of one solve, and the way out for its progress."""

    def __init__(
        self,
        time_limit: float,
        stop: Callable[[], bool] | None,
        report: Callable[[Solution], object] | None = None,
    ) -> None:
        self._deadline = time.perf_counter() + time_limit
        self._stop, self._report = stop, report
        self._solutions: deque[Solution] = deque()
        self._bounds: deque[Solution] = deque(maxlen=1)

    @property
    def wants_progress(self) -> bool:
        return self._report is not None

    def post(self, progress: Solution) -> None:
        """From the solver's thread. Every solution is passed on, but only the latest bound."""
        if self.wants_progress:
            (self._bounds if progress.values is None else self._solutions).append(progress)

    def _deliver(self) -> None:
        for queue in (self._solutions, self._bounds):
            for _ in range(len(queue)):
                if self._report is not None:
                    self._report(queue.popleft())

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._deadline - time.perf_counter())

    def expired(self) -> bool:
        return self.seconds_left == 0 or (self._stop is not None and self._stop())

    def run(
        self, work: Callable[[], object], interrupt: Callable[[], object], patience: float = math.inf
    ) -> bool:
        """Run `work`, calling `interrupt` once the watch has expired, and say whether it ended.

        Work that ignores the interruption for `patience` seconds is left to end in the background.
        """
        done = threading.Event()
        failures: list[Exception] = []

        def target() -> None:
            try:
                work()
            except Exception as failure:
                failures.append(failure)
            finally:
                done.set()

        def wind_down() -> None:
            give_up = time.perf_counter() + patience
            # Repeated, because a solver forgets an interruption that arrives before it starts.
            while not done.is_set() and time.perf_counter() < give_up:
                interrupt()
                done.wait(_POLL_SECONDS)

        # Not a daemon: native code that outlives the interpreter can abort the process.
        thread = threading.Thread(target=target, name="matheur-solver", daemon=False)
        try:
            thread.start()
            while not done.wait(_POLL_SECONDS) and not self.expired():
                self._deliver()
        finally:
            if thread.ident is not None:
                wind_down()
        self._deliver()
        if failures:
            raise failures[0]
        return done.is_set()
