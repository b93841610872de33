"""What `auto` does to one plan: anneal it, make it feasible, or fit it into a smaller fleet."""

import math

import numpy as np

from matheur.engine.searcher import SearchBudget, Searcher
from matheur.operators.construction.completion import complete
from matheur.operators.local_search.rvnd import Descent, rvnd
from matheur.operators.loops.annealer import Annealer
from matheur.operators.loops.annealing import anneal_batch
from matheur.operators.names import NEIGHBOURHOODS
from matheur.operators.reduction.fleet_limits import enforce_limits
from matheur.operators.state.snapshot import Snapshot
from matheur.operators.state.solution import HARD, is_feasible
from matheur.search.fleet_costs import DominantFixedCosts, Fleet, arc_cost
from matheur.search.own_code import OwnCode
from matheur.search.portfolio import Portfolio

_BATCH = 2000  # iterations between looks at the clock
_MIN_WINDOW = 100
_UPDATE_EVERY = 10_000  # iterations between updates of the portfolio
_ILS_WIDTH = 6  # neighbours that RVND pairs a customer with in an ILS iteration
_TIGHT_HEAT, _TIGHT_COLD = 5, 3  # times the usual temperatures
_FEW = 3  # customers that `serve_more` takes on, or gives up, at a time
_LARGE = 2000  # customers
_DESCENT_COST = 20  # in iterations per customer


