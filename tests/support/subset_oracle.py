"""Random problems of 10 to 20 customers, and their best plans by a dynamic programme over sets of customers.

It works on plain dictionaries, in the layout of the problem JSON, and imports nothing from the product.
"""

import math
import random
from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-6
PRICES = ("carrier", "fixed", "arcs", "deliverymen")


class Part(NamedTuple):
    """A route, or with no vehicle type a customer left to the carrier. Customers count from 1."""

    cost: float
    vehicle_type: int | None
    crew: int
    visits: tuple[int, ...]


class SubsetOracle:
    """`optimum` is None if there is no plan. With `routes`, only plans of exactly so many count."""

    def __init__(self, problem, routes=None):
        self.n = n = len(problem["customers"])
        kinds = problem["vehicle_types"]
        # Each limit is an axis of the table: how much there is, and how much of it a route takes.
        self._limits = [
            (kind["count"], lambda part, index=index: part.vehicle_type == index)
            for index, kind in enumerate(kinds)
            if kind.get("count") is not None
        ]
        if problem.get("max_deliverymen") is not None:
            self._limits.append((problem["max_deliverymen"], lambda part: part.crew))
        if routes is not None:
            self._limits.append((routes, lambda part: part.vehicle_type is not None))
        self._parts = {c: [] for c in range(1, n + 1)}  # by their lowest customer
        for part in _parts(problem):
            if all(takes(part) <= limit for limit, takes in self._limits):
                self._parts[min(part.visits)].append(part)

        # The least cost of serving a set, with an axis for each customer, given what is left of each limit.
        self._table = table = np.full((2,) * n + tuple(limit + 1 for limit, _ in self._limits), math.inf)
        table[(0,) * n + (() if routes is None else (..., 0))] = 0
        for lowest in range(n, 0, -1):
            for part in self._parts[lowest]:
                whole = [0] * (lowest - 1) + [slice(None)] * (n - lowest + 1)
                rest = list(whole)
                for c in part.visits:
                    whole[c - 1], rest[c - 1] = slice(1, 2), slice(0, 1)
                for limit, takes in self._limits:
                    whole.append(slice(takes(part), None))
                    rest.append(slice(0, limit + 1 - takes(part)))
                np.minimum(table[tuple(whole)], table[tuple(rest)] + part.cost, out=table[tuple(whole)])
        self._start = (1,) * n + tuple(limit for limit, _ in self._limits)
        self.optimum = float(table[self._start]) if table[self._start] < math.inf else None

    def second_best(self):
        """The cheapest plan that leaves an optimal one at some step and is not optimal itself, or None."""
        state, taken, plans = self._start, [], []
        while self.optimum is not None and any(state[: self.n]):
            steps, spent = self._steps(state), sum(part.cost for part in taken)
            for cost, part, after in steps:
                if spent + cost > self.optimum * (1 + 3e-7):
                    plans.append([*taken, part, *self._best(after)])
                    break
            _, part, state = steps[0]
            taken.append(part)
        return min(plans, key=lambda plan: sum(part.cost for part in plan), default=None)

    def _best(self, state):
        while any(state[: self.n]):
            _, part, state = self._steps(state)[0]
            yield part

    def _steps(self, state):
        """Each way to serve the lowest customer that is left, with the least cost to the end; best first."""
        steps = []
        for part in self._parts[state.index(1) + 1]:
            used = [c + 1 in part.visits for c in range(self.n)] + [takes(part) for _, takes in self._limits]
            after = tuple(left - use for left, use in zip(state, used, strict=True))
            if min(after) >= 0 and self._table[after] < math.inf:
                steps.append((part.cost + float(self._table[after]), part, after))
        return sorted(steps, key=lambda step: step[0])


def _parts(problem):
    for c, customer in enumerate(problem["customers"], 1):
        if customer.get("carrier_cost") is not None:
            yield Part(customer["carrier_cost"], None, 0, (c,))
    for index, kind in enumerate(problem["vehicle_types"]):
        for crew in range(1, kind.get("max_crew", 1) + 1):
            fixed = kind.get("fixed_cost", 0) + problem.get("deliveryman_cost", 0) * crew
            for length, visits in _shortest_routes(problem, kind, crew):
                yield Part(fixed + kind.get("distance_cost", 1) * length, index, crew, visits)


def _shortest_routes(problem, kind, crew):
    """For each set of customers that one route can serve, its length and order. There is one depot."""
    distances, customers = problem["distances"], [None, *problem["customers"]]
    durations, closes = problem.get("durations", distances), problem["depots"][0].get("latest", math.inf)
    paths, shortest = [((), 0.0, 0.0, 0.0)], {}
    for visits, length, time, load in paths:
        here = visits[-1] if visits else 0
        if visits and time + durations[here][0] <= closes + TOLERANCE:
            route = (length + distances[here][0], visits)
            shortest[frozenset(visits)] = min(route, shortest.get(frozenset(visits), route))
        for c, customer in enumerate(customers):
            if c == 0 or c in visits or load + customer["demand"] > kind["capacity"] + TOLERANCE:
                continue
            start = max(time + durations[here][c], customer.get("earliest", 0))
            if start <= min(closes, customer.get("latest", math.inf)) + TOLERANCE:
                end = start + customer.get("service", 0) / crew
                paths.append(((*visits, c), length + distances[here][c], end, load + customer["demand"]))
    return shortest.values()


