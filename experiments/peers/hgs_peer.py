"""HGS-CVRP (Vidal 2022) through hygese, with its default parameters."""

import time
from typing import Any

import hygese

from matheur import InputError, Plan, Problem, Route
from matheur.studies.adapters import require_cvrp


def solve(problem: Problem, *, seed: int, time_limit: float | None = None, **others: Any) -> dict[str, Any]:
    if time_limit is None or others:
        raise InputError("HGS needs a time limit, counts no iterations and takes no cut-off")
    require_cvrp(problem, "HGS")
    distances, (kind,) = problem.distance_matrix(), problem.vehicle_types
    if (distances != distances.T).any():
        raise InputError("HGS cannot express asymmetric distances")
    data = {"distance_matrix": distances, "vehicle_capacity": kind.capacity}
    data["demands"] = [0.0, *(customer.demand for customer in problem.customers)]
    if kind.count is not None:
        data["num_vehicles"] = kind.count
    places = (*problem.depots, *problem.customers)
    # SWAP* needs the routes' sectors, and hygese takes no negative coordinate.
    has_coordinates = all(place.x is not None for place in places)
    for axis in "xy" if has_coordinates else "":
        values = [getattr(place, axis) for place in places]
        data[f"{axis}_coordinates"] = [value - min(values) for value in values]
    parameters = hygese.AlgorithmParameters(seed=seed, timeLimit=time_limit, useSwapStar=has_coordinates)
    started = time.perf_counter()
    routes = hygese.Solver(parameters, verbose=False).solve_cvrp(data).routes
    plan = Plan([Route(0, 1, visits) for visits in routes]) if routes else None
    return {"plan": plan, "seconds": time.perf_counter() - started}