class Annealing:
    """`best` is the best plan since the last `start_from`, at an infinite cost if there is none."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher, self.parameters = searcher, searcher.run.parameters.auto
        data, p = searcher.data, self.parameters
        searcher.ruin.max_string, searcher.ruin.split_depth = p.max_string, p.split_depth
        self._portfolio, self._updated_at = Portfolio(searcher), 0
        self._own_code = OwnCode(searcher, self._portfolio)
        a = self._annealer = Annealer(
            data.n, pool=searcher.table, tally=searcher.ledger.tally, ruin=searcher.ruin
        )
        a.descent = Descent(searcher.solution, _ILS_WIDTH, searcher.operators.neighbourhoods(NEIGHBOURHOODS))
        a.chances, a.displaced = self._portfolio.chances, searcher.run.parameters.ils.displaced
        a.mean_removed, a.blink, a.feasible_share = p.mean_removed, p.blink, p.feasible_share
        a.everywhere = min(0.1, 20 / data.n)
        a.open_probability = 0.1 if data.n_types > 1 or data.outsources or data.rules.has_reloads else 0.02
        self.expect(0)
        self.calibrate()

    @property
    def best(self) -> Snapshot:
        return self._annealer.best

    @property
    def fewest_missing(self) -> int:
        """During the last `fit_into`."""
        return self._annealer.fewest_missing

    def calibrate(self) -> None:
        """Take the scale of temperatures, penalties and strings from the current plan."""
        data, s, a = self.searcher.data, self.searcher.solution, self._annealer
        self.arc_cost = arc_cost(s)
        self.dominant = DominantFixedCosts.of(data, self.arc_cost)
        per_time = self.arc_cost / max(float(data.remoteness.mean()) / 3, 1e-9)
        order = 1.0 if data.rich else max(float(data.demand.mean()), 1e-9)
        self._first_penalties = (self.arc_cost / order, per_time)
        self._penalties = self._first_penalties
        a.min_penalty = 1e-3 * min(self._penalties)
        # Windows lock a long route into its shape. Only long strings and much heat change that.
        size = s.n_routed / max(1, s.n_routes)
        a.long_string_probability = float(np.clip((size - 10) / 50, 0, 0.8)) * (1 if data.timed else 0.2)
        heat = float(np.clip(size / 10, 1, 5)) ** 1.75 if data.timed else 1.0
        # Rules on top of windows make every change dearer than its arcs suggest.
        is_tight = data.rich and bool(np.isfinite(data.latest).any())
        self.hot = self.parameters.start_temperature * (max(heat, _TIGHT_HEAT) if is_tight else heat)
        self.cold = self.parameters.end_temperature * (_TIGHT_COLD if is_tight else 1)

    def start_from(self, plan: Snapshot) -> None:
        self.searcher.start_from(plan)
        self._annealer.best = Snapshot(self.searcher.data.n)
        self._keep()

    def expect(self, iterations: float) -> None:
        """Set the interval between penalty updates from the expected number of iterations."""
        self._annealer.window = int(
            np.clip(iterations / 1000, _MIN_WINDOW, 10 * max(10, self.searcher.data.n))
        )

    def anneal(
        self,
        budget: SearchBudget,
        start: float,
        end: float | None = None,
        soft: bool = True,
        forget: bool = False,
    ) -> None:
        """Anneal the current plan between two temperatures, in arc costs; then descend from the best.

        Only a `soft` annealing may break limits. With `forget`, no early plan counts as the best.
        """
        searcher, a = self.searcher, self._annealer
        searcher.run.log.phase, started = "annealing", searcher.iterations
        end = min(start, end or self.cold)
        if self._own_code.replaces_compiled_loop:
            self._adopt(self._own_code.anneal(budget, self.arc_cost * start, self.arc_cost * end))
        else:
            self._anneal_compiled(budget, start, end, soft and a.feasible_share < 1, forget)
        if self.best.cost < math.inf:
            searcher.start_from(self.best)
            self.descend(searcher.iterations - started)

    def _anneal_compiled(
        self, budget: SearchBudget, start: float, end: float, soft: bool, forget: bool
    ) -> None:
        s, a = self.searcher.solution, self._annealer
        if soft or not self.best.unserved:  # at the price of being unserved, any violation would pay
            self.searcher.insist_on(self.searcher.routed)
        # Where a vehicle outweighs many arcs, a mild penalty would trade lateness for one.
        a.keeps_crews = soft and self.dominant.any
        if a.keeps_crews:
            s.max_routes, s.max_deliverymen = self.dominant.limits(s.data, s.n_routes, s.n_deliverymen)
        if soft:
            s.excess_penalty, s.warp_penalty = self._penalties
        while (used := budget.used()) < 1:
            a.temperature = self.arc_cost * start * (end / start) ** used
            a.harvesting = used > 0.2
            if forget and used > 0.2:
                a.best, forget = Snapshot(s.data.n), False
            if self._portfolio.due() and is_feasible(s):
                self._adopt(self._own_code.run_due(budget, a.temperature))
            waiting = self._portfolio.due() is not None  # the user's operators wait for a feasible plan
            self._iterate(budget, "annealing", until_feasible=waiting and not is_feasible(s))
        if soft:
            self._penalties = s.excess_penalty, s.warp_penalty
        a.keeps_crews = False

    def descend(self, after_iterations: int = 0) -> None:
        """Run RVND. On a large plan it is slower than a short annealing, so it waits for a long one."""
        n = self.searcher.data.n
        if self.searcher.descent.n_kinds and (n <= _LARGE or after_iterations >= _DESCENT_COST * n):
            with self.searcher.booking("rvnd"):
                rvnd(self.searcher.solution, self.searcher.descent)
                self.searcher.report("local search")
        self._keep()

    def fit_into(self, budget: SearchBudget, plan: Snapshot, fleet: Fleet, name: str) -> bool:
        """Cut a plan down to a fleet and work in the customers that it lacks; say whether all fit."""
        s, a = self.searcher.solution, self._annealer
        self.searcher.start_from(plan)
        if s.data.unserved_price:
            served = [c for tour in self.searcher.run.best.tours() for c in tour.visits]
            self.searcher.insist_on(np.isin(np.arange(s.data.n), served))
        s.max_routes, s.max_deliverymen = fleet
        enforce_limits(s)
        if not self.dominant.any:
            complete(s)
        a.best, a.fewest_missing = Snapshot(s.data.n), s.n_missing
        a.temperature, a.harvesting = self.arc_cost, True
        if s.n_late == 0 and self._until_feasible(budget, name):
            self._keep()
            self.searcher.offer(self.best, name)
        return is_feasible(s)

    def serve_more(self, budget: SearchBudget, plan: Snapshot) -> None:
        """Try to work in the unserved customers: all of them, or a few that may break limits on the way."""
        searcher, s, a = self.searcher, self.searcher.solution, self._annealer
        searcher.run.log.phase, a.temperature, a.harvesting = "feasibility", self.arc_cost, True
        self.start_from(plan)
        searcher.insist_on(np.ones(s.data.n, bool))
        self._until_feasible(budget.part(0.6), "annealing")
        while self.best.unserved and not budget.is_over():
            # Under closed arcs, a few customers may be feasible only together, and must all go to make room.
            kept = [t for t in self.best.tours() if len(t.visits) > _FEW or searcher.random.random() < 0.7]
            searcher.start_from(Snapshot(s.data.n, kept))
            unserved = np.flatnonzero(~searcher.routed & (s.data.priority > 0))
            wanted = searcher.routed
            wanted[searcher.random.choice(unserved, searcher.random.integers(_FEW) + 1)] = True
            if s.data.rules.has_shipments:
                wanted |= wanted[s.data.rules.partner] & (s.data.rules.partner >= 0)
            searcher.insist_on(wanted)
            self._draw_penalties()
            self._until_feasible(budget.part(1, 5 * s.data.n), "annealing")

    def _draw_penalties(self) -> None:
        s, random = self.searcher.solution, self.searcher.random
        s.excess_penalty, s.warp_penalty = (
            penalty * 10 ** random.uniform(0, 2) for penalty in self._first_penalties
        )

    def find_feasible(self, budget: SearchBudget) -> bool:
        """Complete the current plan, by turns leaving customers out and breaking limits."""
        searcher, s, a = self.searcher, self.searcher.solution, self._annealer
        searcher.run.log.phase = "feasibility"
        a.temperature, a.harvesting, length = self.arc_cost, True, 10 * searcher.data.n + 200
        while not is_feasible(s) and not budget.is_over():
            partial = searcher.snapshot()
            self._draw_penalties()
            if not self._until_feasible(budget.part(1, length), "annealing"):
                searcher.start_from(partial)
                self._until_feasible(budget.part(1, length), "annealing")
            searcher.report_partial()
            length = min(2 * length, 100_000)
        self._keep()
        s.excess_penalty = s.warp_penalty = HARD
        return is_feasible(s)

    def _adopt(self, plan: Snapshot) -> None:
        if plan.cost < self.best.cost:
            self._annealer.best = plan.copy()

    def _keep(self) -> None:
        if is_feasible(self.searcher.solution) and self.searcher.solution.cost < self.best.cost:
            self._annealer.best = self.searcher.snapshot()

    def _until_feasible(self, budget: SearchBudget, name: str) -> bool:
        while not is_feasible(self.searcher.solution) and not budget.is_over():
            self._iterate(budget, name, until_feasible=True)
        return is_feasible(self.searcher.solution)

    def _iterate(self, budget: SearchBudget, name: str, until_feasible: bool = False) -> None:
        searcher, a = self.searcher, self._annealer
        before = a.iteration
        batch = min(
            _BATCH, max(150, budget.iterations / 20), budget.iterations_left, searcher.iterations_left
        )
        a.record = searcher.run.best.cost
        anneal_batch(searcher.solution, a, math.ceil(batch), until_feasible)
        searcher.run.incumbent.offer(a.best, name)  # the kernel has booked the gain
        searcher.advance(a.iteration - before)
        if a.iteration - self._updated_at >= _UPDATE_EVERY:
            self._portfolio.update()
            self._updated_at = a.iteration
