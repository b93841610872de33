"""What a run ran on, and how much memory it took. Nothing here names a host or a path."""

import functools
import hashlib
import importlib.metadata
import os
import platform
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from matheur.version import __version__

_PACKAGES = ("numpy", "numba", "highspy", "gurobipy", "pyvrp", "pyvroom", "VRPSolverEasy")


@functools.cache
def describe_machine() -> dict[str, Any]:
    versions = {"matheur": f"{__version__}+{_source_digest()}", "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    memory = _fact("meminfo", "MemTotal")
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _fact("cpuinfo", "model name") or platform.processor(),
        "cores": os.cpu_count(),
        "memory_gib": round(int(memory.split()[0]) / 2**20, 1) if memory else None,
        "versions": versions,
    }


def reset_peak_memory() -> bool:
    """Reset the process's peak memory, so that it covers one run. Only Linux allows that."""
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return False
    return True


def peak_memory() -> float | None:
    """The peak resident memory, in MiB."""
    peak = _fact("self/status", "VmHWM")
    return round(int(peak.split()[0]) / 1024, 1) if peak else None


def _source_digest() -> str:
    """A hash of the source, to tell apart working copies that have the same version."""
    package = Path(__file__).parent.parent
    sources = sorted({*package.rglob("*.py"), *(package / "operators").rglob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


def _fact(file: str, key: str) -> str | None:
    with suppress(OSError):
        if found := re.search(rf"^{key}\s*:\s*(.+)$", Path("/proc", file).read_text(), re.MULTILINE):
            return found[1]
    return None
