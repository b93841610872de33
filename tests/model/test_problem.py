import dataclasses
import math
import pickle

import numpy as np
import pytest
from pydantic import BaseModel, ConfigDict

from matheur.errors import InputError
from matheur.model.options import apply_options
from matheur.model.problem import Problem
from matheur.model.records import Customer, Depot, VehicleType
from matheur.model.validation import validated

ORIGIN = {"x": 0, "y": 0}


def small(**fields):
    return Problem(**({"depots": [ORIGIN], "customers": [{"x": 3, "y": 4}]} | fields))


def test_absent_fields_take_their_defaults():
    problem = small()
    assert problem.depots == (Depot(id=0, x=0, y=0, earliest=0, latest=None),)
    assert problem.customers == (Customer(id=1, x=3, y=4, demand=0, service=0, carrier_cost=None),)
    assert problem.vehicle_types == (
        VehicleType(id=0, count=None, capacity=None, distance_cost=1, max_crew=1),
    )
    assert (problem.max_deliverymen, problem.demand_budget, problem.rounding) == (None, 0, "exact")


def test_numpy_values_and_records_give_the_same_problem_as_plain_ones():
    from_numpy = Problem(
        depots=(Depot(x=np.int32(0), y=np.float32(0), latest=np.inf),),
        customers=np.array([{"id": np.int64(7), "x": 3, "y": 4, "service": np.array([4, 3])}]),
        vehicle_types=[VehicleType(count=np.float64(2), max_crew=np.int8(2))],
        distances=np.array([[0, 1], [2, 0]]),
    )
    assert from_numpy == small(
        customers=[{"id": 7, "x": 3, "y": 4, "service": [4, 3]}],
        vehicle_types=[{"count": 2, "max_crew": 2}],
        distances=[[0, 1], [2, 0]],
    )
    assert type(from_numpy.vehicle_types[0].count) is type(from_numpy.customers[0].id) is int


def test_a_problem_cannot_change_even_after_pickling():
    matrix = np.array([[0.0, 1.0], [2.0, 0.0]])
    original = small(distances=matrix)
    matrix[0, 1] = 9
    copy = pickle.loads(pickle.dumps(original))
    assert copy == original != small()
    assert hash(copy) == hash(original)
    for problem in (original, copy):
        assert problem.distance(0, 1) == 1
        assert not problem.distances.flags.writeable
        with pytest.raises(dataclasses.FrozenInstanceError):
            problem.name = "other"
        with pytest.raises(ValueError, match="frozen"):
            problem.customers[0].demand = 5


@pytest.mark.parametrize(
    ("customer", "message"),
    [
        ({"demand": math.nan}, r"customers\[0\].demand \(id 'bar'\): must be a number, not NaN"),
        ({"demand": -1}, "demand .*must be at least 0, not -1"),
        ({"demand": math.inf}, "demand .*finite"),
        ({"demand": "3"}, "demand .*must be a number"),
        ({"demand": True}, "demand .*must be a number"),
        ({"demand": 10**400}, "demand"),
        ({"x": 1e200}, r"\.x .*at most"),
        ({"y": None}, r"\.y .*is missing"),
        ({"earliest": 5, "latest": 4}, "window is reversed"),
        ({"latest": math.nan}, "latest .*NaN"),
        ({"service": [3, 4]}, "service .*may not increase"),
        ({"service": []}, "service .*empty"),
        ({"service": [3, None]}, "service .*must be a number"),
        ({"carier_cost": 1}, "unknown key 'carier_cost'; did you mean 'carrier_cost'"),
        ({"id": 1.5}, "id.*name or a whole number"),
    ],
)
def test_a_bad_customer_is_refused_with_place_and_cause(customer, message):
    with pytest.raises(InputError, match=message):
        small(customers=[{"id": "bar", **ORIGIN, **customer}])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"depots": []}, "depots: must not be empty"),
        ({"depots": ORIGIN}, "depots: must be a list"),
        ({"depots": Depot(x=0, y=0)}, "depots: must be a list"),
        ({"customers": [3]}, r"customers\[0\]: must be a set of keys"),
        ({"customers": [{"id": 1, **ORIGIN}, {"id": "1", **ORIGIN}]}, r"customers\[1\].id: '1' is repeated"),
        ({"vehicle_types": []}, "vehicle_types: must not be empty"),
        ({"vehicle_types": [{"count": 1.5}]}, "count .*whole number"),
        ({"vehicle_types": [{"max_crew": 0}]}, "max_crew .*at least 1"),
        ({"vehicle_types": [{"depot": "east"}]}, "no depot has the id 'east'"),
        ({"vehicle_types": [{"max_crew": 3}], "customers": [{**ORIGIN, "service": [2, 1]}]}, "max_crew is 3"),
        ({"distances": [[0]]}, "distances: must be 2 by 2"),
        ({"distances": [[0, 1], [1]]}, r"row \[1\] has 1 entries"),
        ({"distances": [[0, "1"], [1, 0]]}, r"entry \[0\]\[1\] must be a number"),
        ({"durations": [[0, 1], [math.nan, 0]]}, r"durations: entry \[1\]\[0\]"),
        ({"durations": np.array([[0, -1], [1, 0]])}, r"durations: entry \[0\]\[1\]"),
        ({"distances": 4}, "square matrix"),
        ({"rounding": "up"}, "rounding: must be 'exact'"),
        ({"demand_buget": 1}, "did you mean 'demand_budget'"),
    ],
)
def test_a_bad_problem_is_refused_with_place_and_cause(fields, message):
    with pytest.raises(InputError, match=message):
        small(**fields)


