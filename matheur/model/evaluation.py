"""The plain evaluator: costs a plan, schedules it and lists every rule that it breaks.

It shares no code with the search, so that it can vouch for what the search returns.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from matheur.model import clock_times
from matheur.model.plan import Plan, Route
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.records import Customer


@dataclass(frozen=True)
class Stop:
    """One visit of a scheduled route.

    Attributes:
        customer: The customer's number, from 1.
        id: The customer's id.
        arrival: When the vehicle arrives.
        start: When service starts.
        departure: When the vehicle leaves.
        demand: The customer's nominal demand.
        load: The nominal demand still on board when the vehicle leaves.

    Example:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> matheur.check(problem, matheur.Plan([matheur.Route(0, 1, [1])])).routes[0].stops[0].arrival
        5.0
    """

    customer: int
    id: str | int | None
    arrival: float
    start: float
    departure: float
    demand: float
    load: float

    @property
    def wait(self) -> float:
        """The time spent before the window opens."""
        return self.start - self.arrival


@dataclass(frozen=True)
class RouteCheck:
    """One route, costed and scheduled as early as possible.

    Attributes:
        route: The route as it was given.
        violations: A sentence for each rule that it breaks.
        vehicle_type_id: The id of its vehicle type, or None if there is no such type.
        depot_id: The id of its depot.
        stops: Its visits, with their times.
        start: When it leaves the depot.
        end: When it is back.
        distance: Its length.
        load: The sum of its nominal demands.
        worst_load: That load plus the `demand_budget` largest deviations.
        fixed_cost: The cost of the vehicle.
        crew_cost: The cost of the crew.
        distance_cost: The cost of the distance.

    Example:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> matheur.check(problem, matheur.Plan([matheur.Route(0, 1, [1])])).routes[0].end
        10.0
    """

    route: Route
    violations: list[str]
    vehicle_type_id: str | int | None = None
    depot_id: str | int | None = None
    stops: tuple[Stop, ...] = ()
    start: float = 0.0
    end: float = 0.0
    distance: float = 0.0
    load: float = 0.0
    worst_load: float = 0.0
    fixed_cost: float = 0.0
    crew_cost: float = 0.0
    distance_cost: float = 0.0

    @property
    def feasible(self) -> bool:
        """Whether the route, taken alone, keeps every rule."""
        return not self.violations

    @property
    def cost(self) -> float:
        """The sum of the fixed, crew and distance costs."""
        return self.fixed_cost + self.crew_cost + self.distance_cost

    def to_dict(self) -> dict[str, Any]:
        """Convert the route to its form in result JSON.

        Returns:
            A dict of plain types.

        Example:
            >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
            >>> matheur.evaluation.evaluate_route(problem, matheur.Route(0, 1, [1])).to_dict()["visits"]
            [1]
        """
        return {
            "vehicle_type": _plain(self.route.vehicle_type),
            "crew": _plain(self.route.crew),
            "visits": [_plain(visit) for visit in self.route.visits],
            "vehicle_type_id": self.vehicle_type_id,
            "depot_id": self.depot_id,
            "cost": self.cost,
            "distance": self.distance,
            "load": self.load,
            "worst_load": self.worst_load,
            "start": self.start,
            "end": self.end,
            "stops": [dict(vars(stop)) for stop in self.stops],
        }


@dataclass(frozen=True)
class Check:
    """The outcome of `check`: a plan's cost, its schedule and the rules that it breaks.

    Attributes:
        violations: A sentence for each broken rule, and one for a misstated cost.
        notes: Remarks that do not count against the plan.
        routes: Each route's cost and schedule, as `matheur.evaluation.evaluate_route` gives them.
        outsourced: The customers left to the carrier, numbered from 1.
        outsourced_ids: Their ids.
        cost: The sum of the four costs below. What cannot be costed, such as an unknown customer, adds 0.
        stated_cost: The cost that the plan states, or None.
        fixed_cost: The cost of the vehicles.
        crew_cost: The cost of the crews.
        distance_cost: The cost of the distance.
        carrier_cost: The cost of the outsourced customers.
        distance: The length of all routes.
        vehicles: The number of routes.
        deliverymen: The sum of the crews.

    Example:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> matheur.check(problem, matheur.Plan([])).violations
        ['customer 1 is missing: neither visited nor outsourced']
    """

    violations: list[str]
    notes: list[str]
    routes: tuple[RouteCheck, ...]
    outsourced: tuple[int, ...]
    outsourced_ids: tuple[str | int | None, ...]
    cost: float
    stated_cost: float | None
    fixed_cost: float
    crew_cost: float
    distance_cost: float
    carrier_cost: float
    distance: float
    vehicles: int
    deliverymen: int

    @property
    def feasible(self) -> bool:
        """Whether the plan keeps every rule and states no wrong cost."""
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """Convert the verdict for JSON.

        Returns:
            A dict of plain types.

        Example:
            >>> matheur.check(matheur.generate(customers=5), matheur.Plan([])).to_dict()["feasible"]
            False
        """
        stated = self.stated_cost
        return {
            "feasible": self.feasible,
            "cost": self.cost,
            "stated_cost": stated if stated is not None and math.isfinite(stated) else None,
            "violations": list(self.violations),
            "notes": list(self.notes),
            "cost_parts": {
                "fixed": self.fixed_cost,
                "crew": self.crew_cost,
                "distance": self.distance_cost,
                "carrier": self.carrier_cost,
            },
            "vehicles": self.vehicles,
            "deliverymen": self.deliverymen,
            "distance": self.distance,
            "routes": [route.to_dict() for route in self.routes],
            "outsourced": list(self.outsourced),
            "outsourced_ids": list(self.outsourced_ids),
        }


def evaluate_route(problem: Problem, route: Route) -> RouteCheck:
    """Cost and schedule one route, without the rules that span routes, such as the size of the fleet.

    Args:
        problem: The problem.
        route: The route. An unknown customer or vehicle type is a violation, not an error.

    Returns:
        Its cost, schedule and violations.

    Example:
        >>> problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=[{"x": 3, "y": 4}])
        >>> checked = matheur.evaluation.evaluate_route(problem, matheur.Route(0, 1, [1]))
        >>> checked.feasible, checked.cost
        (True, 10.0)
    """
    visits = [int(visit) for visit in route.visits if _is_customer(problem, visit)]
    violations = [_unknown_customer(problem, v) for v in route.visits if not _is_customer(problem, v)]
    if not _within(route.vehicle_type, 0, len(problem.vehicle_types) - 1):
        last = len(problem.vehicle_types) - 1
        violations.append(f"there is no vehicle type {route.vehicle_type}; they are numbered 0 to {last}")
        return RouteCheck(route, violations)
    kind, home = problem.vehicle_types[route.vehicle_type], problem.depot_of(route.vehicle_type)
    depot, crew = problem.depots[home], _crew_size(route)
    if not _within(route.crew, 1, kind.max_crew):
        violations.append(f"has a crew of {route.crew}; vehicle type {kind.id!r} takes 1 to {kind.max_crew}")

    customers = [problem.customers[visit - 1] for visit in visits]
    load = sum((customer.demand for customer in customers), 0.0)
    deviations = sorted((customer.demand_deviation for customer in customers), reverse=True)
    worst_load = load + sum(deviations[: problem.demand_budget])
    if kind.capacity is not None and worst_load > kind.capacity + TOLERANCE:
        surplus = f" plus deviations of {_number(worst_load - load)}" if worst_load > load else ""
        violations.append(
            f"carries {_number(load)}{surplus}, which is {_number(worst_load - kind.capacity)} over "
            f"the capacity {_number(kind.capacity)} of vehicle type {kind.id!r}"
        )

    stops = []
    clock = start = max(depot.earliest, kind.earliest)
    here, distance, on_board = home, 0.0, load
    for visit, customer in zip(visits, customers, strict=True):
        there = len(problem.depots) + visit - 1
        distance += problem.distance(here, there)
        arrival = clock + problem.duration(here, there)
        begin = max(arrival, customer.earliest)
        if customer.latest is not None and begin > customer.latest + TOLERANCE:
            late = _late(problem, begin, customer.latest, "its window closes")
            violations.append(f"reaches {_name(customer, visit)} {late}")
        clock, here = begin + customer.service_time(max(crew, 1)), there
        on_board = max(on_board - customer.demand, 0.0)
        stops.append(Stop(visit, customer.id, arrival, begin, clock, customer.demand, on_board))
    distance += problem.distance(here, home)
    end = clock + problem.duration(here, home)
    for latest, event in (
        (depot.latest, f"depot {depot.id!r} closes"),
        (kind.latest, f"the shift of vehicle type {kind.id!r} ends"),
    ):
        if latest is not None and end > latest + TOLERANCE:
            violations.append(f"is back {_late(problem, end, latest, event)}")

    return RouteCheck(
        route=route,
        violations=violations,
        vehicle_type_id=kind.id,
        depot_id=depot.id,
        stops=tuple(stops),
        start=start,
        end=end,
        distance=distance,
        load=load,
        worst_load=worst_load,
        fixed_cost=kind.fixed_cost,
        crew_cost=problem.deliveryman_cost * crew,
        distance_cost=kind.distance_cost * distance,
    )


def evaluate(problem: Problem, plan: Plan) -> Check:
    """Cost a plan from scratch, and list every rule that it breaks."""
    routes = tuple(evaluate_route(problem, route) for route in plan.routes)
    outsourced = tuple(int(number) for number in plan.outsourced if _is_customer(problem, number))
    carrier_cost = sum((problem.customers[number - 1].carrier_cost or 0.0 for number in outsourced), 0.0)
    verdict = Check(
        violations=[
            *(f"route {k}: {text}" for k, route in enumerate(routes, 1) for text in route.violations),
            *_coverage_violations(problem, plan),
            *_fleet_violations(problem, plan),
        ],
        notes=[],
        routes=routes,
        outsourced=outsourced,
        outsourced_ids=tuple(problem.customers[number - 1].id for number in outsourced),
        cost=carrier_cost + sum(route.cost for route in routes),
        stated_cost=plan.cost,
        fixed_cost=math.fsum(route.fixed_cost for route in routes),
        crew_cost=math.fsum(route.crew_cost for route in routes),
        distance_cost=math.fsum(route.distance_cost for route in routes),
        carrier_cost=carrier_cost,
        distance=math.fsum(route.distance for route in routes),
        vehicles=len(routes),
        deliverymen=sum(map(_crew_size, plan.routes)),
    )
    _judge_stated_cost(problem, plan, verdict)
    return verdict


def _coverage_violations(problem: Problem, plan: Plan) -> Iterator[str]:
    served: list[list[str]] = [[] for _ in problem.customers]
    for k, route in enumerate(plan.routes, 1):
        for visit in route.visits:
            if _is_customer(problem, visit):
                served[visit - 1].append(f"route {k}")
    for number in plan.outsourced:
        if not _is_customer(problem, number):
            yield f"outsourced: {_unknown_customer(problem, number)}"
            continue
        served[number - 1].append("the carrier")
        if (customer := problem.customers[number - 1]).carrier_cost is None:
            yield f"{_name(customer, number)} is outsourced, but has no carrier cost"
    for number, (customer, servers) in enumerate(zip(problem.customers, served, strict=True), 1):
        if not servers:
            yield f"{_name(customer, number)} is missing: neither visited nor outsourced"
        elif len(servers) > 1:
            yield f"{_name(customer, number)} is served {len(servers)} times, by {' and '.join(servers)}"


def _fleet_violations(problem: Problem, plan: Plan) -> Iterator[str]:
    used = Counter(route.vehicle_type for route in plan.routes if isinstance(route.vehicle_type, Integral))
    for index, kind in enumerate(problem.vehicle_types):
        if kind.count is not None and used[index] > kind.count:
            yield f"the plan uses {used[index]} vehicles of type {kind.id!r}, but the fleet has {kind.count}"
    people = sum(map(_crew_size, plan.routes))
    if problem.max_deliverymen is not None and people > problem.max_deliverymen:
        yield f"the plan uses {people} deliverymen, but the limit is {problem.max_deliverymen}"


def _judge_stated_cost(problem: Problem, plan: Plan, verdict: Check) -> None:
    if plan.cost is None:
        return
    printed = 0.0 if plan.cost_decimals is None else 0.5 * 10.0**-plan.cost_decimals
    if plan.cost_decimals:
        # Published files print up to ten digits, of which some have only seven right.
        printed = max(printed, 5e-7 * abs(plan.cost))
    slack = printed + max(TOLERANCE, 1e-9 * verdict.cost)
    if abs(plan.cost - verdict.cost) <= slack:
        return
    claim = f"the plan states a cost of {_number(plan.cost)} and costs {_number(verdict.cost)}"
    if plan.cost_decimals is not None:
        for scale, error in _published_scales(problem, verdict):
            if abs(plan.cost - scale * verdict.cost) <= slack + error:
                verdict.notes.append(f"{claim}: the same in other units, at {scale:g} times ours")
                return
    if problem._distances is None:
        for rounding in ("exact", "nearest", "dimacs"):
            other = problem.replace(rounding=rounding)
            cost = verdict.carrier_cost + sum(evaluate_route(other, route).cost for route in plan.routes)
            if abs(plan.cost - cost) <= slack:
                claim += f" with rounding {problem.rounding!r}; the stated cost fits rounding {rounding!r}"
                break
    verdict.violations.append(claim)


def _published_scales(problem: Problem, verdict: Check) -> Iterator[tuple[float, float]]:
    """The units of published .sol files other than their instance's, each with the error it may carry."""
    if problem.rounding == "dimacs":
        yield 10, 0.0  # Tenths, in which every distance is whole.
    if problem._listed_vehicles:
        yield 0.01, 0.0  # The mixed-fleet instances were scaled by 100 to make their costs whole.
        # Thousandths, with every arc rounded by itself.
        rate = max(kind.distance_cost for kind in problem.vehicle_types)
        yield 1000, 0.5 * rate * sum(len(route.stops) + 1 for route in verdict.routes)


