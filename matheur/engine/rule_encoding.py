"""From a problem's rules of a working day to the kernels' `Rulebook`."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matheur.model.fields import by_load, limit_of
from matheur.model.problem import Problem
from matheur.model.rules import RULE_FIELDS
from matheur.operators.instance import Instance
from matheur.operators.rulebook import SLACK, Rulebook

# The rules that the kernels know. `allow_unserved` is only a carrier cost to them, and needs no rich build.
ENCODED_RULES = (
    *("several loads", "pickups", "backhauls", "shipments", "ends", "limits", "wages", "several windows"),
    *("soft windows", "skills", "release", "reloads", "breaks", "profiles", "closed arcs"),
    "uncertain travel",
    "allow_unserved",
)
_WALKED = ("several windows", "soft windows", "breaks", "uncertain travel")


def is_rich(problem: Problem) -> bool:
    return any(rule != "allow_unserved" for rule in problem._rules)


def limits_of(values: Iterable[float | None]) -> NDArray[np.float64]:
    return np.array([limit_of(value) for value in values], dtype=float)


def add_rules(data: Instance, problem: Problem) -> None:
    """Fill in `data.rules`, but for the roads, and loosen the core to an envelope of the rules."""
    rules = data.rules
    _add_loads(rules, problem)
    _add_times(rules, problem)
    _add_limits(rules, problem)
    _add_skills(rules, problem)
    tightest = int(np.argmax(rules.demand.sum(axis=0) / rules.capacity.max(axis=0)))
    data.demand, data.deviation = rules.demand[:, tightest], rules.deviation[:, tightest]
    rules.core_weight = rules.load_weight[tightest]
    data.capacity = rules.capacity[:, tightest] * (1 + rules.max_reloads)
    paid = rules.duration_cost.any() or rules.overtime_cost.any()
    data.timed |= bool(paid or rules.walks_times or np.isfinite([rules.max_duration, rules.reload_by]).any())


def _add_loads(rules: Rulebook, problem: Problem) -> None:
    n, rules.n_loads = len(problem.customers), len(problem.load_names) or 1
    demand, pickup, rules.deviation = (
        np.array([by_load(getattr(c, field)) for c in problem.customers]).reshape(n, rules.n_loads)
        for field in ("demand", "pickup", "demand_deviation")
    )
    shipped, partner, boards = np.zeros_like(demand), np.full(n, -1), np.zeros(n)
    for first, second, shipment in problem._shipment_at.values():
        ends = [first - 1, second - 1]
        partner[ends], boards[ends], shipped[ends] = ends[::-1], (1, -1), np.outer((1, -1), shipment.load)
    rules.has_shipments, rules.partner, rules.boards = bool(problem.shipments), partner, boards
    rules.demand, rules.change = demand, pickup - demand + shipped
    rules.capacity = np.array([limits_of(by_load(kind.capacity)) for kind in problem.vehicle_types]) + SLACK
    sizes = np.maximum(np.maximum(demand, pickup), abs(shipped)).sum(axis=0) / max(n, 1)
    rules.load_weight = 1 / np.where(sizes > 0, sizes, 1)
    rules.budget = min(problem.demand_budget, int(np.count_nonzero(rules.deviation.any(axis=1))))
    rules.backhauls = problem.backhauls
    rules.collects = np.append(pickup.any(axis=1), np.zeros(len(problem.depots) + 1))


def _add_times(rules: Rulebook, problem: Problem) -> None:
    customers, kinds = problem.customers, problem.vehicle_types
    spans = [customer._spans for customer in customers]
    rules.first_window = np.cumsum([0, *map(len, spans)])
    rules.opens, rules.closes = np.reshape([window for windows in spans for window in windows], (-1, 2)).T
    rules.has_gaps = len(rules.opens) > len(customers)
    rules.late_cost = limits_of(customer.late_cost for customer in customers)
    rules.deadline = np.where(np.isinf(rules.late_cost), rules.closes[rules.first_window[1:] - 1], math.inf)
    rules.release = np.array([customer.release for customer in customers])
    rules.has_releases = bool(rules.release.any())
    rules.walks_times = any(rule in _WALKED for rule in problem._rules)
    ends = (problem.depots[problem._end_of(index)] for index in range(len(kinds)))
    rules.closing = np.minimum(limits_of(k.latest for k in kinds), limits_of(depot.latest for depot in ends))
    for field in ("max_duration", "duration_cost", "overtime_after", "overtime_cost"):
        setattr(rules, field, limits_of(getattr(kind, field) for kind in kinds))
    rules.n_breaks = np.array([len(kind.breaks) for kind in kinds])
    breaks = np.zeros((3, len(kinds), rules.n_breaks.max()))
    for index, kind in enumerate(kinds):
        for k, rest in enumerate(kind.breaks):
            breaks[:, index, k] = limits_of((rest.earliest, rest.latest, rest.duration))
    rules.break_earliest, rules.break_latest, rules.break_duration = breaks
    rules.breaks_in_order = np.array(
        [all(limit_of(a.latest) + 2 * SLACK < b.earliest for a, b in pairwise(kind.breaks)) for kind in kinds]
    )
    rules.delays = min(problem.delay_budget, 2 * len(customers)) if problem.travel_deviation else 0
    rules.slowdown = 1 + problem.travel_deviation


def _add_limits(rules: Rulebook, problem: Problem) -> None:
    kinds = problem.vehicle_types
    rules.max_reloads = limits_of(kind.max_trips for kind in kinds) - 1
    rules.has_reloads = bool(rules.max_reloads.any())
    rules.reload_time = np.array([kind.reload_time for kind in kinds])
    homes = (problem.depots[problem.depot_of(index)] for index in range(len(kinds)))
    rules.reload_by = np.where(rules.max_reloads > 0, limits_of(home.latest for home in homes), math.inf)
    rules.max_stops = limits_of(kind.max_stops for kind in kinds)
    rules.max_distance = limits_of(kind.max_distance for kind in kinds) + SLACK


def _add_skills(rules: Rulebook, problem: Problem) -> None:
    numbers: dict[frozenset[str], int] = {}
    rules.needs = np.array([numbers.setdefault(frozenset(c.skills), len(numbers)) for c in problem.customers])
    offers = (frozenset(kind.skills) for kind in problem.vehicle_types)
    rules.suits = np.array([[needs <= offered for needs in numbers] for offered in offers])


def rule_key(problem: Problem, index: int) -> tuple[Any, ...]:
    """Vehicle types with the same key differ at most in their counts, crews, and fixed and distance costs."""
    kind = problem.vehicle_types[index]
    paths = (path.partition(".") for paths in RULE_FIELDS.values() for path in paths)
    fields = [field for owner, _, field in paths if owner == "vehicle_types"]
    return tuple(getattr(kind, f) for f in (*fields, "capacity", "skills", "overtime_after", "reload_time"))


def add_roads(data: Instance, problem: Problem) -> None:
    """The matrices of a dense problem. The core gets the least distance and time over the roads in use."""
    rules, names = data.rules, list(dict.fromkeys(kind.profile for kind in problem.vehicle_types))
    size = data.n + len(problem.depots) + any(kind.open for kind in problem.vehicle_types)
    stacked = np.zeros((2, len(names), size, size))
    order = np.roll(np.arange(data.n + len(problem.depots)), -len(problem.depots))
    for k, name in enumerate(names):
        for table, matrix in zip(stacked, problem._roads(name), strict=True):
            table[k, : len(order), : len(order)] = matrix[np.ix_(order, order)]
    closed = np.isinf(stacked).any(axis=0)
    rules.has_closed_arcs, rules.own_roads = bool(closed.any()), len(names) > 1
    if rules.has_closed_arcs:
        rules.closed = closed.reshape(-1, size)
        for table in stacked:
            table[closed] = table.max(initial=0, where=~closed)
    stacked[1] /= max(kind.speed_factor for kind in problem.vehicle_types)
    rules.roads = size * np.array([names.index(kind.profile) for kind in problem.vehicle_types])
    rules.distances, rules.durations = stacked.reshape(2, -1, size)
    data.distances, data.durations = stacked.min(axis=1) if rules.own_roads else stacked[:, 0]
    data.own_durations = data.timed and (rules.own_roads or not np.array_equal(*stacked))
