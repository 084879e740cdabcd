import math

import numba
import numpy as np
import pytest

from mcstudy.kernels.elementary import exponentials, log, log_near
from mcstudy.kernels.lanes import WIDTH, load, store

SIZE = WIDTH * 10_000
both_precisions = pytest.mark.parametrize("dtype", [np.float32, np.float64])


@numba.njit(error_model="numpy")
def evaluate(x, out):
    for i in range(x.size // WIDTH):
        value = load(x, i)
        store(out[0], i, log(value))
        store(out[1], i, log_near(value + 1.0, value))
        store(out[2], i, exponentials(value)[0])
        store(out[3], i, exponentials(value)[1])


def worst_ulps(x, row, exact):
    out = np.empty((4, x.size), x.dtype)
    evaluate(x, out)
    expected = np.array([exact(value) for value in x.tolist()])
    return np.max(np.abs(out[row] - expected) / np.spacing(np.abs(expected).astype(x.dtype)))


@both_precisions
def test_log_over_every_positive_normal_number(dtype):
    info, rng = np.finfo(dtype), np.random.default_rng(0)
    ends = np.array([info.smallest_normal, info.max], dtype)
    low, high = ends.view(f"i{info.bits // 8}")
    anywhere = rng.integers(low, high, SIZE, dtype=low.dtype).view(dtype)
    anywhere[:2] = ends
    steps = np.arange(-SIZE // 8, SIZE // 8) * info.eps
    delicate = np.concatenate([centre + steps for centre in (1, 0.5**0.5, 2**0.5, 2)])
    for x in (anywhere, delicate, rng.uniform(0.25, 4, SIZE)):
        assert worst_ulps(x.astype(dtype), 0, math.log) <= 2


@both_precisions
def test_log_near_one_keeps_tiny_arguments(dtype):
    rng = np.random.default_rng(0)
    x = 10 ** rng.uniform(-18, -0.6, SIZE) * rng.choice([-1, 1], SIZE)
    assert worst_ulps(x.astype(dtype), 1, math.log1p) <= 2


@both_precisions
def test_exponentials(dtype):
    rng, limit = np.random.default_rng(0), 87 if dtype is np.float32 else 708
    for x in (
        rng.uniform(-limit, limit, SIZE),
        rng.uniform(-1, 1, SIZE),
        rng.normal(0, 1e-9, SIZE),
    ):
        assert worst_ulps(x.astype(dtype), 2, math.exp) <= 2
        assert worst_ulps(x.astype(dtype), 3, math.expm1) <= 2
