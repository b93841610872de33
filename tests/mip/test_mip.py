"""The LP/MIP interface, on both solvers, against scipy and brute force."""

import itertools
import math
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import highspy
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from matheur.errors import InputError, SolverError
from matheur.mip import Model, Solution, Sparse, Status, licence, require_solver
from matheur.mip.text import COMMENT_MARKS, model_text

INF = math.inf
ALGORITHMS = ["primal", "dual", "interior"]


@pytest.fixture
def gurobi():
    try:
        require_solver("gurobi")
    except InputError as error:
        pytest.skip(str(error))
    return pytest.importorskip("gurobipy")


@pytest.fixture
def limited_gurobi(gurobi):
    if Model("gurobi").column_limit is None:
        pytest.skip("this Gurobi licence has no size limit")


@pytest.fixture(params=["gurobi", "highs"])
def solver(request):
    if request.param == "gurobi":
        request.getfixturevalue("gurobi")
    return request.param


def sparse(vectors):
    matrix = csr_array(np.asarray(vectors, float))
    return Sparse(matrix.indptr, matrix.indices, matrix.data)


class Mirrored:
    """A random LP, changed both in a Model and in dense arrays. The origin is always feasible."""

    def __init__(self, solver, seed, notify=None):
        self.rng = np.random.default_rng(seed)
        self.model = Model(solver, notify)
        self.matrix = np.empty((0, 0))
        self.rows = np.empty((0, 2))
        self.columns = np.empty((0, 3))
        self.add_rows(5)
        self.add_columns(9)

    def entries(self, *shape):
        return self.rng.integers(-3, 4, shape) * (self.rng.random(shape) < 0.7)

    def row_bounds(self, count):
        kinds = np.array([(-1, 1), (-1, 1), (0, 0), (-INF, 1), (-1, INF), (-INF, INF)])
        return self.rng.choice(kinds, count) * self.rng.uniform(1, 3, (count, 1))

    def column_data(self, count):
        return self.rng.uniform((-5, -2, 0), (5, 0, 4), (count, 3))

    def some(self, array):
        return self.rng.choice(len(array), min(2, len(array)), replace=False)

    def add_rows(self, count=2):
        block, bounds = self.entries(count, len(self.columns)), self.row_bounds(count)
        self.model.add_rows(*bounds.T, sparse(block))
        self.matrix, self.rows = np.vstack([self.matrix, block]), np.vstack([self.rows, bounds])

    def add_columns(self, count=3):
        block, data = self.entries(count, len(self.rows)), self.column_data(count)
        self.model.add_columns(*data.T, sparse(block))
        self.matrix, self.columns = np.hstack([self.matrix, block.T]), np.vstack([self.columns, data])

    def delete_rows(self):
        rows = self.some(self.rows)
        self.model.delete_rows(rows)
        self.matrix, self.rows = np.delete(self.matrix, rows, 0), np.delete(self.rows, rows, 0)

    def delete_columns(self):
        columns = self.some(self.columns)
        self.model.delete_columns(columns)
        self.matrix, self.columns = np.delete(self.matrix, columns, 1), np.delete(self.columns, columns, 0)

    def set_row_bounds(self):
        rows = self.some(self.rows)
        self.rows[rows] = self.row_bounds(len(rows))
        self.model.set_row_bounds(rows, *self.rows[rows].T)

    def set_columns(self):
        columns = self.some(self.columns)
        self.columns[columns] = self.column_data(len(columns))
        self.model.set_costs(columns, self.columns[columns, 0])
        self.model.set_column_bounds(columns, *self.columns[columns, 1:].T)

    def assert_solved(self, algorithm):
        cost, lower, upper = self.columns.T
        rows = LinearConstraint(self.matrix, *self.rows.T)
        optimum = milp(cost, constraints=rows, bounds=Bounds(lower, upper)).fun
        found = self.model.solve_lp(algorithm)
        assert (self.model.num_rows, self.model.num_columns) == self.matrix.shape
        assert found.status is Status.OPTIMAL
        assert [found.objective, found.bound, cost @ found.values] == pytest.approx([optimum] * 3, abs=1e-5)
        assert np.min(rows.residual(found.values)) > -1e-5
        # Only optimal duals in the right sign convention give a Lagrangian bound equal to the optimum.
        reduced = cost - self.matrix.T @ found.duals
        sides = np.where(found.duals > 0, *self.rows.T)
        sides[np.isinf(sides) & (np.abs(found.duals) < 1e-6)] = 0
        dual_value = found.duals @ sides + reduced @ np.where(reduced > 0, lower, upper)
        assert dual_value == pytest.approx(optimum, abs=1e-4)