def test_a_record_built_alone_raises_an_input_error():
    with pytest.raises(InputError, match="Customer: demand: must be at least 0"):
        Customer(demand=-2)


def test_a_service_number_is_shared_and_a_list_is_looked_up():
    assert [Customer(service=12).service_time(crew) for crew in (1, 2, 3)] == [12, 6, 4]
    assert [Customer(service=[12, 9, 9]).service_time(crew) for crew in (1, 2, 3)] == [12, 9, 9]


def test_vehicle_types_find_their_depots_by_id():
    problem = small(depots=[{"id": "a", **ORIGIN}, ORIGIN], vehicle_types=[{"depot": 1}, {}, {"depot": "a"}])
    assert [problem.depot_of(index) for index in range(3)] == [1, 0, 0]


@pytest.mark.parametrize("rounding", ["exact", "nearest", "dimacs"])
def test_matrices_equal_the_scalar_distances_bit_for_bit(rounding):
    points = np.random.default_rng(1).uniform(-50, 50, (200, 2))
    problem = small(customers=[{"x": x, "y": y} for x, y in points], rounding=rounding)
    scalars = [[problem.distance(i, j) for j in range(201)] for i in range(201)]
    assert problem.distance_matrix().tolist() == problem.duration_matrix().tolist() == scalars


def test_given_matrices_are_not_rounded_and_need_no_coordinates():
    problem = Problem(depots=[{}], customers=[{}], distances=[[0, 1.26], [2.5, 0]], rounding="nearest")
    assert (problem.distance(0, 1), problem.duration(1, 0)) == (1.26, 2.5)
    assert problem.replace(durations=[[0, 7], [8, 0]]).duration(1, 0) == 8


def test_options_apply_in_their_own_order():
    problem = small(
        depots=[{**ORIGIN, "latest": 100}],
        customers=[
            {"x": 3, "y": 4.4, "demand": 10},
            {"x": 0, "y": 10.4, "demand": 30, "earliest": 70},
            ORIGIN,
        ],
        vehicle_types=[{"count": 9, "capacity": 50}],
    )
    changed = apply_options(
        problem,
        fleet_first=True,
        deviation=0.5,
        budget=2,
        max_deliverymen=6,
        max_crew=2,
        capacity=80,
        vehicles=4,
        variant="deliverymen",
        rounding="nearest",
        customers=2,
    )
    assert [(c.service, c.demand_deviation) for c in changed.customers] == [(20, 5), (20, 15)]
    assert changed.vehicle_types == (
        VehicleType(id=0, count=4, capacity=80, fixed_cost=1, distance_cost=0.0001, max_crew=2),
    )
    assert (changed.deliveryman_cost, changed.max_deliverymen, changed.demand_budget) == (0.1, 6, 2)
    assert changed.fleet_first
    assert apply_options(problem, variant="deliverymen").vehicle_types[0].count is None
    assert apply_options(problem, vehicles=None) is problem


def test_keeping_the_first_customers_cuts_the_matrices():
    matrix = np.arange(9).reshape(3, 3)
    cut = apply_options(small(customers=[ORIGIN] * 2, distances=matrix, durations=matrix), customers=1)
    assert cut.distances.tolist() == cut.durations.tolist() == [[0, 1], [3, 4]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"customers": 2}, "asks for 2, but there are 1"),
        ({"customers": -1}, "customers: must be at least 0"),
        ({"deviation": math.nan}, "deviation: .*NaN"),
        ({"variant": "deliverymen"}, "closing time"),
        ({"vehicle": None}, "did you mean 'vehicles'"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        apply_options(small(), **options)


def test_validation_suggests_keys_of_nested_models():
    class Inner(BaseModel):
        model_config = ConfigDict(extra="forbid")
        temperature: float

    class Outer(BaseModel):
        search: Inner | None = None

    with pytest.raises(InputError) as error:
        validated(Outer, {"search": {"temprature": 1}}, "tuned.toml")
    assert str(error.value) == "tuned.toml: search: unknown key 'temprature'; did you mean 'temperature'?"
