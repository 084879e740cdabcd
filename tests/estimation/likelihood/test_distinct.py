from collections import Counter

import numpy as np
import pytest

from mcstudy import Sample
from mcstudy.estimation.likelihood.distinct import collapse


@pytest.mark.parametrize("counted", [False, True])
def test_equal_units_merge_and_empty_ones_go(counted):
    rng, shape = np.random.default_rng(0), (20, 700)
    low = rng.choice([-np.inf, -0.0, *range(60)], shape)
    high = np.maximum(low, -1) + rng.choice([0, 0, 1, 2.5, np.inf], shape)
    count = rng.integers(0, 4, shape) if counted else np.ones(shape)
    found = collapse(Sample(low, high, count))
    for row in range(len(low)):
        expected = Counter()
        for a, b, units in zip(low[row], high[row], count[row], strict=True):
            expected[a, b] += units * (np.isfinite(a) or np.isfinite(b))
        exact, bounds = found.sample(row)
        assert (exact[0] == exact[1]).all()
        assert (bounds[0] < bounds[1]).all()
        got = sorted(((a, b), units) for a, b, units in np.hstack([exact, bounds]).T)
        assert got == sorted((+expected).items())
