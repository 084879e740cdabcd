import itertools

import mpmath as mp
import numba
import numpy as np
import pytest

from mcstudy.kernels.lanes import WIDTH, lane, load
from mcstudy.kernels.normal import log_interval


@numba.njit(error_model="numpy")
def evaluate(lower, upper, width, out):
    a, b = load(lower, 0), load(upper, 0)
    mass = log_interval(a, b, load(width, 0))
    for j in range(WIDTH):
        for field in range(7):
            out[j, field] = lane(mass[field], j)


def computed(lower, upper, width):
    """With unlike cases side by side in the lanes, and each on its own, which must agree."""
    cases = np.array(np.broadcast_arrays(lower, upper, width), float)
    mixed, alone = np.empty((2, WIDTH, 7))
    for index, case in enumerate(cases.T):
        evaluate(*np.roll(cases, -index, axis=1).take(range(WIDTH), axis=1, mode="wrap"), mixed)
        evaluate(*np.repeat(case[:, None], WIDTH, axis=1), alone)
        assert mixed[0] == pytest.approx(alone[0], rel=1e-15, abs=1e-250)
        yield alone[0].copy()


@pytest.mark.slow
@mp.workdps(50)
def test_a_tail_and_its_hazard():
    points = np.concatenate([np.linspace(-36, 36, 577), -np.logspace(-9, 9, 40)])
    for z, got in zip(map(mp.mpf, points), computed(-np.inf, points, np.inf), strict=True):
        value = mp.log(mp.ncdf(z)) if z < 0 else mp.log1p(-mp.ncdf(-z))
        hazard = mp.npdf(z) / mp.ncdf(z)
        assert got[:2] == pytest.approx([float(value), float(hazard)], rel=2e-13, abs=0)


@pytest.mark.slow
@mp.workdps(80)
def test_intervals_against_numerical_derivatives():
    starts = [-300, -40, -5, -1, -0.03, -1e-9, 0, 0.5, 8, 50]
    widths = [1e-14, 1e-6, 0.002, 0.03, 0.049, 0.051, 0.3, 2, 11, 1e3, np.inf]
    lower, width = np.array(list(itertools.product(starts, widths))).T
    for a, w, got in zip(lower, width, computed(lower, lower + width, width), strict=True):
        a, b = mp.mpf(a), mp.mpf(a) + mp.mpf(w)

        def f(d, k, a=a, b=b):
            side = -1 if a + b > 0 else 1
            return mp.log(abs(mp.ncdf(side * (k * b + d)) - mp.ncdf(side * (k * a + d))))

        orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
        expected = [float(mp.diff(f, (0, 1), order, h=mp.mpf(10) ** -20)) for order in orders]
        far = float(mp.npdf(max(abs(a), abs(b))) / mp.exp(f(0, 1)))
        assert got[[0, 1, 2, 6]] == pytest.approx([*expected[:3], far], rel=1e-12, abs=1e-14)
        assert got[3:6] == pytest.approx(expected[3:], rel=1e-12 * float(1 + a * a), abs=1e-13)


@pytest.mark.slow
def test_the_whole_line_says_nothing():
    [got] = computed([-np.inf], np.inf, np.inf)
    assert not got.any()
