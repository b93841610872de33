"""Reading and writing plans."""

import dataclasses

import pytest

from matheur.api.checking import check
from matheur.errors import InputError
from matheur.formats import read, read_plan, write
from matheur.model.plan import Plan, Route
from matheur.model.problem import Problem
from matheur.model.result import Result

DEPOT = {"x": 0, "y": 0}
PAIR = Problem(depots=[DEPOT], customers=[{"x": 1, "y": 1}, {"x": 1, "y": 1}])
MIXED = Problem(
    depots=[{**DEPOT, "latest": 20}],
    customers=[
        {"x": 1, "y": 0, "demand": 1},
        {"x": 5, "y": 0, "demand": 1, "service": 16},
        {"x": 9, "y": 9, "carrier_cost": 1 / 3},
    ],
    vehicle_types=[{"count": 1, "max_crew": 3}, {"distance_cost": 2, "max_crew": 3}],
    deliveryman_cost=1,
)


@pytest.fixture
def sol(tmp_path):
    def sol(text):
        (tmp_path / "plan.txt").write_text(text)
        return tmp_path / "plan.txt"

    return sol


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "fleet.vrp").write_text(
        "DIMENSION: 3\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 0 1\n"
        "VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 100\n2 200\n3 100\nEOF"
    )
    return read(tmp_path / "fleet.vrp")


def result_of(problem, plan):
    cost = check(problem, plan).cost
    fields = {"status": "feasible", "lower_bound": None, "seconds": 0.0}
    return Result(problem=problem, cost=cost, routes=plan.routes, outsourced=plan.outsourced, **fields)


def test_the_cheap_vehicle_goes_to_the_long_route(sol):
    plan = read_plan(sol("Route #1: 1\nRoute #2: 2\nTime 3.5\n"), MIXED)
    assert plan == Plan((Route(1, 1, (1,)), Route(0, 2, (2,))), (3,))


def test_inference_keeps_to_the_limit_on_people(sol):
    # The cheap type's short shift needs a second person.
    problem = MIXED.replace(
        customers=[{**DEPOT, "service": 16}], vehicle_types=[{"latest": 10, "max_crew": 2}, {"fixed_cost": 9}]
    )
    path = sol("Route #1: 1")
    assert read_plan(path, problem).routes == (Route(0, 2, (1,)),)
    assert read_plan(path, problem.replace(max_deliverymen=1)).routes == (Route(1, 1, (1,)),)
    assert check(problem.replace(max_deliverymen=0), path).violations == [
        "the plan uses 2 deliverymen, but the limit is 0"
    ]


def test_route_k_is_vehicle_k_of_a_listed_fleet(sol, listed):
    plan = read_plan(sol("Route #1: \nRoute #2: 1\nRoute #3: 2"), listed.replace(name="renamed"))
    assert plan.routes == (Route(1, 1, (1,)), Route(0, 1, (2,)))


def test_a_listed_fleet_is_written_by_vehicle(tmp_path, listed):
    write(result_of(listed, Plan((Route(1, 1, (1, 2)),))), tmp_path / "out.sol")
    assert (tmp_path / "out.sol").read_text().startswith("Route #1:\nRoute #2: 1 2\nRoute #3:\n")
    assert check(listed, tmp_path / "out.sol").feasible


@pytest.mark.parametrize(
    ("stated", "holds"),
    [("3", True), ("2.83", True), ("2.828428", True), ("2", False), ("2.80", False), ("28.28", False)],
)
def test_a_stated_cost_must_be_right_to_its_decimals(sol, stated, holds):
    assert check(PAIR, sol(f"Route #1: 1 2\nCost {stated}")).feasible is holds


def test_published_units_get_a_note(sol, listed):
    for problem, text in (
        (PAIR.replace(rounding="dimacs"), "Route #1: 1 2\nCost: 28"),
        (listed, "Route #1: 1\nRoute #2: 2\nCost: 14.00"),
        (listed, "Route #1: 1\nRoute #2: 2\nCost: 1400000"),
    ):
        verdict = check(problem, sol(text))
        assert verdict.feasible
        assert "other units" in verdict.notes[0]
    assert not check(listed, sol("Route #1: 1\nRoute #2: 2\nCost: 14.01")).feasible


@pytest.mark.parametrize("name", ["out.sol", "out.json"])
@pytest.mark.parametrize(
    ("problem", "plan"),
    [
        (MIXED, Plan((Route(0, 3, (1,)), Route(1, 3, (2,))), (3,))),
        (MIXED.replace(customers=MIXED.customers[2:]), Plan((), (1,))),
        (Problem(depots=[DEPOT]), Plan(())),
        (PAIR, Plan((Route(0, 1, (2, 1)),))),
    ],
)
def test_a_written_plan_reads_back_the_same(tmp_path, name, problem, plan):
    result = result_of(problem, plan)
    write(result, tmp_path / name)
    assert read_plan(tmp_path / name, problem) == result.plan
    assert check(problem, tmp_path / name).feasible


@pytest.mark.parametrize("name", ["out.sol", "out.json"])
def test_no_plan_reads_back_as_an_empty_one(tmp_path, name):
    write(dataclasses.replace(result_of(MIXED, Plan(())), status="unknown", cost=None), tmp_path / name)
    assert read_plan(tmp_path / name, MIXED) == Plan(())


def test_the_vrplib_package_reads_our_sol(tmp_path):
    vrplib = pytest.importorskip("vrplib")
    result = result_of(MIXED, Plan((Route(1, 2, (1, 2)),), (3,)))
    write(result, tmp_path / "out.sol")
    theirs = vrplib.read_solution(tmp_path / "out.sol")
    assert (theirs["routes"], theirs["cost"]) == ([[1, 2]], result.cost)


def test_json_written_by_hand_needs_only_the_visits(sol):
    assert read_plan(sol('{"routes": [{"visits": [1, 2]}]}'), MIXED).routes == (Route(0, 2, (1, 2)),)


def test_unknown_customers_and_types_are_violations_not_input_errors(sol):
    assert "no customer number 9" in check(MIXED, sol("Route #1: 1 2 9")).violations[0]
    assert "no vehicle type 7" in check(MIXED, sol("Route #1: 1 2\nVehicle types: 7")).violations[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Route #1: 1 x", "line 1: a customer must be"),
        ("Route #1: 1\n2 3", "line 2: expected a line such as"),
        ("Route #1: 1\nRoute #2", "line 2: expected a line such as"),
        ("Route #1: 1\nCost nan", "line 2: the cost must be"),
        ("Route #1: 1\nCrews: 1 2", "line 2: has 2 crews for 1 routes"),
        ('{"routes": [{"visits": [1.5]}]}', r"routes\[0\].visits\[0\]: must be a whole number"),
        ('{"routes": [], "cost": NaN}', "cost: must be a number"),
        ('{"format": "matheur-result/2"}', "format: .*newer"),
        ('{"format": "matheur-problem/1"}', "format: this is a problem file"),
        ("{}", "routes: is missing"),
        ("DIMENSION: 3", "is not a plan"),
    ],
)
def test_a_bad_plan_file_is_refused(sol, text, message):
    with pytest.raises(InputError, match=r"plan\.txt: " + message):
        read_plan(sol(text), MIXED)
