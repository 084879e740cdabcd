"""Hannig's Jacobian: c·J = ‖w less its regression on 1 and r‖.

Here w is (1 + c·r)·y/c less its chord. That changes no residual, and makes w small wherever
r is near 0 or 1.
"""

from typing import NamedTuple

from mcstudy.kernels import Vector
from mcstudy.kernels.elementary import exponentials, log_near
from mcstudy.kernels.lanes import fma, most, sqrt, where
from mcstudy.kernels.tracing import formula


class Warp(NamedTuple):
    s: Vector  # its size
    c: Vector
    inverse: Vector  # 1/c
    falling: Vector  # −c/(1 + c)
    unit: float  # w is multiplied by this, to keep its squares in range
    chord_near: Vector
    chord_far: Vector


@formula
def warp_at(s: Vector, unit: float) -> Warp:
    c = exponentials(s)[1]
    inverse = 1.0 / c
    return Warp(
        s, c, inverse, -c / (1.0 + c), unit, -s * (1.0 + inverse) * unit, s * inverse * unit
    )


@formula
def terms(at: Warp, r: float, rest: float) -> tuple[Vector, Vector]:
    """y and w at r = 1 − rest, measured from the nearer extreme, which keeps the digits."""
    is_far = where(r > 0.5, 1.0, 0.0)
    near, far = r * (1.0 - is_far), rest * is_far
    excess = fma(at.c, near, at.falling * far)
    ln = log_near(1.0 + excess, excess)
    chord = fma(at.chord_near, near, at.chord_far * far)
    return fma(at.s, is_far, ln), fma(fma(at.inverse, at.unit, r * at.unit), ln, chord)


@formula
def residual(n: float, w1: Vector, w2: Vector, wr: Vector, squares: float) -> Vector:
    """From Σw, Σw², Σw·(r − r̄) and Σ(r − r̄)²."""
    return sqrt(most(w2 - w1 * w1 * (1.0 / n) - wr * wr * (1.0 / squares), 1e-200))
