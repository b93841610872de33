"""The model that callers see, and the choice of solver."""

import importlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from matheur.errors import InputError, SolverError
from matheur.mip import licence
from matheur.mip.arguments import floats, selection, vectors
from matheur.mip.backend import Algorithm, Backend, LicenceError, MipSettings, Relaxation
from matheur.mip.program import Floats, Program, Sparse
from matheur.mip.solution import Solution, Status
from matheur.mip.watch import Watch

SOLVERS = ("auto", "gurobi", "highs")
_ADVICE = "use the solver 'auto' or 'highs'"


def require_solver(name: str, time_limit: float | None = None) -> None:
    """Check that a solver can be used.

    Args:
        name: "auto", "gurobi" or "highs".
        time_limit: The most seconds to wait for Gurobi's licence, or None for a minute.

    Raises:
        InputError: `name` is no solver, or is "gurobi" and Gurobi does not start in time.

    Examples:
        >>> from matheur.mip import require_solver
        >>> require_solver("highs")
    """
    if name not in SOLVERS:
        raise InputError(f"unknown solver {name!r}; choose from {', '.join(SOLVERS)}")
    if name == "gurobi":
        try:
            with licence.licence_session(lambda: time_limit or math.inf):
                licence.environment(forced=True)
        except LicenceError as error:
            raise InputError(f"{error}; {_ADVICE}") from error


