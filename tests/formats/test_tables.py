"""Problems from CSV files, workbooks and Python objects."""

import datetime as dt
import json
import math
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import matheur
from matheur import InputError, Problem
from matheur.cli.app import run
from matheur.files import limits

INSTANCES = Path(__file__).parents[2] / "instances"
STOPS = """id,type,x,y,demand,earliest,latest,service,carrier_cost
yard,depot,0,0,,06:00,18:00,,
café,customer,3.5,-4.25,1200,08:30,12:00,12.5,55
007,customer,6,8,35,13:00,17:15,5,
"""
FLEET = "id,count,capacity,fixed_cost,max_crew,deliveryman_cost\nvan,2,1500,100,2,9.5\n"
EXPECTED = Problem(
    name="day",
    clock_times=True,
    depots=[{"id": "yard", "x": 0, "y": 0, "earliest": 360, "latest": 1080}],
    customers=[
        {"id": "café", "x": 3.5, "y": -4.25, "demand": 1200, "earliest": 510, "latest": 720}
        | {"service": 12.5, "carrier_cost": 55},
        {"id": "007", "x": 6, "y": 8, "demand": 35, "earliest": 780, "latest": 1035, "service": 5},
    ],
)
WITH_FLEET = EXPECTED.replace(
    vehicle_types=[{"id": "van", "count": 2, "capacity": 1500, "fixed_cost": 100, "max_crew": 2}],
    deliveryman_cost=9.5,
)
SEMICOLONS = STOPS.replace(",", ";").replace(".", ",")
PORTUGUESE = (
    "Nome;Tipo;X;Y;Quantidade (cx);Início da janela;Fim da janela;Tempo de serviço (min);Frete (R$)\n"
    "yard;Depósito;0;0;-;6h;18h;-;-\ncafé;bar;3,5;-4,25;1.200;8h30;12h00;12,5;R$ 55,00\n"
    "007;mercado;6;8;35;13:00:00;17:15;5 min;n/a\n"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(content, name="day.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def read(content, **options):
    return matheur.read(save(content), **options)


def workbook(change=lambda book: None):
    book = openpyxl.Workbook()
    book.active.append(STOPS.split("\n")[0].split(","))
    book.active.append(["yard", "depot", 0, 0, None, dt.time(6), dt.time(18)])
    book.active.append(["café", "customer", 3.5, -4.25, 1200, dt.time(8, 30), dt.time(12), 12.5, 55])
    book.active.append(["007", "customer", 6, 8, "35", "13:00", dt.timedelta(hours=17.25), dt.time(0, 5)])
    fleet = book.create_sheet("Frota")
    for line in FLEET.splitlines():
        fleet.append(line.split(","))
    change(book)
    book.save("day.xlsx")
    return "day.xlsx"


def windows(depot, *customers):
    rows = "".join(f"0,0,{window.replace(' ', ',')}\n" for window in (depot, *customers))
    problem = read("x,y,earliest,latest\n" + rows)
    return [(place.earliest / 60, place.latest / 60) for place in (*problem.depots, *problem.customers)]


SAVED_FORMS = {
    "clean": STOPS,
    "byte-order mark": STOPS.encode("utf-8-sig"),
    "Unicode text": STOPS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows": SEMICOLONS.encode("cp1252"),
    "a stray byte": b"r\xe9sum\xe9\n" + STOPS.encode() + "# à côté\n".encode(),
    "sep line": "sep=;\n" + SEMICOLONS,
    "Portuguese": PORTUGUESE,
    "title and empty rows": "Deliveries, by customer\n,,,\n" + STOPS.replace("\n", "\n,,,,\n\n"),
    "spaces": STOPS.replace(",", " ,\xa0").replace("café", '"café" ').replace("\xa0", " ", 8),
    "trailing delimiters": STOPS.replace("\n", ",,\n"),
    "case": STOPS.replace("carrier_cost", "Carrier Cost").replace("depot", "DEPOT").replace("id,", "ID,"),
    "twelve hours": STOPS.replace("13:00", "1:00 PM").replace("12:00", "12 pm").replace("06:00", "6 a.m."),
    "dates": re.sub(r"(\d\d:\d\d)", r"2031-05-06 \1:00", STOPS),
    "one window column": re.sub(r"(:\d\d),(\d\d:)", r"\1-\2", STOPS).replace("earliest,latest", "window"),
    "thousands": STOPS.replace("1200", '"1,200"'),
    "seconds": STOPS.replace("service", "service (s)").replace("12.5", "750").replace(",5,", ",300,"),
    "totals": STOPS + "Total,,9.5,3.75,1235,,,,\n",
    "repeated header": STOPS.replace("007", STOPS.split("\n")[0] + "\n007"),
    "decomposed accent": STOPS.replace("é", "e\u0301"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_saved_form_gives_the_clean_problem(form):
    assert read(SAVED_FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (STOPS.replace("1200", "-3"), "line 3, column 'demand': must be at least 0"),
        (STOPS.replace("1200", "NaN"), "line 3, column 'demand': must be a number, not 'NaN'"),
        (STOPS.replace("3.5", "3,5"), "line 3: has 10 cells, but the header has 9"),
        (STOPS.replace(",5,\n", ",5,5,\n"), "line 4: has 10 cells"),
        (STOPS.replace("007", "café"), "line 4, column 'id': 'café' is repeated: line 3 has it"),
        (STOPS.replace("café", '"café'), "line 3: a quoted cell does not end"),
        (STOPS.replace("12:00", "07:00"), "line 3: the window is reversed: .* write 31:00"),
        (STOPS.replace("08:30", "8.5"), "line 3, column 'earliest': 8.5 is a plain number among clock"),
        (STOPS.replace("08:30", "08:75"), "must be a time such as 08:30"),
        (STOPS.replace("12.5", "12:30"), "column 'service': is too long for hours and minutes"),
        (STOPS.replace("yard,depot", "a,customer"), "no row has 'depot'"),
        (STOPS[:-12], "line 4: has fewer cells than the header; is the file truncated"),
        (STOPS + "Bakery\n", "line 5, column 'x': is empty"),
        ("x;y;demand\n0;0;0\n1;1;1.200\n", "line 3, column 'demand': '1.200' may have .* 1.2000 or 1200"),
        ("x,y,demand\n1,1,4\n", "line 2, is an order; give --depot"),
        ("type,x,y,demand\ndepot,1,1,4\n", "line 2, column 'demand': a depot cannot have a demand"),
        ("id,demand\n0,0\n", "needs the columns 'x' and 'y', or 'lat' and 'lon'"),
        ("x,y,service_999\n0,0,\n1,1,9\n", "no service time for a crew of 1, but one for 999"),
        ("x,y,lat,lon\n0,0,0,0\n", "keep one pair"),
        ("lat,lon\n0,0\n120,30\n", "line 3, column 'lat': a latitude must be from -90 to 90"),
        ("x,y,service_1,service_3\n0,0,,\n1,1,9,4\n", "line 3: has no service time for a crew of 2"),
        (b"\xd0\xcf\x11\xe0\0", "damaged or truncated workbook"),
    ],
)
def test_a_doubtful_table_is_refused_with_place_and_cause(content, message):
    with pytest.raises(InputError, match=r"^day\.csv: .*" + message):
        read(content)


def test_every_command_names_ignored_columns_once(capfd):
    save(STOPS.replace("carrier_cost", "Door"))
    save("Route #1: 1 2\n", "day.sol")
    for line in ("convert day.csv", "check day.csv day.sol --speed 60"):
        assert run(line.split()) == 0
        assert capfd.readouterr().err.count("kept as notes, and not planned with: 'Door'") == 1


def test_guesses_and_defaults_are_said(caplog):
    read(PORTUGUESE.encode("cp1252"))
    for remark in ("Windows-1252", "read as thousands: 1.200", "give --capacity", "give --speed"):
        assert remark in caplog.text


def test_a_customer_may_be_called_total():
    assert read(STOPS.replace("007", "Total")).customers[1].id == "Total"


def test_the_fleet_comes_from_a_file_a_sheet_or_options():
    assert read(STOPS, fleet=save(FLEET, "fleet.csv")) == WITH_FLEET
    assert matheur.read(workbook()) == WITH_FLEET
    assert read(STOPS, fleet="day.xlsx") == WITH_FLEET
    problem = read(STOPS, capacity=40, vehicles=3, deliveryman_cost=7)
    kind = problem.vehicle_types[0]
    assert (kind.capacity, kind.count, problem.deliveryman_cost) == (40, 3, 7)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FLEET + "prices\n", "line 3: has no values"),
        (FLEET + "truck,1,9,9,1,12\n", "line 3, column 'deliveryman_cost': is 12 here but 9.5 above"),
        ("capacity,depot\n5,yrad\n", "line 2, column 'depot': no depot has the id 'yrad'; did you mean"),
        (FLEET.replace(",2,9.5", ",101,9.5"), "line 2, column 'max_crew': must be at most 100"),
        (STOPS, "is a table of places"),
    ],
)
def test_a_bad_fleet_is_refused_in_its_own_file(content, message):
    with pytest.raises(InputError, match=r"^fleet\.csv: " + message):
        read(STOPS, fleet=save(content, "fleet.csv"))


