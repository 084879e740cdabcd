"""The fiducial distribution of a complete sample by the midpoint rule, and Land's law."""

import mpmath
import numpy as np
from scipy import optimize, special


def _curve(r, rest, s):
    """The log-density of s, and the mean and deviation of y = ln(1 + c·r)."""
    n, basis = r.size, np.linalg.qr(np.column_stack([np.ones(r.size), r]))[0]
    out = np.empty((3, s.size))
    for block in np.array_split(np.arange(s.size), max(s.size * n // 200_000, 1)):
        t = s[block, None]
        with np.errstate(divide="ignore"):
            y = np.logaddexp(np.log(rest), t + np.log(r))
            y = np.where(abs(t) < 1, np.log1p(np.expm1(np.clip(t, -1, 1)) * r), y)
        top = np.maximum(t[:, 0], 0)
        w = (rest * np.exp(-top[:, None]) + r * np.exp(t - top[:, None])) * y
        log_c = top + np.log(-np.expm1(-abs(t[:, 0])))
        with np.errstate(divide="ignore"):
            log_j = np.log(np.linalg.norm(w - w @ basis @ basis.T, axis=1)) + top - 2 * log_c
        mean, d = y.mean(axis=1), y.std(axis=1, ddof=1)
        out[:, block] = t[:, 0] - n * mean - (n - 1) * (np.log(d) - log_c) + log_j, mean, d
    return out


class Quadrature:
    def __init__(self, x, nodes=4000):
        x = np.asarray(x, float)
        self.n, self.low, self.high, self.range = x.size, x.min(), x.max(), np.ptp(x)
        r, rest = (x - self.low) / self.range, (self.high - x) / self.range
        low, high = -23.0, 23.0  # of asinh s
        for size in (140, 60, 60, nodes):  # close in on where the mass is
            edges = np.linspace(low, high, size + 1)
            if low < 0 < high:  # no node may come close to s = 0, where J is 0/0
                edges -= edges[np.abs(edges).argmin()]
            u = 0.5 * (edges[1:] + edges[:-1])
            log, self.mean, self.d = _curve(r, rest, np.sinh(u))
            log += np.log(np.cosh(u))
            kept = np.flatnonzero(log > log.max() - 25)
            low, high = edges[max(kept[0] - 1, 0)], edges[min(kept[-1] + 2, size)]
        self.edges, self.s, self.weight = np.sinh(edges), np.sinh(u), special.softmax(log)

    def position(self, p):
        return np.interp(p, np.concatenate([[0], self.weight.cumsum()]), self.edges)

    def inverse_gap(self, p):
        """1/(min − threshold)"""
        with np.errstate(over="ignore"):
            return np.expm1(self.position(p)) / self.range

    def lam_below(self, lam):
        with np.errstate(divide="ignore"):
            smaller = special.chdtrc(self.n - 1, (self.n - 1) * (self.d / lam) ** 2)
        return self.weight @ np.where(self.s > 0, smaller * (lam > 0), 1 - smaller * (lam < 0))

    def pivot(self, value):
        """sign(s)·(y − ȳ)/d at each node"""
        r, rest, s = (value - self.low) / self.range, (self.high - value) / self.range, self.s
        top = np.maximum(s, 0)
        with np.errstate(all="ignore"):
            y = top + np.log(np.maximum(rest * np.exp(-top) + r * np.exp(s - top), 0))
        return np.sign(s) * (y - self.mean) / self.d

    def quantile_below(self, p, value):
        t, shift = self.pivot(value) * np.sqrt(self.n), special.ndtri(p) * np.sqrt(self.n)
        below = special.nctdtr(self.n - 1, shift, np.clip(t, -1e12, 1e12))
        return self.weight @ np.where(np.isnan(below), t > shift, below)

    def next_below(self, value):
        return self.weight @ special.stdtr(self.n - 1, self.pivot(value) / np.sqrt(1 + 1 / self.n))

    def mean_below(self, value, nodes=300):
        freedom = self.n - 1
        ends = np.log(special.chdtri(freedom, [1 - 1e-8, 1e-8]) / freedom) / 2
        w = np.exp(np.linspace(*ends, nodes))
        weight = special.softmax(freedom * (np.log(w) - w * w / 2))
        score = np.outer(self.pivot(value), w) - np.outer(np.sign(self.s) * self.d / 2, 1 / w)
        return self.weight @ special.ndtr(np.sqrt(self.n) * score) @ weight

    def below(self, parameter, value):
        if isinstance(parameter, str):
            return getattr(self, f"{parameter}_below")(value)
        return self.quantile_below(parameter, value)

    def median(self, parameter, low, high):
        """Between two finite values that are known to surround it."""
        unit = 1.0 if parameter == "lam" else self.range
        centre = 0.0 if parameter == "lam" else self.low
        ends = np.arcsinh((np.array([low, high]) - centre) / unit)
        root = optimize.brentq(
            lambda u: self.below(parameter, centre + unit * np.sinh(u)) - 0.5,
            *ends,
            xtol=1e-6 * min(ends[1] - ends[0], 1),
        )
        return centre + unit * np.sinh(root)


def land_share(n, sd, theta):
    """The share of Land's conditional law below the observed u, for θ measured from ȳ.

    With u = −cos(angle), the density is sin(angle)ⁿ⁻²·exp(κ·cos(angle)).
    """
    with mpmath.workdps(25):
        squares = (n - 1) * mpmath.mpf(sd) ** 2
        kappa = mpmath.sqrt(n * (squares + n * mpmath.mpf(theta) ** 2)) / 2
        observed = mpmath.atan2(mpmath.sqrt(squares / n), theta)
        mode = mpmath.acos(2 * kappa / (n - 2 + mpmath.hypot(n - 2, 2 * kappa)))

        def density(angle):
            sines = (mpmath.sin(angle) / mpmath.sin(mode)) ** (n - 2) if n > 2 else 1
            return sines * mpmath.exp(kappa * (mpmath.cos(angle) - mpmath.cos(mode)))

        cuts = [mode + k / mpmath.sqrt(n + kappa) for k in (-12, -4, 0, 4, 12)]
        below, above = (
            mpmath.quad(density, [a, *(c for c in cuts if a < c < b), b], method="gauss-legendre")
            for a, b in ((0, observed), (observed, mpmath.pi))
        )
        return float(below / (below + above))
