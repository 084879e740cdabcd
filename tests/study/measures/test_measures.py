import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mcstudy
from mcstudy.study.measures import BY_NAME, statistics
from mcstudy.study.measures.tallies import Moments
from tests.helpers import config, samples

pytestmark = pytest.mark.usefixtures("here")


@given(samples, st.integers(0, 30))
def test_moments_merge(x, cut):
    merged = Moments.of(x[:cut] + 1e4) + Moments.of(x[cut:] + 1e4)
    expected = [x.size, x.mean() + 1e4, *(x.size * stats.moment(x, k) for k in (2, 3, 4))]
    assert list(vars(merged).values()) == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.slow
def test_measures_against_the_rows():
    design = config(n=10, lam=1.5, mu=2, sigma=3, replications=300, methods=["lmoments", "direct"])
    results = mcstudy.run(
        design | {"measures": list(BY_NAME), "quantiles": 0.9, "subsets": ["all", "prm", "no_prm"]}
    )
    summary = results.summary.set_index(["method", "measure"])
    truth = mcstudy.ExtendedLognormal(1.5, 2, 3)
    replays = [results.replay(10, 1.5, i) for i in range(300)]

    def errors(method, value):
        fits = [replay.fits[method] for replay in replays]
        return np.array(
            [value(f.distribution) - value(truth) if f.maxima else np.nan for f in fits]
        )

    def check(method, measure, statistic, values):
        values = values[~np.isnan(values)]
        row = summary.loc[method, measure]
        assert (row.estimate, row["count"]) == (pytest.approx(statistic(values)), values.size)

    for target, value in {
        "lam": lambda d: d.lam,
        "sigma": lambda d: d.sigma,
        "q0.9": lambda d: d.ppf(0.9),
    }.items():
        a, b = errors("direct", value), errors("lmoments", value)
        for suffix, e in (("", b), (":prm", b[~np.isnan(a)]), (":no_prm", b[np.isnan(a)])):
            check("lmoments", f"bias_{target}{suffix}", np.mean, e)
            check("lmoments", f"empirical_se_{target}{suffix}", stats.tstd, e)
            check("lmoments", f"rmse_{target}{suffix}", lambda v: np.sqrt(np.mean(v**2)), e)
            relative = e / value(truth)
            check("lmoments", f"relative_bias_{target}{suffix}", np.mean, relative)
            check("lmoments", f"mean_abs_error_{target}{suffix}", np.mean, abs(e))
            check("lmoments", f"median_bias_{target}{suffix}", np.median, e)
            check("lmoments", f"median_abs_error_{target}{suffix}", np.median, abs(e))
        check("direct - lmoments", f"diff_bias_{target}", np.mean, a - b)
        check("direct - lmoments", f"diff_mse_{target}", np.mean, a**2 - b**2)
        check("direct - lmoments", f"diff_abs_error_{target}", np.mean, abs(a) - abs(b))
        check(
            "direct - lmoments", f"closer_rate_{target}", lambda v: np.mean(v < 0), abs(a) - abs(b)
        )

    others = [replay.fits["lmoments"] for replay in replays]
    check(
        "lmoments",
        "outside_rate",
        np.mean,
        np.array([f.loglik == -np.inf for f in others if f.maxima]),
    )
    fits = [replay.fits["direct"] for replay in replays if replay.fits["direct"].maxima]
    for target, parameter, true in (
        ("lam", "lam", 1.5),
        ("threshold", "threshold", 0),
        ("q0.9", 0.9, truth.ppf(0.9)),
    ):
        ends = np.array([fit.interval(parameter) for fit in fits])
        covered, is_open = (ends[:, 0] <= true) & (true <= ends[:, 1]), np.isinf(ends).any(axis=1)
        covered &= [fit.lam > 0 or target != "threshold" for fit in fits]
        check("direct", f"coverage_{target}", np.mean, covered)
        check("direct", f"closed_coverage_{target}", np.mean, covered[~is_open])
        check("direct", f"open_rate_{target}", np.mean, is_open)
        if target != "threshold":
            check("direct", f"miss_below_{target}", np.mean, true < ends[:, 0])
            check("direct", f"miss_above_{target}", np.mean, true > ends[:, 1])


@pytest.mark.slow
def test_standard_errors_match_the_spread_over_repeated_studies():
    # Each cell has its own random stream, so 150 all but equal cells are 150 repeats of a study.
    design = config(n=15, lam=0.75 + 1e-9 * np.arange(150), replications=1000, quantiles=0.9)
    asked = [name for name in BY_NAME if name not in ("coverage", "goodness")]
    summary = mcstudy.run(design | {"methods": ["direct", "lmoments"], "measures": asked}).summary
    groups = summary.groupby(["method", "measure"])
    ratios = (groups.mcse.apply(lambda v: np.sqrt(np.mean(v**2))) / groups.estimate.std()).dropna()
    assert len(ratios) > 50
    # The spread of 150 values is itself uncertain by 6 %; allow four times that.
    assert ratios[~ratios.between(0.76, 1.24)].to_dict() == {}


@pytest.mark.parametrize("measure", [statistics.empirical_se, statistics.rmse])
def test_standard_errors_do_not_assume_normal_errors(measure):
    errors = np.random.default_rng(0).exponential(size=(2000, 2000)) - 1
    estimate, mcse = np.array([measure(Moments.of(row))[:2] for row in errors]).T
    assert mcse.mean() == pytest.approx(estimate.std(), rel=0.1)
    assert mcse.mean() > 1.8 / np.sqrt(2 * 2000)  # the normal formula gives half the true value
