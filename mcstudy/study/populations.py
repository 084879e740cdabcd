"""A population is another law for a study's samples: it takes λ and returns an object with a `ppf`.

Each has the standard deviation of the lognormal with that λ and σ = 1, and its skewness if it can.
A bound lies at 0, where the values that crowd beside it keep their digits.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mcstudy.distribution import ExtendedLognormal

_ALL_BUT_NORMAL = 1e-6  # a gamma law with less skew would lose its digits to its mean


class _Scaled(NamedTuple):
    standard: Any
    scale: float  # negative to mirror it

    def ppf(self, p: Any) -> Any:
        standard_quantile = self.standard.ppf if self.scale > 0 else self.standard.isf
        return self.scale * standard_quantile(p)

    def mean(self) -> float:
        return self.scale * self.standard.mean()


def _like_lognormal(standard: Any, lam: float) -> _Scaled:
    return _Scaled(standard, math.copysign(ExtendedLognormal(lam).std() / standard.std(), lam))


def _skewness(lam: float, most: float) -> float:
    if abs(lam) > most:
        raise ValueError(f"it matches the lognormal only for lam from {-most} to {most}")
    return ExtendedLognormal(abs(lam)).skewness()


def gamma(lam: float) -> _Scaled:
    """Return Pearson's type III law. Beyond |λ| = 1.2, its lowest values would underflow."""
    from scipy import stats

    is_normal = abs(lam) < _ALL_BUT_NORMAL
    standard = stats.norm() if is_normal else stats.gamma(4 / _skewness(lam, 1.2) ** 2)
    return _like_lognormal(standard, lam)


def weibull(lam: float) -> _Scaled:
    """Return the Weibull law with the lognormal's skewness."""
    from scipy import optimize, stats

    skewness = _skewness(lam, 3)
    shape = optimize.brentq(lambda k: stats.weibull_min.stats(k, moments="s") - skewness, 0.05, 4)
    return _like_lognormal(stats.weibull_min(shape), lam)


def gumbel(lam: float) -> _Scaled:
    """Return the Gumbel law, whose skewness is always that of |λ| = 0.36."""
    from scipy import stats

    return _like_lognormal(stats.gumbel_r(), lam)


BUILT_IN = {law.__name__: functools.lru_cache(law) for law in (gamma, weibull, gumbel)}


def function(name: str, code: Mapping[str, Callable[..., Any]]) -> Callable[[float], Any]:
    """Return the built-in population of this name, or else the one among the user's code."""
    return BUILT_IN[name] if name in BUILT_IN else code["population"]


def check(population: Callable[[float], Any], lam: float) -> None:
    """Raise unless the population gives a law that samples can be drawn from."""
    p = np.array([[0.001, 0.1, 0.3], [0.5, 0.9, 0.999]])
    x = np.asarray(population(lam).ppf(p), float)
    if x.shape != p.shape or not np.isfinite(x).all() or (np.diff(x.ravel()) < 0).any():
        raise ValueError("ppf must map an array of probabilities to finite, increasing values")


def check_mean(population: Callable[[float], Any], lam: float) -> None:
    """Raise unless the population's law can say what its mean is."""
    mean = getattr(population(lam), "mean", None)
    if not (callable(mean) and math.isfinite(mean())):
        raise ValueError("the target mean needs a law whose method mean() gives a finite number")
