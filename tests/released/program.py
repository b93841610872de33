"""A user's program, written against the documentation of release 0.1.0. Run it in a copy of `inputs/`."""

import json
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import matheur
from matheur.evaluation import check, evaluate_route
from matheur.formats import check_output, read, read_plan, write
from matheur.mip import Model, Solution, Sparse, Status, require_solver
from matheur.options import apply_options
from matheur.plan import Plan, Route
from matheur.problem import Customer, Depot, Problem, VehicleType

NAMES = """Bound Campaign Check Customer Depot InputError Place Plan PlanEditor Problem Progress Result Route
    RoutePool Simulation SolverError Sweep Tuning VehicleType __version__ bench bound check from_table
    generate plot_map plot_progress plot_sweep plot_timeline read read_parameters read_plan simulate solve
    sweep tune write"""
OPERATORS = """insertion savings random_removal greedy_insertion worst_removal related_removal
    regret_insertion time_oriented_removal strings_removal blinking_insertion shift_1 shift_2 shift_3 swap_1_1
    swap_2_1 swap_2_2 relocate two_opt two_opt_star change_vehicle outsource outsource_route insource rvnd
    route_reduction crew_reduction"""
PROBLEM_FLAGS = """--fleet fleet.csv --distances distances.csv --durations durations.csv --customers 3
    --rounding exact --vehicles 3 --capacity 60 --max-crew 2 --max-deliverymen 5 --deliveryman-cost 2
    --budget 1 --deviation 0.2 --fleet-first"""
SMALL_OPTIMUM = 101


def has(value, names):
    missing = [name for name in names.split() if not hasattr(value, name)]
    assert not missing, f"{value!r} lacks {missing}"


def command(line, status=0):
    arguments = [sys.executable, "-m", "matheur", *line.split()]
    ran = subprocess.run(arguments, capture_output=True, encoding="utf-8", timeout=600)
    assert ran.returncode == status, f"{line}: {ran.stderr}"
    return ran.stdout


def keep_json(name, line):
    Path(name).write_text(text := command(f"{line} --json"), encoding="utf-8")
    return json.loads(text)


def keep_pickle(name, value):
    Path(f"{name}.pickle").write_bytes(pickle.dumps(value))


def every_parameter():
    sections = tomllib.loads(Path("parameters.toml").read_text(encoding="utf-8"))
    del sections["format"]
    return {f"{section}.{key}": value for section, keys in sections.items() for key, value in keys.items()}


def day():
    """Every field that a problem on the plane can have."""
    points = [(12, 5), (-8, 14), (20, -9), (-15, -6), (33, 8), (41, -4), (5, 22), (90, 80)]
    customers = [
        Customer(
            id=f"shop {number}",
            x=x,
            y=y,
            demand=3 + number,
            demand_deviation=number / 2,
            earliest=10 * number,
            latest=150 + 20 * number,
            service=[30, 18] if number % 2 else 12,
            carrier_cost=25 if number == 8 else None,
        )
        for number, (x, y) in enumerate(points, 1)
    ]
    van = VehicleType(id="van", count=3, capacity=24, fixed_cost=30, distance_cost=1.25, max_crew=2)
    return Problem(
        name="day",
        depots=[Depot(id="west", x=0, y=0, earliest=5, latest=400), {"id": "east", "x": 35, "y": 0}],
        customers=customers,
        vehicle_types=[van, van.replace(id="cart", count=1, depot="east", earliest=20, latest=300)],
        deliveryman_cost=4,
        max_deliverymen=6,
        demand_budget=1,
        distances=None,
        durations=None,
        rounding="dimacs",
        fleet_first=True,
        geographic=False,
        clock_times=False,
    )


