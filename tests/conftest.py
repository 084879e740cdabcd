import json

import pytest
from hypothesis import settings

from tests.helpers import ROOT

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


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
