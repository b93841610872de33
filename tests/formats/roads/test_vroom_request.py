"""VROOM's requests. Expected costs follow its API: hours driven, km, hours of tasks and fixed costs."""

import json
from pathlib import Path

import pytest

import matheur
from matheur import InputError, Plan, Route
from matheur.model.assumptions import assumptions_of

SECONDS = [[0, 600, 900], [700, 0, 300], [1000, 400, 0]]
METRES = [[0, 5000, 9000], [6000, 0, 2000], [8000, 3000, 0]]
JOBS = [{"id": 7, "location_index": 1, "service": 100}, {"id": 8, "location_index": 2}]
VAN = {"id": 1, "start_index": 0, "end_index": 0}


@pytest.fixture
def read(tmp_path):
    def read(*vehicles, jobs=JOBS, options=(), **more):
        request = {"vehicles": [VAN | each for each in vehicles], "jobs": jobs}
        request["matrices"] = {"car": {"durations": SECONDS, "distances": METRES}}
        (tmp_path / "request.json").write_text(json.dumps(request | more))
        return matheur.read(tmp_path / "request.json", **dict(options))

    return read


def tour(problem, vehicle_type=0):
    return matheur.check(problem, Plan([Route(vehicle_type, 1, range(1, len(problem.customers) + 1))]))


def test_without_matrices_it_takes_straight_lines_and_says_so():
    path = Path(__file__).with_name("vroom.json")
    problem = matheur.read(path)
    assert (problem.customers[0].demand, problem.vehicle_types[0].capacity) == (1, 4)
    assert (problem.allow_unserved, problem.geographic) == (True, True)
    assert tour(problem).distance == pytest.approx(14.295, abs=1e-3)
    assert tour(problem).cost == pytest.approx(14.295 / 50 * 3600, abs=0.1)
    told = " ".join(assumptions_of(problem))
    assert [told.count(words) for words in ("VROOM request", "straight lines", "50 km/h")] == [1, 1, 1]
    assert tour(matheur.read(path, speed=25)).routes[0].end == pytest.approx(14.295 / 25 * 3600, abs=0.1)


@pytest.mark.parametrize(
    ("vehicle", "cost"),
    [
        ({}, 1900),
        ({"costs": {"fixed": 50, "per_hour": 36}}, 69),
        ({"costs": {"per_hour": 0, "per_km": 2}}, 30),
        ({"costs": {"per_hour": 36, "per_km": 2, "per_task_hour": 72}}, 19 + 30 + 2),
        ({"costs": {"per_task_hour": 36}, "breaks": [{"id": 1, "service": 500}]}, 1900 + 1 + 5),
        ({"speed_factor": 1.5}, 1900 * 0.67),
        ({"end_index": None}, 900),
        ({"start_index": None}, 1300),
        ({"end_index": 1}, 1300),
        ({"max_distance": 15000}, 2000),  # the service is paid too, which the assumptions say
    ],
)
def test_costs(read, vehicle, cost):
    verdict = tour(read(vehicle))
    assert (verdict.feasible, verdict.cost) == (True, pytest.approx(cost))


def test_profiles_and_tariffs_may_differ_by_vehicle(read):
    matrices = {"car": {"durations": SECONDS}, "bike": {"durations": METRES, "costs": [[0, 1, 1]] * 3}}
    problem = read({}, {"id": 2, "profile": "bike"}, {"id": 3}, matrices=matrices)
    assert [(kind.id, kind.count) for kind in problem.vehicle_types] == [("like 1", 2), (2, 1)]
    assert (tour(problem).cost, tour(problem, 1).cost, tour(problem, 1).routes[0].end) == (1900, 2, 15100)


@pytest.mark.parametrize(
    ("key", "just_enough"), [("max_travel_time", 950), ("max_distance", 15000), ("max_tasks", 2)]
)
def test_limits(read, key, just_enough):
    verdicts = [tour(read({key: just_enough - less, "speed_factor": 2})) for less in (0, 1)]
    assert [verdict.feasible for verdict in verdicts] == [True, False]


