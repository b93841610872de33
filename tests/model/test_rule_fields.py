"""The fields of the rules of a working day: their validation, their storage and their declaration."""

import dataclasses
import math
import pickle
import re
from pathlib import Path

import pytest

import matheur
from matheur import Break, Customer, Depot, InputError, Plan, Problem, Route, Shipment, VehicleType
from matheur.model import rules

ROADS = [[0, 1, 2], [1, 0, None], [2, 3, 0]]
LOADS = {"load_names": ["kg", "m3"]}
OWNERS = {"": Problem, "depots": Depot, "customers": Customer, "vehicle_types": VehicleType}


def day(customer=None, kind=None, **fields):
    return Problem(
        depots=[{"id": "yard", "x": 0, "y": 0}],
        customers=[{"id": "cafe", "x": 3, "y": 4, **(customer or {})}, {"id": "bar", "x": 6, "y": 8}],
        vehicle_types=[{"id": "van", **(kind or {})}],
        **fields,
    )


def defaults(owner):
    if owner is Problem:
        return {field.name: field.default for field in dataclasses.fields(Problem)}
    return {name: field.default for name, field in owner.model_fields.items()}


def test_every_field_is_in_the_core_or_passive_or_under_a_rule():
    ruled = {path for paths in rules.RULE_FIELDS.values() for path in paths}
    paths = {f"{key}.{name}".lstrip(".") for key, owner in OWNERS.items() for name in defaults(owner)}
    free = rules.CORE_FIELDS | rules.PASSIVE_FIELDS
    # A type's skills restrict nothing until a customer needs one.
    assert {path for path in paths - ruled if path.rpartition(".")[2] not in free} == {"vehicle_types.skills"}
    assert ruled <= paths


def test_every_field_is_in_the_manual():
    page = (Path(__file__).parents[2] / "docs/problem.md").read_text()
    names = {name for owner in (*OWNERS.values(), Break, Shipment) for name in defaults(owner)}
    assert {name for name in names if f"`{name}`" not in page} == set()


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("pickup", -1, "must be at least 0, not -1"),
        ("pickup", [1, 2], "a list needs the problem's load_names"),
        ("windows", [1, 2], "window [0] must be [earliest, latest]"),
        ("windows", [[5, 2]], "window [0] is reversed"),
        ("windows", [[1, 5], [4, 8]], "must be sorted and apart"),
        ("windows", [[1, math.nan]], "two numbers from 0"),
        ("late_cost", -1, "must be at least 0"),
        ("skills", "fridge", "must be a list of texts"),
        ("skills", [3], "must be a list of texts"),
        ("release", "08:00", "must be a number, not '08:00'"),
        ("priority", 0, "must be at least 1"),
        ("priority", 101, "must be at most 100"),
        ("priority", 1.5, "must be a whole number"),
        ("notes", {"phone": 5}, "must be a set of titles and texts"),
    ],
)
def test_a_bad_value_of_a_customer(key, value, cause):
    with pytest.raises(InputError, match=rf"^customers\[0\]\.{key} \(id 'cafe'\): .*{re.escape(cause)}"):
        day(customer={key: value})


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("end_depot", "yart", "no depot has the id 'yart'; did you mean 'yard'?"),
        ("open", "yes", "must be true or false"),
        ("max_duration", -1, "must be at least 0"),
        ("max_distance", math.nan, "not NaN"),
        ("max_stops", 2.5, "must be a whole number"),
        ("duration_cost", math.inf, "finite"),
        ("overtime_after", -1, "must be at least 0"),
        ("overtime_cost", "high", "must be a number"),
        ("skills", [""], "must be a list of texts"),
        ("max_trips", 0, "must be at least 1"),
        ("reload_time", -5, "must be at least 0"),
        ("breaks", [{"earliest": 5}], "is missing"),
        ("breaks", [{"earliest": 5, "latest": 2, "duration": 1}], "the window is reversed"),
        ("breaks", [{"duraton": 1}], "did you mean 'duration'?"),
        ("breaks", [{"duration": 1}] * 9, "more than the limit of 8"),
        ("breaks", {"duration": 1}, "must be a list"),
        ("profile", "bike", "profiles have none called 'bike'"),
        ("speed_factor", 0, "must be at least"),
    ],
)
def test_a_bad_value_of_a_vehicle_type(key, value, cause):
    with pytest.raises(
        InputError, match=rf"^vehicle_types\[0\]\.{key}\S* \(id 'van'\): .*{re.escape(cause)}"
    ):
        day(kind={key: value})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"load_names": ["kg", "kg"]}, "load_names: a name is repeated"),
        ({"load_names": "kg"}, "load_names: must be a list of texts"),
        (
            {**LOADS, "customer": {"demand": 3}},
            "customers[0].demand (id 'cafe'): must be a list with an amount",
        ),
        ({**LOADS, "customer": {"demand": [1, -2]}}, "customers[0].demand (id 'cafe'): must be at least 0"),
        (
            {**LOADS, "kind": {"capacity": [1, 2, 3]}},
            "vehicle_types[0].capacity (id 'van'): must be a list with",
        ),
        (
            {"customer": {"windows": [[1, 2]], "latest": 9}},
            "customers[0] (id 'cafe'): has windows, which take",
        ),
        ({"backhauls": 1}, "backhauls: must be true or false"),
        ({"shipments": [{"pickup": "cafe"}]}, "shipments[0].delivery: is missing"),
        (
            {"shipments": [{"pickup": "cafe", "delivery": "baz"}]},
            "shipments[0].delivery: no customer has the id",
        ),
        ({"shipments": [{"pickup": "bar", "delivery": "bar"}]}, "shipments[0].delivery: customer 'bar' is"),
        (
            {**LOADS, "shipments": [{"pickup": "bar", "delivery": "cafe", "load": 1}]},
            "shipments[0].load: must be",
        ),
        ({"profiles": {"bike": {"distances": [[0]]}}}, "profiles.bike.distances: must be 3 by 3"),
        ({"profiles": {"bike": {"durations": ROADS}}}, "profiles.bike.distances: is missing"),
        ({"profiles": {"bike": {"distance": ROADS}}}, "profiles.bike: unknown key 'distance'; did you mean"),
        (
            {"distances": [[0, 1, 2], [1, 0, -1], [2, 3, 0]]},
            "distances: entry [1][2] must be a number from 0",
        ),
        ({"travel_deviation": -0.1}, "travel_deviation: must be at least 0"),
        ({"delay_budget": 1.5}, "delay_budget: must be a whole number"),
        ({"allow_unserved": "no"}, "allow_unserved: must be true or false"),
        ({"assumptions": "none"}, "assumptions: must be a list of texts"),
    ],
)
def test_a_bad_value_of_the_problem(fields, message):
    with pytest.raises(InputError, match="^" + re.escape(message)):
        day(**fields)