def partitioning(solver, seed):
    """A small set partitioning model, its trivial solution, and its optimum by brute force."""
    rng = np.random.default_rng(seed)
    columns = np.vstack([np.eye(6), rng.random((8, 6)) < 0.4])
    cost = rng.uniform(1, 2, 14)
    model = Model(solver)
    model.add_rows(np.ones(6), 1)
    model.add_columns(cost, 0, 1, sparse(columns), integer=True)
    points = np.array(list(itertools.product((0, 1), repeat=14)))
    optimum = (points[(points @ columns == 1).all(axis=1)] @ cost).min()
    return model, np.repeat([1.0, 0.0], [6, 8]), optimum


def market_split(solver):
    """A small model that no solver finishes, and a poor solution of it."""
    weights = np.random.default_rng(0).integers(0, 100, (60, 7))
    targets = weights.sum(axis=0) // 2
    model = Model(solver)
    model.add_rows(targets, targets)
    model.add_columns(0, 0, 1, sparse(weights), integer=True)
    model.add_columns(1, 0, INF, sparse(np.vstack([np.eye(7), -np.eye(7)])))
    return model, np.concatenate([np.zeros(60), targets, np.zeros(7)])


def covering(solver):
    """An LP that takes some dozens of pivots."""
    rng = np.random.default_rng(0)
    model = Model(solver)
    model.add_rows(np.ones(40), INF)
    model.add_columns(rng.uniform(1, 2, 300), 0, INF, sparse(rng.random((300, 40)) < 0.15))
    return model


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("seed", range(4))
def test_lp_agrees_with_scipy_after_every_change(solver, algorithm, seed):
    lp = Mirrored(solver, seed)
    changes = [lp.add_rows, lp.add_columns, lp.delete_rows, lp.delete_columns]
    changes += [lp.set_row_bounds, lp.set_columns]
    for _ in range(3):
        for index in lp.rng.permutation(len(changes)):
            changes[index]()
            lp.assert_solved(algorithm)
    for index in lp.rng.permutation(2 * len(changes)):
        changes[index // 2]()
    lp.assert_solved(algorithm)
    assert lp.model.solver == solver


def test_interior_duals_are_central_even_after_simplex(solver):
    model = Model(solver)
    model.add_rows([1, 1], INF)
    model.add_columns(2, 0, INF, sparse([[1, 1]]))
    assert sorted(model.solve_lp("dual").duals) == pytest.approx([0, 2])
    assert model.solve_lp("interior").duals.min() > 0.1


def test_simplex_keeps_its_basis_across_changes_and_other_solves(solver):
    model = covering(solver)
    assert model.solve_lp("dual", iteration_limit=3).status is Status.LIMIT
    optimum = model.solve_lp("dual").objective
    model.solve_lp("interior")
    model.add_columns(99, 0, 1, sparse(np.ones((1, 40))), integer=True)
    model.solve_mip(node_limit=1)
    model.add_rows(-INF, 1000, sparse(np.ones((1, 301))))
    assert model.solve_lp("primal", iteration_limit=3).objective == pytest.approx(optimum)
    model.delete_columns([300])
    model.delete_rows([40])
    again = model.solve_lp("primal", iteration_limit=3)
    assert (again.status, again.objective) == (Status.OPTIMAL, pytest.approx(optimum))


def test_a_dual_simplex_cut_short_estimates_the_objective(solver):
    model = covering(solver)
    root = model.solve_lp("dual")
    model.set_column_bounds(root.values > 1e-6, 0, 0)
    partial = model.solve_lp("dual", iteration_limit=5)
    assert (partial.status, partial.values, partial.bound) == (Status.LIMIT, None, -INF)
    assert root.objective - 1e-3 <= partial.objective <= model.solve_lp("dual").objective


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_infeasible_and_unbounded(solver, algorithm):
    model = Model(solver)
    model.add_columns([-1, -1], 0, INF, integer=[True, False])
    model.add_rows([2, -INF], [INF, 1], sparse([[1, 1], [1, 1]]))
    for found in (model.solve_lp(algorithm), model.solve_mip()):
        assert (found.status, found.values, found.bound) == (Status.INFEASIBLE, None, INF)
    model.delete_rows([1])
    with pytest.raises(SolverError, match="unbounded"):
        model.solve_lp(algorithm)
    with pytest.raises(SolverError, match="unbounded"):
        model.solve_mip()


def test_models_without_rows_or_columns(solver):
    model = Model(solver)
    assert model.solve_mip().objective == 0
    model.add_rows(1, 2)
    assert model.solve_lp().status is model.solve_mip().status is Status.INFEASIBLE
    model.add_columns([1, -1], 0, 2.5, integer=True)
    assert model.solve_lp().status is model.solve_mip().status is Status.INFEASIBLE
    model.delete_rows([0])
    model.delete_columns([])
    model.add_columns([], 0, 1)
    assert (model.solve_lp().objective, model.solve_mip().objective) == (-2.5, -2)


@pytest.mark.parametrize("seed", range(8))
def test_mip_agrees_with_brute_force(solver, seed):
    model, start, optimum = partitioning(solver, seed)
    for settings in ({}, {"start": start}, {"start": np.ones(14)}, {"cutoff": optimum + 1e-3}):
        found = model.solve_mip(**settings)
        assert found.status is Status.OPTIMAL
        assert [found.objective, found.bound] == pytest.approx([optimum, optimum])
        assert set(found.values) <= {0, 1}
    for cutoff in (optimum, optimum - 0.5):
        found = model.solve_mip(start=start, cutoff=cutoff)
        assert (found.status, found.values) == (Status.INFEASIBLE, None)
        assert found.bound == pytest.approx(cutoff)


@pytest.mark.parametrize(
    "limit", [{"time_limit": 0}, {"time_limit": 0.1}, {"node_limit": 5}, {"stop": lambda: True}]
)
def test_a_limit_keeps_the_start_and_a_valid_bound(solver, limit):
    model, start = market_split(solver)
    found = model.solve_mip(start=start, **limit)
    assert found.status is Status.LIMIT
    assert found.bound <= 1e-6 < found.objective <= start.sum()


def test_earlier_runs_do_not_use_up_the_time_limit_of_highs(monkeypatch):
    model = covering("highs")
    monkeypatch.setattr("highspy.Highs.getRunTime", lambda _: 1000.0)
    assert model.solve_lp(time_limit=100).status is Status.OPTIMAL
    assert model._relaxation._highs.getOptionValue("time_limit")[1] > 1000


def test_a_node_limit_is_deterministic_on_any_thread(solver):
    def values(_):
        return market_split(solver)[0].solve_mip(node_limit=20).values.tolist()

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(values, range(2))) == [values(0)] * 2


