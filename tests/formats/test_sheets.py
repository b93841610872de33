"""Order sheets and vehicle lists as planners keep them, each read without an edit."""

import re
import shlex
from pathlib import Path

import pytest

import matheur
from matheur import Break, InputError, Plan, Route, Shipment
from matheur.cli.app import run

HERE = Path(__file__).parent
MILE = 1.609344


def sheet(name, **options):
    fleet = HERE / "sheets" / f"{name}-fleet.csv"
    return matheur.read(HERE / "sheets" / f"{name}.csv", fleet=fleet if fleet.exists() else None, **options)


def case(name, fleet=None, **options):
    return matheur.read(HERE / "cases" / name, fleet=fleet and HERE / "cases" / fleet, **options)


def each(records, *fields):
    rows = [tuple(getattr(record, field) for field in fields) for record in records]
    return [row[0] for row in rows] if len(fields) == 1 else rows


def said(problem, words):
    return any(words in sentence for sentence in problem.assumptions)


def holds(problem, *routes):
    return matheur.check(problem, Plan(routes=[Route(kind, 1, visits) for kind, visits in routes]))


def test_an_erp_export_with_titles_totals_and_a_unit_in_each_row():
    problem = sheet("erp")
    assert problem.load_names == ("kg", "l")
    assert each(problem.customers, "id", "demand") == [("0080001", (420, 900)), ("0080002", (300, 1200))]
    assert problem.customers[1].windows == ((540, 720), (840, 960))
    assert problem.customers[0].notes["Sold-To Party"] == "000412"
    assert each(problem.vehicle_types, "count", "capacity", "latest") == [(1, (3500, 18000), 900)]
    assert (problem.speed, problem.depots[0].y) == (35, 52.45)
    assert said(problem, "'Max Payload (t)' is converted from t to kg")


def test_a_romaneio():
    problem = sheet("romaneio")
    assert each(problem.customers, "demand", "earliest", "latest", "service") == [
        ((1250.5, 2.4), 480, 720, 20),
        ((310, 0.8), 0, 630, 15),
        ((80, 0.2), 840, None, 10),
    ]
    assert each(problem.vehicle_types, "capacity", "fixed_cost", "distance_cost", "speed_factor") == [
        ((1500, 12), 180, 2.1, 1),
        ((6000, 30), 260, 3.4, 0.8),
    ]
    assert problem.vehicle_types[0].breaks == (Break(earliest=720, latest=720, duration=60),)
    assert problem.vehicle_types[1].notes["Motorista"] == "Motorista 2"
    assert problem.depots[0].id == "CD Campinas"
    assert said(problem, "the fleet has no capacity for 'Qtde Volumes'")


def test_a_courier_in_pounds_and_miles():
    problem = sheet("courier")
    van = problem.vehicle_types[0]
    assert each(problem.customers, "demand", "latest", "skills") == [
        (220, 720, ("Liftgate",)),
        (1100, 990, ()),
    ]
    assert each(problem.vehicle_types, "skills") == [("Liftgate",), ()]
    assert (van.max_distance, van.distance_cost, problem.speed) == pytest.approx(
        (150 * MILE, 0.65 / MILE, 25 * MILE)
    )
    assert (van.max_duration, van.overtime_after) == (600, 480)
    assert (van.duration_cost, van.overtime_cost) == pytest.approx((24 / 60, 12 / 60))
    assert (problem.load_names, problem.customers[0].notes["ZIP"]) == ((), "02102")


def test_a_header_of_two_rows():
    problem = sheet("merged")
    assert each(problem.customers, "demand", "windows", "earliest") == [
        ((500, 2), ((480, 660), (840, 960)), 0),
        ((700, 3), (), 540),
    ]
    fields = ("count", "capacity", "open", "max_stops", "max_trips", "reload_time")
    assert each(problem.vehicle_types, *fields) == [(2, (5000, 12), True, 15, 2, 30)]


def test_shipments_from_two_rows_and_from_one():
    problem = sheet("pairs")
    assert problem.shipments == (Shipment(pickup="Printer", delivery="Gallery", load=40),)
    assert each(problem.customers, "demand", "pickup", "priority") == [(0, 0, 3), (0, 0, 3), (15, 0, 1)]
    problem = sheet("moves", depot=(40.4, -3.7))
    assert each(problem.shipments, "pickup", "delivery", "load") == [
        ("B1 pickup", "B1", 2),
        ("B2 pickup", "B2", 1),
    ]
    assert each(problem.customers[:2], "y", "earliest", "latest") == [(40.41, 540, 600), (40.45, 0, 720)]


