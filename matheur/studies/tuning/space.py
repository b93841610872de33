"""A study's search space: the ranges declared beside the parameters, as the study file changes them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import Trial
from pydantic import BaseModel, ConfigDict

from matheur.api.methods import METHODS
from matheur.engine.parameters import Parameters, parse_parameters
from matheur.errors import InputError
from matheur.model.validation import suggestion, validated

Values = dict[str, Any]
Distribution = CategoricalDistribution | FloatDistribution | IntDistribution

_LOG_RATIO = 10  # a range at least this wide is searched on a log scale
# A switch, its value, and the keys that then have no effect.
_SWITCHED_OFF = (
    ("pool.recombine", False, ("pool.time_share",)),
    ("exact.heuristics", False, ("auto.", "pool.time_share", "exact.heuristic_share")),
    ("exact.stabilisation", "interior", ("exact.smoothing",)),
    ("exact.stabilisation", "none", ("exact.smoothing",)),
    ("compact.start", "cold", ("insertion.",)),
)


class _Range(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    low: float | None = None
    high: float | None = None
    log: bool | None = None


@dataclass(frozen=True)
class Declared:
    """A method's defaults and the ranges worth tuning. A study keeps those of the release that began it."""

    defaults: Values
    ranges: dict[str, list[float]]

    @classmethod
    def of(cls, method: str) -> "Declared":
        sections = METHODS[method]().parameter_sections
        defaults = {key: value for key, value in Parameters().flat().items() if key.split(".")[0] in sections}
        extras = {key: _field(key).json_schema_extra or {} for key in defaults}
        return cls(defaults, {key: list(extra["tune"]) for key, extra in extras.items() if "tune" in extra})


@dataclass(frozen=True)
class Space:
    """A search space. `defaults` has every parameter of the method, and only a grid has `levels`."""

    defaults: Values
    pinned: Values  # those of `defaults` that this release has changed since
    fixed: Values
    varied: dict[str, Distribution]
    levels: dict[str, list[Any]]

    def first(self) -> Values:
        """The point of the space that is nearest to the defaults."""
        return {key: _nearest(self.defaults[key], each) for key, each in self.varied.items()}

    def cells(self) -> list[Values]:
        """The cells of a grid, starting with `first`."""
        cells = [
            dict(zip(self.levels, cell, strict=True)) for cell in itertools.product(*self.levels.values())
        ]
        first = self.first()
        return sorted(cells, key=lambda cell: cell != first)

    def suggest(self, trial: Trial, key: str) -> Any:
        each = self.varied[key]
        if isinstance(each, CategoricalDistribution):
            return trial.suggest_categorical(key, each.choices)
        if isinstance(each, IntDistribution):
            return trial.suggest_int(key, each.low, each.high, log=each.log)
        return trial.suggest_float(key, each.low, each.high, log=each.log)


def build_space(
    method: str,
    overrides: Mapping[str, Any],
    only: Sequence[str] | None,
    grid: Mapping[str, Any] | None,
    declared: Declared | None = None,
) -> Space:
    current = Declared.of(method)
    declared = declared or current
    defaults, ranges = current.defaults | declared.defaults, declared.ranges
    given, factors = _dotted(overrides, "space"), _dotted(grid or {}, "grid")
    for place, keys in (("space", given), ("grid", factors), ("only", only or ())):
        for key in keys:
            _require_used(key, place, method, defaults)
    fixed = {
        key: _value(key, spec, "space") for key, spec in given.items() if not isinstance(spec, list | dict)
    }
    specs = {key: spec for key, spec in given.items() if key not in fixed}
    if grid is not None:
        if specs or only is not None:
            raise InputError("grid: beside a grid, `space` can only fix values, and `only` has no use")
        for key, spec in factors.items():
            if not isinstance(spec, list):
                raise InputError(f"grid: {key}: must be a list of levels; fix a value under `space`")
        specs = factors
    if twice := fixed.keys() & {*specs, *(only or ())}:
        raise InputError(f"space: {min(twice)}: is both fixed and varied")
    settled = {key: value for key, value in (defaults | fixed).items() if key not in specs}
    if settled.get("pool.recombine", True) is None:
        settled["pool.recombine"] = method not in ("ils", "lns")
    inactive = {
        key: switch
        for switch, value, prefixes in _SWITCHED_OFF
        for key in defaults
        if settled.get(switch) == value and key.startswith(prefixes)
    }
    for key in sorted(inactive.keys() & {*specs, *(only or ())}):
        switch = inactive[key]
        raise InputError(f"{key}: has no effect while {switch} is {str(settled[switch]).lower()}")
    if grid is None:
        tunable = [key for key in ranges if key not in fixed and key not in inactive]
        specs = {key: {} for key in (tunable if only is None else only)} | specs
    if not specs:
        raise InputError(f"method {method!r}: no parameter is left to tune")
    place = "space" if grid is None else "grid"
    varied = {key: _distribution(key, specs[key], ranges.get(key), place) for key in defaults if key in specs}
    # Only `lns` has a constraint between two parameters, and the corners of their ranges test it.
    ends = {key: _ends(each) for key, each in varied.items() if key.startswith("lns.")}
    for corner in itertools.product(*ends.values()):
        parse_parameters(fixed | dict(zip(ends, corner, strict=True)), place)
    pinned = {key: value for key, value in defaults.items() if value != current.defaults[key]}
    return Space(defaults, pinned, fixed, varied, {key: _ends(varied[key]) for key in factors})


