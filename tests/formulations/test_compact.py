"""The compact models against brute force and known optima.

MATHEUR_ORACLE_CASES=600 runs the long version of the comparison with brute force.
"""

import json
import math
import os
import random

import highspy
import numpy as np
import pytest

import matheur
from matheur import InputError, Problem, SolverError
from matheur.cli.app import run as run_command
from matheur.engine.clock import Clock, Limits
from matheur.engine.parameters import parse_parameters
from matheur.engine.run import Run
from matheur.engine.tours import to_tour
from matheur.formulations.compact import size
from matheur.formulations.compact.model import CompactModel
from matheur.mip import Model, Solution, Status, require_solver
from support.oracles import brute_force, hard_problem, public_instance, random_problem

CASES = int(os.environ.get("MATHEUR_ORACLE_CASES", 48))
MODELS = ["three-index", "crew-indexed"]
COLD = {"compact.start": "cold"}


@pytest.fixture(params=["gurobi", "highs"])
def solver(request):
    try:
        require_solver(request.param)
    except InputError as error:
        pytest.skip(str(error))
    return request.param


def compact(problem, model="auto", params=None, **arguments):
    params = {"compact.model": model} | (params or {})
    return matheur.solve(problem, method="compact", params=params, **arguments)


def solomon(name, customers=25, **options):
    return matheur.read(public_instance(f"{name}.txt"), customers=customers, **options)


def case(seed):
    model = MODELS[seed % 3 > 0]
    fixed = {"crews": False} if model == "three-index" else {}
    if seed % 6 == 5:
        return hard_problem(3000 + seed, 6), model
    return random_problem(3000 + seed, random.Random(seed).randint(2, 6), **fixed), model


def assert_solves(problem, result):
    optimum = brute_force(problem)
    if optimum is None:
        assert (result.status, result.cost) == ("infeasible", None)
        return
    assert (result.status, result.stop_reason) == ("optimal", "proved")
    assert result.cost == pytest.approx(optimum, rel=1e-7)
    assert all(bound <= optimum * (1 + 1e-12) for _, _, bound in result.history[-1:] if bound is not None)
    if not problem.fleet_first:
        assert all(bound <= optimum * (1 + 1e-12) for _, _, bound in result.history if bound is not None)


