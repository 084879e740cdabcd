"""The pieces of the proof in docs/direct.md, each against a numerical calculation."""

import math

import mpmath as mp
import numba
import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.interpolate import CubicHermiteSpline

from mcstudy.arrays import as_floats
from mcstudy.kernels import bounds
from mcstudy.kernels.batch import central_moments, gather, orient, work_size
from mcstudy.kernels.curve import Point, at_zero, evaluate
from mcstudy.kernels.lanes import fill, lane
from tests.helpers import draw

SAMPLES = {
    "normal": draw(10, 0, 1)[0],
    "skewed": draw(12, 2, 1)[0],
    "mirrored": -draw(12, 2, 1)[0],
    "three": np.array([0, 0.3, 1]),
    "tied": np.array([0, 0, 0, 1e-4, 1, 1.0]),
    "two outliers": np.concatenate([[-50, 80], draw(30, 0, 1)[0]]),
}
each_sample = pytest.mark.parametrize("x", SAMPLES.values(), ids=SAMPLES)


@numba.njit(error_model="numpy")
def point_at(x, s, raw, r):
    batch = gather(x, np.zeros(1, np.intp), 0, raw)
    side = orient(raw, batch, fill(raw, 1.0), r)
    return batch, side, evaluate(r, side, fill(r, s))[0]


@numba.njit(error_model="numpy")
def value_at(x, s, raw, r):
    point = point_at(x, s, raw, r)[2]
    return lane(point.h, 0), lane(point.slope, 0), lane(point.noise, 0)


@numba.njit(error_model="numpy")
def bounds_on(x, start, stop, raw, r):
    batch, side, a = point_at(x, max(start, 1e-3), raw, r)
    b = point_at(x, stop, raw, r)[2]
    mean, m2, m3, m4 = central_moments(raw, batch)
    h, slope = at_zero(mean, m2, m3, m4)
    if start == 0:
        zero = fill(r, 0.0)
        a = Point(zero, h, slope, zero, zero, zero, zero, zero, zero, zero, zero)
    near, far = bounds.near_bound(side, a, b), bounds.far_bound(side, a, b)
    return lane(near, 0), lane(far, 0), lane(h, 0), lane(slope, 0)


def work(x, dtype=float):
    return np.empty(work_size(x.size)), np.empty(work_size(x.size), dtype)


def exact_numerator(x):
    """s²·H, which is V times the slope of the profile log-likelihood per value."""
    r = [mp.mpf(v) for v in (x - x.min()) / np.ptp(x)]

    def numerator(s):
        y = [mp.log1p(mp.expm1(s) * v) for v in r]
        p = [mp.exp(s) * v / (1 + mp.expm1(s) * v) for v in r]
        mean_y, mean_p = mp.fsum(y) / len(r), mp.fsum(p) / len(r)
        variance = mp.fdot(y, y) / len(r) - mean_y**2
        return variance * (-1 / mp.expm1(-s) - mean_p) - mp.fdot(y, p) / len(r) + mean_y * mean_p

    return numerator


@pytest.mark.slow
@each_sample
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_h_is_within_its_rounding_allowance(x, dtype):
    numerator = exact_numerator(x)
    for s in (0.02, 0.3, 1, 3, 8, 19, 35, 60, 300):
        h, slope, noise = value_at(as_floats(x[None]), s, *work(x, dtype))
        with mp.workdps(40):
            exact, exact_slope = mp.diffs(lambda s: numerator(s) / s**2, float(dtype(s)), 1)
        assert abs(h - exact) < noise / 2
        assert abs(slope - exact_slope) * min(s, 1) < 2 * noise


LARGE = {
    "normal": lambda z: z,
    "long tail": lambda z: np.exp(2.5 * z),
    "short tail": lambda z: -np.exp(2.5 * z),
    "rounded": lambda z: np.round(3 * np.exp(0.3 * z)),
    "one far below": lambda z: np.append(-1e3, z),
    "one far below two values": lambda z: np.append(0, np.where(z > 0, 0.998, 1)),
}


@pytest.mark.parametrize("kind", LARGE)
@pytest.mark.parametrize("n", [257, 10**6])
def test_single_precision_keeps_its_allowance_in_large_samples(kind, n):
    x = LARGE[kind](draw(n, 0, 1)[0])
    r = (x - x.min()) / np.ptp(x)
    for s in (0.3, 1, 3, 8, 14, 25, 45, 300):
        y, w = np.log1p(np.expm1(s) * r), 1 / (1 + np.expm1(s) * r)
        exact = (y.var() * w.mean() + np.mean((y - y.mean()) * w)) / -np.expm1(-s) / s**2
        h, _, noise = value_at(as_floats(x[None]), s, *work(x, np.float32))
        assert abs(h - exact) < noise / 2