def test_a_signal_handler_runs_during_a_solve_and_nothing_is_printed(solver, capfd):
    model, start = market_split(solver)
    caught = []
    polls = itertools.count()

    def stop():
        if next(polls) == 5:
            threading.Thread(target=signal.raise_signal, args=[signal.SIGINT]).start()
        return bool(caught)

    previous = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        found = model.solve_mip(start=start, stop=stop)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (caught, found.status) == ([signal.SIGINT], Status.LIMIT)
    assert found.values is not None
    assert capfd.readouterr() == ("", "")


def test_an_exception_in_the_waiting_thread_ends_the_solve(solver):
    polls = iter([False, False])

    with pytest.raises(StopIteration):
        market_split(solver)[0].solve_mip(stop=lambda: next(polls))
    for thread in threading.enumerate():
        if thread.name == "matheur-solver":
            thread.join(60)
            assert not thread.is_alive()


def test_a_highs_run_that_ignores_the_stop_is_left_behind_with_its_best_solution(monkeypatch):
    from matheur.mip import highs

    found_one, release = threading.Event(), threading.Event()
    report = highs._Monitor.__call__

    def stall(monitor, *arguments):
        report(monitor, *arguments)
        if monitor.latest.values is not None:
            found_one.set()
            release.wait()

    monkeypatch.setattr(highs._Monitor, "__call__", stall)
    try:
        found = market_split("highs")[0].solve_mip(stop=found_one.is_set)
    finally:
        release.set()
    assert found.status is Status.LIMIT
    assert found.bound <= found.objective == pytest.approx(found.values[60:].sum())


