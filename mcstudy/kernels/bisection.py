"""This is the paper's Section 3: the profile of F by bisection, with the λ grid in the lanes."""

import math

from mcstudy.kernels import Indices, Profiles, Samples, Vector
from mcstudy.kernels.elementary import exponentials, log
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import WIDTH, any_lane, fill, lane, least, load, most, store_first, where
from mcstudy.kernels.objective import Objective, ScaledSample, describe, objective, upper_gap

_PROBE = 2.0**-47  # half the relative width of the bracket that the bisection starts from
_PREDICTIONS = 12
_MOST_STEPS = 1200  # enough to halve any bracket down to one rounding error


@inline
def _bisect(sample: ScaledSample, lam: Vector, eps1: float) -> tuple[Vector, Objective]:
    """Do steps 2 to 5 of docs/method.md. Return the gap's last upper end, and F there."""
    low, high = fill(lam, 0.0), upper_gap(sample, lam)  # step 2
    # Step 3 narrows the bracket with a trial point. Here Newton's method on ln Λ supplies several,
    # and then one on either side of its answer. As in step 4, only the sign of ∂F/∂τ moves an end.
    gap = guess = least(high, exponentials(-abs(lam))[0])
    eps1 = max(eps1, 2.0**-52)
    predictions, reach = _PREDICTIONS, fill(lam, _PROBE)
    for _ in range(_MOST_STEPS):
        at = objective(sample, lam, gap)
        wide = high - low > eps1 * high  # step 5
        if not any_lane(wide) and not any_lane(gap < high):
            break
        rising = at.slope > 0.0
        inside = wide & (low < gap) & (gap < high)
        low = where(inside & rising, gap, low)  # step 4
        high = where(inside & ~rising, gap, high)
        middle = 0.5 * (low + high)
        if predictions:  # Newton's step in ln(gap) towards ln Λ = ln λ²
            step = log(at.balance / (lam * lam)) * at.balance / at.growth
            guess = gap * exponentials(least(most(step, -40.0), 40.0))[0]
            guess = where(guess < low * (1.0 - 1e-9), middle, least(guess, high))
            predictions = predictions - 1 if any_lane(abs(step) > 1e-7) else 0
        if predictions:
            gap = guess
        else:  # probe either side of the guess, farther out after a miss; failing that, halve
            missed = (low >= guess * (1.0 + reach)) | (high <= guess * (1.0 - reach))
            reach = where(missed, 16.0 * reach, reach)
            above, below = guess * (1.0 + reach), guess * (1.0 - reach)
            gap = where((low < below) & (below < high), below, middle)
            gap = where((low < above) & (above < high), above, gap)
        gap = where(high - low > eps1 * high, gap, high)
    return high, at


@kernel
def trace(
    x: Samples, which: Indices, grid: Samples, eps1: float, eps2: float, out: Profiles
) -> None:
    """Record the profile of each sample `x[which[k]]` over the λ of `grid[k]` (or `grid[0]`).

    `out[:, k]` gets F, τ, μ and σ in the units of the data. It is left as it is from the
    first λ that fails step 6 or is NaN. A grid's length is a multiple of the lane count.
    """
    for k in range(which.size):
        sample = describe(x[which[k]])
        lams = grid[k if grid.shape[0] > 1 else 0]
        offset = sample.x.size * math.log(sample.unit)
        for block in range(lams.size // WIDTH):
            given = load(lams, block)
            lam = where(given == given, given, 1.0)
            gap, at = _bisect(sample, lam, eps1)
            passed = (abs(at.slope) < eps2) & (given == given)  # step 6
            origin = where(lam > 0.0, fill(lam, sample.low), sample.high)
            ratio, excess = exponentials(at.mean_y)
            gap *= sample.unit
            tau = gap - lam * origin
            mu = origin + gap * excess / lam  # λμ + τ = σ
            sigma = gap * ratio  # the geometric mean of λx + τ
            fields = (at.value - offset, tau, mu, sigma)
            count = 0
            while count < WIDTH and lane(passed, count):
                count += 1
            for field in range(4):
                store_first(out[field, k][block * WIDTH :], count, fields[field])
            if count < WIDTH:
                break
