import compileall
import gc
import json
import os

import pytest
from hypothesis import settings

from tests.helpers import ROOT

# Numba makes a great many lasting objects, which the collector would go through again and again.
gc.set_threshold(100_000, 10, 10)
# The workers fill the cores already, and idle BLAS threads would spin in every child process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure():
    """Hundreds of child processes import the package, even where Python writes no bytecode."""
    compileall.compile_dir(ROOT / "mcstudy", quiet=2)


def pytest_collection_modifyitems(items):
    """test_released.py never changes, so its tests that start processes are marked here."""
    slow = "test_json_keeps_its_keys_and_their_meaning", "test_commands_keep_their_flags"
    for item in items:
        if item.name.startswith(slow):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def public_cases():
    """Published data sets, which are not ours to distribute."""
    path = ROOT.parent / "shared" / "reference" / "fits.jsonl"
    if not path.exists():
        pytest.skip("the published data sets are not available")
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
