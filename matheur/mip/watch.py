"""Runs a solver on a thread of its own while the caller watches the clock and the stop request.

The caller stays in Python, so its signal handlers run. Gurobi, on the main thread, would also replace
the SIGINT handler with its own and print a message.
"""

import math
import threading
import time
from collections.abc import Callable

_POLL_SECONDS = 0.02


class Watch:
    """The deadline and the stop request of one solve."""

    def __init__(self, time_limit: float, stop: Callable[[], bool] | None) -> None:
        self._deadline = time.perf_counter() + time_limit
        self._stop = stop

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
                pass
        finally:
            if thread.ident is not None:
                wind_down()
        if failures:
            raise failures[0]
        return done.is_set()
