"""`tune`, from the study file to the store and the results."""

import csv
import os
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import optuna
import pytest
import sqlalchemy
from scipy import stats

import matheur
from matheur.cli.app import run
from matheur.engine.parameters import Parameters
from matheur.studies.jobs import Record
from matheur.studies.tuning import leases, results, running
from matheur.studies.tuning.anova import analyse
from matheur.studies.tuning.comparison import t_interval
from matheur.studies.tuning.definition import read_study
from matheur.studies.tuning.scoring import Outcome, Scale
from matheur.studies.tuning.space import Declared, build_space
from matheur.studies.tuning.store import runs_of

AUTO = Parameters().auto
SMALL = 'instances = ["p?.json"]\ntrials = 3\niterations = 20\n'


@pytest.fixture
def write(tmp_path):
    """Writes a study beside the problems p0 to p5."""
    for seed in range(6):
        matheur.write(matheur.generate("windows", 12, seed), tmp_path / f"p{seed}.json")

    def write(text):
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return write


class Simulated:
    """In place of `Workers`: a run costs more the further `auto.mean_removed` is from 18."""

    def __init__(self):
        self.jobs, self.queue, self.capacity, self.stop_after, self.fails = [], [], 1, None, lambda job: False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.queue.clear()

    @property
    def pending(self):
        return len(self.queue)

    def submit(self, _, job):
        self.queue.append((future := Future(), job))
        return future

    def finished(self):
        while self.queue:
            if len(self.jobs) == self.stop_after:
                raise KeyboardInterrupt
            future, job = self.queue.pop(0)
            self.jobs.append(job)
            distance = abs(job.arguments["params"].get("auto.mean_removed", AUTO.mean_removed) - 18)
            cost = 100 + job.problem.customers[0].x + job.arguments["seed"] + distance
            if self.fails(job):
                future.set_exception(RuntimeError("broken"))
            else:
                future.set_result(Record(status="feasible", cost=cost, vehicles=2))
            yield future


@pytest.fixture
def simulated(monkeypatch):
    workers = Simulated()
    monkeypatch.setattr(running, "Workers", lambda *_: workers)
    monkeypatch.setattr(results, "encode", lambda *_: b"")
    return workers


def stored(folder):
    return optuna.load_study(study_name="matheur", storage=f"sqlite:///{folder}/study.db")


def test_gaps():
    def plan(cost, vehicles=3):
        return Outcome("feasible", cost, vehicles=vehicles)

    plain, fleet, none = Scale(), Scale(fleet_first=True), Outcome("unknown")
    assert plain.gap(plan(90), plan(100)) == -plain.gap(plan(100), plan(90)) == pytest.approx(-0.1)
    assert plain.gap(plan(0), plan(0)) == 0
    for scale in (plain, fleet):
        assert [scale.gap(none, plan(1)), scale.gap(plan(1), none), scale.gap(none, none)] == [1, -1, 0]
    ranked = [plan(1e9, 2), plan(0, 3), plan(100, 3), plan(1e9, 3), plan(0, 4), none]
    gaps = [fleet.gap(each, plan(100, 3)) for each in ranked]
    assert gaps == sorted(set(gaps))


def test_a_proof_beats_a_small_open_gap_which_beats_a_large_one():
    ranked = [
        Outcome("optimal", 100, 100, seconds=1),
        Outcome("infeasible", seconds=10.5),
        Outcome("feasible", 100, 99, seconds=10),
        Outcome("feasible", 100, None, seconds=10),
        Outcome("unknown", seconds=10),
    ]
    gaps = [Scale(proof_limit=10).gap(each, ranked[1]) for each in ranked]
    assert gaps == sorted(set(gaps))


def test_anova_against_a_case_worked_by_hand():
    # Cell means 2, 4, 6 and 12, each run 1 from its mean: effects of 3, 2 and 1, and an error variance of 2.
    data = np.array([[[[1, 3]], [[3, 5]]], [[[5, 7]], [[11, 13]]]], dtype=float)
    anova = analyse(["a", "b"], data)
    rows = [(term.name, term.freedom, term.squares, term.f) for term in anova.terms]
    assert rows == [("a", 1, 72, 36), ("b", 1, 32, 16), ("a x b", 1, 8, 4), ("residual", 4, 8, None)]
    assert (anova.factors["a"].values, anova.cells.values) == ([3, 9], [2, 4, 6, 12])
    # The tabulated studentized range of 4 means with 4 degrees of freedom is 5.757.
    assert anova.cells.half_width == pytest.approx(5.757 / 2, abs=1e-3)


