"""VROOM 1.15 through pyvroom, at its highest exploration level on one thread.

It runs until it is done, or until the time limit. It counts in integers: what they cannot hold exactly is
rounded to the safe side. Every profile gets both matrices, or VROOM would ask a routing server for them.
"""

import time
from datetime import timedelta
from typing import Any

import numpy as np
import vroom

from matheur import InputError, Plan, Problem, Route
from matheur.studies import adapters
from matheur.studies.adapters import amounts, down, up, whole_scale

RULES = (
    *("several loads", "pickups", "shipments", "ends", "limits", "several windows", "skills", "breaks"),
    *("profiles", "allow_unserved"),
)
EXPLORATION_LEVEL = 5
FINEST = 10**4
ROOM = 2**30  # for times, lengths and costs, which are 32 bits wide


def solve(problem: Problem, *, seed: int, time_limit: float | None = None, **others: Any) -> dict[str, Any]:
    """It is deterministic, and has no use for the seed."""
    if time_limit is None or "cutoff" in others:
        raise InputError("VROOM needs a time limit, counts no iterations and takes no cut-off")
    _refuse(problem)
    model = Model(problem)
    started = time.perf_counter()
    solution = model.input.solve(EXPLORATION_LEVEL, nb_threads=1, timeout=timedelta(seconds=time_limit))
    seconds = time.perf_counter() - started
    plan = model.plan(solution)
    return {"plan": plan if problem.allow_unserved or not plan.unserved else None, "seconds": seconds}


def _refuse(problem: Problem) -> None:
    adapters.refuse_other_rules(problem, "VROOM", RULES)
    kinds = problem.vehicle_types
    for what, is_used in {
        "crews": any(kind.max_crew > 1 for kind in kinds),
        "a limit on deliverymen": problem.max_deliverymen is not None,
        "carrier costs": any(customer.carrier_cost is not None for customer in problem.customers),
        "max_duration": any(kind.max_duration is not None for kind in kinds),
        "a problem without customers or vehicles": not problem.customers or all(k.count == 0 for k in kinds),
    }.items():
        if is_used:
            raise InputError(f"VROOM cannot express {what}")


