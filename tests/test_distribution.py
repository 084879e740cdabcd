import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcstudy
from mcstudy import ExtendedLognormal

P = np.array([1e-9, 0.01, 0.3, 0.5, 0.9, 0.999])


@pytest.mark.parametrize("lam", [0.05, 0.7, 2.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_matches_scipy_or_its_mirror_image(lam, sign):
    ours = ExtendedLognormal(sign * lam, sign * 3.0, 2.0)
    theirs = stats.lognorm(lam, 3 - 2 / lam, 2 / lam)
    x = theirs.ppf(P[1:])
    below, above = (ours.cdf, ours.sf)[::sign]
    assert_allclose(ours.logpdf(sign * x), theirs.logpdf(x), rtol=1e-10)
    assert_allclose(ours.pdf(sign * x), theirs.pdf(x), rtol=1e-10)
    assert_allclose(below(sign * x), theirs.cdf(x), rtol=1e-10)
    assert_allclose(above(sign * x), theirs.sf(x), rtol=1e-10)
    assert_allclose(sign * ours.ppf(P), theirs.ppf(P) if sign > 0 else theirs.isf(P), rtol=1e-10)
    moments = sign * ours.mean(), ours.var(), sign * ours.skewness(), ours.kurtosis()
    assert_allclose(moments, theirs.stats("mvsk"), rtol=1e-9)
    assert sorted(sign * np.array(ours.support())) == list(theirs.support())


@pytest.mark.parametrize("lam", [0, 1e-300, -1e-160, 1e-13, -1e-13])
def test_is_continuous_through_the_normal(lam):
    ours, normal = ExtendedLognormal(lam, 1, 2), stats.norm(1, 2)
    x = normal.ppf(P)
    for name in ("logpdf", "cdf", "sf"):
        assert_allclose(getattr(ours, name)(x), getattr(normal, name)(x), rtol=1e-10)
    assert_allclose(ours.ppf(P), x, rtol=1e-10)
    assert_allclose(
        [ours.mean(), ours.std(), ours.skewness(), ours.kurtosis()], [1, 2, 0, 0], atol=1e-12
    )


def test_outside_the_support():
    d = ExtendedLognormal(1)
    assert d.pdf([-5, -1, np.inf]).tolist() == [0, 0, 0]
    assert (d.cdf(-2), d.sf(-2), ExtendedLognormal(-1).cdf(2)) == (0, 1, 1)
    assert d.ppf([0, 1]).tolist() == [-1, math.inf]
    assert np.isnan([d.ppf(1.5), d.pdf(np.nan), d.cdf(np.nan)]).all()


@pytest.mark.parametrize("lam", [-1, 0, 0.5])
def test_draws_follow_the_distribution_and_the_seed(lam):
    d = ExtendedLognormal(lam, 2, 3)
    assert stats.kstest(d.rvs(5000, random_state=0), d.cdf).pvalue > 0.001
    assert d.rvs((2, 3), 1).tolist() == d.rvs((2, 3), np.random.default_rng(1)).tolist()
    assert isinstance(d.rvs(), float)


def test_conversions():
    d = ExtendedLognormal(0.5, 10, 2)
    assert d.to_alpha_beta_gamma() == (6, 0.5, 4)
    assert d.to_lam_tau_s() == (0.5, -3, math.log(2))
    assert ExtendedLognormal.from_scipy(**d.to_scipy()) == d
    for one in (d, ExtendedLognormal(-0.5, 10, 2)):
        assert ExtendedLognormal.from_alpha_beta_gamma(*one.to_alpha_beta_gamma()) == one
        assert ExtendedLognormal.from_lam_tau_s(*one.to_lam_tau_s()) == one


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ExtendedLognormal(1, 0, 0), "sigma must be positive"),
        (lambda: ExtendedLognormal(math.nan), "lam must be finite"),
        (lambda: ExtendedLognormal(0).to_scipy(), "no threshold"),
        (lambda: ExtendedLognormal(-1).to_scipy(), "no negative lam"),
        (lambda: ExtendedLognormal.from_scipy(-1), "must be positive"),
        (lambda: ExtendedLognormal.from_alpha_beta_gamma(0, 1, -1), "same sign"),
        (lambda: ExtendedLognormal.from_lam_tau_s(0, 1, 0), "do not determine mu"),
    ],
)
def test_impossible_parameters(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_median_far_beyond_the_threshold_takes_none_of_its_digits():
    ours, theirs = ExtendedLognormal.from_scipy(9.0, 2.5, 1e20), stats.lognorm(9.0, 2.5, 1e20)
    assert ours.support() == (2.5, math.inf)
    for name, at in (("ppf", [0, 1e-7, 1e-6, 0.5]), ("cdf", [2, 3, 20, 1e19]), ("pdf", [2, 3, 20])):
        assert getattr(ours, name)(at) == pytest.approx(getattr(theirs, name)(at), rel=1e-9, abs=0)
    few = mcstudy.Sample([3, 5, 9, 14, 20], [3, 5, 9, 14, math.inf], [1, 1, 2, 1, 5e6])
    assert mcstudy.fit(few, "fiducial").distribution.cdf(20) == pytest.approx(1e-6, rel=0.5)