@pytest.mark.parametrize("seed", range(CASES))
def test_it_agrees_with_brute_force(seed, solver):
    problem, model = case(seed)
    assert_solves(problem, compact(problem, model, COLD if seed // 6 % 2 else {}, solver=solver))


@pytest.mark.parametrize("seed", range(CASES))
def test_no_bound_is_above_the_optimum(seed):
    problem, model = case(seed)
    problem = problem.replace(fleet_first=False)
    bound = matheur.bound(
        problem, "compact", params={"compact.model": model}, solver=["auto", "highs"][seed % 2]
    )
    optimum = brute_force(problem)
    assert bound.converged
    assert optimum is None or bound.lower_bound <= optimum


@pytest.mark.parametrize("seed", range(CASES))
def test_a_plan_is_a_solution_of_the_same_cost(seed):
    model = MODELS[seed % 2]
    problem = random_problem(
        seed, 14, counts=False, fleet_first=False, **{"crews": False} if seed % 2 == 0 else {}
    )
    result = matheur.solve(problem, iterations=100)
    if result.cost is None:
        problem = problem.replace(customers=[each.replace(carrier_cost=999) for each in problem.customers])
        result = matheur.solve(problem, iterations=100)
    run = Run.of(problem, parse_parameters({"compact.model": model}), Clock(Limits()), "highs")
    built, tours = CompactModel(run, run.new_model()), [to_tour(run.data, route) for route in result.routes]
    point = built.point(tours)
    assert built.model.program.admits(point)
    assert built.builder.cost @ point == pytest.approx(result.cost)
    assert sorted(built.walks(point)[0]) == sorted(tours)


@pytest.mark.parametrize(
    ("name", "optimum"), [("R101", 618.3299), ("R105", 531.5386), ("C101", 191.8136), ("C105", 191.8136)]
)
def test_it_proves_solomon_instances_of_25_customers(name, optimum, solver):
    result = compact(solomon(name), solver=solver)
    assert (result.status, result.solver) == ("optimal", solver)
    assert result.cost == pytest.approx(optimum, abs=1e-4)
    root = result.statistics["compact"]["root_lp"]
    assert root == pytest.approx(matheur.bound(solomon(name), "compact").lower_bound)
    assert 0 < root <= result.cost + 1e-9


def test_distance_counts_at_a_weight_of_one_in_ten_thousand(solver):
    problem = solomon("R101", 12, variant="deliverymen")
    result = compact(problem, solver=solver)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(matheur.solve(problem, method="exact").cost, rel=1e-7)


def line(customers, vehicle, **fields):
    places = [{"x": 100 + index, "y": index % 2} | each for index, each in enumerate(customers)]
    return Problem(depots=[{"x": 0, "y": 0}], customers=places, vehicle_types=[vehicle], **fields)


def with_forbidden_arcs(**fields):
    distances = np.random.default_rng(1).uniform(1, 2, (6, 6))
    distances[[0, 1, 2, 3], [1, 2, 0, 4]] = 1e9
    np.fill_diagonal(distances, 0)
    return line([{"demand": 1}] * 5, {"capacity": 3}, distances=distances, **fields)


EPOCH = 1.7e9
ODD_PROBLEMS = {
    "no demand and no time": line([{"x": 100, "y": 0}] * 4, {"capacity": 1, "latest": 500}),
    "tiny demands": line([{"demand": 1e-5}] * 4 + [{"demand": 1}], {"capacity": 1}),
    "barely overloaded": line([{"demand": 1 + 1e-6}] * 4, {"capacity": 4}),
    "barely within capacity": line([{"demand": 1 + 2e-7}] * 4, {"capacity": 4}),
    "barely no plan": line([{"demand": 1 + 5e-7}] * 5, {"capacity": 3, "count": 2}),
    "barely late": line([{"x": 100, "y": 0, "service": 1 + 1e-6, "latest": 103}] * 4, {}),
    "barely back late": line([{"x": 100, "y": 0, "service": 1 + 1e-6}] * 3, {"latest": 203}),
    "huge loads": line([{"demand": 1e9 + k} for k in range(4)], {"capacity": 2e9 + 3}),
    "timestamps": line(
        [{"earliest": EPOCH + 9 * k, "latest": EPOCH + 112, "service": 5} for k in range(5)],
        {"earliest": EPOCH},
    ),
    "forbidden arcs": with_forbidden_arcs(),
    "a dear carrier": line([{"demand": 1, "carrier_cost": 1e12}] * 4, {"capacity": 3, "distance_cost": 1e-4}),
    "only a carrier": line([{"carrier_cost": 2}] * 2, {"count": 0}),
    "fewest vehicles for free": line(
        [{"demand": 2}] * 4, {"capacity": 5, "distance_cost": 0}, fleet_first=True
    ),
    "no packing": line([{"demand": 6}] * 3, {"capacity": 10, "count": 2}),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ODD_PROBLEMS)
def test_tolerances_decide_nothing(name, model, solver):
    assert_solves(ODD_PROBLEMS[name], compact(ODD_PROBLEMS[name], model, COLD, solver=solver))


def test_a_route_that_the_evaluator_rejects_is_excluded(solver):
    result = compact(ODD_PROBLEMS["barely late"], solver=solver)
    assert (result.status, len(result.routes)) == ("optimal", 2)
    assert result.statistics["compact"]["rejected"] > 0


def test_costs_beyond_the_solvers_precision_end_without_a_proof(solver):
    problem = with_forbidden_arcs(fleet_first=True)
    result = compact(problem, solver=solver)
    assert (result.status, result.stop_reason) == ("feasible", "precision limit")
    assert result.lower_bound <= brute_force(problem)


def test_the_model_fits_the_problem():
    problem = line([{"demand": 1}] * 3, {"capacity": 2})
    unlike = problem.replace(vehicle_types=[{"capacity": 2, "count": 1}, {"capacity": 1, "count": 1}])
    assert compact(problem).statistics["compact"]["model"] == "crew-indexed"
    assert compact(unlike).statistics["compact"]["model"] == "three-index"
    with pytest.raises(InputError, match=r"crews.*crew-indexed.*exact"):
        compact(solomon("R101", 5, variant="deliverymen"), "three-index")


def test_a_model_beyond_the_memory_is_not_built(monkeypatch):
    monkeypatch.setattr(size, "_memory", lambda: 2**20)
    monkeypatch.setattr(Model, "add_columns", None)
    with pytest.raises(InputError, match=r"too large.*'auto'"):
        compact(solomon("R101"))


def test_a_run_cut_short_keeps_its_plan_and_a_valid_bound(solver):
    pressed = []

    def interrupt(progress):
        if progress.phase.startswith("MIP (root LP") and progress.lower_bound and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    problem = solomon("R104")
    for arguments, reason in [
        ({"time_limit": 0.3}, "time limit"),
        ({"on_progress": interrupt}, "interrupted"),
        ({"gap": 0.5}, "gap limit"),
    ]:
        result = compact(problem, solver=solver, **arguments)
        assert (result.status, result.stop_reason) == ("feasible", reason)
        assert (result.lower_bound or 0) <= 417.9612 <= result.cost + 1e-4


def test_an_initial_plan_is_the_start():
    problem = solomon("R101")
    best = compact(problem)
    again = compact(problem, initial=best)
    assert (again.status, again.found_by, again.cost) == ("optimal", "initial plan", best.cost)


@pytest.mark.parametrize("answer", [SolverError("broken"), Solution(Status.INFEASIBLE, bound=math.inf)])
def test_a_failing_solver_leaves_the_start_and_the_root_bound(answer, monkeypatch):
    def solve_mip(*_, **__):
        if isinstance(answer, Exception):
            raise answer
        return answer

    monkeypatch.setattr(Model, "solve_mip", solve_mip)
    result = compact(solomon("R105"))
    assert (result.status, result.stop_reason, result.found_by) == ("feasible", "solver failure", "insertion")
    assert result.lower_bound == pytest.approx(result.statistics["compact"]["root_lp"])


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("model", MODELS)
def test_the_exported_model_has_the_same_optimum(model, suffix, solver, tmp_path):
    features = {"windows": True, "robust": True, "carrier": True, "fleet": True, "fleet_first": False}
    problem = random_problem(7, 5, crews=model == "crew-indexed", **features)
    path = tmp_path / f"model{suffix}"
    result = compact(problem, model, solver=solver, export_model=path)
    if solver == "gurobi":
        import gurobipy as gp

        with gp.Env(params={"OutputFlag": 0}) as environment, gp.read(str(path), environment) as reader:
            reader.optimize()
            optimum, names = reader.ObjVal, reader.getAttr("VarName")
    else:
        reader = highspy.Highs()
        reader.silent()
        reader.readModel(str(path))
        reader.run()
        optimum, names = reader.getObjectiveValue(), reader.getLp().col_names_
        reader.resetThreadScheduler(True)
    assert optimum == pytest.approx(result.cost)
    assert len(set(names)) == result.statistics["compact"]["variables"]
    assert {name.split("_")[0] for name in names} >= {"x", "time", "outsourced", "vehicles"}
    assert list(tmp_path.iterdir()) == [path]


def test_export_refuses_what_it_cannot_do(tmp_path):
    problem = line([], {})
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        compact(problem, export_model=tmp_path / "model.txt")
    with pytest.raises(InputError, match="only the method 'compact'"):
        matheur.solve(problem, export_model=tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())
    assert compact(problem, export_model=tmp_path / "empty.lp").status == "optimal"


def test_the_command_reports_the_model_and_exports_it(tmp_path, capsys):
    problem = [str(public_instance("R101.txt")), "--customers", "10"]
    path = tmp_path / "model.lp"
    assert run_command(["solve", *problem, "--method", "compact", "--export-model", str(path)]) == 0
    summary = capsys.readouterr().out
    assert all(word in summary for word in ("crew-indexed", "Root LP", "Lower bound", "gap", "Nodes"))
    assert "x_type0_crew1_0_1" in path.read_text()
    assert run_command(["bound", *problem, "--relaxation", "compact", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["converged"]
    assert run_command(["solve", str(path), "--method", "compact", "--export-model", str(path)]) == 2
    assert "overwrite" in capsys.readouterr().err
