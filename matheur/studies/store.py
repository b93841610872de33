"""The runs of a campaign on disk: a file each, written whole as the run ends."""

import dataclasses
import json
from contextlib import suppress
from pathlib import Path

from matheur.errors import InputError
from matheur.files.disk import check_writable, make_folder, write_atomically
from matheur.studies.design import Task
from matheur.studies.jobs import Record

RUN_FORMAT = "matheur-run/1"


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        make_folder(folder)
        check_writable(folder / "run.json")

    def load(self, task: Task) -> Record | None:
        """Load a run's record, or None. A damaged file, as a power cut may leave, counts as missing."""
        path = self._path(task)
        try:
            stored = json.loads(path.read_bytes())
            tag = stored["format"]
        except (OSError, ValueError, LookupError, TypeError):
            return None
        if tag != RUN_FORMAT:
            raise InputError(f"{path}: format: this version reads {RUN_FORMAT!r}, not {tag!r}")
        with suppress(LookupError, TypeError, AttributeError):
            known = {field.name for field in dataclasses.fields(Record)}
            return Record(**{key: value for key, value in stored["record"].items() if key in known})
        return None

    def save(self, task: Task, record: Record) -> None:
        stored = {
            "format": RUN_FORMAT,
            "instance": task.case.instance,
            "options": task.case.options,
            "method": task.method,
            "arguments": task.job.arguments,
            "record": vars(record),
        }
        write_atomically(self._path(task), json.dumps(stored, allow_nan=False) + "\n")

    def discard(self, task: Task) -> None:
        self._path(task).unlink(missing_ok=True)

    def _path(self, task: Task) -> Path:
        return self._folder / f"{task.key}.json"
