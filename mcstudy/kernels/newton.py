"""Section 4.2's comparison: Newton's method in Munro and Wixley's (μ, σ), a sample in each lane.

The method is undamped on purpose. Table V measures how often it leaves the support.
"""

from mcstudy.kernels import Indices, Packed, Profiles, Rows, Values, Vector
from mcstudy.kernels.batch import average, central_moments, gather
from mcstudy.kernels.elementary import log, log_near
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import any_lane, fill, fma, lane, least, load, sqrt, store, where


@inline
def _step(
    z: Packed, n: int, rows: int, lam: Vector, mu: Vector, sigma: Vector
) -> tuple[Vector, Vector, Vector]:
    """Newton's step for the two score equations, and F/n where it starts."""
    # With u = 1 + λ(z − μ)/σ: y = ln u and w = 1/u. Padding (NaN) adds nothing to the sums.
    k = lam / sigma
    y1 = y2 = w1 = w2 = wy = w2y = fill(z, 0.0)
    for i in range(rows):
        excess = k * (load(z, i) - mu)
        real = excess == excess
        y, w = (
            where(real, log_near(excess + 1.0, excess), 0.0),
            where(real, 1.0 / (excess + 1.0), 0.0),
        )
        product = w * y
        y1, y2, w1, w2 = y1 + y, fma(y, y, y2), w1 + w, fma(w, w, w2)
        wy, w2y = wy + product, fma(product, w, w2y)
    y1, y2, w1, w2 = average(n, y1), average(n, y2), average(n, w1), average(n, w2)
    wy, w2y = average(n, wy), average(n, w2y)

    # The scores times σ/n, and the Hessian times σ²/n.
    inverse = 1.0 / lam
    square = inverse * inverse
    by_mu = lam * w1 + wy * inverse
    by_sigma = (y1 - wy) * square - w1
    mu_mu = (lam * lam - 1.0) * w2 + w2y
    mu_sigma = (w2 - w1 - w2y) * inverse - lam * w2
    sigma_sigma = w2 - (w2 - 2.0 * w1 + 1.0 + y1 - w2y) * square
    scale = sigma / (mu_mu * sigma_sigma - mu_sigma * mu_sigma)
    return (
        scale * (mu_sigma * by_sigma - sigma_sigma * by_mu),
        scale * (mu_sigma * by_mu - mu_mu * by_sigma),
        -0.5 * square * (y2 - y1 * y1) - y1 - log(sigma),
    )


@kernel
def walk(
    x: Rows, which: Indices, grid: Values, tolerance: float, steps: int, z: Packed, out: Profiles
) -> None:
    """Walk each sample `x[which[k]]` along `grid`, starting every λ from the last solution.

    `out[:, k]` gets F, τ, μ and σ in the units of the data, up to the first λ at which the
    iteration leaves the support or does not converge.
    """
    start = 0
    while start < which.size:
        batch = gather(x, which, start, z)
        mean, variance, _, _ = central_moments(z, batch)
        sd, extent = sqrt(variance), batch.high - batch.low
        unit, centre = sd * extent, batch.low + mean * extent
        low, high, log_unit = -mean / sd, (1.0 - mean) / sd, log(unit)
        for i in range(batch.rows):
            store(z, i, (load(z, i) - batch.low) / unit + low)

        mu, sigma, value = fill(z, 0.0), fill(z, 1.0), fill(z, 0.0)
        alive = unit > 0.0
        for index in range(grid.size):
            lam = fill(z, grid[index])
            edge = where(lam > 0.0, low, high)
            alive &= least(sigma, fma(lam, edge - mu, sigma)) > 0.0
            moving = alive
            for _ in range(steps):
                if not any_lane(moving):
                    break
                by_mu, by_sigma, now = _step(z, batch.n, batch.rows, lam, mu, sigma)
                mu, sigma = where(moving, mu + by_mu, mu), where(moving, sigma + by_sigma, sigma)
                value = where(moving, now, value)
                alive &= least(sigma, fma(lam, edge - mu, sigma)) > 0.0
                limit = tolerance * sigma
                moving &= alive & ~((abs(by_mu) <= limit) & (abs(by_sigma) <= limit))
            alive &= ~moving
            if not any_lane(alive):
                break
            median, scale = fma(mu, unit, centre), sigma * unit
            fields = (batch.n * (value - log_unit), scale - lam * median, median, scale)
            for j in range(batch.size):
                if lane(alive, j):
                    for field in range(4):
                        out[field, start + j, index] = lane(fields[field], j)
        start += batch.size
