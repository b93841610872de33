"""A run's best plan and its proved bound.

Costs include the surcharges for vehicles and for unserved customers, unless they are plain.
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

    def audit_bound(self, cost: float, vehicles: int) -> None:
        """Record a fault if the bound exceeds the cost of a feasible plan, given without surcharges."""
        surcharges = self.surcharge * vehicles
        if self.bound > (cost + surcharges) * (1 + 1e-12) + OPTIMAL_GAP * cost:
            claim = (
                "infeasibility" if self.bound == math.inf else f"a bound of {self.bound - surcharges:.12g}"
            )
            self._log.fault(f"{claim} was proved, but a plan costs {cost:.12g}.")

    def surcharges(self, plan: Snapshot) -> float:
        return self.surcharge * plan.n_routes + self._data.unserved_price * plan.unserved

    def plain_cost(self, plan: Snapshot) -> float | None:
        return plan.cost - self.surcharges(plan) if plan.cost < math.inf else None

    def plain_bound(self, plan: Snapshot) -> float | None:
        """The bound without surcharges, or None if there is no valid one.

        Under `fleet_first` it holds for the optimum, which has no more vehicles than the given plan.
        """
        if self._log.faults or not math.isfinite(self.bound) or (self.surcharge and plan.cost == math.inf):
            return None
        rounding = 1e-13 * self.surcharges(plan)
        # Only a rounding error is cut off. A real excess stays in sight, for `audit_bound`.
        bound = plan.cost if plan.cost < self.bound <= plan.cost * (1 + OPTIMAL_GAP) else self.bound
        return max(0.0, bound - self.surcharges(plan) - rounding)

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
            if self.has_fewest_vehicles(self.plan.n_routes):
                self._clock.stop("gap limit")


UNFINISHED = "unfinished construction"  # as `found_by`