def problems():
    has(matheur, NAMES)
    assert set(NAMES.split()) <= set(matheur.__all__)
    for value in (Problem, Depot, Customer, VehicleType, Plan, Route, check, read, read_plan, write):
        assert getattr(matheur, value.__name__) is value
    made = {
        "day": day(),
        "globe": read("places.csv", fleet="fleet.csv", speed=25),
        "roads": read("places.csv", fleet="fleet.csv", distances="distances.csv", durations="durations.csv"),
        "small": read("small.vrp", vehicles=3),
        "solomon": read("solomon.txt", variant="deliverymen"),
        "carrier": read("carrier.txt"),
    }
    for name, problem in made.items():
        write(problem, f"{name}.json")
        keep_pickle(name, problem)
    matrices = {
        name: {"distances": each.distance_matrix().tolist(), "durations": each.duration_matrix().tolist()}
        for name, each in made.items()
    }
    Path("matrices.json").write_text(json.dumps(matrices), encoding="utf-8")

    globe = made["globe"]
    assert globe.distances[0, 1] == globe.distance(0, 1) == pytest.approx(7.42, abs=0.01)
    assert globe.durations[0, 1] == globe.duration(0, 1) == pytest.approx(globe.distance(0, 1) * 60 / 25)
    assert day().replace(name="night").name == "night"

    options = {"customers": 2, "rounding": "nearest", "speed": 2, "variant": "deliverymen", "vehicles": 4}
    options |= {"capacity": 30, "max_crew": 2, "max_deliverymen": 5, "deliveryman_cost": 3, "budget": 1}
    options |= {"deviation": 0.5, "fleet_first": True}
    changed = apply_options(read("solomon.txt"), **options)
    assert changed == read(path="solomon.txt", **options)
    assert (changed.duration(0, 1), changed.customers[0].demand_deviation) == (5.5, 4)

    book = openpyxl.Workbook()
    for row in (("id", "x", "y", "demand"), ("yard", 0, 0, 0), ("cafe", 3, 4, 6)):
        book.active.append(row)
    book.save("places.xlsx")
    assert read("places.xlsx").distance(0, 1) == 5
    places = {"x": np.array([0, 3, 6]), "y": np.array([0, 4, 8]), "demand": [0, 4, 5]}
    table = matheur.from_table(places=places, fleet=[{"id": "van", "count": 2, "capacity": 10}], speed=2)
    assert table.duration(0, 2) == 5
    for variant in ("cvrp", "windows", "crews+fleet", "depots", "carrier", "robust", "asymmetric", "all"):
        assert len(matheur.generate(variant=variant, customers=5, seed=2).customers) == 5
    with pytest.raises(matheur.InputError):
        Problem(depots=[])


def solving():
    problem, plans = day(), []
    result = matheur.solve(
        problem=problem,
        method="auto",
        time_limit=60,
        iterations=200,
        idle=200,
        gap=0.01,
        seed=2,
        threads=2,
        solver="highs",
        scheduler=None,
        params=every_parameter(),
        on_progress=lambda now: has(now, "seconds phase iterations cost lower_bound"),
        on_best=plans.append,
    )
    has(result, "lower_bound gap routes method seed parameters solver seconds iterations stop_reason")
    has(result, "found_by messages statistics history problem")
    assert (result.status, result.outsourced, result.plan.routes) == ("feasible", (8,), result.routes)
    assert plans[-1].cost == pytest.approx(result.cost)
    assert result.to_dict()["format"] == "matheur-result/1"
    for extension in ("json", "sol", "csv", "xlsx", "html", "svg"):
        check_output(f"plan.{extension}", problem)
        write(result, f"plan.{extension}")
    result.pool.save(path="pool.json")
    for name, value in (("result", result), ("plan", result.plan), ("pool", result.pool)):
        keep_pickle(name, value)
    for plot in (matheur.plot_map, matheur.plot_timeline, matheur.plot_progress):
        assert plot(result).axes

    verdict = check(problem=problem, plan=read_plan(path="plan.sol", problem=problem))
    assert isinstance(verdict, matheur.Check)
    assert (verdict.feasible, verdict.violations) == (True, [])
    has(verdict, "notes cost stated_cost fixed_cost crew_cost distance_cost carrier_cost vehicles")
    has(verdict, "deliverymen distance")
    assert verdict.routes[0] == evaluate_route(problem, result.routes[0])
    has(verdict.routes[0], "feasible cost distance load worst_load start end")
    has(verdict.routes[0].stops[0], "customer id arrival wait start departure demand load")
    assert check(problem, result).cost == check(problem, "plan.json").cost
    assert not check(
        problem, Plan(routes=[Route(vehicle_type=0, crew=1, visits=[1])], outsourced=[8])
    ).feasible

    pool = matheur.RoutePool.load(path="pool.json")
    pool.add(routes=[Route(0, 2, (3, 7))])
    assert len(list(pool)) == len(pool) == len(result.pool) + 1
    for initial, routes in ((result, pool), (result.plan, None), ("plan.json", "pool.json")):
        assert matheur.solve(problem, initial=initial, pool=routes, iterations=0).cost <= result.cost + 1e-6

    risk = matheur.simulate(problem=problem, plan=result, samples=100, seed=1)
    assert isinstance(risk, matheur.Simulation)
    has(risk, "risk standard_error samples seed violations")
    has(risk.routes[0], "risk load peak_load capacity")
    table = matheur.sweep(problem=problem, over="budget", values=[0, 8], iterations=20)
    assert isinstance(table, matheur.Sweep)
    assert (table.over, table.points[-1].risk) == ("budget", 0)
    has(table.points[0], "value status cost lower_bound vehicles deliverymen outsourced seconds result")
    assert matheur.plot_sweep(table).axes
    write(table, "sweep.csv")


