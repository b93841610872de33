"""Against a real OSRM server."""

import json
import math
import socket

import numpy as np
import pytest

import matheur
from matheur import Problem, Result, Route
from matheur.cli.app import run
from matheur.formats import with_streets

WEST, EAST, NORTH, ISLAND = "50,9.997", "50,10.013", "50.005,10.005", "50,10.052"
# Along the one-way street, and back around the block: 0.016 degrees of longitude, and 0.01 of latitude.
THERE, BACK = 1.147, 1.147 + 1.112


def sheet(folder, *customers, window="08:00,17:00"):
    rows = [f"{name},{point},{window}" for name, point in (("yard", WEST), *customers)]
    path = folder / "orders.csv"
    path.write_text("\n".join(["id,lat,lon,earliest,latest", *rows]))
    return path


def test_a_one_way_street_in_kilometres_and_minutes(town, tmp_path, caplog):
    problem = matheur.read(sheet(tmp_path, ("shop", EAST)), osrm=town)
    assert problem.distances == pytest.approx(np.array([[0, THERE], [BACK, 0]]), abs=0.005)
    assert problem.duration(0, 1) == pytest.approx(THERE / 25 * 60, rel=0.1)  # OSRM's residential speed
    told = " ".join((*matheur.model.assumptions.assumptions_of(problem), caplog.text))
    assert town in told
    assert not any(words in told for words in ("straight", "--speed", "nearest road"))


def test_a_speed_replaces_the_servers_times(town, tmp_path):
    problem = matheur.read(sheet(tmp_path, ("shop", EAST)), osrm=town, speed=30)
    assert problem.duration(1, 0) == pytest.approx(2 * BACK, abs=0.01)


def test_blocks_shrink_to_the_servers_limit(town):
    longitudes = [9.996, 9.997, 9.998, 9.999, 9.997, 10.011, 10.012, 10.014]
    problem = matheur.from_table({"lat": [50] * 8, "lon": longitudes}, osrm=town)
    eastwards = np.subtract.outer(longitudes, longitudes).T * THERE / 0.016
    around = np.outer(np.greater(longitudes, 10), np.less(longitudes, 10)) * (BACK - THERE)
    assert problem.distances == pytest.approx(np.abs(eastwards) + around, abs=0.005)


def test_an_island_has_closed_arcs_and_is_named(town, tmp_path, capsys):
    path = sheet(tmp_path, ("shop", EAST), ("lighthouse", ISLAND))
    problem = matheur.read(path, osrm=town)
    assert (problem.distance(0, 2), problem.duration(2, 1)) == (math.inf, math.inf)
    assert "no way for 4 pairs" in " ".join(problem.assumptions)
    assert run(["solve", str(path), "--osrm", town]) == 1
    assert "'lighthouse' cannot be served: no open road leads to it" in capsys.readouterr().out


def test_far_places_are_warned_of(town, tmp_path, caplog):
    path = sheet(tmp_path, ("farm", "50.010,10.005"), ("typo", "10.013,50"), ("shop", EAST))
    typo, farm = (text for text in matheur.read(path, osrm=town).assumptions if "nearest road" in text)
    assert farm.startswith("Customer 'farm' lies 556 m from the nearest road")
    assert typo.startswith("Customer 'typo' lies 5,7")
    assert ("swapped" in farm, "swapped" in typo) == (False, True)
    assert farm in caplog.text


def test_a_converted_problem_needs_no_server(town, tmp_path, monkeypatch):
    path, stored = sheet(tmp_path, ("shop", EAST), ("lighthouse", ISLAND)), tmp_path / "day.json"
    assert run(["convert", str(path), "--osrm", town, "-o", str(stored)]) == 0
    fetched = matheur.read(path, osrm=town)
    assert sorted(matheur.read(stored, osrm=town).assumptions) == sorted(fetched.assumptions)
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("nothing may be contacted"))
    assert matheur.read(stored) == fetched


def test_the_map_follows_the_streets(town, tmp_path):
    path, drawn = sheet(tmp_path, ("shop", EAST), ("inn", NORTH)), tmp_path / "map.geojson"
    assert run(["solve", str(path), "--osrm", town, "--iterations", "10", "-o", str(drawn)]) == 0
    shapes = [feature["geometry"] for feature in json.loads(drawn.read_text())["features"]]
    (line,) = (shape["coordinates"] for shape in shapes if shape["type"] == "LineString")
    assert line == [
        *([9.997, 50], [10, 50], [10.01, 50], [10.013, 50], [10.01, 50], [10.01, 50.005]),
        *([10.005, 50.005], [10, 50.005], [10, 50], [9.997, 50]),
    ]


def test_streets_take_in_reloads_and_open_ends_and_skip_a_route_without_any(town):
    points = [{"x": x, "y": 50} for x in (9.997, 9.996, 9.999, 10.052)]
    kinds = [{"open": True, "max_trips": 2}]
    problem = Problem(depots=points[:1], customers=points[1:], vehicle_types=kinds, geographic=True)
    routes = (Route(0, 1, [3]), Route(0, 1, [1, 2], reloads=[1]))
    fields = {"status": "feasible", "cost": 1, "lower_bound": None, "seconds": 0, "outsourced": ()}
    result = with_streets(Result(problem=problem, routes=routes, **fields), town)
    assert result.paths == ((), ((9.997, 50), (9.996, 50), (9.997, 50), (9.999, 50)))
    assert "1 of 2 routes in straight lines" in result.messages[0]


def test_a_wrong_path_is_told_from_a_wrong_server(town, tmp_path):
    path = sheet(tmp_path, ("shop", EAST))
    with pytest.raises(matheur.InputError, match="check the path in the address"):
        matheur.read(path, osrm=f"{town}/api")
    assert matheur.read(path, osrm=f"{town.removeprefix('http://')}/route/v1/car/") == matheur.read(
        path, osrm=town
    )


def test_a_vroom_request_takes_seconds(town, tmp_path):
    request = {"vehicles": [{"id": 1, "start": [9.997, 50]}], "jobs": [{"id": 1, "location": [10.013, 50]}]}
    (tmp_path / "request.json").write_text(json.dumps(request))
    problem = matheur.read(tmp_path / "request.json", osrm=town)
    seconds = round(60 * matheur.read(sheet(tmp_path, ("shop", EAST)), osrm=town).duration(0, 1))
    assert matheur.check(problem, matheur.Plan([Route(0, 1, [1])])).cost == problem.duration(0, 1) == seconds
