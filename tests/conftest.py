import pytest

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
