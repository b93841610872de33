"""The costs that make one number rank plans: by who is left out, then by the fleet, then by cost."""

import math

import numpy as np
from numpy.typing import NDArray

from matheur.engine.rule_encoding import limits_of
from matheur.model.problem import Problem, largest_open


def vehicle_surcharge(problem: Problem) -> float:
    return cost_ceiling(problem) if problem.fleet_first else 0.0


def cost_ceiling(problem: Problem) -> float:
    """A whole number above the cost of any plan."""
    longest = problem._longest_distance()
    dearest = max(
        kind.fixed_cost + kind.max_crew * problem.deliveryman_cost + 2 * longest * kind.distance_cost
        for kind in problem.vehicle_types
    )
    by_time = _time_cost_ceiling(problem) if {"wages", "soft windows"}.intersection(problem._rules) else 0.0
    return 1.0 + math.ceil(by_time + sum(max(dearest, c.carrier_cost or 0.0) for c in problem.customers))


def _time_cost_ceiling(problem: Problem) -> float:
    """Of wages and lateness. After the last time that anything opens, no route waits."""
    customers, kinds = problem.customers, problem.vehicle_types
    given = (
        largest_open(matrix) for path, matrix in problem._matrices().items() if path.endswith("durations")
    )
    slowest = max([problem._longest_distance() * problem._pace, *given]) / min(k.speed_factor for k in kinds)
    between = 2 * slowest + max(kind.reload_time for kind in kinds)
    work = sum(between + customer.service_time(1) for customer in customers)
    openings = [max(c._spans[-1][0], c.release) for c in customers]
    openings += [each.earliest for each in (*problem.depots, *kinds)]
    openings += [rest.earliest + rest.duration for kind in kinds for rest in kind.breaks]
    waited = max(openings) + max(sum(rest.duration for rest in kind.breaks) for kind in kinds)
    begins = min(max(k.earliest, problem.depots[problem.depot_of(i)].earliest) for i, k in enumerate(kinds))
    routes = min(len(customers), limits_of(kind.count for kind in kinds).sum())
    wages = max(kind.duration_cost + kind.overtime_cost for kind in kinds) * (
        routes * (waited - begins) + work
    )
    lateness = sum((c.late_cost or 0.0) * max(0.0, waited + work - c._spans[-1][1]) for c in customers)
    return float(wages + lateness)


def carrier_costs(problem: Problem) -> NDArray[np.float64]:
    """Infinite for whoever cannot be outsourced."""
    costs = limits_of(customer.carrier_cost for customer in problem.customers)
    costs[[end - 1 for end in problem._shipment_at if not problem._can_outsource(end)]] = math.inf
    return costs
