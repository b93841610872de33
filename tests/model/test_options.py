"""The problem options on the rules of a working day."""

import json

import pytest

import matheur
from matheur.cli.app import run

DAY = matheur.Problem(
    load_names=["kg", "m3"],
    depots=[{"x": 0, "y": 0}],
    customers=[{"id": name, "x": 1, "y": 1} for name in "abcde"],
    vehicle_types=[{"capacity": [5, 6]}],
    shipments=[{"pickup": "d", "delivery": "a"}, {"pickup": "b", "delivery": "c"}],
)


@pytest.fixture
def convert(tmp_path, capfd):
    def convert(flags, problem=DAY):
        matheur.write(problem, tmp_path / "day.json")
        status = run(["convert", str(tmp_path / "day.json"), *flags.split()])
        printed = capfd.readouterr()
        return printed.err if status else json.loads(printed.out)

    return convert


def test_unserved_customers_and_delays(convert):
    data = convert("--allow-unserved --travel-deviation 0.2 --delay-budget 3")
    assert (data["allow_unserved"], data["travel_deviation"], data["delay_budget"]) == (True, 0.2, 3)


@pytest.mark.parametrize(("flag", "capacity"), [("9,8", [9, 8]), ("m3=8", [5, 8]), ("inf,8", [None, 8])])
def test_a_capacity_for_several_loads(convert, flag, capacity):
    assert convert(f"--capacity {flag}")["vehicle_types"][0]["capacity"] == capacity


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("9", "has the loads kg, m3"),
        ("l=9", "no load 'l'"),
        ("9,m3=8", "is not a number"),
        ("9,-1", "at least 0"),
    ],
)
def test_a_capacity_that_does_not_fit_the_loads(convert, flag, cause):
    assert cause in convert(f"--capacity {flag}")


def test_one_load_takes_one_capacity(convert):
    assert "one number, without a comma" in convert("--capacity 1,000", matheur.generate(customers=1))


def test_the_first_customers_never_hold_half_a_shipment(convert):
    data = convert("--customers 3")
    assert ([customer["id"] for customer in data["customers"]], len(data["shipments"])) == (["b", "c"], 1)
    assert "1 of the first 3 customers" in data["assumptions"][0]
    assert "assumptions" not in convert("--customers 4")
