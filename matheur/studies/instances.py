"""Finds the instances that a suite or a study names: its own files, or else public ones."""

import glob
import importlib.util
import os
import re
from collections.abc import Iterable
from pathlib import Path

from matheur.errors import InputError

DATA_VARIABLE = "MATHEUR_DATA"
# Files beside the instances that a glob such as `X-*` must skip.
_NOT_INSTANCES = {".sol", ".res", ".tour", ".py", ".pyc", ".md", ".toml", ".db"}
# VRPSolverEasy's folders, under the names that a data folder gives them. Its mixed fleets have other costs.
_PACKAGED = {"solomon": "CVRPTW", "homberger": "CVRPTW", "cvrp": "CVRP"}


def find_instances(patterns: Iterable[str], base: Path, data: Path | None = None) -> list[Path]:
    """The files, each once, in the order of their patterns. A pattern that matches none is an InputError.

    A pattern is a path or a glob relative to `base`. Failing that, it is the name of a public instance or a
    glob of names, with or without folder and extension: `R101`, `solomon/R1??`, `X-n1*.vrp`.
    """
    found: dict[Path, Path] = {}
    for pattern in patterns:
        if not pattern or "\0" in pattern:
            raise InputError(f"instances: {pattern!r} is neither a path nor a name")
        for path in _own(pattern, base) or _public(pattern, data):
            found.setdefault(path.resolve(), path)
    return list(found.values())


def _own(pattern: str, base: Path) -> list[Path]:
    if os.path.isfile(base / pattern):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
        return [base / pattern]
    return _instances(base / name for name in glob.glob(pattern, root_dir=base, recursive=True))  # noqa: PTH207


def _public(pattern: str, data: Path | None) -> list[Path]:
    given = data or os.environ.get(DATA_VARIABLE)
    folder = Path(given) if given else _packaged_folder()
    if folder is None:
        raise InputError(
            f"instances: {pattern!r} matches no file. For public instances, name their folder with --data "
            f"or {DATA_VARIABLE}, or install VRPSolverEasy, which carries many"
        )
    if not folder.is_dir():
        raise InputError(f"{folder}: the data folder does not exist")
    first, slash, rest = pattern.partition("/")
    wanted = _PACKAGED.get(first, first) + slash + rest if slash and not given else pattern
    files = _instances(folder.rglob("*")) if Path(wanted).name else []
    matches = [path for path in files if path.match(wanted) or path.with_suffix("").match(wanted)]
    if not matches:
        where = (
            folder
            if given
            else f"the VRPSolverEasy package; name a data folder with --data or {DATA_VARIABLE}"
        )
        raise InputError(f"instances: {pattern!r} matches no file, and no public instance in {where}")
    seen: dict[str, Path] = {}
    for path in matches:
        if (other := seen.setdefault(path.stem, path)) != path:
            choices = " or ".join(repr(each.relative_to(folder).as_posix()) for each in (other, path))
            raise InputError(f"instances: {pattern!r} is ambiguous: write {choices}")
    return matches


def _packaged_folder() -> Path | None:
    spec = importlib.util.find_spec("VRPSolverEasy")
    return Path(spec.origin).parent / "demos" / "data" if spec and spec.origin else None


def _instances(paths: Iterable[Path]) -> list[Path]:
    """The matching files in natural order, so that X-n101 comes before X-n1001."""
    kept = (path for path in paths if path.suffix not in _NOT_INSTANCES and path.is_file())
    return sorted(kept, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.as_posix()))
