"""The extended lognormal distribution of Munro and Wixley."""

import math
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_NEGLIGIBLE = 1e-150  # a smaller λ changes no digit, and its products could underflow
_NEAR = 0.01  # of the way from the threshold to the median: up to here, measure from the threshold
Law = TypeVar("Law", bound="ExtendedLognormal")


def from_normal(z: ArrayLike, lam: ArrayLike, mu: ArrayLike, sigma: ArrayLike) -> NDArray[Any]:
    """μ + σ·expm1(λz)/λ, which maps a standard normal to the distribution. Arguments broadcast."""
    z, lam = np.asarray(z, float), np.asarray(lam, float)
    normal = np.abs(lam) < _NEGLIGIBLE
    # One array, changed in place: studies draw through here, and fresh memory is slow.
    x = np.empty(np.broadcast_shapes(z.shape, lam.shape, np.shape(mu), np.shape(sigma)))
    with np.errstate(all="ignore"):
        np.expm1(np.multiply(lam, z, out=x), out=x)
        x /= lam
        if normal.any():
            np.copyto(x, z, where=normal)
        x *= np.asarray(sigma)
        x += np.asarray(mu)
    return x[()]


def to_normal(x: ArrayLike, lam: ArrayLike, mu: ArrayLike, sigma: ArrayLike) -> NDArray[Any]:
    """The inverse of `from_normal`; infinite outside the support."""
    lam = np.asarray(lam, float)
    with np.errstate(all="ignore"):
        t = (np.asarray(x, float) - mu) / sigma
        return np.where(np.abs(lam) < _NEGLIGIBLE, t, np.log1p(np.maximum(lam * t, -1)) / lam)


def log_density(x: ArrayLike, lam: ArrayLike, mu: ArrayLike, sigma: ArrayLike) -> NDArray[Any]:
    """The logarithm of the paper's (1.2). Arguments broadcast."""
    return _log_density_at(to_normal(x, lam, mu, sigma), lam, sigma)


def _log_density_at(z: NDArray[Any], lam: ArrayLike, sigma: ArrayLike) -> NDArray[Any]:
    with np.errstate(all="ignore"):
        value = -z * (0.5 * z + lam) - (np.log(sigma) + LOG_ROOT_TWO_PI)
    return np.where(np.isinf(z), -np.inf, value)


