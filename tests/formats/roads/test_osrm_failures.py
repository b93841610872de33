"""Servers that are dead, busy or not OSRM, and addresses that are none."""

import json
import socket
import threading
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

import matheur
from matheur import InputError
from matheur.cli.app import run
from matheur.formats.osrm import server

PLACES = {"id": ["yard", "shop"], "lat": [50, 50], "lon": [10, 10.01]}


def response(body, status=200, *headers):
    text = body if isinstance(body, str) else json.dumps(body)
    return "\r\n".join([f"HTTP/1.0 {status} X", *headers, "", text]).encode()


def table(path, **changes):
    """Every place is 1 km and 90 s from every other."""
    url = urlsplit(path)
    points = [list(map(float, pair.split(","))) for pair in url.path.rpartition("/")[2].split(";")]
    sources, destinations = (parse_qs(url.query)[key][0].split(";") for key in ("sources", "destinations"))
    answer = {"code": "Ok", "sources": [{"location": points[int(k)]} for k in sources]}
    for key, entry in (("distances", 1000), ("durations", 90)):
        answer[key] = [[entry] * len(destinations)] * len(sources)
    return response(answer | changes)


def test_requests_stay_within_the_default_limit_and_ask_for_an_address_once(mock):
    mock.answer = table
    places = {"lat": [50] * 303, "lon": [10 + k / 1000 for k in range(101)] * 3}
    problem = matheur.from_table(places, osrm=mock.url)
    assert sorted(urlsplit(path).path.count(";") + 1 for path, _ in mock.requests) == [50, 51, 101, 101]
    assert (problem.distance(1, 102), problem.distance(1, 103), problem.duration(1, 103)) == (0, 1, 1.5)


def test_a_proxy_may_find_a_request_too_long(mock):
    mock.answer = lambda path: response("", 414) if path.count(";") > 12 else table(path)
    assert matheur.from_table({"lat": [50] * 9, "lon": list(range(9))}, osrm=mock.url).distances.sum() == 72


def test_null_closes_an_arc_and_a_negative_figure_is_zero(mock):
    mock.answer = lambda path: table(path, durations=[[0, None], [5, 0]], distances=[[0, 7], [-0.1, 0]])
    assert matheur.from_table(PLACES, osrm=mock.url).distances.tolist() == [[0, float("inf")], [0, 0]]


def test_a_busy_server_is_asked_again(mock):
    mock.answer = lambda path: [response("", 429, "Retry-After: 0"), b"", table(path)][len(mock.requests) - 1]
    assert matheur.from_table(PLACES, osrm=mock.url).distance(0, 1) == 1


@pytest.mark.parametrize(
    ("answer", "words", "attempts"),
    [
        (response("", 503), "no answer in 3 attempts: HTTP status 503", 3),
        (response('{"code"', 200, "Content-Length: 99"), "the connection was cut", 3),
        (
            response("<html>Welcome</html>"),
            "does not behave as an OSRM server: it answers with HTTP status 200",
            1,
        ),
        (response({"code": 404}, 404), "does not behave as an OSRM server", 1),
        (response([1]), "does not behave as an OSRM server", 1),
        (b"220 mail ready\r\n", "does not answer in HTTP", 1),
        (response({"code": "Ok", "durations": [[0, 1], [1, 0]]}), "no valid table of distances", 1),
        (response({"code": "Ok", "durations": [[0]], "distances": [[0]]}), "no valid table", 1),
        (response("", 403), "denies access", 1),
        (response("", 302, "Location: /moved/table/v1/driving/1,2"), "redirects to /moved;", 1),
        (response({"code": "NotImplemented", "message": "No distances"}, 400), "NotImplemented: No dist", 1),
        (response({"code": "TooBig"}, 400), "TooBig", 2),
        (response({"code": "NoSegment", "message": "None for coordinate 1"}, 400), "near customer 'shop'", 2),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failure_has_one_clear_message(mock, answer, words, attempts):
    mock.answer = lambda _: answer
    with pytest.raises(InputError, match=words):
        matheur.from_table(PLACES, osrm=mock.url)
    assert len(mock.requests) == attempts


def test_a_silent_server_times_out(mock, monkeypatch):
    monkeypatch.setattr(server, "TIMEOUT", 0.05)
    over = threading.Event()
    mock.answer = lambda _: over.wait() and b""
    try:
        with pytest.raises(InputError, match="3 attempts: timed out"):
            matheur.from_table(PLACES, osrm=mock.url)
    finally:
        over.set()


@pytest.fixture
def orders(tmp_path):
    (tmp_path / "orders.csv").write_text("id,lat,lon\nyard,50,10\nshop,50,10.01\n")
    return str(tmp_path / "orders.csv")


def test_a_dead_server(orders, capsys):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert run(["convert", orders, "--osrm", f"127.0.0.1:{unheard.getsockname()[1]}"]) == 2
    assert "connection refused. Check the address" in capsys.readouterr().err


def test_the_plan_survives_a_failure_of_the_streets(mock, orders, tmp_path, capsys):
    mock.answer = lambda path: table(path) if path.startswith("/table/") else response("", 500)
    command = ["solve", orders, "--osrm", mock.url, "--iterations", "10", "--json"]
    assert run([*command, "-o", str(tmp_path / "plan.sol")]) == 0
    assert len(mock.requests) == 1  # there is no map to draw
    capsys.readouterr()
    assert run([*command, "-o", str(tmp_path / "map.geojson")]) == 0
    printed = capsys.readouterr()
    assert "Asking" in printed.err
    assert json.loads(printed.out)["cost"] == 2
    assert "1 of 1 routes in straight lines" in json.loads(printed.out)["messages"][-1]
    assert (tmp_path / "map.geojson").exists()


def test_a_login_and_a_key_are_sent_but_never_stored(mock):
    mock.answer = table
    problem = matheur.from_table(PLACES, osrm=mock.url.replace("//", "//ann:secret@") + "/maps/?key=secret")
    ((path, headers),) = mock.requests
    assert (path.startswith("/maps/table/v1/driving/"), path.endswith("&key=secret")) == (True, True)
    assert headers["Authorization"] == "Basic YW5uOnNlY3JldA=="
    assert "secret" not in " ".join(problem.assumptions)


@pytest.mark.parametrize("url", ["", "ftp://127.0.0.1", "http://", "http://127.0.0.1:port", "a b", True])
def test_what_is_no_address_is_refused(url):
    with pytest.raises(InputError, match="osrm: must be a server's address"):
        server.Server(url)


def test_nothing_is_asked_for_a_problem_that_cannot_use_it(mock):
    with pytest.raises(InputError, match="needs latitudes and longitudes"):
        matheur.from_table({"x": [0, 300], "y": [0, 400]}, osrm=mock.url)
    with pytest.raises(InputError, match="osrm and distances"):
        matheur.from_table(PLACES, osrm=mock.url, distances=[[0, 1], [1, 0]])
    assert mock.requests == []


def test_a_converted_vroom_request_keeps_its_seconds(mock, tmp_path):
    problem = matheur.read(Path(__file__).with_name("vroom.json"))
    matheur.write(problem, tmp_path / "day.json")
    again = matheur.read(tmp_path / "day.json", osrm=mock.url)
    assert (again, mock.requests) == (problem, [])
    assert "only gives the streets" in again.assumptions[-1]


def test_swapped_coordinates_are_noticed_without_a_server():
    problem = matheur.from_table({"id": ["yard", "shop", "typo"], "lat": [50, 50, 10], "lon": [10, 10.1, 50]})
    assert problem.assumptions[0].startswith("Latitude and longitude look swapped for customer 'typo': 5,7")
