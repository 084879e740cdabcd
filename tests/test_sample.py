import numpy as np
import pytest
from scipy import stats

import mcstudy
from mcstudy import Sample, paper

INF = np.inf
X = np.array(paper.DATA[2], float)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 5, 3], [1, 4, 3]), r"position 1: low is above high \(5 and 4\)"),
        (([1, 2, np.nan], [1, 2, 3]), "position 2: a bound is NaN"),
        (([1, 2], np.ma.masked_equal([1, 9], 9)), "position 1: a bound is NaN or masked"),
        (([1, INF], [1, INF]), "position 1: an exact value is infinite"),
        (([1, 2, 3], None, [1, -1, 1]), r"position 1: a count is negative or missing \(-1\)"),
        (([1, 2, 3], None, [1, 1, 0.5]), r"position 2: a count is not a whole number \(0.5\)"),
        (([1, 2, 3], None, [1, INF, 1]), "position 1: the counts add up"),
        (([1, 2, 3], [1, 2]), "one length"),
    ],
)
def test_bad_bounds_and_counts(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Sample(*arguments)


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (Sample([1, 2, 3], INF), "every value is right-censored"),
        (Sample([-INF] * 3, [1, 2, 3]), "every value is left-censored"),
        (Sample([1, 2, 3], [5, 6, 7]), "every value could be equal to 3"),
        (Sample([1, 2, 2], [1, 2, INF], [1, 1, 9]), "too little information for three"),
        (Sample([1, 2, 3], count=[0, 2, 0]), "the sample has 2"),
    ],
)
def test_samples_that_cannot_be_fitted(sample, cause):
    with pytest.raises(ValueError, match=cause):
        mcstudy.fit(sample)


@pytest.mark.parametrize("method", ["direct", "fiducial", "bisection", "lmoments"])
def test_nothing_censored_and_counts_give_the_plain_result(method):
    count = np.arange(X.size) % 3
    for data in (Sample(X, X), stats.CensoredData(X)):
        assert mcstudy.fit(data, method).to_dict() == mcstudy.fit(X, method).to_dict()
    counted, repeated = (mcstudy.fit(x, method) for x in (Sample(X, X, count), X.repeat(count)))
    assert (counted.n, counted.maxima) == (repeated.n, repeated.maxima)


def test_scipys_censored_data_keeps_each_kind():
    data = stats.CensoredData([1, 2, 4], left=[0.5], right=[5, 6], interval=[[2, 3]])
    sample = mcstudy.fit(data).sample
    assert sample.kinds() == {"exact": 3, "left": 1, "right": 2, "interval": 1}
    assert sorted(zip(sample.low, sample.high, strict=True)) == [
        (-INF, 0.5), (1, 1), (2, 2), (2, 3), (4, 4), (5, INF), (6, INF)
    ]  # fmt: skip
    assert "no proof" in " ".join(str(mcstudy.fit(data)).split())
    with pytest.raises(ValueError, match=r"bisection takes no censored.*direct"):
        mcstudy.fit(data, "bisection")


def test_a_sample_keeps_its_own_copy():
    low = X.copy()
    sample = Sample(low, low + 1)
    low[:] = 0
    assert sample.low.tolist() == X.tolist()
