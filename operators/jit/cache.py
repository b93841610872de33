"""The disk cache of compiled kernels: a file for each, named by a hash of all that shapes its machine code.

No file is ever updated with other code, so there is no index that a failed or concurrent write could leave
wrong. Entries for other sources, processors and versions lie side by side until they fall out of use.
"""

import functools
import hashlib
import logging
import os
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core.registry import cpu_target

_DAY = 86_400
_MAX_UNUSED_SECONDS = 30 * _DAY
_MAX_BYTES = 256 * 2**20
_KEY_LENGTH = 32
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Numba's settings that change the code that it emits.
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "USING_SVML")
# An import at the left margin. Parsing every module in full would slow each start.
_IMPORT = re.compile(r"\n(?:from ([\w.]+) )?import (\((?:#.*|[^)])*|(?:\\\s+|.)*)")
_STARTED = time.time()


def folder() -> Path:
    if chosen := os.environ.get("MATHEUR_CACHE_DIR"):
        return Path(chosen)
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR, "matheur")
    return platformdirs.user_cache_path("matheur", appauthor=False)


class Entry:
    """The file of one kernel. It holds a checksum and then the code, since damaged machine code may crash."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> bytes | None:
        """None if the file is missing or damaged."""
        try:
            content = self.path.read_bytes()
        except OSError:
            return None
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != self._checksum(code):
            return None
        with suppress(OSError):  # the cache may be read-only
            if time.time() - self.path.stat().st_mtime > _DAY:
                os.utime(self.path)  # marks it as in use
        return code

    def write(self, code: bytes) -> None:
        """Whole or not at all. A read-only or full disk gives a notice, and does not stop the run."""
        draft = self.path.with_name(f"{self.path.name}.{os.urandom(8).hex()}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(self._checksum(code) + code)
            draft.replace(self.path)
        except OSError as error:
            _warn_once(self.path.parent, str(error.strerror).lower())
            with suppress(OSError):
                draft.unlink()
        _prune(self.path.parent)

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self.path.name.encode() + code).digest()


def entry_of(function: Callable[..., Any], rich: bool = False) -> Entry | None:
    """None if the function's sources are missing, or may differ from the code that this process imported."""
    try:
        digests = [(name, _scan(name)[0]) for name in sources(function.__module__)]
        if any(_edited_since_start(name) for name, _ in digests):
            return None
    except (OSError, KeyError):
        return None
    versions = (sys.version_info[:3], sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    facts = (function.__module__, function.__qualname__, rich, digests, versions, processor, settings)
    key = hashlib.sha256(repr(facts).encode()).hexdigest()[:_KEY_LENGTH]
    return Entry(folder() / f"{function.__name__}-{key}.kernel")


def sources(module: str) -> list[str]:
    """The module and all of ours that it imports, directly or not: any may give it code or a constant."""
    found, waiting = {module}, [module]
    while waiting:
        new = _scan(waiting.pop())[1] - found
        found |= new
        waiting += new
    return sorted(found)


@functools.cache
def _scan(module: str) -> tuple[str, set[str]]:
    """The hash of a module's source, and the modules that it imports from its own package or from ours."""
    source, names = _path(module).read_bytes(), set()
    for origin, imported in _IMPORT.findall("\n" + source.decode()):
        base = resolve_name(origin, sys.modules[module].__package__) if origin else ""
        names |= {base, *(f"{base}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", imported))}
    packages = {name.partition(".")[0] for name in (module, __name__)}
    modules = {name for name in names if name in sys.modules and name.partition(".")[0] in packages}
    return hashlib.sha256(source).hexdigest(), modules


def _path(module: str) -> Path:
    file = getattr(sys.modules[module], "__file__", None) or ""
    if not file.endswith(".py"):
        raise FileNotFoundError(f"{module} has no source file")
    return Path(file)


def _edited_since_start(module: str) -> bool:
    """As by an upgrade under a running program. A time in the future is only a wrong clock."""
    status = _path(module).stat()
    return any(_STARTED <= moment <= time.time() for moment in (status.st_mtime, status.st_ctime))


def _prune(folder: Path) -> None:
    """Delete what is long unused, and the least recently used beyond the size limit. Other files stay."""
    files = []
    with suppress(OSError):
        for path in folder.glob(f"*-{'[0-9a-f]' * _KEY_LENGTH}.kernel*"):
            with suppress(OSError):  # another process may be pruning too
                status = path.stat()
                files.append((status.st_mtime, status.st_size, path))
    total = 0
    for used, size, path in sorted(files, reverse=True):
        total += size
        if total > _MAX_BYTES or time.time() - used > _MAX_UNUSED_SECONDS:
            with suppress(OSError):
                path.unlink()


@functools.cache
def _warn_once(folder: Path, cause: str) -> None:
    logging.getLogger("matheur").warning(
        "Compiled code cannot be kept in %s: %s. Set MATHEUR_CACHE_DIR to a writable folder.", folder, cause
    )
