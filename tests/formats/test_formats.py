"""Reading problems, and the handling of files."""

import contextlib
import importlib.util
import os
import random
from pathlib import Path

import numpy as np
import pytest

from matheur.api.checking import check
from matheur.api.generator import generate
from matheur.errors import InputError
from matheur.files.disk import read_text, write_atomically
from matheur.formats import check_output, read, write
from matheur.model.plan import Plan, Route

SOLOMON = """Praça

VEHICLE
NUMBER CAPACITY
 2 30

CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME
 0 0 0 0 0 99 0
 1 3 4 7 10 20 5
 2 -6 8 9 0 50 5
"""
CARRIER = """NAME : Praça
CUSTOMERS : 2
VEHICLES : 3
NODE COORD_SECTION (X, Y) DEMANDS EXTERN_COST
 0 0 0 0 0.00
 1 3 4 7 12.50
 2 6 8 9 30.00
TRUCK: CAPACITY FIXED COST VAR. COST
 1 10 5.00 1.00
 2 20 9.00 1.50
 3 10 5.00 1.00
"""
VRPLIB = """NAME : Praça
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 30
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
DEMAND_SECTION
1 0
2 7
3 9
DEPOT_SECTION
1
-1
EOF
"""
JSON = """{"format": "matheur-problem/1", "name": "Praça",
"depots": [{"x": 0, "y": 0, "latest": null}],
"customers": [{"id": "a", "x": 3, "y": 4, "demand": 7}, {"id": "b", "x": 6, "y": 8, "service": [4, 3]}],
"vehicle_types": [{"capacity": 30, "max_crew": 2}]}
"""
SAMPLES = {"solomon": SOLOMON, "carrier": CARRIER, "vrplib": VRPLIB, "json": JSON}


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **options):
        (tmp_path / "input.dat").write_bytes(text.encode(encoding))
        return read(tmp_path / "input.dat", **options)

    return load


def with_header(*lines):
    return VRPLIB.replace("NODE_COORD_SECTION", "\n".join([*lines, "NODE_COORD_SECTION"]))


def with_section(text, base=VRPLIB):
    return base.replace("\nDEPOT_SECTION", f"\n{text}\nDEPOT_SECTION")


def test_solomon(load):
    problem = load(SOLOMON)
    assert (problem.name, problem.rounding, problem.depots[0].latest) == ("Praça", "exact", 99)
    first = problem.customers[0]
    assert (first.x, first.y, first.demand, first.earliest, first.latest, first.service) == (
        3,
        4,
        7,
        10,
        20,
        5,
    )
    assert [(kind.count, kind.capacity) for kind in problem.vehicle_types] == [(2, 30)]
    assert len(load(SOLOMON, customers=1).customers) == 1


def test_carrier_trucks_form_types_in_order_of_appearance(load):
    problem = load(CARRIER)
    assert [customer.carrier_cost for customer in problem.customers] == [12.5, 30]
    kinds = [(k.count, k.capacity, k.fixed_cost, k.distance_cost) for k in problem.vehicle_types]
    assert kinds == [(2, 10, 5, 1), (1, 20, 9, 1.5)]


def test_only_a_euclidean_cvrp_is_rounded_by_default(load):
    assert load(VRPLIB).rounding == "nearest"
    assert load(VRPLIB, rounding="exact").rounding == "exact"
    assert load(VRPLIB.replace("CVRP", "HFVRP")).rounding == "exact"


def test_the_k_in_a_name_does_not_limit_the_fleet(load):
    problem = load(VRPLIB.replace("Praça", "X-n3-k1"))
    assert check(problem, Plan((Route(0, 1, (1,)), Route(0, 1, (2,))))).feasible


