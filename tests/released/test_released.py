"""What release 0.1.0 wrote still opens whole, and a program written for it still runs."""

import csv
import dataclasses
import json
import os
import pickle
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import optuna
import pytest

import matheur

HERE = Path(__file__).parent
INPUTS, WRITTEN = HERE / "inputs", HERE / "written"
# The problems that are stored as JSON and as pickles, and the files and options that they came from.
SOURCES = {
    "globe": ("places.csv", {"fleet": "fleet.csv", "speed": 25}),
    "roads": (
        "places.csv",
        {"fleet": "fleet.csv", "distances": "distances.csv", "durations": "durations.csv"},
    ),
    "small": ("small.vrp", {"vehicles": 3}),
    "solomon": ("solomon.txt", {"variant": "deliverymen"}),
    "carrier": ("carrier.txt", {}),
    "day": ("day.json", {}),
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A user's working folder, as the release left it."""
    for part in (INPUTS, WRITTEN):
        shutil.copytree(part, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def load(path):
    path = WRITTEN / path
    if path.suffix == ".pickle":
        return pickle.loads(path.read_bytes())
    text = path.read_text(encoding="utf-8-sig")
    if path.suffix == ".csv":
        return list(csv.DictReader(text.splitlines()))
    return tomllib.loads(text) if path.suffix == ".toml" else json.loads(text)


def assert_holds(today, stored, place=""):
    """Today's value may have more keys, but has every stored one with the same value."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(
                today[key] if isinstance(today, dict) else getattr(today, key), value, f"{place}.{key}"
            )
    elif isinstance(stored, list):
        assert len(today) == len(stored), place
        for index, (new, old) in enumerate(zip(today, stored, strict=True)):
            assert_holds(new, old, f"{place}[{index}]")
    else:
        assert today == (pytest.approx(stored, rel=1e-9) if isinstance(stored, float) else stored), place


def keys(value, place=""):
    """The path of every key. What statistics and a machine's description hold differs from run to run."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, place)}
    if not isinstance(value, dict) or place.endswith(("statistics", "machine")):
        return {place}
    return {place} | {path for key, item in value.items() for path in keys(item, f"{place}.{key}")}


def stored_routes():
    return tuple(
        matheur.Route(r["vehicle_type"], r["crew"], r["visits"]) for r in load("plan.json")["routes"]
    )


@pytest.mark.parametrize("form", ["json", "pickle", "source"])
@pytest.mark.parametrize("name", SOURCES)
def test_problems_open_whole(name, form, folder):
    if form == "source":
        problem = matheur.read(SOURCES[name][0], **SOURCES[name][1])
    else:
        problem = load(f"{name}.pickle") if form == "pickle" else matheur.read(f"{name}.json")
    fields, matrices = load(f"{name}.json"), load("matrices.json")[name]
    assert fields.pop("format") == "matheur-problem/1"
    assert_holds(problem, {key: value for key, value in fields.items() if key not in matrices})
    for each in (problem, problem.replace(name="copy"), pickle.loads(pickle.dumps(problem))):
        np.testing.assert_allclose(each.distance_matrix(), matrices["distances"], rtol=1e-9)
        np.testing.assert_allclose(each.duration_matrix(), matrices["durations"], rtol=1e-9)
        assert each.duration(1, 2) == pytest.approx(matrices["durations"][1][2])
    assert matheur.solve(problem, iterations=20).status == "feasible"


def test_pickled_problems_remember_how_they_were_read():
    globe = load("globe.pickle")
    moved = globe.replace(customers=globe.customers[::-1])
    assert moved.distance(0, 1) == pytest.approx(globe.distance(0, 4))
    assert matheur.bound(load("small.pickle"), "edge").to_dict()["vehicles"] == 3


@pytest.mark.parametrize("file", ["plan.json", "plan.sol", "plan.pickle", "result.pickle"])
def test_plans_open_whole(file):
    problem, stored = matheur.read(WRITTEN / "day.json"), load("plan.json")
    plan = load(file) if file.endswith("pickle") else matheur.read_plan(WRITTEN / file, problem)
    assert (plan.routes, list(plan.outsourced)) == (stored_routes(), stored["outsourced"])
    assert plan.cost == pytest.approx(stored["cost"])
    verdict = matheur.check(problem, plan)
    assert verdict.feasible
    if file in ("plan.sol", "plan.pickle"):  # they hold no departure, and so get the best one
        assert all(
            new.start >= old["start"] for new, old in zip(verdict.routes, stored["routes"], strict=True)
        )
        timed = zip(plan.routes, stored["routes"], strict=True)
        routes = [dataclasses.replace(route, start=old["start"]) for route, old in timed]
        verdict = matheur.check(problem, dataclasses.replace(plan, routes=routes))
    assert_holds(verdict.to_dict(), {key: stored[key] for key in ("cost", "cost_parts", "routes")})


def test_a_pickled_result_is_written_as_before(tmp_path):
    for name in ("plan.json", "plan.csv", "plan.sol"):
        matheur.write(load("result.pickle"), tmp_path / name)
    assert_holds(load(tmp_path / "plan.json"), load("plan.json") | {"version": matheur.__version__})
    assert_holds(load(tmp_path / "plan.csv"), load("plan.csv"))
    assert (tmp_path / "plan.sol").read_text() == (WRITTEN / "plan.sol").read_text()


def test_pools_open_whole():
    routes = [matheur.Route(*row) for row in load("pool.json")["routes"]]
    assert set(stored_routes()) <= set(routes)
    for pool in (
        matheur.RoutePool.load(WRITTEN / "pool.json"),
        load("pool.pickle"),
        load("result.pickle").pool,
    ):
        assert list(pool) == routes


@pytest.mark.parametrize(
    "path", [INPUTS / "parameters.toml", WRITTEN / "tuned.toml"], ids=lambda path: path.name
)
def test_parameter_files_open_whole(path):
    result = matheur.solve(load("day.pickle"), iterations=1, params=matheur.read_parameters(path))
    for section in ("auto", "pool"):
        assert_holds(
            result.parameters, {f"{section}.{key}": value for key, value in load(path)[section].items()}
        )


def test_a_simulation_repeats():
    stored = load("simulation.json") | {"version": matheur.__version__}
    problem = matheur.read(WRITTEN / "converted.json")
    assert_holds(matheur.simulate(problem, WRITTEN / "trip.json", samples=100, seed=2).to_dict(), stored)


def test_a_study_continues_with_its_old_trials(folder):
    def trials():
        storage = optuna.storages.RDBStorage("sqlite:///study.db")
        found = optuna.load_study(study_name="released", storage=storage).trials
        storage.engine.dispose()
        return found

    old, study = trials(), folder / "study.toml"
    assert len(old) == 3
    tuning = matheur.tune(study)
    assert trials() == old
    assert_holds(load(folder / "tuning/parameters.toml"), load("tuned.toml"))
    for table in ("tuning/trials.csv", "tuning/comparison.csv"):
        assert_holds(load(folder / table), load(table))
    assert tuning.gap == pytest.approx(np.mean([float(row["gap"]) for row in load("tuning/comparison.csv")]))

    study.write_text(study.read_text().replace("trials = 3", "trials = 4"))
    matheur.tune(study)
    *kept, new = trials()
    assert kept == old
    assert new.state.is_finished()
    assert new.params.keys() == old[0].params.keys()


def test_a_campaign_resumes_without_running_again(folder):
    def runs(campaign):
        return {path.name: path.read_bytes() for path in (campaign / "runs").iterdir()}

    matheur.bench("suite.toml", output="campaign", processes=1)
    rows, stored_rows = load(folder / "campaign/runs.csv"), load("campaign/runs.csv")
    if matheur.__version__ == "0.1.0":
        assert runs(folder / "campaign") == runs(WRITTEN / "campaign")
        assert_holds(load(folder / "campaign/summary.csv"), load("campaign/summary.csv"))
    else:
        # As documented, a new version repeats its own runs and keeps those of peers.
        rows, stored_rows = ([row for row in each if row["method"] == "peer"] for each in (rows, stored_rows))
    assert_holds(rows, stored_rows)
    (record,) = (WRITTEN / "campaign/records").iterdir()
    verdict = matheur.check(matheur.read("small.vrp"), record)
    assert (verdict.feasible, verdict.cost) == (True, 101)


def test_the_program_runs_and_its_files_have_every_stored_key(tmp_path):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    # The program must find the same matheur as this test, from its own folder.
    environment = os.environ | {"PYTHONPATH": str(Path(matheur.__file__).parent.parent)}
    ran = subprocess.run(
        [sys.executable, HERE / "program.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr

    for path in WRITTEN.rglob("*"):
        if path.suffix not in (".json", ".geojson", ".csv", ".toml"):
            continue
        twin = tmp_path / path.relative_to(WRITTEN)
        # These files are named by a hash or by a cost.
        twins = twin.parent.iterdir() if path.parent.name in ("runs", "records") else [twin]
        stored, today = load(path), [load(each) for each in twins]
        # Which parameters a study tunes, and which one wins, is the release's choice.
        if path.suffix != ".toml" and path.name != "trials.csv":
            assert keys(stored) - keys(today) == set(), path.name
        old, new = (each[0] if isinstance(each, list) else each for each in (stored, today[0]))
        assert new.get("format") == old.get("format"), path.name
