"""`matheur bench`: suites, the store, the figures and peers."""

import csv
import json
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import matheur
from matheur import InputError
from matheur.cli.app import run
from matheur.parallel.workers import WorkerLost, Workers
from matheur.studies import peers
from matheur.studies.best_known import BestKnown
from matheur.studies.design import design
from matheur.studies.instances import find_instances
from matheur.studies.jobs import Job, Record, plan_facts
from matheur.studies.store import Store
from matheur.studies.suite import read_suite
from matheur.studies.summaries import paired_tests, ratios, run_row
from matheur.studies.tuning.scoring import Outcome, Scale

ROOT = Path(__file__).parents[2]
ADAPTER = """
import matheur

def solve(problem, *, seed, **limits):
    if seed == 2:
        raise matheur.InputError("cannot express this")
    routes = [matheur.Route(0, 1, [c + 1]) for c in range(len(problem.customers) - (seed == 3))]
    return {"plan": matheur.Plan(routes), "seconds": 0.5}
"""


@pytest.fixture
def suite(tmp_path, monkeypatch):
    monkeypatch.delenv("MATHEUR_DATA", raising=False)
    for seed in (1, 2):
        matheur.write(matheur.generate("cvrp", 12, seed), tmp_path / f"day{seed}.json")

    def write(text, instances='["day*.json"]'):
        (tmp_path / "suite.toml").write_text(f"instances = {instances}\n{text}")
        return tmp_path / "suite.toml"

    return write


def tasks_of(path, quick=False):
    return design(read_suite(path, quick), path.parent, None)


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("runs/*.json")}


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_campaign_reports_methods_bounds_peers_and_records(suite, tmp_path):
    (tmp_path / "alone.py").write_text(ADAPTER)
    (tmp_path / "best.csv").write_text("instance,rounding,best_cost\nday1,exact,1000\n")
    methods = '{ method = "auto" }, { relaxation = "q-route" }, { peer = "alone.py" }'
    text = f'seeds = [1, 2, 3]\niterations = 200\nbest_known = ["best.csv"]\nmethods = [{methods}]'
    path = suite(text, '["day1.json"]')
    campaign = matheur.bench(path, processes=1)
    runs = {(row["method"], row["seed"]): row for row in campaign.runs}
    problem = matheur.read(tmp_path / "day1.json")
    cost = matheur.solve(problem, iterations=200, seed=2).cost
    assert len(runs) == 7
    assert (runs["auto", 2]["cost"], runs["auto", 2]["gap"]) == pytest.approx((cost, cost / 10 - 100))
    assert 0 < runs["q-route", 1]["lower_bound"] <= cost + 1e-6
    assert [runs["alone", seed]["status"] for seed in (1, 2, 3)] == ["feasible", "refused", "failed"]
    assert runs["alone", 1]["vehicles"] == 12
    assert "evaluator rejects" in runs["alone", 3]["error"]

    folder = campaign.folder
    assert len(list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))) == 7
    assert matheur.check(problem, min((folder / "records").iterdir())).feasible
    assert "cannot express this" in (folder / "report.md").read_text()
    assert all(
        (folder / name).read_bytes().startswith(b"\x89PNG") for name in ("convergence.png", "profile.png")
    )
    assert not any(bytes(tmp_path) in file.read_bytes() for file in folder.rglob("*.*"))

    before = stored(folder)
    assert run(["bench", str(path), "--redo", "failed", "--processes", "1"]) == 1
    assert [name for name, _ in stored(folder).items() - before.items()] == [
        runs["alone", 3]["run"] + ".json"
    ]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "status"), [("SIGKILL", -9), ("SIGINT", 130), ("SIGTERM", 143)])
