"""The paper's algorithms, transcribed step by step as plain scalar code.

Nothing here comes from the package. The tests use it as the reference, and the benchmark as the
baseline.
"""

import math

import numpy as np
from numba import njit


@njit(error_model="numpy")
def f_value(x, lam, tau):
    total = squares = 0.0
    for value in x:
        log = math.log(lam * value + tau)
        total += log
        squares += log * log
    return total * total / (2 * x.size * lam * lam) - squares / (2 * lam * lam) - total


@njit(error_model="numpy")
def f_slope(x, lam, tau):
    """(A.1)"""
    logs = reciprocals = products = 0.0
    for value in x:
        log, reciprocal = math.log(lam * value + tau), 1 / (lam * value + tau)
        logs += log
        reciprocals += reciprocal
        products += log * reciprocal
    return logs * reciprocals / (x.size * lam * lam) - products / (lam * lam) - reciprocals


@njit(error_model="numpy")
def tau_upper(x, lam):
    extreme = x.min() if lam > 0 else x.max()
    decay = math.exp(-lam * lam)
    return -lam * (extreme - x.mean() * decay) / (1 - decay)


@njit(error_model="numpy")
def section_3(x, lams, tau, eps1=1e-14, eps2=0.01):
    """Steps 1 to 6 over the given λ, starting from δ₀ = tau. Returns rows of (λ, τ, F)."""
    record, count = np.empty((lams.size, 3)), 0
    for lam in lams:
        low, high = -lam * (x.min() if lam > 0 else x.max()), tau_upper(x, lam)
        if low < tau < high:
            if f_slope(x, lam, tau) > 0:
                low = tau
            else:
                high = tau
        for _ in range(200):  # step 5 never ends when τ is 0
            middle = (low + high) / 2
            if f_slope(x, lam, middle) > 0:
                low = middle
            else:
                high = middle
            if not (high - low) / abs(high) > eps1:
                break
        tau = high
        if not abs(f_slope(x, lam, tau)) < eps2:
            break
        record[count, 0], record[count, 1], record[count, 2] = lam, tau, f_value(x, lam, tau)
        count += 1
    return record[:count]


@njit(error_model="numpy")
def newton_side(x, lams):
    """Undamped Newton in (μ, σ) along the given λ. Returns rows of (λ, τ, F)."""
    record, count = np.empty((lams.size, 3)), 0
    mu, sigma = x.mean(), x.std()
    for lam in lams:
        extreme = x.min() if lam > 0 else x.max()
        converged = False
        for _ in range(50):
            if not (sigma > 0 and sigma + lam * (extreme - mu) > 0):
                break
            g1 = g2 = h11 = h12 = h22 = 0.0
            log_sigma = math.log(sigma)
            for value in x:
                g = sigma + lam * (value - mu)
                log, w = math.log(g) - log_sigma, 1 / g
                g1 += lam * w + log * w / lam
                g2 -= w + log * (w - 1 / sigma) / lam**2
                h11 += (lam**2 - 1 + log) * w * w
                h12 += -lam * w * w + (w * (w - 1 / sigma) - log * w * w) / lam
                h22 += w * w - ((w - 1 / sigma) ** 2 + log * (1 / sigma**2 - w * w)) / lam**2
            determinant = h11 * h22 - h12 * h12
            d_mu, d_sigma = (h12 * g2 - h22 * g1) / determinant, (h12 * g1 - h11 * g2) / determinant
            mu, sigma = mu + d_mu, sigma + d_sigma
            if max(abs(d_mu), abs(d_sigma)) <= 1e-10 * sigma:
                converged = sigma + lam * (extreme - mu) > 0
                break
        if not converged:
            break
        tau = sigma - lam * mu
        record[count, 0], record[count, 1], record[count, 2] = lam, tau, f_value(x, lam, tau)
        count += 1
    return record[:count]


GRID = np.round(0.05 * np.arange(1, 121), 10)


def bisection_record(x):
    return np.vstack([section_3(x, -GRID, x.std())[::-1], section_3(x, GRID, x.std())])


def newton_record(x):
    return np.vstack([newton_side(x, -GRID)[::-1], newton_side(x, GRID)])


def interior_maxima(record):
    f = record[:, 2]
    return 1 + np.flatnonzero((f[1:-1] > f[:-2]) & (f[1:-1] >= f[2:]))


def fine_estimate(x, record):
    """Section 4.1: the best (λ, τ, F) of the fine grids around the peaks, or None."""
    best = None
    for i in interior_maxima(record):
        steps = np.arange(round(record[i - 1, 0] / 5e-4), round(record[i + 1, 0] / 5e-4) + 1)
        fine = section_3(x, steps[steps != 0] * 5e-4, record[i - 1, 1], 1e-14, np.inf)
        if best is None or fine[:, 2].max() > best[2]:
            best = fine[fine[:, 2].argmax()]
    return best
