"""Every output on a day with every rule. Each leg is 10 long and takes 10 minutes."""

import csv
import json
import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import openpyxl
import pytest

import matheur
from matheur import Plan, Problem, Result, Route
from matheur.cli.app import run
from matheur.report.itinerary import Itinerary
from matheur.report.terminal import describe_result

UNREAD = "The column 'Colour' is only a note."
NOTES = {"Phone": "+55 11 0000-0001", "Postcode": "01310", "stop": "=1+1", "Address": "<b>1 Road</b>\nTown"}


def working_day():
    customers = [
        {
            "id": "bakery",
            "demand": [60, 1],
            "pickup": [5, 0.5],
            "windows": [[400, 420], [500, 560]],
            "notes": NOTES,
        },
        {"id": "farm", "skills": ["fridge"]},
        {"id": "dairy", "latest": 520, "late_cost": 2},
        {"id": "inn", "demand": [80, 2], "release": 600},
        {"id": "kiosk", "demand": [1, 0.25], "earliest": 700},
        {"id": "quarry", "demand": [900, 1], "priority": 7, "notes": {"Phone": "007"}},
    ]
    van = {"id": "van", "capacity": [100, 3], "skills": ["fridge"], "max_trips": 2, "reload_time": 20}
    van |= {"breaks": [{"earliest": 615, "latest": 660, "duration": 30}], "end_depot": "garage"}
    van |= {"duration_cost": 0.5, "notes": {"Driver": "Driver 1", "Plate": "0012 AB", "Phone": "0800"}}
    bike = {"id": "bike", "open": True, "capacity": [20, None], "latest": 800}
    bike |= {"breaks": [{"earliest": 660, "latest": 670, "duration": 15}]}
    problem = Problem(
        name="monday",
        depots=[{"id": "yard", "x": 10, "y": 50, "earliest": 480}, {"id": "garage", "x": 10.1, "y": 49.9}],
        customers=[
            c | {"x": 10 + k / 20, "y": 50.1 + k % 2 / 20, "service": 10} for k, c in enumerate(customers)
        ],
        vehicle_types=[van, bike],
        shipments=[{"pickup": "farm", "delivery": "dairy", "load": [90, 0.5]}],
        load_names=["kg", "m3"],
        distances=[[10 * (i != j) for j in range(8)] for i in range(8)],
        durations=[[10 * (i != j) for j in range(8)] for i in range(8)],
        geographic=True,
        clock_times=True,
        allow_unserved=True,
        assumptions=[UNREAD],
    )
    routes = (
        Route(0, 1, (1, 2, 3, 4), reloads=(3,), start=480, breaks=(5,)),
        Route(1, 1, (5,), start=640, breaks=(0,)),
    )
    verdict = matheur.check(problem, Plan(routes, unserved=(6,)))
    assert verdict.violations == []
    facts = {"status": "feasible", "cost": verdict.cost, "lower_bound": None, "seconds": 1.0}
    return Result(problem=problem, routes=routes, outsourced=(), unserved=(6,), **facts)