def methods():
    small, params = read("small.vrp", vehicles=3), matheur.read_parameters(path="parameters.toml")
    for method in ("ils", "lns", "insertion", "savings"):
        assert matheur.solve(small, method=method, iterations=5, params=params).status == "feasible"
    for method in ("exact", "projected", "compact"):
        result = matheur.solve(small, method=method, iterations=20, params={"auto": {"blink": 0.02}})
        assert (result.status, result.cost, result.gap) == (
            "optimal",
            SMALL_OPTIMUM,
            pytest.approx(0, abs=1e-6),
        )
        assert "nodes" in result.statistics["tree"]
    assert {"model", "variables", "constraints", "root_lp", "rejected"} <= set(result.statistics["compact"])
    for name in ("model.lp", "model.mps"):
        matheur.solve(read("carrier.txt"), method="compact", export_model=name)
        assert "outsourced_2" in Path(name).read_text(encoding="utf-8")
    choices = {
        "exact.pricing": ("hybrid", "ils"),
        "exact.stabilisation": ("interior", "none"),
        "exact.memory": ("arc", "vertex"),
        "compact.model": ("three-index", "crew-indexed"),
        "compact.start": ("cold",),
    }
    for key, values in choices.items():
        for value in values:
            assert matheur.solve(small, method="savings", params={key: value}).status == "feasible"
    for name in ("ng-route", "compact", "edge", "q-route", "combined", "projected"):
        bound = matheur.bound(
            problem=small,
            relaxation=name,
            keep_two_cycles=name == "q-route",
            time_limit=60,
            solver="auto",
            params=params,
            on_progress=lambda now: isinstance(now, matheur.Progress) and None,
        )
        assert isinstance(bound, matheur.Bound)
        assert (bound.converged, bound.infeasible, bound.seconds >= 0) == (True, False, True)
        assert 0 < bound.lower_bound <= SMALL_OPTIMUM + 1e-6
    assert matheur.solve(small, time_limit=60, on_progress=lambda now: True).stop_reason == "callback"


def extending():
    def first_route(editor, count, rng):
        return editor.routes[0].visits

    def dearest_place(editor, customers, rng):
        for customer in rng.permutation(customers):
            if places := editor.places(customer):
                editor.insert(places[-1])

    problem = read("small.vrp")
    result = matheur.solve(
        problem, method="lns", iterations=50, removals=[first_route], insertions=[dearest_place]
    )
    assert {"calls", "accepted", "improved", "seconds"} <= set(result.statistics["first_route"])

    editor = matheur.PlanEditor(problem, result.plan, seed=1)
    assert set(OPERATORS.split()) <= set(matheur.PlanEditor.OPERATORS)
    for name in OPERATORS.split():
        assert editor.cost + editor.apply(name, count=2) == pytest.approx(editor.cost)
    editor.remove(customers=[1])
    assert (editor.unrouted, editor.feasible) == ((1,), False)
    place = editor.places(customer=1)[0]
    assert isinstance(place, matheur.Place)
    has(place, "cost route after vehicle_type crew")
    editor.insert(place=place)
    assert check(editor.problem, editor.plan).feasible