def test_only_the_chosen_solver_is_imported_and_it_prints_no_banner(solver):
    script = (
        "import sys; from matheur.mip import Model\n"
        f"model = Model({solver!r}); model.add_columns(1, 0, 1, integer=True)\n"
        "model.solve_lp(); model.solve_mip(); model.column_limit\n"
        "print(*{'gurobipy', 'highspy'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ({"gurobi": "gurobipy\n", "highs": "highspy\n"}[solver], "")


@pytest.mark.usefixtures("limited_gurobi")
def test_highs_takes_over_a_model_that_outgrows_the_licence():
    messages = []
    lp = Mirrored("auto", 0, messages.append)
    lp.add_columns(2000 - lp.model.num_columns)
    lp.assert_solved("primal")
    assert (lp.model.solver, lp.model.column_limit, messages) == ("gurobi", None, [])
    for _ in range(2):
        lp.add_columns(1)
        lp.assert_solved("primal")
    assert lp.model.solver == "highs"
    assert len(messages) == 1
    assert "size-limited" in messages[0]


@pytest.mark.usefixtures("limited_gurobi")
def test_forced_gurobi_refuses_a_model_beyond_the_licence():
    model = Model("gurobi")
    model.add_columns(np.ones(model.column_limit + 1), 1, 2, integer=True)
    with pytest.raises(SolverError, match="size-limited"):
        model.solve_mip()
    model.delete_columns([0])
    assert model.solve_mip().objective == model.column_limit == 2000


def test_a_licence_that_expires_in_mid_run(gurobi, monkeypatch):
    def refuse(*_, **__):
        raise gurobi.GurobiError(gurobi.GRB.Error.NO_LICENSE, "License expired")

    model, _, optimum = partitioning("auto", 0)
    monkeypatch.setattr(gurobi, "loadModel", refuse)
    assert (model.solve_mip().objective, model.solver) == (pytest.approx(optimum), "highs")


@pytest.mark.parametrize("cause", ["expired", "gurobipy"])
def test_without_a_usable_gurobi(cause, monkeypatch):
    if cause == "expired":
        gp = pytest.importorskip("gurobipy")

        def refuse(**_):
            raise gp.GurobiError(gp.GRB.Error.NO_LICENSE, "License expired")

        monkeypatch.setattr(gp, "Env", refuse)
    else:
        monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.setattr(licence, "_per_thread", licence._PerThread())
    monkeypatch.setattr(licence, "_failure", (-INF, ""))
    messages = []
    model = Model("auto", messages.append)
    model.add_columns(1, 2, 3)
    assert (model.solve_lp().objective, model.solver, len(messages)) == (2, "highs", 1)
    assert cause in messages[0]
    require_solver("auto")
    with pytest.raises(InputError, match=cause):
        require_solver("gurobi")
    with pytest.raises(SolverError, match=cause):
        Model("gurobi")


def test_bad_arguments_leave_the_model_unchanged():
    with pytest.raises(InputError, match="cplex"):
        Model("cplex")
    model = Model("highs")
    model.add_rows(0, 1)
    with pytest.raises(ValueError, match="outside"):
        model.add_columns(1, 0, 1, sparse([[0, 1]]))
    with pytest.raises(ValueError, match="NaN"):
        model.add_columns(math.nan, 0, 1)
    with pytest.raises(ValueError, match="starts"):
        model.add_columns(1, 0, 1, Sparse([0], [0], [1.0]))
    with pytest.raises(ValueError, match="repeated"):
        model.delete_rows([0, 0])
    assert (model.num_rows, model.num_columns) == (1, 0)


def test_a_mip_reports_solutions_and_bounds_on_the_calling_thread(solver):
    rng = np.random.default_rng(1)
    weights = rng.integers(10, 100, (5, 30))
    model = Model(solver)
    model.add_columns(-weights.sum(axis=0) - rng.integers(0, 20, 30), 0, 1, integer=True)
    entries = Sparse(np.arange(6) * 30, np.tile(np.arange(30), 5), weights.ravel())
    model.add_rows(-INF, weights.sum(axis=1) // 2, entries)
    news = []
    best = model.solve_mip(node_limit=300, report=lambda item: news.append((threading.get_ident(), item)))
    assert {thread for thread, _ in news} == {threading.get_ident()}
    assert -INF < max(item.bound for _, item in news) <= best.objective + 1e-6
    assert min(item.objective for _, item in news if item.values is not None) == pytest.approx(best.objective)


def test_a_solver_that_denies_a_feasible_start_proves_nothing(monkeypatch):
    monkeypatch.setattr("matheur.mip.highs.solve_mip", lambda *_: Solution(Status.INFEASIBLE))
    model = Model("highs")
    model.add_columns([1], 0, 1, integer=True)
    found = model.solve_mip(start=[1])
    assert (found.status, found.objective, found.bound) == (Status.LIMIT, 1, -INF)


@pytest.mark.parametrize("suffix", COMMENT_MARKS)
def test_a_written_model_keeps_ranges_free_columns_and_empty_rows(suffix, tmp_path):
    model = Model("highs")
    model.add_columns([1, -1 / 3, 0], [-INF, -2, 0], INF, integer=[False, True, True])
    entries = Sparse(np.array([0, 1, 2, 2]), np.array([0, 1]), np.array([1, 2]))
    model.add_rows([-1.5, -3, -INF], [4, 7, 1], entries)
    path = tmp_path / f"model{suffix}"
    path.write_text(model_text(model.program, suffix, "abc", ["r1", "r2", "r3"], ["A note."]))
    reader = highspy.Highs()
    reader.silent()
    reader.readModel(str(path))
    reader.run()
    reader.resetThreadScheduler(True)
    assert reader.getObjectiveValue() == pytest.approx(-2.5, rel=1e-12)


@pytest.mark.parametrize("suffix", COMMENT_MARKS)
def test_a_written_model_keeps_every_digit_and_name(suffix):
    model, numbers = Model("highs"), [0.1 + 0.2, 1e30 / 3, 1 / 3, 2 / 3, 1234567.1234567891]
    cost, huge_cost, upper, entry, side = numbers
    model.add_columns([cost, huge_cost], 0, upper)
    model.add_rows(-INF, side, Sparse(np.array([0, 2]), np.array([0, 1]), np.array([entry, 1])))
    text = model_text(model.program, suffix, ["x_a", "x_b"], ["limit"], ["A note."])
    words = text.replace(":", " ").split()
    assert {float(word) for word in words if word.lstrip("+")[0].isdigit()} >= set(numbers)
    assert {"x_a", "x_b", "limit"} <= set(words)
    assert text.startswith(f"{COMMENT_MARKS[suffix]} A note.")


def test_no_gurobi_status_but_its_own_proves_anything(gurobi):
    from matheur.mip.gurobi import _optimize
    from matheur.mip.watch import Watch

    proofs = {"OPTIMAL": Status.OPTIMAL, "INFEASIBLE": Status.INFEASIBLE, "CUTOFF": Status.INFEASIBLE}
    for name in filter(str.isupper, dir(gurobi.GRB.Status)):
        model = Mock(Status=getattr(gurobi.GRB.Status, name))
        if name in proofs or name.endswith("_LIMIT") or name == "INTERRUPTED":
            assert _optimize(model, Watch(INF, None)) is proofs.get(name, Status.LIMIT)
        else:
            with pytest.raises(SolverError, match=f"{name}|unbounded"):
                _optimize(model, Watch(INF, None))


def test_a_bound_above_a_known_solution_is_a_failure(monkeypatch):
    model = Model("highs")
    model.add_columns([3], 1, 2, integer=True)
    monkeypatch.setattr(Model, "_solve", lambda *_: Solution(Status.OPTIMAL, 6.0, 6.0, np.array([2.0])))
    with pytest.raises(SolverError, match="bound of 6, but a solution costs 3"):
        model.solve_mip(start=[1])
