"""Downloads, against a server on loopback, and the files that come with the package."""

import hashlib
import http.server
import re
import socket
import threading
from functools import partial
from pathlib import Path

import pytest

import matheur
from matheur.cli.app import run
from matheur.studies import download, instances, shipped, sources
from matheur.studies.sources import Source

ROOT = Path(__file__).parents[2]


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Serves three published instances, of which suite.toml names two."""
    published = tmp_path / "server" / "owner" / "name" / "abc"
    published.mkdir(parents=True)
    listed = []
    for seed, name in enumerate(["one", "two", "other"]):
        path = published / f"{name} #1.json"
        matheur.write(matheur.generate(customers=4, seed=seed), path)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        listed.append(Source(f"towns/{name}.json", "owner/name", "abc", path.name, digest))
    monkeypatch.setattr(sources, "all_sources", lambda: listed)
    for module in (download, instances):
        monkeypatch.setattr(module, "download_folder", lambda: tmp_path / "kept")
    monkeypatch.delenv("MATHEUR_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    Path("suite.toml").write_text('instances = ["towns/???"]\niterations = 10')
    with http.server.HTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path / "server")) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield ["download", "suite.toml", "--mirror", f"http://127.0.0.1:{server.server_port}"]
        server.shutdown()


def test_a_suite_runs_on_what_was_downloaded_for_it(mirror, capsys):
    with pytest.raises(matheur.InputError, match="matheur download"):
        matheur.bench("suite.toml", processes=1)
    assert run(mirror) == run(mirror) == 0
    assert re.findall(r"(\d) files downloaded, (\d)", capsys.readouterr().out) == [("2", "0"), ("0", "2")]
    assert [row["instance"] for row in matheur.bench("suite.toml", processes=1).runs] == ["one", "two"]


def test_a_set_that_is_partly_downloaded_does_not_pass_for_the_whole(mirror):
    assert run(mirror) == 0
    with pytest.raises(matheur.InputError, match="matheur download"):
        instances.find_instances(["towns/*"], Path())


@pytest.mark.parametrize(("content", "cause"), [("changed", "checksum is wrong"), (None, "status 404")])
def test_a_wrong_file_is_not_saved_and_the_others_are_kept(mirror, capsys, content, cause):
    path = Path("server/owner/name/abc/two #1.json")
    path.write_text(content) if content else path.unlink()
    assert run([*mirror, "--data", "here"]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in Path("here/towns").iterdir()] == ["one.json"]


def test_a_file_of_the_user_is_not_replaced(mirror, capsys):
    Path("kept/towns").mkdir(parents=True)
    Path("kept/towns/one.json").write_text("mine")
    assert run(mirror) == 2
    assert "differs from the published file" in capsys.readouterr().err
    assert Path("kept/towns/one.json").read_text() == "mine"


def test_offline_it_says_which_files_to_bring(mirror, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert run([*mirror[:-1], f"http://127.0.0.1:{closed.getsockname()[1]}"]) == 2
    message = capsys.readouterr().err
    assert "cannot be reached" in message
    assert f"towns/two.json  from  {download.GITHUB}/owner/name/abc/two%20%231.json" in message


@pytest.mark.parametrize("path", sorted((ROOT / "experiments").rglob("*.toml")), ids=lambda path: path.stem)
def test_every_public_instance_of_the_project_has_a_source(path):
    for pattern in download._patterns(download.read_toml(path, None)):
        found = sources.sources_of(pattern)
        assert found or instances.own_instances(pattern, path.parent) or "shapes/" in pattern
        assert all(re.fullmatch(r"[0-9a-f]{40} [0-9a-f]{64}", f"{s.commit} {s.sha256}") for s in found)


def test_examples_are_copied_and_replace_nothing(tmp_path):
    (tmp_path / "instances").mkdir()
    (tmp_path / "instances/orders.csv").write_text("mine")
    assert run(["examples", str(tmp_path)]) == 0
    assert (tmp_path / "instances/orders.csv").read_text() == "mine"
    for name in ("instances/best-known/cvrp.csv", "experiments/cvrp.toml", "experiments/peers/hgs_peer.py"):
        assert (tmp_path / name).read_bytes() == (ROOT / name).read_bytes()
    assert not (tmp_path / "experiments/results").exists()


def test_a_shipped_suite_runs_by_name_and_reports_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(matheur.InputError, match="did you mean 'crews'"):
        shipped.suite_path("crew")
    campaign = matheur.bench("solomon", quick=True, processes=1)
    assert campaign.folder == Path("results/solomon-quick")
    assert all(row["gap"] is not None for row in campaign.runs)
