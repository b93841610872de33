"""PyVRP 0.14, with its default parameters.

PyVRP counts in integers. Costs, times and loads share one scale, which leaves its penalties their usual
meaning. What the scale cannot hold exactly is rounded to the safe side. As in PyVRP's own reader, an arc that
backhauls, skills or a closure forbid is very long.
"""

import math
import time
from typing import Any

import numpy as np
import pyvrp
from pyvrp.constants import MAX_VALUE
from pyvrp.IteratedLocalSearch import IteratedLocalSearchCallbacks

from matheur import InputError, Plan, Problem, Route
from matheur.studies import adapters
from matheur.studies.adapters import amounts, down, up, whole_scale

RULES = (
    *("several loads", "pickups", "backhauls", "shipments", "ends", "limits", "wages", "several windows"),
    *("skills", "release", "reloads", "profiles", "closed arcs", "allow_unserved"),
)
FINEST = 10**4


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
    _refuse(problem)
    model = Model(problem)
    history, done = [], -1

    class Watch(IteratedLocalSearchCallbacks):
        def on_start(self, ils: Any) -> None:
            self.on_best(ils.initial_solution)

        def on_best(self, best: Any) -> None:
            if model.accepts(best):
                history.append((time.perf_counter() - started, model.cost(best)))

    def stop(_: float) -> bool:
        nonlocal done
        done += 1
        return done >= iterations or time.perf_counter() - started >= time_limit

    # The default ceiling would make it cheaper to overload a vehicle than to pay a large fixed cost or prize.
    ceiling = max(pyvrp.PenaltyParams().max_penalty, model.least_ceiling)
    params = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(callbacks=Watch()),
        penalty=pyvrp.PenaltyParams(max_penalty=ceiling),
    )
    started = time.perf_counter()
    result = pyvrp.solve(model.data, stop, seed=seed, collect_stats=False, params=params)
    seconds = time.perf_counter() - started
    plan = model.plan(result.best) if model.accepts(result.best) else None
    return {"plan": plan, "seconds": seconds, "iterations": result.num_iterations, "history": history}


def _refuse(problem: Problem) -> None:
    adapters.refuse_other_rules(problem, "PyVRP", RULES)
    ends = [problem.customers[end - 1] for end in problem._shipment_at]
    kinds = [kind for kind in problem.vehicle_types if kind.max_stops is not None]
    for what, is_used in {
        "a release or several windows at the end of a shipment": any(
            c.release or len(c.windows) > 1 for c in ends
        ),
        "max_stops together with shipments or reloads": any(ends or kind.max_trips != 1 for kind in kinds),
    }.items():
        if is_used:
            raise InputError(f"PyVRP cannot express {what}")


