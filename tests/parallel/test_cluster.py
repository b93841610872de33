"""Campaigns and solves on a real Dask scheduler with two worker processes, all on loopback."""

import json
import logging
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

import matheur
from matheur.parallel.workers import Workers
from matheur.search.decomposition import Decomposition

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []

    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        for _ in range(2):
            start("worker", "--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny")
        file = folder / "scheduler.json"
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_leaving_stops_what_runs_on_the_cluster(cluster):
    address, processes = cluster

    def children():
        return [child for process in processes for child in psutil.Process(process.pid).children()]

    with Workers(scheduler=address) as workers:
        assert workers.capacity == 2
        workers.submit(time.sleep, 600)
        wait_for(children)
        before = len(children())
    wait_for(lambda: len(children()) < before)


def test_one_solve_takes_in_the_pools_of_the_workers(cluster):
    problem = matheur.generate("windows+crews", 25)
    result = matheur.solve(problem, iterations=300, scheduler=cluster[0])
    alone = matheur.solve(problem, iterations=300)
    assert result.statistics["cluster"]["searches"] == 2
    assert result.iterations == 3 * alone.iterations
    assert result.cost <= alone.cost
    assert len(result.pool) > len(alone.pool)
    with pytest.raises(matheur.InputError, match="only the method 'auto'"):
        matheur.solve(problem, method="exact", scheduler=cluster[0])


def test_reloads_and_unserved_customers_come_back_from_the_workers(cluster):
    problem = matheur.Problem(
        depots=[{"x": 0, "y": 0}],
        customers=[{"x": x, "y": 0, "demand": 1} for x in range(1, 6)],
        vehicle_types=[{"count": 1, "capacity": 2, "max_trips": 2}],
        allow_unserved=True,
    )
    result = matheur.solve(problem, iterations=200, scheduler=cluster[0])
    assert (result.statistics["cluster"]["searches"], result.faults) == (2, ())
    assert (result.cost, result.unserved, result.routes[0].reloads) == (12, (5,), (2,))
    assert all(matheur.evaluation.evaluate_route(problem, route).feasible for route in result.pool)


def test_workers_hand_back_parts_of_a_large_plan_during_the_run(cluster, monkeypatch):
    handed, hand_in = [], Decomposition.hand_in

    def note(decomposition, part, draft):
        if draft and threading.current_thread().name.startswith("ThreadPoolExecutor"):  # the relay's
            handed.append(part.is_region)
        hand_in(decomposition, part, draft)

    monkeypatch.setattr(Decomposition, "hand_in", note)
    problem = matheur.generate("cvrp", 900)
    result = matheur.solve(
        problem, time_limit=100, scheduler=cluster[0], on_progress=lambda _: handed.count(False) >= 2
    )
    assert result.stop_reason == "callback"
    assert result.statistics["cluster"]["parts"] >= 2
    assert (result.faults, matheur.check(problem, result.plan).feasible) == ((), True)


def test_a_campaign_has_the_local_costs_also_when_a_worker_is_killed(cluster, tmp_path, caplog):
    address, processes = cluster
    instances = Path(__file__).parents[2] / "instances"
    suite = tmp_path / "suite.toml"
    suite.write_text(f"instances = ['{instances}/c[rv]*.json']\nseeds = [1, 2, 3, 4, 5]\niterations = 500")

    def costs(name, **where):
        return [run["cost"] for run in matheur.bench(suite, output=tmp_path / name, **where).runs]

    local = costs("local", processes=1)
    assert len(local) == 10
    assert None not in local
    assert costs("whole", scheduler=address) == local

    def kill_after_the_second_run(record):
        if record.getMessage().startswith("[2/"):
            processes[0].kill()
        return True

    with caplog.at_level(logging.INFO, "matheur"):
        caplog.handler.addFilter(kill_after_the_second_run)
        assert costs("maimed", scheduler=address) == local
        caplog.handler.removeFilter(kill_after_the_second_run)
    assert processes[0].wait(10) < 0