def models():
    for solver in ("auto", "highs"):
        require_solver(solver)
        model = Model(solver, notify=print)
        model.add_rows(np.ones(2), 1)
        routes = Sparse(starts=np.array([0, 1, 2, 4]), indices=np.array([0, 1, 0, 1]), values=np.ones(4))
        model.add_columns([3, 4, 6], 0, 1, routes, integer=True)
        for algorithm in ("primal", "dual", "interior"):
            relaxed = model.solve_lp(algorithm, stop=lambda: False)
            assert (relaxed.objective, len(relaxed.duals)) == (pytest.approx(6), 2)
        best = model.solve_mip(time_limit=60, start=[1, 1, 0], stop=lambda: False, report=lambda found: None)
        assert isinstance(best, Solution)
        assert (best.status, best.objective, list(best.values)) == (Status.OPTIMAL, 6, [0, 0, 1])
        has(best, "bound nodes")
        assert model.solve_mip(cutoff=6).status is Status.INFEASIBLE
        assert model.solve_mip(time_limit=0).status is Status.LIMIT
        go_back = model.checkpoint()
        model.add_columns(-1, 0, np.inf)
        with pytest.raises(matheur.SolverError):
            model.solve_lp()
        go_back()
        model.set_costs([0], 1)
        model.set_column_bounds([1], 0, 2)
        model.set_row_bounds([1], 2, 2)
        model.delete_columns([2])
        model.delete_rows([0])
        assert model.solve_lp().objective == pytest.approx(8)


def commands():
    assert command("--version").split() == ["matheur", matheur.__version__]
    command("generate --variant all --customers 4 --seed 2 --output generated.json")
    command(f"convert places.csv {PROBLEM_FLAGS} --output converted.json")
    settings = " ".join(f"--set {key}={str(value).lower()}" for key, value in every_parameter().items())
    result = keep_json(
        "trip.json",
        f"""solve places.csv {PROBLEM_FLAGS} --method auto --time-limit 60 --iterations 20 --idle 20 --gap 0.1
        --seed 3 --threads 1 --solver highs --params parameters.toml {settings} --save-pool trip-pool.json
        --output trip.geojson -o trip.png""",
    )
    verdict = keep_json("check.json", f"check places.csv trip.json {PROBLEM_FLAGS}")
    assert (verdict["feasible"], verdict["cost"]) == (True, pytest.approx(result["cost"]))
    command("check small.vrp trip.json", status=1)
    command("check small.vrp absent.sol", status=2)
    starts = "--initial trip.json --pool trip-pool.json"
    command(f"solve converted.json --method compact {starts} --export-model trip.lp")
    keep_json("simulation.json", f"simulate places.csv trip.json {PROBLEM_FLAGS} --samples 100 --seed 2")
    keep_json(
        "bound.json",
        """bound small.vrp --vehicles 3 --relaxation q-route --keep-two-cycles --time-limit 60 --solver highs
        --set exact.ng_size=4""",
    )
    printed = command(
        """sweep solomon.txt --variant deliverymen --speed 2 --over max-crew --values 1-2,3 --method savings
        --time-limit 60 --iterations 5 --samples 100 --seed 2 --threads 1 --solver highs
        --params parameters.toml --set pool.size=1000 --output sweep.json --json"""
    )
    assert [point["value"] for point in json.loads(printed)["points"]] == [1, 2, 3]

    # With --help a command checks its flags and does nothing. So these need no cluster and start no runs.
    shared = "--scheduler tcp://127.0.0.1:8786 --data . --processes 1 --output out -o out --help"
    assert "--data" in command(f"tune study.toml {shared}")
    assert "--redo" in command(f"bench suite.toml --quick --redo failed {shared}")
    assert "--set" in command("solve day.json --scheduler tcp://127.0.0.1:8786 --help")


def studies():
    tuning = matheur.tune(study="study.toml", output="tuned.toml", data=".", processes=1, scheduler=None)
    assert isinstance(tuning, matheur.Tuning)
    assert (tuning.held_out, tuning.interrupted, tuning.folder.name) == (True, False, "tuning")
    has(tuning, "gap interval summary")
    assert matheur.solve(day(), iterations=5, params=tuning.parameters).status == "feasible"

    campaign = matheur.bench(
        suite="suite.toml", quick=False, output="campaign", data=".", processes=1, scheduler=None, redo=[]
    )
    assert isinstance(campaign, matheur.Campaign)
    assert (campaign.interrupted, campaign.folder.name) == (False, "campaign")
    assert [run["status"] for run in campaign.runs if run["method"] == "auto"] == ["feasible"] * 5
    assert {row["method"] for row in campaign.summary} == {"auto", "peer"}
    assert len(campaign.tests) == 1


if __name__ == "__main__":
    for part in (problems, solving, methods, extending, models, commands, studies):
        part()
