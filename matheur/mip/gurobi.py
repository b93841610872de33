"""Gurobi behind the interface.

Gurobi states a ranged row with a slack column, which would count against the licence's limit and disturb
the numbering. Here such a row is two constraints, its own for the lower side and a twin for the upper.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from matheur.errors import SolverError
from matheur.mip import licence
from matheur.mip.backend import UNBOUNDED, Algorithm, LicenceError, MipSettings
from matheur.mip.program import Floats, Indices, Program, Sparse, Triplets, renumbering
from matheur.mip.solution import Solution, Status
from matheur.mip.watch import Watch

_SIZE_LIMIT = 2000
_STATUSES = {
    GRB.OPTIMAL: Status.OPTIMAL,
    GRB.INFEASIBLE: Status.INFEASIBLE,
    GRB.CUTOFF: Status.INFEASIBLE,  # only `solve_mip` sets a cutoff
    GRB.TIME_LIMIT: Status.LIMIT,
    GRB.ITERATION_LIMIT: Status.LIMIT,
    GRB.NODE_LIMIT: Status.LIMIT,
    GRB.SOLUTION_LIMIT: Status.LIMIT,
    GRB.USER_OBJ_LIMIT: Status.LIMIT,
    GRB.WORK_LIMIT: Status.LIMIT,
    GRB.MEM_LIMIT: Status.LIMIT,
    GRB.INTERRUPTED: Status.LIMIT,
}
# Any other status is a failure, which is reported by its name.
_STATUS_NAMES = {getattr(GRB.Status, name): name for name in dir(GRB.Status) if name.isupper()}
_METHODS: dict[Algorithm, int] = {"primal": 0, "dual": 1, "interior": 2}


def column_limit() -> int | None:
    """The most columns that the licence admits. Gurobi tells only by refusing a model."""
    probe = Program()
    zeros = np.zeros(_SIZE_LIMIT + 1)
    no_entries = Sparse(np.zeros(len(zeros) + 1, np.int32), np.empty(0, np.int32), np.empty(0))
    probe.add_columns(zeros, zeros, zeros, no_entries, zeros.astype(np.bool_))
    try:
        with _translated_errors(), _load(probe, integer=False) as model:
            Watch(math.inf, None).run(model.optimize, lambda: None)
    except LicenceError:
        return _SIZE_LIMIT
    return None


@contextmanager
def _translated_errors() -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise LicenceError(
                f"the model outgrew Gurobi's size-limited licence ({_SIZE_LIMIT:,} columns or rows)"
            ) from error
        if error.errno == GRB.Error.NO_LICENSE:
            raise LicenceError(f"Gurobi has no valid licence ({error})") from error
        raise SolverError(f"Gurobi failed: {error}") from error


def _ranged(lower: Floats, upper: Floats) -> Indices:
    return np.flatnonzero(np.isfinite(lower) & np.isfinite(upper) & (lower != upper)).astype(np.int32)


def _sides(lower: Floats, upper: Floats) -> tuple[list[str], list[float]]:
    """The sense and the right-hand side of each row's own constraint."""
    has_lower = np.isfinite(lower)
    senses = np.where(lower == upper, GRB.EQUAL, np.where(has_lower, GRB.GREATER_EQUAL, GRB.LESS_EQUAL))
    return senses.tolist(), np.where(has_lower, lower, upper).tolist()


def _load(program: Program, *, integer: bool) -> gp.Model:
    """Load the rows' own constraints in order, and then the twins."""
    ranged = _ranged(program.row_lower, program.row_upper)
    twin = np.full(program.num_rows, -1, np.int32)
    twin[ranged] = program.num_rows + np.arange(len(ranged))
    rows, columns, values = program.matrix()
    doubled = twin[rows] >= 0
    matrix = Triplets(
        np.append(rows, twin[rows[doubled]]),
        np.append(columns, columns[doubled]),
        np.append(values, values[doubled]),
    ).by_column(program.num_columns)
    senses, sides = _sides(program.row_lower, program.row_upper)
    return gp.loadModel(
        env=licence.environment(),
        numvars=program.num_columns,
        numconstrs=program.num_rows + len(ranged),
        obj=program.cost,
        lb=program.lower,
        ub=program.upper,
        vtype=np.where(program.integer & integer, GRB.INTEGER, GRB.CONTINUOUS),
        constr_csc=(matrix.values, matrix.indices, matrix.starts),
        sense=senses + [GRB.LESS_EQUAL] * len(ranged),
        rhs=sides + program.row_upper[ranged].tolist(),
    )


