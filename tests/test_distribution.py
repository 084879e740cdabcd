import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcstudy
from mcstudy import ExtendedLognormal, paper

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
        (lambda: ExtendedLognormal(1, 0, [1, np.nan, -2]), "position 2: sigma .* not -2.0"),
        (lambda: ExtendedLognormal([[1, math.inf]]), r"position \(0, 1\): lam must be finite"),
        (lambda: ExtendedLognormal([1, 2], [1, 2, 3]), r"lam \(2,\), mu \(3,\), sigma \(\)"),
        (lambda: ExtendedLognormal(1, ["a"]), "mu must be a number or an array of numbers"),
        (lambda: ExtendedLognormal([1, -1]).to_scipy(), "position 1: .* no negative lam"),
        (lambda: ExtendedLognormal([1, 0]).to_scipy(), "position 1: .* no threshold"),
        (lambda: ExtendedLognormal([1, 2]).rvs((5, 1)), r"do not broadcast to the size \(5, 1\)"),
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


@pytest.mark.parametrize("lam", [-2, -0.25, 0, 1e-9, 0.25, 2])
@mp.workdps(60)
def test_the_far_tails_match_mpmath(lam):
    # The threshold is 0, so that floats come as close to it as the tail does.
    mu = 3 / lam if abs(lam) > 0.1 else 1.0
    d = ExtendedLognormal(lam, mu, 3)

    def score(x):
        t = (mp.mpf(x) - mu) / 3
        if abs(lam) > 0.1:
            return mp.log(mp.mpf(x) / mu) / lam
        return mp.log1p(lam * t) / lam if lam else t

    for z in (-300, -30, -8, -0.5, 0.5, 8, 30, 300):
        x = mu * math.exp(lam * z) if abs(lam) > 0.1 else mu + 3.0 * z
        z = score(x)
        below, above = mp.ncdf(z), mp.ncdf(-z)
        expected = {
            "logcdf": mp.log(below) if z < 0 else mp.log1p(-above),
            "logsf": mp.log(above) if z > 0 else mp.log1p(-below),
            "hazard": mp.npdf(z) * mp.exp(-lam * z) / 3 / above,
        }
        for name, value in expected.items():
            assert getattr(d, name)(x) == pytest.approx(float(value), rel=1e-11, abs=0), (name, z)
    for q in (1e-300, 1e-20, 0.3, 1 - 1e-12):
        assert float(mp.ncdf(-score(d.isf(q)))) == pytest.approx(q, rel=1e-11, abs=0)


def test_the_hazard_and_the_logarithms_at_the_ends_of_the_support():
    inf = math.inf
    assert ExtendedLognormal(1).hazard([-inf, -2, -1, inf]).tolist() == [0, 0, 0, 0]
    assert ExtendedLognormal(-1).hazard([-inf, 1, 2]).tolist() == [0, inf, inf]
    assert ExtendedLognormal(0).hazard([-inf, 1e200, inf]) == pytest.approx([0, 1e200, inf])
    d = ExtendedLognormal(1)
    assert (d.logcdf([-1, inf]).tolist(), d.logsf([-1, inf]).tolist()) == ([-inf, 0], [0, -inf])
    assert d.isf([0, 1]).tolist() == [inf, -1]
    assert np.isnan([d.isf(-0.1), d.hazard(np.nan), d.logcdf(np.nan), d.logsf(np.nan)]).all()


FUNCTIONS = "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "ppf", "isf"
SUMMARIES = "mean", "std", "var", "skewness", "kurtosis", "support", "to_lam_tau_s"


def test_arrays_of_parameters_give_what_each_gives_alone():
    lams, mus, at = [-30, -1, 0, 1e-200, 0.5, 30], [[-1], [4]], np.array([0, 1e-4, 0.7, 1])
    many = ExtendedLognormal(lams, mus, 2)
    for row, column in np.ndindex(2, 6):
        one = ExtendedLognormal(lams[column], mus[row][0], 2)
        for name in FUNCTIONS:
            together = getattr(many, name)(at[:, None, None])
            assert_allclose(together[:, row, column], getattr(one, name)(at), rtol=1e-14)
        for name in SUMMARIES:
            together = np.array(getattr(many, name)())
            assert_allclose(together[..., row, column], getattr(one, name)(), rtol=1e-14)


def test_a_missing_parameter_makes_every_result_nan_in_its_place():
    table = mcstudy.fit_many([paper.DATA[1], paper.DATA[6]])
    assert table["status"].tolist() == ["found", "no_maximum"]
    for d in (
        ExtendedLognormal(table["lam"], table["mu"], table["sigma"]),
        ExtendedLognormal(0.5, np.ma.masked_equal([1, -999], -999)),
        ExtendedLognormal.from_scipy(0.5, scale=[1, None]),
        ExtendedLognormal.from_lam_tau_s(0.5, [1, np.nan], 0),
    ):
        results = [getattr(d, name)(0.3) for name in FUNCTIONS]
        results += [getattr(d, name)() for name in (*SUMMARIES, "rvs", "to_alpha_beta_gamma")]
        results += d.to_scipy().values()
        present, missing = np.vstack(results).T
        assert not np.isnan(present).any()
        assert np.isnan(missing).all()


def test_each_distribution_of_an_array_draws_its_own_values():
    d = ExtendedLognormal([0.5, 0.5, 0.5])
    assert len(set(d.rvs(random_state=1))) == 3
    assert d.rvs((4, 3), 1).tolist() == ExtendedLognormal(0.5).rvs((4, 3), 1).tolist()


def test_arrays_are_copied_and_compared_whole():
    lam = np.array([0.5, np.nan])
    d = ExtendedLognormal(lam)
    lam[0] = 1
    assert d == ExtendedLognormal([0.5, np.nan]) != ExtendedLognormal(lam)
    assert ExtendedLognormal.from_scipy(**d.to_scipy()) == d
    assert not d.lam.flags.writeable


def test_numbers_stay_plain_floats():
    d = ExtendedLognormal(np.float32(0.5), np.array(10), 2)
    assert repr(d) == "ExtendedLognormal(lam=0.5, mu=10.0, sigma=2.0)"
    assert {d: "found"}[ExtendedLognormal(0.5, 10, 2)] == "found"
    results = [d.mean(), d.std(), d.var(), d.skewness(), d.kurtosis(), *d.support()]
    results += [*d.to_alpha_beta_gamma(), *d.to_lam_tau_s()]
    assert {type(result) for result in results} == {float}


def test_draws_keep_their_distance_from_a_given_threshold():
    x = ExtendedLognormal.from_scipy(12, 0, 1).rvs(20_000, 0)
    assert np.log(x) == pytest.approx(12 * np.random.default_rng(0).standard_normal(20_000))
