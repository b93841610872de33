"""Rules that a planner words in the cells, or under titles whose meaning depends on their neighbours."""

import io

import pandas as pd
import pytest

import matheur
from matheur import InputError
from matheur.report.route_table import plan_lines

MILE = 1.609344


def frame(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), sep=";", dtype=str)


def read(titles, rows, fleet=None, **options):
    """Orders with these columns, a row for each `|`, and a depot from the option."""
    lines = [f"{50 + k / 100};10.0;{row}" for k, row in enumerate(rows.split("|"), 1)]
    places = frame("|".join([f"lat;lon;{titles}", *lines]))
    return matheur.from_table(places, fleet=fleet and frame(fleet), depot=(50, 10), **options)


def able(problem):
    """For each order, the vehicles that may serve it."""
    return [
        "".join(v.id for v in problem.vehicle_types if {*c.skills} <= {*v.skills}) for c in problem.customers
    ]


@pytest.mark.parametrize(
    ("title", "rows", "fleet"),
    [
        ("Tipo de Carga", "Refrigerada|Seca", "Placa;Refrigerado|A;Sim|B;Não"),
        ("Access", "Tail lift required|", "Reg;Tail lift|A;Y|B;N"),
        ("Notes", "Ring first. Needs liftgate|No liftgate", "Reg;Equipment|A;tail lift|B;radio"),
        ("Product", "Chilled|Ambient", "Reg;Body|A;Reefer|B;Curtain"),
        ("Frio", "X|", "Matrícula;Caixa de frio|A;Sim|B;Não"),
    ],
)
def test_a_need_for_equipment_is_found_under_any_title(title, rows, fleet):
    problem = read(title, rows, fleet)
    assert able(problem) == ["A", "AB"]
    assert problem.customers[0].notes[title] == rows.partition("|")[0]


def test_names_and_addresses_ask_for_nothing():
    problem = read("Customer;Street", "Crane;Crane Road|Bo;Elm Road", "Reg;Crane|A;Y|B;N")
    assert able(problem) == ["AB", "AB"]


def test_a_mention_of_equipment_is_questioned():
    tables = "Notes", "bring the crane lorry|gate 2", "Reg;Hiab|A;Y|B;N"
    with pytest.raises(InputError, match=r"in 'bring the crane lorry': --column Notes=skills or"):
        read(*tables)
    assert able(read(*tables, column="Notes=skills")) == ["A", "AB"]
    assert able(read(*tables, column="Notes=note")) == ["AB", "AB"]


@pytest.mark.parametrize("note", ["Crane on site", "has crane"])
def test_the_customer_s_own_equipment_is_not_taken_for_a_need(note):
    with pytest.raises(InputError, match=note):
        read("Notes", f"Needs crane|{note}", "Reg;Hiab|A;Y|B;N")


def test_one_skill_under_two_names_is_questioned():
    tables = "Moffett needed", "Y|N", "Reg;Forklift|A;Y|B;N"
    with pytest.raises(InputError, match="--column 'Moffett needed=skills:Forklift'"):
        read(*tables)
    assert able(read(*tables, column="Moffett needed=skills:Forklift")) == ["A", "AB"]


@pytest.mark.parametrize("titles", ["Entrada;Saída", "Start;Leaves"])
def test_leaving_ends_a_shift_that_has_another_start(titles):
    (van,) = read("kg", "1", f"Placa;{titles}|A;08:00;18:00").vehicle_types
    assert (van.earliest, van.latest) == (480, 1080)
    with pytest.raises(InputError, match=r"could both be the earliest.*=latest"):
        read("kg", "1", f"Placa;{titles}|A;08:00;08:30")


def test_leaving_starts_a_shift_or_a_break_that_has_a_return():
    fleet = "Placa;Saída;Retorno;Saída almoço;Volta almoço|A;08:00;18:00;12:00;13:00"
    (van,) = read("kg", "1", fleet).vehicle_types
    assert (van.earliest, van.latest, van.breaks) == (
        480,
        1080,
        (matheur.Break(earliest=720, latest=720, duration=60),),
    )


def test_the_titles_of_portugal():
    problem = read(
        "N.º Encomenda;Grades;Abertura 1;Fecho 1;Abertura 2;Fecho 2",
        "E7;4;09:00;10:00;15:00;17:00",
        "Viatura;Lotação (grades);Máx. paragens|Kangoo 1;50;8",
    )
    (order,), (van,) = problem.customers, problem.vehicle_types
    assert (order.id, order.demand, order.windows) == ("E7", 4, ((540, 600), (900, 1020)))
    assert (van.id, van.count, van.capacity, van.max_stops) == ("Kangoo 1", 1, 50, 8)


def test_each_cell_may_write_the_clock_in_its_own_way():
    problem = read("Slot", "07:00-09:00|0800-1200|10.30 - 15.00")
    assert [(c.earliest, c.latest) for c in problem.customers] == [(420, 540), (480, 720), (630, 900)]


