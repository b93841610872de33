"""One thread's search state, and the budgets that pace it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from matheur.engine.run import Run
from matheur.engine.shared_pool import new_table
from matheur.operators.jit.rng import Rng
from matheur.operators.local_search.rvnd import Descent
from matheur.operators.state.route_table import harvest
from matheur.operators.state.snapshot import Snapshot, restore, save
from matheur.operators.state.solution import HARD, Solution, is_feasible
from matheur.operators.state.undo import commit

_BUFFERED_ROUTES = 20_000


class Searcher:
    def __init__(self, run: Run, seed: np.random.SeedSequence) -> None:
        self.run, self.data = run, run.data
        self.random = np.random.default_rng(seed.spawn(1)[0])
        self.solution = Solution(run.data, Rng(seed), run.clock.halt)
        self.descent = Descent(self.solution, width=20, two_opt_star=True)
        self.table = new_table(run.data.n, _BUFFERED_ROUTES + run.data.n)
        self.max_iterations = run.clock.limits.iterations
        self.max_idle = run.clock.limits.idle
        # Under a limit on iterations, nothing but the time limit itself may depend on the clock.
        self.repeatable = min(self.max_iterations, self.max_idle) < math.inf
        self.iterations = 0
        self.recombines = True  # of the threads that search alike, one does it for all
        self.on_advance: Callable[[int], None] = run.log.add_iterations
        self._improved_at, self._best_seen = 0, math.inf

    @property
    def iterations_left(self) -> float:
        idle_left = self._improved_at + self.max_idle - self.iterations
        return min(self.max_iterations - self.iterations, idle_left)

    def is_done(self) -> bool:
        return self.run.clock.is_stopped() or self.iterations_left <= 0

    def advance(self, iterations: int) -> None:
        """Book iterations, after offering what they found."""
        self.iterations += iterations
        self.on_advance(iterations)
        if self.run.best.cost < self._best_seen:
            self._improved_at, self._best_seen = self.iterations, self.run.best.cost
        if self.table.fullness > 0.5:
            self.flush()

    def flush(self) -> None:
        self.run.pool.absorb(self.table)

    def start_from(self, plan: Snapshot) -> None:
        """Load a plan, with the problem's own limits and no violation allowed."""
        s = self.solution
        s.max_routes, s.max_deliverymen = self.data.n, self.data.max_deliverymen
        s.excess_penalty = s.warp_penalty = HARD
        restore(s, plan)

    def commit(self) -> None:
        """Make the edits so far final."""
        commit(self.solution)

    def snapshot(self) -> Snapshot:
        plan = Snapshot(self.data.n)
        save(self.solution, plan)
        return plan

    def report(self, found_by: str) -> None:
        """Give the current plan's routes to the pool and, if it is feasible, the plan to the run."""
        harvest(self.solution, self.table, self.solution.cost)
        if is_feasible(self.solution):
            self.run.incumbent.offer(self.snapshot(), found_by)
        else:
            self.report_partial()

    def report_partial(self) -> None:
        s, run = self.solution, self.run
        if s.n_overloaded + s.n_late == 0 and 0 < s.n_missing < run.incumbent.fewest_missing:
            run.incumbent.partial, run.incumbent.fewest_missing = self.snapshot(), s.n_missing

    def budget(self) -> "SearchBudget":
        """All that is left, or as much as the idle limit allows."""
        iterations = min(self.max_iterations - self.iterations, self.max_idle)
        return SearchBudget(self, self.run.clock.seconds_left, iterations)


@dataclass
class SearchBudget:
    """A stretch of a search that starts now and ends after some seconds or iterations."""

    searcher: Searcher
    seconds: float
    iterations: float
    _since: tuple[float, int] = field(init=False)

    def __post_init__(self) -> None:
        self._since = (self.searcher.run.clock.seconds, self.searcher.iterations)

    @property
    def seconds_left(self) -> float:
        return self._since[0] + self.seconds - self.searcher.run.clock.seconds

    @property
    def iterations_left(self) -> float:
        return self._since[1] + self.iterations - self.searcher.iterations

    def used(self) -> float:
        """The share that has passed."""
        if self.searcher.is_done() or self.seconds_left <= 0 or self.iterations_left <= 0:
            return 1.0
        by_clock = 1 - self.seconds_left / self.seconds if self.seconds < math.inf else 0.0
        by_count = 1 - self.iterations_left / self.iterations if self.iterations < math.inf else 0.0
        # The clock paces a repeatable search only if the iterations clearly will not fit.
        return max(by_count, 2 * by_clock - 1 if self.searcher.repeatable else by_clock)

    def is_over(self) -> bool:
        return self.used() >= 1

    def part(self, share: float, max_iterations: float = math.inf) -> "SearchBudget":
        """A share of what is left."""
        if share <= 0:
            return SearchBudget(self.searcher, 0.0, 0)
        iterations = min(share * self.iterations_left, max_iterations)
        return SearchBudget(self.searcher, share * self.seconds_left, iterations)