def cvrp(seed, n):
    """Symmetric, with about three customers a route. Half have so few vehicles that packing is hard."""
    rng = random.Random(seed)
    customers = [{"demand": rng.randint(26, 42)} for _ in range(n)]
    kind = {"capacity": 100, "fixed_cost": rng.choice([0, 0, 30]), "distance_cost": rng.choice([1, 1, 0.01])}
    if n <= 16 and rng.random() < 0.5:
        kind["count"] = math.ceil(sum(customer["demand"] for customer in customers) / 100)
    return {"depots": [{}], "customers": customers, "vehicle_types": [kind], "distances": _plane(rng, n)}


def mixed(seed, n):
    """Windows, crews, a second vehicle type, carriers and one-way detours, each at random."""
    rng, problem = random.Random(f"mixed {seed}"), cvrp(seed, n)
    customers, kinds = problem["customers"], problem["vehicle_types"]
    if rng.random() < 0.6:
        problem["depots"] = [{"latest": 260}]
        kinds[0]["max_crew"], problem["deliveryman_cost"] = rng.randint(1, 3), rng.choice([0, 5, 40])
        for customer in customers:
            opens = rng.uniform(0, 100)
            customer |= {"earliest": opens, "latest": opens + rng.uniform(70, 120)}
            customer["service"] = rng.uniform(0, 50)
        if n <= 12 and rng.random() < 0.5:
            problem["max_deliverymen"] = n // 2 + 1
    if rng.random() < 0.5:
        kinds.append({"capacity": rng.choice([60, 80]), "fixed_cost": rng.choice([0, 20])})
    if rng.random() < 0.4:
        for customer in rng.sample(customers, n // 2):
            customer["carrier_cost"] = rng.randint(10, 70)
    if rng.random() < 0.4:
        problem["distances"] = [[d * rng.choice([1, 1, 2]) for d in row] for row in problem["distances"]]
    return problem


def districts(seed, n):
    """No route can mix districts, and the fleet is most of the cost.

    The LP then rounds up a fraction of a vehicle or a deliveryman once, and a plan in each district.
    """
    rng = random.Random(f"districts {seed}")
    count, distances = rng.randint(2, max(2, n // 4)), _plane(rng, n, side=20)
    durations = [
        [d + 300 * bool(i and j and (i - j) % count) for j, d in enumerate(row)]
        for i, row in enumerate(distances)
    ]
    kind = {"capacity": rng.randint(45, 70), "fixed_cost": rng.randint(1000, 3000), "max_crew": 3}
    return {
        "depots": [{"latest": rng.randint(140, 240)}],
        "customers": [{"demand": rng.randint(12, 24), "service": rng.randint(60, 170)} for _ in range(n)],
        "vehicle_types": [kind],
        "deliveryman_cost": rng.randint(200, 900),
        "distances": distances,
        "durations": durations,
    }


def with_price(problem, seed, name, price):
    """Make one kind of cost about `price`. Whether the optimum must pay it is left to chance."""
    rng, n = random.Random(f"price {seed}"), len(problem["customers"])
    kinds, spread = problem["vehicle_types"], rng.choice([0, 0, 0.5, 6])

    def draw():
        return price / 10 ** rng.uniform(0, spread)

    if name == "carrier":
        problem = problem | {"customers": [c | {"carrier_cost": draw()} for c in problem["customers"]]}
        if kinds[0].get("count") and rng.random() < 0.4:
            kinds = [kinds[0] | {"count": kinds[0]["count"] - 1}]
    elif name == "fixed" and rng.random() < 0.7:
        kinds = [*kinds, kinds[0] | {"count": None, "fixed_cost": draw()}]
    elif name == "fixed":
        kinds = [kinds[0] | {"fixed_cost": draw()}, *kinds[1:]]
    elif name == "deliverymen":
        problem = problem | {"deliveryman_cost": draw()}
    else:
        distances, share = [list(row) for row in problem["distances"]], rng.choice([0.05, 0.3, 0.6])
        for i in range(n + 1):
            for j in range(i):
                if rng.random() < share:
                    distances[i][j] = distances[j][i] = draw()
        problem = {"durations": problem["distances"]} | problem | {"distances": distances}
    return problem | {"vehicle_types": kinds}


def _plane(rng, n, side=50):
    points = [(rng.uniform(0, side), rng.uniform(0, side)) for _ in range(n + 1)]
    digits = rng.choice([0, 1, 6])
    return [[round(math.dist(p, q), digits) for q in points] for p in points]
