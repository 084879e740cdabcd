import numpy as np
import pytest
from scipy import special, stats

from mcstudy import Sample
from mcstudy.estimation.presentation.plot.empirical import points, steps


def cdf(found, x):
    return np.array([found.mass[found.high <= value].sum() for value in x])


@pytest.mark.parametrize("seed", range(5))
def test_one_sided_censoring_gives_scipys_kaplan_meier(seed):
    life, limit = np.random.default_rng(seed).lognormal(size=(2, 60)).round(1)  # with ties
    x, running = np.minimum(life, limit), life > limit
    theirs = stats.ecdf(stats.CensoredData.right_censored(x, running)).cdf
    sample = Sample(x, np.where(running, np.inf, x))
    assert cdf(steps(sample), x) == pytest.approx(theirs.evaluate(x), abs=1e-12)
    mirrored = steps(Sample(-sample.high, -sample.low))
    above = [mirrored.mass[mirrored.low >= -value].sum() for value in x]
    assert above == pytest.approx(theirs.evaluate(x), abs=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_no_distribution_is_likelier_than_turnbulls(seed):
    """The likelihood is concave, so it is enough that mass gains nothing at any point."""
    rng = np.random.default_rng(seed)
    low = rng.integers(0, 15, 40).astype(float)
    high = low + rng.integers(seed % 2, 5, 40)
    low[rng.random(40) < seed / 50] = -np.inf
    high[rng.random(40) < 0.3] = np.inf
    count = rng.integers(1, 10 ** (1 + seed % 6), 40)
    found = steps(Sample(low, high, count))

    def holds(x):
        return ((low < x[:, None]) & (x[:, None] < high)) | ((low == high) & (low == x[:, None]))

    chances = found.mass @ holds((found.low.clip(-1) + found.high.clip(max=20)) / 2)
    assert found.mass.sum() == pytest.approx(1)
    assert (holds(np.arange(-1, 20, 0.5)) @ (count / chances)).max() < count.sum() * (1 + 1e-6)


def test_inspections_give_the_pooled_shares_of_failures():
    # 1 of 4 had failed at time 1, 3 of 4 at time 2, and 2 of 4 at time 3.
    sample = Sample([-np.inf] * 3 + [1, 2, 3], [1, 2, 3] + [np.inf] * 3, count=[1, 3, 2, 3, 1, 2])
    name, scores, values = points(sample, steps(sample))
    assert (name, values.tolist()) == ("Turnbull", [1, 2, 3])
    assert special.ndtr(scores) == pytest.approx([1 / 4, 5 / 8, 5 / 8], abs=1e-6)


def test_an_exact_value_stands_at_the_middle_of_its_step():
    sample = Sample([1, 2, 3, 4], [1, np.inf, 3, 4])
    name, scores, values = points(sample, steps(sample))
    assert (name, values.tolist()) == ("Kaplan–Meier", [1, 3, 4])
    assert special.ndtr(scores) == pytest.approx([1 / 8, 7 / 16, 13 / 16])


@pytest.mark.parametrize("count", [[2, 0, 1, 3], [1, 0, 4e9, 1]])
def test_counted_values_have_bloms_positions_and_keep_their_extremes(count):
    sample = Sample([5, 6, 7, 9], count=count)
    _, scores, values = points(sample, steps(sample))
    ranks = special.ndtr(scores) * (sample.n + 0.25) + 0.375
    assert ranks[[0, -1]] == pytest.approx([1, sample.n], abs=1e-3)
    assert values.tolist() == [[5, 6, 7, 9][k] for k in np.cumsum(count).searchsorted(ranks - 0.5)]
    assert values.size <= 1000
