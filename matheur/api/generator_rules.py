"""The rules of a working day in generated problems: a function for each, which edits a draft in place."""

import random
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from matheur.model.problem import Problem

Record = dict[str, Any]

_KILOGRAMS, _CUBIC_METRES = 10, 0.08  # of a crate


class Draft:
    """A problem's fields, with its records as dicts. Distances come from the problem before any rule."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.customers = [dict(vars(customer)) for customer in problem.customers]
        self.kinds = [dict(vars(kind)) for kind in problem.vehicle_types]
        self.fields: Record = {"customers": self.customers, "vehicle_types": self.kinds, "shipments": []}
        self.vans = [kind for kind in self.kinds if kind["id"].endswith("van")]
        self.trucks = [kind for kind in self.kinds if kind["id"].endswith("truck")]

    def some(self, rng: random.Random, share: float) -> list[Record]:
        """A share of the customers, of those that are no end of a shipment."""
        return [customer for customer in self.customers if rng.random() < share and customer["demand"]]

    def roads(self) -> Any:
        return self.fields.get("distances", self.problem.distance_matrix())


def between(rng: random.Random, low: float, high: float) -> float:
    return low + (high - low) * rng.random()


def _quarter_hour(rng: random.Random, first_hour: float, last_hour: float) -> int:
    return 15 * int(between(rng, 4 * first_hour, 4 * last_hour + 1))


def _set(records: list[Record], **values: Any) -> None:
    for record in records:
        record.update(values)


def _shipments(rng: random.Random, draft: Draft) -> None:
    chosen = draft.some(rng, 0.3)
    for pair in zip(chosen[::2], chosen[1::2], strict=False):
        pickup, delivery = sorted(pair, key=lambda customer: customer["earliest"])
        draft.fields["shipments"].append(
            {"pickup": pickup["id"], "delivery": delivery["id"], "load": pickup["demand"]}
        )
        _set([pickup, delivery], demand=0, demand_deviation=0)


def _backhauls(rng: random.Random, draft: Draft) -> None:
    draft.fields["backhauls"] = True
    for customer in draft.some(rng, 0.25):
        customer.update(pickup=customer["demand"], demand=0, demand_deviation=0)


def _pickups(rng: random.Random, draft: Draft) -> None:
    for customer in draft.some(rng, 0.1 if "backhauls" in draft.fields else 0.4):
        customer["pickup"] = max(1, round(customer["demand"] * between(rng, 0.2, 1.2)))


def _several_windows(rng: random.Random, draft: Draft) -> None:
    for customer in draft.some(rng, 0.35):
        openings = _quarter_hour(rng, 8, 10), _quarter_hour(rng, 13, 15)
        windows = [(opens, opens + _quarter_hour(rng, 1, 2)) for opens in openings]
        customer.update(windows=windows, earliest=0, latest=None)


def _soft_windows(rng: random.Random, draft: Draft) -> None:
    for customer in draft.some(rng, 0.3):
        customer["late_cost"] = round(between(rng, 0.2, 2), 1)


def _release(rng: random.Random, draft: Draft) -> None:
    for customer in draft.some(rng, 0.3):
        customer["release"] = _quarter_hour(rng, 8.5, 11)


def _skills(rng: random.Random, draft: Draft) -> None:
    _set(draft.vans, skills=["narrow street"])
    _set(draft.trucks, skills=["tail lift"])
    for customer in draft.some(rng, 0.3):
        customer["skills"] = ["tail lift" if customer["demand"] > 8 else "narrow street"]


def _priorities(rng: random.Random, draft: Draft) -> None:
    for customer in draft.some(rng, 0.3):
        customer["priority"] = int(between(rng, 2, 6))


def _ends(_: random.Random, draft: Draft) -> None:
    _set(draft.vans, open=True)
    for truck, following in zip(draft.trucks, [*draft.trucks[1:], draft.trucks[0]], strict=True):
        truck["end_depot"] = following["depot"]


def _limits(_: random.Random, draft: Draft) -> None:
    _set(draft.kinds, max_duration=510, max_distance=200, max_stops=16)


def _wages(_: random.Random, draft: Draft) -> None:
    _set(draft.kinds, duration_cost=0.3, overtime_after=420, overtime_cost=0.15)


def _reloads(_: random.Random, draft: Draft) -> None:
    _set(draft.kinds, max_trips=3, reload_time=20)


def _breaks(_: random.Random, draft: Draft) -> None:
    _set(draft.kinds, breaks=[{"earliest": 12 * 60, "latest": 13.5 * 60, "duration": 30}])


def _closed_arcs(rng: random.Random, draft: Draft) -> None:
    """From each customer, the way to one other."""
    distances, first = draft.roads().copy(), len(draft.problem.depots)
    for origin in range(first, len(distances)):
        if (destination := int(between(rng, first, len(distances)))) != origin:
            distances[origin, destination] = np.inf
    draft.fields["distances"] = distances


def _profiles(rng: random.Random, draft: Draft) -> None:
    """Trucks take a longer way to and from some places, and vans drive faster."""
    roads = draft.roads()
    detours = np.array([1 + 0.15 * (rng.random() < 0.3) for _ in roads])
    draft.fields["profiles"] = {
        "heavy": {"distances": np.round(roads * np.maximum.outer(detours, detours), 1)}
    }
    _set(draft.trucks, profile="heavy")
    _set(draft.vans, speed_factor=1.2)


def _delays(_: random.Random, draft: Draft) -> None:
    draft.fields.update(travel_deviation=0.25, delay_budget=2)


def _unserved(_: random.Random, draft: Draft) -> None:
    draft.fields["allow_unserved"] = True


def _loads(rng: random.Random, draft: Draft) -> None:
    """Crates become kilograms and cubic metres, with goods that are heavy or bulky."""
    draft.fields["load_names"] = ["kg", "m3"]
    for records, keys in (
        (draft.customers, ("demand", "demand_deviation", "pickup")),
        (draft.fields["shipments"], ("load",)),
    ):
        for record in records:
            weight, volume = (size * between(rng, 0.5, 1.5) for size in (_KILOGRAMS, _CUBIC_METRES))
            record.update(
                {key: (round(record[key] * weight), round(record[key] * volume, 2)) for key in keys}
            )
    _set(draft.vans, capacity=(900, 7))
    _set(draft.trucks, capacity=(2000, 16))


class Rule(NamedTuple):
    add: Callable[[random.Random, Draft], None]
    needs: tuple[str, ...] = ()  # the variants that it builds on


# In the order in which they are added.
RULES = {
    "shipments": Rule(_shipments),
    "backhauls": Rule(_backhauls),
    "pickups": Rule(_pickups),
    "several-windows": Rule(_several_windows, ("windows",)),
    "soft-windows": Rule(_soft_windows, ("windows",)),
    "release": Rule(_release, ("windows",)),
    "skills": Rule(_skills, ("fleet",)),
    "ends": Rule(_ends, ("fleet", "depots")),
    "limits": Rule(_limits, ("windows",)),
    "wages": Rule(_wages, ("windows",)),
    "reloads": Rule(_reloads, ("windows", "fleet")),
    "breaks": Rule(_breaks, ("windows",)),
    "closed-arcs": Rule(_closed_arcs),
    "profiles": Rule(_profiles, ("fleet",)),
    "delays": Rule(_delays, ("windows",)),
    "unserved": Rule(_unserved, ("fleet",)),
    "priorities": Rule(_priorities, ("fleet", "unserved")),
    "loads": Rule(_loads),
}


def with_rules(problem: Problem, features: set[str], seed: int) -> Problem:
    draft = Draft(problem)
    for name, rule in RULES.items():
        if name in features:
            rule.add(random.Random(f"{name} {seed}"), draft)
    return problem.replace(clock_times=bool(features & {"windows", "crews"}), **draft.fields)
