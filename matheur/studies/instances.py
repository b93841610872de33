"""Finds the instances that a suite or a study names: its own files, or else public ones."""

import glob
import importlib.util
import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path

from matheur.errors import InputError
from matheur.studies.sources import download_folder, is_named, sources_of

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
        for path in own_instances(pattern, base) or _public(pattern, data):
            found.setdefault(path.resolve(), path)
    return list(found.values())


def own_instances(pattern: str, base: Path) -> list[Path]:
    if os.path.isfile(base / pattern):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
        return [base / pattern]
    return _instances(base / name for name in glob.glob(pattern, root_dir=base, recursive=True))  # noqa: PTH207


def _public(pattern: str, data: Path | None) -> list[Path]:
    """From the data folder that the user names; else as downloaded; else from the VRPSolverEasy package."""
    published = [download_folder() / source.file for source in sources_of(pattern)]
    advice = f"; `matheur download` fetches them, and --data or {DATA_VARIABLE} names a folder that has them"
    if given := data or os.environ.get(DATA_VARIABLE):
        if not (folder := Path(given)).is_dir():
            raise InputError(f"{folder}: the data folder does not exist")
        matches, where = _within(folder, pattern), f"in {folder}"
    elif published and all(path.is_file() for path in published):
        folder, where = download_folder(), ""
        matches = _instances(published)
    else:
        first, slash, rest = pattern.partition("/")
        folder, where = _packaged_folder(), "on this machine"
        matches = _within(folder, _PACKAGED.get(first, first) + slash + rest if slash else pattern)
    if not matches:
        hint = advice if published else ""
        raise InputError(f"instances: {pattern!r} matches no file, and no public instance {where}{hint}")
    if lacking := len({path.stem for path in published} - {path.stem for path in matches}):
        logging.getLogger("matheur").warning(
            "%r lacks %d of its public instances%s", pattern, lacking, advice
        )
    seen: dict[str, Path] = {}
    for path in matches:
        if (other := seen.setdefault(path.stem, path)) != path:
            choices = " or ".join(repr(each.relative_to(folder).as_posix()) for each in (other, path))
            raise InputError(f"instances: {pattern!r} is ambiguous: write {choices}")
    return matches


def _within(folder: Path, pattern: str) -> list[Path]:
    return [path for path in _instances(folder.rglob("*")) if is_named(path, pattern)]


def _packaged_folder() -> Path:
    """A folder that does not exist, if the package is not installed."""
    spec = importlib.util.find_spec("VRPSolverEasy")
    return Path(spec.origin if spec and spec.origin else __file__).parent / "demos" / "data"


def _instances(paths: Iterable[Path]) -> list[Path]:
    """The matching files in natural order, so that X-n101 comes before X-n1001."""
    kept = (path for path in paths if path.suffix not in _NOT_INSTANCES and path.is_file())
    return sorted(kept, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.as_posix()))
