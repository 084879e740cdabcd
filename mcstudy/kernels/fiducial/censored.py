"""Evaluate a censored sample's fiducial density of s, and the other parameters' law given s.

Given s, the likelihood is replaced by that of a complete normal sample with the same maximum and
curvature. That has a size for the deviation, another for the mean, and an offset that ties the two.
"""

import math

from mcstudy.kernels import Fields, Indices, Packed, Vector
from mcstudy.kernels.censored import FARTHEST, Units, axis_at, maximise, newton, sums, units_of
from mcstudy.kernels.distinct import COUNT, HIGH, LOW
from mcstudy.kernels.elementary import log
from mcstudy.kernels.fiducial import DENSITY, FREEDOM, LOST, MEAN, OFFSET, ROOT_N, SD, Nodes, Panels
from mcstudy.kernels.fiducial.jacobian import residual, terms, transform_at
from mcstudy.kernels.fiducial.panels import ROW, SCALE, START, STOP, positions
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import fill, fma, least, most, sqrt, store, where

_PULL = 0.75  # the power of the factor for a censored extreme; docs/fiducial.md gives its reason


@inline
def _weight(units: Units, sign: float, s: Vector, reach: Fields, row: int) -> Vector:
    """Return ln(eˢ·J/c), with each unit at its middle or limit, plus the extremes' log factor."""
    at, origin = transform_at(s, 1.0), units.a if sign > 0.0 else units.b
    n = sum_r = sum_rr = 0.0
    sum_w = sum_ww = sum_wr = fill(s, 0.0)
    for i in range(units.first, units.end):
        low, high, count = units.table[LOW, i], units.table[HIGH, i], units.table[COUNT, i]
        if low == -math.inf:
            x = high
        elif high == math.inf:
            x = low
        else:
            x = 0.5 * (low + high)
        r = min(max(sign * (x - origin) / units.extent, 0.0), 1.0)
        w = terms(at, r, 1.0 - r)[1]
        n += count
        sum_r, sum_rr = sum_r + count * r, sum_rr + count * r * r
        sum_w, sum_ww = fma(w, count, sum_w), fma(w * count, w, sum_ww)
        sum_wr = fma(w, count * r, sum_wr)
    centred_wr = sum_wr - sum_w * (sum_r / n)
    centred_rr = sum_rr - sum_r * sum_r / n
    size = residual(n, sum_w, sum_ww, centred_wr, centred_rr)  # c·J
    # dy/dx at each extreme, over that at `reach` from it.
    near, far = (reach[0, row], reach[1, row]) if sign > 0.0 else (reach[1, row], reach[0, row])
    pull = terms(at, near, 1.0 - near)[0] + terms(at, 1.0 - far, far)[0] - s
    return s + log(size) - 2.0 * log(at.c) + _PULL * pull


@kernel
def weigh(
    table: Fields, marks: Indices, reach: Fields, work: Packed, panels: Panels, nodes: Nodes
) -> None:
    """Fill the nodes of each panel. DENSITY gets the logarithm of the density of t.

    `reach` has a row for either extreme: a distance in r, which is 0 where the extreme is exact.
    """
    for k in range(panels.shape[0]):
        row = int(panels[k, ROW])
        units = units_of(table, marks, row, 0.0)
        sign, whole = positions(panels[k, START], panels[k, STOP])
        s, unknown = least(whole, FARTHEST), fill(whole, math.nan)
        axis = axis_at(units, sign * s)
        best = maximise(units, axis, sign * s, unknown, unknown, 0.0, work)
        there = sums(units, axis, best.mean, 1.0 / best.lam, work)
        size = most(-0.5 * newton(there)[2], 1.5)
        freedom = size - 1.0
        root_n = sqrt(-there.dd)
        coupling = there.dk / there.dd
        d, stretch = abs(best.lam), SCALE + s
        # The integral over the mean and the deviation, with Stirling's series for Γ(freedom/2).
        volume = log(d * stretch * stretch / (root_n * sqrt(freedom))) + 1.0 / (6.0 * freedom)
        volume += 0.5 * freedom * log(freedom / size)
        density = best.value + volume + _weight(units, sign, s, reach, row) - (whole - s)
        # Where the likelihood only rises as d → ∞, it has no such form, and little height.
        known = (abs(density + coupling) < math.inf) & ~best.flat
        store(nodes[k], DENSITY, where(known, density, LOST))
        store(nodes[k], MEAN, where(known, fma(coupling, best.lam, best.mean) / s, 0.0))
        store(nodes[k], SD, where(known, d * sqrt(size / freedom) / s, 1.0))
        store(nodes[k], FREEDOM, where(known, freedom, 1.0))
        store(nodes[k], ROOT_N, where(known, root_n, 1.0))
        store(nodes[k], OFFSET, where(known, -coupling, 0.0))