@dataclass(frozen=True)
class ExtendedLognormal:
    """The distribution of μ + σ·expm1(λZ)/λ for a standard normal Z.

    It is a lognormal with a lower bound for λ > 0, a mirrored one with an upper bound for λ < 0,
    and the normal distribution at λ = 0.

    Parameters
    ----------
    lam
        The shape λ: the standard deviation of the logarithms, signed like the skewness.
    mu
        The median μ.
    sigma
        The scale σ, which is positive.

    Examples
    --------
    >>> d = ExtendedLognormal(lam=0.5, mu=10, sigma=2)
    >>> d.support()
    (6.0, inf)
    >>> float(d.cdf(10))
    0.5
    >>> d.to_scipy()
    {'s': 0.5, 'loc': 6.0, 'scale': 4.0}
    """

    lam: float
    mu: float = 0.0
    sigma: float = 1.0
    # No field: the threshold, where it is known to more digits than μ − σ/λ has.
    _bound = math.nan

    def __post_init__(self) -> None:
        for name in ("lam", "mu", "sigma"):
            value = float(getattr(self, name))
            if not math.isfinite(value):
                raise ValueError(f"{name} must be finite, not {value}")
            object.__setattr__(self, name, value)
        if self.sigma <= 0:
            raise ValueError(f"sigma must be positive, not {self.sigma}")

    def _scores(self, x: ArrayLike) -> NDArray[Any]:
        with np.errstate(all="ignore"):
            share = (np.asarray(x, float) - self._bound) * (self.lam / self.sigma)
            near = np.log(np.maximum(share, 0)) / self.lam
        return np.where(share < _NEAR, near, to_normal(x, self.lam, self.mu, self.sigma))

    def logpdf(self, x: ArrayLike) -> Any:
        """The log-density; −inf outside the support."""
        return _log_density_at(self._scores(x), self.lam, self.sigma)[()]

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        from scipy.special import ndtr

        return ndtr(self._scores(x))

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), accurate in the upper tail."""
        from scipy.special import ndtr

        return ndtr(-self._scores(x))

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile function; NaN outside [0, 1]."""
        from scipy.special import ndtri

        return at_scores(self, ndtri(np.asarray(q, float)))

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: np.random.Generator | int | None = None,
    ) -> Any:
        """Draw values. `random_state` is a seed or a NumPy generator."""
        z = np.random.default_rng(random_state).standard_normal(size)
        return from_normal(z, self.lam, self.mu, self.sigma)

    def support(self) -> tuple[float, float]:
        """The lower and upper bounds; the finite one is the threshold."""
        if self.lam == 0:
            return -math.inf, math.inf
        threshold = self.to_alpha_beta_gamma()[0]
        return (threshold, math.inf) if self.lam > 0 else (-math.inf, threshold)

    def mean(self) -> float:
        return self.mu + self.sigma * 0.5 * self.lam * _exprel(0.5 * self.lam * self.lam)

    def std(self) -> float:
        square = self.lam * self.lam
        return self.sigma * math.sqrt(_exprel(square)) * math.sqrt(1 + square * _exprel(square))

    def var(self) -> float:
        return self.std() * self.std()

    def skewness(self) -> float:
        square = self.lam * self.lam
        return (3 + square * _exprel(square)) * self.lam * math.sqrt(_exprel(square))

    def kurtosis(self) -> float:
        """The excess kurtosis, which is 0 for the normal distribution."""
        e = self.lam * self.lam * _exprel(self.lam * self.lam)
        return e * (16 + e * (15 + e * (6 + e)))

    @classmethod
    def from_alpha_beta_gamma(cls, alpha: float, beta: float, gamma: float) -> Self:
        """From the paper's (1.1). β and γ are both negative for a mirrored distribution."""
        if not ((beta > 0 and gamma > 0) or (beta < 0 and gamma < 0)):
            raise ValueError(f"beta and gamma must have the same sign, not {beta} and {gamma}")
        return with_threshold(cls(beta, alpha + gamma, beta * gamma), alpha)

    def to_alpha_beta_gamma(self) -> tuple[float, float, float]:
        """The threshold α = μ − σ/λ, β = λ and γ = σ/λ."""
        if self.lam == 0:
            raise ValueError("at lam = 0 the distribution is normal and has no threshold")
        alpha = self.mu - self.sigma / self.lam if math.isnan(self._bound) else self._bound
        return alpha, self.lam, self.sigma / self.lam

    @classmethod
    def from_lam_tau_s(cls, lam: float, tau: float, s: float) -> Self:
        """From the parameters of the paper's Section 2."""
        if lam == 0:
            raise ValueError("at lam = 0, tau and s do not determine mu")
        return cls(lam, (math.exp(s) - tau) / lam, math.exp(s))

    def to_lam_tau_s(self) -> tuple[float, float, float]:
        """λ, τ = σ − λμ and s = ln σ."""
        return self.lam, self.sigma - self.lam * self.mu, math.log(self.sigma)

    @classmethod
    def from_scipy(cls, s: float, loc: float = 0.0, scale: float = 1.0) -> Self:
        """From the arguments of `scipy.stats.lognorm`."""
        if not (s > 0 and scale > 0):
            raise ValueError(f"s and scale must be positive, not {s} and {scale}")
        return cls.from_alpha_beta_gamma(loc, s, scale)

    def to_scipy(self) -> dict[str, float]:
        """The arguments of `scipy.stats.lognorm`, which has only λ > 0."""
        if self.lam < 0:
            raise ValueError(
                "scipy.stats.lognorm has no negative lam; -X follows "
                "ExtendedLognormal(-lam, -mu, sigma), which it does have"
            )
        loc, s, scale = self.to_alpha_beta_gamma()
        return {"s": s, "loc": loc, "scale": scale}


def with_threshold(law: Law, threshold: float) -> Law:
    """The law, told its own threshold, since a median far beyond it would swallow the digits."""
    object.__setattr__(law, "_bound", float(threshold))
    return law


def at_scores(law: ExtendedLognormal, z: ArrayLike) -> Any:
    """The quantiles at those normal scores."""
    with np.errstate(all="ignore"):
        share = np.exp(law.lam * np.asarray(z, float))
        near = law._bound + share * np.divide(law.sigma, law.lam)
    far = from_normal(z, law.lam, law.mu, law.sigma)
    return np.where((share < _NEAR) & (near == near), near, far)[()]


def _exprel(x: float) -> float:
    from scipy.special import exprel

    return float(exprel(x))