@pytest.mark.parametrize(
    "cells", ["service_1,service 2,Service (crew 3)\n0,0,,,\n1,1,20,11,8", "service\n0,0,\n1,1,20|11|8"]
)
def test_service_by_crew_size(cells):
    assert read("x,y," + cells, max_crew=3).customers[0].service == (20, 11, 8)


def test_degrees_give_great_circles_and_speed_gives_minutes():
    text = "lat,lon,latest\n0,0,12:00\n1°N,0,\n0,90,\n"
    problem = read(text, speed=30)
    quarter = math.pi / 2 * 6371.0088
    assert problem.geographic
    assert (problem.customers[0].x, problem.customers[0].y) == (0, 1)
    assert problem.distances[0].tolist() == pytest.approx([0, quarter / 90, quarter])
    assert problem.durations == pytest.approx(2 * problem.distances)
    assert read(text, speed=30, rounding="nearest", customers=1).durations.tolist() == [[0, 222], [222, 0]]
    assert read("x,y\n0,0\n3,4\n", speed=2).duration(0, 1) == 2.5


def test_great_circles_follow_a_place_that_moves():
    problem = Problem(geographic=True, depots=[{"x": 0, "y": 0}], customers=[{"x": 0, "y": 1}])
    moved = problem.replace(name="copy").replace(customers=[{"x": 0, "y": 2}])
    assert moved.distance(0, 1) == pytest.approx(2 * problem.distance(0, 1))
    assert problem.distance(0, 1) == pytest.approx(111.195, abs=1e-3)