class Model:
    """A vehicle for each of ours. Jobs have the customers' numbers as ids."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.input, self.types = problem, vroom.Input(), []
        customers, kinds = problem.customers, problem.vehicle_types
        roads = {f"{kind.profile} {kind.speed_factor}": adapters.roads(problem, kind) for kind in kinds}
        distances, durations = zip(*roads.values(), strict=True)
        services = [customer.service_time(1) for customer in customers]
        rests = [rest for kind in kinds for rest in kind.breaks]
        moments = [
            time or 0 for each in (*problem.depots, *kinds, *rests) for time in (each.earliest, each.latest)
        ]
        moments += [
            time for customer in customers for window in customer._spans for time in window if time < np.inf
        ]
        spells = [*services, *(rest.duration for rest in rests)]
        work = max(matrix.max(axis=1).sum() for matrix in durations) + sum(spells)
        # A closing time beyond any route's end says nothing, and would only take up room.
        openings = [each.earliest for each in (*problem.depots, *kinds, *rests)]
        self.never = max(*openings, *(customer._spans[-1][0] for customer in customers)) + work + 1
        self.tick = _fitting(whole_scale([*durations, spells, moments], FINEST), self.never)

        self.rate = whole_scale([[kind.distance_cost for kind in kinds]], 1000)
        tour = max(matrix.max(axis=1).sum() for matrix in distances)
        fixed = [kind.fixed_cost + problem.deliveryman_cost for kind in kinds]
        travel = tour * max(kind.distance_cost for kind in kinds)
        self.surcharge = 2 * travel + max(fixed) if problem.fleet_first else 0
        finest = whole_scale([*distances, np.multiply(fixed, self.rate)], FINEST)
        self.step = _fitting(
            finest, max(tour, self.rate * (travel + len(customers) * (max(fixed) + self.surcharge)))
        )
        for name, (lengths, times) in roads.items():
            self.input.set_durations_matrix(name, up(times, self.tick))
            self.input.set_distances_matrix(name, up(lengths, self.step))

        self.skills = {
            name: k
            for k, name in enumerate(sorted({s for each in (*customers, *kinds) for s in each.skills}))
        }
        demands, pickups = (
            adapters.certain_demands(problem, "VROOM"),
            amounts(problem, (c.pickup for c in customers)),
        )
        carried, capacities = (
            amounts(problem, (s.load for s in problem.shipments)),
            amounts(problem, (k.capacity for k in kinds)),
        )
        unit = whole_scale([demands, pickups, carried, capacities], FINEST)
        demands, pickups, carried = (up(loads, unit) for loads in (demands, pickups, carried))
        everything = demands.sum(axis=0) + pickups.sum(axis=0) + carried.sum(axis=0)
        for index, capacity in enumerate(np.minimum(capacities, everything / unit)):
            self._add_vehicles(index, fixed[index], [down(limit, unit) for limit in capacity])
        for number in range(1, len(customers) + 1):
            if number not in problem._shipment_at:
                loads = {"delivery": demands[number - 1].tolist(), "pickup": pickups[number - 1].tolist()}
                self.input.add_job(vroom.Job(**self._stop(number), **loads, **self._needs(number)))
        for ends, load in zip(adapters.shipment_ends(problem, "VROOM"), carried.tolist(), strict=True):
            steps = (vroom.ShipmentStep(**self._stop(end)) for end in ends)
            self.input.add_job(vroom.Shipment(*steps, amount=load, **self._needs(*ends)))

    def _window(self, earliest: float, latest: float | None) -> Any:
        opens = up(earliest, self.tick)
        closes = down(self.never if latest is None else min(latest, self.never), self.tick)
        return vroom.TimeWindow(opens, max(opens, closes))

    def _stop(self, number: int) -> dict[str, Any]:
        customer = self.problem.customers[number - 1]
        is_timed = customer._spans != ((0, np.inf),)
        return {
            "id": number,
            "location": len(self.problem.depots) + number - 1,
            "default_service": up(customer.service_time(1), self.tick),
            "time_windows": [self._window(*window) for window in customer._spans if is_timed],
        }

    def _needs(self, *numbers: int) -> dict[str, Any]:
        """A shipment's priority counts at both of its ends."""
        customers = [self.problem.customers[number - 1] for number in numbers]
        priority = round(np.mean([customer.priority for customer in customers]))
        return {
            "skills": {self.skills[name] for customer in customers for name in customer.skills},
            "priority": priority if self.problem.allow_unserved else 0,
        }

    def _add_vehicles(self, index: int, fixed_cost: float, capacity: list[int]) -> None:
        problem, kind, most = self.problem, self.problem.vehicle_types[index], len(self.problem.customers)
        home, finish = problem.depot_of(index), problem._end_of(index)
        opens = max(kind.earliest, problem.depots[home].earliest)
        closes = min((t for t in (kind.latest, problem.depots[finish].latest) if t is not None), default=None)
        if closes is not None and closes < opens:
            return
        breaks = []
        for rest in sorted(kind.breaks, key=lambda rest: rest.earliest):
            # VROOM takes every break, if need be while it stands at the depot. That matches our excuses.
            can_be_due = rest.latest is not None and (closes is None or rest.latest < closes)
            if can_be_due and rest.earliest + rest.duration > opens:
                window = self._window(rest.earliest, rest.latest)
                breaks.append(vroom.Break(len(breaks), [window], up(rest.duration, self.tick)))
        limits = {} if kind.max_stops is None else {"max_tasks": kind.max_stops}
        if kind.max_distance is not None:
            limits["max_distance"] = min(down(kind.max_distance, self.step), ROOM)
        for _ in range(most if kind.count is None else min(kind.count, most)):
            vehicle = vroom.Vehicle(
                len(self.types),
                start=home,
                end=None if kind.open else finish,
                profile=f"{kind.profile} {kind.speed_factor}",
                capacity=capacity,
                skills={self.skills[name] for name in kind.skills},
                time_window=self._window(opens, closes) if opens or closes is not None else None,
                breaks=breaks,
                costs=vroom.VehicleCosts(
                    fixed=round((fixed_cost + self.surcharge) * self.rate * self.step),
                    per_hour=0,
                    per_km=round(1000 * self.rate * kind.distance_cost),
                ),
                **limits,
            )
            self.input.add_vehicle(vehicle)
            self.types.append(index)

    def plan(self, solution: Any) -> Plan:
        routes = []
        for route in solution.to_dict()["routes"]:
            visits = [step["id"] for step in route["steps"] if step["type"] in ("job", "pickup", "delivery")]
            routes += [Route(self.types[route["vehicle"]], 1, visits)] if visits else []
        return adapters.plan_of(self.problem, routes)


def _fitting(scale: float, largest: float) -> float:
    while scale * largest > ROOM:
        scale /= 10
    return scale
