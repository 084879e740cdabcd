import itertools
import json

import numpy as np
import pytest
from scipy import integrate, stats

import mcstudy
from mcstudy import Sample, paper
from mcstudy.estimation.inference import misfit
from tests.helpers import cli, draw
from tests.oracles import censored as designs

X = draw(40, 0.8, 1)[0]


def censored(x, left=-np.inf, right=np.inf):
    low = np.where(x < left, -np.inf, x.clip(max=right))
    return Sample(low, np.where(x > right, np.inf, x.clip(left)))


@pytest.mark.parametrize("number", [1, 5, 6])
def test_the_statistic_is_anderson_and_darlings_at_the_fiducial_estimate(number):
    x = np.array(paper.DATA[number])
    z = stats.norm.ppf(mcstudy.fit(x, "fiducial").distribution.cdf(x))
    theirs = stats.goodness_of_fit(
        stats.norm, z, known_params={"loc": 0, "scale": 1}, n_mc_samples=1, rng=0
    )
    assert mcstudy.fit(x).goodness().statistic == pytest.approx(theirs.statistic)


def test_with_a_known_threshold_it_is_the_test_of_normal_logarithms():
    x = paper.DATA[2]
    theirs = stats.goodness_of_fit(stats.norm, np.log(x), n_mc_samples=20_000, rng=0).pvalue
    ours = mcstudy.fit(x, threshold=0).goodness().p_value
    assert ours == pytest.approx(theirs, rel=0.3)  # three of our standard errors


@pytest.mark.parametrize("record", [np.asarray, lambda x: x.round(1), lambda x: (2 * x).round()])
def test_the_result_is_repeatable_and_has_no_unit(record):
    ours = mcstudy.fit(record(X)).goodness()
    assert mcstudy.fit(record(X), "lmoments").goodness() == ours
    assert mcstudy.fit(1e3 + 1e-2 * record(X)).goodness() == pytest.approx(ours, rel=1e-4)


def test_counts_and_intervals_equal_rounded_values():
    values, count = np.unique((2 * X).round(), return_counts=True)
    expected = mcstudy.fit((2 * X).round()).goodness()
    assert mcstudy.fit(Sample(values - 0.5, values + 0.5, count)).goodness() == pytest.approx(
        expected
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "record", [np.asarray, lambda x: (x / 0.3).round(), lambda x: censored(x, left=-0.3)]
)
def test_p_values_of_true_samples_are_uniform(record):
    p = [mcstudy.fit(record(x), "fiducial").goodness().p_value for x in draw(25, 2.0, 60)]
    assert stats.kstest(p, "uniform").pvalue > 0.001


@pytest.mark.parametrize("record", [np.asarray, np.round, lambda x: censored(x, right=8)])
def test_two_populations_are_rejected(record):
    x = draw(300, 0, 1)[0] + 7 * (np.arange(300) % 2)
    assert mcstudy.fit(record(x)).goodness().p_value < 0.001


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (Sample([-np.inf, 1, 2, 3], [1, 2, 3, np.inf], [4, 9, 7, 5]), "no more inspection times"),
        ([1, 2, 4], "no more values than parameters"),
        ([1, 1, 1, 2, 2], "too few distinct values"),
    ],
)
def test_no_test(data, cause):
    with pytest.raises(ValueError, match=f"no goodness-of-fit test: .*{cause}"):
        mcstudy.fit(data).goodness()


@pytest.mark.slow
def test_the_command_shows_it_and_warns():
    text = "\n".join(map(str, X + 9 * (np.arange(40) % 2)))
    assert "Warning: the test rejects the model" in cli("fit", "-", stdin=text).stdout
    record = json.loads(cli("fit", "-", "--json", stdin="\n".join(map(str, X))).stdout)
    assert record["goodness"] == mcstudy.fit(X).goodness()._asdict() | {"message": None}


@pytest.mark.parametrize("kind", designs.KINDS)
def test_the_statistic_of_censored_units_is_its_integral(kind):
    sample = Sample(*designs.draw(kind, 12, 0.5, np.random.default_rng(1)))
    law = mcstudy.ExtendedLognormal(0.3, 0.1, 1.2)
    low, high = law.cdf(sample.low), law.cdf(sample.high)

    def integrand(u):
        shares = np.where(high > low, (u - low) / np.maximum(high - low, 1e-300), u >= low)
        return (shares.clip(0, 1).mean() - u) ** 2 / (u * (1 - u))

    knots = np.unique([0, *low, *high, 1])
    expected = 12 * sum(integrate.quad(integrand, a, b)[0] for a, b in itertools.pairwise(knots))
    assert misfit.anderson_darling(sample[None], law).item() == pytest.approx(expected, 1e-6)


def test_single_inspections_have_the_deviance_of_a_probit_fit():
    times, failed = np.array([1.0, 2, 4, 8, 16]), np.array([3, 14, 15, 16, 38])
    ends = np.r_[np.full(5, -np.inf), times], np.r_[times, np.full(5, np.inf)]
    fit = mcstudy.fit(Sample(*ends, np.r_[failed, 40 - failed]), threshold=0)
    saturated = stats.binom.logpmf(failed, 40, failed / 40).sum()
    deviance = 2 * (saturated - stats.binom.logpmf(failed, 40, fit.distribution.cdf(times)).sum())
    statistic, p_value = fit.goodness()
    assert statistic == pytest.approx(deviance)
    assert p_value == pytest.approx(stats.chi2.sf(deviance, 3), abs=0.005)


@pytest.mark.parametrize("kind", ["random", "limits", "inspected", "mixed"])
def test_two_populations_are_rejected_under_any_censoring(kind):
    rng = np.random.default_rng(1)
    first, second = (designs.draw(kind, 80, 0.1, rng) for _ in range(2))
    assert mcstudy.fit(Sample(*np.hstack([first, second + 9]))).goodness().p_value < 0.01


def test_two_significant_digits_around_a_power_of_ten_are_not_rejected():
    samples = [[float(f"{x:.2g}") for x in row] for row in 100 + 30 * draw(120, 0.3, 12)]
    p = [mcstudy.fit(x).goodness().p_value for x in samples]
    assert stats.kstest(p, "uniform").pvalue > 0.001


@pytest.mark.slow
def test_only_a_saturated_reference_sample_has_no_test():
    refusals = []
    for case in designs.cases():
        try:
            assert 0 < mcstudy.fit(Sample(case["low"], case["high"])).goodness().p_value <= 1
        except ValueError as error:
            refusals.append(str(error))
    assert len(refusals) <= 1
    assert all("no more inspection times" in reason for reason in refusals)