def test_anova_tukey_and_the_interval_against_scipy():
    data = np.random.default_rng(1).normal(size=(3, 1, 8))
    anova, test = analyse(["a"], data), stats.f_oneway(*data[:, 0])
    assert (anova.terms[0].f, anova.terms[0].p) == pytest.approx((test.statistic, test.pvalue))
    honest = stats.tukey_hsd(*data[:, 0]).confidence_interval()
    assert 4 * anova.factors["a"].half_width == pytest.approx(honest.high[0, 1] - honest.low[0, 1])
    first, second = data[:2, 0]
    paired = stats.ttest_rel(first, second)
    assert analyse(["a"], data[:2].swapaxes(1, 2)).terms[0].p == pytest.approx(paired.pvalue)
    assert t_interval(list(first - second)) == pytest.approx(tuple(paired.confidence_interval()))
    assert analyse(["a"], np.zeros((2, 2, 2))).cells.half_width is None


def test_the_space_has_only_what_the_method_uses():
    assert list(build_space("ils", {}, None, None).varied) == [
        "insertion.distance_weight",
        "ils.idle",
        "ils.displaced",
    ]
    assert "pool.time_share" in build_space("ils", {"pool.recombine": True}, None, None).varied
    alone = build_space("exact", {"exact": {"heuristics": False}}, None, None)
    assert {key.split(".")[0] for key in alone.varied} == {"exact"}
    overrides = {"auto": {"blink": {"low": 0.05}, "max_string": [5, 500]}, "pool.size": 500}
    space = build_space("auto", overrides, ["auto.mean_removed"], None)
    assert space.first() == {"auto.mean_removed": AUTO.mean_removed, "auto.max_string": 5, "auto.blink": 0.05}
    assert space.fixed == {"pool.size": 500}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("trials =", "not valid TOML"),
        ("trials = 3", "instances: is missing"),
        ('instances = ["p0.json"]', "trials: is missing"),
        ('instances = ["p0.json"]\ntrials = 0', "trials: must be at least 1"),
        (SMALL + 'format = "matheur-study/2"', "format: this version reads"),
        (SMALL + "seeds = [2, 2]", "seeds: must be a count"),
        (SMALL + "seed = 2", "did you mean 'seeds'"),
        (SMALL + 'method = "savings"', "no parameter is left"),
        (SMALL + 'method = "exact"', "time_limit: is missing"),
        (SMALL + 'held_out = ["p*"]', "all of them are held out"),
        (SMALL + "space.auto.blnk = 0.1", "did you mean 'auto.blink'"),
        (SMALL + "space.ils.idle = 5", "'auto' does not use it"),
        (SMALL + "space.auto.blink = {high = 9}", "space: auto.blink: must be at most"),
        (SMALL + "space.auto.blink = {low = 0.3}", "must be below high"),
        (SMALL + "space.auto.blink = {low = 0, log = true}", "log scale"),
        (SMALL + "space.pool.size = {}", "no declared range"),
        (SMALL + 'method = "lns"\nspace.lns.min_removed = 0.15', "is above lns.max_removed"),
        (SMALL + 'method = "lns"\nonly = ["pool.time_share"]', "no effect while pool.recombine is false"),
        (SMALL + "grid.auto.blink = [0.1]", "two or more values"),
        (SMALL + "grid.auto.blink = [0.1, 0.2]", "each of its 2 cells"),
        (SMALL + 'groups = [{instances = ["p0.json"], problem = {budge = 1}}]', r"groups\[0\].*'budget'"),
        (SMALL + 'storage = "p0.json"', "storage p0.json: file is not a database"),
        (SMALL + 'storage = "nowhere/study.db"', "does not exist"),
        (SMALL + 'storage = "nosuchdb://me:hunter2@localhost/x"', "storage .nosuchdb."),
        (SMALL + 'storage = "postgresql://me:hunter2@localhost:port/x"', "not a valid database URL"),
    ],
)
def test_bad_studies(write, text, cause):
    with pytest.raises(matheur.InputError, match=f"study.toml: .*{cause}") as caught:
        matheur.tune(write(text))
    assert "hunter2" not in str(caught.value)


