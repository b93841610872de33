"""What Windows does differently, simulated."""

import errno
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

import matheur
from matheur import InputError
from matheur.cli.app import run
from matheur.files.disk import write_atomically
from matheur.parallel.child import Child
from matheur.studies.jobs import failed
from matheur.studies.tuning.store import locate


@pytest.fixture
def open_elsewhere(tmp_path, monkeypatch):
    """Creates a file that can be neither renamed nor replaced."""
    monkeypatch.chdir(tmp_path)
    held = set()

    def refusing(real):
        def move(source, target):
            if held & {source.resolve(), Path(target).resolve()}:
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return real(source, target)

        return move

    def hold(name):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("old")
        held.add(Path(name).resolve())

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    return hold


@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("solve day.json -o plan.xlsx", "plan.xlsx"),
        ("bench suite.toml", "results/suite/runs.csv"),
        ("tune study.toml", "results/study/trials.csv"),
    ],
)
def test_an_open_output_is_refused_before_the_run(open_elsewhere, line, output, monkeypatch, capfd):
    matheur.write(matheur.generate(customers=5), "day.json")
    Path("suite.toml").write_text('instances = ["day.json"]\niterations = 10\n')
    Path("study.toml").write_text('instances = ["day.json"]\niterations = 10\ntrials = 2\n')
    open_elsewhere(output)
    for start in ("matheur.api.solving.solve", "matheur.parallel.workers.Workers.submit"):
        monkeypatch.setattr(start, lambda *_, **__: pytest.fail("a run began"))
    assert run(line.split()) == 2
    assert f"{Path(output).name}: cannot be replaced, probably because another" in capfd.readouterr().err


def test_an_output_that_was_opened_during_the_run_is_saved_beside_it(open_elsewhere):
    open_elsewhere("plan.csv")
    with pytest.raises(InputError, match="saved as") as refusal:
        write_atomically("plan.csv", "new")
    (spare,) = set(Path().iterdir()) - {Path("plan.csv")}
    assert (Path("plan.csv").read_text(), spare.read_text(), spare.suffix) == ("old", "new", ".csv")
    assert spare.name in str(refusal.value)


def test_a_store_that_another_worker_has_open_can_be_shared(open_elsewhere, tmp_path):
    open_elsewhere("study.db")
    assert locate("study.db", tmp_path).database == str(tmp_path / "study.db")


def test_children_are_out_of_the_reach_of_ctrl_c(monkeypatch):
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", Mock())
    monkeypatch.setattr(Child, "_listen", lambda _: None)
    Child()
    assert subprocess.Popen.call_args.kwargs["creationflags"] == 0x200


@pytest.mark.parametrize(("is_pipe", "status"), [(True, 0), (False, 2)])
def test_einval_is_a_closed_pipe_but_a_failure_of_a_file(is_pipe, status, tmp_path, monkeypatch):
    ends = os.pipe() if is_pipe else [os.open(tmp_path / "out", os.O_CREAT | os.O_WRONLY)]
    refuse = Mock(side_effect=OSError(errno.EINVAL, "Invalid argument"))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Mock(encoding="utf-8", write=refuse, fileno=lambda: ends[-1]))
        assert run(["generate"]) == status
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(
    "folder",
    [
        "C:\\Users\\ana\\",
        "c:/Users/ana/",
        "C:\\Users\\Ana Maria O'Brien\\OneDrive - Acme\\",
        "C:\\Program Files (x86)\\",
        "\\\\server\\share\\ana\\",
        "\\\\?\\C:\\Users\\ana\\",
        "/home/ana/",
        "/Users/Ana Maria/",
    ],
)
def test_a_record_names_no_folder(folder):
    path = folder + "day.json"
    assert failed(InputError(f"{path}: is empty, as is {path}")).error == "day.json: is empty, as is day.json"
    missing = failed(FileNotFoundError(2, "No such file", path)).error
    assert missing.replace('"', "'") == "FileNotFoundError: [Errno 2] No such file: 'day.json'"


def test_a_record_keeps_relative_paths_and_fractions():
    text = "data/x/day.json and data\\x\\day.json: 1/2/3 km/h, or 4 / 5"
    assert failed(InputError(text)).error == text
