"""Profile intervals of censored samples, of probabilities, and with a known threshold."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import mcstudy
from mcstudy import Sample
from mcstudy.estimation.intervals import Basis, Regions, profile
from tests.helpers import draw
from tests.oracles import censored, optimisers

DROP = stats.chi2.ppf(0.95, 1) / 2
RNG = np.random.default_rng(0)
SAMPLES = {kind: censored.draw(kind, 70, 0.6, RNG) for kind in ("right", "mixed", "rounded")}
SAMPLES["complete"] = np.tile(draw(40, 0.6, 1), (2, 1))
each_sample = pytest.mark.parametrize("ends", SAMPLES.values(), ids=SAMPLES)


def regions(ends, lam, threshold=None):
    return Regions("profile", Basis(Sample(*ends)[None], np.array([lam]), threshold), 0.95)


def height(ends, lam, threshold, z, x):
    """Of the law with that λ and threshold that gives x the normal score z."""
    median = (x - threshold) * np.exp(-lam * z)
    value = censored.loglik(*ends, lam, threshold + median, lam * median)
    return value if value > -optimisers.PENALTY else -optimisers.PENALTY


@pytest.mark.slow
@each_sample
def test_ends_lie_on_their_profiles(ends):
    fit = mcstudy.fit(Sample(*ends))
    region = regions(ends, fit.lam)
    tops = []
    for lam in region.interval("lam")[:, 0]:
        start = fit.mu, fit.sigma * max(1, lam / fit.lam)
        tops.append(optimisers.climb(lambda *p, lam=lam: censored.loglik(*ends, lam, *p), start))
    threshold = region.interval("threshold")[1, 0]
    start = fit.lam, fit.mu
    tops.append(optimisers.climb(lambda lam, mu: height(ends, lam, threshold, 0, mu), start))
    pairs = [(special.ndtri(0.9), x) for x in region.interval(0.9)[:, 0]]
    pairs += [(z, -0.5) for z in special.ndtri(region.probability(-0.5)[:, 0])]
    for pair in pairs:
        start = fit.lam, fit.threshold
        tops.append(optimisers.climb(lambda *p, pair=pair: height(ends, *p, *pair), start))
    assert [top for top, _ in tops] == pytest.approx([fit.loglik - DROP] * 7, abs=1e-6)


@each_sample
@pytest.mark.parametrize("sign", [1, -1])
def test_ends_lie_on_their_profiles_with_a_known_threshold(ends, sign):
    region = regions(np.sort(sign * ends, axis=0), sign, -2.0 * sign)
    top, _ = optimisers.climb(lambda lam, mu: height(ends, lam, -2, 0, mu), (0.5, 0))

    def best(function, *bounds):
        options = {"bounds": bounds, "options": {"xatol": 1e-8}}
        return -optimize.minimize_scalar(lambda v: -function(v), **options).fun

    lams, quantiles = region.interval("lam")[:, 0], region.interval(0.5 + 0.4 * sign)[:, 0]
    scores = special.ndtri(region.probability(-0.5 * sign)[:, 0])
    assert (np.diff([lams, quantiles, scores]) > 0).all()
    tops = [best(lambda mu, lam=lam: height(ends, lam, -2, 0, mu), -1, 1) for lam in sign * lams]
    pairs = [(special.ndtri(0.9), sign * x) for x in quantiles] + [(sign * z, -0.5) for z in scores]
    tops += [best(lambda lam, p=pair: height(ends, lam, -2, *p), 0.2, 2) for pair in pairs]
    assert tops == pytest.approx([top - DROP] * 6, abs=1e-7)
    assert region.interval("threshold").ravel().tolist() == [-2 * sign] * 2
    assert region.probability(-3 * sign).ravel().tolist() == [0.5 - sign / 2] * 2


@pytest.mark.parametrize(("n", "lam"), [(10, 1.5), (20, -1)])
def test_the_censored_region_of_complete_samples_is_the_closed_form(n, lam):
    x = draw(n, lam, 60)
    lams = mcstudy.fit_many(x)["lam"].to_numpy()
    basis = Basis(Sample(x), lams)
    ours, closed_form = profile.CensoredRegion(basis, DROP), profile.CompleteRegion(basis, DROP)
    for parameter in ("lam", "threshold", 0.01, 0.99):
        expected = closed_form.interval(parameter)  # an envelope's top is sought to 1e-6 in s
        assert ours.interval(parameter) == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_a_value_beyond_every_threshold_of_the_region_is_sure():
    ends = np.tile(draw(30, 2.5, 1), (2, 1))
    region = regions(ends, mcstudy.fit(ends[0]).lam)
    assert region.probability(-5.0).ravel().tolist() == [0, 0]


@pytest.mark.slow
def test_a_profile_that_levels_off_above_the_cut_off_is_open():
    inf = np.inf  # of five units inspected at each of three times, 1, 3 and 4 have failed
    ends = [[-inf, 1, -inf, 2, -inf, 3], [1, inf, 2, inf, 3, inf]]
    ends = np.repeat(ends, [1, 4, 3, 2, 4, 1], axis=1)
    fit = mcstudy.fit(Sample(*ends))
    assert censored.height(*ends, 500.0) > fit.loglik - DROP
    assert fit.interval("lam")[1] == np.inf


@pytest.mark.slow
def test_a_batch_gives_each_sample_its_own_intervals():
    ends = np.array(
        [censored.draw(kind, 25, 0.8, np.random.default_rng(1)) for kind in censored.KINDS]
    )
    samples = Sample(ends[:, 0], ends[:, 1])
    lams = mcstudy.fit_many(samples)["lam"].to_numpy()
    together = Regions("profile", Basis(samples, lams), 0.95)
    for row, lam in enumerate(lams):
        alone = regions(ends[row], lam)
        assert together.interval(0.1)[:, row] == pytest.approx(alone.interval(0.1)[:, 0])
        assert together.probability(1)[:, row] == pytest.approx(alone.probability(1)[:, 0])
