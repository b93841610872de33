"""A study file, read and checked."""

import hashlib
import json
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import sqlalchemy as sql
from pydantic import BaseModel, ConfigDict, Field, field_validator

from matheur.api.methods import METHODS
from matheur.errors import InputError
from matheur.files.disk import FilePath, as_path, naming, read_bytes
from matheur.files.toml_text import read_toml
from matheur.formats import read
from matheur.mip import require_solver
from matheur.model.fields import Whole
from matheur.model.problem import Problem
from matheur.model.validation import suggestion, validated
from matheur.studies.instances import find_instances
from matheur.studies.jobs import Job
from matheur.studies.tuning.scoring import Scale
from matheur.studies.tuning.space import Declared, Space, Values, build_space
from matheur.studies.tuning.store import locate

STUDY_FORMAT = "matheur-study/1"
_FEWEST_HELD_OUT = 3
_MOST_CELLS = 1000
_FILE_OPTIONS = ("fleet", "distances", "durations")
_MOST_SEEDS = 1000


class _Group(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    name: str = ""
    instances: list[str] = []
    held_out: list[str] = []
    problem: dict[str, Any] = {}


class Settings(_Group):
    name: Annotated[str, Field(min_length=1, max_length=128)] = "matheur"
    groups: list[_Group] = []
    method: str = "auto"
    trials: Annotated[Whole, Field(ge=1)] | None = None
    time_limit: Annotated[float, Field(gt=0)] | None = None
    iterations: Annotated[Whole, Field(ge=0)] | None = None
    solver: str = "auto"
    seeds: Annotated[list[Annotated[Whole, Field(ge=0)]], Field(min_length=1)] = [1]
    held_out_share: Annotated[float, Field(ge=0, le=0.5)] | None = None
    held_out_seeds: Annotated[Whole, Field(ge=0, le=_MOST_SEEDS)] = 3
    prune: bool = True
    storage: Annotated[str, Field(min_length=1)] | None = None
    results: Annotated[str, Field(min_length=1)] | None = None
    space: dict[str, Any] = {}
    only: list[str] | None = None
    grid: dict[str, Any] | None = None

    @field_validator("seeds", mode="before")
    @classmethod
    def _listed(cls, seeds: Any) -> Any:
        if type(seeds) is int and 1 <= seeds <= _MOST_SEEDS:
            return list(range(1, seeds + 1))
        if not isinstance(seeds, list) or any(seeds.count(seed) > 1 for seed in seeds):
            raise ValueError(f"must be a count from 1 to {_MOST_SEEDS}, or a list of different seeds")
        return seeds


@dataclass(frozen=True)
class Case:
    """An instance with its problem options. `digest` stands for their content."""

    name: str
    group: str
    digest: str
    problem: Problem
    scale: Scale

    @property
    def label(self) -> str:
        return f"{self.group}/{self.name}" if self.group else self.name


@dataclass(frozen=True)
class Study:
    """A checked study. Each trial runs its `steps`. Without `held_out`, the comparison uses `training`."""

    title: str
    settings: Settings
    declared: Declared
    space: Space
    trials: int
    training: list[Case]
    held_out: list[Case]
    fresh_seeds: range
    url: sql.URL
    results: Path

    @property
    def steps(self) -> list[tuple[Case, int]]:
        return [(case, seed) for case in self.training for seed in self.settings.seeds]

    def job(self, case: Case, seed: int, parameters: Values) -> Job:
        arguments = self.settings.model_dump(include={"method", "time_limit", "iterations", "solver"})
        return Job(case.problem, arguments | {"seed": seed, "params": self.space.pinned | parameters})

    def identity(self, declared: Declared) -> Values:
        """What must stay the same for stored runs to be comparable with new ones."""
        space = self.under(declared).space
        return {
            **self.settings.model_dump(include={"method", "time_limit", "iterations", "solver", "seeds"}),
            "instances": [case.digest for case in self.training],
            "space": {key: vars(each) for key, each in space.varied.items()} | space.fixed,
            "grid": bool(space.levels),
        }

    def under(self, declared: Declared) -> "Study":
        """The study under the defaults and ranges of another release, such as the one that began it."""
        if declared == self.declared:
            return self
        return replace(self, declared=declared, space=_space(self.settings, declared))


def read_study(path: FilePath, data: FilePath | None = None) -> Study:
    file, values = as_path(path), read_toml(path, STUDY_FORMAT)
    with naming(path):
        if not isinstance(values.get("storage", ""), str):
            raise InputError("storage: must be text")  # the usual message would quote a password
        settings = validated(Settings, values)
        _check_method(settings)
        declared = Declared.of(settings.method)
        space = _space(settings, declared)
        trials = _trials(settings, space)
        url = locate(settings.storage or f"{file.stem}.db", file.parent)
        results = file.parent / as_path(settings.results or f"results/{file.stem}")
        training, held_out = _cases(settings, file.parent, None if data is None else as_path(data))
        # A grid answers with its own analysis, unless it asks for more.
        compared = not space.levels or held_out or "held_out_seeds" in settings.model_fields_set
        unused = max(settings.seeds) + 1
        fresh = range(unused, unused + (settings.held_out_seeds if compared else 0))
        return Study(file.stem, settings, declared, space, trials, training, held_out, fresh, url, results)


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _space(settings: Settings, declared: Declared) -> Space:
    return build_space(settings.method, settings.space, settings.only, settings.grid, declared)


def _check_method(settings: Settings) -> None:
    if settings.method not in METHODS:
        raise InputError(f"method: unknown method {settings.method!r}{suggestion(settings.method, METHODS)}")
    if METHODS[settings.method]().proves and settings.time_limit is None:
        raise InputError(f"time_limit: is missing, and {settings.method!r} is judged by its time to a proof")
    require_solver(settings.solver)


def _trials(settings: Settings, space: Space) -> int:
    if not space.levels:
        if settings.trials is None:
            raise InputError("trials: is missing")
        return settings.trials
    cells = math.prod(map(len, space.levels.values()))
    if cells > _MOST_CELLS:
        raise InputError(f"grid: has {cells:,} cells, and the limit is {_MOST_CELLS:,}")
    if settings.trials not in (None, cells):
        raise InputError(f"trials: a grid has one for each of its {cells} cells, so leave this key out")
    return cells


def _cases(settings: Settings, base: Path, data: Path | None) -> tuple[list[Case], list[Case]]:
    limit = settings.time_limit if METHODS[settings.method]().proves else None
    found: dict[str, dict[str, Case]] = {"instances": {}, "held_out": {}}
    groups = [_Group(instances=settings.instances, held_out=settings.held_out), *settings.groups]
    for index, group in enumerate(groups, -1):
        options = settings.problem | group.problem
        try:
            if index >= 0 and not group.instances and not group.held_out:
                raise InputError("instances: is missing")
            for key, cases in found.items():
                for path in find_instances(getattr(group, key), base, data):
                    case = _case(path, group.name, options, base, limit)
                    cases.setdefault(case.digest, case)
        except InputError as error:
            raise InputError(f"groups[{index}]: {error}" if index >= 0 else str(error)) from None
    held_out = list(found["held_out"].values())
    training = [case for key, case in found["instances"].items() if key not in found["held_out"]]
    if not training:
        raise InputError(
            "instances: all of them are held out" if found["instances"] else "instances: is missing"
        )
    if held_out and settings.held_out_share is not None:
        raise InputError("held_out_share: has no use beside `held_out`")
    default = 0.3 if settings.grid is None and settings.held_out_seeds else 0
    share = default if settings.held_out_share is None else settings.held_out_share
    count = math.floor(share * len(training) + 1e-9)
    if held_out or count < _FEWEST_HELD_OUT:
        return training, held_out
    # Evenly spaced, so that groups and families of instances each give their share.
    places = [int((index + 0.5) * len(training) / count) for index in range(count)]
    return [case for place, case in enumerate(training) if place not in places], [training[p] for p in places]


def _case(path: Path, group: str, options: Values, base: Path, limit: float | None) -> Case:
    files = {key: base / options[key] for key in _FILE_OPTIONS if isinstance(options.get(key), str)}
    try:
        problem = read(path, **options | files)
    except InputError as error:
        named = path.name in str(error)
        raise InputError(str(error) if named else f"{os.fspath(path)}: {error}") from None
    contents = {
        key: hashlib.sha256(read_bytes(file)).hexdigest() for key, file in (files | {"": path}).items()
    }
    return Case(path.stem, group, digest(options | contents), problem, Scale(problem.fleet_first, limit))
