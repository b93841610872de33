import pytest

from matheur.engine.run import Run


@pytest.fixture(autouse=True)
def faults(monkeypatch):
    """Fails a test in which the solver contradicts itself. One that plants a fault clears this list."""
    seen, record = [], Run.fault

    def fault(run, message):
        seen.append(message)
        record(run, message)

    monkeypatch.setattr(Run, "fault", fault)
    yield seen
    assert not seen