def _post_progress(watch: Watch, model: gp.Model, where: int) -> None:
    if where == GRB.Callback.MIPSOL:
        values = np.array(model.cbGetSolution(model.getVars()))
        watch.post(Solution(Status.LIMIT, model.cbGet(GRB.Callback.MIPSOL_OBJ), values=values))
    elif where == GRB.Callback.MIP:
        bound, nodes = model.cbGet(GRB.Callback.MIP_OBJBND), int(model.cbGet(GRB.Callback.MIP_NODCNT))
        watch.post(
            Solution(Status.LIMIT, bound=bound if abs(bound) < GRB.INFINITY else -math.inf, nodes=nodes)
        )


def _optimize(model: gp.Model, watch: Watch) -> Status:
    def run() -> None:
        model.Params.TimeLimit = watch.seconds_left
        work = (
            partial(model.optimize, partial(_post_progress, watch))
            if watch.wants_progress
            else model.optimize
        )
        watch.run(work, model.terminate)

    run()
    if model.Status not in _STATUSES:
        # "Infeasible or unbounded", or numerical trouble: a cold dual simplex settles it.
        model.reset()
        model.Params.DualReductions = 0
        model.Params.Method = _METHODS["dual"]
        run()
        # Gurobi 13 then calls an unbounded MIP optimal, at minus infinity.
        if model.Status == GRB.OPTIMAL and model.ObjVal <= -GRB.INFINITY:
            raise SolverError(f"Gurobi failed: {UNBOUNDED}")
    if model.Status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
        raise SolverError(f"Gurobi failed: {UNBOUNDED}")
    if model.Status not in _STATUSES:
        raise SolverError(f"Gurobi failed with the status {_STATUS_NAMES.get(model.Status, model.Status)}")
    return _STATUSES[model.Status]


def _vectors(entries: Sparse, handles: list[Any]) -> Iterator[tuple[list[float], list[Any]]]:
    """Each vector's coefficients, with the variables or constraints that they belong to."""
    values = entries.values.astype(np.float64).tolist()
    picked = [handles[index] for index in entries.indices.tolist()]
    for start, end in pairwise(entries.starts.tolist()):
        yield values[start:end], picked[start:end]


def _without(handles: list[Any], indices: Indices) -> list[Any]:
    gone = set(indices.tolist())
    return [handle for index, handle in enumerate(handles) if index not in gone]


