"""Solves a compact model. The solver proposes plans, and only those that the evaluator accepts count."""

import math
from typing import Any

from matheur.engine.run import Run
from matheur.engine.searcher import Searcher
from matheur.engine.tours import to_plan
from matheur.errors import SolverError
from matheur.formulations.compact.exclusion import exclude_faults, exclude_plan
from matheur.formulations.compact.model import CompactModel
from matheur.formulations.compact.objective import (
    is_fleet_proved,
    least_lowered_cost,
    set_improving_objective,
    set_plain_objective,
)
from matheur.mip import Solution, Status
from matheur.mip.backend import LicenceError
from matheur.mip.program import Floats
from matheur.model.columns import Columns
from matheur.model.evaluation import evaluate
from matheur.operators.state.snapshot import Snapshot
from matheur.search.construction import by_insertion

_PROVED_GAP = 5e-8  # relative; "optimal" promises 1e-7
_GRACE_SECONDS = 0.05  # so that the run's clock ends a solve, not the solver's


def search(searcher: Searcher) -> None:
    run = searcher.run
    if run.best.cost == math.inf and run.parameters.compact.start == "insertion":
        by_insertion(searcher)
    _Proof(run).solve(integer=True)


def root_bound(searcher: Searcher) -> None:
    _Proof(searcher.run).solve(integer=False)


class _Proof:
    def __init__(self, run: Run) -> None:
        run.log.phase = "building the model"
        self.run, self.model = run, run.new_model()
        self.compact = CompactModel(run, self.model)
        self.objective = set_plain_objective(self.compact)
        self.facts: dict[str, Any] = {
            "model": self.compact.network.kind,
            "variables": self.model.num_columns,
            "constraints": self.model.num_rows,
            "root_lp": None,
            "rejected": 0,
        }
        run.log.statistics["compact"] = self.facts
        self._root: float | None = None
        self._earlier_nodes = 0
        self._has_all_plans = True

    def solve(self, integer: bool) -> None:
        run = self.run
        try:
            self._solve_root()
            if self._root is not None:
                run.clock.stop(self._branch() if integer else "converged")
        except SolverError as error:
            if self._root is None and isinstance(error.__cause__, LicenceError):
                raise
            run.log.say(f"The proof stopped because the solver failed: {error}")
            run.clock.stop("solver failure")
        except MemoryError:
            run.log.say("The proof stopped because the memory ran out.")
            run.clock.stop("memory limit")
        run.log.solvers_used.add(self.model.solver)
        self.facts["root_lp"] = self._plain_root()
        if integer:
            run.log.count("tree", nodes=run.log.nodes)

    def _plain_root(self) -> float | None:
        """The root LP's value without the surcharges of `fleet_first` for the incumbent's vehicles."""
        run = self.run
        if self._root in (None, math.inf) or (run.surcharge and run.best.cost == math.inf):
            return None
        return max(0.0, (self._root or 0.0) - run.surcharge * run.best.n_routes)

    def _solve_root(self) -> None:
        run = self.run
        run.log.phase = "root LP"
        found = self.model.solve_lp(
            "dual", run.clock.seconds_left + _GRACE_SECONDS, stop=run.clock.is_stopped
        )
        self._check_status(found, run.clock.is_stopped())
        if found.status is not Status.LIMIT:
            self._root = self.objective.value(found.bound)
            self._prove(found.bound)
        if found.values is not None and (
            cost := least_lowered_cost(self.compact, self.objective, found.values)
        ):
            self.objective = set_plain_objective(self.compact, cost)
            self._solve_root()

    def _branch(self) -> str:
        """Solve the MIP, and again for as long as its optimum is not a plan at the cost that it claims."""
        run, settled = self.run, None
        root = self._plain_root()
        run.log.phase = "MIP" if root is None else f"MIP (root LP {root:.6g})"
        while not (self._is_proved() or run.clock.is_stopped()):
            if run.best.cost < math.inf:
                self.objective = set_improving_objective(self.compact, run)
            if self.objective == settled:
                run.log.say("The proof stopped because the costs differ too much in size for the solver.")
                return "precision limit"
            found = self._solve_mip()
            if found.status is not Status.OPTIMAL or found.values is None or self._is_proved():
                continue
            if exclude_faults(self.compact, run.problem, found.values):
                self.facts["rejected"] += 1
            elif found.objective - found.bound > 1e-8 * found.objective:
                # Nearly integral values made it look cheaper than it is. It has been offered, so it can go.
                exclude_plan(self.compact, found.values)
                self._has_all_plans = False
            else:
                settled = self.objective
        return "proved" if self._is_proved() else ""

    def _solve_mip(self) -> Solution:
        run = self.run
        counts_vehicles = bool(run.surcharge) and not is_fleet_proved(run)
        offset, before = self.objective.offset, run.best.cost

        def stop() -> bool:
            if run.best.cost < before < math.inf and run.best.cost - offset < 1e-3 * (before - offset):
                return True  # the solver can no longer tell apart the costs that matter
            # Once the fleet is known, a fresh solve can do without the surcharge.
            return run.clock.is_stopped() or (counts_vehicles and is_fleet_proved(run))

        start = self.compact.point(run.best.tours()) if run.best.cost < math.inf else None
        found = self.model.solve_mip(
            run.clock.seconds_left + _GRACE_SECONDS, start=start, stop=stop, report=self._take
        )
        self._check_status(found, stop())
        self._take(found)
        self._earlier_nodes = run.log.nodes
        return found

    def _check_status(self, found: Solution, stopped: bool) -> None:
        if found.status is Status.LIMIT and not stopped:
            raise SolverError("it gave up without an answer")
        if found.status is Status.INFEASIBLE and self._has_all_plans and self.run.best.cost < math.inf:
            raise SolverError("it found no plan where one is known")

    def _take(self, found: Solution) -> None:
        self.run.log.nodes = max(self.run.log.nodes, self._earlier_nodes + found.nodes)
        if found.values is not None:
            self._offer(found.values)
        self._prove(found.bound)

    def _offer(self, point: Floats) -> None:
        run = self.run
        tours, _ = self.compact.walks(point)
        verdict = evaluate(run.problem, to_plan(run.problem, tours))
        cost = verdict.cost + run.surcharge * len(tours)
        if verdict.feasible and run.incumbent.offer(Snapshot(run.data.n, tours, cost), "compact MIP"):
            run.pool.add(Columns.of(tours))

    def _prove(self, solver_bound: float) -> None:
        """Publish the solver's bound. Once a plan has been excluded, it holds only up to the incumbent."""
        bound = self.objective.bound(solver_bound)
        self.run.incumbent.prove(bound if self._has_all_plans else min(bound, self.run.best.cost))

    def _is_proved(self) -> bool:
        run = self.run
        cost, bound = run.incumbent.plain_cost(run.best), run.incumbent.plain_bound(run.best)
        if cost is None or bound is None:
            return run.incumbent.bound == math.inf
        return is_fleet_proved(run) and cost - bound <= _PROVED_GAP * cost
