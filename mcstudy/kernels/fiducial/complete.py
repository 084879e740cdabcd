"""The fiducial density of s for a complete sample, and the mean and deviation of y.

ln density = s − n·ȳ − (n − 1)·ln(d/c) + ln J
"""

import math

from mcstudy.kernels import Rows, Table
from mcstudy.kernels.elementary import log, log_near
from mcstudy.kernels.fiducial import DENSITY, MEAN, SD, Nodes, Panels
from mcstudy.kernels.fiducial.jacobian import residual, terms, warp_at
from mcstudy.kernels.fiducial.panels import ROW, SCALE, START, STOP, positions
from mcstudy.kernels.jit import kernel
from mcstudy.kernels.lanes import fill, fma, least, most, sqrt, store

# The rows of `facts`: the extremes, the gap in r beside each, r̄, Σ(r − r̄)² and Σr(1 − r).
LOW, HIGH, LOW_GAP, HIGH_GAP, CENTRE, SQUARES, INSIDE = range(7)
FACTS = 7


@kernel
def describe(x: Rows, facts: Table) -> None:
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
            mean, squares, inside = mean + r, squares + r * r, inside + r * ((high - value) * scale)
        mean /= x.shape[1]
        facts[LOW, row], facts[LOW_GAP, row] = low, (second - low) * scale
        facts[HIGH, row], facts[HIGH_GAP, row] = high, (high - penultimate) * scale
        facts[CENTRE, row], facts[INSIDE, row] = mean, inside
        facts[SQUARES, row] = squares - x.shape[1] * mean * mean


@kernel
def weigh(x: Rows, facts: Table, panels: Panels, nodes: Nodes) -> None:
    """Fill the nodes of each panel. DENSITY gets the logarithm of the density of t."""
    n = x.shape[1]
    for k in range(panels.shape[0]):
        row = int(panels[k, ROW])
        sign, whole = positions(panels[k, START], panels[k, STOP])
        low, high, mean = facts[LOW, row], facts[HIGH, row], facts[CENTRE, row]
        origin, end, mean = (low, high, mean) if sign > 0.0 else (high, low, 1.0 - mean)
        scale = 1.0 / (end - origin)
        # Once c·r is huge for every r > 0, their y only shift with s, and only d still changes.
        s = least(whole, 42.0 - math.log(facts[LOW_GAP if sign > 0.0 else HIGH_GAP, row]))
        at = warp_at(s, 1.0 / facts[INSIDE, row])
        centre = log_near(fma(at.c, mean, 1.0), at.c * mean)
        y1 = y2 = w1 = w2 = wr = fill(x, 0.0)
        for value in x[row]:
            r = (value - origin) * scale
            y, w = terms(at, r, (end - value) * scale)
            y -= centre
            y1, y2, w1, w2, wr = y1 + y, fma(y, y, y2), w1 + w, fma(w, w, w2), fma(w, r - mean, wr)
        mean_y, beyond = fma(y1, 1.0 / n, centre), whole - s
        squares = y2 - y1 * y1 * (1.0 / n) + beyond * (2.0 * mean_y + beyond * (1.0 - 1.0 / n))
        d = sqrt(squares * (1.0 / (n - 1)))
        stretch, per_s = (SCALE + whole) * (SCALE + whole), 1.0 / whole  # ds/dt, to a factor
        rest = log(residual(n, w1, w2, wr, facts[SQUARES, row]) * stretch / d)
        node = nodes[k]
        store(node, DENSITY, s - n * mean_y - (n - 2) * log(d * at.inverse) + rest)
        store(node, MEAN, fma(beyond, 1.0 - 1.0 / n, mean_y) * per_s)
        store(node, SD, d * per_s)
