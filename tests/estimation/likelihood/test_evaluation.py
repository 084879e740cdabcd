import numpy as np
import pytest
from scipy import stats

from mcstudy import Sample
from mcstudy.estimation.likelihood.evaluation import log_likelihood, normal_loglik
from mcstudy.estimation.methods.known_threshold import at_threshold
from tests.helpers import draw
from tests.oracles import censored, optimisers

INF = np.inf
COMPLETE = np.tile(draw(15, 0.5, 1), (2, 1))
MIXED = censored.draw("mixed", 40, 0.5, np.random.default_rng(0))
each_sample = pytest.mark.parametrize("ends", [COMPLETE, MIXED])


@each_sample
@pytest.mark.parametrize("threshold", [-30.0, -2.0, 25.0])
def test_a_known_threshold_against_a_general_optimiser(ends, threshold):
    sign = -np.sign(threshold)

    def height(log_lam, mu):
        lam = sign * np.exp(log_lam)
        return censored.loglik(*ends, lam, mu, lam * (mu - threshold))

    top, (log_lam, mu) = optimisers.climb(height, (-np.log(abs(threshold)), 0.1))
    lam = sign * np.exp(log_lam)
    expected = [lam, -lam * threshold, mu, lam * (mu - threshold), threshold, top]
    found = at_threshold(Sample(*ends)[None], threshold)
    assert found.points[:, 0] == pytest.approx(expected, abs=1e-5)


def test_published_two_parameter_fits():
    published = [(c, p) for c in censored.cases() for p in c.get("published") or ()]
    published = [(c, p) for c, p in published if p["model"] == "lognormal2" and "meanlog" in p]
    if not published:
        pytest.skip("the published data sets are not available")
    for case, fit in published:
        lam, _, mu, *_ = at_threshold(Sample(case["low"], case["high"])[None], 0.0).points[:, 0]
        tolerance = 1e-3 if "caveat" in fit else 5e-5
        assert (np.log(mu), lam) == pytest.approx((fit["meanlog"], fit["sdlog"]), abs=tolerance)


def test_values_next_to_the_threshold_keep_their_digits():
    x = np.array([1e-200, 1e-90, 1e-20, 1, 1e50])
    for sample in (Sample(x), Sample([*x, 0], [*x, INF])):
        lam, _, mu, *_ = at_threshold(sample[None], 0.0).points[:, 0]
        assert (np.log(mu), lam) == pytest.approx((np.log(x).mean(), np.log(x).std()), rel=1e-9)


def test_rows_without_a_two_parameter_maximum_have_no_candidate():
    low = [[1, 2, 4, 5], [-1, 2, 4, 5], [-INF, -INF, 2, 4], [-1, -2, -4, -INF]]
    high = [[1, 2, 4, INF], [-1, 2, 4, INF], [1, 3, INF, INF], [-1, -2, -4, -5]]
    found = at_threshold(Sample(low, high), 0.0)
    assert (found.rows.tolist(), found.failed.tolist()) == ([0, 3], [])
    assert found.points[:, 1] == pytest.approx(found.points[:, 0] * [-1, 1, -1, 1, 1, 1])


@each_sample
def test_the_best_normal_law(ends):
    exact = ends[0] == ends[1]

    def height(mu, sigma):
        law = stats.norm(mu, abs(sigma))
        mass = np.diff(law.cdf(ends[:, ~exact]), axis=0)
        return law.logpdf(ends[0, exact]).sum() + np.log(mass).sum()

    assert normal_loglik(Sample(*ends)[None]) == pytest.approx(optimisers.climb(height, (0, 1))[0])


def test_an_infinitely_wide_normal_law_is_a_coin():
    sample = Sample([-INF, 2], [1, INF], [3, 7])
    assert normal_loglik(sample[None]) == pytest.approx(3 * np.log(0.3) + 7 * np.log(0.7))


@each_sample
@pytest.mark.parametrize("lam", [-0.05, 0.4, 3])
def test_the_log_likelihood_of_any_law(ends, lam):
    count = np.arange(ends.shape[1]) % 3
    expected = censored.loglik(*np.repeat(ends, count, axis=1), lam, 0.1, 1.2)
    assert log_likelihood(Sample(*ends, count)[None], lam, 0.1, 1.2) == pytest.approx(expected)


def test_the_log_likelihood_of_narrow_and_remote_intervals():
    samples = Sample([[1.0], [60], [-INF]], [[1 + 2.0**-45], [INF], [-60]])
    expected = [stats.norm.logpdf(1) - 45 * np.log(2), *[stats.norm.logsf(60)] * 2]
    assert log_likelihood(samples, 0.0, 0.0, 1.0) == pytest.approx(expected, rel=1e-12)
