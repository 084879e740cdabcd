import pytest


@pytest.fixture(autouse=True)
def one_worker_by_default(monkeypatch):
    """A worker process takes seconds to start, so a test that needs two gives `jobs`."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
