"""Seeded example problems: a day of deliveries around a town, in kilometres, minutes and crates."""

import math
import random
from collections.abc import Iterable
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from matheur.api.generator_plan import made_feasible, nearest_depot, simple_routes
from matheur.api.generator_rules import RULES, Record, between, with_rules
from matheur.errors import InputError
from matheur.model.fields import Whole
from matheur.model.problem import Problem
from matheur.model.validation import suggestion, validated

VARIANTS = ("cvrp", "windows", "crews", "fleet", "depots", "carrier", "robust", "asymmetric", "all")
_SETS = {
    "all": VARIANTS,
    "day": ("loads", "pickups", "several-windows", "skills", "limits", "wages", "reloads", "breaks"),
    "everything": (*VARIANTS, *RULES),
}
_NAMES = (*VARIANTS, *RULES, "day", "everything")

_SIDE = 40.0
_OPENS, _CLOSES = 8 * 60, 18 * 60
_MOST_WITH_MATRICES = 5_000
# Of the simple plan's fleet: a little less than a good plan needs.
_SHORT_FLEET = 0.6


class _Request(BaseModel):
    model_config = ConfigDict(defer_build=True)

    variant: tuple[str, ...] = Field(min_length=1)
    customers: Annotated[Whole, Field(ge=0, le=100_000)]
    seed: Annotated[Whole, Field(ge=0)]


def generate(variant: str | Iterable[str] = "cvrp", customers: int = 50, seed: int = 1) -> Problem:
    """Generate a random, feasible problem. The same arguments give the same problem on any machine.

    Args:
        variant: Its features, as a list or joined by "+": "cvrp", "windows", "crews", "fleet", "depots",
            "carrier", "robust", "asymmetric", or "all" of those. The rules of a working day are "loads",
            "pickups", "backhauls", "shipments", "ends", "limits", "wages", "several-windows", "soft-windows",
            "skills", "release", "reloads", "breaks", "profiles", "closed-arcs", "delays", "unserved" and
            "priorities". "day" is an ordinary choice of them, and "everything" has every feature.
        customers: The number of customers, at most 100,000, or 5,000 where a matrix is needed.
        seed: The seed of the random numbers, from 0.

    Returns:
        The problem.

    Raises:
        InputError: A feature is unknown, or a number is out of range.

    Examples:
        >>> matheur.generate("windows+crews", customers=20, seed=3).name
        'windows+crews-n20-s3'
    """
    names = variant.replace(",", "+").split("+") if isinstance(variant, str) else variant
    request = validated(_Request, {"variant": names, "customers": customers, "seed": seed})
    chosen = {name.strip().lower() for name in request.variant}
    if unknown := sorted(chosen - set(_NAMES)):
        raise InputError(f"variant: {unknown[0]!r} is unknown{suggestion(unknown[0], _NAMES)}")
    features = {feature for name in chosen for feature in _SETS.get(name, (name,))}
    features |= {need for name in features & RULES.keys() for need in RULES[name].needs}
    if features & {"asymmetric", "profiles", "closed-arcs"} and request.customers > _MOST_WITH_MATRICES:
        raise InputError(f"customers: must be at most {_MOST_WITH_MATRICES} for a problem with a matrix")

    # Only `random()` is drawn from: it alone is promised to stay the same across Python versions.
    rng = random.Random(request.seed)
    depots = _depots(rng, features, request.customers)
    sites = _customers(rng, features, request.customers)
    distances, durations = _roads(rng, depots + sites) if "asymmetric" in features else (None, None)
    problem = Problem(
        name=f"{'+'.join(sorted(chosen, key=_NAMES.index))}-n{request.customers}-s{request.seed}",
        depots=depots,
        customers=sites,
        vehicle_types=[kind for depot in depots for kind in _vehicle_types(features, depot["id"])],
        deliveryman_cost=25 if "crews" in features else 0,
        demand_budget=2 if "robust" in features else 0,
        distances=distances,
        durations=durations,
    )
    if "windows" in features:
        problem = _with_windows(rng, problem)
    if "carrier" in features:
        problem = _with_carrier(rng, problem)
    if features & RULES.keys():
        problem = made_feasible(with_rules(problem, features, request.seed))
    return _with_limits(problem, features) if features & {"fleet", "crews"} else problem


def _point(rng: random.Random, margin: float) -> Record:
    return {axis: round(between(rng, margin, _SIDE - margin), 1) for axis in "xy"}


