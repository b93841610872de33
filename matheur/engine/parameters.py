"""Every parameter of every method, with its default, its limits and the range worth tuning."""

import os
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from matheur.errors import InputError
from matheur.files.disk import FilePath
from matheur.files.toml_text import read_toml
from matheur.model.validation import suggestion, validated
from matheur.operators.names import COMPILED, NEIGHBOURHOODS

PARAMETERS_FORMAT = "matheur-parameters/1"


def _number(
    default: float, text: str, low: float, high: float, tune: tuple[float, float] | None = None
) -> Any:
    extra: dict[str, Any] = {"tune": tune} if tune else {}
    return Field(default, description=text, ge=low, le=high, json_schema_extra=extra)


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class AutoParameters(_Section):
    # The defaults that experiments/tuning/defaults.toml varies are its best trial's, to two digits.
    mean_removed: float = _number(9.8, "Customers removed per iteration, on average.", 1, 1000, (5, 20))
    max_string: float = _number(5, "The longest string removed from a route.", 1, 1000, (3, 15))
    split_depth: float = _number(
        0.13, "The chance that a string's kept middle stops growing.", 1e-3, 0.99, (0.01, 0.5)
    )
    blink: float = _number(0.01, "The chance that insertion overlooks a place.", 0, 0.5, (0.002, 0.1))
    start_temperature: float = _number(0.55, "In mean arc costs; more for long routes.", 1e-6, 1e3, (0.2, 4))
    end_temperature: float = _number(
        0.029, "In mean costs of an arc between customers.", 1e-6, 1e3, (0.003, 0.1)
    )
    feasible_share: float = _number(
        0.079,
        "The share of feasible plans that the penalties aim for; 1 forbids the others.",
        0.01,
        1,
        (0.04, 0.5),
    )
    tolerance: float = _number(
        0.33, "The share of the routes that may break a limit as a long annealing starts.", 0, 1, (0.08, 0.5)
    )
    # Beyond 0.7, too little of the annealing would be left to make every route feasible.
    tolerance_span: float = _number(
        0.49, "The share of that annealing after which none may.", 0.01, 0.7, (0.35, 0.7)
    )
    curvature: float = _number(
        0.28, "How much dearer an overload gets with each order in it.", 0, 100, (0.05, 0.8)
    )
    weight_step: float = _number(0.018, "How fast each route's own penalty adapts.", 0, 0.09, (0.003, 0.04))
    window_heat: float = _number(
        1.8, "The power of the route size in the heat under windows.", 0, 4, (1, 2.2)
    )
    rule_heat: float = _number(
        5.7, "The least heat under rules of a working day with windows.", 0, 100, (2, 10)
    )
    exchange_share: float = _number(
        1.7,
        "The work of string exchange over that of string removal, per 100 stops of a route.",
        0,
        100,
        (0.5, 6),
    )
    exchange_heat: float = _number(0.3, "Its temperature, as a share of the others'.", 0, 1, (0.1, 0.6))
    published_share: float = _number(
        0.029, "The prior of each operator of ILS and LNS.", 1e-4, 100, (0.002, 0.06)
    )
    annealing_share: float = _number(
        0.3, "The share of the long annealing, where re-annealing follows.", 0.01, 1, (0.15, 0.6)
    )
    region_size: float = _number(115, "The customers that are re-annealed at a time.", 1, 10**6, (50, 180))
    region_length: float = _number(290, "Their iterations per customer, at 100.", 1, 10**6, (100, 1000))
    region_heat: float = _number(1, "Their start temperature, as a share of the usual.", 1e-3, 100, (0.5, 2))
    least_rounds: float = _number(
        120, "With time for fewer rounds, at 100 customers, no elite is bred.", 0, 10**9, (50, 1000)
    )
    crossing: float = _number(0.1, "The share of iterations that reconnect routes.", 0, 0.9, (0.02, 0.4))
    elite_size: int = _number(25, "The plans that crossover draws on.", 2, 200, (8, 40))
    round_length: int = _number(
        30, "Iterations per customer for a new elite plan, at 100 customers.", 1, 10**9, (10, 200)
    )
    reduction_share: float = _number(
        0.65, "The share of the time for route and crew reduction, where they pay.", 0, 0.95, (0.2, 0.9)
    )
    dive_share: float = _number(
        0.8, "The share of the time for dives, while the LP allows smaller crews.", 0, 0.9, (0.2, 0.9)
    )