@pytest.mark.parametrize("title", ["Pence per mile", "p/mile", "Cost per mile (p)", "Rate (cents/mi)"])
def test_small_change(title):
    (van,) = read("kg", "1", f"Reg;{title}|A;70").vehicle_types
    assert van.distance_cost == pytest.approx(0.7 / MILE)


def test_a_price_that_nobody_gave_is_said():
    assert "each unit of it adds 1" in str(read("kg", "1", "Reg;Day rate|A;30").assumptions)
    assert "adds" not in str(read("kg", "1", "Reg;Hourly rate;Custo p/ km|A;30;2").assumptions)


def test_beside_wages_alone_distance_only_breaks_ties():
    problem = read("kg", "1", "Reg;Hourly rate|A;30")
    assert problem.vehicle_types[0].distance_cost == 0.001
    assert "adds only 0.001" in str(problem.assumptions)
    assert read("kg", "1", "Reg;duration_cost|A;30").vehicle_types[0].distance_cost == 1


def test_a_limit_that_is_not_understood_is_offered_more_than_to_be_a_note():
    with pytest.raises(InputError, match="--column 'Max calls=max_stops'"):
        read("kg", "1", "Reg;Max calls|A;8")


@pytest.mark.parametrize("fleet", ["Unit #;Driver|T 1;Al|T 2;Bo", "Wagon;Payload|T 1;5|T 2;6"])
def test_vehicles_keep_their_own_names(fleet):
    assert [(v.id, v.count) for v in read("kg", "1", fleet).vehicle_types] == [("T 1", 1), ("T 2", 1)]


def test_a_site_may_name_the_depot():
    problem = matheur.from_table(
        frame("Ticket;Site;lat;lon;kg|T1;Plot;50.1;10;4|;Yard;50;10;|T2;Mill;50.2;10;5")
    )
    assert [depot.id for depot in problem.depots] == ["Yard"]


def test_a_yes_under_a_title_that_says_off_leaves_the_row_out():
    problem = read("id;Cancelled?;Repair", "a;no;yes|b;yes;no", "Reg;Payload;Off road?|A;5;Yes|B;5;No|C;5;")
    assert [record.id for record in (*problem.customers, *problem.vehicle_types)] == ["a", "B", "C"]


@pytest.mark.parametrize(
    ("titles", "rows", "fleet", "options"),
    [
        (
            "Hampers",
            "4|7",
            "Reg;Takes (hampers)|A;50",
            ["Hampers=demand:hampers", "Takes (hampers)=capacity:hampers"],
        ),
        ("kg", "4|7", "Reg;Takes|A;50", ["Takes=capacity"]),
        ("gal", "4|7", "Reg;Tank|A;2810", ["Tank=capacity"]),
        ("kg", "4|7", "Type;Payload;Owned|van;50;3", ["Owned=count"]),
        ("Slot;Faff", "8am-9am;10|9am-11am;15", None, ["Faff=service"]),
        ("CBM;Scrap (CBM)", "1;2", "Reg;CBM|A;9", ["Scrap (CBM)=pickup"]),
        ("Siesta", "12:00-14:00", None, ["Siesta=closed"]),
        ("kg;Zorbl", "4;2|7;3", "Reg;Payload;Pallets|A;50;8", ["Zorbl=demand:pallets"]),
        ("Cages;Zorbl", "4;2|7;9", "Reg;Cages|A;50", ["Zorbl=pickup:cages"]),
        ("Red cages;Blue cages", "4;2", "Reg;Cages|A;50", ["Red cages=demand", "Blue cages=pickup"]),
        ("kg;Zorbl", "4;0.5|7;0.25", "Reg;Shift|A;8am-5pm", ["Zorbl=service:h"]),
        ("kg;Zorbl", "4;0930|7;1400", None, ["Zorbl=latest"]),
        ("kg", "4", "Reg;Payload;Zorbl|A;50;12", ["Zorbl=max_stops"]),
        ("kg", "4", "Reg;Payload;Zorbl|A;50;0,45", ["Zorbl=distance_cost"]),
        ("kg", "4", "Reg;Payload;Zorbl|A;50;0630", ["Zorbl=earliest"]),
        ("kg", "4", "Reg;Payload;Zorbl|A;50;yes|B;50;no", ["Zorbl=available"]),
    ],
)
def test_numbers_that_would_fill_a_gap_are_questioned(titles, rows, fleet, options):
    with pytest.raises(InputError) as refusal:
        read(titles, rows, fleet)
    assert all(option in str(refusal.value) for option in options)
    problem = read(titles, rows, fleet, column=options)
    assert not problem.customers[0].notes
    assert not problem.vehicle_types[0].notes


