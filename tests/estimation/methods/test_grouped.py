import numpy as np
import pytest

import mcstudy
from mcstudy import paper
from tests.helpers import draw
from tests.oracles import optimisers


def check(x, width, *fits):
    value, parameters = optimisers.grouped_fit(x, width)
    for fit in fits:
        ours = optimisers.grouped_loglik(x, width, fit.lam, fit.mu, fit.sigma)
        assert fit.loglik == pytest.approx(ours, abs=1e-6)
        assert ours >= value - 1e-7
        assert [fit.lam, fit.mu, fit.sigma] == pytest.approx(parameters, rel=1e-3, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "lam"), [(10, 0.01), (10, 2), (15, -1), (20, 1.5)])
def test_against_a_general_optimiser(n, lam):
    for x in draw(n, lam, 4):
        check(x, np.diff(np.sort(x)).min(), mcstudy.fit(x, "grouped"))


@pytest.mark.slow
@pytest.mark.parametrize("width", [0.1, 0.5, 1.0])
def test_rounded_data_default_to_their_unit(width):
    for x in np.round(draw(60, 0.8, 3) / width) * width:
        check(x, width, mcstudy.fit(x, "grouped", resolution=width), mcstudy.fit(x, "grouped"))


def test_it_has_an_estimate_where_there_is_no_prm():
    x = np.array(paper.DATA[6])
    check(x, 0.01, mcstudy.fit(x, "grouped", resolution=0.01))


def test_narrow_intervals_approach_the_prm():
    x = draw(200, 0.5, 1)[0]
    assert mcstudy.fit(x, "grouped", resolution=1e-9).lam == pytest.approx(mcstudy.fit(x).lam)


def test_too_few_intervals_fail():
    assert mcstudy.fit([1, 1, 2, 2], "grouped").status == "failed"
    assert mcstudy.fit([1, 2, 4], "grouped", resolution=5).status == "failed"
