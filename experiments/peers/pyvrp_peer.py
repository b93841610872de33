"""PyVRP 0.14, with its default parameters.

PyVRP counts in integers. Costs, times and loads share one scale, which leaves its penalties their usual
meaning. What the scale cannot hold exactly is rounded to the safe side.
"""

import math
import time
from typing import Any

import numpy as np
import pyvrp
from pyvrp.IteratedLocalSearch import IteratedLocalSearchCallbacks

from matheur import InputError, Plan, Problem, Route

FINEST = 10**4
NOISE = 1e-6  # in scaled units, where 0.1 * 3 must not round up


def solve(
    problem: Problem,
    *,
    seed: int,
    time_limit: float = math.inf,
    iterations: float = math.inf,
    cutoff: float | None = None,
) -> dict[str, Any]:
    if cutoff is not None:
        raise InputError("PyVRP takes no cut-off")
    model = Model(problem)
    history, done = [], -1

    class Watch(IteratedLocalSearchCallbacks):
        def on_start(self, ils: Any) -> None:
            self.on_best(ils.initial_solution)

        def on_best(self, best: Any) -> None:
            if best.is_feasible():
                history.append((time.perf_counter() - started, model.cost(best)))

    def stop(_: float) -> bool:
        nonlocal done
        done += 1
        return done >= iterations or time.perf_counter() - started >= time_limit

    # The default ceiling would make it cheaper to overload a vehicle than to pay a large fixed cost.
    ceiling = max(pyvrp.PenaltyParams().max_penalty, 2 * model.dearest_vehicle)
    params = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(callbacks=Watch()),
        penalty=pyvrp.PenaltyParams(max_penalty=ceiling),
    )
    started = time.perf_counter()
    result = pyvrp.solve(model.data, stop, seed=seed, collect_stats=False, params=params)
    seconds = time.perf_counter() - started
    plan = model.plan(result.best) if result.is_feasible() else None
    return {"plan": plan, "seconds": seconds, "iterations": result.num_iterations, "history": history}


