"""Fetches the public instances that a suite or a study names, and checks each against its checksum."""

import hashlib
import http.client
import logging
import os
import urllib.error
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from matheur.errors import InputError
from matheur.files.disk import make_folder, naming, read_bytes, write_atomically
from matheur.files.toml_text import read_toml
from matheur.studies.instances import DATA_VARIABLE, own_instances
from matheur.studies.sources import Source, download_folder, sources_of

GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT = 30.0  # seconds without an answer
_LARGEST_FILE = 64 * 2**20


def download(suite: Path, data: Path | None = None, mirror: str = GITHUB) -> tuple[Path, int, int]:
    """Returns the data folder, how many files were fetched, and how many were there already."""
    if not mirror.startswith(("http://", "https://")):
        raise InputError(f"mirror: must start with http:// or https://, not {mirror!r}")
    folder = data or Path(os.environ.get(DATA_VARIABLE) or download_folder())
    needed = _needed(suite)
    missing = [source for source in needed if not _is_there(source, folder)]
    for done, source in enumerate(missing):
        logging.getLogger("matheur").info("[%d/%d] %s", done + 1, len(missing), source.file)
        try:
            content = _fetch(source, mirror)
        except InputError as error:
            raise InputError(f"{error}\n{_by_other_means(missing[done:], folder)}") from None
        make_folder((folder / source.file).parent)
        write_atomically(folder / source.file, content)
    return folder, len(missing), len(needed) - len(missing)


def _needed(suite: Path) -> list[Source]:
    needed: dict[Source, None] = {}
    for pattern in _patterns(read_toml(suite, None)):
        if not own_instances(pattern, suite.parent):
            with naming(suite):
                if not (sources := sources_of(pattern)):
                    raise InputError(f"instances: {pattern!r} matches no file, and none with a known source")
            needed |= dict.fromkeys(sources)
    return list(needed)


def _patterns(table: Any) -> Iterator[str]:
    """Those of a suite or a study, with its groups and its quick form."""
    if isinstance(table, list):
        for item in table:
            yield from _patterns(item)
    elif isinstance(table, dict):
        for key in ("instances", "held_out", "groups", "quick"):
            yield from _patterns(table.get(key))
    elif isinstance(table, str):
        yield table


def _is_there(source: Source, folder: Path) -> bool:
    path = folder / source.file
    if path.is_file() and hashlib.sha256(read_bytes(path)).hexdigest() != source.sha256:
        raise InputError(f"{path}: differs from the published file; move it away to have that downloaded")
    return path.is_file()


def _address(source: Source, mirror: str) -> str:
    return f"{mirror.rstrip('/')}/{source.repository}/{source.commit}/{quote(source.path)}"


def _fetch(source: Source, mirror: str) -> bytes:
    address = _address(source, mirror)
    try:
        with urllib.request.urlopen(address, timeout=_TIMEOUT) as response:
            content: bytes = response.read(_LARGEST_FILE)
    except urllib.error.HTTPError as error:
        raise InputError(f"{address}: the server answers with HTTP status {error.code}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(f"{address}: cannot be reached: {getattr(error, 'reason', error)}") from None
    if hashlib.sha256(content).hexdigest() != source.sha256:
        raise InputError(f"{address}: the checksum is wrong, so the file was not saved")
    return content


def _by_other_means(missing: list[Source], folder: Path) -> str:
    lines = [f"  {source.file}  from  {_address(source, GITHUB)}" for source in missing]
    return "\n".join(
        [
            "Offline, run this command on another machine with --data FOLDER, bring the folder, and pass it "
            f"to bench or tune with --data. Or save these files in {folder}:",
            *lines,
        ]
    )
