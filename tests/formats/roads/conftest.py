"""A real OSRM server for town.osm, and mocks for its failures. Both listen on loopback."""

import http.server
import os
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path

import pytest

from matheur.formats.osrm import server


@pytest.fixture(autouse=True)
def _direct_and_impatient(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(server, "PAUSES", (0, 0))


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """Its limits are so low that a few places need several requests."""
    if "OSRM_HOME" not in os.environ:
        pytest.skip("needs OSRM's programs: set OSRM_HOME to a folder with bin/ and share/, as .ci/run does")
    home, folder = Path(os.environ["OSRM_HOME"]), tmp_path_factory.mktemp("town")
    shutil.copy(Path(__file__).with_name("town.osm"), folder)
    quietly = {"cwd": folder, "stdout": subprocess.DEVNULL}
    profile = home / "share/profiles/car.lua"
    subprocess.run([home / "bin/osrm-extract", "--profile", profile, "town.osm"], check=True, **quietly)
    subprocess.run([home / "bin/osrm-contract", "town.osrm"], check=True, **quietly)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = f"--ip 127.0.0.1 --port {port} --threads 1 --max-table-size 3 --max-viaroute-size 3 town.osrm"
    with subprocess.Popen([home / "bin/osrm-routed", *options.split()], **quietly) as process:
        try:
            _await(process, port)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


def _await(process, port):
    deadline = time.monotonic() + 60
    while process.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.02)
    pytest.fail("osrm-routed did not start")


@pytest.fixture
def mock():
    """Set `answer` to a function from a request's path to the bytes of the whole response."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            listener.requests.append((self.path, self.headers))
            self.wfile.write(listener.answer(self.path))

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        listener.requests, listener.url = [], f"http://127.0.0.1:{listener.server_port}"
        listener.handle_error = lambda *_: None
        threading.Thread(target=listener.serve_forever, args=(0.005,), daemon=True).start()
        yield listener
        listener.shutdown()
