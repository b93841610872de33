"""HiGHS behind the interface."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from matheur.errors import SolverError
from matheur.mip.backend import UNBOUNDED, Algorithm, MipSettings
from matheur.mip.program import Floats, Indices, Program, Sparse
from matheur.mip.solution import Solution, Status
from matheur.mip.watch import Watch

_Event = highspy.cb.HighsCallbackType
_Options = Mapping[str, bool | int | float | str]

_NO_LIMIT = 2**31 - 1
# HiGHS can go seconds without a look at the clock or a callback, in a root LP or a round of cuts.
_PATIENCE_SECONDS = 0.2

_STATUSES = {
    HighsModelStatus.kOptimal: Status.OPTIMAL,
    HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    HighsModelStatus.kTimeLimit: Status.LIMIT,
    HighsModelStatus.kIterationLimit: Status.LIMIT,
    HighsModelStatus.kSolutionLimit: Status.LIMIT,
    HighsModelStatus.kInterrupt: Status.LIMIT,
}
_ALGORITHMS: dict[Algorithm, _Options] = {
    "primal": {"solver": "simplex", "simplex_strategy": 4},
    "dual": {"solver": "simplex", "simplex_strategy": 1},
    "interior": {"solver": "ipx", "run_crossover": "off"},
}
# Chosen on set partitioning over route pools; docs/solvers.md has the measurements.
_MIP_OPTIONS: _Options = {
    "presolve": "on",
    "mip_abs_gap": 1e-9,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class _Monitor:
    """The callback: passes interruptions in, and keeps what a MIP has found in case it is left behind."""

    def __init__(self) -> None:
        self.interrupted = False
        self.latest = Solution(Status.LIMIT)
        self.post: Callable[[Solution], object] = lambda _: None

    def interrupt(self) -> None:
        self.interrupted = True

    def __call__(self, event: int, _message: str, report: Any, reply: Any, _data: object) -> None:
        if event == int(_Event.kCallbackMipImprovingSolution):
            values = np.array(report.mip_solution)
            self.latest = replace(self.latest, objective=report.objective_function_value, values=values)
            self.post(self.latest)
            return
        if event == int(_Event.kCallbackMipInterrupt):
            self.latest = replace(self.latest, bound=report.mip_dual_bound, nodes=report.mip_node_count)
            self.post(Solution(Status.LIMIT, bound=self.latest.bound, nodes=self.latest.nodes))
        reply.user_interrupt = self.interrupted


class LoadedProgram:
    """One program loaded into HiGHS."""

    def __init__(self, program: Program, *, integer: bool, **options: float) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._configure({"output_flag": False, "threads": 1, "presolve": "off", **options})
        matrix = program.matrix().by_column(program.num_columns)
        status = self._highs.passModel(
            program.num_columns,
            program.num_rows,
            len(matrix.indices),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            program.cost,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            *_arrays(matrix),
            (program.integer & integer).astype(np.int32),
        )
        _check(status, "load the model")
        self._monitor = _Monitor()
        self._highs.setCallback(self._monitor, None)  # type: ignore[arg-type]

    def write(self, path: str, columns: Sequence[str], rows: Sequence[str]) -> None:
        """Write the program under these names, in the format that the path's suffix selects."""
        lp = self._highs.getLp()
        lp.col_names_, lp.row_names_ = list(columns), list(rows)
        _check(self._highs.passModel(lp), "name the model")
        _check(self._highs.writeModel(path), "write the model")

    def _configure(self, options: _Options) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"set {name} to {value}")

    def _run(self, watch: Watch, patience: float = math.inf) -> bool:
        def work() -> None:
            try:
                self._highs.run()
            except (MemoryError, RuntimeError, ValueError) as error:
                raise SolverError(f"HiGHS failed: {error}") from error
            finally:
                # A thread that ends with its scheduler alive can deadlock on Windows.
                self._highs.resetThreadScheduler(False)

        self._monitor.interrupted = False
        # An LP's limit applies to the sum of all runs of its instance.
        self._configure({"time_limit": self._highs.getRunTime() + watch.seconds_left})
        return watch.run(work, self._monitor.interrupt, patience)

    def _status(self) -> Status:
        status = self._highs.getModelStatus()
        if status in _STATUSES:
            return _STATUSES[status]
        if status in (HighsModelStatus.kUnbounded, HighsModelStatus.kUnboundedOrInfeasible):
            raise SolverError(f"HiGHS failed: {UNBOUNDED}")
        raise SolverError(f"HiGHS failed with the status '{self._highs.modelStatusToString(status)}'")