@numba.njit(error_model="numpy")
def levels_at(x, s, raw, r):
    _, side, point = point_at(x, s, raw, r)
    ends = bounds.is_finished(side, point, 1.0), bounds.is_finished(side, point, -1.0)
    return lane(point.floor, 0), lane(point.ceiling, 0), lane(ends[0], 0), lane(ends[1], 0)


@each_sample
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_levels_and_the_end_of_the_search(x, dtype):
    r, s = (x - x.min()) / np.ptp(x), np.geomspace(0.05, 300, 400).astype(dtype).astype(float)
    y = np.log1p(np.expm1(s)[:, None] * r)
    variance, balance = y.var(axis=1), y.mean(axis=1) - np.average(y, axis=1, weights=np.exp(-y))
    assert np.all(np.diff([variance, balance]) > 0)
    floor, ceiling, no_maximum, no_root = np.transpose(
        [levels_at(as_floats(x[None]), at, *work(x, dtype)) for at in s]
    )
    assert np.all(floor <= np.maximum(variance, balance))
    assert np.all(ceiling >= np.minimum(variance, balance))
    assert floor == pytest.approx(np.maximum(variance, balance), rel=2e-3)
    assert no_root[-1]
    assert np.all((variance > balance)[no_root > 0])
    # Past the end for maxima, V − Λ changes its sign upward if at all.
    assert np.all(np.diff(np.sign(variance - balance)[no_maximum.argmax() :]) >= 0)


@pytest.mark.slow
@each_sample
def test_fourth_derivative_bounds(x):
    numerator = exact_numerator(x)
    for start, stop in [
        (0, 0.1),
        (0, 2.5),
        (1, 1.2),
        (2.9, 6),
        (3, 3.1),
        (3, 9),
        (8, 12),
        (14, 40),
    ]:
        near, far, h0, slope0 = bounds_on(as_floats(x[None]), float(start), stop * 1.0, *work(x))
        with mp.workdps(40):
            for s in np.linspace(start + 1e-3, stop, 7):
                if start < bounds.FAR:
                    assert abs(mp.diff(lambda s: numerator(s) / s**2, s, 4)) <= near
                else:
                    assert abs(mp.diff(numerator, s, 4)) <= far
    with mp.workdps(80):
        limit = list(mp.diffs(lambda s: numerator(s) / s**2, mp.mpf("1e-18"), 1))
    assert [h0, slope0] == pytest.approx([float(v) for v in limit], rel=1e-12)


def test_constants_of_the_logistic_function():
    def extremes(polynomial):
        turns = polynomial.deriv().roots().real.clip(0, 1)
        values = polynomial(np.append(turns, [0, 1]))
        return values.min(), values.max()

    first = derivative = Polynomial([0, 1, -1])  # in terms of p
    for peak, spread in zip(bounds.PEAK, bounds.SPREAD, strict=True):
        low, high = extremes(derivative)
        assert max(-low, high) <= peak + 1e-12
        assert (high - low) / 2 <= spread + 1e-12
        assert np.abs(extremes(derivative // first)).max() <= 1 + 1e-12
        derivative = derivative.deriv() * first
    assert np.abs(extremes(derivative // first)).max() <= bounds.SIXTH


def test_constants_of_the_uniform_term():
    for k, bound in enumerate(bounds.UNIFORM, start=2):
        assert 2 * math.factorial(k) * mp.zeta(k + 1) / (2 * mp.pi) ** (k + 1) <= bound
        for s in (0.1, 1, 2, 3, 5):
            assert abs(mp.diff(lambda s: mp.log(mp.expm1(s) / s), s, k + 1)) <= bound


def test_slope_error_is_the_integral_of_its_peano_kernel():
    knots, t = (np.arange(2000) + 0.5) / 2000, np.linspace(0, 1, 401)
    zero = np.zeros_like(knots)
    cubic = CubicHermiteSpline([0, 1], [zero, (1 - knots) ** 3 / 6], [zero, (1 - knots) ** 2 / 2])
    kernel = np.maximum(t[:, None] - knots, 0) ** 2 / 2 - cubic(t, 1)
    assert np.abs(kernel).mean(axis=1).max() == pytest.approx(bounds.SLOPE_ERROR, rel=1e-4)
