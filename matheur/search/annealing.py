"""Annealing one plan with the compiled loop, at temperatures and penalties that suit it."""

import math
from collections import deque

import numpy as np

from matheur.engine.cooling import Cooling, Draft
from matheur.engine.searcher import SearchBudget, Searcher
from matheur.operators.local_search.rvnd import Descent, rvnd
from matheur.operators.loops.annealer import Annealer
from matheur.operators.loops.annealing import anneal_batch
from matheur.operators.names import NEIGHBOURHOODS
from matheur.operators.state.snapshot import Snapshot
from matheur.operators.state.solution import is_feasible
from matheur.search.fleet_costs import DominantFixedCosts, arc_cost, fewest_routes
from matheur.search.own_code import OwnCode
from matheur.search.portfolio import Portfolio
from matheur.search.temperatures import route_size, temperatures

_BATCH = 2000  # iterations between looks at the clock
_MIN_WINDOW = 100
_UPDATE_EVERY = 10_000  # iterations between updates of the portfolio
_ILS_WIDTH = 6  # neighbours that RVND pairs a customer with in an ILS iteration
_UPDATES = 4000  # of the penalties, in a long annealing
_STEP, _QUICK_STEP = 0.0125, 0.05  # by what share each changes them, there and in a short one
_FULLEST = 0.97  # how full routes can be made without great cost
_RAISES = 8  # of the penalties, for a plan that must become feasible
_LARGE = 2000  # customers
_DESCENT_COST = 20  # in iterations per customer


