"""This is Hosking's L-moment estimator of the generalised normal distribution."""

import math

from mcstudy.kernels import Fields, Packed, Samples, Values
from mcstudy.kernels.elementary import LOG_ROOT_TWO_PI, log_near
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import WIDTH, fill, lane, load, sum_across

_LARGEST_SKEWNESS = 0.95  # the published approximation holds below this


@inline
def _loglik(x: Values, lam: float, mu: float, sigma: float, tail: Packed) -> float:
    """Evaluate the paper's (1.2), which is −inf if the threshold excludes a value."""
    scale, whole = 1.0 / sigma, x.size // WIDTH
    z_first, z_last = (x[0] - mu) * scale, (x[-1] - mu) * scale
    if not min(lam * z_first, lam * z_last) > -1.0:
        return -math.inf
    for i in range(WIDTH):  # padding with μ adds nothing to the sum
        tail[i] = x[whole * WIDTH + i] if whole * WIDTH + i < x.size else mu
    total = fill(x, 0.0)
    for block in range((x.size + WIDTH - 1) // WIDTH):
        values = load(x, block) if block < whole else load(tail, 0)
        z = (values - mu) * scale
        if lam != 0.0:  # the normal score is ln(1 + λz)/λ
            z = log_near(lam * z + 1.0, lam * z) * (1.0 / lam)
        total -= z * (0.5 * z + lam)
    return lane(sum_across(total), 0) - x.size * (math.log(sigma) + LOG_ROOT_TWO_PI)


@kernel
def estimate(ordered: Samples, tail: Packed, out: Fields) -> None:
    """Write λ, μ, σ and the log-likelihood of each sorted row to a column of `out`, or NaN.

    `tail` is work space for one vector.
    """
    n = ordered.shape[1]
    for row in range(ordered.shape[0]):
        x = ordered[row]
        # Unbiased sample L-moments. Measuring from the middle value spares an offset's digits.
        middle, l1, l2, l3 = x[n // 2], 0.0, 0.0, 0.0
        for i in range(n):
            value = (x[i] - middle) / n
            below, above = float(i), float(n - 1 - i)  # how many values lie on either side
            l1 += value
            l2 += value * ((below - above) / (n - 1.0))
            l3 += value * (1.0 - 6.0 * below * above / ((n - 1.0) * (n - 2.0)))
        # λ is a rational function of the L-skewness; σ and μ then match l2 and l1.
        skew = l3 / l2
        t = skew * skew
        lam = skew * (2.0466534 + t * (-3.6544371 + t * (1.8396733 - t * 0.20360244)))
        lam /= 1.0 + t * (-2.0182173 + t * (1.2420401 - t * 0.21741801))
        if not abs(skew) < _LARGEST_SKEWNESS:
            lam = math.nan
        if lam == 0.0:
            sigma, shift = l2 * math.sqrt(math.pi), 0.0
        else:
            sigma = l2 * (lam / math.erf(0.5 * lam)) * math.exp(-0.5 * lam * lam)
            shift = sigma * (math.expm1(0.5 * lam * lam) / lam)
        mu = middle + (l1 - shift)
        out[0, row], out[1, row], out[2, row] = lam, mu, sigma
        out[3, row] = _loglik(x, lam, mu, sigma, tail)
