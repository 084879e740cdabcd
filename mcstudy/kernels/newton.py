"""This is Section 4.2's Newton's method in Munro and Wixley's (μ, σ), a sample in each lane.

The method is undamped on purpose. Table V measures how often it leaves the support.
"""

from mcstudy.kernels import Indices, Mask, Packed, Profiles, Samples, Values, Vector
from mcstudy.kernels.batch import average, central_moments, gather
from mcstudy.kernels.elementary import log, log_near
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import any_lane, fill, fma, lane, least, load, sqrt, store, where
from mcstudy.kernels.tracing import formula


@inline
def _step(
    z: Packed, n: int, rows: int, lam: Vector, mu: Vector, sigma: Vector
) -> tuple[Vector, Vector, Vector]:
    """Return Newton's step in μ and in σ for the two score equations, and F/n before it."""
    # With u = 1 + λ(z − μ)/σ: y = ln u and w = 1/u. Padding (NaN) adds nothing to the sums.
    k = lam / sigma
    sum_y = sum_yy = sum_w = sum_ww = sum_wy = sum_wwy = fill(z, 0.0)
    for i in range(rows):
        excess = k * (load(z, i) - mu)
        real = excess == excess
        y = where(real, log_near(excess + 1.0, excess), 0.0)
        w = where(real, 1.0 / (excess + 1.0), 0.0)
        wy = w * y
        sum_y, sum_yy = sum_y + y, fma(y, y, sum_yy)
        sum_w, sum_ww = sum_w + w, fma(w, w, sum_ww)
        sum_wy, sum_wwy = sum_wy + wy, fma(wy, w, sum_wwy)
    # From here on, each of these names stands for its mean.
    y, yy = average(n, sum_y), average(n, sum_yy)
    w, ww = average(n, sum_w), average(n, sum_ww)
    wy, wwy = average(n, sum_wy), average(n, sum_wwy)

    # The scores times σ/n, and the Hessian times σ²/n.
    inverse = 1.0 / lam
    square = inverse * inverse
    by_mu = lam * w + wy * inverse
    by_sigma = (y - wy) * square - w
    mu_mu = (lam * lam - 1.0) * ww + wwy
    mu_sigma = (ww - w - wwy) * inverse - lam * ww
    sigma_sigma = ww - (ww - 2.0 * w + 1.0 + y - wwy) * square

    # The step is −Hessian⁻¹·scores, by Cramer's rule.
    scale = sigma / (mu_mu * sigma_sigma - mu_sigma * mu_sigma)
    step_mu = scale * (mu_sigma * by_sigma - sigma_sigma * by_mu)
    step_sigma = scale * (mu_sigma * by_mu - mu_mu * by_sigma)
    value = -0.5 * square * (yy - y * y) - y - log(sigma)  # F/n = −var(y)/(2λ²) − ȳ − ln σ
    return step_mu, step_sigma, value


@formula
def _is_in_support(edge: Vector, lam: Vector, mu: Vector, sigma: Vector) -> Mask:
    """Say whether σ > 0 and σ + λ·(edge − μ) > 0, for the value nearest to the threshold."""
    return least(sigma, fma(lam, edge - mu, sigma)) > 0.0


@kernel
def walk(
    x: Samples, which: Indices, grid: Values, tolerance: float, steps: int, z: Packed, out: Profiles
) -> None:
    """Walk each sample `x[which[k]]` along `grid`, starting every λ from the last solution.

    `out[:, k]` gets F, τ, μ and σ in the units of the data, up to the first λ at which the
    iteration leaves the support or does not converge.
    """
    start = 0
    while start < which.size:
        batch = gather(x, which, start, z)
        # The walk is in standard units, z = (x − x̄)/sd.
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
            alive &= _is_in_support(edge, lam, mu, sigma)
            moving = alive
            for _ in range(steps):
                if not any_lane(moving):
                    break
                by_mu, by_sigma, now = _step(z, batch.n, batch.rows, lam, mu, sigma)
                mu = where(moving, mu + by_mu, mu)
                sigma = where(moving, sigma + by_sigma, sigma)
                value = where(moving, now, value)
                alive &= _is_in_support(edge, lam, mu, sigma)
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