def _depots(rng: random.Random, features: set[str], customers: int) -> list[Record]:
    hours = {"earliest": _OPENS, "latest": _CLOSES} if features & {"windows", "crews"} else {}
    if "depots" not in features:
        return [{"id": "depot", **_point(rng, 15), **hours}]
    quarters = {"southwest": (10, 10), "northeast": (30, 30), "northwest": (10, 30), "southeast": (30, 10)}
    return [
        {
            "id": name,
            "x": round(x + between(rng, -4, 4), 1),
            "y": round(y + between(rng, -4, 4), 1),
            **hours,
        }
        for name, (x, y) in list(quarters.items())[: 2 + customers // 100]
    ]


def _customers(rng: random.Random, features: set[str], count: int) -> list[Record]:
    """Mostly small orders, most of them in a few districts."""
    districts = [_point(rng, 6) for _ in range(3 + math.isqrt(count) // 4)]
    customers = []
    for number in range(1, count + 1):
        if rng.random() < 0.7:
            centre = districts[int(rng.random() * len(districts))]
            site = {axis: round(centre[axis] + 5 * (rng.random() - rng.random()), 1) for axis in "xy"}
        else:
            site = _point(rng, 0)
        demand = 3 + int(28 * rng.random() * rng.random())
        site |= {"id": f"C{number}", "demand": demand}
        if "crews" in features:
            # Parking and paperwork take their time whatever the crew; only the carrying is shared.
            site["service"] = [round(5 + 6 * demand / crew, 1) for crew in (1, 2, 3)]
        elif "windows" in features:
            site["service"] = 5 + demand
        if "robust" in features:
            site["demand_deviation"] = round(demand * between(rng, 0.1, 0.4), 1)
        customers.append(site)
    return customers


def _roads(rng: random.Random, places: list[Record]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Distances with a detour, and durations with a pace, that differ by direction."""
    x, y = (np.array([place[axis] for place in places]) for axis in "xy")
    dx, dy = x[:, None] - x, y[:, None] - y
    draws = [np.array([rng.random() for _ in places]) for _ in range(4)]
    detour = 1.1 + 0.3 * ((draws[0][:, None] + draws[1]) % 1)
    pace = 1.0 + 0.5 * ((draws[2][:, None] + draws[3]) % 1)
    distances = np.round(np.sqrt(dx * dx + dy * dy) * detour, 1)
    return distances, np.round(distances * pace, 1)


def _vehicle_types(features: set[str], depot: str) -> list[Record]:
    crews = "crews" in features
    if "fleet" in features:
        kinds: list[Record] = [
            {
                "id": "van",
                "capacity": 50,
                "fixed_cost": 40,
                "distance_cost": 0.8,
                "max_crew": 2 if crews else 1,
            },
            {
                "id": "truck",
                "capacity": 120,
                "fixed_cost": 90,
                "distance_cost": 1.3,
                "max_crew": 3 if crews else 1,
            },
        ]
    elif crews:
        kinds = [{"id": "truck", "capacity": 150, "fixed_cost": 100, "max_crew": 3}]
    else:
        kinds = [{"id": "truck", "capacity": 80, "fixed_cost": 50 if "carrier" in features else 0}]
    if "depots" in features:
        return [kind | {"id": f"{depot} {kind['id']}", "depot": depot} for kind in kinds]
    return kinds


def _with_windows(rng: random.Random, problem: Problem) -> Problem:
    """Windows of one to four hours, on the quarter hour, that a lone driver can meet."""
    customers = []
    for place, customer in enumerate(problem.customers, len(problem.depots)):
        home = nearest_depot(problem, place)
        first = math.ceil((_OPENS + problem.duration(home, place)) / 15)
        last = math.floor((_CLOSES - customer.service_time(1) - problem.duration(place, home)) / 15)
        earliest = 15 * int(between(rng, first, last + 1))
        latest = min(earliest + 60 * int(between(rng, 1, 5)), _CLOSES)
        customers.append(vars(customer) | {"earliest": earliest, "latest": latest})
    return problem.replace(customers=customers)


def _with_carrier(rng: random.Random, problem: Problem) -> Problem:
    """A tariff by load and distance for most customers, which pays for small and remote orders."""
    customers = []
    for place, customer in enumerate(problem.customers, len(problem.depots)):
        price = 4 + 1.5 * customer.demand + 0.4 * problem.distance(nearest_depot(problem, place), place)
        customers.append(vars(customer) | {"carrier_cost": round(price) if rng.random() < 0.8 else None})
    return problem.replace(customers=customers)


def _with_limits(problem: Problem, features: set[str]) -> Problem:
    """Limit the fleet and the people to what one simple plan needs, so that the limits can be met."""
    routes = simple_routes(problem)
    changes: Record = {}
    if "fleet" in features:
        share = _SHORT_FLEET if problem.allow_unserved else 1
        changes["vehicle_types"] = [
            kind.replace(count=max(1, round(share * sum(route.vehicle_type == index for route in routes))))
            for index, kind in enumerate(problem.vehicle_types)
        ]
    if "crews" in features:
        changes["max_deliverymen"] = max(1, sum(route.crew for route in routes))
    return problem.replace(**changes)
