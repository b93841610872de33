"""Standard output and standard error, whatever their encoding and whether or not anyone still reads them."""

import errno
import json
import logging
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TextIO

from matheur.errors import InputError
from matheur.report.text import printable

_is_repeated = ContextVar("is_repeated", default=False)


def out(text: str) -> None:
    """Print on standard output. A reader that has left is no error."""
    try:
        _write(sys.stdout, text)
    except OSError as failure:
        raise InputError(f"standard output cannot be written: {failure.strerror}") from None


def out_json(data: dict[str, Any]) -> None:
    """Print one JSON object, in ASCII."""
    out(json.dumps(data, allow_nan=False))


def flush() -> None:
    """Empty both buffers. Python would end with status 120 if one held text for a terminal that has gone."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            _write(stream, "", end="")


def note(message: str) -> None:
    """Print a message, which may quote the user's text, on standard error."""
    with suppress(OSError):
        _write(sys.stderr, "\n".join(map(printable, message.split("\n"))))


def error(message: str) -> None:
    note(f"matheur: error: {message}")


@contextmanager
def summarising(is_printed: bool) -> Iterator[None]:
    """A summary repeats the assumptions, so they are no notices too if both streams go to one place."""
    is_together = False
    with suppress(OSError, AttributeError):
        is_together = os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    token = _is_repeated.set(is_printed and is_together)
    try:
        yield
    finally:
        _is_repeated.reset(token)


class _Notices(logging.Handler):
    def __init__(self, before: Callable[[], None]) -> None:
        super().__init__()
        self._before = before

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "assumed", False) and _is_repeated.get():
            return
        self._before()
        note(record.getMessage())


@contextmanager
def notices(before: Callable[[], None]) -> Iterator[None]:
    """Show the library's notices on standard error, calling `before` ahead of each."""

    logger = logging.getLogger("matheur")
    # Inside another such block, only the inner one prints.
    outer = [handler for handler in logger.handlers if isinstance(handler, _Notices)]
    for handler in outer:
        logger.removeHandler(handler)
    handler = _Notices(before)
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        for handler in outer:
            logger.addHandler(handler)
        logger.setLevel(level)


def _write(stream: TextIO | None, text: str, end: str = "\n") -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + end)
        stream.flush()
    except OSError as failure:
        left = _reader_has_left(stream, failure)
        # What is left in the buffer would fail again, noisily, when Python exits.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        if not left:
            raise


def _reader_has_left(stream: TextIO, failure: OSError) -> bool:
    """Whether the reader is gone. EINVAL from a Windows pipe and EIO from a terminal also mean that."""
    with suppress(OSError):
        if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            return False
    return isinstance(failure, ConnectionError) or failure.errno in (errno.EINVAL, errno.EIO)