def test_a_dairy_with_empties_cold_goods_and_a_van_off_the_road():
    problem = sheet("dairy")
    fields = ("demand", "pickup", "service", "release", "late_cost")
    assert each(problem.customers, *fields) == [(12, 10, 8, 330, 2), (30, 25, 12, 0, None)]
    assert each(problem.customers, "skills") == [("Chilled",), ()]
    assert [(kind.id, "Chilled" in kind.skills) for kind in problem.vehicle_types] == [
        ("Van A", True),
        ("Van B", False),
    ]
    assert problem.vehicle_types[0].breaks == (Break(earliest=540, latest=630, duration=30),)


def test_technicians_who_start_at_home():
    problem = sheet("technicians")
    assert each(problem.customers, "service", "earliest") == [(90, 480), (45, 780)]
    assert [problem.depots[problem.depot_of(k)].y for k in (0, 1)] == [45.48, 45.55]
    assert holds(problem, (0, [1]), (1, [2])).feasible
    assert not holds(problem, (0, [1, 2])).feasible


def test_drinks_with_two_windows_and_a_collection():
    problem = sheet("bebidas")
    assert each(problem.customers, "demand", "pickup") == [(20, 18), (0, 12)]
    assert problem.customers[0].windows == ((480, 660), (840, 1020))
    fields = ("count", "max_duration", "duration_cost", "max_trips", "max_distance")
    assert each(problem.vehicle_types, *fields) == [(2, 480, 0.5, 2, 200)]
    assert holds(problem, (0, [1, 2])).feasible


def test_a_web_shop_has_no_depot():
    with pytest.raises(InputError, match=r"has no depot.*--depot"):
        sheet("shop")
    problem = sheet("shop", depot="60.2,24.9")
    assert each(problem.depots, "x", "y") == [(24.9, 60.2)]
    assert each(problem.customers, "demand", "earliest", "latest") == [(2500, 600, 720), (800, 0, None)]
    assert problem.customers[0].notes["Created at"] == "2030-05-01 10:12:00"


def test_tankers_on_a_grid_in_metres():
    problem = sheet("fuel")
    assert each(problem.customers, "earliest", "service") == [(360, 40), (450, 30)]
    assert (problem.vehicle_types[0].capacity, problem.duration(0, 1)) == pytest.approx((36000, 6))


def test_one_message_lists_the_doubts_of_all_files_and_its_options_settle_them(capfd):
    line = ["convert", str(HERE / "sheets/unclear.csv"), "--fleet", str(HERE / "sheets/unclear-fleet.csv")]
    assert run(line) == 2
    doubts = capfd.readouterr().err.splitlines()[1:]
    assert [re.search("'(.*?)'", doubt)[1] for doubt in doubts] == ["Max vehicle height (m)", "Time", "Limit"]
    options = [word for doubt in doubts for word in shlex.split(re.search("--column.*", doubt)[0])[:2]]
    assert run([*line, *options, "--explain"]) == 0
    out = capfd.readouterr().out
    assert re.search(r"Weight \(kg\) +demand, in kg\n.*note\n +Time +latest\n", out)
    problem = sheet(
        "unclear", column={"time": "window", "Limit": "max_stops", "Max vehicle height (m)": "note"}
    )
    assert (problem.customers[0].earliest, problem.customers[0].latest) == (570, 570)
    assert problem.vehicle_types[0].max_stops == 7


def test_orders_and_vehicles_as_exported():
    problem = case("orders.csv", "vehicles.csv", speed=40)
    first = problem.customers[0]
    assert (len(problem.customers), problem.load_names) == (40, ("kg", "m3"))
    assert each([first], "id", "demand", "earliest", "latest", "service") == [
        ("SO-10231", (127.6, 0.69), 720, 960, 5)
    ]
    assert sum(customer.latest is not None for customer in problem.customers) == 33
    assert first.notes == {
        "Customer": "Shop 1",
        "Address": "1 Example Road, Town 2",
        "Postcode": "ZZ1 1ZZ",
        "Phone": "00000 900001",
    }
    assert each(problem.depots, "y", "x") == [(53.7701, -1.531)]
    assert each(problem.vehicle_types, "count") == [1] * 4
    assert each(problem.vehicle_types[3:], "capacity", "earliest", "latest", "notes") == [
        ((2600, 30), 390, 930, {"Reg": "REG 004", "Driver": "Driver 4"})
    ]