class Model:
    """A vehicle type for each of ours and each crew size. With crews, service is part of the travel time.

    A customer is a client for each of its windows, of which one is visited. `max_stops` is one more load.
    Open routes end at a further location, which is no distance from any other.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, kinds, self.counts = problem, problem.vehicle_types, _counts(problem)
        self.modes = [
            (k, crew)
            for k, kind in enumerate(kinds)
            if self.counts[k]
            for crew in range(1, kind.max_crew + 1)
        ]
        self.has_crews = any(crew > 1 for _, crew in self.modes)
        self.roads = {(kind.profile, kind.speed_factor): adapters.roads(problem, kind) for kind in kinds}
        self._set_loads()
        self._set_scales()
        self._set_prices()
        self.depots: dict[tuple[int, float | None, float], int] = {}
        self.profiles: dict[tuple[Any, ...], int] = {}
        vehicles = [self._vehicle(*mode) for mode in self.modes]
        dearest = max(vehicle.fixed_cost for vehicle in vehicles)
        self.least_ceiling = max(2 * dearest, 100 * self.penalty) / self.scale
        clients, groups = self._clients()
        self.ends = adapters.shipment_ends(problem, "PyVRP")
        places = (*problem.depots, *problem.customers, *problem.depots[: "ends" in problem._rules])
        self.data = pyvrp.ProblemData(
            [pyvrp.Location(place.x or 0, place.y or 0) for place in places],
            clients,
            [
                pyvrp.Depot(place, service_duration=up(stay, self.scale), **self._window(0, closing))
                for place, closing, stay in self.depots
            ],
            vehicles,
            *zip(*(self._matrices(*profile) for profile in self.profiles), strict=True),
            groups,
            [self._shipment(*pair) for pair in zip(self.ends, self.carried, strict=True)],
        )
        self.prizes = sum(self._prize(number) for number in range(1, len(problem.customers) + 1))

    def _set_loads(self) -> None:
        problem, kinds = self.problem, self.problem.vehicle_types
        self.demands = adapters.certain_demands(problem, "PyVRP")
        self.pickups = amounts(problem, (customer.pickup for customer in problem.customers))
        self.carried = amounts(problem, (shipment.load for shipment in problem.shipments))
        self.capacities = amounts(problem, (kind.capacity for kind in kinds))
        if any(kind.max_stops is not None for kind in kinds):
            self.demands, self.pickups, self.carried = (
                np.pad(loads, ((0, 0), (0, 1)), constant_values=stops)
                for loads, stops in ((self.demands, 1), (self.pickups, 0), (self.carried, 0))
            )
            self.capacities = np.c_[
                self.capacities, [np.inf if k.max_stops is None else k.max_stops for k in kinds]
            ]

    def _set_scales(self) -> None:
        problem, customers, kinds = self.problem, self.problem.customers, self.problem.vehicle_types
        rates = [
            rate for kind in kinds for rate in (kind.distance_cost, kind.duration_cost, kind.overtime_cost)
        ]
        self.rate = whole_scale([rates], 10**6)
        prices = [
            problem.deliveryman_cost,
            *(k.fixed_cost for k in kinds),
            *(c.carrier_cost or 0 for c in customers),
        ]
        times = [time for c in customers for time in (c.release, *np.ravel(c._spans))]
        times += [c.service_time(crew) for c in customers for crew in {crew for _, crew in self.modes}]
        times += [time or 0 for each in (*problem.depots, *kinds) for time in (each.earliest, each.latest)]
        times += [
            t or 0 for k in kinds for t in (k.max_duration, k.overtime_after, k.reload_time, k.max_distance)
        ]
        loads = (self.demands, self.pickups, self.carried, self.capacities)
        matrices = [matrix for pair in self.roads.values() for matrix in pair]
        self.scale = whole_scale([*matrices, times, *loads, np.multiply(prices, self.rate)], FINEST)
        self.money = self.scale * self.rate
        self.forbidden = MAX_VALUE // max(1, round(max(rates) * self.rate))

    def _set_prices(self) -> None:
        """Prices of a vehicle under fleet first, and of a unit of unserved priority."""
        problem, kinds, first = self.problem, self.problem.vehicle_types, len(self.problem.depots)
        distances = np.max([np.nan_to_num(lengths, posinf=0) for lengths, _ in self.roads.values()], axis=0)
        trips = (distances[:first, first:] + distances[first:, :first].T).max(axis=0)
        trips *= max(kind.distance_cost + kind.duration_cost for kind in kinds)
        fixed = max(kind.fixed_cost + kind.max_crew * problem.deliveryman_cost for kind in kinds)
        carriers = [customer.carrier_cost or 0 for customer in problem.customers]
        surcharge = trips.sum() + max(fixed, *carriers) if problem.fleet_first else 0
        penalty = 10 * (trips.max() + fixed + surcharge) + sum(carriers) + 1 if problem.allow_unserved else 0
        self.surcharge, self.penalty = round(surcharge * self.money), round(penalty * self.money)

    def _window(self, earliest: float, latest: float | None, prefix: str = "") -> dict[str, int]:
        window = {f"{prefix}tw_early": up(earliest, self.scale)}
        if latest is not None and latest < math.inf:
            window[f"{prefix}tw_late"] = max(*window.values(), down(latest, self.scale))
        return window

    def _depot(self, place: int, closing: float | None = None, stay: float = 0) -> int:
        """Opening hours go into the shifts. Only a reload has hours and a service time of its own."""
        return self.depots.setdefault((place, closing, stay), len(self.depots))

    def _vehicle(self, index: int, crew: int) -> Any:
        problem, kind, scale = self.problem, self.problem.vehicle_types[index], self.scale
        home, finish = problem.depot_of(index), problem._end_of(index)
        opens = max(kind.earliest, problem.depots[home].earliest)
        closes = min((t for t in (kind.latest, problem.depots[finish].latest) if t is not None), default=None)
        options: dict[str, Any] = self._window(opens, closes)
        if kind.max_trips != 1:
            closing = problem.depots[home].latest
            closing = None if closing is None or (closes is not None and closes <= closing) else closing
            options["reload_depots"] = [self._depot(home, closing, kind.reload_time)]
            options |= {} if kind.max_trips is None else {"max_reloads": kind.max_trips - 1}
        if kind.max_distance is not None:
            options["max_distance"] = down(kind.max_distance, scale)
        longest = MAX_VALUE if kind.max_duration is None else down(kind.max_duration, scale)
        if kind.overtime_cost and kind.overtime_after is not None:
            shift = options["shift_duration"] = min(longest, down(kind.overtime_after, scale))
            options |= {
                "max_overtime": longest - shift,
                "unit_overtime_cost": round(kind.overtime_cost * self.rate),
            }
        elif kind.max_duration is not None:
            options["shift_duration"] = longest
        everything = sum(up(loads, scale).sum(axis=0) for loads in (self.demands, self.pickups, self.carried))
        barred = tuple(k for k, c in enumerate(problem.customers) if not set(c.skills) <= set(kind.skills))
        return pyvrp.VehicleType(
            num_available=self.counts[index],
            capacity=[
                int(total) if limit == math.inf else down(limit, scale)
                for limit, total in zip(self.capacities[index], everything, strict=True)
            ],
            start_depot=self._depot(home),
            end_depot=self._depot(len(problem.depots) + len(problem.customers) if kind.open else finish),
            fixed_cost=round((kind.fixed_cost + crew * problem.deliveryman_cost) * self.money)
            + self.surcharge,
            unit_distance_cost=round(kind.distance_cost * self.rate),
            unit_duration_cost=round(kind.duration_cost * self.rate),
            profile=self.profiles.setdefault(
                ((kind.profile, kind.speed_factor), crew, barred), len(self.profiles)
            ),
            **options,
        )

    def _matrices(
        self, road: tuple[str | None, float], crew: int, barred: tuple[int, ...]
    ) -> tuple[Any, Any]:
        problem, first = self.problem, len(self.problem.depots)
        distances, durations = (np.pad(each, (0, int("ends" in problem._rules))) for each in self.roads[road])
        closed = np.isinf(distances) | np.isinf(durations)
        distances[closed] = durations[closed] = 0
        customers = np.arange(len(problem.customers)) + first
        closed[customers[list(barred)], :] = closed[:, customers[list(barred)]] = True
        if problem.backhauls:
            collects = self.pickups.any(axis=1)
            closed[:first, customers[collects]] = closed[
                np.ix_(customers[collects], customers[~collects])
            ] = True
        if self.has_crews:
            durations[customers] += [[customer.service_time(crew)] for customer in problem.customers]
        is_limited = any(kind.max_distance is not None for kind in problem.vehicle_types)
        lengths = (
            up(distances, self.scale) if is_limited else np.rint(distances * self.scale).astype(np.int64)
        )
        lengths[closed], times = self.forbidden, up(durations, self.scale)
        np.fill_diagonal(lengths, 0)
        np.fill_diagonal(times, 0)
        return lengths, times

    def _prize(self, number: int) -> int:
        customer = self.problem.customers[number - 1]
        if self.problem._can_outsource(number):
            return round(customer.carrier_cost * self.money)
        return self.penalty * customer.priority

    def _is_required(self, number: int) -> bool:
        return not (self.problem.allow_unserved or self.problem._can_outsource(number))

    def _stop(self, number: int, window: tuple[float, float], prefix: str = "") -> dict[str, int]:
        service = 0 if self.has_crews else self.problem.customers[number - 1].service_time(1)
        return {
            f"{prefix}location": len(self.problem.depots) + number - 1,
            f"{prefix}service_duration": up(service, self.scale),
            **self._window(*window, prefix),
        }

    def _clients(self) -> tuple[list[Any], list[Any]]:
        clients, groups, self.numbers = [], [], []
        for number, customer in enumerate(self.problem.customers, 1):
            if number in self.problem._shipment_at:
                continue
            # PyVRP refuses a window that closes before the release.
            windows = [window for window in customer._spans if window[1] >= customer.release]
            if not windows:
                raise InputError("PyVRP cannot express a release after the last window")
            required, group = self._is_required(number), len(groups) if len(windows) > 1 else None
            if group is not None:
                groups.append(
                    pyvrp.ClientGroup(list(range(len(clients), len(clients) + len(windows))), required)
                )
            for window in windows:
                self.numbers.append(number)
                clients.append(
                    pyvrp.Client(
                        delivery=up(self.demands[number - 1], self.scale).tolist(),
                        pickup=up(self.pickups[number - 1], self.scale).tolist(),
                        release_time=up(customer.release, self.scale),
                        prize=self._prize(number),
                        required=required and group is None,
                        group=group,
                        **self._stop(number, window),
                    )
                )
        return clients, groups

    def _shipment(self, ends: tuple[int, int], load: Any) -> Any:
        stops = {}
        for number, prefix in zip(ends, ("pickup_", "delivery_"), strict=True):
            stops |= self._stop(number, self.problem.customers[number - 1]._spans[0], prefix)
        prize, required = sum(map(self._prize, ends)), self._is_required(ends[0])
        return pyvrp.Shipment(amount=up(load, self.scale).tolist(), prize=prize, required=required, **stops)

    def accepts(self, solution: Any) -> bool:
        return solution.is_feasible() and solution.distance() < self.forbidden

    def cost(self, solution: Any) -> float:
        forgone = self.prizes - solution.prizes()
        total = solution.distance_cost() + solution.duration_cost() + solution.fixed_vehicle_cost()
        total += forgone % self.penalty if self.penalty else forgone
        return (total - self.surcharge * solution.num_routes()) / self.money

    def plan(self, solution: Any) -> Plan:
        routes = []
        for route in solution.routes():
            visits, cuts = [], set()
            for stop in route:
                if stop.is_depot():
                    cuts.add(len(visits))
                else:
                    visits.append(
                        self.numbers[stop.idx]
                        if stop.is_client()
                        else self.ends[stop.idx][stop.is_delivery()]
                    )
            routes.append(
                Route(*self.modes[route.vehicle_type()], visits, reloads=sorted(cuts - {0, len(visits)}))
            )
        return adapters.plan_of(self.problem, routes)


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