def _within(value: Any, low: int, high: int) -> bool:
    return (type(value) is int or isinstance(value, Integral)) and low <= int(value) <= high


def _is_customer(problem: Problem, number: Any) -> bool:
    return _within(number, 1, len(problem.customers))


def _crew_size(route: Route) -> int:
    return int(route.crew) if _within(route.crew, 0, 2**53) else 0


def _unknown_customer(problem: Problem, number: Any) -> str:
    return f"there is no customer number {number}; the problem has {len(problem.customers)}, numbered from 1"


def _name(customer: Customer, number: int) -> str:
    """The user's id, and the number that the plan uses where the two could be confused."""
    confusing = isinstance(customer.id, int) and customer.id != number
    return f"customer {customer.id!r}" + (f" (number {number} in the plan)" if confusing else "")


def _late(problem: Problem, time: float, limit: float, event: str) -> str:
    if not problem.clock_times:
        return f"at {_number(time)}, which is {_number(time - limit)} late: {event} at {_number(limit)}"
    then, due = clock_times.clock(time, seconds=True), clock_times.clock(limit, seconds=True)
    return f"at {then}, which is {_number(round(time - limit, 2) or time - limit)} min late: {event} at {due}"


def _number(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _plain(value: Any) -> int | str:
    return int(value) if isinstance(value, Integral) else str(value)
