import math

import numpy as np
import pytest
from scipy import stats

import mcstudy
from mcstudy import Sample, paper

X = np.array(paper.DATA[1])


def test_the_fit_is_scipys_and_is_tested_against_the_prm():
    fit = mcstudy.fit(X, threshold=100)
    s, _, scale = stats.lognorm.fit(X, floc=100)
    assert (fit.lam, fit.mu, fit.threshold) == pytest.approx((s, 100 + scale, 100))
    assert fit.loglik == pytest.approx(stats.lognorm.logpdf(X, s, 100, scale).sum())
    ratio, record = 2 * (mcstudy.fit(X).loglik - fit.loglik), fit.to_dict()
    expected = {"statistic": ratio, "p_value": stats.chi2.sf(ratio, 1)}
    assert (record["threshold_test"], record["normal_test"]) == (pytest.approx(expected), None)
    assert str(fit).startswith("Two-parameter")


@pytest.mark.parametrize(("x", "threshold"), [(paper.DATA[6], -1), (X, 152.7 - 1e-12), ([1, 2], 0)])
def test_there_is_no_test_without_a_higher_prm(x, threshold):
    fit = mcstudy.fit(x, threshold=threshold)
    assert (fit.status, fit.to_dict()["threshold_test"]) == ("found", None)
    assert "no test" in str(fit)


@pytest.mark.parametrize("sign", [1, -1])
def test_intervals_are_those_of_normal_theory(sign):
    fit, y, n = mcstudy.fit(sign * X, threshold=0), np.log(X), X.size
    sd, tails = y.std(ddof=1), [0.05, 0.95]
    lam = sd * np.sqrt((n - 1) / stats.chi2.isf(tails, n - 1))
    assert fit.interval("lam", 0.9) == pytest.approx(np.sort(sign * lam), rel=1e-9)
    t = stats.nct.ppf(tails, n - 1, stats.norm.ppf(0.1) * math.sqrt(n))
    ends = np.sort(sign * np.exp(y.mean() + sd * t / math.sqrt(n)))
    p = 0.5 - 0.4 * sign
    assert fit.interval(p, 0.9) == pytest.approx(ends, rel=1e-8)
    assert fit.probability(ends[0], 0.9).high == pytest.approx(p)
    assert (fit.interval("threshold"), fit.probability(-sign)) == ((0, 0), ((sign < 0) * 1,) * 3)


def test_counts_and_censoring():
    counted, repeated = Sample(X[:4], count=[2, 1, 0, 3]), X[[0, 0, 1, 3, 3, 3]]
    ends = [mcstudy.fit(data, threshold=0).interval(0.9) for data in (counted, repeated)]
    assert ends[0] == pytest.approx(ends[1])
    narrow = mcstudy.fit(Sample(X - 1e-6, X + 1e-6), threshold=0)
    assert narrow.interval(0.9) == pytest.approx(mcstudy.fit(X, threshold=0).interval(0.9), 1e-3)

    data = stats.CensoredData(X[:7], right=[220] * 3)
    s, _, scale = stats.lognorm.fit(data, floc=0)
    fit = mcstudy.fit(data, threshold=0)
    assert (fit.lam, fit.mu) == pytest.approx((s, scale), rel=1e-3)
    table = mcstudy.fit_many([data, X, X - 160], threshold=0)
    assert table.lam[:2].tolist() == pytest.approx([fit.lam, np.log(X).std()])
    assert "lies inside the data" in table.message[2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"threshold": 160}, r"inside the data: it must be below 152.7 \(at position 0\)"),
        ({"threshold": 152.7}, "inside the data"),
        ({"threshold": math.nan}, "finite number"),
        ({"threshold": 0, "method": "lmoments"}, "direct can"),
        ({"floc": 0}, "threshold="),
        ({"right_censored": [500]}, r"mcstudy.Sample\(low, high\)"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        mcstudy.fit(X, **options)
