"""The benchmark formats with rules of a working day, and their plans."""

import contextlib
import random
from pathlib import Path

import pytest

from matheur import InputError, Plan, Problem, Result, Route, check, read, read_plan, write

FILES = Path(__file__).parent / "data" / "files"

LI_LIM = """2\t10\t1
0\t0\t0\t0\t0\t99\t0\t0\t0
1\t6\t8\t-7\t0\t50\t2\t2\t0
2\t3\t4\t7\t10\t20\t1\t0\t1
"""
SARTORI = """NAME: town
TYPE: PDPTW
SIZE: 3
ROUTE-TIME: 99
CAPACITY: 10
NODES
0 41.5 2.1 0 0 99 0 0 0
1 41.6 2.2 -7 0 50 2 2 0
2 41.7 2.3 7 10 20 1 0 1
EDGES
0 30 5
10 0 40
50 5 0
EOF
"""
HEAD = "DIMENSION : 3\nCAPACITY : 10\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 6 8\n3 3 4\n"
PDPTW = f"""TYPE : PDPTW
SCALE : 1000
{HEAD}PICKUP_AND_DELIVERY_SECTION
1 0 0 99 0 0 0
2 -7 0 50 2 3 0
3 7 10 20 1 0 2
EOF
"""
CORDEAU = """6 1 2 2
0 10
30 20
1 3 4 2 7 1 2 1 2 40 50
2 20 5 1 9 1 2 1 2 0 60
3 0 0 0 0 0 0 0 99
4 20 0 0 0 0 0 0 99
"""
DEMANDS = "DEMAND_SECTION\n1 0\n2 7\n3 7\n"
RELOADS = f"""TYPE : MTVRPTWR
{HEAD}{DEMANDS}TIME_WINDOW_SECTION
1 0 99
2 0 99
3 0 99
RELEASE_TIME_SECTION
1 0
2 0
3 50
VEHICLES_RELOAD_DEPOT_SECTION
1 1
EOF
"""
SITES = f"{HEAD}VEHICLES_MAX_DURATION: 20\nVEHICLES_ALLOWED_CLIENTS_SECTION\n1 3\n2 2 3\n3 3\nEOF"


