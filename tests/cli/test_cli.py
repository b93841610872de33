"""The commands: flags, output, exit statuses, pipes and signals."""

import json
import logging
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from matheur.api.generator import VARIANTS
from matheur.cli import _Termination
from matheur.cli.app import run
from matheur.errors import SolverError
from matheur.model.plan import Route
from matheur.model.result import Result
from matheur.version import __version__

COMMAND = [sys.executable, "-m", "matheur"]
PROBLEM = {
    "format": "matheur-problem/1",
    "depots": [{"x": 0, "y": 0}],
    "customers": [
        {"id": "bakery", "x": 3, "y": 0, "demand": 6},
        {"id": "café", "x": 0, "y": 4.2, "demand": 6},
    ],
    "vehicle_types": [{"capacity": 10}],
}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes and terminals")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("day.json").write_text(json.dumps(PROBLEM))
    Path("day.sol").write_text("Route #1: 1\nRoute #2: 2\nCost 14.4\n")


@pytest.fixture
def cli(capfd):
    def call(line):
        status = run(line.split())
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def fake(monkeypatch):
    """Replaces the search: records its arguments, calls `during`, and returns a result with `changes`."""
    state = SimpleNamespace(arguments=None, during=lambda: None, changes={})

    def solve(problem, **arguments):
        state.arguments = arguments
        state.during()
        routes = (Route(0, 1, (1,)), Route(0, 1, (2,)))
        fields = {"status": "feasible", "cost": 14.4, "routes": routes, "outsourced": ()} | state.changes
        return Result(problem=problem, lower_bound=None, seconds=0.0, **fields)

    monkeypatch.setattr("matheur.api.solving.solve", solve)
    return state


def test_version_and_help(cli):
    assert vars(cli("--version")) == {"status": 0, "out": f"matheur {__version__}\n", "err": ""}
    assert all(name in cli("--help").out for name in ("solve", "check", "generate"))
    assert all(variant in cli("generate --help").out for variant in VARIANTS)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "Missing command"),
        ("slove day.json", "solve"),
        ("solve", "FILE"),
        ("solve day.json --time-limt 1", "--time-limit"),
        ("solve day.json --seed one", "--seed"),
        ("solve day.json --time-limit -1", "time"),
        ("solve day.json --method guess", "method"),
        ("solve day.json --solver cplex", "solver"),
        ("solve day.json --set nonsense", "KEY=VALUE"),
        ("solve day.json --set nonsense=1", "nonsense"),
        ("solve day.json --params absent.toml", "absent.toml"),
        ("solve day.json --initial absent.sol", "absent.sol"),
        ("solve day.json --pool absent.pool", "absent.pool"),
        ("solve absent.json --json", "absent.json"),
        ("check day.json absent.sol", "absent.sol"),
        ("check day.sol day.json", "is a plan"),
        ("check day.json day.sol --rounding up", "rounding"),
        ("check day.json day.sol --capacity nan", "capacity"),
        ("generate --variant windwos", "windows"),
        ("generate --customers -1", "customers"),
        ("generate --output day.sol", "day.sol"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(cli, line, cause):
    ran = cli(line)
    assert (ran.status, ran.out) == (2, "")
    assert ran.err.startswith("matheur: error: ")
    assert ran.err.count("\n") == 1
    assert cause in ran.err


def test_check_accepts_a_right_plan(cli):
    ran = cli("check day.json day.sol")
    assert (ran.status, ran.err) == (0, "")
    assert all(text in ran.out for text in ("feasible", "14.4", "exact"))
    verdict = json.loads(cli("check day.json day.sol --json --fleet-first").out)
    assert (verdict["feasible"], verdict["cost"], verdict["violations"]) == (True, pytest.approx(14.4), [])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--capacity 5", "capacity"),
        ("--vehicles 1", "vehicle"),
        ("--max-deliverymen 1", "deliverymen"),
        ("--budget 1 --deviation 0.9", "deviations"),
        ("--customers 1", "no customer"),
        ("--rounding nearest", "14.4"),
    ],
)
def test_check_applies_the_problem_options(cli, options, cause):
    ran = cli(f"check day.json day.sol --json {options}")
    assert ran.status == 1
    violation = json.loads(ran.out)["violations"][0]
    assert cause in violation
    assert violation in cli(f"check day.json day.sol {options}").out