class Model:
    """A vehicle type for each of ours and each crew size. With crews, service is part of the travel time."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        customers, kinds, first = problem.customers, problem.vehicle_types, len(problem.depots)
        places = (*problem.depots, *customers)
        counts, demands = _counts(problem), _demands(problem)
        self.modes = [
            (k, crew) for k, kind in enumerate(kinds) if counts[k] for crew in range(1, kind.max_crew + 1)
        ]
        crews = range(1, max(kind.max_crew for kind in kinds) + 1)
        services = np.array([[0] * first + [c.service_time(crew) for c in customers] for crew in crews])
        distances = problem.distance_matrix()
        durations = distances if problem.durations is None else problem.durations
        prices = [problem.deliveryman_cost, *(k.fixed_cost for k in kinds)]
        prices += [c.carrier_cost or 0 for c in customers]
        limits = [limit or 0 for each in (*places, *kinds) for limit in (each.earliest, each.latest)]
        self.rate = _scale([[kind.distance_cost for kind in kinds]], 10**6)
        loads = [*demands, *(kind.capacity or 0 for kind in kinds)]
        scale = _scale(
            [distances, durations, services, limits, loads, np.multiply(prices, self.rate)], FINEST
        )
        self.money = scale * self.rate

        def up(value: Any) -> Any:
            return np.ceil(np.multiply(value, scale) - NOISE).astype(np.int64)

        def down(value: float) -> int:
            return math.floor(value * scale + NOISE)

        def window(record: Any) -> dict[str, int]:
            early = int(up(record.earliest))
            late = {} if record.latest is None else {"tw_late": max(early, down(record.latest))}
            return {"tw_early": early, **late}

        # Fleet first, a vehicle costs as much as a round trip to every customer.
        trips = (distances[:first, first:] + distances[first:, :first].T).max(axis=0).sum()
        surcharge = trips * max(kind.distance_cost for kind in kinds) + max(prices)
        self.surcharge = round(surcharge * self.money) if problem.fleet_first else 0
        vehicles = []
        for k, crew in self.modes:
            kind, home = kinds[k], problem.depot_of(k)
            shifts = (kind, problem.depots[home])
            latest = min((each.latest for each in shifts if each.latest is not None), default=None)
            fixed_cost = round((kind.fixed_cost + crew * problem.deliveryman_cost) * self.money)
            vehicles.append(
                pyvrp.VehicleType(
                    num_available=counts[k],
                    capacity=[int(up(demands).sum()) if kind.capacity is None else down(kind.capacity)],
                    start_depot=home,
                    end_depot=home,
                    fixed_cost=fixed_cost + self.surcharge,
                    unit_distance_cost=round(kind.distance_cost * self.rate),
                    profile=crew - 1,
                    **window(kind.replace(earliest=max(each.earliest for each in shifts), latest=latest)),
                )
            )
        self.dearest_vehicle = max(vehicle.fixed_cost for vehicle in vehicles) / scale
        clients = [
            pyvrp.Client(
                location=place,
                delivery=[int(up(demand))],
                service_duration=int(up(services[0, place])) if len(crews) == 1 else 0,
                prize=round((customer.carrier_cost or 0) * self.money),
                required=customer.carrier_cost is None,
                **window(customer),
            )
            for place, (customer, demand) in enumerate(zip(customers, demands, strict=True), first)
        ]
        lengths = np.rint(distances * scale).astype(np.int64)
        times = [up(durations)] if len(crews) == 1 else [up(durations + row[:, None]) for row in services]
        for matrix in (lengths, *times):
            np.fill_diagonal(matrix, 0)
        self.data = pyvrp.ProblemData(
            [pyvrp.Location(place.x or 0, place.y or 0) for place in places],
            clients,
            [pyvrp.Depot(place, **window(depot)) for place, depot in enumerate(problem.depots)],
            vehicles,
            [lengths] * len(times),
            times,
        )

    def cost(self, solution: Any) -> float:
        total = solution.distance_cost() + solution.fixed_vehicle_cost() + solution.uncollected_prizes()
        return (total - self.surcharge * solution.num_routes()) / self.money

    def plan(self, solution: Any) -> Plan:
        routes = [
            Route(*self.modes[route.vehicle_type()], [stop.idx + 1 for stop in route if stop.is_client()])
            for route in solution.routes()
        ]
        visited = {customer for route in routes for customer in route.visits}
        return Plan(routes, sorted(set(range(1, len(self.problem.customers) + 1)) - visited))


def _counts(problem: Problem) -> list[int]:
    kinds, n, people = problem.vehicle_types, len(problem.customers), problem.max_deliverymen
    counts = [n if kind.count is None else min(kind.count, n) for kind in kinds]
    largest = max(kind.max_crew for kind in kinds)
    if people is not None and people < largest * min(n, sum(counts)):
        if len(kinds) > 1 or largest > 1:
            raise InputError("PyVRP cannot limit the deliverymen over several vehicle types or crew sizes")
        counts = [people]
    if any(kind.max_crew > 1 and 0 < count < n for kind, count in zip(kinds, counts, strict=True)):
        raise InputError("PyVRP cannot limit the vehicles of a type over several crew sizes")
    if not any(counts):
        raise InputError("PyVRP needs a customer and a vehicle")
    return counts


def _demands(problem: Problem) -> list[float]:
    if 0 < problem.demand_budget < sum(c.demand_deviation > 0 for c in problem.customers):
        raise InputError("PyVRP cannot express a budget of demand deviations")
    return [c.demand + c.demand_deviation * bool(problem.demand_budget) for c in problem.customers]


def _scale(arrays: list[Any], finest: int) -> int:
    """The least power of ten that makes every number whole, or else `finest`."""
    scale = 1
    for values in map(np.asarray, arrays):
        while scale < finest and np.abs(values * scale - np.rint(values * scale)).max() > NOISE:
            scale *= 10
    return scale
