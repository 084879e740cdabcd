"""The extreme quantile over the likelihood region of a complete normal sample."""

import math

from mcstudy.kernels import Values
from mcstudy.kernels.jit import kernel


@kernel
def highest_quantiles(slacks: Values, scores: Values, out: Values) -> None:
    """Find the largest m + z·d over the laws N(m, d²) that lose at most a given log-likelihood.

    Each z in `scores` has its slack: the loss per value, on a sample whose best law is N(0, 1). At
    the optimum, t = m/d has d² = 1/(1 − u) with u = t·(z + t), and the loss is
    (t² − u − ln(1 − u))/2. That is convex in t, so Newton's method closes in from above.
    """
    for i in range(slacks.size):
        slack, z = slacks[i], scores[i]
        # Start from the lower of two upper bounds: one on t, and one on u.
        t = math.sqrt(2.0 * slack)
        largest_u = 1.0 - math.exp(-2.0 * slack - 1.0)
        if t * (z + t) > largest_u:
            t = 0.5 * (math.sqrt(z * z + 4.0 * largest_u) - z)
        if t > 1e-8:
            for _ in range(100):
                u = t * (z + t)
                excess = t * t - u - math.log1p(-u) - 2.0 * slack
                step = excess / (2.0 * t + (z + 2.0 * t) * u / (1.0 - u))
                t -= step
                if not step > 1e-7 * t * (1.0 - u):
                    break
        out[i] = (t + z) / math.sqrt(1.0 - t * (z + t))