def test_numbers_that_fill_no_gap_are_notes():
    problem = read("kg;Rating;Still due", "4;3;$12.50", "Reg;Payload;Axles|A;50;2")
    assert (*problem.customers[0].notes, *problem.vehicle_types[0].notes) == ("Rating", "Still due", "Axles")


@pytest.mark.parametrize(
    "values", ["2018|2021", "43201|43215", "07700 900123|07700 900456", "880120|880121", "3/1/2030|3/1/2030"]
)
def test_labels_are_notes_under_any_title(values):
    first, second = values.split("|")
    fleet = f"Reg;Payload;Pallets;Quux|A;50;2;{first}|B;50;2;{second}"
    problem = read("kg;Zorbl;Blarg", f"4;{first};£12|5;{second};£30", fleet)
    assert problem.customers[0].notes["Zorbl"] == problem.vehicle_types[0].notes["Quux"] == first


@pytest.mark.parametrize(
    ("title", "rows", "fleet", "field"),
    [
        ("Zona restrita", "Sim|Não", "Reg;Entra na zona restrita|A;Sim|B;Não", "skills:Entra zona restrita"),
        ("Zorbl", "Y|N", "Reg;Blarg|A;Y|B;N", "skills:Blarg"),
        ("Patch", "North|", "Reg;Beat|A;North|B;South", "vehicle"),
    ],
)
def test_a_counterpart_in_the_fleet_is_questioned(title, rows, fleet, field):
    with pytest.raises(InputError, match=f"{title}={field}"):
        read(title, rows, fleet)
    assert able(read(title, rows, fleet, column={title: field})) == ["A", "AB"]


def test_a_yes_without_a_counterpart_or_for_equipment_is_a_note():
    problem = read("kg;Paid", "4;Y|5;N", "Reg;Payload;Tare (kg);Tail lift;Tracker|A;50;900;Y;Y|B;50;800;N;N")
    assert able(problem) == ["AB", "AB"]


def test_beside_the_fields_own_names_the_rest_are_notes():
    (van,) = read("kg", "4", "id;count;capacity;Zorbl;Blarg|A;2;50;12;yes").vehicle_types
    assert van.notes == {"Zorbl": "12", "Blarg": "yes"}


def test_the_abbreviations_of_the_trade():
    problem = read(
        "N.º Enc.;Kegs out;Empties back;Wt (kg);T. paragem",
        "E1;4;3;200;15",
        "Reg;Kegs;Payload;Clock on;Clock off;Frete fixo;Brk (min);Break after (h)|A;9;900;6:00;16:00;80;45;6",
    )
    (order,), (van,) = problem.customers, problem.vehicle_types
    assert (order.id, order.demand, order.pickup, order.service) == ("E1", (4, 200), (3, 0), 15)
    assert (van.earliest, van.latest, van.fixed_cost) == (360, 960, 80)
    assert van.breaks == (matheur.Break(earliest=540, latest=720, duration=45),)


def test_a_word_that_excuses_figures_hides_no_rule():
    problem = read("Ext wt (kg);Euro pallets", "5;2", "Reg;Payload rating (kg);Euro pallets;Euro|A;50;9;6")
    assert (problem.customers[0].demand, problem.vehicle_types[0].capacity) == ((5, 2), (50, 9))


def test_soiled_cages_come_back():
    (order,) = read("Clean cages;Soiled cages", "4;3", "Reg;Cages|A;9").customers
    assert (order.demand, order.pickup) == (4, 3)


def test_the_summary_has_a_single_load_s_unit_and_calls_plates_vehicles(tmp_path):
    matheur.write(read("Weight (t)", "7.8", "Reg;Payload (kg)|A;9000|B;500"), tmp_path / "problem.json")
    problem = matheur.read(tmp_path / "problem.json")
    head, line = plan_lines(problem, matheur.check(problem, matheur.Plan([matheur.Route(0, 1, [1])])), {})
    assert head.split()[:4] == ["Route", "Vehicle", "Load", "t"]
    assert line.split()[:3] == ["1", "A", "7.8"]


def test_minutes_are_no_id():
    (order,) = read("Ponto de venda;Minutos no local", "Café;8").customers
    assert (order.id, order.service) == ("Café", 8)


def test_one_refill_is_two_trips():
    (truck,) = read("gal", "5", "Truck;Refills allowed;Refill time (min)|A;1;35").vehicle_types
    assert (truck.max_trips, truck.reload_time) == (2, 35)


def test_an_order_may_say_only():
    assert able(read("Vehicle type", "Somente VUC|Toco only", "Placa;Modelo|A;VUC|B;Toco")) == ["A", "B"]


def test_a_unit_below_a_title_joins_it(tmp_path):
    (tmp_path / "jobs.csv").write_text("Job,Place,,Assembly\nRef,Lat,Long,(hrs)\nJ1,50.1,10,0.5\n")
    problem = matheur.read(tmp_path / "jobs.csv", depot=(50, 10))
    assert problem.assumptions == ()  # No row is ignored, and no title guessed at.
