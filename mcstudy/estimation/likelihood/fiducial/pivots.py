"""The pivots of a normal sample of n, tabulated for the kernels.

With W² = χ²/(n − 1) and a standard normal E, that of λ is 1/W and that of the quantile with the
normal score z is (z + E/√n)/W: a noncentral t, over √n.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from mcstudy.arrays import Floats
from mcstudy.kernels.fiducial.limits import Question

_FARTHEST_SCORE = 37.0  # Φ underflows soon after
_PIECES = 512
_KNOTS = np.linspace(-1, 1, _PIECES + 1)[1:-1]


@functools.lru_cache(maxsize=256)
def question(n: int | None, z: float | None) -> Question:
    """For the quantile of normal score `z`, or for λ. A censored sample has no n, and no table."""
    centre = 1.0 if z is None else z
    if n is None:
        return Question(z is None, None, centre, 1.0)
    spread = 3 * math.sqrt((centre * centre / 2 + (z is not None)) / n)
    slack = 1 - np.abs(_KNOTS)
    pivot = centre + spread * _KNOTS / slack
    value, density = _inverse_chi(pivot, n - 1) if z is None else _noncentral(pivot, n, z)
    value = np.concatenate([[0], value, [1]])
    slope = np.pad(density * spread / slack**2 * (2 / _PIECES), 1)
    rise, a, b = np.diff(value), slope[:-1], slope[1:]
    table = np.column_stack([value[:-1], a, 3 * rise - 2 * a - b, a + b - 2 * rise])
    return Question(z is None, table.ravel(), centre, spread)


def quantile(n: int, z: float | None, probability: float) -> float:
    """The pivot's own quantile, to full accuracy."""
    if z is None:
        return math.sqrt(0.5 * (n - 1) / special.gammainccinv(0.5 * (n - 1), probability))
    root = increasing_root(lambda u: below(n, z, math.sinh(u)) - probability, 700, 1e-14)
    return math.sinh(root)


def below(n: int, z: float, pivot: float) -> float:
    """The distribution function of a quantile's pivot."""
    with np.errstate(over="ignore"):
        return float(_noncentral(np.array([pivot]), n, z)[0][0])


def score(tail_below: Callable[[float], float], probability: float, tolerance: float) -> float:
    """The normal score z whose quantile lies below a given value with that probability."""
    return increasing_root(lambda z: probability - tail_below(z), _FARTHEST_SCORE, tolerance)


def increasing_root(function: Callable[[float], float], most: float, tolerance: float) -> float:
    """Searched outward from 0, since large arguments cost more; ±inf if beyond `most`."""
    from scipy.optimize import brentq

    function = functools.cache(function)
    inner, outer = 0.0, -1.0 if function(0.0) > 0 else 1.0
    while function(outer) * outer < 0:
        if abs(outer) == most:
            return outer * math.inf
        inner, outer = outer, math.copysign(min(2 * abs(outer), most), outer)
    return brentq(function, inner, outer, xtol=tolerance)


def _inverse_chi(pivot: Floats, freedom: int) -> tuple[Floats, Floats]:
    pivot = np.maximum(pivot, 1e-10)
    half = 0.5 * freedom / pivot**2
    log_density = special.xlogy(freedom / 2, half) - half - special.gammaln(freedom / 2)
    return special.gammaincc(freedom / 2, half), 2 * np.exp(log_density) / pivot


def _noncentral(pivot: Floats, n: int, z: float) -> tuple[Floats, Floats]:
    """By the trapezoid rule in ln W. SciPy's own is slow, and fails for a large noncentrality."""
    sd = 1 / math.sqrt(2 * (n - 1))
    u = np.arange(-8 * sd - 24 / (n - 1), 8 * sd, sd / (2 + 1.5 * abs(z)))
    weight = np.exp((n - 1) * (u - 0.5 * np.expm1(2 * u)))
    weight /= weight.sum()
    e = math.sqrt(n) * (pivot[:, None] * np.exp(u) - z)
    density = np.exp(u - 0.5 * e * e) * math.sqrt(n / (2 * math.pi))
    return (special.ndtr(e) * weight).sum(axis=1), (density * weight).sum(axis=1)
