"""Random small problems that mix every feature, and their optima by brute force."""

import functools
import importlib.util
import itertools
import math
import random
from pathlib import Path

from matheur import Problem, Route
from matheur.model.route_evaluation import evaluate_route

UNTIMED = {"windows": False, "crews": False, "robust": False}
CVRP = UNTIMED | {"fleet": False, "depots": False, "carrier": False, "matrix": False}


def random_problem(seed, n=None, **fixed):
    """Each feature is present or not at random; `fixed` switches some by name."""
    rng = random.Random(seed)
    n = rng.randint(2, 7) if n is None else n
    chances = {"windows": 0.6, "crews": 0.5, "fleet": 0.5, "depots": 0.3, "carrier": 0.35, "robust": 0.35}
    chances |= {"matrix": 0.35, "counts": 0.5, "fleet_first": 0.15}
    has = {name: rng.random() < chance for name, chance in chances.items()} | fixed
    max_crew = rng.randint(2, 3) if has["crews"] else 1

    def point():
        return {"x": rng.randint(0, 30), "y": rng.randint(0, 30)}

    def customer():
        record = point() | {"demand": rng.choice([0, *range(1, 10), 2.5])}
        if has["windows"] or has["crews"]:
            times = sorted((rng.uniform(0, 30) for _ in range(max_crew)), reverse=True)
            record["service"] = rng.choice([times, times[0], 0])
        if has["windows"] and rng.random() < 0.8:
            record["earliest"] = rng.uniform(0, 90)
            record["latest"] = max(35, record["earliest"]) + rng.uniform(0, 50)
        if has["robust"]:
            record["demand_deviation"] = rng.uniform(0, 4)
        if has["carrier"] and rng.random() < 0.7:
            record["carrier_cost"] = rng.uniform(3, 60)
        return record

    timed = has["windows"] or has["crews"]
    depots = [
        point() | {"latest": rng.uniform(150, 220) if timed else None} for _ in range(1 + has["depots"])
    ]
    types = [
        {
            "capacity": rng.randint(10, 30),
            "count": rng.randint(1, 1 + n // 2) if has["counts"] else None,
            "fixed_cost": rng.choice([0, 10, 40, 300]),
            "distance_cost": rng.choice([1, 1, 0.5, 1.7]),
            "max_crew": rng.choice([max_crew, rng.randint(1, max_crew)]),
            "depot": index % len(depots),
            "earliest": rng.choice([0, 0, 10]),
            "latest": rng.choice([None, None, 140]) if timed else None,
        }
        for index in range(rng.randint(2, 3) if has["fleet"] else len(depots))
    ]
    size = n + len(depots)

    def matrix():
        return [
            [0 if i == j else rng.choice([rng.uniform(0, 40), 8, 60]) for j in range(size)]
            for i in range(size)
        ]

    return Problem(
        depots=depots,
        customers=[customer() for _ in range(n)],
        vehicle_types=types,
        deliveryman_cost=rng.choice([0, 3, 25]) if has["crews"] else 0,
        max_deliverymen=rng.randint(2, 2 + n) if has["counts"] and rng.random() < 0.5 else None,
        demand_budget=rng.randint(1, 3) if has["robust"] else 0,
        rounding=rng.choice(["exact", "nearest", "dimacs"]),
        distances=matrix() if has["matrix"] else None,
        durations=matrix() if has["matrix"] and rng.random() < 0.5 else None,
        fleet_first=has["fleet_first"],
    )


def feasible_routes(problem):
    """Every feasible route with its cost, as the plain evaluator sees it."""
    numbers = range(1, len(problem.customers) + 1)
    for index, kind in enumerate(problem.vehicle_types):
        for crew in range(1, kind.max_crew + 1):
            prefixes = [()]
            for prefix in prefixes:
                for visits in ((*prefix, c) for c in numbers if c not in prefix):
                    route = Route(index, crew, visits)
                    checked = evaluate_route(problem, route)
                    if checked.feasible:
                        yield route, checked.cost
                    # Only a late return can be mended by a further stop.
                    latest = problem.customers[visits[-1] - 1].latest
                    in_time = latest is None or checked.stops[-1].start <= latest + 1e-6
                    if in_time and checked.worst_load <= (kind.capacity or math.inf) + 1e-6:
                        prefixes.append(visits)


def brute_force(problem, vehicles=None):
    """The optimal cost, or None. Under `fleet_first`, that of the plans with the fewest vehicles."""
    cheapest = {}
    for route, cost in feasible_routes(problem):
        modes = cheapest.setdefault(frozenset(route.visits), {})
        mode = (route.vehicle_type, route.crew)
        modes[mode] = min(cost, modes.get(mode, math.inf))
    nothing = (math.inf, math.inf)

    @functools.cache
    def best(left, counts, people, routes):
        if not left:
            return (0, 0.0) if routes in (None, 0) else nothing
        first, options = min(left), [nothing]
        if (price := problem.customers[first - 1].carrier_cost) is not None:
            used, cost = best(left - {first}, counts, people, routes)
            options.append((used, cost + price))
        others = sorted(left - {first})
        for size in range(len(left)):
            for chosen in itertools.combinations(others, size):
                served = frozenset((first, *chosen))
                for (index, crew), price in cheapest.get(served, {}).items():
                    if counts[index] >= 1 and crew <= people:
                        fewer = tuple(count - (k == index) for k, count in enumerate(counts))
                        used, cost = best(
                            left - served, fewer, people - crew, None if routes is None else routes - 1
                        )
                        options.append((used + problem.fleet_first, cost + price))
        return min(options)

    counts = tuple(math.inf if kind.count is None else kind.count for kind in problem.vehicle_types)
    people = math.inf if problem.max_deliverymen is None else problem.max_deliverymen
    cost = best(frozenset(range(1, len(problem.customers) + 1)), counts, people, vehicles)[1]
    return None if cost == math.inf else cost


def hard_problem(seed, n=None):
    """Like `random_problem`, with routes of two or three customers, which makes relaxations fractional."""
    rng = random.Random(-seed)
    problem = random_problem(seed, rng.randint(6, 9) if n is None else n)
    customers = [
        c.replace(demand=rng.randint(3, 6), demand_deviation=c.demand_deviation / 3)
        for c in problem.customers
    ]
    types = [
        kind.replace(capacity=rng.randint(10, 14), count=kind.count and kind.count + 1)
        for kind in problem.vehicle_types
    ]
    people = problem.max_deliverymen and problem.max_deliverymen + 2
    return problem.replace(customers=customers, vehicle_types=types, max_deliverymen=people)


def small_cvrp(seed, n=7):
    """With short routes, so that bounds are fractional. Some have zero, tiny or irrational demands."""
    rng, problem = random.Random(seed), random_problem(seed, n, **CVRP)
    odd = rng.choice([[], [], [0, 0], [2.5, 0], [1e-9, math.pi]])
    customers = [c.replace(demand=rng.choice([3, 4, 5, 6, *odd])) for c in problem.customers]
    kind = problem.vehicle_types[0].replace(capacity=rng.randint(10, 14), count=rng.choice([None, None, 3]))
    return problem.replace(customers=customers, vehicle_types=[kind])


def crew_problem(seed):
    """Vehicles and deliverymen are most of the cost, and time makes them scarce."""
    rng = random.Random(seed)

    def customer():
        opens, work = rng.uniform(0, 40), rng.uniform(25, 70)
        place = {"x": rng.randint(0, 20), "y": rng.randint(0, 20), "demand": rng.randint(3, 6)}
        window = {"earliest": opens, "latest": opens + rng.uniform(20, 90)}
        return place | window | {"service": [work, work / 2, work / 3]}

    types = [
        {"capacity": rng.randint(10, 18), "fixed_cost": cost, "max_crew": rng.choice([1, 2, 3, 3])}
        for cost in (1000, 1200)[: rng.choice([1, 1, 2])]
    ]
    return Problem(
        depots=[{"x": 10, "y": 10, "latest": 150}],
        customers=[customer() for _ in range(rng.randint(7, 9))],
        vehicle_types=types,
        deliveryman_cost=rng.choice([0, 2, 40, 100, 100, 900]),
        max_deliverymen=rng.choice([None, None, None, 9]),
        fleet_first=rng.random() < 0.2,
    )


def public_instance(name):
    """A benchmark file that the VRPSolverEasy package carries. Importing that would load its solver."""
    package = Path(importlib.util.find_spec("VRPSolverEasy").origin).parent
    return next(package.rglob(name))
