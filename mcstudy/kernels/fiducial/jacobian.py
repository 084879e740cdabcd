"""Hannig's Jacobian J is given by c·J = ‖w less its regression on 1 and r‖.

Here w is (1 + c·r)·y/c less its chord. That changes no residual, and makes w small wherever
r is near 0 or 1.
"""

from typing import NamedTuple

from mcstudy.kernels import Vector
from mcstudy.kernels.elementary import exponentials, log_near
from mcstudy.kernels.lanes import fma, most, sqrt, where
from mcstudy.kernels.tracing import formula


class Transform(NamedTuple):
    """This holds the constants of the maps from r to y and to w at one position."""

    s: Vector  # its size
    c: Vector
    inverse: Vector  # 1/c
    falling: Vector  # −c/(1 + c)
    unit: float  # w is multiplied by this, to keep its squares in range
    chord_near: Vector
    chord_far: Vector


@formula
def transform_at(s: Vector, unit: float) -> Transform:
    """Work out the constants of the maps from r to y and to w at the position s > 0."""
    c = exponentials(s)[1]
    inverse = 1.0 / c
    falling = -c / (1.0 + c)
    chord_near = -s * (1.0 + inverse) * unit
    chord_far = s * inverse * unit
    return Transform(s, c, inverse, falling, unit, chord_near, chord_far)


@formula
def terms(at: Transform, r: float, rest: float) -> tuple[Vector, Vector]:
    """Return y and w at r = 1 − rest, measured from the nearer extreme to keep the digits."""
    is_far = where(r > 0.5, 1.0, 0.0)
    near, far = r * (1.0 - is_far), rest * is_far
    excess = fma(at.c, near, at.falling * far)
    ln = log_near(1.0 + excess, excess)
    chord = fma(at.chord_near, near, at.chord_far * far)
    y = fma(at.s, is_far, ln)
    factor = fma(at.inverse, at.unit, r * at.unit)  # (1 + c·r)/c, times the unit
    return y, fma(factor, ln, chord)


@formula
def residual(n: float, sum_w: Vector, sum_ww: Vector, sum_wr: Vector, squares: float) -> Vector:
    """Return c·J, from Σw, Σw², Σw·(r − r̄) and Σ(r − r̄)²."""
    about_mean = sum_ww - sum_w * sum_w * (1.0 / n)
    explained_by_r = sum_wr * sum_wr * (1.0 / squares)
    return sqrt(most(about_mean - explained_by_r, 1e-200))