class _Relaxation:
    @_translated_errors()
    def __init__(self, program: Program) -> None:
        self._loaded: gp.Model | None = _load(program, integer=False)
        licence.register(self)
        self._columns = self._model.getVars()
        constraints = self._model.getConstrs()
        self._rows = constraints[: program.num_rows]
        ranged = _ranged(program.row_lower, program.row_upper).tolist()
        self._twins: dict[int, gp.Constr] = dict(zip(ranged, constraints[program.num_rows :], strict=True))

    @property
    def _model(self) -> gp.Model:
        if self._loaded is None:  # gurobipy 13 would crash on the freed model
            raise SolverError("the model's licence session has ended")
        return self._loaded

    def dispose(self) -> None:
        self._model.dispose()
        self._loaded = None

    @_translated_errors()
    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        ranged = set(_ranged(lower, upper).tolist())
        rows = zip(_vectors(entries, self._columns), *_sides(lower, upper), strict=True)
        for position, (terms, sense, side) in enumerate(rows):
            expression = gp.LinExpr(*terms)
            if position in ranged:
                twin = self._model.addLConstr(expression, GRB.LESS_EQUAL, upper[position])
                self._twins[len(self._rows)] = twin
            self._rows.append(self._model.addLConstr(expression, sense, side))
        self._model.update()

    @_translated_errors()
    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        columns = [gp.Column(*terms) for terms in _vectors(entries, self._rows)]
        if self._twins:
            doubled = np.flatnonzero(np.isin(entries.indices, list(self._twins)))
            owners = np.searchsorted(entries.starts, doubled, side="right") - 1
            twin_entries = (owners, entries.indices[doubled], entries.values[doubled])
            for owner, row, value in zip(*(array.tolist() for array in twin_entries), strict=True):
                columns[owner].addTerms(float(value), self._twins[row])
        for objective, low, high, column in zip(cost, lower, upper, columns, strict=True):
            self._columns.append(self._model.addVar(low, high, objective, column=column))
        self._model.update()

    @_translated_errors()
    def delete_rows(self, indices: Indices) -> None:
        numbers = renumbering(len(self._rows), indices).tolist()
        twins = [twin for row, twin in self._twins.items() if numbers[row] < 0]
        self._model.remove([self._rows[index] for index in indices] + twins)
        self._rows = _without(self._rows, indices)
        self._twins = {numbers[row]: twin for row, twin in self._twins.items() if numbers[row] >= 0}
        self._model.update()

    @_translated_errors()
    def delete_columns(self, indices: Indices) -> None:
        self._model.remove([self._columns[index] for index in indices])
        self._columns = _without(self._columns, indices)
        self._model.update()

    @_translated_errors()
    def set_row_bounds(self, indices: Indices, lower: Floats, upper: Floats) -> None:
        rows = [self._rows[index] for index in indices]
        senses, sides = _sides(lower, upper)
        self._model.setAttr("Sense", rows, senses)
        self._model.setAttr("RHS", rows, sides)
        ranged = set(_ranged(lower, upper).tolist())
        for position, index in enumerate(indices.tolist()):
            if index in self._twins:
                # A twin that is no longer needed is only relaxed, which keeps the basis.
                self._twins[index].RHS = upper[position] if position in ranged else math.inf
            elif position in ranged:
                expression = self._model.getRow(rows[position])
                self._twins[index] = self._model.addLConstr(expression, GRB.LESS_EQUAL, upper[position])
        self._model.update()

    @_translated_errors()
    def set_column_bounds(self, indices: Indices, lower: Floats, upper: Floats) -> None:
        columns = [self._columns[index] for index in indices.tolist()]
        self._model.setAttr("LB", columns, lower.tolist())
        self._model.setAttr("UB", columns, upper.tolist())

    @_translated_errors()
    def set_costs(self, indices: Indices, cost: Floats) -> None:
        self._model.setAttr("Obj", [self._columns[index] for index in indices.tolist()], cost.tolist())

    def get_basis(self) -> Any:
        try:
            return self._model.getAttr("VBasis"), self._model.getAttr("CBasis")
        except gp.GurobiError:  # changed since the last solve
            return None

    @_translated_errors()
    def set_basis(self, basis: Any) -> None:
        if basis is not None:
            self._model.setAttr("VBasis", self._columns, basis[0])
            self._model.setAttr("CBasis", self._model.getConstrs(), basis[1])
            self._model.update()

    @_translated_errors()
    def solve(self, algorithm: Algorithm, iteration_limit: int | None, watch: Watch) -> Solution:
        model = self._model
        model.Params.Method = _METHODS[algorithm]
        model.Params.IterationLimit = math.inf if iteration_limit is None else iteration_limit
        if algorithm == "interior":
            # Presolve would push the duals of the rows that it removes to a vertex.
            model.Params.Presolve = 0
            model.Params.Crossover = 0
            if iteration_limit is not None:
                model.Params.BarIterLimit = iteration_limit
        status = _optimize(model, watch)
        if status is Status.INFEASIBLE:
            return Solution(status)
        if status is Status.LIMIT:
            return Solution(status, getattr(model, "ObjVal", math.inf))
        duals = np.array(model.getAttr("Pi", self._rows), np.float64)
        for row, twin in self._twins.items():
            duals[row] += twin.Pi
        return Solution(status, model.ObjVal, model.ObjVal, np.array(model.getAttr("X")), duals)


load_relaxation = _Relaxation


@_translated_errors()
def solve_mip(program: Program, settings: MipSettings, watch: Watch) -> Solution:
    with _load(program, integer=True) as model:
        model.Params.MIPGap = settings.gap
        if settings.node_limit is not None:
            model.Params.NodeLimit = settings.node_limit
        if settings.cutoff is not None:
            model.Params.Cutoff = settings.cutoff
        if settings.start is not None:
            model.setAttr("Start", model.getVars(), settings.start.tolist())
        status = _optimize(model, watch)
        bound, nodes = getattr(model, "ObjBound", -math.inf), int(model.NodeCount)
        if bound <= -GRB.INFINITY:
            bound = -math.inf
        if model.SolCount == 0:
            return Solution(status, bound=bound, nodes=nodes)
        return Solution(status, model.ObjVal, bound, np.array(model.getAttr("X")), nodes=nodes)
