"""The suite file: its keys, and its quick form."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from matheur.errors import InputError
from matheur.files.disk import naming
from matheur.files.toml_text import read_toml
from matheur.model.fields import Whole
from matheur.model.validation import suggestion, validated

SUITE_FORMAT = "matheur-suite/1"
LIMITS = {"time_limit", "time_per_customer", "iterations", "idle"}

_Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Grid = dict[str, Annotated[list[Any], Field(min_length=1)]]


class _Limited(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    time_limit: _Seconds | None = None
    time_per_customer: _Seconds | None = None
    iterations: Annotated[Whole, Field(ge=0)] | None = None
    idle: Annotated[Whole, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _one_time_limit(self) -> Self:
        if self.time_limit and self.time_per_customer:
            raise ValueError("give time_limit or time_per_customer, not both")
        return self

    def limits(self) -> dict[str, Any]:
        return self.model_dump(include=LIMITS, exclude_none=True)


class Entry(_Limited):
    """One of the things compared: a method of `solve`, a relaxation of `bound`, or a peer."""

    name: str = ""
    method: str | None = None
    relaxation: str | None = None
    peer: str | None = None
    params: dict[str, Any] | str | None = None
    solver: Literal["auto", "gurobi", "highs"] | None = None
    threads: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    gap: Annotated[float, Field(ge=0, lt=1)] | None = None
    keep_two_cycles: bool | None = None
    cutoff: bool = False
    time_of: str | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kind, keys = "method", {"params", "solver", "threads", "gap", "iterations", "idle", "time_of"}
        if self.peer is not None:
            kind, keys = "peer", {"cutoff", "iterations", "time_of"}
        elif self.relaxation is not None:
            kind, keys = "relaxation", {"params", "solver", "keep_two_cycles"}
        if misplaced := self.model_fields_set - keys - {kind, "name", "time_limit", "time_per_customer"}:
            raise ValueError(f"{min(misplaced)} does not go with a {kind}")
        if self.time_of is not None and (self.time_limit or self.time_per_customer):
            raise ValueError("time_of takes the place of a time limit; give one or the other")
        self.name = self.name or Path(self.peer or "").stem or self.relaxation or self.method or "auto"
        return self


class Group(_Limited):
    name: str = ""
    family: str = ""
    instances: list[str] = []
    problem: dict[str, Any] = {}
    grid: _Grid = {}


class Suite(_Limited):
    title: str = ""
    instances: list[str] = []
    problem: dict[str, Any] = {}
    grid: _Grid = {}
    groups: list[Group] = []
    methods: list[Entry] = Field(default_factory=lambda: [Entry()], min_length=1)
    seeds: list[Annotated[Whole, Field(ge=0)]] = Field(default=[1], min_length=1)
    best_known: list[str] = []
    compare: Literal["cost", "lower_bound", "seconds"] | None = None
    quick: dict[str, Any] | None = None

    @property
    def measure(self) -> str:
        return self.compare or ("lower_bound" if all(each.relaxation for each in self.methods) else "cost")


def read_suite(path: Path, quick: bool) -> Suite:
    values = read_toml(path, SUITE_FORMAT)
    with naming(path):
        suite = _checked(values)
        if suite.quick is None:
            if quick:
                raise InputError("has no [quick] table, which --quick needs")
            return suite
        with naming("quick"):
            short = _checked(_quick_form(suite, suite.quick))
        return short if quick else suite


def _quick_form(suite: Suite, changes: dict[str, Any]) -> dict[str, Any]:
    values = suite.model_dump(exclude_unset=True, exclude={"quick"})
    if changes.keys() & LIMITS:
        for table in (values, *values.get("groups", ()), *values.get("methods", ())):
            for key in LIMITS:
                table.pop(key, None)
    if "instances" in changes:
        values.pop("groups", None)
    return values | changes


def _checked(values: dict[str, Any]) -> Suite:
    suite = validated(Suite, values)
    if not suite.instances and not (suite.groups and all(group.instances for group in suite.groups)):
        raise InputError("instances: is missing; give it at the top, or in every group")
    for key, items in (("methods", [entry.name for entry in suite.methods]), ("seeds", suite.seeds)):
        if repeated := [item for index, item in enumerate(items) if item in items[:index]]:
            advice = "; give each its own name" if key == "methods" else ""
            raise InputError(f"{key}: {repeated[0]!r} is repeated{advice}")
    clocks = [entry.name for entry in suite.methods if entry.time_of is None and entry.relaxation is None]
    for index, entry in enumerate(suite.methods):
        if entry.time_of is not None and entry.time_of not in clocks:
            raise InputError(
                f"methods[{index}].time_of: {entry.time_of!r} is no method or peer with limits of its own"
                f"{suggestion(entry.time_of, clocks)}"
            )
    return suite
