"""Where each public instance is published, and where a download of it is kept."""

import csv
import functools
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

import platformdirs

from matheur.studies.shipped import INSTANCES


class Source(NamedTuple):
    file: str  # within a data folder
    repository: str  # on GitHub
    commit: str
    path: str
    sha256: str


def download_folder() -> Path:
    return platformdirs.user_data_path("matheur", appauthor=False) / "instances"


@functools.cache
def all_sources() -> list[Source]:
    with (INSTANCES / "sources.csv").open(encoding="utf-8", newline="") as table:
        return [Source(**row) for row in csv.DictReader(table)]


def sources_of(pattern: str) -> list[Source]:
    return [source for source in all_sources() if is_named(PurePosixPath(source.file), pattern)]


def is_named(path: PurePath, pattern: str) -> bool:
    """A pattern may leave out the folders and the extension."""
    return bool(PurePath(pattern).name) and (path.match(pattern) or path.with_suffix("").match(pattern))
