"""Seeded example problems: a day of deliveries around a town, in kilometres, minutes and crates."""

import math
import random
from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from matheur.errors import InputError
from matheur.model.fields import Whole
from matheur.model.plan import Route
from matheur.model.problem import Problem
from matheur.model.route_evaluation import evaluate_route
from matheur.model.validation import suggestion, validated

VARIANTS = ("cvrp", "windows", "crews", "fleet", "depots", "carrier", "robust", "asymmetric", "all")

_SIDE = 40.0
_OPENS, _CLOSES = 8 * 60, 18 * 60
_MOST_WITH_MATRICES = 5_000
_SECTOR = 30

Record = dict[str, Any]


class _Request(BaseModel):
    model_config = ConfigDict(defer_build=True)

    variant: tuple[str, ...] = Field(min_length=1)
    customers: Annotated[Whole, Field(ge=0, le=100_000)]
    seed: Annotated[Whole, Field(ge=0)]


def generate(variant: str | Iterable[str] = "cvrp", customers: int = 50, seed: int = 1) -> Problem:
    """Generate a random, feasible problem. The same arguments give the same problem on any machine.

    Args:
        variant: Its features, as a list or joined by "+": "cvrp", "windows", "crews", "fleet", "depots",
            "carrier", "robust", "asymmetric" or "all".
        customers: The number of customers, at most 100,000, or 5,000 if asymmetric.
        seed: The seed of the random numbers, from 0.

    Returns:
        The problem.

    Raises:
        InputError: A feature is unknown, or a number is out of range.

    Example:
        >>> matheur.generate("windows+crews", customers=20, seed=3).name
        'windows+crews-n20-s3'
    """
    names = variant.replace(",", "+").split("+") if isinstance(variant, str) else variant
    request = validated(_Request, {"variant": names, "customers": customers, "seed": seed})
    chosen = {name.strip().lower() for name in request.variant}
    if unknown := sorted(chosen - set(VARIANTS)):
        raise InputError(f"variant: {unknown[0]!r} is unknown{suggestion(unknown[0], VARIANTS)}")
    features = set(VARIANTS) if "all" in chosen else chosen
    if "asymmetric" in features and request.customers > _MOST_WITH_MATRICES:
        raise InputError(f"customers: must be at most {_MOST_WITH_MATRICES} for an asymmetric problem")

    # Only `random()` is drawn from: it alone is promised to stay the same across Python versions.
    rng = random.Random(request.seed)
    depots = _depots(rng, features, request.customers)
    sites = _customers(rng, features, request.customers)
    distances, durations = _roads(rng, depots + sites) if "asymmetric" in features else (None, None)
    problem = Problem(
        name=f"{'+'.join(sorted(chosen, key=VARIANTS.index))}-n{request.customers}-s{request.seed}",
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
    return _with_limits(problem, features) if features & {"fleet", "crews"} else problem


def _between(rng: random.Random, low: float, high: float) -> float:
    return low + (high - low) * rng.random()


def _point(rng: random.Random, margin: float) -> Record:
    return {axis: round(_between(rng, margin, _SIDE - margin), 1) for axis in "xy"}


def _depots(rng: random.Random, features: set[str], customers: int) -> list[Record]:
    hours = {"earliest": _OPENS, "latest": _CLOSES} if features & {"windows", "crews"} else {}
    if "depots" not in features:
        return [{"id": "depot", **_point(rng, 15), **hours}]
    quarters = {"southwest": (10, 10), "northeast": (30, 30), "northwest": (10, 30), "southeast": (30, 10)}
    return [
        {
            "id": name,
            "x": round(x + _between(rng, -4, 4), 1),
            "y": round(y + _between(rng, -4, 4), 1),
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
            site["demand_deviation"] = round(demand * _between(rng, 0.1, 0.4), 1)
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


def _home(problem: Problem, place: int) -> int:
    return min(range(len(problem.depots)), key=lambda depot: problem.distance(depot, place))


def _with_windows(rng: random.Random, problem: Problem) -> Problem:
    """Windows of one to four hours, on the quarter hour, that a lone driver can meet."""
    customers = []
    for place, customer in enumerate(problem.customers, len(problem.depots)):
        home = _home(problem, place)
        first = math.ceil((_OPENS + problem.duration(home, place)) / 15)
        last = math.floor((_CLOSES - customer.service_time(1) - problem.duration(place, home)) / 15)
        earliest = 15 * int(_between(rng, first, last + 1))
        latest = min(earliest + 60 * int(_between(rng, 1, 5)), _CLOSES)
        customers.append(vars(customer) | {"earliest": earliest, "latest": latest})
    return problem.replace(customers=customers)


def _with_carrier(rng: random.Random, problem: Problem) -> Problem:
    """A tariff by load and distance for most customers, which pays for small and remote orders."""
    customers = []
    for place, customer in enumerate(problem.customers, len(problem.depots)):
        price = 4 + 1.5 * customer.demand + 0.4 * problem.distance(_home(problem, place), place)
        customers.append(vars(customer) | {"carrier_cost": round(price) if rng.random() < 0.8 else None})
    return problem.replace(customers=customers)


def _with_limits(problem: Problem, features: set[str]) -> Problem:
    """Limit the fleet and the people to what one simple plan needs, so that the limits can be met."""
    routes = _simple_routes(problem)
    changes: Record = {}
    if "fleet" in features:
        changes["vehicle_types"] = [
            kind.replace(count=max(1, sum(route.vehicle_type == index for route in routes)))
            for index, kind in enumerate(problem.vehicle_types)
        ]
    if "crews" in features:
        changes["max_deliverymen"] = max(1, sum(route.crew for route in routes))
    return problem.replace(**changes)


def _simple_routes(problem: Problem) -> list[Route]:
    """Sweep around each depot; in a sector, append customers by opening time to the first route that fits."""
    offset = len(problem.depots) - 1
    homes = {number: _home(problem, offset + number) for number in range(1, len(problem.customers) + 1)}
    routes: list[Route] = []
    for home in range(len(problem.depots)):
        kinds = [index for index in range(len(problem.vehicle_types)) if problem.depot_of(index) == home]
        swept = sorted((_bearing(problem, home, number), number) for number in homes if homes[number] == home)
        for start in range(0, len(swept), _SECTOR):
            sector = [number for _, number in swept[start : start + _SECTOR]]
            first = len(routes)
            for number in sorted(sector, key=lambda number: problem.customers[number - 1].earliest):
                for index, route in enumerate(routes[first:], first):
                    longer = Route(route.vehicle_type, route.crew, (*route.visits, number))
                    if evaluate_route(problem, longer).feasible:
                        routes[index] = longer
                        break
                else:
                    kind = kinds[len(routes) % len(kinds)]
                    routes.append(Route(kind, min(2, problem.vehicle_types[kind].max_crew), (number,)))
    return routes


def _bearing(problem: Problem, home: int, number: int) -> float:
    """A value that grows with the angle from the depot. Unlike atan2, it is the same on every platform."""
    depot, customer = problem.depots[home], problem.customers[number - 1]
    dx, dy = (customer.x or 0.0) - (depot.x or 0.0), (customer.y or 0.0) - (depot.y or 0.0)
    share = dx / (abs(dx) + abs(dy) or 1.0)
    return 1 - share if dy >= 0 else 3 + share
