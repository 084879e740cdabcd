"""Censored samples of every kind, and their profile likelihood without any code of the package.

The scan compares heights on a fine grid and uses no slope. `height` repeats it at 40 digits.
"""

import json
import math

import mpmath as mp
import numpy as np
from numba import njit
from scipy import stats

from tests.helpers import DATA, ROOT

KINDS = ("right", "left", "both", "random", "limits", "inspected", "status", "rounded", "mixed")
STEP = 0.02  # in asinh s
NOISE = 1e-9  # a peak must stand out by this much


def cases():
    """Samples with known maxima. Published ones are not ours to distribute, and may be absent."""
    path = ROOT.parent / "shared" / "reference" / "censored.jsonl"
    path = path if path.exists() else DATA / path.name
    found = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    for case in found:
        for end, infinity in (("low", -np.inf), ("high", np.inf)):
            case[end] = np.array([infinity if x is None else x for x in case[end]], float)
    return found


def draw(kind, n, lam, rng):
    """The lower and upper ends of one sample, in standard units."""

    def law(z):
        return np.expm1(lam * z) / lam

    x = law(rng.normal(size=n))
    low, high = x.copy(), x.copy()
    if kind == "mixed":
        parts = [draw(k, 1 + n // 4, lam, rng) for k in ("random", "limits", "status", "inspected")]
        return np.hstack(parts)[:, :n]
    if kind in ("right", "both", "random"):
        limit = law(rng.normal(0.5, 1, n) if kind == "random" else rng.uniform(-0.8, 1.3))
        low, high = np.minimum(x, limit), np.where(x > limit, np.inf, x)
    if kind in ("left", "both", "limits"):
        limit = law(rng.choice(rng.uniform(-1.5, 0.8, 3), n) if kind == "limits" else -0.9)
        limit = law(rng.uniform(-1.3, 0.8)) if kind == "left" else limit
        low, high = np.where(x < limit, -np.inf, low), np.where(x < limit, limit, high)
    if kind in ("inspected", "status"):
        visits = law(np.sort(rng.normal(0, 1.2, (n, 3 if kind == "inspected" else 1)), axis=1))
        low = np.where(visits < x[:, None], visits, -np.inf).max(axis=1)
        high = np.where(visits >= x[:, None], visits, np.inf).min(axis=1)
    if kind == "rounded":
        unit, shift = rng.choice([0.1, 0.3, 1.0]), rng.uniform()
        low, high = ((np.floor(x / unit + shift) + end - shift) * unit for end in (0, 1))
    return np.array([low, high])


def loglik(low, high, lam, mu, sigma):
    """By SciPy's lognormal."""
    if lam < 0:
        low, high, lam, mu = -high, -low, -lam, -mu
    law, shape, exact = stats.lognorm, (lam, mu - sigma / lam, sigma / lam), low == high
    ends = np.array([low, high])[:, ~exact]
    with np.errstate(all="ignore"):
        mass = np.diff(np.where(ends[0] > mu, -law.sf(ends, *shape), law.cdf(ends, *shape)), axis=0)
        return law.logpdf(low[exact], *shape).sum() + np.log(mass).sum()


def _frame(low, high, sign):
    """Distances from min(high) as shares of max(low) − min(high), mirrored for a sign of −1."""
    ends, count = np.unique([low, high] if sign > 0 else [-high, -low], axis=1, return_counts=True)
    a, b = ends[1].min(), ends[0].max()
    return *((ends - a) / (b - a)), count.astype(float), b - a


def _solver(log, log1p, exp, expm1, erfc, root_half, root_two_pi, tolerance, wrap):
    """One text for both precisions."""

    @wrap
    def terms(lower, upper, count, a, b):
        value = ga = gb = aa = ab = bb = 0 * a
        for i in range(count.size):
            u, v, k = lower[i], upper[i], count[i]
            if u == v:
                if b <= 0:
                    return -math.inf + value, ga, gb, aa, ab, bb
                z = b * u - a
                value += k * (log(b / root_two_pi) - z * z / 2)
                ga, gb = ga + k * z, gb + k * (1 / b - z * u)
                aa, ab, bb = aa - k, ab + k * u, bb - k * (u * u + 1 / (b * b))
                continue
            zu, zv = (b * u - a if u > -math.inf else u), (b * v - a if v < math.inf else v)
            if zu > 0:
                p = (erfc(zu * root_half) - erfc(zv * root_half)) / 2
            else:
                p = (erfc(-zv * root_half) - erfc(-zu * root_half)) / 2
            if not p > 1e-300:
                return -math.inf + value, ga, gb, aa, ab, bb
            da = db = 0 * a
            for q, z, sign in ((u, zu, -1), (v, zv, 1)):
                if abs(q) < math.inf:
                    f = sign * exp(-z * z / 2) / (root_two_pi * p)
                    da, db = da - f, db + f * q
                    aa, ab, bb = aa - k * z * f, ab + k * z * f * q, bb - k * z * f * q * q
            value, ga, gb = value + k * log(p), ga + k * da, gb + k * db
            aa, ab, bb = aa - k * da * da, ab - k * da * db, bb - k * db * db
        return value, ga, gb, aa, ab, bb

    @wrap
    def best(low, high, count, s, a, b):
        """The profile at s > 0 and its (a, b), where z = b·ln(1 + c·r)/s − a. b ≤ 0 is a limit."""
        c, lower, upper, jacobian = expm1(s), low.copy(), high.copy(), 0 * s
        below = above = 0 * s
        for i in range(count.size):
            lower[i] = log1p(c * low[i]) / s if c * low[i] > -1 else -math.inf
            upper[i] = log1p(c * high[i]) / s
            if low[i] == high[i]:
                jacobian += count[i] * (log(c / s) - s * lower[i])
            below += count[i] * (upper[i] < math.inf)
            above += count[i] * (lower[i] > -math.inf)
        at = terms(lower, upper, count, a, b)
        if not at[0] > -1e4:
            a, b = 0 * a, 1 + 0 * b
            at = terms(lower, upper, count, a, b)
        for _ in range(100):
            value, ga, gb, aa, ab, bb = at
            determinant = aa * bb - ab * ab
            da, db = (ab * gb - bb * ga) / determinant, (ab * ga - aa * gb) / determinant
            if abs(ga * da + gb * db) < tolerance:
                value, a, b = value + (ga * da + gb * db) / 2, a + da, b + db
                break
            for _ in range(60):
                at = terms(lower, upper, count, a + da, b + db)
                if at[0] >= value - tolerance:
                    break
                da, db = da / 2, db / 2
            a, b = a + da, b + db
        if b <= 0:  # only one-sided bounds, and the best law is infinitely wide
            value = below * log(below / (below + above)) + above * log(above / (below + above))
        return value + jacobian, a, b

    return best


_double = _solver(
    *(math.log, math.log1p, math.exp, math.expm1, math.erfc),
    *(math.sqrt(0.5), math.sqrt(2 * math.pi), 1e-9, njit(error_model="numpy")),
)


@njit
def _path(low, high, count, positions):
    out, a, b = np.empty((2, positions.size)), 0.0, 1.0
    for i, s in enumerate(positions):
        out[0, i], a, b = _double(low, high, count, s, a, b)
        out[1, i] = s / b
    return out


def scan(low, high):
    """The s, λ and log-likelihood of every peak that stands out of the noise, in order of s."""
    frames = {sign: _frame(low, high, sign) for sign in (-1, 1)}
    offset = np.sum(low == high) * math.log(frames[1][3])

    def profile(s):
        left, right = (_path(*frames[k][:3], k * s[k * s > 0][::k]) for k in (-1, 1))
        return np.hstack([left[:, ::-1] * [[1], [-1]], right])

    parts = []
    for sign, (ends, *_) in frames.items():
        edges = np.log1p(-1 / ends[(ends < 0) & np.isfinite(ends)])[:, None]
        close = edges - np.minimum(edges, 1) * np.append(0.5 ** np.arange(1, 40), -1e-12)
        parts.append(sign * np.append(np.sinh(np.arange(STEP / 2, 7.08, STEP)), close))
    s = np.unique(np.hstack(parts))
    found, heights = [], profile(s)[0]
    for top in _peaks(heights):
        lower = s[heights < heights[top] - NOISE]
        ends = lower[lower < s[top]][-1], lower[lower > s[top]][0]
        for _ in range(12):
            fine = np.linspace(*ends, 12)
            value, lam = profile(fine)
            i = value.argmax()
            ends = fine[max(i - 1, 0)], fine[min(i + 1, 11)]
            if np.ptp(value) < NOISE:
                break
        found.append((fine[i], lam[i], value[i] - offset))
    return np.reshape(found, (-1, 3))


@njit
def _peaks(value):
    found, rising, mark = [], False, 0
    for i in range(value.size):
        if (value[i] > value[mark]) == rising:
            mark = i
        elif abs(value[i] - value[mark]) > NOISE:
            if rising:
                found.append(mark)
            rising, mark = not rising, i
    return found


@mp.workdps(40)
def height(low, high, s):
    """The profile at s, less a constant, at 40 digits."""
    *frame, _ = _frame(low, high, s)
    _, a, b = _double(*frame, abs(float(s)), 0.0, 1.0)
    functions = mp.log, mp.log1p, mp.exp, mp.expm1, mp.erfc
    best = _solver(*functions, mp.sqrt(0.5), mp.sqrt(2 * mp.pi), 1e-25, lambda function: function)
    frame = [np.array([mp.mpf(value) for value in column]) for column in frame]
    return best(*frame, abs(mp.mpf(s)), mp.mpf(a), mp.mpf(b))[0]