@pytest.fixture
def file(tmp_path):
    def file(text):
        (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.dat").write_text(text)
        return path

    return file


@pytest.mark.parametrize("text", [LI_LIM, SARTORI, PDPTW], ids=["Li and Lim", "Sartori", "LKH"])
def test_shipments_and_a_sintef_plan(file, text):
    problem = read(file(text))
    assert [(each.pickup, each.delivery, each.load) for each in problem.shipments] == [(2, 1, 7)]
    assert [(c.demand, c.earliest, c.latest, c.service) for c in problem.customers] == [
        (0, 0, 50, 2),
        (0, 10, 20, 1),
    ]
    credits = "Instance name : town\nReference : A method,\n2nd edition\nSolution\n"
    verdict = check(problem, file(credits + "Route  1 : 2 1"))
    assert (verdict.feasible, verdict.cost) == (True, 20)
    assert not check(problem, file(credits + "Route 1 : 1 2")).feasible


def test_sartori_gives_the_latitude_first(file):
    problem = read(file(SARTORI))
    assert (problem.depots[0].x, problem.depots[0].y, problem.geographic) == (2.1, 41.5, True)


@pytest.mark.parametrize(
    "loads",
    [
        "DEMAND_SECTION\n1 0\n2 0\n3 7\nBACKHAUL_SECTION\n1 0\n2 7\n3 0\n",
        DEMANDS + "BACKHAUL_SECTION\n2 -1\n",
    ],
)
def test_backhauls_as_amounts_or_as_a_list(file, loads):
    problem = read(file(f"TYPE: VRPB\n{HEAD}{loads}EOF"))
    assert (problem.backhauls, problem.rounding) == (True, "nearest")
    assert [(c.demand, c.pickup) for c in problem.customers] == [(0, 7), (7, 0)]


def test_pickups_come_before_deliveries_in_lkh(file):
    rows = "PICKUP_AND_DELIVERY_SECTION\n1 0 0 999 5 0 0\n2 0 0 999 5 1 2\n3 0 0 999 5 3 4\n"
    problem = read(file(f"TYPE: VRPSPD\nDISTANCE: 30\n{HEAD}{rows}EOF"))
    assert [(c.pickup, c.demand, c.service) for c in problem.customers] == [(1, 2, 5), (3, 4, 5)]
    assert (problem.backhauls, problem.depots[0].latest) == (False, 30)


def test_a_zero_is_a_reload(file):
    problem = read(file(RELOADS))
    verdict = check(problem, file("Route #1: 1 0 2\nCost: 30"))
    assert (verdict.feasible, verdict.routes[0].route.reloads, verdict.routes[0].end) == (True, (1,), 60)
    assert not check(problem, file("Route #1: 0 1 2 0")).feasible
    assert read(file("VEHICLES_MAX_RELOADS: 2\n" + RELOADS)).vehicle_types[0].max_trips == 3


def test_allowed_customers_become_skills(file):
    problem = read(file(SITES))
    assert [(kind.count, kind.max_duration) for kind in problem.vehicle_types] == [(2, 20), (1, 20)]
    assert check(problem, file("Route #1:\nRoute #2: 1 2")).feasible
    assert "needs" in check(problem, file("Route #1: 1 2")).violations[0]


def test_a_sol_may_number_the_depots_too(file):
    text = f"{HEAD.replace(': 3', ': 4')}4 9 4\nVEHICLES_DEPOT_SECTION\n1 1\n2 2\nDEPOT_SECTION\n1\n2\nEOF"
    problem, plan = read(file(text)), Plan((Route(0, 1, (1,)), Route(1, 1, (2,))))
    assert read_plan(file("Route #1: 2\nRoute #2: 3"), problem) == plan
    assert read_plan(file("Route #1: 1\nRoute #2: 2"), problem) == plan


@pytest.mark.parametrize(
    "plan",
    [
        "20.00\n1 1 12 7 0 1 0\n2 1 11 9 0 2 0\n",
        "20.00\n1 1 12 7 3 1 3\n2 1 11 9 4 2 4" * 2,
        "20.00\n1 1 12 7 0 (35.0) 1 (40.0) 0 (47.0)\n2 1 11 9 2\n",
    ],
)
def test_cordeau_and_his_plans(file, plan):
    problem = read(file(CORDEAU))
    kinds = [(k.count, k.capacity, k.max_duration, k.depot) for k in problem.vehicle_types]
    assert (kinds, problem.customers[0].earliest) == ([(1, 10, None, 3), (1, 20, 30, 4)], 40)
    assert read_plan(file(plan), problem) == Plan((Route(0, 1, (1,)), Route(1, 1, (2,))), cost=20)


def test_a_tour_of_open_routes_from_the_last_node(file):
    text = f"TYPE: OVRP\nVEHICLES: 2\n{HEAD}DEMAND_SECTION\n1 7\n2 7\n3 0\nDEPOT_SECTION\n3\n-1"
    write(read(file(text)), converted := file("").with_suffix(".json"))
    verdict = check(read(converted), file("TYPE : TOUR\nDIMENSION : 5\nTOUR_SECTION\n1\n3\n5\n2\n4\n-1\nEOF"))
    assert (verdict.feasible, verdict.cost, verdict.vehicles) == (True, 10, 2)


@pytest.mark.parametrize("name", ["out.sol", "out.json"])
def test_reloads_and_unserved_customers_read_back(file, tmp_path, name):
    base = read(file(RELOADS))
    problem = base.replace(
        allow_unserved=True, customers=[*base.customers, {"x": 1, "y": 1, "carrier_cost": 1}]
    )
    routes = (Route(0, 1, (1, 2), reloads=(1,)),)
    fields = {"status": "feasible", "lower_bound": None, "seconds": 0.0, "outsourced": ()}
    result = Result(problem=problem, cost=30.0, routes=routes, unserved=(3,), **fields)
    write(result, tmp_path / name)
    assert read_plan(tmp_path / name, problem) == result.plan


def test_whom_a_sol_omits_is_unserved_where_that_is_allowed(file):
    problem = read(file(LI_LIM), allow_unserved=True)
    problem = problem.replace(customers=[problem.customers[0].replace(carrier_cost=1), problem.customers[1]])
    assert read_plan(file("Cost 0"), problem) == Plan((), (), 0, unserved=(1, 2))


@pytest.mark.parametrize("text", ["Route #1: 1 0 2", '{"routes": [{"visits": [1, 2], "reloads": [1]}]}'])
def test_an_omitted_type_is_chosen_with_the_reloads(file, text):
    kinds = [{"capacity": 14}, {"capacity": 7, "max_trips": 2, "fixed_cost": 5}]
    problem = read(file(RELOADS)).replace(vehicle_types=kinds)
    assert read_plan(file(text), problem).routes == (Route(1, 1, (1, 2), reloads=(1,)),)


def test_an_omitted_crew_is_the_cheapest_under_wages(file):
    problem = Problem(
        depots=[{"x": 0, "y": 0}],
        customers=[{"x": 0, "y": 0, "service": 60}],
        vehicle_types=[{"max_crew": 3, "duration_cost": 1}],
        deliveryman_cost=15,
    )
    assert read_plan(file("Route #1: 1"), problem).routes[0].crew == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LI_LIM.replace("\t2\t0\n", "\t5\t0\n"), "line 3: the pickup of node 1 is 5, but there is no such"),
        (LI_LIM.replace("\t0\t1\n", "\t0\t2\n"), "line 3: the pickup of node 1 is 2, but line 4 disagrees"),
        (LI_LIM.replace("-7", "-6"), "line 4: node 2 picks up 7, so the load of node 1 must be"),
        (SARTORI[: SARTORI.index("EDGES")], "line 9: the file ends before EDGES"),
        (SARTORI.replace("50 5 0", "50 5"), "line 10: EDGES has 8 entries"),
        (SARTORI.replace("SIZE: 3", "SIZE: 5"), "line 3: SIZE is 5, but the file lists 3"),
        (CORDEAU.replace("6 1", "1 1"), r"line 1: Cordeau's type 1 \(PVRP\) is not supported"),
        (CORDEAU[:-20], "line 1: 2 customers and 2 depots take 6 more lines, but 5 follow"),
        (CORDEAU.replace("40 50", "40"), "line 4: expected 11 values"),
        ("TYPE: TOUR\nDIMENSION: 1\nTOUR_SECTION\n1\n-1", "is a plan"),
        ("20.00\n1 1 12 7 0 1 0", "is a plan"),
    ],
)
def test_a_bad_file_is_refused_with_place_and_cause(file, text, message):
    with pytest.raises(InputError, match=r"\.dat: " + message):
        read(file(text))


