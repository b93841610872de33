"""The state that all parts of one run share: its limits, its pool, its best plan and its bound."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from matheur.engine.clock import Limits
from matheur.engine.diagnosis import impossibilities
from matheur.engine.encoding import MAX_CACHED, MAX_DENSE, to_instance, vehicle_surcharge
from matheur.engine.parameters import Parameters
from matheur.engine.shared_pool import SharedPool
from matheur.mip import Model
from matheur.model.problem import Problem
from matheur.model.result import Progress
from matheur.operators.state.snapshot import Snapshot

OPTIMAL_GAP = 1e-7
_MAX_HISTORY = 1000


class Run:
    def __init__(
        self,
        problem: Problem,
        parameters: Parameters,
        limits: Limits,
        solver: str,
        started: float,
        proves: bool = True,
    ) -> None:
        self.problem, self.parameters, self.limits, self.started = problem, parameters, limits, started
        self.data = to_instance(problem, MAX_DENSE if proves else MAX_CACHED)
        self.surcharge = vehicle_surcharge(problem)
        self.pool = SharedPool(self.data, parameters.pool.size)
        self.seeded = False  # whether the user supplied routes
        self.exact_vehicles: int | None = None  # if only plans with so many count
        self.removals: dict[str, Callable[..., Any]] = {}  # the user's own operators
        self.insertions: dict[str, Callable[..., Any]] = {}
        self.halt = np.zeros(1, np.int32)
        self.stop_reason = ""
        self.spent_limit = ""  # the limit that ended a search without stopping the others
        self.phase = "construction"
        self.best = Snapshot(self.data.n)
        self.found_by = ""
        self.partial: Snapshot | None = None  # while there is no plan: the one with the fewest missing
        self.fewest_missing = self.data.n + 1
        # A few earlier plans, so that the user still gets one if the evaluator rejects the last.
        self.recent: deque[tuple[Snapshot, str]] = deque(maxlen=10)
        self.history: list[tuple[float, float | None, float | None]] = []
        self.messages: list[str] = []
        self.faults: list[str] = []  # defects of our own that this run has come upon
        self.iterations = 0
        self.bound = -math.inf  # proved, in the search's costs; infinite if there is no plan
        self.nodes = self.columns = self.cuts = 0
        self.statistics: dict[str, dict[str, float]] = {}
        self.solver_choice = solver
        self.solvers_used: set[str] = set()
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return self.limits.seconds - self.seconds

    @property
    def solver_names(self) -> str | None:
        return "+".join(sorted(self.solvers_used)) or None

    def settle_by_inspection(self) -> bool:
        """Record the proof if the problem is empty or plainly infeasible, and say whether it is."""
        reasons = impossibilities(self.problem, self.data)
        if self.problem.customers and not reasons:
            return False
        self.messages += reasons
        self.prove(math.inf if reasons else 0.0)
        return True

    def stop(self, reason: str) -> None:
        self.stop_reason = self.stop_reason or reason
        self.halt[0] = 1

    def is_stopped(self) -> bool:
        if not self.halt[0] and self.seconds_left <= 0:
            self.stop("time limit")
        return bool(self.halt[0])

    def offer(self, plan: Snapshot, found_by: str) -> bool:
        """Keep a copy of a feasible plan if it is the best so far."""
        with self._lock:
            if not plan.cost < self.best.cost * (1 - (1e-15 if self.data.prohibitive else 1e-13)):
                return False
            self.best, self.found_by = plan.copy(), found_by
            self.recent.append((self.best, found_by))
            self._record()
            return True

    def prove(self, bound: float) -> None:
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._record()

    def fault(self, message: str) -> None:
        """Record that two parts of the solver contradict each other. The run then proves nothing."""
        self.faults.append(message)
        self.say(f"Internal fault: {message} Nothing is proved. Please report this, with the problem.")

    def audit_bound(self, cost: float, vehicles: int) -> None:
        """Record a fault if the bound exceeds the cost of a feasible plan, given without surcharges."""
        surcharges = self.surcharge * vehicles
        if self.bound > (cost + surcharges) * (1 + 1e-12) + OPTIMAL_GAP * cost:
            claim = (
                "infeasibility" if self.bound == math.inf else f"a bound of {self.bound - surcharges:.12g}"
            )
            self.fault(f"{claim} was proved, but a plan costs {cost:.12g}.")

    def plain_bound(self, plan: Snapshot) -> float | None:
        """Under `fleet_first`, it bounds the best plan, which has no more vehicles than this one."""
        if self.faults or not math.isfinite(self.bound) or (self.surcharge and plan.cost == math.inf):
            return None
        rounding = 1e-13 * self.surcharge * plan.n_routes
        # Only a rounding error is cut off. A real excess stays in sight, for `audit_bound`.
        bound = plan.cost if plan.cost < self.bound <= plan.cost * (1 + OPTIMAL_GAP) else self.bound
        return max(0.0, bound - self.surcharge * plan.n_routes - rounding)

    def has_fewest_vehicles(self, vehicles: int) -> bool:
        """Whether `fleet_first`, if it applies, is proved to allow no fewer."""
        return not self.surcharge or self.bound >= self.surcharge * vehicles * (1 - 1e-13) - 0.5

    def count(self, component: str, **amounts: float) -> None:
        """Add to the statistics of a component."""
        with self._lock:
            totals = self.statistics.setdefault(component, {})
            for key, amount in amounts.items():
                totals[key] = totals.get(key, 0) + amount

    def add_iterations(self, count: int) -> None:
        with self._lock:
            self.iterations += count

    def say(self, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)
            logging.getLogger("matheur").debug(message)

    def new_model(self) -> Model:
        return Model(self.solver_choice, self.say)

    def progress(self) -> Progress:
        best = self.best
        return Progress(
            self.seconds,
            self.phase,
            self.iterations,
            self.plain_cost(best),
            self.plain_bound(best),
            nodes=self.nodes,
            columns=self.columns,
            cuts=self.cuts,
            vehicles=best.n_routes,
            deliverymen=best.n_deliverymen,
            pool_size=len(self.pool),
        )

    def plain_cost(self, plan: Snapshot) -> float | None:
        return plan.cost - self.surcharge * plan.n_routes if plan.cost < math.inf else None

    def _record(self) -> None:
        if len(self.history) >= _MAX_HISTORY:
            del self.history[1::2]
        cost, bound = self.plain_cost(self.best), self.plain_bound(self.best)
        self.history.append((self.seconds, cost, bound))
        if (
            self.limits.gap > 0
            and cost is not None
            and bound is not None
            and cost - bound <= self.limits.gap * cost
        ):
            if self.has_fewest_vehicles(self.best.n_routes):
                self.stop("gap limit")


def exact_vehicles(run: Run) -> int | None:
    """The literature states the CVRP's bounds for a given number of routes."""
    data = run.data
    is_cvrp = data.n_types == 1 and not (data.timed or data.has_carrier or data.budget)
    return run.problem.vehicle_types[0].count if is_cvrp and run.problem._vehicles_given else None