def test_generate_prints_what_it_would_write(cli):
    line = "generate --variant windows+crews --customers 7 --seed 3"
    assert vars(cli(f"{line} --output made.json")) == {"status": 0, "out": "", "err": ""}
    printed = json.loads(cli(line).out)
    assert printed == json.loads(Path("made.json").read_text())
    assert len(printed["customers"]) == 7
    assert printed != json.loads(cli(f"{line} --seed 4").out)


def test_solve_writes_files_that_check_and_solve_read(cli):
    cli("generate --variant all --customers 12 --output mixed.json")
    ran = cli("solve mixed.json --iterations 200 --json -o plan.json -o plan.sol --save-pool pool.pool")
    result = json.loads(ran.out)
    assert (ran.status, result["format"]) == (0, "matheur-result/1")
    assert result == json.loads(Path("plan.json").read_text())
    assert cli("check mixed.json plan.json").status == cli("check mixed.json plan.sol").status == 0
    again = json.loads(cli("solve mixed.json --idle 20 --initial plan.sol --pool pool.pool --json").out)
    assert again["cost"] <= result["cost"] + 1e-6


def test_solve_without_a_plan_exits_with_1_and_says_why(cli):
    ran = cli("solve day.json --capacity 5 --iterations 10")
    assert ran.status == 1
    assert all(text in ran.out for text in ("infeasible", "bakery", "café"))


def test_solve_passes_every_flag_on(cli, fake):
    Path("tuned.toml").write_text("pool.size = 500\nils.idle = 7\n")
    ran = cli(
        "solve day.json --method ils --time-limit 600 --iterations 9 --idle 8 --gap 0.1 --seed 7 --threads 2 "
        "--solver highs --initial day.sol --pool old.pool --params tuned.toml --set pool.size=6 --set a=b=c"
    )
    assert ran.status == 0
    assert 0 < fake.arguments.pop("time_limit") < 600
    assert fake.arguments == {
        "method": "ils",
        "iterations": 9,
        "idle": 8,
        "gap": 0.1,
        "seed": 7,
        "threads": 2,
        "solver": "highs",
        "initial": "day.sol",
        "pool": "old.pool",
        "params": {"pool.size": "6", "ils.idle": 7, "a": "b=c"},
        "export_model": None,
        "scheduler": None,
        "on_progress": None,
    }


@pytest.mark.parametrize(
    "flags",
    ["-o plan.doc", "-o absent/plan.json", "-o ./day.json", "--save-pool .", "-o a.json --save-pool a.json"],
)
def test_outputs_are_checked_before_the_run(cli, fake, flags):
    assert cli(f"solve day.json {flags}").status == 2
    assert fake.arguments is None


def test_a_failed_output_loses_nothing_else(cli, fake):
    Path("gone").mkdir()
    fake.during = Path("gone").rmdir
    fake.changes = {"pool": SimpleNamespace(save=lambda path: Path(path).write_text("routes"))}
    ran = cli("solve day.json --json -o gone/plan.json -o plan.sol --save-pool gone/pool.pool")
    assert (ran.status, json.loads(ran.out)["cost"]) == (2, 14.4)
    assert all(name in ran.err for name in ("plan.json", "pool.pool"))
    assert cli("check day.json plan.sol").status == 0


def test_notices_go_to_standard_error(cli, fake):
    fake.during = lambda: logging.getLogger("matheur.search").info("Compiling")
    ran = cli("solve day.json --json")
    assert (ran.err, json.loads(ran.out)["status"]) == ("Compiling\n", "feasible")


@pytest.mark.parametrize(
    ("error", "status", "traceback"),
    [(SolverError, 2, False), (MemoryError, 2, False), (KeyboardInterrupt, 130, False), (KeyError, 70, True)],
)
def test_failures_in_the_run(cli, fake, error, status, traceback):
    def fail():
        raise error

    fake.during = fail
    ran = cli("solve day.json")
    assert (ran.status, ran.out, "Traceback" in ran.err) == (status, "", traceback)


def test_ctrl_c_while_saving_waits_for_the_files(cli, fake):
    def save(path):
        signal.raise_signal(signal.SIGINT)
        Path(path).write_text("routes")

    fake.changes = {"pool": SimpleNamespace(save=save)}
    ran = cli("solve day.json --save-pool pool.pool")
    assert (ran.status, Path("pool.pool").read_text()) == (130, "routes")
    assert "bakery" in ran.out