def test_a_stopped_campaign_continues_with_nothing_lost_or_repeated(suite, tmp_path, stop, status):
    path, folder = suite("seeds = [1, 2, 3]\ntime_limit = 0.15"), tmp_path / "results/suite"
    command = [sys.executable, "-m", "matheur", "bench", path, "--processes", "1"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as first:
        try:
            wait_for(lambda: len(stored(folder)) >= 2 or first.poll() is not None)
            children = psutil.Process(first.pid).children()
        finally:
            first.send_signal(signal.Signals[stop])
        assert "Traceback" not in first.communicate(timeout=60)[1]
    assert first.returncode == status
    assert (folder / "report.md").exists() == (status > 0)
    assert children
    wait_for(lambda: all(map(is_gone, children)))
    before = stored(folder)
    assert 2 <= len(before) < 6

    campaign = matheur.bench(path, processes=1)
    assert [row["status"] for row in campaign.runs] == ["feasible"] * 6
    assert len(stored(folder)) == 6
    assert before.items() <= stored(folder).items()


def test_keys_follow_the_content_and_not_the_names(suite, tmp_path):
    def keys(text):
        return {task.key for task in tasks_of(suite(text))}

    first = keys("iterations = 5")
    assert first == keys('iterations = 5\nmethods = [{ name = "renamed" }]')
    assert first < keys("iterations = 5\nseeds = [1, 2]")
    for change in ("problem = { capacity = 999 }", 'methods = [{ params = { "pool.size" = 500 } }]'):
        assert not first & keys(f"iterations = 5\n{change}")
    assert not first & keys("iterations = 6")
    matheur.write(matheur.generate("cvrp", 12, 3), tmp_path / "day2.json")
    assert len(first & keys("iterations = 5")) == 1


def test_grids_groups_and_the_quick_form(suite):
    path = suite(
        "time_per_customer = 0.5\ngrid = { customers = [4, 8] }\n"
        'groups = [{ name = "a" }, { name = "b", instances = ["day2.json"], time_limit = 9 }]\n'
        'quick = { instances = ["day1.json"], iterations = 7 }'
    )
    tasks = tasks_of(path)
    assert [task.job.arguments["time_limit"] for task in tasks] == [2, 2, 4, 4, 9, 9]
    assert tasks[-1].case.setting == "b customers=8"
    assert [task.job.arguments for task in tasks_of(path, quick=True)] == [{"iterations": 7, "seed": 1}] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1", "unknown key 'seed'; did you mean 'seeds'"),
        ("seeds = [", "not valid TOML"),
        ("time_limit = 0", "time_limit: must be above 0"),
        ("methods = [{}, {}]", "'auto' is repeated"),
        ('methods = [{ method = "exat" }]', r"methods\[0\]: unknown method 'exat'"),
        ('methods = [{ relaxation = "edge", threads = 2 }]', "threads does not go with a relaxation"),
        ('methods = [{ peer = "day1.json" }]', "must define the function solve"),
        ("methods = [{ params = { size = 1 } }]", "params: unknown key 'size'"),
        ("grid = { budgt = [1] }", "unknown key 'budgt'"),
        ("groups = [{}, {}]", "day1 comes twice"),
        ('best_known = ["day1.json"]', "day1.json: line 1: the columns"),
        ("quick = { seeds = [] }", "quick: seeds: must not be empty"),
    ],
)
def test_a_bad_suite_is_refused_before_any_run(suite, tmp_path, text, message):
    with pytest.raises(InputError, match=f"suite.toml: .*{message}"):
        matheur.bench(suite(text))
    assert not (tmp_path / "results").exists()


def test_public_instances_are_found_by_name(tmp_path, monkeypatch):
    monkeypatch.delenv("MATHEUR_DATA", raising=False)
    assert len(find_instances(["solomon/R1??", "R101"], tmp_path)) == 12
    for name in ("a/X-n1001.vrp", "a/X-n101.vrp", "a/X-n101.sol", "a/R1.txt", "b/R1.txt"):
        (tmp_path / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "data" / name).touch()
    monkeypatch.setenv("MATHEUR_DATA", str(tmp_path / "data"))
    assert [path.name for path in find_instances(["X-*"], tmp_path)] == ["X-n101.vrp", "X-n1001.vrp"]
    with pytest.raises(InputError, match="ambiguous"):
        find_instances(["R1"], tmp_path)
    with pytest.raises(InputError, match="'R101' matches no file"):
        find_instances(["R101"], tmp_path)