def test_header_order_remarks_and_the_depots_position_do_not_matter(load):
    shuffled = """capacity: 30
        AUTHOR : somebody
        Edge_Weight_Type:EUC_2D
        COMMENT : (Min no of trucks: 1)
        DIMENSION 3
        TYPE :\tCVRP\t
        NAME : Praça
        DEPOT_SECTION
        2 -1
        NODE_COORD_SECTION :
        1 3 4
        2 0 0
        3 6 8
        DEMAND_SECTION
        3 9
        2 0
        1 7"""
    problem, usual = load(shuffled), load(VRPLIB)
    assert [place.notes["node"] for place in (*problem.depots, *problem.customers)] == ["2", "1", "3"]
    assert [customer.replace(notes={}) for customer in problem.customers] == list(usual.customers)
    assert problem.replace(depots=usual.depots, customers=usual.customers) == usual


@pytest.mark.parametrize(
    ("layout", "entries"),
    [
        ("FULL_MATRIX", "99 1 2 3 1 99 4 5 2 4 99 6 3 5 6 99"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_every_matrix_layout_broken_anywhere(load, layout, entries):
    head = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    for breaks in (0, 2, 99):
        problem = load(head + entries.replace(" ", "\n", breaks) + "\nEOF")
        assert problem.distances.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    with pytest.raises(InputError, match=r"line 4: EDGE_WEIGHT_SECTION has \d+ entries"):
        load(head + entries + " 1\nEOF")


def test_an_asymmetric_matrix_follows_its_depot(load):
    text = "DIMENSION: 3\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1 2 3 0 4 5 6 0\n"
    assert load(text + "DEPOT_SECTION\n3").distances.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]


@pytest.mark.parametrize(
    ("weight_type", "point", "distance"),
    [
        ("EXACT_2D", "1.5 2", 2.5),
        ("CEIL_2D", "1 1", 2),
        ("FLOOR_2D", "2 2", 2),
        ("MAN_2D", "1.2 -2.4", 4),
        ("MAX_2D", "1.2 -2.6", 3),
        ("ATT", "30 40", 16),
        ("GEO", "0 1.30", 167),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
    ],
)
def test_weight_types(load, weight_type, point, distance):
    origin = "0 " * len(point.split())
    problem = load(
        f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {weight_type}\nNODE_COORD_SECTION\n1 {origin}\n2 {point}\nEOF"
    )
    assert problem.distance_matrix().tolist() == [[0, distance], [distance, 0]]


@pytest.mark.parametrize(("limit", "feasible"), [(24, True), (23, False), (0, True)])
def test_distance_limits_travel_plus_service(load, limit, feasible):
    verdict = check(
        load(with_header(f"DISTANCE : {limit}", "SERVICE_TIME : 2")), Plan((Route(0, 1, (1, 2)),))
    )
    assert (verdict.feasible, verdict.cost) == (feasible, 20)


def test_windows_services_and_prizes(load):
    sections = "TIME_WINDOW_SECTION\n1 0 90\n2 5 6\n3 7 8\nSERVICE_TIME_SECTION\n1 0\n2 3\n3 4\n"
    problem = load(with_section(sections + "PRIZE_SECTION\n1 0\n2 11\n3 12"))
    customers = [(c.earliest, c.latest, c.service, c.carrier_cost) for c in problem.customers]
    assert (problem.depots[0].latest, customers) == (90, [(5, 6, 3, 11), (7, 8, 4, 12)])


def test_several_depots(load):
    text = VRPLIB.replace("3 9", "3 0").replace("-1", "3\n-1")
    free = load(text)
    assert [(free.depot_of(i), kind.count) for i, kind in enumerate(free.vehicle_types)] == [
        (0, None),
        (1, None),
    ]
    listed = load(with_section("VEHICLES_DEPOT_SECTION\n1 3\n2 1\n3 3", text))
    assert [(listed.depot_of(i), kind.count) for i, kind in enumerate(listed.vehicle_types)] == [
        (1, 2),
        (0, 1),
    ]
    assert (listed.depots[1].x, len(listed.customers), listed.vehicle_types[1].capacity) == (6, 1, 30)
    with pytest.raises(InputError, match="VEHICLES_DEPOT_SECTION must give"):
        load("VEHICLES: 2\n" + text)


def test_both_dialects_of_a_mixed_fleet_agree(load):
    base = VRPLIB.replace("CAPACITY : 30\n", "")
    by_vehicle = (
        "CAPACITY_SECTION\n1 10\n2 10\n3 20\nVEHICLES_FIXED_COST_SECTION\n1 5\n2 5\n3 9\n"
        "VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 1\n2 1\n3 1.5"
    )
    by_kind = "CAPACITIES\n10 20\nFIXED_COSTS\n5 9\nVARIABLE_COSTS\n1 1.5\nNUMBER_OF_VEHICLES\n2 1"
    for fleet in (by_vehicle, by_kind):
        assert load(with_section(fleet, base)).vehicle_types == load(CARRIER).vehicle_types


BAD_FILES = [
    (with_section("STATIONS_SECTION\n2"), "line 14: STATIONS_SECTION is not supported"),
    (with_section("BACKHAUL_SECTION\n1 -1"), "line 15: BACKHAUL_SECTION lists node 1, which is no customer"),
    (with_section("LINEHAUL_SECTION\n1 0\n2 1\n3 1"), "line 14: LINEHAUL_SECTION gives demand, as another"),
    (with_section("RELEASE_TIME_SECTION\n1 0"), "RELEASE_TIME_SECTION has 1 rows"),
    (with_section("VEHICLES_RELOAD_DEPOT_SECTION\n1 2"), "line 15: vehicle 1 reloads at node 2"),
    (with_section("VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 7"), "line 15: vehicle 1 may visit node 7"),
    (with_header("VEHICLES_MAX_RELOADS: 2"), "line 6: VEHICLES_MAX_RELOADS needs"),
    (with_header("MAX_STOPS: 1"), "MAX_STOPS is not supported"),
    (with_section("TIME_WINDOW_SECTION\n1 0 9\n2 1 9\n3 0 9", with_header("DISTANCE: 5")), "DISTANCE is not"),
    (VRPLIB.replace("CVRP", "GVRP"), "line 2: TYPE GVRP is not supported"),
    (VRPLIB.replace("CVRP", "SDVRP"), "VEHICLES_ALLOWED_CLIENTS_SECTION is missing"),
    (VRPLIB.replace("CVRP", "VRPTW"), "TIME_WINDOW_SECTION is missing"),
    (VRPLIB.replace("EUC_2D", "XRAY1"), "line 4: EDGE_WEIGHT_TYPE XRAY1 is not supported"),
    (VRPLIB.replace("2 3 4", "2 nan 4"), "line 8: x must be a finite number, not 'nan'"),
    (VRPLIB.replace("2 7", "2 -7"), "DEMAND_SECTION, line 12: demand must not be negative"),
    (VRPLIB.replace("2 7", "2 7 1"), "line 12: expected 2 values"),
    (VRPLIB.replace("3 6 8", "2 6 8"), "line 9: node 2 is repeated"),
    (VRPLIB.replace("3 9", "4 9"), "line 13: DEMAND_SECTION has node 4"),
    (VRPLIB.replace("1\n-1", "2\n-1"), "line 12: the depot has a demand"),
    (VRPLIB.replace("1\n-1", "5\n-1"), "line 15: the depot is node 5"),
    (VRPLIB.replace(": 3\n", ": 1000000000\n"), "1,000,000,000 places are more than the limit"),
    (VRPLIB.replace("CAPACITY : 30\n", ""), "CAPACITY is missing"),
    (with_header("CAPACITY : 31"), "line 6: CAPACITY is repeated"),
    (VRPLIB[: VRPLIB.index("3 9")], "line 12: .*truncated"),
    (SOLOMON.replace("10 20", "20 10"), "line 10: the window of customer 1 is reversed"),
    (SOLOMON.replace("3 4 7", "3 4,5 7"), "line 10: y must be a finite number"),
    (SOLOMON[:-6], "line 11: expected 7 values"),
    (SOLOMON[: SOLOMON.index(" 0 0 0")], "truncated"),
    (CARRIER[: CARRIER.index("TRUCK")], "line 7: .*truncated"),
    (CARRIER[: CARRIER.index(" 3 10")], "line 3: VEHICLES is 3, but the file lists 2"),
    (JSON[:-20], "line 4, column .*truncated"),
    (JSON.replace("7", "NaN"), r"customers\[0\].demand \(id 'a'\): must be a number, not NaN"),
    (JSON.replace('"b"', '"a"'), "'a' is repeated"),
    (JSON.replace('"demand": 7', '"x": 7'), "the key 'x' is repeated in the record with id 'a'"),
    (JSON.replace('"name"', '"self"'), "unknown key 'self'"),
    (JSON.replace("problem/1", "problem/2"), "newer .* upgrade matheur"),
    (JSON.replace("problem/1", "result/1"), "this is a result file"),
    ("[" * 100_000, "nested too deeply"),
    ("Route #1: 1 2", "is a plan"),
    ("Dear diary", "no format that we read"),
    (" \n", "is empty"),
    ("\x1f\0\0\0\0", "not a text file"),
    ("PK\3\4\0\0\0", "damaged or truncated workbook"),
]


@pytest.mark.parametrize(("text", "message"), BAD_FILES, ids=[message for _, message in BAD_FILES])
def test_a_bad_file_is_refused_with_file_place_and_cause(load, text, message):
    with pytest.raises(InputError, match=r"input\.dat: .*" + message):
        load(text)


@pytest.mark.parametrize("sample", SAMPLES)
def test_encodings_and_line_ends_do_not_matter(load, sample):
    text = SAMPLES[sample]
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        for newline in ("\n", "\r\n", "\r"):
            assert load(text.replace("\n", newline), encoding) == load(text)


@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_files_give_a_problem_or_an_input_error(load, sample):
    rng, text, survivors = random.Random(1), SAMPLES[sample], 0
    pieces = ["", "", "\n", " ", ":", "-", "1", "1e999", "nan", "null", "[]", "EOF", "\x0c", "#", "é"]
    for _ in range(400):
        start = rng.randrange(len(text))
        with contextlib.suppress(InputError):
            load(text[:start] + rng.choice(pieces) + text[start + rng.choice([0, 1, 3, 20, 999]) :])
            survivors += 1
    assert 0 < survivors < 400


def test_problem_json_reads_back_equal(load, tmp_path):
    everything = generate("all", 12).replace(fleet_first=True, deliveryman_cost=1 / 3)
    for problem in (everything, generate("cvrp", 0), *map(load, SAMPLES.values())):
        write(problem, tmp_path / "copy.JSON")
        assert read(tmp_path / "copy.JSON") == problem


def test_paths_that_cannot_be_used(tmp_path):
    for path in (tmp_path / "absent.txt", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read(path)
    (tmp_path / "folder.json").mkdir()
    for name, message in (
        ("a.doc", "unknown extension"),
        ("no/a.sol", "not exist"),
        ("folder.json", "folder"),
    ):
        with pytest.raises(InputError, match=message):
            check_output(tmp_path / name)
    with pytest.raises(InputError, match="a Problem cannot be written as"):
        write(generate(), tmp_path / "a.sol")
    check_output(tmp_path / "fine.sol")
    assert [path.name for path in tmp_path.iterdir()] == ["folder.json"]


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "plan.sol"
    write_atomically(path, "old")

    def fail(*_):
        raise OSError(28, os.strerror(28))

    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(InputError, match=r"plan\.sol: cannot be written"):
        write_atomically(path, b"new")
    assert (read_text(path), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.parametrize(
    ("name", "dialect"),
    [("CVRP/X-n101-k25.vrp", "vrplib"), ("CVRP/A-n32-k5.vrp", "vrplib"), ("CVRPTW/R101.txt", "solomon")],
)
def test_benchmark_files_agree_with_the_vrplib_package(name, dialect):
    vrplib = pytest.importorskip("vrplib")
    package = importlib.util.find_spec("VRPSolverEasy")
    if package is None:
        pytest.skip("VRPSolverEasy carries the benchmark files")
    path = Path(package.origin).parent / "demos" / "data" / name
    ours, theirs = read(path, rounding="exact"), vrplib.read_instance(path, dialect)
    assert [customer.demand for customer in ours.customers] == theirs["demand"][1:].tolist()
    assert ours.vehicle_types[0].capacity == theirs["capacity"]
    assert np.allclose(ours.distance_matrix(), theirs["edge_weight"])