def test_tasks(read):
    jobs = [
        JOBS[0] | {"amount": [1, 2], "skills": [3], "priority": 10, "description": "back door"},
        JOBS[1]
        | {"pickup": [3, 4], "time_windows": [[50, 60], [0, 10], [5, 20]], "service_per_type": {"big": 9}},
    ]
    ends = {"pickup": {"id": 7, "location_index": 2}, "delivery": {"id": 9, "location_index": 1}}
    shipments = [ends | {"amount": [5, 6], "priority": 5, "skills": [4]}]
    problem = read({"capacity": [8, 9], "type": "big", "description": "red"}, jobs=jobs, shipments=shipments)
    first, second, pickup, _ = problem.customers
    assert [(each.id, each.priority) for each in problem.customers] == [
        (7, 100),
        (8, 1),
        ("pickup 7", 51),
        (9, 51),
    ]
    assert (first.demand, first.skills, first.notes) == ((1, 2), ("3",), {"description": "back door"})
    assert (second.pickup, second.windows, second.service) == ((3, 4), ((0, 20), (50, 60)), 9)
    assert (problem.shipments, pickup.skills) == (
        (matheur.Shipment(pickup="pickup 7", delivery=9, load=(5, 6)),),
        ("4",),
    )
    assert problem.vehicle_types[0].notes == {"description": "red", "type": "big"}


def test_a_setup_is_spent_once_at_a_place(read):
    jobs = [{"id": k, "location_index": 1, "setup": 50, "service": 10} for k in range(3)]
    verdict = tour(read({"speed_factor": 2}, jobs=jobs))
    assert (verdict.cost, verdict.routes[0].end) == (650, 650 + 50 + 30)
    for closes, setups, remark in ((9000, 50, "within their windows"), (1150, 150, "even right after")):
        problem = read({}, jobs=[job | {"time_windows": [[1000, closes]]} for job in jobs])
        assert tour(problem).routes[0].end == 1000 + setups + 30 + 700
        assert remark in problem.assumptions[-1]


@pytest.mark.parametrize(("closes", "feasible"), [(2300, True), (2299, False)])
def test_a_break_takes_its_time_out_of_the_shift(read, closes, feasible):
    assert (
        tour(read({"time_window": [0, closes], "breaks": [{"id": 1, "service": 300}]})).feasible == feasible
    )


def test_it_reads_back_equal_and_names_what_it_does_not_use(read, tmp_path):
    vehicles = {"steps": [{"type": "job", "id": 7}], "colour": "red"}, {"id": 2, "costs": {"per_km": 1}}
    problem = read(*vehicles, jobs=[JOBS[0] | {"time_window": [0, 1]}], format="json")
    assert problem.assumptions[-1].endswith("not used: vehicles.steps, vehicles.colour, jobs.time_window.")
    matheur.write(problem, tmp_path / "stored.json")
    assert matheur.read(tmp_path / "stored.json") == problem


@pytest.mark.parametrize(
    ("vehicle", "more", "words"),
    [
        (
            {"breaks": [{"id": 4, "time_windows": [[0, 1], [5, 6]]}]},
            {},
            "break 4: several time_windows cannot",
        ),
        ({"capacity": [5], "breaks": [{"id": 4, "max_load": [4]}]}, {}, "max_load cannot be kept"),
        (
            {"max_travel_time": 9, "max_distance": 9},
            {},
            "max_distance cannot be kept together with max_travel",
        ),
        (
            {"type": "a"},
            {"jobs": [JOBS[0] | {"service_per_type": {"a": 1}}]},
            "job 7: service_per_type cannot",
        ),
        ({"start_index": None, "end_index": None}, {}, "vehicle 2: needs a start or an end"),
        ({"id": 1}, {}, "vehicle 1: the id is repeated"),
        ({}, {"jobs": JOBS * 2}, "job 7: the id is repeated"),
        (
            {},
            {"jobs": [{"id": 7, "location_index": 3}]},
            "job 7: has the index 3, but matrices.car.durations",
        ),
        ({}, {"jobs": [{"id": 7, "location": [1, 2]}]}, "job 7: needs an index"),
        ({}, {"jobs": [JOBS[0] | {"delivery": [1]}]}, "job 7: delivery: has 1 amounts"),
        ({}, {"jobs": [JOBS[0] | {"service": -1}]}, r"jobs\[0\].service \(id 7\): must be at least 0"),
        ({}, {"jobs": None}, "neither jobs nor shipments"),
        ({"time_window": [9, 1]}, {}, r"vehicles\[1\].time_window \(id 2\): is reversed"),
        ({"profile": "bike"}, {}, "needs coordinates, since the profile 'bike' has no matrix"),
        ({}, {"options": {"speed": 40}}, "speed: the request has its own durations"),
    ],
)
def test_what_cannot_be_kept_is_refused_by_name(read, vehicle, more, words):
    with pytest.raises(InputError, match=f"request.json: .*{words}"):
        read({"capacity": vehicle.get("capacity")}, {"id": 2} | vehicle, **more)
