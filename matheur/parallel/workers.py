"""Runs calls on local processes or on a Dask cluster, and hands back the results as they finish."""

import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from matheur.errors import InputError
from matheur.parallel.child import Children, WorkerLost, pack, unpack
from matheur.parallel.cluster import Cluster

__all__ = ["WorkerLost", "Workers"]

Value = TypeVar("Value")


class Workers:
    """Local processes or a Dask cluster, as a context manager that kills unfinished calls on exit.

    Each call runs in a child process with one thread, on a cluster too, where `processes` is ignored.
    Functions must be importable there, and arguments picklable. A call whose process dies is tried once
    more; after that its future raises WorkerLost.
    """

    def __init__(self, processes: int = 1, scheduler: str | None = None) -> None:
        if isinstance(processes, bool) or not isinstance(processes, int) or not 1 <= processes <= 1024:
            raise InputError(f"processes: must be a whole number from 1 to 1024, not {processes!r}")
        self._processes, self._scheduler = processes, scheduler
        self._pending: dict[Future[bytes], Future[Any]] = {}
        self._done: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        self._place = _Local(self._processes) if self._scheduler is None else Cluster(self._scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        self._place.close()

    @property
    def capacity(self) -> int:
        """How many calls can run at once. On a cluster it changes as workers come and go."""
        return self._place.capacity()

    @property
    def pending(self) -> int:
        """The calls that were submitted, and that `finished` has not yielded yet."""
        return len(self._pending)

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        """Queue a call. Its future has a result only once `finished` has yielded it."""
        call = self._place.start(pack(function, *arguments))
        future = self._pending[call] = Future()
        call.add_done_callback(self._done.put)
        return future

    def finished(self, waiting: Callable[[], object] = lambda: None) -> Iterator[Future[Any]]:
        """The futures as they finish, those submitted meanwhile included, until none is pending.

        `waiting` is called about four times a second while none does.
        """
        while self._pending:
            try:
                call = self._done.get(timeout=0.25)
            except queue.Empty:
                waiting()
                continue
            if call.cancelled():
                raise InputError(f"scheduler {self._scheduler}: the connection was lost")
            future = self._pending.pop(call)
            try:
                future.set_result(unpack(call.result()))
            except Exception as error:
                future.set_exception(error)
            yield future


class _Local:
    def __init__(self, processes: int) -> None:
        self._processes, self._threads = processes, ThreadPoolExecutor(processes)
        self._children, self._closing = Children(), threading.Event()

    def capacity(self) -> int:
        return self._processes

    def start(self, request: bytes) -> Future[bytes]:
        return self._threads.submit(self._children.call, request, self._closing.is_set)

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)
        self._children.close()
