import numpy as np
import pytest
from lmoments3 import distr, lmom_ratios
from scipy import stats

import mcstudy
from tests.helpers import draw


@pytest.mark.parametrize(("n", "lam"), [(5, 0.5), (10, 2), (15, -1), (20, 0.01), (500, 1)])
def test_against_lmoments3(n, lam):
    x = draw(n, lam, 60)
    for sample, ours in zip(x, mcstudy.fit_many(x, "lmoments").itertuples(), strict=True):
        if abs(lmom_ratios(sample, 3)[2]) >= 0.95:
            assert ours.status == "failed"
        else:
            k, loc, scale = distr.gno.lmom_fit(sample).values()
            assert [ours.lam, ours.mu, ours.sigma] == pytest.approx([-k, loc, scale], rel=1e-8)


@pytest.mark.parametrize("lam", [-1, 0.5])
@pytest.mark.parametrize("n", [4, 15, 16, 17, 32, 100])
def test_the_log_likelihood_against_scipy(n, lam):
    x = draw(n, lam, 20)
    for sample, ours in zip(x, mcstudy.fit_many(x, "lmoments").itertuples(), strict=True):
        if ours.status != "failed":
            distances = np.sign(ours.lam) * (sample - ours.threshold)
            terms = stats.lognorm.logpdf(distances, abs(ours.lam), 0, ours.sigma / abs(ours.lam))
            assert ours.loglik == pytest.approx(terms.sum(), abs=1e-9)


def test_a_symmetric_sample_gives_the_normal():
    fit = mcstudy.fit([1, 2, 3], "lmoments")
    assert [fit.lam, fit.mu, fit.sigma] == pytest.approx([0, 2, np.sqrt(np.pi) * 2 / 3])
    assert fit.loglik == pytest.approx(stats.norm.logpdf([1, 2, 3], 2, fit.sigma).sum())


def test_it_says_when_its_threshold_excludes_values():
    fit = mcstudy.fit([0, 10, 10.5, 11, 11.2, 11.5, 12, 90], "lmoments")
    assert (fit.threshold > 0, fit.loglik) == (True, -np.inf)
    assert "excludes" in str(fit)
    assert fit.to_dict()["loglik"] is None


def test_extreme_skewness_fails():
    fit = mcstudy.fit([1, 2, 3, 4, 1e6], "lmoments")
    assert fit.status == "failed"
    assert "L-skewness" in str(fit)
