"""What stops an order in one plan. That proves nothing about other plans.

Every leg of the plan is screened as a place for the order, and the evaluator tries the few that remain.
"""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice

import numpy as np

from matheur.model.fields import limit_of
from matheur.model.plan import Plan, Route
from matheur.model.problem import TOLERANCE, Problem
from matheur.model.reasons.legs import (
    DISTANCE,
    DURATION,
    LOAD,
    PASSED,
    ROAD,
    STOPS,
    TIME,
    Legs,
    Screening,
    legs_of,
)
from matheur.model.reasons.lone_trips import capacity_of, largest_crew, usable_types
from matheur.model.reasons.orders import Indices, Orders
from matheur.model.reasons.travel import Travel
from matheur.model.route_evaluation import crew_size, evaluate_route
from matheur.model.wording import listed, moment

_TRIED = 3  # insertions of an order
# Counted in legs screened, as many as take the same time: a few seconds in all.
_WORK, _ORDER_WORK, _STOP_WORK = 20_000_000, 3_000, 200
_CAUSES = {
    STOPS: "at max_stops",
    LOAD: "full",
    ROAD: "without an open road to it and onwards",
    TIME: "without time for it",
    DISTANCE: "too near max_distance",
    DURATION: "too near max_duration",
    PASSED: "unable to fit it in",
}


