"""Gurobi's environments: a stray gurobi.env, a silent licence server, and giving the licence back."""

import json
import math
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

import matheur
from matheur.mip import Model, licence, licence_session, require_solver

gp = pytest.importorskip("gurobipy")
PROBLEM = matheur.generate("cvrp", 12)
STRAY = """OutputFlag 1
LogToConsole 1
Cutoff 1
SolutionLimit 1
BestObjStop 1e9
WorkLimit 0
MemLimit 1e-9
MIPGapAbs 1000
FeasibilityTol 0.01
UpdateMode 0
Threads 4
ResultFile stray.sol
TSPort 4321
WLSTokenRefresh 0.5
"""


@pytest.fixture(autouse=True)
def fresh_process(tmp_path, monkeypatch):
    try:
        require_solver("gurobi")
    except matheur.InputError as error:
        pytest.skip(str(error))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(licence, "_per_thread", licence._PerThread())
    monkeypatch.setattr(licence, "_failure", (-math.inf, ""))


@pytest.fixture
def server(monkeypatch):
    """Stands between us and Gurobi's start, which waits while `answers` is clear."""

    class Env(gp.Env):
        answers, asked, given_back = threading.Event(), threading.Event(), threading.Event()
        starts, sessions = 0, set()

        def __init__(self, **arguments):
            Env.starts += 1
            Env.asked.set()
            Env.answers.wait()
            super().__init__(**arguments)
            Env.sessions.add(id(self))

        def dispose(self):
            super().dispose()
            Env.sessions.discard(id(self))
            Env.given_back.set()

    monkeypatch.setattr(gp, "Env", Env)
    yield Env
    Env.answers.set()
    for thread in threading.enumerate():
        if thread.name == "matheur-licence":
            thread.join(60)


def test_a_stray_file_leaves_only_its_licence_settings(capfd):
    Path("gurobi.env").write_text(STRAY)
    with licence_session():
        environment = licence.environment()
        assert capfd.readouterr() == ("", "")
        environment.writeParams("changed.prm")
    changed = dict(line.split()[:2] for line in Path("changed.prm").read_text().splitlines())
    ours = {"OutputFlag": "0", "LogToConsole": "0", "Threads": "1"}
    licence_settings = {"TSPort": "4321", "WLSTokenRefresh": "0.5"}
    assert {name: changed[name] for name in STRAY.split()[::2] if name in changed} == ours | licence_settings


@pytest.mark.parametrize("method", ["projected", "compact"])
def test_a_stray_file_changes_no_proof(method):
    right = matheur.solve(PROBLEM, method=method, solver="gurobi")
    Path("gurobi.env").write_text(STRAY)
    found = matheur.solve(PROBLEM, method=method, solver="gurobi")
    assert (found.status, found.cost, found.lower_bound) == ("optimal", right.cost, right.lower_bound)
    assert matheur.bound(PROBLEM, "edge", solver="gurobi").lower_bound == pytest.approx(
        matheur.bound(PROBLEM, "edge", solver="highs").lower_bound
    )
    assert not Path("stray.sol").exists()


@contextmanager
def solving_against_a_silent_token_server(*flags):
    """The command's process, from the moment when it has called the server."""
    matheur.write(PROBLEM, "day.json")
    line = [sys.executable, "-m", "matheur", "solve", "day.json", "--method", "projected", "--json", *flags]
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(600)
        Path("gurobi.lic").write_text(f"TOKENSERVER=127.0.0.1\nPORT={silent.getsockname()[1]}\n")
        variables = os.environ | {"GRB_LICENSE_FILE": str(Path("gurobi.lic").resolve())}
        with subprocess.Popen(line, env=variables, stdout=subprocess.PIPE) as process:
            try:
                with silent.accept()[0]:
                    yield process
            finally:
                process.kill()


def test_highs_takes_over_from_a_silent_token_server():
    with solving_against_a_silent_token_server("--time-limit", "8") as process:
        result = json.loads(process.communicate(timeout=300)[0])
    assert (process.returncode, result["status"], result["solver"]) == (0, "optimal", "highs")
    assert "did not answer" in result["messages"][0]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_ends_the_wait_for_a_silent_token_server():
    with solving_against_a_silent_token_server() as process:
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=300)[0])
    assert (process.returncode, result["status"]) == (130, "feasible")


def test_a_failure_is_remembered_until_the_server_answers(server, monkeypatch):
    monkeypatch.setattr(licence, "_LONGEST_WAIT", 0)
    with monkeypatch.context() as patch:
        patch.setattr(licence, "_SHORTEST_WAIT", 0)
        assert [Model().solver for _ in range(3)] == ["highs"] * 3
    assert server.starts == 1
    server.answers.set()
    assert server.given_back.wait(60)
    assert not server.sessions
    assert Model().solver == "gurobi"


@pytest.mark.parametrize("call", [matheur.solve, matheur.bound])
def test_a_forced_gurobi_that_does_not_start_in_the_time_limit_is_an_error(server, call, monkeypatch):
    monkeypatch.setattr(licence, "_LONGEST_FORCED_WAIT", 600)
    with pytest.raises(matheur.InputError, match=r"did not answer.*'highs'"):
        call(PROBLEM, solver="gurobi", time_limit=0.1)


def test_ctrl_c_while_a_forced_gurobi_starts_keeps_the_plan(server, monkeypatch):
    def interrupt(_):
        if server.asked.is_set():
            raise KeyboardInterrupt

    monkeypatch.setattr("matheur.api.solving.require_solver", lambda *_: None)
    result = matheur.solve(PROBLEM, method="compact", solver="gurobi", on_progress=interrupt)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")


def test_a_run_gives_every_licence_back(server):
    server.answers.set()
    matheur.solve(PROBLEM, method="projected", solver="gurobi", threads=2)
    assert (server.starts >= 2, server.sessions) == (True, set())
    # Gurobi keeps an environment while one of its models lives.
    with licence_session():
        model = Model("gurobi")
        model.add_columns(1, 2, 3)
        assert model.solve_lp().objective == 2
    with pytest.raises(matheur.SolverError, match="session has ended"):
        model.solve_lp()