def test_times_past_midnight():
    night = windows("22:00 06:00", "23:00 01:00", "01:00 03:00", "25:00 26:30", "22:30 00:00")
    assert night == [(22, 30), (23, 25), (25, 27), (25, 26.5), (22.5, 24)]
    assert windows("08:00 20:00", "18:00 02:00", "05:00 07:00") == [(8, 20), (18, 26), (5, 7)]


def test_excel_holds_a_time_past_midnight_as_a_date():
    def late(book):
        book.active["G2"] = 26 / 24
        book.active["G2"].number_format = "h:mm"

    assert matheur.read(workbook(late)).depots[0].latest == 26 * 60


MATRIX = [[0, 1.5, 2], [3, 0, 4], [5, 6, 0]]


@pytest.mark.parametrize(
    "content",
    [
        "0,3,4\n1.5,0,2\n6,5,0\n",
        "Kilometres\n0 3 4\n1.5  0 2\n6 5 0",
        ";3;4\n1,5;;2\n6;5;\n",
        ",2,0,1\n1,4,3,0\n0,2,0,1.5\n2,0,5,6\n",
        "2,0,1\n1,4,3,0\n0,2,0,1.5\n2,0,5,6\n",
        "2,0,1\n0,5,6\n2,0,1.5\n4,3,0\n",
        "2,0,5,6\n0,2,0,1.5\n1,4,3,0\n",
        "km,0,1,2,9,note\n0,0,1.5,2,7,ok\n1,3,0,4,7,\n2,5,6,0,7,\n9,7,7,7,0,\nTotal,15,14.5,13,21,\n",
    ],
)
def test_matrices_are_matched_by_id_or_else_by_row(content):
    problem = read("id,type\n1,shop\n0,depot\n2,shop\n", distances=save(content, "km.csv"))
    assert problem.distances.tolist() == MATRIX


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",yard,café\nyard,0,1\ncafé,1,0\n", "has no row or column labelled '007'"),
        ("0,1\n1,0\n", "is 2 by 2 cells, but must be a square matrix over the 3 places"),
        ("0,1,2\n1,0\n2,1,0\n", "line 2: has 2 values, where 3 are needed"),
        ("0,1,2\n1,0,-1\n2,1,0\n", "line 2, column '007': must be from 0"),
        ("n/a,1,2\n1,0,1\n2,1,0\n", "line 1, column 'yard': must be a number"),
    ],
)
def test_a_bad_matrix_is_refused_in_its_own_file(content, message):
    with pytest.raises(InputError, match=r"^km\.csv: " + message):
        read(STOPS, durations=save(content, "km.csv"))