def test_groups_have_their_own_options_and_each_gives_to_the_split(write):
    groups = '[[groups]]\nname = "{}"\ninstances = ["p?.json"]\nproblem.budget = {}\n'
    study = read_study(
        write("trials = 2\nproblem.customers = 9\n" + groups.format("a", 1) + groups.format("b", 2))
    )
    assert (len(study.training), len(study.held_out)) == (9, 3)
    assert not {case.digest for case in study.training} & {case.digest for case in study.held_out}
    kinds = {(case.group, case.problem.demand_budget, len(case.problem.customers)) for case in study.held_out}
    assert kinds == {("a", 1, 9), ("b", 2, 9)}


def test_a_search_prunes_improves_and_is_checked_on_held_out_instances(write, simulated, tmp_path):
    simulated.capacity = 2
    study = write(
        'instances = ["p?.json"]\nheld_out = ["p[45].json"]\ntrials = 8\nseeds = 2\n'
        'only = ["auto.mean_removed", "auto.blink"]\nspace.pool.recombine = false'
    )
    tuning = matheur.tune(study, output=tmp_path / "best.toml")
    trials = stored(tmp_path).trials
    assert (trials[0].params, trials[0].value) == (
        {"auto.mean_removed": AUTO.mean_removed, "auto.blink": AUTO.blink},
        0,
    )
    pruned = [trial for trial in trials if trial.state.name == "PRUNED"]
    assert pruned
    assert all(len(runs_of(trial)) < 8 for trial in pruned)
    # This is what the sampler ranks them by.
    assert all(max(t.intermediate_values.items()) == (8, t.user_attrs["mean gap"]) for t in pruned)
    assert matheur.read_parameters(tmp_path / "best.toml") == tuning.parameters
    assert tuning.parameters == stored(tmp_path).best_params | {"pool.recombine": False}
    assert tuning.held_out
    assert tuning.interval[0] < tuning.gap < min(0, tuning.interval[1])
    unseen = [matheur.read(tmp_path / name) for name in ("p4.json", "p5.json")]
    assert all((job.problem in unseen) == (job.arguments["seed"] > 2) for job in simulated.jobs)
    assert {"history.png", "importance.png", "comparison.csv"} < {
        path.name for path in tuning.folder.iterdir()
    }
    assert not any(str(tmp_path).encode() in path.read_bytes() for path in tuning.folder.iterdir())


def test_ctrl_c_keeps_the_best_and_trials_is_the_total(write, simulated, tmp_path, capsys):
    text = 'instances = ["p[01].json"]\nspace.auto.mean_removed = {low = 15}\ntrials = '
    command = ["tune", str(write(text + "3")), "--output", str(tmp_path / "best.toml")]
    simulated.stop_after = 3
    assert run(command) == 130
    assert matheur.read_parameters(tmp_path / "best.toml")["auto.mean_removed"] == 15
    simulated.stop_after = None
    assert [run(command), run(command)] == [0, 0]
    assert len(simulated.jobs) == 3 * 2 + 2 * 2 * 3
    printed = capsys.readouterr()
    assert "No instances were held out" in printed.out
    assert " left" in printed.err
    matheur.tune(write(text + "4"))
    assert len({str(trial.params) for trial in stored(tmp_path).trials}) == 4


def test_a_study_keeps_the_defaults_and_ranges_of_the_release_that_began_it(write, simulated, monkeypatch):
    text, now = 'instances = ["p0.json"]\nheld_out_seeds = 0\ntrials = ', Declared.of("auto")
    earlier = Declared(now.defaults | {"auto.blink": 0.3, "pool.size": 777}, {"auto.mean_removed": [30, 40]})
    with monkeypatch.context() as patch:
        patch.setattr(Declared, "of", lambda _: earlier)
        matheur.tune(write(text + "2"))
    simulated.jobs.clear()
    tuned = matheur.tune(write(text + "4")).parameters
    assert len(simulated.jobs) == 2
    for values in (tuned, *(job.arguments["params"] for job in simulated.jobs)):
        assert values == {"auto.blink": 0.3, "pool.size": 777, "auto.mean_removed": pytest.approx(35, abs=5)}


