"""Standard output and standard error, whatever their encoding and whether or not anyone still reads them."""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from matheur.errors import InputError
from matheur.report.text import printable


def out(text: str) -> None:
    """Print on standard output. A reader that has left is no error."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass
    except OSError as failure:
        raise InputError(f"standard output cannot be written: {failure.strerror}") from None


def out_json(data: dict[str, Any]) -> None:
    """Print one JSON object, in ASCII."""
    out(json.dumps(data, allow_nan=False))


def note(message: str) -> None:
    """Print a message, which may quote the user's text, on standard error."""
    with suppress(OSError):
        _write(sys.stderr, "\n".join(map(printable, message.split("\n"))))


def error(message: str) -> None:
    note(f"matheur: error: {message}")


class _Notices(logging.Handler):
    def __init__(self, before: Callable[[], None]) -> None:
        super().__init__()
        self._before = before

    def emit(self, record: logging.LogRecord) -> None:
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


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError:
        # What is left in the buffer would fail again, noisily, when Python exits.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