def test_every_rule_field_survives_json_and_a_pickle(tmp_path):
    loads = {"demand": [1, 2], "demand_deviation": [0, 1], "pickup": [3, 0.5]}
    times = {"windows": [[1, 2], [4, 5]], "late_cost": 0, "release": 1}
    limits = {"max_duration": 9, "max_distance": 0, "max_stops": 2, "max_trips": None, "reload_time": 3}
    wages = {"duration_cost": 0.5, "overtime_after": 0, "overtime_cost": 2}
    roads = {"end_depot": "yard", "open": True, "profile": "bike", "speed_factor": 0.5, "skills": ["cold"]}
    rests = {"breaks": [{"earliest": 1, "latest": 2, "duration": 0}], "notes": {"Driver": "Zoë"}}
    problem = day(
        {**loads, **times, "skills": ["cold"], "priority": 7, "notes": {"Phone": "0123"}},
        {**limits, **wages, **roads, **rests, "capacity": [None, 4]},
        **LOADS,
        name="Monday",
        backhauls=True,
        shipments=[{"pickup": "bar", "delivery": "cafe", "load": [1, 0]}],
        distances=ROADS,
        profiles={"bike": {"distances": ROADS, "durations": ROADS}},
        travel_deviation=0.1,
        delay_budget=2,
        allow_unserved=True,
        assumptions=["It rains."],
        load_unit="kg",
    )
    for record in (problem, problem.customers[0], problem.vehicle_types[0]):
        unset = {
            name
            for name, default in defaults(type(record)).items()
            if name not in rules.CORE_FIELDS and getattr(record, name) == default
        }
        assert unset == set()
    matheur.write(problem, tmp_path / "day.json")
    for copy in (matheur.read(tmp_path / "day.json"), pickle.loads(pickle.dumps(problem))):
        assert (copy, copy.assumptions, copy._rules) == (problem, ("It rains.",), tuple(rules.RULE_FIELDS))


def test_a_pickle_without_the_rule_fields_gets_their_defaults():
    old, plan = day(), Plan([Route(0, 1, (1, 2))])
    for record in (old, *old.depots, *old.customers, *old.vehicle_types):
        for name in defaults(type(record)).keys() - rules.CORE_FIELDS:
            del vars(record)[name]
    for record, names in ((plan, ["unserved"]), (plan.routes[0], ["reloads", "start", "breaks"])):
        for name in names:
            del vars(record)[name]
    problem = Problem.__new__(Problem)
    state = {name: value for name, value in old.__getstate__().items() if name in rules.CORE_FIELDS}
    problem.__setstate__(pickle.loads(pickle.dumps(state)))
    assert (problem, problem._rules) == (day(), ())
    assert matheur.check(problem.replace(allow_unserved=True), pickle.loads(pickle.dumps(plan))).cost == 20
