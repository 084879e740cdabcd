"""Every local maximum at 50 digits, straight from the definitions. Slow, and independent."""

import itertools

import mpmath as mp

DIGITS = 50


def _moments(t, u):
    """V, Λ and ȳ at c = exp(u)."""
    c = mp.exp(u)
    y, w = [mp.log1p(c * v) for v in t], [1 / (1 + c * v) for v in t]
    mean = mp.fsum(y) / len(t)
    variance = mp.fsum((v - mean) ** 2 for v in y) / len(t)
    return variance, mean - mp.fdot(w, y) / mp.fsum(w), mean


def _side(x, sign):
    x = [sign * mp.mpf(float(v)) for v in x]
    low = min(x)
    d = mp.fsum(v - low for v in x) / len(x)
    return [(v - low) / d for v in x], low, d


def _turning_point(f, a, b, peak):
    for _ in range(45):
        left, right = a + (b - a) * 0.382, b - (b - a) * 0.382
        a, b = (a, right) if (f(left) > f(right)) == peak else (left, b)
    return a


def maxima(x, step=0.25):
    """Dictionaries of lam, mu, sigma, threshold and loglik, the highest first."""
    found, n = [], len(x)
    with mp.workdps(DIGITS):
        for sign in (1, -1):
            t, low, d = _side(x, sign)
            ties = t.count(0)

            def h(u, t=t):
                variance, balance, _ = _moments(t, u)
                return (variance - balance) / variance**1.5

            grid = [mp.mpf(u) for u in (-30, -20, -12, -8, -6)]
            while _moments(t, grid[-1])[0] <= (n - ties) / ties:
                grid.append(grid[-1] + max(step, grid[-1] / 50))
            points = [(u, h(u)) for u in grid]
            # A pair of roots can hide between grid points only around a turn of h.
            for (a, ha), (_, hb), (c, hc) in zip(points[:], points[1:], points[2:], strict=False):
                if (hb - ha) * (hc - hb) < 0 and (hb > ha) == (hb < 0):
                    u = _turning_point(h, a, c, hb > ha)
                    points.append((u, h(u)))
            points.sort()
            for (a, ha), (b, hb) in itertools.pairwise(points):
                if ha > 0 >= hb:
                    for _ in range(70):
                        a, b = ((a + b) / 2, b) if h((a + b) / 2) > 0 else (a, (a + b) / 2)
                    variance, _, mean = _moments(t, a)
                    gap, lam = d / mp.exp(a), mp.sqrt(variance)
                    sigma = lam * gap * mp.exp(mean)
                    values = {
                        "lam": sign * lam,
                        "mu": sign * (low - gap + sigma / lam),
                        "sigma": sigma,
                        "threshold": sign * (low - gap),
                        "loglik": -n * (mp.log(sigma) + (mp.log(2 * mp.pi) + 1) / 2),
                    }
                    found.append({key: float(value) for key, value in values.items()})
    return sorted(found, key=lambda m: -m["loglik"])
