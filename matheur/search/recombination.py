"""When to recombine the pool, over which customers, and towards which fleet."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from matheur.engine.searcher import Searcher
from matheur.errors import SolverError
from matheur.model.columns import Columns
from matheur.operators.state.snapshot import Snapshot, Tour
from matheur.operators.state.solution import is_feasible
from matheur.search.fleet_costs import DominantFixedCosts, arc_cost
from matheur.search.partitioning import Partitioning, Rows

_REGION = 300  # customers; on a larger problem, neighbouring routes are recombined a region at a time
_NODE_LIMIT = 100  # in place of a time limit, where a run must be repeatable


class Recombiner:
    def __init__(self, searcher: Searcher, enabled: bool) -> None:
        self.searcher, self.run, self.enabled = searcher, searcher.run, enabled
        self._share = self.run.parameters.pool.time_share
        self._seconds = 0.0
        self._calls = 0

    @property
    def final_share(self) -> float:
        """Of the budget, to be kept for the last recombination."""
        return self._share / 3 if self.enabled and self.searcher.recombines else 0.0

    def recombine_if_due(self, dominant: DominantFixedCosts, max_seconds: float) -> bool:
        """Keeps within its share of the time, saving up until a call is worth making."""
        self._calls += 1
        if self.searcher.repeatable:
            return self._calls.bit_count() == 1 and self.recombine(dominant, max_seconds)
        credit = self._share * self.run.clock.seconds - self._seconds
        return credit > 0.3 * self._seconds and self.recombine(dominant, min(credit, max_seconds))

    def recombine(self, dominant: DominantFixedCosts, seconds: float) -> bool:
        """Say whether the run's best plan improved. Overwrites the searcher's solution if there is one."""
        run, started, before = self.run, self.run.clock.seconds, self.run.best.cost
        if not self.enabled or seconds <= 0 or run.clock.is_stopped():
            return False
        self.searcher.flush()
        if not self.searcher.recombines:
            # It only hands its routes over, which deserves far less of the time.
            self._seconds += 10 * (run.clock.seconds - started)
            return False
        run.log.phase = "recombination"
        deadline = started + (run.clock.seconds_left if self.searcher.repeatable else seconds)
        pool = run.pool.columns()
        try:
            regions = math.ceil(2 * run.data.n / _REGION) if run.data.n > _REGION and before < math.inf else 1
            for done in range(regions):
                share = min(1.0, max(1 / (regions - done), 0.2 / max(deadline - run.clock.seconds, 1e-9)))
                if run.clock.seconds < deadline and not run.clock.is_stopped():
                    self._recombine_region(
                        pool, dominant, self._countdown(share * (deadline - run.clock.seconds))
                    )
        except SolverError as error:
            self.enabled = False
            run.log.say(f"Recombination is off, because the solver failed: {error}")
        # Where it pays, it earns more of the time.
        self._seconds += (run.clock.seconds - started) * (0.2 if run.best.cost < before else 1)
        run.log.count(
            "recombination", calls=1, improved=run.best.cost < before, seconds=run.clock.seconds - started
        )
        return run.best.cost < before

    def _countdown(self, seconds: float) -> Callable[[], float]:
        deadline = self.run.clock.seconds + seconds
        return lambda: deadline - self.run.clock.seconds

    def _recombine_region(
        self, pool: Columns, dominant: DominantFixedCosts, seconds: Callable[[], float]
    ) -> None:
        run, data, searcher = self.run, self.run.data, self.searcher
        plan, cost, inside = Columns.of([]), math.inf, np.ones(data.n, bool)
        if run.best.cost < math.inf:
            searcher.start_from(run.best)
            s = searcher.solution
            plan = Columns.of(searcher.snapshot().tours(), s.route_costs[s.routes[: s.n_routes]])
            inside = self._region(plan)
            cost = float(data.carrier_cost[inside & (s.route_of[: data.n] < 0)].sum())
        free = inside[plan.visits[plan.starts[:-1]]]
        start, fixed = plan.take(free), plan.take(~free)
        columns = Columns.joined([start, pool if inside.all() else pool.take(pool.total(~inside * 1.0) == 0)])
        if len(columns) == 0:
            return
        scale = min(10 / arc_cost(searcher.solution), 1e8 / max(columns.cost.max(), 1e-9))
        model = Partitioning(columns, len(start), scale, run.new_model, run.clock.is_stopped)
        cost += start.cost.sum()
        for relaxed_rows, rows, share in _targets(
            Rows.of(data, np.flatnonzero(inside), fixed), start, dominant
        ):
            relaxed = model.relax(relaxed_rows, seconds)
            if relaxed is None or relaxed.objective >= cost * (1 - 1e-9):
                continue
            counts = (
                relaxed.vehicles - rows.upper[rows.vehicles],
                relaxed.deliverymen - rows.upper[rows.deliverymen],
            )
            if max(counts) > 1e-4:
                continue
            node_limit = _NODE_LIMIT if searcher.repeatable else None
            routes = model.improve(rows, relaxed, cost, self._countdown(share * seconds()), node_limit)
            if routes is not None:
                searcher.start_from(Snapshot(data.n, [Tour(*tour) for tour in (*fixed, *routes)]))
                if is_feasible(searcher.solution):
                    searcher.report("recombination")
                break
        run.log.solvers_used |= model.solvers

    def _region(self, plan: Columns) -> np.typing.NDArray[np.bool_]:
        """Whole routes, and outsourced customers, in the order in which neighbours lead to them."""
        data = self.run.data
        if data.n <= _REGION:
            return np.ones(data.n, bool)
        route_of = np.full(data.n, -1)
        route_of[plan.visits] = np.repeat(np.arange(len(plan)), plan.sizes)
        inside, queue = np.zeros(data.n, bool), [int(self.searcher.random.integers(data.n))]
        for anchor in queue:
            for c in (anchor, *data.neighbours[anchor].tolist()):
                if not inside[c]:
                    r = route_of[c]
                    members = [c] if r < 0 else plan.visits[plan.starts[r] : plan.starts[r + 1]].tolist()
                    inside[members] = True
                    queue += members
                    if len(queue) > _REGION:
                        return inside
        return inside


def _targets(rows: Rows, start: Columns, dominant: DominantFixedCosts) -> Iterator[tuple[Rows, Rows, float]]:
    """The rows of an LP, those of its MIP, and their share of the time.

    Where vehicles and deliverymen are most of the cost, the LP uses fractions of them and its reduced
    costs mislead. So aim at whole numbers in turn: a vehicle fewer, a deliveryman fewer, the same fleet.
    """
    counts = [(rows.vehicles, len(start))] * dominant.vehicles
    counts += [(rows.deliverymen, int(start.crew.sum()))] * dominant.deliverymen
    for row, count in counts if len(start) else ():
        yield rows.with_bounds(row, count - 1, math.inf), rows.with_bounds(row, -math.inf, count - 1), 0.6
        rows = rows.with_bounds(row, count, math.inf)
    yield rows, rows, 1.0
