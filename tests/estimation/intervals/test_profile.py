import math

import numpy as np
import pytest
from scipy import stats

import mcstudy
from mcstudy import paper
from tests.helpers import draw
from tests.oracles import literal, optimisers

DROP = stats.chi2.ppf(0.95, 1) / 2
SAMPLES = [*(np.array(paper.DATA[k], float) for k in (1, 2, 3)), draw(400, -1.0, 1)[0]]
each_sample = pytest.mark.parametrize("x", SAMPLES)


def threshold_profile(x, threshold):
    y = np.log(np.abs(x - threshold))
    return stats.norm(y.mean(), y.std()).logpdf(y).sum() - y.sum()


def quantile_profile(x, fit, p, value):
    """Follow the constrained maximum in small steps from the estimate to `value`."""
    z, point = stats.norm.ppf(p), (fit.lam, math.log(fit.sigma))
    for q in np.linspace(fit.distribution.ppf(p), value, 25)[1:]:

        def height(lam, log_sigma, q=q):
            sigma = math.exp(log_sigma)
            return optimisers.loglik(x, lam, q - sigma * math.expm1(lam * z) / lam, sigma)

        while height(*point) <= -optimisers.PENALTY:  # step back inside the support
            point = 0.95 * point[0], point[1]
        top, point = optimisers.climb(height, point)
    return top


def test_published_limits(public_cases):
    case = next(case for case in public_cases if "threshold_interval_95" in case)
    ours = mcstudy.fit(case["x"]).interval("threshold")
    assert ours == pytest.approx(case["threshold_interval_95"], abs=1e-5)


@each_sample
def test_lam_ends_lie_on_the_papers_profile(x):
    fit = mcstudy.fit(x)
    low, high = fit.interval("lam")
    assert low < fit.lam < high
    for end in (low, high):
        value = literal.section_3(x, np.array([end]), x.std())[0, 2]
        assert value - x.size * math.log(2 * math.pi) / 2 == pytest.approx(fit.loglik - DROP)


@each_sample
def test_threshold_ends_lie_on_its_profile(x):
    fit = mcstudy.fit(x)
    low, high = fit.interval("threshold")
    assert low < fit.threshold < high
    normal = stats.norm(x.mean(), x.std()).logpdf(x).sum()
    assert math.isinf(low if fit.lam > 0 else high) == (normal > fit.loglik - DROP)
    for end in filter(math.isfinite, (low, high)):
        assert threshold_profile(x, end) == pytest.approx(fit.loglik - DROP)


@pytest.mark.slow
@each_sample
@pytest.mark.parametrize("p", [0.01, 0.5, 0.99])
def test_quantile_ends_lie_on_their_profile(x, p):
    fit = mcstudy.fit(x)
    for end in fit.interval(p):
        assert quantile_profile(x, fit, p, end) == pytest.approx(fit.loglik - DROP, abs=1e-5)


def test_a_quantiles_extreme_just_inside_the_regions_end_is_found():
    x = draw(50, 2, 150)[22]
    fit = mcstudy.fit(x)
    low, _ = fit.interval(0.01, level=0.999)
    cut_off = fit.loglik - stats.chi2.ppf(0.999, 1) / 2
    assert quantile_profile(x, fit, 0.01, low) == pytest.approx(cut_off, abs=1e-5)


def test_a_shallow_valley_leaves_one_side_open():
    x = np.array(paper.DATA[5], float)
    fit, record = mcstudy.fit(x), mcstudy.profile(x)
    assert np.ptp(record.F[record.lam.between(2.5, 4.5)]) < DROP
    for parameter in ("lam", "threshold", 0.99):
        low, high = fit.interval(parameter)
        assert (math.isfinite(low), high) == (True, math.inf)
    low = fit.interval(0.99)[0]
    assert quantile_profile(x, fit, 0.99, low) == pytest.approx(fit.loglik - DROP, abs=1e-5)
    assert math.isfinite(fit.interval("lam", level=0.3)[1])


def test_the_normal_limit_opens_the_threshold_but_not_lam():
    fit = mcstudy.fit(paper.DATA[2])
    assert fit.interval("threshold")[0] == -math.inf
    assert -math.inf < fit.interval("lam")[0] < 0
    symmetric = mcstudy.fit(np.arange(30))
    low, high = symmetric.interval("lam")
    assert low == pytest.approx(-high)
    assert symmetric.interval("threshold") == (-math.inf, math.inf)


@each_sample
def test_intervals_mirror_and_scale(x):
    fit, mirrored = mcstudy.fit(x), mcstudy.fit(-1e-100 * x)
    for ours, theirs, scale in (
        ("lam", "lam", 1),
        ("threshold", "threshold", 1e100),
        (0.9, 0.1, 1e100),
    ):
        low, high = mirrored.interval(theirs)
        assert fit.interval(ours) == pytest.approx((-scale * high, -scale * low), rel=1e-6)


def test_a_grid_estimate_has_the_intervals_of_its_maximum():
    x = paper.DATA[1]
    assert mcstudy.fit(x, "bisection").interval("lam") == mcstudy.fit(x).interval("lam")


def test_later_changes_to_the_array_do_not_reach_the_intervals():
    x = np.array(paper.DATA[1])
    fit = mcstudy.fit(x)
    x[:] = 0
    assert fit.interval("lam") == mcstudy.fit(paper.DATA[1]).interval("lam")


@pytest.mark.parametrize(
    ("number", "method", "arguments", "cause"),
    [
        (6, "direct", ["lam"], "no_maximum"),
        (1, "lmoments", ["lam"], "lmoments does not seek"),
        (1, "direct", ["sigma"], "'sigma'"),
        (1, "direct", ["lam", 95], "level must be a probability"),
    ],
)
def test_refusals(number, method, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        mcstudy.fit(paper.DATA[number], method).interval(*arguments)