class _Relaxation(LoadedProgram):
    def __init__(self, program: Program) -> None:
        super().__init__(program, integer=False)
        self._highs.startCallback(_Event.kCallbackSimplexInterrupt)
        self._highs.startCallback(_Event.kCallbackIpmInterrupt)

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        status = self._highs.addRows(len(lower), lower, upper, len(entries.indices), *_arrays(entries))
        _check(status, "add rows")

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        status = self._highs.addCols(len(cost), cost, lower, upper, len(entries.indices), *_arrays(entries))
        _check(status, "add columns")

    def delete_rows(self, indices: Indices) -> None:
        _check(self._highs.deleteRows(len(indices), np.unique(indices)), "delete rows")

    def delete_columns(self, indices: Indices) -> None:
        _check(self._highs.deleteCols(len(indices), np.unique(indices)), "delete columns")

    def set_row_bounds(self, indices: Indices, lower: Floats, upper: Floats) -> None:
        status = self._highs.changeRowsBounds(len(indices), indices, lower, upper)  # type: ignore[attr-defined]
        _check(status, "change row bounds")

    def set_column_bounds(self, indices: Indices, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(indices), indices, lower, upper), "change column bounds")

    def set_costs(self, indices: Indices, cost: Floats) -> None:
        _check(self._highs.changeColsCost(len(indices), indices, cost), "change costs")

    def get_basis(self) -> Any:
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> None:
        if basis.valid:
            _check(self._highs.setBasis(basis), "restore a basis")

    def solve(self, algorithm: Algorithm, iteration_limit: int | None, watch: Watch) -> Solution:
        limit = _NO_LIMIT if iteration_limit is None else min(iteration_limit, _NO_LIMIT)
        self._configure({"simplex_iteration_limit": limit, "ipm_iteration_limit": limit})
        self._configure(_ALGORITHMS[algorithm])
        self._run(watch)
        if self._highs.getModelStatus() not in _STATUSES:
            # A stale basis or an imprecise interior point: a cold dual simplex settles it.
            self._highs.clearSolver()
            self._configure(_ALGORITHMS["dual"])
            self._run(watch)
        status = self._status()
        if status is Status.INFEASIBLE:
            return Solution(status)
        objective = self._highs.getObjectiveValue()
        if status is Status.LIMIT:
            return Solution(status, objective)
        found = self._highs.getSolution()
        return Solution(status, objective, objective, np.array(found.col_value), np.array(found.row_dual))


class _Mip(LoadedProgram):
    def solve(self, settings: MipSettings, watch: Watch) -> Solution:
        self._configure({**_MIP_OPTIONS, "mip_rel_gap": float(settings.gap)})
        if settings.node_limit is not None:
            self._configure({"mip_max_nodes": min(settings.node_limit, _NO_LIMIT)})
        if settings.cutoff is not None:
            self._configure({"objective_bound": float(settings.cutoff)})
        if settings.start is not None:
            columns = np.arange(len(settings.start), dtype=np.int32)
            _check(self._highs.setSolution(len(columns), columns, settings.start), "take the start")
        self._monitor.post = watch.post
        self._highs.startCallback(_Event.kCallbackMipInterrupt)
        self._highs.startCallback(_Event.kCallbackMipImprovingSolution)
        ended = self._run(watch, _PATIENCE_SECONDS)
        if ended and self._highs.getModelStatus() not in _STATUSES:
            # Presolve cannot tell infeasible from unbounded, and its reductions can fail numerically.
            self._configure({"presolve": "off"})
            ended = self._run(watch, _PATIENCE_SECONDS)
        if not ended:
            return self._monitor.latest
        status, info = self._status(), self._highs.getInfo()
        outcome = Solution(status, bound=info.mip_dual_bound, nodes=max(0, info.mip_node_count))
        if info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
            return outcome
        values = np.array(self._highs.getSolution().col_value)
        return replace(outcome, objective=info.objective_function_value, values=values)


load_relaxation = _Relaxation


def solve_mip(program: Program, settings: MipSettings, watch: Watch) -> Solution:
    return _Mip(program, integer=True).solve(settings, watch)


def _arrays(entries: Sparse) -> tuple[Indices, Indices, Floats]:
    starts, indices, values = entries
    return np.asarray(starts, np.int32), np.asarray(indices, np.int32), np.asarray(values, np.float64)


def _check(status: HighsStatus, action: str) -> None:
    if status == HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}")