def test_best_known_values_need_the_same_options():
    table = BestKnown(ROOT / "instances/best-known" / name for name in ("crews.csv", "windows.csv"))
    assert table.find(Path("R101.txt"), {"rounding": "dimacs", "fleet_first": False}).cost == 1637.7
    assert table.find(Path("R101.txt"), {"rounding": "exact", "variant": "deliverymen"}).cost == 23.672011
    assert table.find(Path("R101.txt"), {"rounding": "exact", "fleet_first": True}).vehicles == 19
    assert table.find(Path("R101.txt"), {"rounding": "dimacs", "capacity": 50}) is None


def test_fleet_first_puts_vehicles_before_cost(suite, tmp_path):
    (tmp_path / "best.csv").write_text(
        "instance,rounding,fleet_first,best_cost,best_vehicles\nday1,exact,true,100.00,3\n"
    )
    text = 'best_known = ["best.csv"]\nproblem = { fleet_first = true }\nmethods = [{}, { method = "ils" }]'
    tasks = tasks_of(suite(text, '["day1.json"]'))
    records = [Record(status="feasible", cost=c, vehicles=v) for c, v in ((90, 4), (120, 2), (99.996, 3))]
    rows = [run_row(tasks[0], record) for record in records]
    assert [row["beats_best_known"] for row in rows] == [False, True, False]
    assert [row["gap"] for row in rows] == [None, None, pytest.approx(-0.004)]
    assert ratios(list(zip(tasks, records[:2], strict=True)), ["auto", "ils"], "cost").argmin() == 1


def test_the_paired_test_counts_failures_as_losses_and_corrects_for_many():
    table = np.array([[1, 1 + i / 10, 1] for i in range(1, 6)] + [[1, math.inf, 1], [math.inf] * 3])
    worse, same = paired_tests(table, ["a", "b", "c"])
    assert (worse["wins"], worse["ties"], worse["losses"]) == (6, 1, 0)
    assert (worse["p_value"], same["p_value"]) == (pytest.approx(2 * 2 / 2**6), 1)


def test_the_shares_of_time_leave_out_the_wait_at_the_first_stop():
    customers = [
        {"x": 1, "y": 0, "earliest": 50, "latest": 50, "service": 3},
        {"x": 2, "y": 0, "earliest": 57},
    ]
    problem = matheur.Problem(depots=[{"x": 0, "y": 0}], customers=customers)
    facts = plan_facts(problem, matheur.Plan([matheur.Route(0, 1, (1, 2))]))
    assert [facts[key] for key in ("travel", "service", "waiting")] == pytest.approx([0.4, 0.3, 0.3])


def test_workers_survive_a_crash_and_an_error():
    with Workers(1) as workers:
        crash, error, fine = workers.submit(os._exit, 3), workers.submit(int, "x"), workers.submit(int, "4")
        assert len(list(workers.finished())) == 3
    assert isinstance(crash.exception(), WorkerLost)
    assert isinstance(error.exception(), ValueError)
    assert fine.result() == 4


