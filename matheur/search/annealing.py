"""The stages of the default method: annealing, finding a first feasible plan, and the reductions."""

import math

import numpy as np

from matheur.operators.annealing import Annealer, anneal
from matheur.operators.insertion import INSERTIONS
from matheur.operators.reduction import enforce_limits
from matheur.operators.removal import REMOVALS
from matheur.operators.rvnd import rvnd
from matheur.operators.snapshot import Snapshot
from matheur.operators.solution import HARD, is_feasible
from matheur.search.fleet import Plateaus, arc_cost, fewest_routes
from matheur.search.searcher import Horizon, Searcher

_BATCH = 500  # iterations between looks at the clock


class Annealing:
    """Each stage starts from `best`, the best plan since the last `adopt`."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher, self.parameters = searcher, searcher.run.parameters.auto
        data, p = searcher.data, self.parameters
        a = self._annealer = Annealer(data.n, searcher.table)
        a.mean_removed, a.max_string, a.split_depth, a.blink = (
            p.mean_removed,
            p.max_string,
            p.split_depth,
            p.blink,
        )
        a.feasible_share = p.feasible_share
        a.everywhere = min(0.1, 20 / data.n)
        varied = data.n_types > 1 or data.has_carrier
        a.opening, a.closing = (0.1, 0.03) if varied else (0.02, 0.0)
        others = p.other_removals * min(1.0, 100 / data.n)  # they rank every customer
        a.removal_weights = np.array([others / 4] * 4 + [1 - others])
        a.insertion_weights = np.array([p.other_insertions / 2] * 2 + [1 - p.other_insertions])
        self.calibrate()

    @property
    def best(self) -> Snapshot:
        return self._annealer.best

    def adopt(self, plan: Snapshot) -> None:
        self._annealer.best = plan.copy()

    def calibrate(self) -> None:
        """Take the scale of temperatures and prices from the current plan."""
        data = self.searcher.data
        self.arc_cost = arc_cost(self.searcher.solution)
        self.plateaus = Plateaus.of(data, self.arc_cost)
        per_time = self.arc_cost / max(float(data.remoteness.mean()) / 3, 1e-9)
        self._prices = (self.arc_cost / max(float(data.demand.mean()), 1e-9), per_time)
        self._annealer.min_price = 1e-3 * min(self._prices)

    def cool(self, horizon: Horizon, start: float) -> None:
        """Anneal the best plan from a temperature, in arc costs, down to the final one; then descend."""
        searcher, s, a = self.searcher, self.searcher.solution, self._annealer
        searcher.run.phase = "annealing"
        searcher.start_from(self.best)
        # Where a vehicle outweighs many arcs, any price that annealing can cross would buy one too cheaply.
        soft = not self.plateaus.any and self.parameters.feasible_share < 1
        if soft:
            s.excess_price, s.warp_price = self._prices
        end = min(start, self.parameters.end_temperature)
        while (used := horizon.used()) < 1:
            a.temperature = self.arc_cost * start * (end / start) ** used
            a.harvesting = used > 0.2
            self._iterate(horizon, "annealing")
        searcher.start_from(self.best)
        self.descend()

    def descend(self) -> None:
        searcher = self.searcher
        rvnd(searcher.solution, searcher.descent, False)
        searcher.report("local search")
        if is_feasible(searcher.solution) and searcher.solution.cost < self.best.cost:
            self.adopt(searcher.snapshot())

    def find_feasible(self, horizon: Horizon) -> bool:
        """Complete the current plan, by turns leaving customers out and breaking limits."""
        searcher, s, a = self.searcher, self.searcher.solution, self._annealer
        searcher.run.phase = "feasibility"
        a.temperature, a.harvesting, length = self.arc_cost, True, 10 * searcher.data.n + 200
        while not is_feasible(s) and not horizon.is_over():
            partial = searcher.snapshot()
            s.excess_price, s.warp_price = (
                price * 10 ** searcher.random.uniform(0, 2) for price in self._prices
            )
            if not self._until_feasible(horizon.part(1, length), "annealing"):
                searcher.start_from(partial)
                self._until_feasible(horizon.part(1, length), "annealing")
            searcher.report_partial()
            length = min(2 * length, 100_000)
        if is_feasible(s) and s.cost < self.best.cost:
            self.adopt(searcher.snapshot())
        s.excess_price = s.warp_price = HARD
        return is_feasible(s)

    def reduce_routes(self, horizon: Horizon) -> None:
        self.searcher.run.phase = "route reduction"
        while self.best.n_routes > fewest_routes(self.searcher.data) and not horizon.is_over():
            if not self._squeeze(
                horizon, self.best.n_routes - 1, self.searcher.data.max_deliverymen, "route reduction"
            ):
                return

    def reduce_crews(self, horizon: Horizon) -> None:
        self.searcher.run.phase = "crew reduction"
        while self.best.n_deliverymen > self.best.n_routes and not horizon.is_over():
            if not self._squeeze(horizon, self.best.n_routes, self.best.n_deliverymen - 1, "crew reduction"):
                return

    def _squeeze(self, horizon: Horizon, routes: int, deliverymen: int, name: str) -> bool:
        """Cut the best plan down to tighter limits and work its customers back in; say whether that paid."""
        searcher, s, a = self.searcher, self.searcher.solution, self._annealer
        before = self.best.cost
        searcher.start_from(self.best)
        s.max_routes, s.max_deliverymen = routes, deliverymen
        enforce_limits(s)
        a.absences.fill(0)
        a.temperature, a.harvesting = self.arc_cost, True
        if not self._until_feasible(horizon, name):
            return False
        # The plan is complete but rough, and may pay only once it is tidied.
        a.temperature = 0.3 * self.arc_cost
        tidying = horizon.part(1, 5 * searcher.data.n)
        while not tidying.is_over():
            self._iterate(tidying, name)
        return self.best.cost < before

    def _until_feasible(self, horizon: Horizon, name: str) -> bool:
        while not is_feasible(self.searcher.solution) and not horizon.is_over():
            self._iterate(horizon, name, until_feasible=True)
        return is_feasible(self.searcher.solution)

    def _iterate(self, horizon: Horizon, name: str, until_feasible: bool = False) -> None:
        searcher, a = self.searcher, self._annealer
        before = a.iteration
        batch = min(_BATCH, 1 + horizon.iterations / 20, horizon.iterations_left, searcher.iterations_left)
        anneal(searcher.solution, a, math.ceil(batch), until_feasible)
        searcher.run.offer(a.best, name)
        searcher.advance(a.iteration - before)

    def report_operators(self) -> None:
        names = [f"{name}_removal" for name in REMOVALS] + [f"{name}_insertion" for name in INSERTIONS]
        for name, (used, accepted, improved) in zip(names, self._annealer.counts.tolist(), strict=True):
            self.searcher.run.count(name, calls=used, accepted=accepted, improved=improved)
