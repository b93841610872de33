"""Refuses a model that would not fit in memory, before it is built."""

import os
from contextlib import suppress
from pathlib import Path

from matheur.engine.encoding import MAX_DENSE
from matheur.errors import InputError
from matheur.operators.instance import Instance

_BYTES_PER_ENTRY = 400  # of the matrix, with the solver's copies
_ASSUMED_MEMORY = 8 * 2**30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ADVICE = "the method 'auto' finds plans at this size"


def require_matrices(data: Instance) -> None:
    if not data.dense or data.n > MAX_DENSE:
        raise InputError(f"a compact model of more than {MAX_DENSE:,} places is too large; {_ADVICE}")


def require_memory(kind: str, n_arcs: int, resources: int) -> None:
    """The other half of the memory is left to the solver's tree."""
    needed, allowed = n_arcs * (5 + 6 * resources) * _BYTES_PER_ENTRY, _memory() / 2
    if needed > allowed:
        raise InputError(
            f"the {kind} model is too large: its {n_arcs:,} or more arc variables need over "
            f"{allowed / 2**30:.1f} GiB, which is half of the memory; {_ADVICE}"
        )


def _memory() -> int:
    size = _ASSUMED_MEMORY
    with suppress(AttributeError, OSError, ValueError):  # Windows has no sysconf
        size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            size = min(size, int(Path(path).read_text()))
    return size
