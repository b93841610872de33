"""A process that runs one call at a time, and ends when its parent does.

`multiprocessing` would import the user's script again, and cannot be used inside a Dask worker.
"""

import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_POLL = 0.1


class WorkerLost(RuntimeError):
    """The process died, or was killed, before it answered."""


class Abandoned(WorkerLost):
    """The caller stopped waiting, and the process was killed."""


class Child:
    def __init__(self, quiet: bool = False) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            # Ctrl-C is for the parent to handle. Windows ignores the first of these, and needs the second.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._answers: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def call(self, request: bytes, abandon: Callable[[], bool]) -> bytes:
        """Run a call that `pack` serialised, and return its reply for `unpack`."""
        assert self._process.stdin is not None
        with suppress(OSError):  # the listener reports a dead process
            _send(self._process.stdin, request)
        while not abandon():
            with suppress(queue.Empty):
                if (answer := self._answers.get(timeout=_POLL)) is not None:
                    return answer
                status = self.close(patience=1)
                cause = f"signal {-status}" if status < 0 else f"exit status {status}"
                raise WorkerLost(f"its process ended with {cause}")
        self.close()
        raise Abandoned("its process was stopped")

    def close(self, patience: float = 0) -> int:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._process.kill()
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()
        return self._process.wait()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as answers:
            while answer := _receive(answers):
                self._answers.put(answer)
        self._answers.put(None)


class Children:
    """Processes that are kept between calls, so that each loads the kernels once."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()

    def call(self, request: bytes, abandon: Callable[[], bool]) -> bytes:
        try:
            child = self._idle.get_nowait()
        except queue.Empty:
            child = Child()
        try:
            answer = child.call(request, abandon)
        except Abandoned:
            raise
        except WorkerLost:
            child = Child()
            answer = child.call(request, abandon)
        self._idle.put(child)
        return answer

    def close(self) -> None:
        with suppress(queue.Empty):
            while True:
                self._idle.get_nowait().close()


def pack(function: Callable[..., Any], *arguments: Any) -> bytes:
    return pickle.dumps((function, arguments))


def unpack(answer: bytes) -> Any:
    """Return the call's result from its reply, or raise the call's exception."""
    value, error = pickle.loads(answer)
    if error is not None:
        raise error
    return value


def isolated(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new, silent process, which is killed after `seconds`."""
    child, deadline = Child(quiet=True), time.monotonic() + seconds
    try:
        return unpack(child.call(pack(function, *arguments), lambda: time.monotonic() > deadline))
    finally:
        child.close()


def serve() -> None:
    # Solvers print. That must reach neither the pipe nor the parent's own standard output.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    logging.getLogger("matheur").addHandler(logging.NullHandler())
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while request := _receive(requests):
            waiting.put(request)
        os._exit(0)  # the pipe closes however the parent ends

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            _send(answers, _answer(waiting.get()))
    os._exit(0)


def _answer(request: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(request)
        return pickle.dumps((function(*arguments), None))
    except Exception as error:
        try:
            pickle.loads(answer := pickle.dumps((None, error)))
        except Exception:
            answer = pickle.dumps((None, RuntimeError(f"{type(error).__name__}: {error}")))
        return answer


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(8))
    stream.write(message)
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes | None:
    size = int.from_bytes(stream.read(8))
    message = stream.read(size)
    return message if size and len(message) == size else None
