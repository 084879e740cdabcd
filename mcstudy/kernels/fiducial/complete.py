"""Evaluate a complete sample's fiducial density of s, and the mean and deviation d of y.

ln density = s − n·ȳ − (n − 1)·ln(d/c) + ln J
"""

import math

from mcstudy.kernels import Fields, Samples
from mcstudy.kernels.elementary import log, log_near
from mcstudy.kernels.fiducial import DENSITY, MEAN, SD, Nodes, Panels
from mcstudy.kernels.fiducial.jacobian import residual, terms, transform_at
from mcstudy.kernels.fiducial.panels import ROW, SCALE, START, STOP, positions
from mcstudy.kernels.jit import kernel
from mcstudy.kernels.lanes import fill, fma, least, most, sqrt, store

# The rows of `facts`: the extremes, the gap in r beside each, r̄, Σ(r − r̄)² and Σr(1 − r).
LOW, HIGH, LOW_GAP, HIGH_GAP, CENTRE, SQUARES, INSIDE = range(7)
FACTS = 7


@kernel
def describe(x: Samples, facts: Fields) -> None:
    """Fill a column of `facts` for each sample. A tied extreme has a gap of 0."""
    for row in range(x.shape[0]):
        low = second = math.inf
        high = penultimate = -math.inf
        for value in x[row]:
            low, second = least(low, value), least(second, most(low, value))
            high, penultimate = most(high, value), most(penultimate, least(high, value))
        scale, mean, squares, inside = 1.0 / (high - low), 0.0, 0.0, 0.0
        for value in x[row]:
            r = (value - low) * scale
            mean += r
            squares += r * r
            inside += r * ((high - value) * scale)
        mean /= x.shape[1]
        facts[LOW, row], facts[LOW_GAP, row] = low, (second - low) * scale
        facts[HIGH, row], facts[HIGH_GAP, row] = high, (high - penultimate) * scale
        facts[CENTRE, row], facts[INSIDE, row] = mean, inside
        facts[SQUARES, row] = squares - x.shape[1] * mean * mean


@kernel
def weigh(x: Samples, facts: Fields, panels: Panels, nodes: Nodes) -> None:
    """Fill the nodes of each panel. DENSITY gets the logarithm of the density of t."""
    n = x.shape[1]
    for k in range(panels.shape[0]):
        row = int(panels[k, ROW])
        sign, whole = positions(panels[k, START], panels[k, STOP])
        low, high, mean = facts[LOW, row], facts[HIGH, row], facts[CENTRE, row]
        origin, end, mean = (low, high, mean) if sign > 0.0 else (high, low, 1.0 - mean)
        scale = 1.0 / (end - origin)
        # Once c·r is huge for every r > 0, their y only shift with s, and only d still changes.
        gap = facts[LOW_GAP if sign > 0.0 else HIGH_GAP, row]
        s = least(whole, 42.0 - math.log(gap))
        at = transform_at(s, 1.0 / facts[INSIDE, row])
        centre = log_near(fma(at.c, mean, 1.0), at.c * mean)
        sum_y = sum_yy = sum_w = sum_ww = sum_wr = fill(x, 0.0)
        for value in x[row]:
            r = (value - origin) * scale
            y, w = terms(at, r, (end - value) * scale)
            y -= centre
            sum_y, sum_yy = sum_y + y, fma(y, y, sum_yy)
            sum_w, sum_ww = sum_w + w, fma(w, w, sum_ww)
            sum_wr = fma(w, r - mean, sum_wr)
        mean_y = fma(sum_y, 1.0 / n, centre)
        beyond = whole - s
        squares = sum_yy - sum_y * sum_y * (1.0 / n)  # Σ(y − ȳ)² at s
        squares += beyond * (2.0 * mean_y + beyond * (1.0 - 1.0 / n))  # and at `whole`
        d = sqrt(squares * (1.0 / (n - 1)))
        stretch = (SCALE + whole) * (SCALE + whole)  # ds/dt, to a factor
        jacobian = residual(n, sum_w, sum_ww, sum_wr, facts[SQUARES, row])  # c·J
        # The formula above, with one of its factors c/d moved to J.
        density = s - n * mean_y - (n - 2) * log(d * at.inverse) + log(jacobian * stretch / d)
        node, per_s = nodes[k], 1.0 / whole
        store(node, DENSITY, density)
        store(node, MEAN, fma(beyond, 1.0 - 1.0 / n, mean_y) * per_s)
        store(node, SD, d * per_s)
