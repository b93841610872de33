"""Starts and ends Gurobi's environments.

Each environment is a session on the user's licence, and may not be shared between threads. Starting one can
mean a call to a server, for whose answer Gurobi would wait without end.
"""

import math
import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakSet

from matheur.mip.backend import LicenceError

# Waits in seconds. A forced Gurobi gets longer, because nothing can take its place.
_SHORTEST_WAIT, _LONGEST_WAIT, _LONGEST_FORCED_WAIT = 1.0, 5.0, 60.0
_SHARE_OF_TIME_LEFT = 0.25
_POLL_SECONDS = 0.2
_RETRY_SECONDS = 300.0
_PARAMETERS = {
    "OutputFlag": 0,
    "LogToConsole": 0,  # for the start, during which a gurobi.env file can turn OutputFlag on
    "Threads": 1,
    "GURO_PAR_NOSIGNALS": 1,  # undocumented; without it Gurobi takes Ctrl-C from Python while it works
}
# The parameters that say where the licence is, and how to reach it.
_LICENCE_PARAMETER = re.compile("CS|Cloud|ComputeServer|LicenseID|Server|TokenServer|TSPort|UserName|WLS")


class Stopped(LicenceError):
    """The run ended while an environment was starting."""


@dataclass
class _Session:
    seconds_left: Callable[[], float] = lambda: math.inf
    stop: Callable[[], bool] = lambda: False
    environment: Any = None
    models: WeakSet[Any] = field(default_factory=WeakSet)


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.session = _Session()


_per_thread = _PerThread()
# The latest start that failed: until when it is remembered, and why it failed.
_failure = (-math.inf, "")


@contextmanager
def licence_session(
    seconds_left: Callable[[], float] = lambda: math.inf, stop: Callable[[], bool] = lambda: False
) -> Iterator[None]:
    """Give this thread's Gurobi licence back at the end of a `with` block.

    The licence is taken when a model first needs it. The block's models cannot be used afterwards.

    Args:
        seconds_left: Gives the time left, which limits the wait for a licence server.
        stop: Polled during that wait, which ends when it returns True.

    Returns:
        A context manager.

    Examples:
        >>> from matheur.mip import Model, licence_session
        >>> with licence_session():
        ...     Model().solve_lp().objective
        0.0
    """
    outer, session = _per_thread.session, _Session(seconds_left, stop)
    _per_thread.session = session
    try:
        yield
    finally:
        _per_thread.session = outer
        if session.environment is not None:
            wait([_in_background(lambda: _dispose(session))], _SHORTEST_WAIT)


def environment(forced: bool = False) -> Any:
    """This thread's environment. Raises LicenceError if it does not start in time.

    A recent failure is raised again at once, unless Gurobi is `forced`.
    """
    global _failure
    session = _per_thread.session
    if session.environment is not None:
        return session.environment
    until, cause = _failure
    if time.monotonic() < until and not forced:
        raise LicenceError(cause)
    try:
        import gurobipy  # noqa: F401
    except ImportError as error:
        raise LicenceError(f"Gurobi is not available ({error})") from error

    left = session.seconds_left()
    patience = min(left, _LONGEST_FORCED_WAIT) if forced else min(_SHARE_OF_TIME_LEFT * left, _LONGEST_WAIT)
    start = _in_background(_start)
    try:
        session.environment = _awaited(start, max(patience, _SHORTEST_WAIT), session.stop)
    except LicenceError as error:
        _failure = time.monotonic() + _RETRY_SECONDS, str(error)
        raise
    finally:
        start.add_done_callback(_forget_failure)
        if session.environment is None:
            # Gurobi cannot cancel a start, so a licence that comes late is given back.
            start.add_done_callback(lambda late: late.exception() or late.result().dispose())
    return session.environment


def register(model: Any) -> None:
    """Have `model.dispose` called at the end of this thread's session. A live model holds the licence."""
    _per_thread.session.models.add(model)


def _awaited(start: Future[Any], patience: float, stop: Callable[[], bool]) -> Any:
    began = time.monotonic()
    while not wait([start], _POLL_SECONDS).done:
        waited = time.monotonic() - began
        if (stopped := stop()) or waited >= patience:
            cause = f"Gurobi's licence server did not answer within {waited:.1f} s"
            raise Stopped(cause) if stopped else LicenceError(cause)
    return start.result()


def _start() -> Any:
    """A silent, single-threaded environment that keeps only the licence settings of a gurobi.env file."""
    import gurobipy as gp

    try:
        started = gp.Env(params=_PARAMETERS)  # reads that file from the working folder
        kept = {name: started.getParam(name) for name in dir(gp.GRB.Param) if _LICENCE_PARAMETER.match(name)}
        started.resetParams()
        for name, value in (_PARAMETERS | kept).items():
            if name in _PARAMETERS or started.getParam(name) != value:
                started.setParam(name, value)
    except gp.GurobiError as error:
        raise LicenceError(f"Gurobi has no valid licence ({error})") from error
    return started


def _forget_failure(start: Future[Any]) -> None:
    global _failure
    if start.exception() is None:
        _failure = (-math.inf, "")


def _dispose(session: _Session) -> None:
    for model in list(session.models):
        model.dispose()
    session.environment.dispose()


def _in_background(work: Callable[[], Any]) -> Future[Any]:
    """On a daemon thread, so that a silent server cannot keep the process alive."""
    future: Future[Any] = Future()

    def target() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=target, name="matheur-licence", daemon=True).start()
    return future