class Room:
    """The room that a plan leaves."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan, self._work_left = problem, plan, _WORK
        self._kinds, self._usable = problem.vehicle_types, usable_types(problem)
        self._used = Counter(route.vehicle_type for route in plan.routes)
        self._people_left = limit_of(problem.max_deliverymen) - sum(map(crew_size, plan.routes))
        self._travels = {kind.profile: Travel(problem, kind.profile) for kind in self._kinds}
        self._capacity = np.array([capacity_of(problem, index) for index in range(len(self._kinds))])

    @cached_property
    def _legs(self) -> Legs:
        return legs_of(self._problem, self._plan)

    def hindrance(self, orders: Orders, k: int) -> tuple[int | None, str]:
        """The end of a shipment that is at fault, if only one is, and the cause."""
        if self._work_left <= 0:
            return None, "the search found no room for it on any vehicle"
        visits, skills = orders.visits(k), set(orders.skills(k))
        self._work_left -= _ORDER_WORK + len(visits) * len(self._legs.route)
        holds = (orders.peak[k] <= self._capacity + TOLERANCE).all(axis=1)
        types = [t for t in self._usable if holds[t] and skills <= set(self._kinds[t].skills)]
        is_possible, spare = self._on_a_free_vehicle(visits, types)
        legs = self._legs.only(np.isin(self._legs.vehicle_type, types))
        if is_possible or not len(legs.route):
            return None, spare
        ends = [legs.screen(orders.table, self._travels, visit - 1, len(visits)) for visit in visits]
        starts = np.flatnonzero(np.diff(legs.route, prepend=-1))
        by_end = np.array([np.maximum.reduceat(end.stage, starts) for end in ends])
        stages = by_end.min(axis=0)
        rejected: dict[int, str] = {}
        insertions = islice(self._insertions(visits, legs, ends), _TRIED)
        for number, route in chain(insertions, self._new_trips(visits, legs.route[starts[stages == LOAD]])):
            if not (violations := self._violations(route)):
                return None, f"it fits on route {number + 1}, which a longer search should find"
            if len(route.reloads) == len(self._plan.routes[number].reloads):
                rejected.setdefault(number, violations[0])
        for number, violation in rejected.items():
            return None, f"route {number + 1} comes closest, but with it that route {violation}; {spare}"
        causes = Counter(
            self._cause(stage, visits[end], self._plan.routes[legs.route[start]], ends[end].lacking[start])
            for start, stage, end in zip(starts, stages, by_end.argmin(axis=0), strict=True)
        )
        fits = (by_end == PASSED).any(axis=1)
        culprit = visits[fits.argmin()] if fits.any() and not fits.all() else None
        return culprit, f"{_summary(causes, len(types) < len(self._usable))}; {spare}"

    def _on_a_free_vehicle(self, visits: tuple[int, ...], types: list[int]) -> tuple[bool, str]:
        free = [index for index in types if self._used[index] < limit_of(self._kinds[index].count)]
        if not free:
            return False, "the fleet is used up" if types == self._usable else "no other suitable one is free"
        remark = "no deliveryman is free"
        for index in free if self._people_left > 0 else ():
            crew = int(min(largest_crew(self._problem, index), self._people_left))
            vehicle = f"a free vehicle of type {self._kinds[index].id!r}"
            if not (violations := self._violations(Route(index, crew, visits))):
                return True, f"{vehicle} could serve it, which a longer search should find"
            remark = f"sent for it alone, {vehicle} {violations[0]}"
        return False, remark

    def _cause(self, stage: int, visit: int, route: Route, lacking: int) -> str:
        problem, customer, cause = self._problem, self._problem.customers[visit - 1], _CAUSES[stage]
        if stage == LOAD:
            cause += f" by {problem.load_names[lacking]}" if problem.load_names else ""
            cause += " (and cannot add a trip)" if self._may_reload(route) else ""
        elif stage == TIME and customer.late_cost is None and customer._spans[-1][1] < math.inf:
            spans = (" to ".join(moment(problem, time) for time in span) for span in customer._spans)
            cause += f" within its window ({' or '.join(spans)})"
        return cause

    def _insertions(
        self, visits: tuple[int, ...], legs: Legs, ends: list[Screening]
    ) -> Iterator[tuple[int, Route]]:
        """Routes with the order in them, the shortest detour first, each with its position in the plan."""
        first, last = (np.where(end.stage == PASSED, end.detour, math.inf) for end in (ends[0], ends[-1]))
        for i in np.argsort(first)[: np.isfinite(first).sum()]:
            number, trip = legs.route[i], legs.trip[i]
            onwards = np.count_nonzero((legs.route[i:] == number) & (legs.trip[i:] == trip))
            j = i + np.argmin(last[i : i + onwards]) if len(visits) > 1 else i
            if last[j] < math.inf:
                route = self._plan.routes[number]
                stops = list(route.visits)
                for position, visit in zip(legs.position[[j, i]], reversed(visits), strict=False):
                    stops.insert(position, visit)
                reloads = tuple(at + len(visits) * int(k >= trip) for k, at in enumerate(route.reloads))
                yield number, Route(route.vehicle_type, route.crew, tuple(stops), reloads=reloads)

    def _new_trips(self, visits: tuple[int, ...], numbers: Indices) -> Iterator[tuple[int, Route]]:
        """Those routes with a first or a last trip for the order."""
        for number in numbers:
            if self._may_reload(route := self._plan.routes[number]):
                shifted = tuple(at + len(visits) for at in (0, *route.reloads))
                yield number, Route(route.vehicle_type, route.crew, visits + route.visits, reloads=shifted)
                reloads = (*route.reloads, len(route.visits))
                yield number, Route(route.vehicle_type, route.crew, route.visits + visits, reloads=reloads)

    def _may_reload(self, route: Route) -> bool:
        return len(route.reloads) + 1 < limit_of(self._kinds[route.vehicle_type].max_trips)

    def _violations(self, route: Route) -> list[str]:
        self._work_left -= _STOP_WORK * (len(route.visits) + 2)
        return evaluate_route(self._problem, route).violations


def _summary(causes: Counter[str], only_some_suit: bool) -> str:
    vehicle = "suitable vehicle" if only_some_suit else "vehicle"
    if len(causes) == 1:
        return f"{'the' if causes.total() == 1 else 'each'} {vehicle} in use is {next(iter(causes))}"
    parts = (f"{count} {'is' if count == 1 else 'are'} {cause}" for cause, count in causes.most_common())
    return f"of the {vehicle}s in use, {listed(parts)}"
