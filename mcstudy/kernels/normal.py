"""Evaluate the standard normal distribution in vector lanes, in double precision."""

from typing import NamedTuple

from mcstudy.kernels import Vector
from mcstudy.kernels.elementary import LOG_ROOT_TWO_PI, exponentials, log_near, polynomial
from mcstudy.kernels.jit import inline
from mcstudy.kernels.lanes import any_lane, fill, fma, least, most, where
from mcstudy.kernels.tracing import formula

_HUGE = 1e25  # stands for infinity, and its eleventh power is finite
_NARROW = 0.1  # below this width·(2 + |z|), a series replaces the difference of two tails
# φ(t)/Φ(−t) − t for t ≥ 0 as a ratio, highest power first: a least-squares fit good to 2e-15.
# fmt: off
_ABOVE = (
    0.9999999999999988, 26.893388217102206, 362.8892117770006, 3159.3090079804942,
    19371.755312282065, 86422.14028518369, 280664.89835806837, 643073.3981943101,
    953928.1103380753, 714569.3685516048,
)
_BELOW = (
    1.0, 26.89338821709894, 364.8892117784621, 3213.0957841623604, 20091.533758409176,
    92579.39675294564, 317273.1173678991, 798090.2417322334, 1413875.40938266,
    1603445.1574786466, 895579.8916983372,
)
# fmt: on


class LogProbability(NamedTuple):
    """This holds ln[Φ(k·upper + d) − Φ(k·lower + d)] and its derivatives at d = 0, k = 1.

    Unlike the derivatives in the two ends, these stay finite as the interval shrinks to a point.
    """

    value: Vector
    d: Vector
    k: Vector
    dd: Vector
    dk: Vector
    kk: Vector
    far: Vector  # φ/P at the end that is farther from 0: the derivative for moving it outward


@formula
def pdf(z: Vector) -> Vector:
    """Return φ(z), or 0 where its products would be subnormal, and so slow."""
    return where(abs(z) < 37.0, exponentials(fma(-0.5 * z, z, -LOG_ROOT_TWO_PI))[0], 0.0)


@formula
def _mills(t: Vector) -> Vector:
    """Return Mills' ratio Φ(−t)/φ(t), for 0 ≤ t ≤ `_HUGE`."""
    below = polynomial(t, _BELOW)
    return below / fma(t, below, polynomial(t, _ABOVE))


@formula
def _series(u: Vector, width: Vector) -> Vector:
    """Return P/φ(u) = Σ Heₙ(u)·widthⁿ⁺¹/(n + 1)! for a narrow interval that ends at u."""
    linear, square = u * width, width * width
    previous, term = fill(u, 1.0), linear  # Heₙ(u)·widthⁿ for n = 0 and 1
    total, factorial = fma(linear, 0.5, 1.0), 2.0
    for n in range(1, 8):  # Heₙ₊₁ = u·Heₙ − n·Heₙ₋₁
        previous, term = term, fma(linear, term, -n * square * previous)
        factorial *= n + 2
        total = fma(term, 1.0 / factorial, total)
    return total * width


@inline
def log_interval(lower: Vector, upper: Vector, width: Vector) -> LogProbability:
    """Return ln P and its derivatives, for the probability P between two ends, finite or not.

    `width` is upper − lower > 0, which the caller can often compute with more digits. The second
    derivatives lose a factor z² of their relative accuracy in a far tail.
    """
    # Mirror the interval so that its middle is below 0, where Φ keeps its digits.
    near = least(_HUGE, most(-_HUGE, least(upper, -lower)))
    far, width = most(-_HUGE, least(lower, -upper)), least(width, _HUGE)
    sign = where(upper > -lower, fill(near, -1.0), 1.0)
    # φ(far)/φ(near), that less 1, and Φ(far)/φ(near).
    exponent = 0.5 * width * (near + far)
    ratio, excess, beyond = fill(near, 0.0), fill(near, -1.0), fill(near, 0.0)
    if any_lane(exponent > -600.0):
        ratio, excess = exponentials(exponent)
        ratio = where(exponent > -600.0, ratio, 0.0)
    narrow = width * (2.0 + abs(near)) < _NARROW
    across = (near > 0.0) & ~narrow
    # `mass` is P where the interval lies across 0, and elsewhere P/φ(near).
    mass = less_one = density = beyond
    if any_lane(~narrow):
        if any_lane(ratio > 0.0):
            beyond = ratio * _mills(-far)
        tail = _mills(abs(near))
        if any_lane(across):
            density = pdf(near)
        less_one = -density * (tail + beyond)
        mass = where(across, 1.0 + less_one, tail - beyond)
    if any_lane(narrow):
        mass = where(narrow, _series(near, width), mass)
    value = log_near(mass, where(across, less_one, mass - 1.0))
    value += where(across, 0.0, fma(-0.5 * near, near, -LOG_ROOT_TWO_PI))
    # mⱼ = [zʲ·φ(z)]/P between the ends, by a recurrence that does not cancel when they are close.
    at_near = where(across, density, 1.0) / mass
    m0, at_far = -excess * at_near, ratio * at_near
    edge = width * at_far
    m1 = fma(near, m0, edge)
    m2 = fma(near, m1, far * edge)
    m3 = fma(near, m2, far * far * edge)
    dd = -fma(m0, m0, m1)
    dk = -sign * fma(m0, m1, m2)
    kk = -fma(m1, m1, m3)
    return LogProbability(value, sign * m0, m1, dd, dk, kk, at_far)


@formula
def cdf(z: Vector) -> Vector:
    """Return the standard normal distribution function Φ(z)."""
    t = least(abs(z), _HUGE)
    tail = pdf(t) * _mills(t)
    return where(z < 0.0, tail, 1.0 - tail)
