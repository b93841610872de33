"""How titles, units and values make a column's meaning, and the rules that tables can state."""

import math

import openpyxl
import pandas as pd
import pytest

import matheur
from matheur import Break, InputError, Shipment
from matheur.formats.tables.columns import Column
from matheur.formats.tables.recognition import recognise
from matheur.formats.tables.vocabulary import FLEET, PLACES

NUMBERS, CLOCK, WINDOWS = ["12", "40"], ["08:00", "13:30"], ["08:00-12:00", "14:00-17:00"]
TEXT, FLAGS, DATES = ["Abc def", "Ghi"], ["yes", "no"], ["2030-05-02", "2030-05-03"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(places, encoding="utf-8", **options):
    """Tables are given as their lines, with a `|` between."""
    for role, text in {"places": places, **options}.items():
        if role in ("places", "fleet", "distances", "durations") and isinstance(text, str):
            with open(f"{role}.csv", "w", encoding=encoding) as file:  # noqa: PTH123
                file.write(text.replace("|", "\n") + "\n")
            options[role] = f"{role}.csv"
    return matheur.read(options.pop("places"), **options)


def shop(titles, cells, **options):
    """A problem with one customer, who has these columns."""
    width = "," * (titles.count(",") + 1)
    return read(f"id,lat,lon,{titles}|yard,50,10{width}|shop,50.1,10,{cells}", **options)


@pytest.mark.parametrize(
    ("vocabulary", "values", "field", "titles"),
    [
        (
            PLACES,
            NUMBERS,
            "demand",
            "Gross wt kg|CBM|No. of Pallets|weightKg|Qtd. Caixas|Kg to deliver|Cu Ft",
        ),
        (PLACES, NUMBERS, "pickup", "Returns (kg)|Kg to collect|Empty crates|Peso coleta|Galões vazios"),
        (PLACES, NUMBERS, "service", "Svc Mins|Time on site|Tempo no cliente|servicetime|Time to unload"),
        (PLACES, CLOCK, "earliest", "TW_from|Not Before|ETA From|Recebe a partir de|Janela de|Dock opens"),
        (PLACES, CLOCK, "latest", "To|Cut-off|No later than|Horário limite|Promised by|duedate|TWEND"),
        (PLACES, CLOCK, "release", "Ready at depot|Goods ready at|Liberação"),
        (PLACES, WINDOWS, "window", "Hours|Delivery Slot|Horário de atendimento|Access times"),
        (
            PLACES,
            NUMBERS,
            "note",
            "Order Value ($)|COD amount|Zip|Length (cm)|Distance from depot (km)|Load No",
        ),
        (PLACES, TEXT, "note", "Service|Deliver to|Pickup address|Carrier|Items|Customer type"),
        (PLACES, CLOCK, "note", "Created at|Order time"),
        (PLACES, DATES, "note", "Order date|Data de emissão"),
        (PLACES, CLOCK, "?", "Time|Delivery time|Foo|Booking time|Job time"),
        (PLACES, NUMBERS, "?", "Travel time (min)|Max height|Valor do frete|demnad"),
        (PLACES, DATES, "?", "Delivery date|Date"),
        (FLEET, NUMBERS, "capacity", "Weight Limit (lbs)|Carga útil|Pallet positions|Max cases per trip"),
        (FLEET, NUMBERS, "count", "No. of vans|Number|Nº de veículos|Available|Fleet size"),
        (FLEET, ["0", "1", "2"], "count", "Available"),
        (PLACES, NUMBERS, "x", "XCOORD|coordx|Easting (m)"),
        (FLEET, NUMBERS, "id", "Truck No|Vehicle #|Unit"),
        (FLEET, NUMBERS, "max_duration", "Shift length|Horas máx|Max driving hours"),
        (FLEET, NUMBERS, "distance_cost", "£/km|Rate per mile|Fuel cost per km|COSTPERKM"),
        (FLEET, NUMBERS, "break_after", "Break after (h)|Pausa após (horas)"),
        (FLEET, NUMBERS, "note", "Year|Odometer|Fuel tank (l)|Height"),
        (FLEET, NUMBERS, "?", "Tipping time (min)|GVW (kg)|Cost per 100 km"),
    ],
)
def test_titles(vocabulary, values, field, titles):
    for title in titles.split("|"):
        recognise([column := Column(0, title, values)], vocabulary)
        assert ("?" if column.doubt else column.field) == field, title


@pytest.mark.parametrize(
    ("cell", "spans"),
    [
        ("9am to noon", [(9, 12)]),
        ("11-2pm", [(11, 14)]),
        ("9am-5", [(9, 17)]),
        ("8.30am - 12.30pm", [(8.5, 12.5)]),
        ("das 8h às 11h30 e das 14h às 17h", [(8, 11.5), (14, 17)]),
        ("between 08:00 and 10:00", [(8, 10)]),
        ("0800-1200/1400-1700", [(8, 12), (14, 17)]),
        ("before 10am or after 3pm", [(0, 10), (15, 24)]),
        ("14:00-17:00; 08:00-12:00; 11:00-13:00", [(8, 13), (14, 17)]),
        ("02/05/2030 08:00 - 02/05/2030 12:00", [(8, 12)]),
        ("2030-05-02 08:00-12:00", [(8, 12)]),
        ("8-12", [(8, 12)]),
        ("All day", [(0, math.inf)]),
    ],
)
def test_windows_in_a_cell(cell, spans):
    customer = shop("Window,Service (min)", f"{cell},5").customers[0]
    assert [(opens / 60, closes / 60) for opens, closes in customer._spans] == spans


def test_opening_hours_a_deadline_and_a_lunch_closure_all_hold():
    problem = shop("Opening hours,Deliver by,Closed", "08:00-18:00,15:00,12:00-13:00")
    assert problem.customers[0].windows == ((480, 720), (780, 900))


def test_dates_and_zones():
    assert shop("From,To", "05/02/2030 11:00 PM,05/03/2030 1:00 AM").customers[0].latest == 1500
    assert shop("From,To", "2030-05-02T08:00-03:00,2030-05-02T15:00:00Z").customers[0].latest == 720


def test_plain_times_stay_plain():
    problem = read("x,y,ready time,due date,service|0,0,0,1200,0|3,4,600,900,10")
    assert (problem.clock_times, problem.customers[0].latest) == (False, 900)


@pytest.mark.parametrize(
    ("titles", "cells", "fleet", "options", "message"),
    [
        ("Weight (kg)", "5", "Pallets|4", {}, "not in the unit of the fleet's 'Pallets'"),
        ("Weight (kg),Volume (m3)", "5,1", "Capacity|9", {}, "--column Capacity=capacity:kg or"),
        ("Weight,Volume", "5,1", None, {"capacity": 9}, "--capacity limits only one"),
        ("Qty", "5", "Max kg,Max m3|9,9", {}, "--column Qty=demand:kg or"),
        ("Hampers", "5", "Capacity|9", {}, "--column Hampers=demand"),
        ("Chilled crates,Crates", "5,1", "Crates|9", {}, "Chilled crates"),
        ("Weight,Refrigerated", "5,yes", "Payload|9", {}, "which the fleet does not mention"),
        ("Weight,Vehicle type", "5,Bike", "Type,Payload|Van,9", {}, "asks for 'Bike'"),
        ("Weight", "5", None, {"column": "Wieght=demand"}, "no table has a column .* did you mean 'Weight'"),
        ("Weight", "5", None, {"column": "Weight=demnd"}, "no field 'demnd'; did you mean 'demand'"),
        ("Weight", "5", None, {"column": "Weight=capacity"}, "cannot have a capacity"),
        ("Weight", "5", None, {"depot": "north"}, "depot: must be LAT,LON"),
        ("Weight", "5", None, {"depot": "1,2"}, "have a depot already, in line 2"),
        ("Weight (kg)", "5 l", "Payload|9", {}, "column 'Weight \\(kg\\)': is in l, but the column is in kg"),
    ],
)
def test_what_cannot_be_told_is_asked(titles, cells, fleet, options, message):
    with pytest.raises(InputError, match=message):
        shop(titles, cells, fleet=fleet, **options)


def test_column_gives_a_unit_and_adds_up_loads():
    told = ["Cold=demand:kg", "Dry=demand:t", "Capacity=capacity:lb"]
    problem = shop("Cold,Dry", "50,0.2", fleet="Capacity|1000", column=told)
    assert (problem.customers[0].demand, problem.vehicle_types[0].capacity) == (250, 453.59237)


def test_column_reads_a_table_in_another_language():
    told = {"Breite": "lat", "Länge": "lon", "Gewicht": "demand"}
    assert read("Breite;Länge;Gewicht|50,1;10,2;7", column=told, depot="50,10").customers[0].demand == 7


def test_capacities_by_name_and_loads_without_one():
    problem = shop("Weight (kg),Volume (m3),Pallets", "5,1,2", fleet="Max m3,Seats|9,2")
    assert (problem.load_names, problem.customers[0].demand) == ((), 1)
    assert problem.customers[0].notes == {"Weight (kg)": "5", "Pallets": "2"}
    assert sum("no capacity for" in text or "limits nothing" in text for text in problem.assumptions) == 3
    assert shop("kg,m3", "5,1", capacity={"m3": 4}).vehicle_types[0].capacity == (None, 4)


def test_compartments_are_loads_of_their_own_only_if_the_fleet_has_them():
    titles = "Ambient cages,Frozen cages"
    problem = shop(titles, "3,1", fleet=f"{titles}|9,2")
    assert (problem.load_names, problem.customers[0].demand) == (("ambient cages", "frozen cages"), (3, 1))
    assert shop(titles, "3,1", fleet="Cages|9").customers[0].demand == 4


def test_a_comma_that_nothing_explains_is_said_to_be_decimal():
    problem = read("lat;lon;kg|50.1;10.1;|50.2;10.1;1,100")
    assert problem.customers[0].demand == 1.1
    assert "read as decimals: 1,100" in problem.assumptions[0]


def test_a_customer_without_a_load_is_no_depot_for_a_word_in_its_name():
    rows = "A,1,1,5|Home Bakery,2,2,|B,3,3,5|C,4,4,5|---,---,---,---"
    assert len(read(f"name,x,y,kg|{rows}", depot="0,0").customers) == 4
    assert read(f"name,x,y,kg|Acme,0,0,|{rows}").depots[0].id == "Acme"


def test_plain_hours_beside_minutes_and_mixed_units_in_cells():
    problem = read("lat,lon,Weight,from,to,service|50,10,,,,|50.1,10,1.5 t,8,12,10|50.2,10,300 kg,13,17,10")
    assert [(c.demand, c.earliest, c.service) for c in problem.customers] == [(1500, 480, 10), (300, 780, 10)]


def test_a_workbook_with_merged_headers_and_a_merged_customer():
    book = openpyxl.Workbook()
    orders, drivers = book.active, book.create_sheet("Drivers")
    for line in ("Run sheet", "Order,Customer,,,Load,,Returns,", ",Name,Lat,Lon,kg,m3,kg,m3"):
        orders.append([cell or None for cell in line.split(",")])
    orders.append([1, "Deli", 50.1, 10, 5, 1, 2, 0.5])
    orders.append([2, None, None, None, 6, 1])
    for cells in ("A2:A3", "B2:D2", "E2:F2", "G2:H2", "B4:B5", "C4:C5", "D4:D5"):
        orders.merge_cells(cells)
    for line in (
        "Driver,Capacity,,Shift,,Break,",
        ",kg,m3,Start,End,Start,End",
        "One,99,5,7:00,16:00,12:00,12:30",
    ):
        drivers.append([cell or None for cell in line.split(",")])
    book.save("day.xlsx")
    problem = matheur.read("day.xlsx", depot="50,10")
    assert [(c.y, c.demand, c.pickup) for c in problem.customers] == [
        (50.1, (5, 1), (2, 0.5)),
        (50.1, (6, 1), (0, 0)),
    ]
    van = problem.vehicle_types[0]
    assert (van.capacity, van.latest, van.breaks[0].duration) == ((99, 5), 960, 30)


def test_seconds_after_midnight():
    customer = shop("tw_start,tw_end,service_sec", "28800,36000,300").customers[0]
    assert (customer.earliest, customer.latest, customer.service) == (480, 600, 5)


def test_one_message_names_all_words_that_stand_for_hours():
    with pytest.raises(InputError, match=r"'AM' does not say which hours.* 'PM', 'Evening'"):
        read("x,y,Slot|0,0,|1,1,AM|1,2,PM|1,3,Evening|1,4,AM")


def test_the_weight_of_one_item_is_multiplied():
    for title in ("Unit weight (kg)", "kg/case"):
        assert shop(f"Cases,{title}", "4,2.5", fleet="Payload (kg)|99").customers[0].demand == 10


def test_a_priority_whose_first_is_the_highest():
    problem = read("x,y,Priority (1=high)|0,0,|1,1,1|2,2,3")
    assert [customer.priority for customer in problem.customers] == [3, 1]


def test_a_sheet_of_orders_refers_to_a_sheet_of_customers():
    book = openpyxl.Workbook()
    sheets = {
        "Orders": [["Order", "Account", "Kg"], [1, "b", 5], [2, "b", 6]],
        "Customers": [["Account", "Lat", "Lon"], ["a", 50.1, 10], ["b", 50.2, 10], ["Depot", 50, 10]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("day.xlsx")
    problem = matheur.read("day.xlsx")
    assert [(c.id, c.y, c.demand) for c in problem.customers] == [(1, 50.2, 5), (2, 50.2, 6)]
    assert problem.depots[0].y == 50


def test_a_row_of_units_subtotals_and_a_footer():
    problem = read(
        "Name,Lat,Lon,Weight,Unloading|,,,t,h|Depot,50,10,,|Route: north,,,,|A,50.1,10,1.5,0.5|"
        "Subtotal,,,1.5,|B,50.2,10,2,1|Grand total,,,3.5,|Driver: ____,,,,Checked: ____",
        fleet="Payload (kg)|3000",
    )
    assert [(c.id, c.demand, c.service) for c in problem.customers] == [("A", 1.5, 30), ("B", 2, 60)]
    assert problem.vehicle_types[0].capacity == 3


def test_orders_of_one_customer_and_a_cancelled_one():
    problem = read(
        "Customer,x,y,Qty,Status|Depot,0,0,,|A,1,1,2,Open|A,1,1,3,Open|B,2,2,4,Cancelled",
        distances=",Depot,A|Depot,0,5|A,6,0",
    )
    assert [customer.id for customer in problem.customers] == ["A", "A (2)"]
    assert problem.distances.tolist() == [[0, 5, 5], [6, 0, 0], [6, 0, 0]]


@pytest.mark.parametrize(
    ("fleet", "counts"),
    [
        ("id,capacity|van,5|truck,9", [None, None]),
        ("id,capacity|1,5|2,9", [None, None]),
        ("Vehicle,capacity|V1,5|V2,9", [1, 1]),
        ("Name,Lunch|Alpha,12:00-12:30|Beta,13:00-13:30", [1, 1]),
        ("Name,Lunch|Small,12:00-12:30|Large,13:00-13:30", [None, None]),
        ("Vehicle,capacity|Red,5|Blue,5", [1, 1]),
        ("Type,Driver,capacity|Van,One,5|Van,Two,9", [1, 1]),
        ("Van,Status,capacity|Red,Active,5|Blue,Workshop,9", [1]),
    ],
)
def test_single_vehicles_or_types(fleet, counts):
    assert [kind.count for kind in shop("demand", "1", fleet=fleet).vehicle_types] == counts


def test_orders_that_name_a_vehicle_or_a_depot():
    problem = read(
        "id,type,x,y,Vehicle required,Depot|W,depot,0,0,,|E,depot,9,9,,|a,,1,1,Small van,|b,,2,2,Any,E",
        fleet="Reg,Type,Depot,End depot|R1,Small van,W,E|R2,Truck,e,E",
    )
    able = [[set(c.skills) <= set(kind.skills) for kind in problem.vehicle_types] for c in problem.customers]
    assert able == [[True, False], [False, True]]
    assert [(kind.depot, kind.end_depot) for kind in problem.vehicle_types] == [("W", "E"), ("E", None)]


def test_a_yes_or_no_is_a_skill_only_if_both_tables_have_it():
    problem = shop("Two man,Signature", "yes,yes", fleet="Van,Two man,Radio|A,yes,no|B,no,yes")
    assert [r.skills for r in (*problem.customers, *problem.vehicle_types)] == [
        ("Two man",),
        ("Two man",),
        (),
    ]
    assert shop("Chilled", "x", fleet="Type,count|Reefer van,1|Dry van,1").vehicle_types[0].skills == (
        "Chilled",
    )


def test_a_pairing_column():
    expected = (Shipment(pickup="a", delivery="b", load=4),)
    for rows in ("a,pickup,1,1,4,7|b,delivery,2,2,-4,7", "a,pickup,1,1,4,b|b,delivery,2,2,,a"):
        assert read(f"id,type,x,y,demand,pair|d,depot,0,0,,|{rows}").shipments == expected
    with pytest.raises(InputError, match=r"lines 3, 4: a shipment .* needs one row whose type is pickup"):
        read("id,type,x,y,pair|d,depot,0,0,|a,pickup,1,1,P|b,pickup,2,2,P")


def test_the_models_own_names_keep_its_units():
    fleet = {"max_duration": 90, "duration_cost": 2, "overtime_after": 60, "overtime_cost": 3, "open": True}
    fleet |= {"speed_factor": 0.5, "max_trips": 3, "reload_time": 5, "skills": ["a", "b"], "max_stops": 4}
    whole = {"backhauls": True, "travel_deviation": 0.2, "delay_budget": 1, "allow_unserved": True}
    row = {"x": 1, "y": 1, "pickup": 2, "windows": [[1, 2], [5, 9]], "late_cost": 3, "release": 1}
    row |= {"priority": 7, "skills": ["a"]}
    problem = matheur.from_table([{"x": 0, "y": 0}, row], fleet=[fleet | whole])
    assert problem == matheur.Problem(
        depots=[{"x": 0, "y": 0}], customers=[row], vehicle_types=[fleet], **whole
    )


@pytest.mark.parametrize(
    ("fleet", "breaks"),
    [
        ("Shift|08:00-12:00 / 13:00-17:00", [(720, 720, 60)]),
        ("Shift,Lunch (min)|08:00-17:00,30", [(660, 840, 30)]),
        ("Break window,Break length|11:30-13:30,45 min", [(690, 810, 45)]),
        (
            "Break 1 start,Break 1 end,Break 2 start,Break 2 end|10:00,10:15,13:00,14:00",
            [(600, 600, 15), (780, 780, 60)],
        ),
        ("Shift,Break|22:00-06:00,02:00-02:30", [(1560, 1560, 30)]),
    ],
)
def test_breaks(fleet, breaks):
    expected = tuple(Break(earliest=a, latest=b, duration=c) for a, b, c in breaks)
    assert shop("demand", "1", fleet=fleet).vehicle_types[0].breaks == expected


PLACES_ONLY = "id,latest|d,18:00|a,|b,"


def test_pairs_with_units_one_way_rows_and_a_closed_road():
    rows = "from_id,to_id,Distance (m),Duration (s)|d,a,1500,120|a,d,2000,180|d,b,500,60"
    rows += "|a,b,closed,closed|b,a,900,90"
    problem = read(PLACES_ONLY, distances=rows + "|z,a,1,1")
    assert problem.distances.tolist() == [[0, 1.5, 0.5], [2, 0, math.inf], [0.5, 0.9, 0]]
    assert problem.durations[1].tolist() == [3, 0, math.inf]
    assert any("one direction only" in text for text in problem.assumptions)
    frame = pd.read_csv("distances.csv")
    assert (
        read(PLACES_ONLY, distances=frame) == read(PLACES_ONLY, distances=frame.to_dict("records")) == problem
    )
    with pytest.raises(InputError, match=r"no row for 2 pairs, such as 'a' to 'b', 'b' to 'a'.*'closed'"):
        read(PLACES_ONLY, distances="Origem;Destino;Km|d;a;1,5|d;b;2")
    assert read(PLACES_ONLY, distances="0,1,x|1,0,1|2,1,0").distances[0, 2] == math.inf


def test_profiles_from_pairs():
    rows = "origin,destination,profile,km|d,a,car,1|d,a,truck,4"
    problem = read("id|d|a", distances=rows, fleet="id,profile,count|x,Car,1|truck,,1")
    assert [problem._leg(kind, 0, 1)[0] for kind in problem.vehicle_types] == [1, 4]


def test_a_fleet_takes_the_units_of_a_stored_problem():
    stored = shop("kg,m3", "5,1")
    matheur.write(stored.replace(customers=[stored.customers[0].replace(skills=["cold"])]), "day.json")
    problem = matheur.read("day.json", fleet=[{"Volume (l)": 2000, "Payload (t)": 1.2, "Reefer": "yes"}])
    assert "cold" in problem.vehicle_types[0].skills
    assert problem.vehicle_types[0].capacity == (1200, 2)


def test_slips_in_coordinates():
    with pytest.raises(InputError, match=r"swapped with the longitude. .* --column lat=lon --column lon=lat"):
        read("lat,lon|151.2,-33.8|151.3,-33.9")
    assert "swapped" in read("lat,lon|10,50|50.1,10|50.2,10.1").assumptions[0]
    assert "check the coordinates of 3" in read("lat,lon|50,10|50.1,10|50.2,10.1|0,0").assumptions[-1]
    assert read("lat,lon|23°30'00\"S,46°15'W|0,0").depots[0].y == -23.5


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["São João", "Açaí & Cia", "Nº 1 Müller"]),
        ("cp1251", ["Склад на улице", "Магазин продукты", "Булочная номер один"]),
        ("cp1250", ["Łódź Śródmieście", "Księgarnia Główna", "Piekarnia Żółta"]),
        ("cp850", ["Depósito São João", "Açougue Irmãos", "Padaria Conceição"]),
    ],
)
def test_code_pages(encoding, names):
    problem = read("name,x,y|" + "|".join(f"{name},0,0" for name in names), encoding)
    assert [place.id for place in (*problem.depots, *problem.customers)] == names
