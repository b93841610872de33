"""Runs a method's threads while the calling thread watches the clock, Ctrl-C and progress."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from matheur.engine.run import Run
from matheur.engine.tours import to_plan
from matheur.mip import licence_session
from matheur.model.evaluation import evaluate, timed
from matheur.model.plan import Plan
from matheur.model.result import Progress

_POLL = 0.02
_PROGRESS_EVERY = 0.25


def supervise(
    run: Run,
    tasks: Sequence[Callable[[], None]],
    on_progress: Callable[[Progress], object] | None,
    on_best: Callable[[Plan], object] | None = None,
) -> None:
    failures: list[BaseException] = []
    announced = math.inf

    def guarded(task: Callable[[], None]) -> None:
        try:
            with licence_session(lambda: run.clock.seconds_left, run.clock.is_stopped):
                task()
        except BaseException as failure:
            failures.append(failure)
            run.clock.stop("error")

    def notify(callback: Callable[[Any], object], value: object) -> None:
        answer = callback(value)
        if isinstance(answer, bool | np.bool_) and answer:
            run.clock.stop("callback")

    def announce_best() -> None:
        nonlocal announced
        if on_best and (best := run.best).cost < announced:
            announced, plan = best.cost, to_plan(run.problem, best.tours())
            if (verdict := evaluate(run.problem, plan)).feasible:
                notify(on_best, timed(plan, verdict))

    threads = [threading.Thread(target=guarded, args=(task,), daemon=True) for task in tasks]
    reported = time.perf_counter()
    with interrupts_stop(run):
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.is_alive():
                    thread.join(_POLL)
                    run.clock.is_stopped()
                    if on_progress and time.perf_counter() - reported >= _PROGRESS_EVERY:
                        reported = time.perf_counter()
                        notify(on_progress, run.progress())
                    announce_best()
        except KeyboardInterrupt:  # raised by the callback, or by a handler that is not ours
            _interrupt(run)
        finally:
            run.clock.halt[0] = 1
            for thread in threads:
                if thread.is_alive():
                    thread.join()
    if failures:
        raise failures[0]
    try:
        announce_best()
        if on_progress:
            on_progress(run.progress())
    except KeyboardInterrupt:  # the run is over, and its plan must not be lost
        _interrupt(run)


@contextmanager
def interrupts_stop(run: Run) -> Iterator[None]:
    """A handler, not KeyboardInterrupt, so that a second Ctrl-C cannot lose the plan either.

    Other signals stay the host program's: a library that caught SIGTERM would keep its host alive.
    """
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: _interrupt(run))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _interrupt(run: Run) -> None:
    """This reason replaces any other, so that the caller learns of a Ctrl-C that came late."""
    run.clock.stop_reason = "interrupted"
    run.clock.halt[0] = 1