def test_tables_also_change_a_problem_of_another_format():
    matheur.write(EXPECTED, "day.json")
    minutes = save("0,0:01:30,2\n3,0,4\n5,6,0\n", "minutes.csv")
    problem = matheur.read("day.json", fleet=save(FLEET, "fleet.csv"), durations=minutes)
    assert problem == WITH_FLEET.replace(durations=MATRIX)
    with pytest.raises(InputError, match="speed and durations"):
        matheur.read("day.json", durations=minutes, speed=3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda book: book.active.cell(3, 5, "=600*2"), "row 3, column 'demand': is a formula with no saved"),
        (lambda book: book.active.cell(3, 5, "#REF!"), "row 3, column 'demand': holds the error #REF!"),
        (lambda book: book.active.merge_cells("E3:E4"), "row 4, column 'demand': is merged"),
        (lambda book: book.copy_worksheet(book.active), "could each hold the places"),
    ],
)
def test_a_doubtful_workbook_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        matheur.read(workbook(change))


def test_other_sheets_and_hidden_rows_are_named(caplog):
    def change(book):
        book.active.row_dimensions[4].hidden = True
        book.create_sheet("Notes", 0).append(["Monday's round"])

    assert matheur.read(workbook(change)) == WITH_FLEET
    assert "sheet 'Notes': ignored" in caplog.text
    assert "hidden and filtered rows are read too" in caplog.text


def test_frames_records_and_arrays():
    frame, fleet = pd.read_csv(save(STOPS)), pd.read_csv(save(FLEET, "fleet.csv"))
    dated = frame.assign(
        **{key: pd.to_datetime("2031-05-06 " + frame[key]) for key in ("earliest", "latest")}
    )
    columns = {name: frame[name].to_numpy() for name in frame}
    forms = (frame, frame.convert_dtypes(), frame.set_index("id"), dated, frame.to_dict("records"), columns)
    for places in (*forms, frame.to_records(index=False)):
        assert matheur.from_table(places, fleet=fleet) == WITH_FLEET.replace(name="")

    ids = frame["id"].tolist()
    shuffled = pd.DataFrame(MATRIX, index=ids, columns=ids).iloc[[2, 0, 1], [1, 2, 0]]
    for distances in (shuffled, np.array(MATRIX), pd.DataFrame(MATRIX), MATRIX):
        assert matheur.from_table(frame, distances=distances).distances.tolist() == MATRIX
    with pytest.raises(InputError, match="places: must be a data frame"):
        matheur.from_table(np.zeros((3, 2)))
    with pytest.raises(InputError, match="places: row 1, column 'demand'"):
        matheur.from_table({"x": [0, 1], "y": [0, 1], "demand": [0, -1]})


def test_convert_writes_what_reads_back_equal_and_spares_its_inputs(capfd):
    tables = {"fleet": str(INSTANCES / "drinks-fleet.csv"), "speed": 25}
    line = ["convert", str(INSTANCES / "drinks.csv"), "--fleet", tables["fleet"], "--speed", "25"]
    assert run([*line, "-o", "drinks.json"]) == run(line) == 0
    out, err = capfd.readouterr()
    assert (json.loads(out), err) == (json.loads(Path("drinks.json").read_bytes()), "")
    problem = matheur.read("drinks.json")
    assert problem == matheur.read(INSTANCES / "drinks.csv", **tables)
    assert len(problem.customers) == 60

    assert run(["solve", save(STOPS), "--fleet", save(FLEET, "fleet.csv"), "-o", "fleet.csv"]) == 2
    assert Path("fleet.csv").read_text() == FLEET


def test_limits_are_refused_by_name(monkeypatch):
    with pytest.raises(InputError, match="limit is 32 levels"):
        read('{"name": "[[[", "depots": ' + "[" * 32 + "]" * 32 + "}")
    with zipfile.ZipFile(workbook(), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    cases = [
        ("UNPACKED_BYTES", 2**20, lambda: matheur.read("day.xlsx")),
        ("SHEET_CELLS", 20, lambda: matheur.read(workbook())),
        ("FILE_BYTES", 100, lambda: read(STOPS)),
        ("PLACES", 2, lambda: read(STOPS)),
        ("PLACES", 2, lambda: read("x,y\n" + "0,0\n" * 60)),
        ("MATRIX_PLACES", 2, lambda: read("lat,lon\n0,0\n1,1\n2,2\n").distances),
    ]
    for name, value, attempt in cases:
        with monkeypatch.context() as patch:
            patch.setattr(limits, name, value)
            with pytest.raises(InputError, match="the limit of"):
                attempt()


def test_a_plan_keeps_keys_in_another_spelling():
    plan = save('{"Cost": 5, "Routes": [{"vehicleType": 0, "Crew ": 2, "visits": [1]}]}', "plan.json")
    found = matheur.read_plan(plan, WITH_FLEET)
    assert (found.cost, found.routes[0].crew) == (5, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [('// Monday\n{"depots": []}', "no comments"), ('{"depots": [],}', "trailing comma")],
)
def test_json_slips_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)