def _dotted(table: Mapping[str, Any], place: str) -> Values:
    """Flatten a table to dotted keys. TOML nests `auto.blink = 1`, but not `"auto.blink" = 1`."""
    values: Values = {}
    for key, spec in table.items():
        nested = "." not in key and isinstance(spec, dict)
        for name, value in ({f"{key}.{n}": v for n, v in spec.items()} if nested else {key: spec}).items():
            if name in values:
                raise InputError(f"{place}: {name}: is given twice")
            values[name] = value
    return values


def _require_used(key: str, place: str, method: str, used: Values) -> None:
    if key not in Parameters().flat():
        raise InputError(f"{place}: unknown key {key!r}{suggestion(key, used)}")
    if key not in used:
        raise InputError(f"{place}: {key}: the method {method!r} does not use it")


def _field(key: str) -> Any:
    section, name = key.split(".")
    return type(getattr(Parameters(), section)).model_fields[name]


def _value(key: str, value: Any, place: str) -> Any:
    """Validate one value apart from the others, and convert it to the parameter's type."""
    section, name = key.split(".")
    return validated(Parameters, {section: {name: value}}, place).flat()[key]


def _distribution(
    key: str, spec: list[Any] | Values, declared: list[float] | None, place: str
) -> Distribution:
    if isinstance(spec, list):
        choices = [_value(key, choice, place) for choice in spec]
        if len(set(choices)) < max(2, len(choices)):
            raise InputError(f"{place}: {key}: needs two or more values, all different")
        return CategoricalDistribution(choices)
    kind, where = _field(key).annotation, f"{place}: {key}"
    if kind not in (int, float):
        raise InputError(f"{where}: is not a number, so list its values")
    given = validated(_Range, spec, where)
    pairs = zip((given.low, given.high), declared or (None, None), strict=True)
    ends = [own if own is not None else end for own, end in pairs]
    if None in ends:
        raise InputError(f"{where}: has no declared range, so give `low` and `high`")
    low, high = (_value(key, end, place) for end in ends)
    if low >= high:
        raise InputError(f"{where}: low ({low:g}) must be below high ({high:g})")
    if given.log and low <= 0:
        raise InputError(f"{where}: a log scale needs a low above 0")
    log = 0 < _LOG_RATIO * low <= high if given.log is None else given.log
    return (IntDistribution if kind is int else FloatDistribution)(low, high, log=log)


def _ends(distribution: Distribution) -> list[Any]:
    if isinstance(distribution, CategoricalDistribution):
        return list(distribution.choices)
    return [distribution.low, distribution.high]


def _nearest(default: Any, distribution: Distribution) -> Any:
    if not isinstance(distribution, CategoricalDistribution):
        return type(distribution.low)(min(max(default, distribution.low), distribution.high))
    numeric = isinstance(default, int | float)
    return min(
        _ends(distribution), key=lambda choice: math.fabs(choice - default) if numeric else choice != default
    )
