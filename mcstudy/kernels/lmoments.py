"""Hosking's L-moment estimator of the generalised normal distribution."""

import math
from typing import Any

from mcstudy.kernels.jit import kernel

_LARGEST_SKEWNESS = 0.95  # the published approximation holds below this


@kernel
def estimate(ordered: Any, out: Any) -> None:
    """Write λ, μ and σ of each sorted row to a column of `out`; NaN where there is no estimate."""
    n = ordered.shape[1]
    for row in range(ordered.shape[0]):
        x = ordered[row]
        # Unbiased sample L-moments. Measuring from the middle value spares an offset's digits.
        middle, l1, l2, l3 = x[n // 2], 0.0, 0.0, 0.0
        for i in range(n):
            value, below, above = (x[i] - middle) / n, float(i), float(n - 1 - i)
            l1 += value
            l2 += value * ((below - above) / (n - 1.0))
            l3 += value * (1.0 - 6.0 * below * above / ((n - 1.0) * (n - 2.0)))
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
        out[0, row], out[1, row], out[2, row] = lam, middle + (l1 - shift), sigma
