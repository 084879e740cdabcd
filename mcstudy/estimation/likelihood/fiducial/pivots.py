"""The pivots of a normal sample of n, tabulated for the kernels.

With W² = χ²/(n − 1) and a standard normal E, that of λ is 1/W and that of the quantile with the
normal score z is (z + E/√n)/W: a noncentral t, over √n. For the next value, z is itself a
standard normal variable.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from mcstudy.arrays import Floats
from mcstudy.kernels.fiducial.pivots import Question

_FARTHEST_SCORE = 37.0  # Φ underflows soon after
_PIECES = 512
_KNOTS = np.linspace(-1, 1, _PIECES + 1)[1:-1]


@functools.lru_cache(maxsize=256)
def question(n: int | None, target: str | float) -> Question:
    """Ask about "lam", "mean", "next" or the quantile whose normal score is `target`.

    A censored sample has no n, and no table.
    """
    is_chi = target in ("lam", "mean")
    noise = 1.0 if target == "next" else 0.0
    centre = 1.0 - noise if isinstance(target, str) else float(target)
    rule = _hermite_rule() if target == "mean" else None
    if n is None:
        return Question(target == "lam", centre, noise, 1.0, None, rule, math.nan)
    variance = 0.0 if is_chi else noise + 1 / n
    spread = 3 * math.sqrt(variance + centre * centre / (2 * n))
    slack = 1 - np.abs(_KNOTS)
    pivot = centre + spread * _KNOTS / slack
    if is_chi:
        value, density = _inverse_chi(pivot, n - 1)
    else:
        value, density = _noncentral(pivot, n, centre, variance**-0.5)
    table = _cubics(value, density * spread / slack**2)
    return Question(target == "lam", centre, noise, spread, table, rule, float(n))


def _hermite_rule() -> Floats:
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    return np.array([nodes, weights / weights.sum()])


def _cubics(value: Floats, slope: Floats) -> Floats:
    """Give the coefficients of Hermite's cubics through a distribution function at the knots."""
    value = np.concatenate([[0], value, [1]])
    slope = np.concatenate([[0], slope * (2 / _PIECES), [0]])
    rise, a, b = np.diff(value), slope[:-1], slope[1:]
    return np.column_stack([value[:-1], a, 3 * rise - 2 * a - b, a + b - 2 * rise]).ravel()


@functools.lru_cache(maxsize=1024)
def quantile(n: int, target: str | float, probability: float) -> float:
    """Give a quantile of the pivot of "lam", "next" or a normal score, to full accuracy."""
    if target == "lam":
        return math.sqrt(0.5 * (n - 1) / special.gammainccinv(0.5 * (n - 1), probability))
    if target == "next":
        return special.stdtrit(n - 1, probability) * math.sqrt(1 + 1 / n)

    def excess(u: float) -> float:
        return below(n, float(target), np.array([math.sinh(u)])).item() - probability

    return math.sinh(increasing_root(excess, 700, 1e-14))


def below(n: int, z: Floats | float, pivot: Floats) -> Floats:
    """Give the distribution function of a quantile's pivot, with one z for all or one for each."""
    with np.errstate(over="ignore"):
        return _noncentral(pivot, n, z, math.sqrt(n))[0]


def score(tail_below: Callable[[float], float], probability: float, tolerance: float) -> float:
    """Find the normal score z whose quantile lies below a given value with that probability."""
    return increasing_root(lambda z: probability - tail_below(z), _FARTHEST_SCORE, tolerance)


def increasing_root(function: Callable[[float], float], most: float, tolerance: float) -> float:
    """Find the root of an increasing function, or ±inf if it lies beyond `most`.

    The search goes outward from 0, since large arguments cost more.
    """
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


def _noncentral(pivot: Floats, n: int, z: Floats | float, root_n: float) -> tuple[Floats, Floats]:
    """Give the distribution function and density of (z + E/root_n)/W.

    This is the trapezoid rule in ln W. SciPy's own is slow, and fails for a large noncentrality.
    """
    sd = 1 / math.sqrt(2 * (n - 1))
    u = np.arange(-8 * sd - 24 / (n - 1), 8 * sd, sd / (2 + 1.5 * np.max(np.abs(z))))
    weight = np.exp((n - 1) * (u - 0.5 * np.expm1(2 * u)))
    weight /= weight.sum()
    e = root_n * (pivot[:, None] * np.exp(u) - np.reshape(z, (-1, 1)))
    density = np.exp(u - 0.5 * e * e) * (root_n / math.sqrt(2 * math.pi))
    return (special.ndtr(e) * weight).sum(axis=1), (density * weight).sum(axis=1)
