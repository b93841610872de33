"""A run's best plan and its proved bound.

Costs include the surcharges for vehicles and for unserved customers, unless they are plain. The bound has
only those for vehicles. It holds for the plans that leave out no more than the best plan does.
"""

import math
import threading
from collections import deque

from matheur.engine.clock import Clock
from matheur.engine.log import Log
from matheur.operators.instance import Instance
from matheur.operators.state.snapshot import Snapshot

OPTIMAL_GAP = 1e-7
_MAX_HISTORY = 1000


class Incumbent:
    def __init__(self, data: Instance, surcharge: float, clock: Clock, log: Log) -> None:
        self._data, self.surcharge, self._clock, self._log = data, surcharge, clock, log
        self.plan = Snapshot(data.n)
        self.found_by = ""
        # A few earlier plans, so that the user still gets one if the evaluator rejects the last.
        self.recent: deque[tuple[Snapshot, str]] = deque(maxlen=10)
        self.partial: Snapshot | None = None  # while there is no plan: the one with the fewest missing
        self.fewest_missing = data.n + 1
        self.bound = -math.inf  # infinite if there is no plan
        self.least_unserved = 0  # a proved bound on the priority left out
        self.history: list[tuple[float, float | None, float | None]] = []
        self._lock = threading.RLock()

    def offer(self, plan: Snapshot, found_by: str) -> bool:
        """Keep a copy of a feasible plan if it is the best so far."""
        with self._lock:
            if not plan.cost < self.plan.cost * (1 - (1e-15 if self._data.prohibitive else 1e-13)):
                return False
            self.plan, self.found_by = plan.copy(), found_by
            self.recent.append((self.plan, found_by))
            self._record()
            return True

    def prove(self, bound: float) -> None:
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._record()

    def prove_unserved(self, priority: int) -> None:
        with self._lock:
            if priority > self.least_unserved:
                self.least_unserved = priority
                self._record()

    def audit_bound(self, cost: float, vehicles: int) -> None:
        """Record a fault if a bound exceeds the best plan's value. Its cost is given without surcharges."""
        if self.least_unserved > self.plan.unserved:
            claim = f"a priority of {self.least_unserved} was proved to be left out"
            self._log.fault(f"{claim}, but a plan leaves out {self.plan.unserved:g}.")
        surcharges = self.surcharge * vehicles
        if self.bound > (cost + surcharges) * (1 + 1e-12) + OPTIMAL_GAP * cost:
            claim = (
                "infeasibility" if self.bound == math.inf else f"a bound of {self.bound - surcharges:.12g}"
            )
            self._log.fault(f"{claim} was proved, but a plan costs {cost:.12g}.")

    def surcharges(self, plan: Snapshot) -> float:
        return self.surcharge * plan.n_routes + self._data.unserved_price * plan.unserved

    def unpenalised(self, plan: Snapshot) -> float:
        """The cost in the bound's terms: without the price of the unserved."""
        return plan.cost - self._data.unserved_price * plan.unserved

    def plain_cost(self, plan: Snapshot) -> float | None:
        return plan.cost - self.surcharges(plan) if plan.cost < math.inf else None

    def plain_bound(self, plan: Snapshot) -> float | None:
        """The bound without surcharges, or None if there is no valid one.

        Under `fleet_first` it holds for the optimum, which has no more vehicles than the given plan,
        once it is known that it serves no more.
        """
        has_fleet = plan.cost < math.inf and self.serves_most(plan)
        if self._log.faults or not math.isfinite(self.bound) or (self.surcharge and not has_fleet):
            return None
        cost, surcharges = self.unpenalised(plan), self.surcharge * plan.n_routes
        # Only a rounding error is cut off. A real excess stays in sight, for `audit_bound`.
        bound = cost if cost < self.bound <= cost * (1 + OPTIMAL_GAP) else self.bound
        return max(0.0, bound - surcharges - 1e-13 * surcharges)

    def serves_most(self, plan: Snapshot) -> bool:
        """Whether it is proved that no plan leaves out less priority."""
        return plan.unserved <= self.least_unserved

    def has_fewest_vehicles(self, vehicles: int) -> bool:
        """Whether `fleet_first`, if it applies, is proved to allow no fewer."""
        return not self.surcharge or self.bound >= self.surcharge * vehicles * (1 - 1e-13) - 0.5

    def _record(self) -> None:
        if len(self.history) >= _MAX_HISTORY:
            del self.history[1::2]
        cost, bound = self.plain_cost(self.plan), self.plain_bound(self.plan)
        self.history.append((self._clock.seconds, cost, bound))
        if (
            self._clock.limits.gap > 0
            and cost is not None
            and bound is not None
            and cost - bound <= self._clock.limits.gap * cost
        ):
            if self.serves_most(self.plan) and self.has_fewest_vehicles(self.plan.n_routes):
                self._clock.stop("gap limit")


UNFINISHED = "unfinished construction"  # as `found_by`