def test_titles_with_prefixes():
    problem = case("prefixed.csv", "prefixed-fleet.csv", speed=30)
    assert each(problem.customers, "earliest", "latest") == [(540, 600), (540, 1140)]
    assert each(problem.vehicle_types, "count", "earliest", "max_duration") == [(1, 480, 240)] * 2
    assert not holds(problem, (0, [1, 2])).feasible
    assert holds(problem, (0, [1]), (1, [2])).cost == pytest.approx(4.288, abs=1e-3)


def test_a_row_that_is_a_pickup():
    verdict = holds(case("pickup-type.csv", capacity=6, vehicles=1), (0, [2, 1]))
    assert (verdict.feasible, verdict.cost) == (True, 20)


def test_two_orders_of_one_customer():
    assert holds(case("same-address-twice.csv", capacity=20), (0, [1, 2, 3])).feasible


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("tonnes.csv", {"fleet": "tonnes-fleet.csv"}),
        ("kg.csv", {"fleet": "maxweight-fleet.csv"}),
        ("kg.csv", {"fleet": "mile-fleet.csv"}),
        ("hhmm.csv", {"speed": 40, "capacity": 20}),
    ],
)
def test_two_vans_are_needed(name, options):
    problem = case(name, **options)
    assert not any(holds(problem, (0, visits)).feasible for visits in ([1, 2], [2, 1]))
    assert holds(problem, (0, [1]), (0, [2])).feasible


def test_a_price_per_mile():
    assert holds(case("kg.csv", "mile-fleet.csv"), (0, [1]), (0, [2])).cost == pytest.approx(38.01, abs=0.005)


def test_a_van_that_is_not_available():
    assert each(case("kg.csv", "avail-fleet.csv").vehicle_types, "id", "count", "capacity") == [
        ("Van", 1, 1000)
    ]


@pytest.mark.parametrize(
    ("name", "windows"),
    [
        ("dottime.csv", [(510, 720, 10), (870, 1020, 10)]),
        ("ampm.csv", [(480, 720, 15), (840, 1020, 20)]),
        ("rfc3339.csv", [(480, 720, 5), (0, None, 3)]),
        ("epoch-1904.xlsx", [(480, 720, 0), (1500, 1560, 0)]),
    ],
)
def test_clock_times(name, windows):
    problem = case(name)
    assert problem.clock_times
    assert each(problem.customers, "earliest", "latest", "service") == windows


def test_two_windows_in_a_cell_and_a_word_without_hours(tmp_path):
    with pytest.raises(InputError, match="line 4, column 'Window': 'AM' does not say which hours"):
        case("twowin.csv")
    (tmp_path / "day.csv").write_text((HERE / "cases/twowin.csv").read_text().replace("AM", ""))
    assert matheur.read(tmp_path / "day.csv").customers[0].windows == ((480, 720), (840, 1020))


def test_the_warehouse_is_the_depot_wherever_it_is():
    problem = case("depot-last.csv")
    assert each(problem.depots, "id") == ["Warehouse"]
    assert said(problem, "line 4, 'Warehouse', is taken as the depot")


def test_x_and_y_that_are_degrees():
    assert said(case("xy-degrees.csv", capacity=2000, speed=40), "look like degrees")
    problem = case("xy-degrees.csv", column=["x=lon", "y=lat"])
    assert problem.distance(0, 1) == pytest.approx(14.8, abs=0.1)


def test_thousands_and_formulas_in_workbooks():
    assert case("thousands.xlsx").customers[1].demand == 1840
    with pytest.raises(InputError, match="row 4, column 'demand': is a formula with no saved value"):
        case("uncalculated.xlsx", capacity=10)


@pytest.mark.parametrize("extension", ["xls", "ods"])
def test_other_workbooks(extension):
    problem = matheur.read(HERE / "sheets" / f"book.{extension}")
    assert each(problem.customers, "id", "demand", "earliest", "service") == [
        ("Café", 120.5, 510, 15),
        ("007", 80, 0, 5),
    ]
    assert each(problem.vehicle_types, "count", "capacity", "latest") == [(1, 1200, 1020)]
    assert each(problem.depots, "id", "earliest") == [("North", 360)]


def test_the_planner_example():
    instances = HERE.parents[1] / "instances"
    problem = matheur.read(instances / "orders.csv", fleet=instances / "vehicles.csv")
    assert problem.load_names == ("kg", "m3")
    assert {"pickups", "skills", "breaks", "several windows"} <= set(problem._rules)