class InsertionParameters(_Section):
    distance_weight: float = _number(
        0.6, "The weight of added distance; added time has the rest.", 0, 1, (0, 1)
    )


class IlsParameters(_Section):
    idle: int = _number(200, "Iterations without improvement that end a phase.", 1, 10**9, (50, 400))
    displaced: int = _number(3, "The most customers that a perturbation moves.", 1, 1000, (1, 8))


class LnsParameters(_Section):
    round_length: int = _number(1000, "Iterations in a round.", 1, 10**9, (250, 2000))
    min_removed: float = _number(0.1, "The least share of the customers removed.", 0, 1)
    max_removed: float = _number(0.2, "The largest share of the customers removed.", 0, 1, (0.1, 0.4))
    greed: float = _number(3, "The exponent of the ranked choice; 1 is uniform.", 1, 100, (1, 8))


class PoolParameters(_Section):
    size: int = _number(100_000, "The most routes kept.", 100, 10**7)
    recombine: bool | None = Field(
        default=None, description="Whether to recombine; `ils` and `lns` by default do not."
    )
    pricing: bool = Field(default=True, description="Whether recombination prices new routes from its duals.")
    time_share: float = _number(
        0.12, "The share of the time for recombination; it earns more by success.", 0.01, 0.9, (0.03, 0.4)
    )


def _operator_names(value: Any) -> Any:
    """A list becomes text with commas, as a command line gives it."""
    names = re.findall(r"[\w-]+", value) if isinstance(value, str) else value
    if not isinstance(names, list | tuple):
        raise ValueError(f"must be operators' names, not {value!r}")
    known = (*COMPILED, *NEIGHBOURHOODS, "none")
    for name in names:
        if name not in known:
            raise ValueError(f"unknown operator {name!r}{suggestion(str(name), known)}")
    return ",".join(names)


def _chosen_names(value: Any) -> Any:
    return "none" if value in ([], ()) else _operator_names(value)


class OperatorParameters(_Section):
    only: Annotated[str, BeforeValidator(_chosen_names)] = Field(
        default="", description="The built-in operators that run, in place of the method's own; or `none`."
    )
    without: Annotated[str, BeforeValidator(_operator_names)] = Field(
        default="", description="Built-in operators that do not run."
    )

    def allows(self, name: str) -> bool:
        return name not in self.without.split(",") and (not self.only or name in self.only.split(","))

    def among(self, names: Iterable[str], usual: Container[str]) -> list[str]:
        """Those that run, in a method whose own choice is `usual`."""
        return [name for name in names if self.allows(name) and (self.only or name in usual)]

    def neighbourhoods(self, usual: Iterable[str]) -> list[str]:
        """Those of RVND. Naming `rvnd` alone in `only` means all the usual ones."""
        named = [name for name in NEIGHBOURHOODS if name in self.only.split(",")]
        without = self.without.split(",")
        runs = "rvnd" not in without and (named or self.allows("rvnd"))
        return [name for name in named or usual if runs and name not in without]