def test_a_peer_that_is_not_installed_loses_nothing_and_runs_once_it_is(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    matheur.write(matheur.generate(customers=3), tmp_path / "day.json")
    (tmp_path / "peer.py").write_text("import late\ndef solve(problem, **_): return late.ANSWER")
    path = tmp_path / "suite.toml"
    path.write_text('instances = ["day.json"]\niterations = 9\nmethods = [{}, {name="p", peer="peer.py"}]')
    campaign = matheur.bench(path, processes=1)
    assert "late is not installed" in campaign.runs[1]["error"]
    assert campaign.tests == []
    (tmp_path / "late.py").write_text("ANSWER = {'plan': None, 'seconds': 1}")
    assert matheur.bench(path, processes=1).runs[1]["status"] == "unknown"


def test_a_peer_that_overruns_is_killed(monkeypatch):
    monkeypatch.setattr(peers, "_GRACE_SECONDS", 0.2)
    job = Job(matheur.generate(customers=3), {"time_limit": 0.1})
    record = peers.run_peer(job, "import time\ndef solve(problem, **_): time.sleep(600)")
    assert (record.status, record.stop_reason) == ("unknown", "killed after its time limit")


@pytest.mark.parametrize("path", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda path: path.stem)
def test_the_project_s_suites_are_valid(path):
    suite = read_suite(path, quick=True)
    named = [*suite.best_known, *(entry.peer for entry in suite.methods if entry.peer)]
    assert all((path.parent / name).is_file() for name in named)
    assert f"`{path.stem}`" in (ROOT / "docs/benchmarks.md").read_text()


def test_a_damaged_run_is_run_again_and_a_newer_format_is_refused(suite, tmp_path):
    task, store = tasks_of(suite(""))[0], Store(tmp_path / "runs")
    store.save(task, Record(status="unknown"))
    assert store.load(task) == Record(status="unknown")
    file = tmp_path / "runs" / f"{task.key}.json"
    file.write_text(file.read_text()[:40])
    assert store.load(task) is None
    file.write_text(json.dumps({"format": "matheur-run/2"}))
    with pytest.raises(InputError, match="this version reads 'matheur-run/1'"):
        store.load(task)


def test_a_method_can_be_given_the_time_of_a_peer(suite, tmp_path):
    (tmp_path / "peer.py").write_text(ADAPTER)
    methods = 'methods = [{method = "savings", time_of = "peer"}, {peer = "peer.py"}]'
    path = suite(f"time_limit = 9\nseeds = [1, 2]\n{methods}", '["day1.json"]')
    runs = matheur.bench(path, processes=1).runs
    # The peer refuses the second seed, so that there is no time to give.
    assert [(run["method"], run["time_limit"]) for run in runs] == [
        ("savings", 0.5),
        ("peer", 9),
        ("peer", 9),
    ]
    with pytest.raises(InputError, match=r"methods\[0\].time_of: 'pear' is no method or peer"):
        tasks_of(suite(methods.replace('"peer"', '"pear"')))


def test_unserved_priority_ranks_before_the_fleet_and_the_cost(suite, tmp_path):
    (tmp_path / "best.csv").write_text(
        "instance,rounding,allow_unserved,fleet_first,best_cost,best_vehicles,best_unserved_priority\n"
        f"{tmp_path.name}/day1,exact,true,true,100,5,2\n"
    )
    options = 'best_known = ["best.csv"]\nproblem = {allow_unserved = true, fleet_first = true}\n'
    methods = 'groups = [{family = "days"}]\nmethods = [{name = "a"}, {name = "b"}, {name = "c"}]'
    tasks = tasks_of(suite(options + methods, '["day1.json"]'))
    records = [
        Record(status="feasible", cost=cost, vehicles=vehicles, unserved=[1], unserved_priority=priority)
        for priority, vehicles, cost in ((1, 9, 900), (2, 5, 110), (3, 1, 10))
    ]
    ended = list(zip(tasks, records, strict=True))
    rows = [run_row(*pair) for pair in ended]
    assert [(row["beats_best_known"], row["gap"]) for row in rows] == [
        (True, None),
        (False, pytest.approx(10)),
        (False, None),
    ]
    assert (rows[0]["class"], rows[0]["unserved"]) == ("days", 1)
    assert np.argsort(ratios(ended, ["a", "b", "c"], "cost")[0]).tolist() == [0, 1, 2]
    scale, outcomes = Scale(fleet_first=True), [Outcome.of(record) for record in records]
    assert np.sign([scale.gap(each, outcomes[1]) for each in outcomes]).tolist() == [-1, 0, 1]


def test_a_record_keeps_reloads_and_counts_rests_as_waiting():
    problem = matheur.Problem(
        depots=[{"x": 0, "y": 0}],
        customers=[{"x": 5, "y": 0, "service": 5}] * 3,
        vehicle_types=[
            {"max_trips": 2, "reload_time": 4, "breaks": [{"latest": 1, "duration": 6}], "latest": 40}
        ],
        allow_unserved=True,
    )
    route = matheur.Route(0, 1, (1, 2), reloads=(1,), start=0)
    facts = plan_facts(problem, matheur.Plan([route], unserved=[3]))
    assert (facts["reloads"], facts["unserved"], facts["unserved_priority"]) == ([[1]], [3], 1)
    assert [facts[key] for key in ("travel", "service", "waiting")] == [0.5, 0.25, 0.25]