class Model:
    """A linear or mixed-integer minimisation, solved silently on one thread.

    Scalars broadcast wherever an array is expected. Deleting renumbers the rest, in order. A model belongs
    to the thread that solves it.

    Args:
        solver: "gurobi", "highs" or "auto", under which HiGHS takes over once Gurobi's licence refuses.
        notify: Called once with a message when that happens.

    Raises:
        InputError: `solver` is unknown.
        SolverError: `solver` is "gurobi", and Gurobi does not start.

    Examples:
        >>> from matheur.mip import Model, Sparse
        >>> model = Model("highs")
        >>> model.add_columns(cost=[3, 2], lower=0, upper=10, integer=True)
        >>> model.add_rows(1.5, np.inf, Sparse(np.array([0, 2]), np.array([0, 1]), np.ones(2)))
        >>> model.solve_lp().objective, model.solve_mip().objective
        (3.0, 4.0)
    """

    def __init__(self, solver: str = "auto", notify: Callable[[str], None] | None = None) -> None:
        self._forced = solver == "gurobi"
        self._solver = "highs" if solver == "highs" else "gurobi"
        self._notify = notify
        self._stopped = False  # whether the run ended before a forced Gurobi started
        self._program = Program()
        # Loaded in bulk by the first simplex solve, and kept in step from then on.
        self._relaxation: Relaxation | None = None
        if solver not in SOLVERS:
            require_solver(solver)
        if self._solver == "gurobi":
            try:
                licence.environment(self._forced)
            except LicenceError as error:
                self._take_over(error)

    @property
    def solver(self) -> str:
        """The solver in use: "gurobi" or "highs"."""
        return self._solver

    @property
    def program(self) -> Program:
        """The model's arrays, for reading only: a change would not reach the solver."""
        return self._program

    @property
    def num_rows(self) -> int:
        """The number of rows."""
        return self._program.num_rows

    @property
    def num_columns(self) -> int:
        """The number of columns."""
        return self._program.num_columns

    @cached_property
    def column_limit(self) -> int | None:
        """The most columns that a solve accepts: a limit only when a size-limited Gurobi was forced."""
        if not self._forced or self._stopped:
            return None
        from matheur.mip import gurobi

        return gurobi.column_limit()

    @property
    def has_full_gurobi(self) -> bool:
        """Whether Gurobi is in use, under a licence without a size limit."""
        if self._solver != "gurobi" or self._stopped:
            return False
        from matheur.mip import gurobi

        return gurobi.column_limit() is None

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, entries: Sparse | None = None) -> None:
        """Append rows.

        Args:
            lower: Each row's lower bound, or minus infinity.
            upper: Each row's upper bound, or infinity.
            entries: One vector per row, over the existing columns. None leaves the rows empty.

        Raises:
            ValueError: A value is NaN, the lengths differ, or `entries` is malformed.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_rows(lower=[0, 1], upper=2)
            >>> model.num_rows
            2
        """
        rows = vectors(entries, self.num_columns, lower, upper)
        low, high = floats(len(rows.starts) - 1, lower, upper)
        self._change(lambda relaxation: relaxation.add_rows(low, high, rows))
        self._program.add_rows(low, high, rows)

    def add_columns(
        self,
        cost: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        entries: Sparse | None = None,
        integer: ArrayLike = False,
    ) -> None:
        """Append columns.

        Args:
            cost: Each column's objective coefficient.
            lower: Each column's lower bound, or minus infinity.
            upper: Each column's upper bound, or infinity.
            entries: One vector per column, over the existing rows. None leaves the columns empty.
            integer: Whether each column is an integer variable in `solve_mip`.

        Raises:
            ValueError: A value is NaN, the lengths differ, or `entries` is malformed.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_columns(cost=[1, 2], lower=0.5, upper=5)
            >>> model.num_columns
            2
        """
        columns = vectors(entries, self.num_rows, cost, lower, upper, integer)
        costs, low, high, whole = floats(len(columns.starts) - 1, cost, lower, upper, integer)
        self._change(lambda relaxation: relaxation.add_columns(costs, low, high, columns))
        self._program.add_columns(costs, low, high, columns, whole != 0)

    def delete_rows(self, indices: ArrayLike) -> None:
        """Delete rows, and renumber the rest in order.

        Args:
            indices: The rows, as indices or a mask.

        Raises:
            ValueError: An index is out of range or repeated.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_rows(lower=[0, 1], upper=2)
            >>> model.delete_rows([1])
            >>> model.num_rows
            1
        """
        rows = selection(indices, self.num_rows)
        self._change(lambda relaxation: relaxation.delete_rows(rows))
        self._program.delete_rows(rows)

    def delete_columns(self, indices: ArrayLike) -> None:
        """Delete columns, and renumber the rest in order.

        Args:
            indices: The columns, as indices or a mask.

        Raises:
            ValueError: An index is out of range or repeated.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_columns(cost=[1, 2], lower=0.5, upper=5)
            >>> model.delete_columns([0])
            >>> model.num_columns
            1
        """
        columns = selection(indices, self.num_columns)
        self._change(lambda relaxation: relaxation.delete_columns(columns))
        self._program.delete_columns(columns)

    def set_row_bounds(self, indices: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of rows.

        Args:
            indices: The rows, as indices or a mask.
            lower: Their new lower bounds.
            upper: Their new upper bounds.

        Raises:
            ValueError: An index is out of range or repeated, or a value is NaN.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_rows(lower=[0, 1], upper=2)
            >>> model.set_row_bounds([1], 0, 2)
            >>> model.solve_lp().status.value
            'optimal'
        """
        rows = selection(indices, self.num_rows)
        low, high = floats(len(rows), lower, upper)
        self._change(lambda relaxation: relaxation.set_row_bounds(rows, low, high))
        self._program.row_lower[rows], self._program.row_upper[rows] = low, high

    def set_column_bounds(self, indices: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of columns.

        Args:
            indices: The columns, as indices or a mask.
            lower: Their new lower bounds.
            upper: Their new upper bounds.

        Raises:
            ValueError: An index is out of range or repeated, or a value is NaN.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_columns(cost=[1, 2], lower=0.5, upper=5)
            >>> model.set_column_bounds([0], 3, 3)
            >>> model.solve_lp().objective
            4.0
        """
        columns = selection(indices, self.num_columns)
        low, high = floats(len(columns), lower, upper)
        self._change(lambda relaxation: relaxation.set_column_bounds(columns, low, high))
        self._program.lower[columns], self._program.upper[columns] = low, high

    def set_costs(self, indices: ArrayLike, cost: ArrayLike) -> None:
        """Change the objective coefficients of columns.

        Args:
            indices: The columns, as indices or a mask.
            cost: Their new coefficients.

        Raises:
            ValueError: An index is out of range or repeated, or a value is NaN.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_columns(cost=[1, 2], lower=0.5, upper=5)
            >>> model.set_costs([0], -1)
            >>> model.solve_lp().objective
            -4.0
        """
        columns = selection(indices, self.num_columns)
        (costs,) = floats(len(columns), cost)
        self._change(lambda relaxation: relaxation.set_costs(columns, costs))
        self._program.cost[columns] = costs

    def make_integer(self, indices: ArrayLike) -> None:
        """Make columns integer variables in `solve_mip`.

        Args:
            indices: The columns, as indices or a mask.

        Raises:
            ValueError: An index is out of range or repeated.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_columns(cost=[1, 2], lower=0.5, upper=5)
            >>> model.make_integer([1])
            >>> model.solve_mip().objective
            2.5
        """
        self._program.integer[selection(indices, self.num_columns)] = True

    def checkpoint(self) -> Callable[[], None]:
        """Remember the model's size and basis. Nothing may be deleted before going back.

        Returns:
            A function that drops the rows and columns added from now on, and restores the basis.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> go_back = model.checkpoint()
            >>> model.add_rows(lower=[0, 1], upper=2)
            >>> go_back()
            >>> model.num_rows
            0
        """
        rows, columns, owner = self.num_rows, self.num_columns, self._relaxation
        basis = None if owner is None else owner.get_basis()

        def go_back() -> None:
            if self.num_rows > rows:
                self.delete_rows(np.arange(rows, self.num_rows))
            if self.num_columns > columns:
                self.delete_columns(np.arange(columns, self.num_columns))
            if owner is not None and owner is self._relaxation:
                owner.set_basis(basis)

        return go_back

    def solve_lp(
        self,
        algorithm: Algorithm = "primal",
        time_limit: float = math.inf,
        iteration_limit: int | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> Solution:
        """Solve the linear relaxation.

        Args:
            algorithm: "primal" or "dual" simplex, from the last basis, or "interior". That runs on a copy
                and without crossover, so it gives central duals and keeps the basis.
            time_limit: In seconds.
            iteration_limit: The most iterations, or None for no limit.
            stop: Polled during the solve, which ends with `Status.LIMIT` when it returns True.

        Returns:
            The solution, with values and duals if it is optimal.

        Raises:
            SolverError: The LP is unbounded, the solver fails, or a forced Gurobi's licence refuses.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_columns(cost=[1, 2], lower=0.5, upper=5)
            >>> model.solve_lp("dual").objective
            1.5
        """
        watch = Watch(time_limit, stop)

        def solve(backend: Backend) -> Solution:
            if algorithm == "interior":
                return backend.load_relaxation(self._program).solve(algorithm, iteration_limit, watch)
            if self._relaxation is None:
                self._relaxation = backend.load_relaxation(self._program)
            return self._relaxation.solve(algorithm, iteration_limit, watch)

        solution = self._solve(solve, watch)
        return replace(solution, bound=math.inf) if solution.status is Status.INFEASIBLE else solution

    def solve_mip(
        self,
        time_limit: float = math.inf,
        node_limit: int | None = None,
        gap: float = 0.0,
        start: ArrayLike | None = None,
        cutoff: float | None = None,
        stop: Callable[[], bool] | None = None,
        report: Callable[[Solution], object] | None = None,
    ) -> Solution:
        """Solve with the integrality constraints.

        Args:
            time_limit: In seconds.
            node_limit: The most branch-and-bound nodes, or None for no limit.
            gap: The relative gap at which a solution counts as optimal.
            start: A value per column, ignored unless feasible. The result is never worse.
            cutoff: Only solutions that cost strictly less are accepted.
            stop: Polled during the solve, which ends with `Status.LIMIT` when it returns True.
            report: Given the solver's solutions and bounds as they come, on the calling thread.

        Returns:
            The best solution, whose integer columns are exactly integral, and the bound.

        Raises:
            SolverError: The MIP is unbounded, the solver fails, or a forced Gurobi's licence refuses.
            ValueError: `start` has the wrong length or a NaN.

        Examples:
            >>> from matheur.mip import Model
            >>> model = Model("highs")
            >>> model.add_columns(cost=2, lower=0.5, upper=5, integer=True)
            >>> model.solve_mip().objective
            2.0
            >>> model.solve_mip(cutoff=2).status.value
            'infeasible'
        """
        watch = Watch(time_limit, stop, report)
        ceiling = math.inf if cutoff is None else float(cutoff)
        point = None if start is None else floats(self.num_columns, start)[0]
        if point is not None and not (self._program.admits(point) and self._below(point, ceiling)):
            point = None
        if self._program.integer.any():
            settings = MipSettings(node_limit, gap, point, ceiling if math.isfinite(ceiling) else None)
            found = self._solve(lambda backend: backend.solve_mip(self._program, settings, watch), watch)
        else:
            found = self.solve_lp("dual", watch.seconds_left, stop=stop)
        return self._settle(found, point, ceiling)

    def _below(self, point: Floats, cutoff: float) -> bool:
        objective = float(self._program.cost @ point)
        return objective + 1e-9 * max(1.0, abs(objective)) < cutoff

    def _settle(self, found: Solution, start: Floats | None, cutoff: float) -> Solution:
        """Even out the solvers: either may drop a start, or return a solution that misses the cutoff."""
        program = self._program
        if found.status is Status.INFEASIBLE and start is not None and cutoff == math.inf:
            found = Solution(Status.LIMIT, nodes=found.nodes)  # the start refutes it, so nothing is proved
        points = [np.where(program.integer, np.rint(x), x) for x in (found.values, start) if x is not None]
        points = [point for point in points if self._below(point, cutoff)]
        bound = cutoff if found.status is Status.INFEASIBLE else min(found.bound, cutoff)
        if not points:
            proved = bound >= cutoff or math.isclose(bound, cutoff, rel_tol=1e-8, abs_tol=1e-8)
            return Solution(Status.INFEASIBLE if proved else Status.LIMIT, bound=bound, nodes=found.nodes)
        best = min(points, key=lambda point: float(program.cost @ point))
        objective = float(program.cost @ best)
        if bound > objective + 1e-4 * max(1.0, abs(objective)):
            raise SolverError(
                f"{self._solver} claims a bound of {bound:.9g}, but a solution costs {objective:.9g}"
            )
        status = Status.LIMIT if found.status is Status.LIMIT else Status.OPTIMAL
        return Solution(status, objective, min(bound, objective), best, nodes=found.nodes)

    def _solve(self, solve: Callable[[Backend], Solution], watch: Watch) -> Solution:
        if self.num_columns == 0:
            if self._program.admits(np.empty(0)):
                return Solution(Status.OPTIMAL, 0.0, 0.0, np.empty(0), np.zeros(self.num_rows))
            return Solution(Status.INFEASIBLE)
        while not (self._stopped or watch.expired()):
            try:
                return solve(cast(Backend, importlib.import_module(f"matheur.mip.{self._solver}")))
            except LicenceError as error:
                self._take_over(error)
        return Solution(Status.LIMIT)

    def _change(self, change: Callable[[Relaxation], None]) -> None:
        if self._relaxation is not None:
            try:
                change(self._relaxation)
            except LicenceError as error:
                self._take_over(error)

    def _take_over(self, refusal: LicenceError) -> None:
        self._relaxation = None
        if not self._forced:
            self._solver, notice = "highs", f"Using HiGHS: {refusal}."
        elif isinstance(refusal, licence.Stopped):  # an error would lose the run's plan
            self._stopped, notice = True, f"{refusal}."
        else:
            raise SolverError(f"{refusal}; {_ADVICE}") from refusal
        if self._notify is not None:
            self._notify(notice)