@pytest.mark.parametrize("text", [LI_LIM, SARTORI, PDPTW, CORDEAU, RELOADS, SITES], ids=range(6))
def test_damaged_files_give_a_problem_or_an_input_error(tmp_path, text):
    rng, survivors = random.Random(1), 0
    for _ in range(150):
        start, piece = (
            rng.randrange(len(text)),
            rng.choice(["", "", "\n", " ", "-", "1", "0", "x", "-1", ".5"]),
        )
        (tmp_path / "a").write_text(text[:start] + piece + text[start + rng.choice([0, 1, 3, 20, 999]) :])
        with contextlib.suppress(InputError):
            survivors += bool(read(tmp_path / "a"))
    assert 0 < survivors < 150


def test_rounding_that_wipes_out_the_distances_is_a_warning(file):
    (warning,) = (text for text in read(FILES / "degrees-euc2d.vrp").assumptions if "rounding" in text)
    assert "--rounding exact" in warning
    exact = read(FILES / "degrees-euc2d.vrp", rounding="exact")
    assert warning not in exact.assumptions
    assert check(exact, file("Route #1: 1 2\nRoute #2: 3")).cost == pytest.approx(1.1162, abs=1e-4)


def test_names_of_nodes_are_ids():
    problem = read(FILES / "named-nodes.vrp")
    assert [place.id for place in (*problem.depots, *problem.customers)] == [
        "HUB",
        "ALPHA",
        "BETA-SUR-MER",
        "GAMMA",
    ]


@pytest.mark.parametrize("name", ["tsp-euc2d.tsp", "tsp-noeof.tsp"])
def test_a_salesman_has_the_rounding_of_tsplib(name):
    verdict = check(read(FILES / name), FILES / "sq.tour")
    assert (verdict.feasible, verdict.cost) == (True, 4)


def test_node_numbers_that_are_not_ours_are_explained():
    (text,) = read(FILES / "depot-node-3.vrp").assumptions
    assert "depot (node 3): 1 is node 1, 2 is node 2, 3 is node 4." in text


def test_solomon_without_a_fleet(file):
    problem = read(FILES / "solomon-nofleet.txt", capacity=12)
    verdict = check(problem, file("Route #1: 1 2\nRoute #2: 3"))
    assert (verdict.feasible, verdict.cost, "no fleet" in problem.assumptions[0]) == (True, 30, True)
    assert not check(problem, file("Route #1: 1 2 3")).feasible