def test_an_ascii_terminal_gets_escapes():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    Path("day.sol").write_text("Route #1: 1\n")
    ran = subprocess.run([*COMMAND, "check", "day.json", "day.sol"], capture_output=True, env=environment)
    assert (ran.returncode, ran.stderr) == (1, b"")
    assert rb"caf\xe9" in ran.stdout


@pytest.mark.parametrize(
    ("line", "unused"), [("--help", "numpy"), ("check day.json day.sol", "numba"), ("generate", "numba")]
)
def test_start_up_is_lean(line, unused):
    script = (
        f"import sys; from matheur.cli.app import run; print(run(sys.argv[1:]), {unused!r} in sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", script, *line.split()], capture_output=True, check=True)
    assert ran.stdout.splitlines()[-1] == b"0 False"


@posix_only
@pytest.mark.parametrize(("line", "status"), [("generate", 0), ("check day.json day.sol --capacity 5", 1)])
def test_a_closed_pipe_is_quiet_and_keeps_the_status(line, status):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        ran = subprocess.run([*COMMAND, *line.split()], stdout=pipe, stderr=subprocess.PIPE)
    assert (ran.returncode, ran.stderr) == (status, b"")


@posix_only
@pytest.mark.parametrize(
    ("module", "name", "status"),
    [("typer", "SIGINT", 130), ("numpy", "SIGTERM", 143), ("numba", "SIGINT", 130)],
)
def test_a_signal_during_an_import(module, name, status):
    script = (
        "import signal, sys; from matheur.cli import main\n"
        f"hit = lambda event, details: event == 'import' and details[0] == {module!r}\n"
        f"sys.addaudithook(lambda *call: hit(*call) and signal.raise_signal(signal.{name}))\n"
        "main()"
    )
    ran = subprocess.run([sys.executable, "-c", script, "solve", "day.json"], capture_output=True)
    assert (ran.returncode, ran.stderr) == (status, b"")


@contextmanager
def searching(line, *, piped=True, prefix=()):
    """The command's process once its progress line shows a cost, and the terminal's screen."""
    assert run(["generate", "--customers", "60", "--output", "town.json"]) == 0
    command = [
        *prefix,
        *COMMAND,
        *line.split(),
        "town.json",
        "--time-limit",
        "120",
        "--json",
        "-o",
        "out.json",
    ]
    reader, terminal = os.openpty()
    # With buffers, as users have them.
    variables = os.environ | {"PYTHONUNBUFFERED": ""}
    output = subprocess.PIPE if piped else terminal
    with (
        os.fdopen(reader, "rb", 0) as screen,
        subprocess.Popen(command, stdout=output, stderr=terminal, env=variables) as process,
    ):
        os.close(terminal)
        try:
            shown = b""
            while b"cost" not in shown:
                chunk = screen.read(4096)
                assert chunk, shown
                shown += chunk
            yield process, screen
        finally:
            process.kill()


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_in_the_search_prints_and_writes_the_best_plan(cli, name, status):
    # The ignored SIGHUP must neither stop the run nor name its status.
    with searching("solve", prefix=["sh", "-c", 'trap "" HUP; exec "$@"', "sh"]) as (process, _):
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.Signals[name])
        out, _ = process.communicate(timeout=300)
    assert (process.returncode, json.loads(out)["stop_reason"]) == (status, "interrupted")
    assert cli("check town.json out.json").status == 0


@posix_only
@pytest.mark.parametrize("line", ["solve", "sweep --over max-crew --values 1,2"])
def test_a_closed_terminal_keeps_the_work(line):
    with searching(line, piped=False) as (process, screen):
        screen.close()
        process.send_signal(signal.SIGHUP)
        assert process.wait(300) == 129
    written = json.loads(Path("out.json").read_text())
    assert written.get("points", [written])[0]["status"] == "feasible"


def test_a_signal_that_comes_twice_counts_once(monkeypatch):
    calls, now, termination = [], [0.0], _Termination()
    monkeypatch.setattr(signal, "getsignal", lambda _: lambda *_: calls.append(now[0]))
    monkeypatch.setattr("matheur.cli.time", SimpleNamespace(monotonic=lambda: now[0]))
    for now[0] in (0.0, 0.1, 5.0):
        termination._forward(signal.SIGTERM, None)
    assert (calls, termination.status) == ([0.0, 5.0], 143)
