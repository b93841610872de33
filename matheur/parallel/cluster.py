"""Calls on a Dask cluster. A worker passes each to a child process, which can crash or be stopped alone."""

import logging
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from matheur.errors import InputError
from matheur.parallel.child import Children

_CONNECT_SECONDS = 10
_CHILDREN = Children()


class Cluster:
    def __init__(self, address: str) -> None:
        if not isinstance(address, str) or not address.strip():
            raise InputError(f"scheduler: must be an address such as tcp://host:8786, not {address!r}")
        try:
            from distributed import Client
        except ImportError:
            raise InputError("scheduler: needs Dask; install it with pip install 'matheur[dask]'") from None
        self._address = address
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"scheduler {address}: cannot connect: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        try:
            self._client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
        except TimeoutError:
            self.close()
            raise InputError(f"scheduler {address}: has no workers; start some with `dask worker`") from None

    def capacity(self) -> int:
        try:
            return max(1, sum(self._client.nthreads().values()))
        except Exception:  # Dask has no one class for a lost scheduler
            raise InputError(f"scheduler {self._address}: the connection was lost") from None

    def start(self, request: bytes) -> Future[bytes]:
        try:
            return self._executor.submit(matheur_call, request)
        except Exception:
            raise InputError(f"scheduler {self._address}: the connection was lost") from None

    def close(self) -> None:
        with suppress(Exception):
            self._executor.shutdown(wait=False)
        # A client that has lost its scheduler logs a traceback as it closes.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            with suppress(Exception):
                self._client.close()
        finally:
            logger.disabled = was_disabled


def matheur_call(request: bytes) -> bytes:
    """Runs on a worker. Dask's dashboard shows this name."""
    from distributed import get_worker

    worker: Any = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    # Dask only marks a running task whose client has left.
    return _CHILDREN.call(request, lambda: task is None or task.state == "cancelled")
