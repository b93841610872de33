"""A plan that Python code can change, by hand or with the built-in operators."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import ClassVar

import numpy as np

from matheur.engine.clock import Clock, Limits
from matheur.engine.parameters import Parameters
from matheur.engine.rule_encoding import ENCODED_RULES
from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.engine.tours import to_plan, to_tour
from matheur.errors import InputError
from matheur.model.evaluation import evaluate
from matheur.model.plan import Plan, Route
from matheur.model.pool import route_of
from matheur.model.problem import Problem, require_problem
from matheur.model.result import Result
from matheur.model.rules import require_rules
from matheur.model.validation import suggestion
from matheur.operators.names import INSERTIONS
from matheur.operators.repair.editing import find_insertion, insert_customer, queue_unrouted, remove_customer
from matheur.operators.state.placing import RELOAD_AFTER, RELOAD_BEFORE
from matheur.operators.state.snapshot import Snapshot, restore
from matheur.operators.state.solution import is_feasible
from matheur.search.catalogue import OPERATORS


@dataclass(frozen=True)
class Place:
    """Where an unrouted customer can be inserted. It holds until the plan changes.

    For either end of a shipment it places both, and `after` is then the customer before the pickup.

    Attributes:
        customer: Its number, from 1.
        cost: What the insertion adds to the routes' cost.
        route: An index into `PlanEditor.routes`, or None for a new route.
        after: The customer before it, or None for the first stop.
        vehicle_type: The route's, afterwards.
        crew: The route's, afterwards.
        delivery_after: For a shipment, the customer before its delivery, and otherwise None.
        reload_before: Whether the vehicle reloads just before it, or before the pickup.
        reload_after: Whether the vehicle reloads just after it, or after the delivery.

    Examples:
        >>> editor = matheur.PlanEditor(matheur.generate("cvrp", 10))
        >>> [(place.route, place.after) for place in editor.places(1)]
        [(None, None)]
    """

    customer: int
    cost: float
    route: int | None
    after: int | None
    vehicle_type: int
    crew: int
    _node: int = field(repr=False)
    _stamp: tuple[int, int] = field(repr=False)
    delivery_after: int | None = None
    reload_before: bool = False
    reload_after: bool = False


class PlanEditor:
    """A plan that Python code can change, by single edits or with the built-in `OPERATORS`.

    Args:
        problem: Its customers count from 1.
        plan: The plan or result to start from, which may leave customers out. By default, no routes.
        seed: Of the operators' random numbers.

    Raises:
        InputError: If the plan breaks any other rule, or an argument is bad.

    Examples:
        >>> editor = matheur.PlanEditor(matheur.generate("cvrp", 10))
        >>> _ = editor.apply("savings")
        >>> editor.feasible
        True
    """

    OPERATORS: ClassVar[tuple[str, ...]] = tuple(OPERATORS)
    _searcher: Searcher
    _checkpoint: Snapshot | None = None

    def __init__(self, problem: Problem, plan: Plan | Result | None = None, *, seed: int = 1) -> None:
        require_problem(problem)
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed: must be a whole number from 0, not {seed!r}")
        require_rules(problem, ENCODED_RULES, "PlanEditor")
        run = Run.of(problem, Parameters(), Clock(Limits()), "auto")
        self._searcher = Searcher(run, np.random.SeedSequence(int(seed)))
        if plan is not None:
            routes = _partial_routes(problem, plan)
            self._searcher.start_from(Snapshot(run.data.n, [to_tour(run.data, route) for route in routes]))

    @property
    def problem(self) -> Problem:
        """The problem that the plan is for."""
        return self._searcher.run.problem

    @property
    def routes(self) -> tuple[Route, ...]:
        """The current routes."""
        return tuple(route_of(*tour) for tour in self._searcher.snapshot().tours())

    @property
    def unrouted(self) -> tuple[int, ...]:
        """The customers on no route. Those with a carrier cost count as outsourced, others as unserved."""
        return tuple((np.flatnonzero(~self._searcher.routed) + 1).tolist())

    @property
    def cost(self) -> float:
        """The cost of the routes and the carrier."""
        return self._searcher.solution.cost - self._searcher.surcharges

    @property
    def feasible(self) -> bool:
        """Whether the plan serves every customer that it must, and breaks no rule."""
        return is_feasible(self._searcher.solution)

    @property
    def plan(self) -> Plan:
        """The current plan, without the customers that are missing."""
        whole, prices = (
            to_plan(self.problem, self._searcher.snapshot().tours()),
            self._searcher.data.carrier_cost,
        )
        return replace(whole, outsourced=tuple(c for c in whole.outsourced if prices[c - 1] < math.inf))

    def apply(self, operator: str, count: int = 10) -> float:
        """Run a built-in operator.

        Args:
            operator: One of `OPERATORS`.
            count: About how many customers a removal takes, or the most that `displacement` moves.

        Returns:
            The change in cost.

        Raises:
            InputError: For an unknown operator or a bad count.

        Examples:
            >>> editor = matheur.PlanEditor(matheur.generate("cvrp", 10))
            >>> _ = editor.apply("savings")
            >>> editor.apply("rvnd") <= 0
            True
        """
        if not isinstance(operator, str) or operator not in OPERATORS:
            raise InputError(f"unknown operator {operator!r}{suggestion(str(operator), OPERATORS)}")
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"count: must be a whole number from 1, not {count!r}")
        before, searcher = self.cost, self._searcher
        if searcher.data.n and searcher.can_use(operator):
            searcher.commit()
            if operator in INSERTIONS:
                queue_unrouted(searcher.solution)
            OPERATORS[operator](searcher, min(int(count), searcher.data.n))
            searcher.commit()
        return self.cost - before

    def remove(self, customers: Iterable[int]) -> None:
        """Take customers off their routes, if they are on one. The other end of a shipment leaves too.

        Args:
            customers: Their numbers.

        Raises:
            InputError: For a number that is no customer's.

        Examples:
            >>> editor = matheur.PlanEditor(matheur.generate("cvrp", 10))
            >>> _ = editor.apply("savings")
            >>> editor.remove([3, 7])
            >>> editor.unrouted
            (3, 7)
        """
        if not isinstance(customers, Iterable):
            raise InputError(f"expected the customers to remove, not {customers!r}")
        s = self._searcher.solution
        for c in [self._index(customer) for customer in customers]:
            if s.route_of[c] >= 0:
                remove_customer(s, c)

    def places(self, customer: int) -> list[Place]:
        """List where an unrouted customer can go.

        Args:
            customer: Its number.

        Returns:
            Its cheapest feasible place on each route and on a new one, cheapest first.

        Raises:
            InputError: If it is on a route, or is no customer.

        Examples:
            >>> editor = matheur.PlanEditor(matheur.generate("cvrp", 10))
            >>> len(editor.places(4))
            1
        """
        s, c = self._searcher.solution, self._index(customer)
        if s.route_of[c] >= 0:
            raise InputError(f"customer {customer} is on a route; remove it first")
        places = []
        for position, slot in enumerate([*s.routes[: s.n_routes].tolist(), -1]):
            found, cost, node, vehicle, crew, delivery, reloads = find_insertion(s, c, slot)
            if found:
                route, after = (None if slot < 0 else position), (node + 1 if 0 <= node < s.data.n else None)
                cost -= self._searcher.run.surcharge * (slot < 0)
                rules = delivery + 1 or None, bool(reloads & RELOAD_BEFORE), bool(reloads & RELOAD_AFTER)
                places.append(Place(c + 1, cost, route, after, vehicle, crew, node, (id(s), s.clock), *rules))
        return sorted(places, key=lambda place: place.cost)

    def insert(self, place: Place) -> None:
        """Insert a customer.

        Args:
            place: One that `places` has listed since the plan last changed.

        Raises:
            InputError: For any other place.

        Examples:
            >>> editor = matheur.PlanEditor(matheur.generate("cvrp", 10))
            >>> editor.insert(editor.places(4)[0])
            >>> editor.routes[0].visits
            (4,)
        """
        s = self._searcher.solution
        if not isinstance(place, Place) or place._stamp != (id(s), s.clock):
            raise InputError("insert takes one of the places listed since the plan last changed")
        reloads = RELOAD_BEFORE * place.reload_before + RELOAD_AFTER * place.reload_after
        mode, delivery = (place.vehicle_type, place.crew), (place.delivery_after or 0) - 1
        insert_customer(s, place.customer - 1, place._node, *mode, delivery, reloads)

    def copy(self) -> "PlanEditor":
        """Make an editor whose changes do not reach this one.

        Returns:
            One with the same plan and checkpoint, and random numbers of its own.

        Examples:
            >>> editor = matheur.PlanEditor(matheur.generate("cvrp", 10))
            >>> _ = editor.copy().apply("savings")
            >>> editor.routes
            ()
        """
        seed = np.random.SeedSequence(int(self._searcher.random.integers(2**63)))
        other = editor_of(Searcher(self._searcher.run, seed))
        other._searcher.start_from(self._searcher.snapshot())
        other._checkpoint = self._checkpoint
        return other

    def checkpoint(self) -> None:
        """Remember the plan for `rollback`, in place of any earlier checkpoint.

        Examples:
            >>> editor = matheur.PlanEditor(matheur.generate("cvrp", 10))
            >>> editor.checkpoint()
        """
        self._checkpoint = self._searcher.snapshot()

    def rollback(self) -> None:
        """Return to the plan of the last checkpoint, which stays in force.

        Raises:
            InputError: If there is no checkpoint.

        Examples:
            >>> editor = matheur.PlanEditor(matheur.generate("cvrp", 10))
            >>> editor.checkpoint()
            >>> _ = editor.apply("savings")
            >>> editor.rollback()
            >>> editor.routes
            ()
        """
        if self._checkpoint is None:
            raise InputError("rollback: there is no checkpoint to return to; call checkpoint() first")
        restore(self._searcher.solution, self._checkpoint)

    def _index(self, customer: int) -> int:
        if not isinstance(customer, Integral) or not 1 <= customer <= self._searcher.data.n:
            raise InputError(
                f"{customer!r} is not a customer; they are numbered 1 to {self._searcher.data.n}"
            )
        return int(customer) - 1


def editor_of(searcher: Searcher) -> PlanEditor:
    """A view of a running search, for the user's operators."""
    editor = PlanEditor.__new__(PlanEditor)
    editor._searcher = searcher
    return editor


def _partial_routes(problem: Problem, plan: Plan | Result) -> list[Route]:
    if not isinstance(plan, Plan | Result):
        raise InputError(f"plan: must be a Plan or a Result, not {type(plan).__name__}")
    routes = [replace(route, start=None, breaks=()) for route in plan.routes if route.visits]
    visited = {c for route in routes for c in route.visits}
    absent = tuple(c for c in range(1, len(problem.customers) + 1) if c not in visited)
    optional = (
        problem.replace(customers=[c.replace(carrier_cost=0) for c in problem.customers])
        if absent
        else problem
    )
    if violations := evaluate(optional, Plan(tuple(routes), absent)).violations:
        raise InputError(f"plan: it may leave customers out but break no other rule, and {violations[0]}")
    return routes
