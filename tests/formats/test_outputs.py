"""Stop lists, maps, GeoJSON, plots and the report's text."""

import csv
import json
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import matheur
from matheur import InputError, Plan, Problem, Result, Route
from matheur.cli.app import run
from matheur.model.clock_times import clock
from matheur.report.terminal import describe_result

EXTENSIONS = ("csv", "xlsx", "html", "svg", "png", "geojson")
ODD = ("=1+1", "<script>alert(1)</script> & co", r"$\nosuch{x$", "_bell\x07\uffff 東京", "#N/A")


def result_of(problem, routes=(), outsourced=(), **changes):
    cost = matheur.check(problem, Plan(routes, outsourced)).cost
    fields = {"status": "feasible", "cost": cost, "lower_bound": None, "seconds": 2.0} | changes
    return Result(problem=problem, routes=tuple(routes), outsourced=tuple(outsourced), **fields)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def day():
    """Every trip takes 10 minutes. The van waits 20 at the café, and its crew of 2 halves each service."""
    trips = [[0 if i == j else 10 for j in range(4)] for i in range(4)]
    problem = Problem(
        name="monday",
        depots=[{"id": "yard", "x": -47.9, "y": -22.0, "earliest": 480, "latest": 1080}],
        customers=[
            {
                "id": "café",
                "x": -47.8,
                "y": -22.1,
                "demand": 6,
                "earliest": 510,
                "latest": 600,
                "service": 30,
            },
            {"id": "007", "x": -47.7, "y": -22.0, "demand": 3, "service": 10},
            {"id": "farm", "x": -47.5, "y": -22.3, "demand": 5, "carrier_cost": 55},
        ],
        vehicle_types=[{"id": "van", "capacity": 10, "max_crew": 2}],
        distances=trips,
        geographic=True,
        clock_times=True,
    )
    return result_of(
        problem,
        [Route(0, 2, (1, 2), start=480)],
        [3],
        lower_bound=80.0,
        history=((0.5, 99.0, None), (1.0, 85.0, 70.0)),
    )


def test_the_csv_stop_list(day):
    matheur.write(day, "stops.csv")
    assert Path("stops.csv").read_text("utf-8").splitlines() == [
        "\ufeffroute,vehicle_type,crew,stop,kind,id,earliest,latest,"
        "arrival,waiting,start,service,departure,demand,load,carrier_cost,lon,lat",
        "1,van,2,,depot,yard,,,,,,,08:00,,9,,-47.9,-22.0",
        "1,van,2,1,customer,café,08:30,10:00,08:10,20,08:30,15,08:45,6,3,,-47.8,-22.1",
        "1,van,2,2,customer,007,,,08:55,0,08:55,5,09:00,3,0,,-47.7,-22.0",
        "1,van,2,,depot,yard,,18:00,09:10,,,,,,,,-47.9,-22.0",
        ",,,,outsourced,farm,,,,,,,,5,,55,-47.5,-22.3",
    ]


def test_the_workbook_has_a_sheet_per_vehicle(day):
    matheur.write(day, "stops.xlsx")
    book = openpyxl.load_workbook("stops.xlsx")
    assert book.sheetnames == ["Routes", "Route 1", "Outsourced"]
    assert "van, crew of 2" in book["Route 1"]["A2"].value
    header, *rows = book["Route 1"].iter_rows(min_row=4, values_only=True)
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert columns["Place"] == ("yard", "café", "007", "yard")
    assert columns["Arrival"] == (None, *(timedelta(minutes=time) for time in (490, 535, 550)))
    assert columns["Waiting (min)"] == (None, 20, 0, None)
    assert columns["Load after"] == (9, 3, 0, None)
    assert [cell.value for cell in book["Outsourced"][5]][:3] == ["farm", 5, 55]


def test_geojson_puts_longitude_first(day):
    matheur.write(day, "plan.geojson")
    line, *points = json.loads(Path("plan.geojson").read_text("utf-8"))["features"]
    assert line["geometry"]["coordinates"] == [[-47.9, -22.0], [-47.8, -22.1], [-47.7, -22.0], [-47.9, -22.0]]
    assert [point["properties"]["kind"] for point in points] == [
        "depot",
        "customer",
        "customer",
        "outsourced",
    ]
    assert points[1]["properties"]["arrival"] == "08:10"