class ExactParameters(_Section):
    start: Literal["auto", "ils-lns"] = Field(
        default="auto", description="The method that gives the first plan and pool: `auto` or `ils-lns`."
    )
    heuristics: bool = Field(default=True, description="Whether the metaheuristics supply plans and columns.")
    pricing: Literal["labeling", "hybrid", "ils"] = Field(
        default="labeling", description="`hybrid` tries an ILS before labeling; `ils` alone proves nothing."
    )
    stabilisation: Literal["smoothing", "interior", "none"] = Field(
        default="smoothing", description="Which duals pricing sees: `smoothing`, `interior` or `none`."
    )
    smoothing: float = _number(0.6, "The weight of the best duals so far.", 0, 0.99, (0.3, 0.9))
    margin: float = _number(
        0.5, "How far a dual may first exceed its estimate, in mean arc costs.", 1e-3, 1e9, (0.1, 3)
    )
    heuristic_share: float = _number(
        0.15, "The share of the time spent looking for plans.", 0, 0.9, (0.03, 0.4)
    )
    ng_size: int = _number(8, "Customers in an ng-set at the start.", 1, 60, (4, 16))
    max_ng_size: int = _number(24, "The size to which an ng-set may grow.", 1, 60, (12, 40))
    capacity_cuts: bool = Field(default=True, description="Whether to separate rounded capacity cuts.")
    rank1_rows: int = _number(5, "The most customers in a rank-1 cut: 0, 3 (subset-row), 4 or 5.", 0, 5)
    memory: Literal["auto", "arc", "vertex"] = Field(
        default="auto", description="What a rank-1 cut remembers: `arc`, `vertex`, or `auto` by route length."
    )
    tailing_off: float = _number(
        0.06, "Cutting ends when rounds close less of the gap.", 1e-3, 1, (0.01, 0.2)
    )
    arc_fixing: bool = Field(default=True, description="Whether to remove arcs by reduced cost.")
    enumeration: int = _number(
        1_500_000, "The most routes to enumerate; 0 for none.", 0, 10**8, (10**4, 3 * 10**6)
    )
    mip_routes: int = _number(
        200, "A MIP finishes a node with this few enumerated routes.", 0, 10**8, (50, 2000)
    )
    candidates: int = _number(20, "Candidates of strong branching at the root.", 1, 1000, (5, 50))
    early_branching: float = _number(
        0.02, "Pricing ends when the bound is within this share of the gap.", 0, 1, (0.001, 0.2)
    )
    label_memory: float = _number(2048, "The most MiB for labels.", 1e-3, 10**7)


class CompactParameters(_Section):
    model: Literal["auto", "three-index", "crew-indexed"] = Field(
        default="auto", description="`three-index`, `crew-indexed`, or `auto` for one that fits the problem."
    )
    start: Literal["insertion", "cold"] = Field(
        default="insertion", description="Without an initial plan: start from `insertion`, or `cold`."
    )


class ProjectedParameters(_Section):
    cuts: bool = Field(
        default=True, description="Whether the root gets projected cuts; without, it is plain branch-and-cut."
    )


class Parameters(_Section):
    auto: AutoParameters = AutoParameters()
    insertion: InsertionParameters = InsertionParameters()
    ils: IlsParameters = IlsParameters()
    lns: LnsParameters = LnsParameters()
    pool: PoolParameters = PoolParameters()
    operators: OperatorParameters = OperatorParameters()
    exact: ExactParameters = ExactParameters()
    compact: CompactParameters = CompactParameters()
    projected: ProjectedParameters = ProjectedParameters()

    def flat(self) -> dict[str, Any]:
        return dict(_flatten(self.model_dump()))


def parse_parameters(values: Mapping[str, Any] | None, where: str = "parameters") -> Parameters:
    """From dotted or nested keys. Values may be text, as typed on a command line."""
    if not isinstance(values, Mapping | None):
        raise InputError(f"{where}: must be a set of keys and values, such as {{'auto.blink': 0.02}}")
    known = Parameters().flat()
    sections: dict[str, dict[str, Any]] = {}
    for key, value in _flatten(values or {}):
        if key not in known:
            raise InputError(f"{where}: unknown key {key!r}{suggestion(key, known)}")
        section, name = key.split(".")
        sections.setdefault(section, {})[name] = value
    parameters = validated(Parameters, sections, where)
    if parameters.lns.min_removed > parameters.lns.max_removed:
        raise InputError(f"{where}: lns.min_removed is above lns.max_removed")
    return parameters


def read_parameters(path: FilePath) -> dict[str, Any]:
    """Read and check a parameter file, such as `tune` writes.

    Args:
        path: A TOML file.

    Returns:
        The parameters that it sets, under dotted keys, for `solve(params=...)`.

    Raises:
        InputError: The file cannot be read, or has an unknown key or an invalid value.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("parameters.toml").write_text("auto.blink = 0.02")
        >>> matheur.read_parameters("parameters.toml")
        {'auto.blink': 0.02}
    """
    values = read_toml(path, PARAMETERS_FORMAT)
    parse_parameters(values, os.fspath(path))
    return dict(_flatten(values))


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping) and not prefix:
            yield from _flatten(value, f"{key}.")
        else:
            yield f"{prefix}{key}", value