@pytest.fixture
def day(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return working_day()


def written(result, name):
    matheur.write(result, name)
    return Path(name).read_text("utf-8-sig")


def columns_of(sheet):
    header, *rows = sheet.iter_rows(min_row=4, values_only=True)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def test_the_csv_has_every_rule_and_note(day):
    rows = list(csv.DictReader(written(day, "day.csv").splitlines(keepends=True)))
    keys = "kind id trip arrival waiting start departure late unloaded_kg loaded_kg load_kg load_m3"
    assert [",".join(row[key] for key in keys.split()) for row in rows] == [
        "depot,yard,1,,,,08:00,,,60,60,1",
        "customer,bakery,1,08:10,10,08:20,08:30,,60,5,5,0.5",
        "customer,farm,1,08:40,0,08:40,08:50,,0,90,95,1",
        "customer,dairy,1,09:00,0,09:00,09:10,20,90,0,5,0.5",
        "reload,yard,2,09:20,20,09:40,10:00,,5,80,80,2",
        "customer,inn,2,10:10,0,10:10,10:20,,80,0,0,0",
        "break,,2,10:20,0,10:20,10:50,,,,,",
        "depot,garage,2,11:00,,,,,,,,",
        "depot,yard,1,,,,10:40,,,1,1,0.25",
        "break,,1,10:50,10,11:00,11:15,,,,,",
        "customer,kiosk,1,11:15,25,11:40,11:50,,1,0,0,0",
        "unserved,quarry,,,,,,,,,,",
    ]
    bakery, farm, dairy, *_, quarry = rows[1:]
    assert [bakery[key] for key in ("earliest", "latest", "windows")] == [
        "08:20",
        "09:20",
        "06:40-07:00; 08:20-09:20",
    ]
    assert (farm["shipment_to"], farm["skills"], dairy["shipment_from"]) == ("dairy", "fridge", "farm")
    assert (quarry["priority"], quarry["demand_kg"], quarry["reason"]) == (
        "7",
        "900",
        day.unserved_reasons[6],
    )
    assert dict(list(bakery.items())[-7:]) == {
        "Phone": "'+55 11 0000-0001",
        "Postcode": "01310",
        "stop (note)": "'=1+1",
        "Address": "<b>1 Road</b>\nTown",
        "Driver": "Driver 1",
        "Plate": "0012 AB",
        "Phone (vehicle)": "0800",
    }


def test_a_break_interrupts_the_driving(day):
    early = replace(day, routes=(day.routes[0], replace(day.routes[1], start=656)))
    _, rest, kiosk = Itinerary(early).routes[1].rows
    assert (rest.arrival, rest.waiting, rest.departure, kiosk.arrival) == (660, 0, 675, 681)


def test_the_workbook_has_a_drivers_sheet(day):
    matheur.write(day, "day.xlsx")
    book = openpyxl.load_workbook("day.xlsx")
    assert book.sheetnames == ["Routes", "Route 1", "Route 2", "Unserved"]
    assert UNREAD in book["Routes"]["A3"].value
    assert "wages 90 + lateness 40" in book["Routes"]["A2"].value
    summary = columns_of(book["Routes"])
    assert (summary["Load (kg)"], summary["Capacity (m3)"]) == ((95, 1), (3, None))
    assert (summary["Ends at"], summary["Plate"]) == (("garage", "last stop"), ("0012 AB", None))

    assert book["Route 1"]["A3"].value.split() == [
        "Driver:",
        "Driver",
        "1",
        "Plate:",
        "0012",
        "AB",
        "Phone:",
        "0800",
    ]
    sheet = columns_of(book["Route 1"])
    assert sheet["Place"] == ("yard", "bakery", "farm", "dairy", "Reload at yard", "inn", "Break", "garage")
    assert sheet["Load (kg)"][:5] == (60, 5, 90, None, 80)
    assert (sheet["Start"][6], sheet["Late (min)"][3]) == (timedelta(minutes=620), 20)
    assert "Postcode: 01310" in sheet["Details"][1]
    assert sheet["Instructions"][2] == "Pick up 90 kg, 0.5 m3 for dairy\nNeeds fridge"
    assert [sheet[title][1] for title in ("Phone", "Postcode", "stop (note)", "Address")] == list(
        NOTES.values()
    )
    assert {cell.data_type for each in book for row in each for cell in row} == {"s", "n", "d"}
    assert columns_of(book["Unserved"])["Reason"] == (day.unserved_reasons[6],)


def test_a_workbook_with_many_notes_still_prints(day):
    notes = {f"Title {k}": "some twenty letters" for k in range(8)}
    customers = [customer.replace(notes=notes) for customer in day.problem.customers]
    sentences = [f"Sentence {k}." for k in range(30)]
    matheur.write(
        replace(day, problem=day.problem.replace(customers=customers, assumptions=sentences)), "day.xlsx"
    )
    book = openpyxl.load_workbook("day.xlsx")
    titles = list(columns_of(book["Route 2"]))
    printed = openpyxl.utils.range_boundaries(book["Route 2"].print_area.split("!")[1])[2]
    assert "Details" in titles[:printed]
    assert titles[printed:] == [*notes, "Waiting (min)", "Start", "Service (min)", "Latitude", "Longitude"]
    assert columns_of(book["Notes"])["Note"] == tuple(sentences)


def test_geojson_follows_reloads_ends_and_streets(day):
    van, bike, *points = json.loads(written(day, "day.geojson"))["features"]
    assert [van["geometry"]["coordinates"][k] for k in (0, 4, 6)] == [[10, 50], [10, 50], [10.1, 49.9]]
    assert bike["geometry"]["coordinates"] == [[10, 50], [10.2, 50.1]]
    wanted = {"load_kg": 95, "trips": 2, "breaks": "10:20-10:50", "Plate": "0012 AB"}
    assert van["properties"].items() >= wanted.items()
    assert (
        points[2]["properties"].items() >= {"stop": 1, "stop (note)": "=1+1", "Phone": NOTES["Phone"]}.items()
    )
    assert points[-1]["properties"]["reason"] == day.unserved_reasons[6]

    streets = ((10, 50), (10.9, 50), (10.9, 50.1), (10.2, 50.1))
    on_roads = replace(day, paths=((), streets))
    same, bike, *_ = json.loads(written(on_roads, "roads.geojson"))["features"]
    assert (same, bike["geometry"]["coordinates"]) == (van, [list(point) for point in streets])
    assert any(
        list(line.get_xdata()) == pytest.approx([10, 10.9, 10.9, 10.2])
        for line in matheur.plot_map(on_roads).axes[0].lines
    )
    drawn = re.findall(r'<polyline class="out" points="(.*?)"', written(on_roads, "roads.html"))
    assert [len(line.split()) for line in drawn] == [2, 2, 4] * 2
    assert all(0 <= float(point.split(",")[0]) <= 800 for line in drawn for point in line.split())


def test_the_report_has_every_rule_and_note(day):
    page = written(day, "day.html")
    text = " ".join(re.sub(r"<.*?>", " ", page[page.index("<body>") :], flags=re.S).split())
    assert text.index("only a note") < text.index("Map")
    for words in (
        "Wages 90.00 Lateness 40.00",
        "Driver Driver 1 Plate 0012 AB",
        "Address &lt;b&gt;1 Road&lt;/b&gt; Town",
        "Deliver 90 kg, 0.5 m3 from farm by 08:40 09:00 20 min late",
        "from 10:00 09:20 20 min 20 min 10:00 5 kg 0.5 m3 80 kg 2 m3",
        "Break 10:15\N{EN DASH}11:00 10:20 30 min 10:50",
        "ends at the last stop",
    ):
        assert words in text
    assert 'href="tel:+551100000001"' in page
    assert day.unserved_reasons[6].replace("'", "&#39;") in text


def test_the_plots_have_every_rule(day):
    timeline = matheur.plot_timeline(day)
    assert {"Reload", "Break", "Late"} <= {text.get_text() for text in timeline.legends[0].get_texts()}
    lines = matheur.plot_map(day).axes[0].lines
    assert [list(line.get_ydata()) for line in lines if line.get_label() == "Unserved"] == [[50.15]]
    ways_back = [line.get_xydata()[-1].tolist() for line in lines if line.get_linestyle() == "--"]
    assert ways_back == [pytest.approx([10, 50]), pytest.approx([10.1, 49.9])]


def test_the_summary_and_check_have_every_rule(day, capfd):
    matheur.write(day.problem, "day.json")
    matheur.write(day, "plan.json")
    assert run(["check", "day.json", "plan.json"]) == 0
    for text in (describe_result(day), capfd.readouterr().out):
        lines = [" ".join(line.split()) for line in text.splitlines()]
        assert lines[:2] == ["Assumed or left unused:", f"- {UNREAD}"]
        assert set(lines) >= {
            "Cost 200 (distance 70 + wages 90 + lateness 40)",
            "Late 1 customer, by 20 min",
            "Route Type Depot To Trip Load kg Load m3 Distance Leaves Ends Customers",
            "1 van yard garage 1 95 1 40.00 08:00 09:20 bakery, farm (for dairy), dairy (20 min late)",
            "2 80 2 20.00 10:00 11:00 inn, [break at 10:20]",
            "2 bike yard last stop 1 1 0.25 10.00 10:40 11:50 [break at 11:00], kiosk",
            f"- quarry: {day.unserved_reasons[6]}",
        }
    assert run(["check", "day.json", "plan.json", "--json"]) == 0
    for stored in (json.loads(capfd.readouterr().out), day.to_dict()):
        assert (stored["assumptions"], stored["load_names"]) == ([UNREAD], ["kg", "m3"])
        assert stored["unserved_reasons"] == [day.unserved_reasons[6]]


def test_check_shows_a_broken_plan(day, capfd):
    matheur.write(day.problem, "day.json")
    routes = [{"vehicle_type": 9, "visits": [1]}, {"vehicle_type": 1, "visits": [3, 99, 2], "reloads": [1]}]
    Path("plan.json").write_text(json.dumps({"routes": [*routes, {"vehicle_type": 1, "visits": []}]}))
    assert run(["check", "day.json", "plan.json"]) == 1
    assert "no vehicle type 9" in capfd.readouterr().out


def test_straight_lines_and_the_speed_are_said_once(tmp_path):
    places = {"depots": [{"x": 10, "y": 50}], "customers": [{"x": 10.1, "y": 50}, {"x": 10, "y": 50.2}]}
    problem = Problem(**places, geographic=True, clock_times=True, speed=40, assumptions=[UNREAD])
    result = matheur.solve(problem, iterations=5)
    unread, lines, speed = result.assumptions
    assert (unread, "straight lines" in lines, "40 km/h" in speed) == (UNREAD, True, True)
    assert result.messages == result.assumptions
    assert (
        describe_result(result).count("straight")
        == written(result, tmp_path / "a.html").count("straight")
        == 1
    )

    matheur.write(problem, tmp_path / "day.json")  # with its matrices
    assert matheur.check(matheur.read(tmp_path / "day.json"), result).assumptions == result.assumptions
    roads = problem.replace(distances=problem.distances * 1.3)
    assert replace(result, problem=roads).assumptions == (
        UNREAD,
        speed.replace("km/h", "units of distance an hour"),
    )
    told = (lines, "Travel times assume a steady 40 km/h, as no --speed is given.")
    assert replace(result, problem=problem.replace(assumptions=told)).assumptions == told
    assert replace(result, problem=roads.replace(durations=roads.distances)).assumptions == (UNREAD,)
    assert replace(result, problem=Problem(**places)).assumptions == ()
