"""What Ctrl-C does in the stretches where exiting at once would lose something."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def raised() -> AbstractContextManager[None]:
    """Ctrl-C behaves as in any Python program, which is what the library expects."""
    return _handled_by(signal.default_int_handler)


@contextmanager
def deferred() -> Iterator[threading.Event]:
    """Ctrl-C only sets the event, so that files get written whole."""
    pressed = threading.Event()
    with _handled_by(lambda *_: pressed.set()):
        yield pressed
