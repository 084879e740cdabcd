"""Local maxima by brute force: the sign of V − Λ on a fine grid, with libm's logarithm."""

import math

import numpy as np
from numba import njit

STEP = 0.02  # in s = ln(1 + range/distance from the threshold to the data)
MOST = 6


@njit(nogil=True)
def at(r, s):
    """V − Λ and V."""
    c = math.expm1(s)
    y1 = y2 = w1 = wy = 0.0
    for value in r:
        y, w = math.log1p(c * value), 1 / (1 + c * value)
        y1, y2, w1, wy = y1 + y, y2 + y * y, w1 + w, wy + w * y
    mean = y1 / r.size
    variance = y2 / r.size - mean * mean
    return variance - mean + wy / w1, variance


@njit(nogil=True)
def maxima(samples):
    """The λ of each row's maxima, ascending and padded with NaN. No ties at the extremes."""
    out = np.full((len(samples), MOST), np.nan)
    for row, x in enumerate(samples):
        sides = (x - x.min()) / np.ptp(x), (x.max() - x) / np.ptp(x)
        count = 0
        for index, r in enumerate(sides):
            sign = 1 - 2 * index
            s = STEP / 2
            h, variance = at(r, s)
            if sign > 0 and h < 0 and at(sides[1], s)[0] < 0:  # a maximum between the two sides
                other = at(sides[1], s)[0]
                out[row, count] = math.sqrt(variance) * (h - other) / -(h + other)
                count += 1
            while variance <= x.size - 1:
                s += STEP
                before = h
                h, variance = at(r, s)
                if before > 0 >= h:
                    a, b = s - STEP, s
                    for _ in range(40):
                        a, b = ((a + b) / 2, b) if at(r, (a + b) / 2)[0] > 0 else (a, (a + b) / 2)
                    out[row, count] = sign * math.sqrt(at(r, a)[1])
                    count += 1
        out[row, :count] = np.sort(out[row, :count])
    return out
