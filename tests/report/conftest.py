import pytest

import mcstudy
from tests import estimators
from tests.helpers import config

HOSTILE = "=<img src=x onerror=alert(1)>$\\frac{$ & 5% #_^~ | 日本"


@pytest.fixture(scope="session")
def paper_study(tmp_path_factory):
    return mcstudy.run("paper", out=tmp_path_factory.mktemp("paper"))


@pytest.fixture(scope="session")
def awkward_study(tmp_path_factory):
    """Names that mean something in every output format, and a grid too wide for a page."""

    def estimator(x):
        return estimators.moody(x)

    estimator.__module__ = estimator.__qualname__ = HOSTILE + "\x1b[31m"
    design = config(
        name=HOSTILE.replace("\\", ""), n=range(5, 12), lam=range(-5, 6), replications=20
    )
    design |= {"methods": ["direct", estimator], "measures": ["bias", "paired"]}
    return mcstudy.run(design, out=tmp_path_factory.mktemp("awkward"), jobs=1)