def test_a_store_serves_one_study(write, simulated, tmp_path):
    text = 'instances = ["p0.json"]\ntrials = 1\n'
    assert "no gain to check" in matheur.tune(write(text)).summary
    for change, key in (
        ("seeds = 2", "seeds"),
        ("problem.budget = 1", "instances"),
        ("only = ['auto.blink']", "space"),
    ):
        with pytest.raises(matheur.InputError, match=f"differs in its {key};"):
            matheur.tune(write(text + change))
    assert matheur.tune(write(text + 'seeds = 2\nname = "other"')).parameters
    assert stored(tmp_path).user_attrs["matheur"]["format"] == "matheur-tuning-store/1"
    stored(tmp_path).set_user_attr("matheur", {"format": "matheur-tuning-store/2"})
    with pytest.raises(matheur.InputError, match="this version reads"):
        matheur.tune(write(text))
    stored(tmp_path).set_user_attr("matheur", {"format": "matheur-tuning-store/1"})
    with pytest.raises(matheur.InputError, match="lacks the defaults"):
        matheur.tune(write(text))


def test_a_failed_run_stops_only_the_first_trial(write, simulated, tmp_path):
    study = write('instances = ["p0.json"]\ntrials = 2')
    simulated.fails = lambda job: True
    with pytest.raises(matheur.InputError, match=r"p0: a run of the first trial failed: .*broken"):
        matheur.tune(study)
    simulated.fails = lambda job: job.arguments["params"]["auto.blink"] != AUTO.blink
    assert "1 failed" in matheur.tune(study).summary
    assert [trial.value for trial in stored(tmp_path).trials] == [0, 1]


def test_a_grid_runs_every_cell(write, simulated):
    grid = '[grid]\n"auto.mean_removed" = [5, 10, 18]\n"auto.blink" = [0.1, 0.01]'
    tuning = matheur.tune(write('instances = ["p[01].json"]\nseeds = 2\n' + grid))
    assert len(simulated.jobs) == 6 * 2 * 2
    assert tuning.parameters["auto.mean_removed"] == 18
    assert "| auto.mean_removed x auto.blink | 2 " in tuning.summary
    assert (tuning.folder / "tukey.png").exists()
    with (tuning.folder / "trials.csv").open() as file:
        assert all(float(row["mean_gap"]) > 0 for row in csv.DictReader(file))


def test_a_lease_passes_on_only_when_its_owner_falls_silent(tmp_path, monkeypatch):
    engine = sqlalchemy.create_engine(f"sqlite:///{tmp_path}/leases.db")
    leases.TABLE.create(engine)
    with leases.Leases(engine, "study") as first, leases.Leases(engine, "study") as second:
        assert [first.acquire("a"), second.acquire("a"), second.acquire("b")] == [True, False, True]
        monkeypatch.setattr(leases, "LEASE_SECONDS", 0)
        assert second.acquire("a")
    engine.dispose()


def stored_runs(folder):
    query = "select trial_id, key, value_json from trial_user_attributes where key like 'run %'"
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(folder / "study.db")) as database:
        return set(database.execute(query))
    return set()


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_two_processes_finish_a_killed_study_without_losing_or_repeating_a_run(write, tmp_path):
    study = write(
        'instances = ["p[0-3].json"]\ntrials = 5\ntime_limit = 0.1\nprune = false\nheld_out_seeds = 0'
    )
    command = [sys.executable, "-m", "matheur", "tune", study, "--output", tmp_path / "best.toml"]
    with subprocess.Popen(command) as victim:
        deadline = time.monotonic() + 600
        while len(stored_runs(tmp_path)) < 6 and victim.poll() is None and time.monotonic() < deadline:
            time.sleep(0.02)
        victim.kill()
    assert victim.returncode == -signal.SIGKILL
    before = stored_runs(tmp_path)
    assert 6 <= len(before) < 20

    with subprocess.Popen(command) as partner:
        tuning = matheur.tune(study)
    assert partner.returncode == 0
    # A repeated run would differ in its seconds.
    assert before < stored_runs(tmp_path)
    assert [(each.state.name, len(runs_of(each))) for each in stored(tmp_path).trials] == [
        ("COMPLETE", 4)
    ] * 5
    assert matheur.read_parameters(tmp_path / "best.toml") == tuning.parameters
    assert (tuning.folder / "history.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["ils", "ils-quick", "lns", "lns-quick"])
def test_the_published_grids_start_from_the_published_parameters(name, monkeypatch):
    pytest.importorskip("VRPSolverEasy")
    monkeypatch.delenv("MATHEUR_DATA", raising=False)
    study = read_study(Path(__file__).parents[2] / "experiments" / "tuning" / f"{name}.toml")
    assert len(study.space.cells()) == study.trials == 9
    assert study.space.cells()[0].items() <= study.space.defaults.items()
