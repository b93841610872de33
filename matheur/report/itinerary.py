"""A result as rows: what stop lists, timelines, maps and reports all start from."""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from matheur.errors import InputError
from matheur.model.evaluation import evaluate
from matheur.model.result import Result
from matheur.model.verdicts import Check
from matheur.report.phrases import delays
from matheur.report.schedule import Row, Schedule, customer_row, place_row, schedule_of
from matheur.report.text import legible, shortened


def require_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"result: must be a Result, such as solve returns, not {type(result).__name__}")


class Track(NamedTuple):
    """The coordinates along a route, and the index among them of each of its places."""

    points: list[tuple[float, float]]
    marks: list[int]


class Itinerary:
    """The routes and the customers that are on none. With no plan, every customer is `unplanned`."""

    def __init__(self, result: Result) -> None:
        require_result(result)
        problem, plan = result.problem, result.plan
        self.result, self.problem = result, problem
        self.name = legible(problem.name) or "Plan"
        self.verdict: Check | None = evaluate(problem, plan) if plan else None
        routes = self.verdict.routes if self.verdict else ()
        self.routes = [schedule_of(problem, number, route) for number, route in enumerate(routes, 1)]
        self.outsourced = [
            customer_row(problem, visit, "outsourced", carrier_cost=problem.customers[visit - 1].carrier_cost)
            for visit in (self.verdict.outsourced if self.verdict else ())
        ]
        everyone = range(1, len(problem.customers) + 1)
        self.unplanned = [] if plan else [customer_row(problem, visit, "unplanned") for visit in everyone]
        self.depots = [place_row(depot, "depot") for depot in problem.depots]
        self.has_windows = any(c.earliest or c.latest is not None or c.windows for c in problem.customers)
        self.has_service = any(each.service for each in problem.customers)
        self.has_crews = any(kind.max_crew > 1 for kind in problem.vehicle_types)
        # One type without a name of its own is not worth a mention.
        self.has_types = len(problem.vehicle_types) > 1 or problem.vehicle_types[0].id != 0
        self.collects = self.uses("pickups", "shipments")

    def uses(self, *rules: str) -> bool:
        """Whether the problem has any of these rules."""
        return any(rule in self.problem._rules for rule in rules)

    def shows(self, kind: str) -> bool:
        """Whether any route has a row of this kind."""
        return any(row.kind == kind for route in self.routes for row in route.rows)

    @cached_property
    def is_late(self) -> bool:
        return any(row.late for route in self.routes for row in route.stops)

    @cached_property
    def unserved(self) -> list[Row]:
        reasons = self.result.unserved_reasons
        visits = self.verdict.unserved if self.verdict else ()
        return [customer_row(self.problem, visit, "unserved", reason=reasons.get(visit)) for visit in visits]

    @property
    def off_route(self) -> list[Row]:
        return [*self.outsourced, *self.unserved, *self.unplanned]

    @cached_property
    def rows(self) -> list[Row]:
        return [*(row for route in self.routes for row in route.rows), *self.off_route]

    @property
    def remarks(self) -> list[str]:
        """What to know before using the plan, other than the assumptions."""
        assumed = self.result.assumptions
        said = [message for message in self.result.messages if message not in assumed]
        return said + (
            [*self.verdict.violations, *filter(None, [delays(self.problem)])] if self.verdict else []
        )

    @property
    def span(self) -> tuple[float, float]:
        """From the first departure to the last end; never empty."""
        first = min((route.checked.start for route in self.routes), default=0.0)
        last = max((route.checked.end for route in self.routes), default=0.0)
        return first, last if last > first else first + 1

    def track(self, route: Schedule) -> Track:
        """Along the streets if the result has them, or else in straight lines."""
        places = [(row.x or 0.0, row.y or 0.0) for row in route.places]
        if streets := self.result.paths and self.result.paths[route.number - 1]:
            points, marks = [(x, y) for x, y in streets], [0]
            with suppress(ValueError):  # a path that misses a place is another plan's
                for place in places[1:]:
                    marks.append(points.index(place, marks[-1]))
                return Track(points, marks)
        return Track(places, list(range(len(places))))

    def vehicle(self, route: Schedule) -> str:
        """Such as "van, crew of 2", without what the problem leaves no choice about."""
        name = f"type {route.kind.id}" if isinstance(route.kind.id, int) else shortened(route.kind.id)
        return ", ".join([name] * self.has_types + [f"crew of {route.crew}"] * self.has_crews)

    def title(self, route: Schedule) -> str:
        return ": ".join(filter(None, (f"Route {route.number}", self.vehicle(route))))
