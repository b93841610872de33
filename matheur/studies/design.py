"""Expands a suite into its runs. Whatever can be wrong with them is found here, before the first starts."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from matheur.engine.parameters import parse_parameters, read_parameters
from matheur.errors import InputError
from matheur.files.disk import naming, read_text
from matheur.formats import read
from matheur.model.problem import Problem
from matheur.model.validation import suggestion
from matheur.studies.best_known import Best, BestKnown
from matheur.studies.instances import find_instances
from matheur.studies.jobs import Job
from matheur.studies.peers import check_adapter
from matheur.studies.suite import Entry, Group, Suite
from matheur.version import __version__

_FILE_OPTIONS = ("fleet", "distances", "durations")


@dataclass(frozen=True, eq=False)
class Case:
    """An instance under one setting, which is a group's name and a point of the grid."""

    instance: str
    setting: str
    options: dict[str, Any]
    problem: Problem
    best: Best | None
    limits: dict[str, Any]
    family: str


@dataclass(frozen=True, eq=False)
class Task:
    """One run. Its `key` changes with anything in the suite that could change its outcome."""

    case: Case
    method: str
    seed: int
    job: Job
    adapter: str | None  # a peer's source code
    key: str
    time_of: str | None = None  # the method whose time on this case and seed is to be the limit

    def limited_to(self, seconds: float) -> "Task":
        job = Job(self.job.problem, {**self.job.arguments, "time_limit": seconds})
        return replace(self, job=job, key=_digest([self.key, seconds]), time_of=None)


def design(suite: Suite, base: Path, data: Path | None) -> list[Task]:
    """List the suite's runs. Methods vary fastest, so that those compared run at nearly the same time."""
    prepared = []
    for index, entry in enumerate(suite.methods):
        with naming(f"methods[{index}]"):
            prepared.append((entry, *_prepare(entry, base)))
    tasks = []
    for case in _cases(suite, base, data):
        content = _fingerprint(case.problem)
        for seed, (entry, fixed, adapter) in itertools.product(suite.seeds, prepared):
            if entry.relaxation is None or seed == suite.seeds[0]:
                arguments = fixed | _arguments(entry, case, seed)
                key, job = _digest([content, arguments, adapter or __version__]), Job(case.problem, arguments)
                tasks.append(Task(case, entry.name, seed, job, adapter, key, entry.time_of))
    return tasks


def _digest(facts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:24]


def _prepare(entry: Entry, base: Path) -> tuple[dict[str, Any], str | None]:
    """The arguments that all the entry's runs share, and its adapter."""
    from matheur.api.methods import METHODS, RELAXATIONS

    if entry.peer is not None:
        source = read_text(base / entry.peer)
        with naming(base / entry.peer):
            check_adapter(source)
        return {}, source
    for key, known in (("method", METHODS), ("relaxation", RELAXATIONS)):
        if (name := getattr(entry, key)) is not None and name not in known:
            raise InputError(f"unknown {key} {name!r}{suggestion(name, known)}")
    keys = {"method", "relaxation", "solver", "threads", "gap", "keep_two_cycles"}
    arguments = entry.model_dump(include=keys, exclude_none=True)
    if entry.params:
        params = read_parameters(base / entry.params) if isinstance(entry.params, str) else entry.params
        parse_parameters(params, "params")
        arguments["params"] = params
    return arguments, None


def _arguments(entry: Entry, case: Case, seed: int) -> dict[str, Any]:
    arguments = entry.limits() or ({} if entry.time_of else dict(case.limits))
    if pace := arguments.pop("time_per_customer", None):
        arguments["time_limit"] = round(pace * max(1, len(case.problem.customers)), 9)
    if entry.relaxation is not None:
        return {"time_limit": arguments.get("time_limit")}
    if entry.peer is not None:
        arguments.pop("idle", None)
        if not arguments and not entry.time_of:
            raise InputError(f"the peer {entry.name!r} needs time_limit, time_per_customer or iterations")
    if entry.cutoff:
        if case.best is None:
            raise InputError(f"the cutoff of {entry.name!r} needs a best-known value for {case.instance}")
        arguments["cutoff"] = case.best.cost
    return arguments | {"seed": seed}


def _cases(suite: Suite, base: Path, data: Path | None) -> Iterator[Case]:
    table, seen = BestKnown(base / name for name in suite.best_known), set()
    for group in suite.groups or [Group()]:
        grid, limits = suite.grid | group.grid, group.limits() or suite.limits()
        paths = find_instances(group.instances or suite.instances, base, data)
        for values, path in itertools.product(itertools.product(*grid.values()), paths):
            point = dict(zip(grid, values, strict=True))
            setting = " ".join([group.name, *(f"{key}={value}" for key, value in point.items())]).strip()
            if (path.stem, setting, group.family) in seen:
                raise InputError(
                    f"instances: {path.stem} comes twice with the setting {setting!r}; "
                    "put the two in groups with different names"
                )
            seen.add((path.stem, setting, group.family))
            options = suite.problem | group.problem | point
            if "path" in options:
                raise InputError("problem options: unknown key 'path'")
            files: dict[str, Any] = {key: base / str(options[key]) for key in _FILE_OPTIONS if key in options}
            problem = read(path, **(options | files))
            options["rounding"] = problem.rounding
            family = group.family or _family(path.stem)
            yield Case(path.stem, setting, options, problem, table.find(path, options), limits, family)


def _family(instance: str) -> str:
    """The class: R1 for R101 and R1_10_1, and otherwise the letters with which the name starts."""
    found = re.match(r"(?:RC|R|C|lrc|lr|lc)[12](?=\d\d$|_\d)|[^\W\d_]+", instance)
    return found[0] if found else "other"


def _fingerprint(problem: Problem) -> str:
    """Hash the content, so that a moved file keeps its runs and an edited one does not."""
    digest = hashlib.sha256(repr(problem._vehicles_given).encode())
    for name, value in problem._stored_fields().items():
        if name == "profiles":
            digest.update(b"".join(path.encode() + m.tobytes() for path, m in problem._matrices().items()))
        elif name not in ("name", "assumptions", "load_unit") and (name != "speed" or value is not None):
            digest.update(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode())
    return digest.hexdigest()