class Annealing:
    """`best` is the best plan since the last `start_from`, at an infinite cost if there is none."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher, self.parameters = searcher, searcher.run.parameters.auto
        data, p = searcher.data, self.parameters
        searcher.ruin.max_string, searcher.ruin.split_depth = p.max_string, p.split_depth
        self._portfolio, self._updated_at = Portfolio(searcher), 0
        self._paces: deque[float] = deque(maxlen=25)
        self._own_code = OwnCode(searcher, self._portfolio)
        a = self.annealer = Annealer(
            data.n, pool=searcher.table, tally=searcher.ledger.tally, ruin=searcher.ruin
        )
        a.descent = Descent(searcher.solution, _ILS_WIDTH, searcher.operators.neighbourhoods(NEIGHBOURHOODS))
        a.chances, a.displaced = self._portfolio.chances, searcher.run.parameters.ils.displaced
        a.mean_removed, a.blink, a.feasible_share = p.mean_removed, p.blink, p.feasible_share
        a.exchange_heat = p.exchange_heat
        self._order = 1.0 if data.rich else max(float(data.demand.mean()), 1e-9)  # in units of excess
        searcher.solution.curvature = p.curvature / self._order
        a.everywhere = min(0.1, 20 / data.n)
        a.open_probability = 0.1 if data.n_types > 1 or data.outsources or data.rules.has_reloads else 0.02
        self.expect(0)
        self.calibrate()

    @property
    def best(self) -> Snapshot:
        return self.annealer.best

    @property
    def pace(self) -> float:
        """The compiled loop's recent iterations per second, undisturbed by what else has run; or 0."""
        return float(np.median(self._paces)) if self._paces else 0.0

    @property
    def route_floor(self) -> int:
        """The routes that a plan keeps while overloads are tolerated.

        Those could stand in for a route that, once the plan is cold, would be dear to open again.
        """
        return min(self.searcher.run.best.n_routes, fewest_routes(self.searcher.data, _FULLEST))

    def calibrate(self) -> None:
        """Take the scale of temperatures, penalties and strings from the current plan."""
        data, s, a = self.searcher.data, self.searcher.solution, self.annealer
        self.arc_cost = arc_cost(s)
        self.dominant = DominantFixedCosts.of(data, self.arc_cost)
        per_time = self.arc_cost / max(float(data.remoteness.mean()) / 3, 1e-9)
        self.first_penalties = (self.arc_cost / self._order, per_time)
        self.penalties = self.first_penalties
        a.min_penalty = 1e-3 * min(self.penalties)
        self.hot, self.cold = temperatures(s, self.parameters)
        size = route_size(s)
        a.long_string_probability = float(np.clip((size - 10) / 50, 0, 0.8)) * (1 if data.timed else 0.2)
        self._portfolio.suit(size)

    def start_from(self, plan: Snapshot) -> None:
        self.searcher.start_from(plan)
        a, n = self.annealer, self.searcher.data.n
        a.best, a.steps_left = Snapshot(n), a.steps_left if a.n_swept == n else 0  # a whole sweep goes on
        self.keep()

    def draft(self) -> Draft:
        s = self.searcher.solution
        return Draft(
            self.searcher.snapshot().tours(), s.weight[s.routes[: s.n_routes]].tolist(), self.penalties
        )

    def resume(self, draft: Draft) -> None:
        s = self.searcher.solution
        self.searcher.start_from(Snapshot(s.data.n, draft.tours))
        self.annealer.best, self.annealer.steps_left = Snapshot(s.data.n), 0
        weights = np.ones(len(s.weight))
        weights[s.route_of[[tour.visits[0] for tour in draft.tours]]] = draft.weights
        s.weigh(weights[s.routes[: s.n_routes]])
        self.penalties = draft.penalties

    def expect(self, iterations: float) -> None:
        """Set how often and how far the penalties move, from the iterations to come. 0 stands for few."""
        a = self.annealer
        window = np.clip(iterations / _UPDATES, _MIN_WINDOW, 2.5 * max(40, self.searcher.data.n))
        a.window = int(max(window, self.searcher.solution.n_routes / 4))  # an update visits every route
        haste = np.clip(_UPDATES * a.window / iterations, 1, 10) if iterations else 1
        a.step, a.weight_step = (
            haste * _STEP if iterations else _QUICK_STEP,
            haste * self.parameters.weight_step,
        )

    def anneal(self, budget: SearchBudget, cooling: Cooling, forget: bool = False) -> None:
        """Cool the current plan, and then descend from the best."""
        searcher, started = self.searcher, self.searcher.iterations
        self.cool(budget, cooling, self.route_floor, forget)
        if self.best.cost < math.inf:
            searcher.start_from(self.best)
            self.descend(searcher.iterations - started)

    def cool(self, budget: SearchBudget, cooling: Cooling, route_floor: int, forget: bool = False) -> None:
        """Anneal the current plan, which may then break limits. With `forget`, no early plan is the best."""
        searcher, s, a = self.searcher, self.searcher.solution, self.annealer
        searcher.run.log.phase = "annealing"
        if self._own_code.replaces_compiled_loop:
            ends = (self.arc_cost * cooling.temperature(progress) for progress in (0, 1))
            self._adopt(self._own_code.anneal(budget, *ends))
            return
        soft = cooling.soft and a.feasible_share < 1
        if soft or not self.best.unserved:  # at the price of being unserved, any violation would pay
            searcher.insist_on(searcher.routed)
        # Where a vehicle outweighs many arcs, a mild penalty would trade lateness for one.
        a.keeps_crews = soft and self.dominant.any
        if a.keeps_crews:
            s.max_routes, people = self.dominant.limits(s.data, s.n_routes, s.n_deliverymen)
            s.max_deliverymen = min(s.max_deliverymen, people)
        if soft:
            s.excess_penalty, s.warp_penalty = self.penalties
        while (used := budget.used()) < 1:
            a.temperature = self.arc_cost * cooling.temperature(used)
            a.harvesting = used > (0.6 if searcher.is_confined else 0.2) and s.cost_elsewhere < math.inf
            a.tolerated = int(max(0, cooling.tolerance(used)) * s.n_routes)
            a.route_floor = route_floor if cooling.tolerance(used) > 0 else 0
            if forget and used > 0.2:
                a.best, forget = Snapshot(s.data.n), False
            if self._portfolio.due() and is_feasible(s):
                self._adopt(self._own_code.run_due(budget, a.temperature))
            waiting = self._portfolio.due() is not None  # the user's operators wait for a feasible plan
            self._iterate(budget, "annealing", until_feasible=waiting and not is_feasible(s))
        if soft:
            self.penalties = s.excess_penalty, s.warp_penalty
        a.keeps_crews, a.tolerated, a.route_floor = False, 0, 0
        self.keep()

    def end_feasible(self, budget: SearchBudget) -> bool:
        """Go on from `cool` under rising penalties, until the current plan is feasible; say whether it is."""
        s, a = self.searcher.solution, self.annealer
        a.keeps_crews = self.dominant.any
        for _ in range(_RAISES):
            if not self.until_feasible(budget.part(0.3), "annealing"):
                s.excess_penalty, s.warp_penalty = 3 * s.excess_penalty, 3 * s.warp_penalty
        a.keeps_crews = False
        return is_feasible(s)

    def descend(self, after_iterations: int = 0) -> None:
        """Run RVND. On a large plan it is slower than a short annealing, so it waits for a long one."""
        n = self.searcher.data.n
        if self.searcher.descent.n_kinds and (n <= _LARGE or after_iterations >= _DESCENT_COST * n):
            with self.searcher.booking("rvnd"):
                rvnd(self.searcher.solution, self.searcher.descent)
                self.searcher.report("local search")
        self.keep()

    def _adopt(self, plan: Snapshot) -> None:
        if plan.cost < self.best.cost:
            self.annealer.best = plan.copy()

    def keep(self) -> None:
        """Make the current plan the best, if it is."""
        if is_feasible(self.searcher.solution) and self.searcher.solution.cost < self.best.cost:
            self.annealer.best = self.searcher.snapshot()

    def until_feasible(self, budget: SearchBudget, name: str) -> bool:
        while not is_feasible(self.searcher.solution) and not budget.is_over():
            self._iterate(budget, name, until_feasible=True)
        return is_feasible(self.searcher.solution)

    def _iterate(self, budget: SearchBudget, name: str, until_feasible: bool = False) -> None:
        searcher, a = self.searcher, self.annealer
        before, started = a.iteration, searcher.run.clock.seconds
        batch = min(
            _BATCH, max(150, budget.iterations / 20), budget.iterations_left, searcher.iterations_left
        )
        a.record = math.inf if searcher.is_confined else searcher.run.best.cost
        anneal_batch(searcher.solution, a, math.ceil(batch), until_feasible)
        self._paces.append((a.iteration - before) / max(searcher.run.clock.seconds - started, 1e-9))
        if until_feasible:  # on a large plan, the kernel does not copy every improvement
            self.keep()
        if not searcher.is_confined:
            searcher.run.incumbent.offer(a.best, name)  # the kernel has booked the gain
        searcher.advance(a.iteration - before)
        if a.iteration - self._updated_at >= _UPDATE_EVERY:
            self._portfolio.update()
            self._updated_at = a.iteration
