"""VRPSolverEasy 0.1.3, with its default parameters and the CLP solver that it carries.

Each crew size has its own vehicle types and its own copy of the customers, with that crew's service times.
"""

import itertools
import math
import time
from typing import Any

import numpy as np
from VRPSolverEasy.src import constants, solver

from matheur import InputError, Problem, Route
from matheur.studies.adapters import certain_demands, plan_of, refuse_other_rules

MOST_POINTS = 1022
# It looks for plans strictly below the cut-off, which a table gives to two decimals at worst.
CUTOFF_MARGIN = 0.05
NO_CUTOFF = 1e9
FREE = 1e-9  # a penalty of 0 means that the customer must be visited


def solve(
    problem: Problem,
    *,
    seed: int,
    time_limit: float | None = None,
    iterations: int | None = None,
    cutoff: float | None = None,
) -> dict[str, Any]:
    """It is deterministic, and has no use for the seed."""
    if time_limit is None:
        raise InputError("VRPSolverEasy needs a time limit, and counts no iterations")
    refuse_other_rules(problem, "VRPSolverEasy", ())
    # Its tolerances are absolute, and made for costs of about 1 for a unit of distance.
    money = 1 / min(1, *(kind.distance_cost or 1 for kind in problem.vehicle_types))
    model, modes = _model(problem, money)
    upper_bound = NO_CUTOFF if cutoff is None else cutoff * money + CUTOFF_MARGIN
    model.set_parameters(time_limit=math.ceil(time_limit), upper_bound=upper_bound, print_level=-2)
    started = time.perf_counter()
    model.solve()
    seconds = time.perf_counter() - started
    if model.status < 0:
        raise RuntimeError(f"VRPSolverEasy: {model.message}")
    n, first = len(problem.customers), len(problem.depots)
    routes = [
        Route(*modes[route.vehicle_type_id - 1], [(point - first) % n + 1 for point in route.point_ids[1:-1]])
        for route in model.solution.routes
    ]
    return {
        "plan": plan_of(problem, routes) if routes else None,
        "seconds": seconds,
        "proved": model.status == constants.OPTIMAL_SOL_FOUND,
        "lower_bound": model.statistics.best_lb / money if model.statistics.best_lb > 0 else None,
    }


def _model(problem: Problem, money: float) -> tuple[Any, list[tuple[int, int]]]:
    customers, kinds = problem.customers, problem.vehicle_types
    n, first, largest = len(customers), len(problem.depots), max(kind.max_crew for kind in kinds)
    if problem.fleet_first:
        raise InputError("VRPSolverEasy cannot minimise vehicles first")
    if first + n * largest > MOST_POINTS:
        raise InputError(f"VRPSolverEasy takes at most {MOST_POINTS} points")
    counts, total = _counts(problem)
    demands, capacities = _loads(problem)
    modes = [(k, crew) for k, kind in enumerate(kinds) if counts[k] for crew in range(1, kind.max_crew + 1)]
    distances, durations = problem.distance_matrix(), problem.duration_matrix()
    records = (*problem.depots, *customers, *kinds)
    timed = any(record.latest is not None for record in records)
    never = max(record.latest or record.earliest for record in records)
    never += durations.max(axis=1).sum() + sum(customer.service_time(1) for customer in customers)

    def window(record: Any, service: float = 0.0) -> dict[str, float]:
        """Its windows close on the end of service, where ours close on the start."""
        latest = never if record.latest is None else record.latest
        return {"tw_begin": record.earliest, "tw_end": float(latest + service)} if timed else {}

    model = solver.Model()
    model.set_max_total_vehicles_number(total)
    for number, (k, crew) in enumerate(modes, 1):
        model.add_vehicle_type(
            id=number,
            start_point_id=problem.depot_of(k),
            end_point_id=problem.depot_of(k),
            capacity=capacities[k],
            max_number=counts[k],
            fixed_cost=money * (kinds[k].fixed_cost + crew * problem.deliveryman_cost),
            var_cost_dist=money * kinds[k].distance_cost,
            **window(kinds[k]),
        )
    for place, depot in enumerate(problem.depots):
        model.add_depot(id=place, **window(depot))
    symmetric = np.array_equal(distances, distances.T) and np.array_equal(durations, durations.T)
    pairs = itertools.combinations if symmetric else itertools.permutations
    for crew in range(1, largest + 1):
        points = [*range(first), *range(first + (crew - 1) * n, first + crew * n)]
        for index, customer in enumerate(customers):
            service = customer.service_time(crew) if timed else 0.0
            model.add_customer(
                id=points[first + index],
                id_customer=index + 1,
                demand=demands[index],
                penalty=0.0 if customer.carrier_cost is None else max(FREE, money * customer.carrier_cost),
                service_time=service,
                incompatible_vehicles=[number for number, mode in enumerate(modes, 1) if mode[1] != crew],
                **window(customer, service),
            )
        for i, j in pairs(range(first + n), 2):
            if max(i, j) >= first:
                model.add_link(
                    start_point_id=points[i],
                    end_point_id=points[j],
                    is_directed=not symmetric,
                    distance=float(distances[i, j]),
                    time=float(durations[i, j]) if timed else 0.0,
                )
    return model, modes


def _counts(problem: Problem) -> tuple[list[int], int]:
    """The most vehicles of each type, and in all."""
    kinds, n, people = problem.vehicle_types, len(problem.customers), problem.max_deliverymen
    counts = [n if kind.count is None else min(kind.count, n) for kind in kinds]
    total, largest = sum(counts), max(kind.max_crew for kind in kinds)
    if people is not None and people < largest * min(n, total):
        if largest > 1:
            raise InputError("VRPSolverEasy cannot limit the deliverymen over several crew sizes")
        total = people
    if len(kinds) > 1 and any(k.max_crew > 1 and 0 < c < n for k, c in zip(kinds, counts, strict=True)):
        raise InputError("VRPSolverEasy cannot limit the vehicles of each type over several crew sizes")
    if not total:
        raise InputError("VRPSolverEasy needs a customer and a vehicle")
    return counts, total


def _loads(problem: Problem) -> tuple[list[int], list[int]]:
    """Demands and capacities, as whole numbers."""
    demands = certain_demands(problem, "VRPSolverEasy")[:, 0].tolist()
    capacities = [sum(demands) if k.capacity is None else k.capacity for k in problem.vehicle_types]
    for scale in (1, 10, 100, 1000, 10_000):
        if all(abs(demand * scale - round(demand * scale)) < 1e-6 for demand in demands):
            return [round(d * scale) for d in demands], [math.floor(c * scale + 1e-6) for c in capacities]
    raise InputError("VRPSolverEasy needs demands with at most four decimals")
