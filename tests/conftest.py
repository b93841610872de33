import os

import pytest

from matheur.api.compiling import all_builds
from matheur.engine.log import Log


@pytest.fixture(autouse=True)
def faults(monkeypatch):
    """Fails a test in which the solver contradicts itself. One that plants a fault clears this list."""
    seen, record = [], Log.fault

    def fault(log, message):
        seen.append(message)
        record(log, message)

    monkeypatch.setattr(Log, "fault", fault)
    yield seen
    assert not seen


def pytest_sessionstart(session):
    """Two workers compile the kernels from opposite ends, and each finds the other's half in the cache."""
    if worker := os.environ.get("PYTEST_XDIST_WORKER"):
        for build in all_builds()[:: 1 if worker[-1] in "02468" else -1]:
            build.build()