@pytest.mark.filterwarnings("error")
def test_the_users_text_stays_text():
    problem = Problem(
        name=ODD[1] + ODD[2],
        depots=[{"id": ODD[0], "x": 0, "y": 0}],
        customers=[{"id": name, "x": k, "y": k % 2} for k, name in enumerate(ODD, 1)],
        vehicle_types=[{"id": ODD[2]}, {"id": ODD[1]}],
    )
    result = result_of(problem, [Route(0, 1, (1, 2, 3)), Route(1, 1, (4, 5))], messages=(ODD[1],))
    for extension in EXTENSIONS[:-1]:
        matheur.write(result, f"odd.{extension}")

    with Path("odd.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["id"] for row in csv.DictReader(file)][:4] == ["'=1+1", "'=1+1", ODD[1], ODD[2]]
    cells = [cell for sheet in openpyxl.load_workbook("odd.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {ODD[0], ODD[4]} <= {cell.value for cell in cells}
    assert {ODD[2], r"_bell\x07\uffff 東京"} <= set(ElementTree.parse("odd.svg").getroot().itertext())
    page = Path("odd.html").read_text("utf-8")
    assert page.count("<script") == 1
    assert "&lt;script&gt;alert(1)&lt;/script&gt; &amp; co" in page
    timeline = matheur.plot_timeline(result)
    timeline.draw_without_rendering()
    assert timeline.axes[0].get_yticklabels()[0].get_text() == f"Route 1: {ODD[2]}"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ["no plan", "no routes", "no customers", "one spot"])
def test_results_with_little_to_show(day, case):
    optional = [customer.replace(carrier_cost=1) for customer in day.problem.customers]
    spot = Problem(
        depots=[{"x": 1, "y": 1}], customers=[{"x": 1, "y": 1}], distances=[[0, 0], [0, 0]], geographic=True
    )
    result, words = {
        "no plan": (result_of(day.problem, cost=None, status="infeasible"), "There is no plan"),
        "no routes": (result_of(day.problem.replace(customers=optional), (), (1, 2, 3)), "No vehicle runs"),
        "no customers": (result_of(spot.replace(customers=[], distances=[[0]])), "0 customers"),
        "one spot": (result_of(spot, [Route(0, 1, (1,)), Route(0, 1, ())]), "Route 2"),
    }[case]
    for extension in EXTENSIONS:
        matheur.write(result, f"plan.{extension}")
    for plot in (matheur.plot_timeline, matheur.plot_progress):
        plot(result).draw_without_rendering()
    assert words in Path("plan.html").read_text("utf-8")
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    assert Path("plan.csv").read_text("utf-8").count("unplanned") == (3 if case == "no plan" else 0)


def test_without_coordinates_there_is_a_report_but_no_map():
    problem = Problem(depots=[{}], customers=[{"id": "shop"}], distances=[[0, 4], [4, 0]])
    result = result_of(problem, [Route(0, 1, (1,))])
    matheur.write(result, "plan.html")
    page = Path("plan.html").read_text("utf-8")
    assert "shop" in page
    assert "<svg" not in page
    with pytest.raises(InputError, match=r"map\.png: a map needs coordinates"):
        matheur.write(result, "map.png")


@pytest.mark.parametrize(("output", "cause"), [("a.geojson", "lat and lon"), ("a.svg", "needs coordinates")])
def test_an_unsuitable_output_is_refused_before_the_run(output, cause, monkeypatch, capfd):
    monkeypatch.setattr("matheur.api.solving.solve", lambda *_, **__: pytest.fail("the run began"))
    matheur.write(Problem(depots=[{}], customers=[{}], distances=[[0, 4], [4, 0]]), "day.json")
    assert run(["solve", "day.json", "--output", output]) == 2
    assert cause in capfd.readouterr().err


def test_the_plots_show_the_result(day):
    route = next(line for line in matheur.plot_map(day).axes[0].lines if "Route 1" in line.get_label())
    assert list(route.get_xdata()) == pytest.approx([-47.8, -47.7])
    cost, bound = matheur.plot_progress(day).axes[0].lines
    assert (list(cost.get_ydata()), list(bound.get_ydata())) == ([99, 85, 85], [70, 80])
    assert "08:30" in [label.get_text() for label in matheur.plot_timeline(day).axes[0].get_xticklabels()]
    with pytest.raises(InputError, match="must be a Result"):
        matheur.plot_map(day.plan)


def test_plotting_is_imported_late_and_leaves_pyplot_alone():
    script = """
import sys, matheur
problem = matheur.generate(customers=3)
result = matheur.Result(
    problem=problem, status="unknown", cost=None, lower_bound=None, seconds=0, routes=(), outsourced=()
)
matheur.write(result, "plan.csv")
print({"matplotlib", "openpyxl", "jinja2"} & set(sys.modules))
matheur.write(result, "plan.png")
print("matplotlib.pyplot" in sys.modules)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout.split() == ["set()", "False"]


def test_threads_write_the_same_pictures_and_leave_the_settings_alone(day, monkeypatch):
    import matplotlib.figure

    def settings():
        return [matplotlib.rcParams[key] for key in ("svg.fonttype", "svg.hashsalt")]

    def draw(figure, renderer):
        seen.append(settings())
        # The host changes a setting of its own meanwhile.
        matplotlib.rcParams["hist.bins"] = 7
        real(figure, renderer)

    monkeypatch.setitem(matplotlib.rcParams, "hist.bins", 10)
    matheur.write(day, "alone.svg")
    seen, real, before, filters = [], matplotlib.figure.Figure.draw, settings(), list(warnings.filters)
    monkeypatch.setattr(matplotlib.figure.Figure, "draw", draw)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda number: matheur.write(day, f"{number}.svg"), range(3)))
    assert seen == [before] * len(seen)
    assert (settings(), matplotlib.rcParams["hist.bins"], warnings.filters) == (before, 7, filters)
    assert len({path.read_bytes() for path in Path().glob("*.svg")}) == 1


def test_clock_times_in_messages_and_summaries(day):
    assert [clock(time) for time in (0, 510.4, 539.5, 1510)] == ["00:00", "08:30", "09:00", "25:10"]
    assert "08:00  09:10" in describe_result(day)
    first, second, third = day.problem.customers
    tight = day.problem.replace(customers=[first, second.replace(latest=534.5), third])
    assert matheur.check(tight, replace(day, problem=tight)).violations == [
        "route 1: reaches customer '007' at 08:55, which is 0.5 min late: its window closes at 08:54:30"
    ]
