"""Hides a library's warnings without disturbing the host program's filters."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def muted(message: str = "", module: str = "") -> Iterator[None]:
    """Ignore the warnings whose text and whose module start with these patterns.

    `warnings.catch_warnings` restores the whole list of filters, which goes wrong when threads overlap.
    """
    filters: Any = warnings.filters
    entry = ("ignore", re.compile(message), Warning, re.compile(module), 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # the host has reset its filters meanwhile
            filters.remove(entry)
