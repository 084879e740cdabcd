"""The Anderson–Darling test, with a p-value by simulation. docs/goodness.md has the method."""

import math
from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, Indices
from mcstudy.distribution import from_normal, to_normal
from mcstudy.errors import InputError
from mcstudy.estimation import methods
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.likelihood.rounding import smallest_gap
from mcstudy.estimation.methods.batches import apply
from mcstudy.estimation.methods.contract import Method
from mcstudy.sample import Sample

_MOST_SIMULATIONS = 2000  # and half as many where values are fitted as intervals, which is slower
_VALUES_AT_A_TIME = 1 << 16
# The statistic's law hardly changes beyond this many values outside the largest tie.
_LARGE, _LARGEST = 200, 20_000
_MOST_UNITS = 10**7


class Goodness(NamedTuple):
    statistic: float
    p_value: float


class _Scheme(NamedTuple):
    """How values come to be recorded: censored beyond two limits, and rounded between them."""

    left: float
    right: float
    origin: float  # a multiple of `unit` away from every rounded value
    unit: float

    def record(self, x: Floats) -> Sample:
        low = high = x
        if self.unit:
            steps = np.rint((x - self.origin) / self.unit)
            low, high = (self.origin + (steps + half) * self.unit for half in (-0.5, 0.5))
        if self.left > -math.inf or self.right < math.inf:
            low, high = low.clip(self.left, self.right), high.clip(self.left, self.right)
            low = np.where(x < self.left, -np.inf, np.where(x > self.right, self.right, low))
            high = np.where(x > self.right, np.inf, np.where(x < self.left, self.left, high))
        return Sample.of(low, high)


def goodness(fit: Estimate) -> Goodness:
    scheme, recorded = _scheme(fit)
    known, sizes = fit.procedure.threshold, _runs(recorded)[1][0]
    tied = sizes[np.isfinite(recorded.high - recorded.low)[0]].max()
    # Ties this small cannot bias a fit that takes them as spread out, and that fit is the faster.
    spread = known is None and tied <= max(2, math.sqrt(fit.n) / 2)
    method = methods.BUILT_IN["fiducial" if spread else "grouped"]
    if known is not None:
        method = methods.BUILT_IN[fit.method].with_threshold(known)
    (statistic,), ((lam,), (mu,), (sigma,)) = _statistics(recorded, method, spread)
    if math.isnan(statistic):
        raise _no_test("there are too few distinct values")

    # In standard units only the shape matters, so the p-value is the same for any unit and origin.
    left, right, origin = ((value - mu) / sigma for value in scheme[:3])
    scheme = _Scheme(left, right, origin, scheme.unit / sigma)
    method = method if known is None else method.with_threshold(-1 / lam)
    n = min(fit.n, math.ceil(_LARGE * fit.n / (fit.n + 1 - sizes.max())), _LARGEST)
    most = _MOST_SIMULATIONS // (1 if spread or recorded.plain else 2)
    # The sample fixes the seed. With one seed for all, its luck would shift the test's level.
    generator, worse, fitted, drawn = np.random.default_rng([n, round(1e3 * statistic)]), 0, 0, 0
    while worse < most / 20 and drawn < most:  # stops early only for a p-value above 0.05
        size = min(max(drawn // 2, most // 10), _VALUES_AT_A_TIME // n, most - drawn)
        z = np.sort(generator.standard_normal((size, n)), axis=1)
        values = _statistics(scheme.record(from_normal(z, lam, 0.0, 1.0)), method, spread)[0]
        # The sample could be fitted, so it is compared with those that can.
        worse += int(np.sum(values >= statistic * (1 - 1e-9)))
        fitted, drawn = fitted + int(np.sum(~np.isnan(values))), drawn + len(z)
    if fitted < drawn / 2:
        raise _no_test("most samples like this one have too few distinct values to be fitted")
    return Goodness(float(statistic), (worse + 1) / (fitted + 1))


def _no_test(reason: str) -> InputError:
    return InputError(f"there is no goodness-of-fit test: {reason}")


def _scheme(fit: Estimate) -> tuple[_Scheme, Sample]:
    """The scheme that gives such data, and the data in order, as a batch of one."""
    if fit.n > _MOST_UNITS:
        raise _no_test(f"it takes at most {_MOST_UNITS:,} values")
    if fit.n <= (3 if fit.procedure.threshold is None else 2):
        raise _no_test("there are no more values than parameters")
    sample = fit.sample
    low, high = (ends.repeat(sample.count.astype(np.intp)) for ends in (sample.low, sample.high))
    lefts, rights, closed = high[low == -np.inf], low[high == np.inf], np.isfinite(high - low)
    left, right = lefts.max(initial=-np.inf), rights.min(initial=np.inf)
    low, high = low[closed], high[closed]
    between = low.size and left <= low.min() and high.max() <= right
    if not (between and np.all(lefts == left) and np.all(rights == right)):
        raise _no_test(
            "the censoring cannot be simulated, as no single limit parts it from the rest"
        )
    x, unit = np.sort(low + (high - low) / 2), float(np.max(high - low))
    if unit:
        steps = np.append(x - x[0], high - low) / unit
        if np.abs(steps - np.rint(steps)).max() > 1e-3 or np.any(low == high):
            raise _no_test("the censoring cannot be simulated, as its intervals form no even grid")
    elif fit.resolution or (x[0] < x[-1] and np.any(x[1:] == x[:-1])):
        unit = fit.resolution or smallest_gap(Sample.of(x[None])).item()
    scheme = _Scheme(left, right, x[0], unit)
    x = np.concatenate([np.full(lefts.size, -np.inf), x, np.full(rights.size, np.inf)])
    return scheme, scheme.record(x[None])


def _runs(samples: Sample) -> tuple[Indices, Indices]:
    """For sorted samples: each unit's rank among those with the same ends, and their number."""
    low, high, index = samples.low, samples.high, np.arange(samples.low.shape[1])
    same = (low[:, 1:] == low[:, :-1]) & (high[:, 1:] == high[:, :-1])
    before = index - np.maximum.accumulate(np.pad(~same * index[1:], [(0, 0), (1, 0)]), axis=1)
    after = index - np.maximum.accumulate(np.pad(~same[:, ::-1] * index[1:], [(0, 0), (1, 0)]), 1)
    return before, before + after[:, ::-1] + 1


def _statistics(samples: Sample, method: Method, spread: bool) -> tuple[Floats, Floats]:
    """Fit each sorted sample. Returns A², or NaN, and the rows λ, μ and σ.

    Units that share an interval are spread evenly over its probability, and with `spread` over
    the interval itself for the fit.
    """
    from scipy.special import ndtr

    low, high, fitted = samples.low, samples.high, samples
    if not samples.plain:
        rank, size = _runs(samples)
        share, closed = (rank + 0.5) / size, np.isfinite(high - low)
        if spread:
            with np.errstate(invalid="ignore"):
                x = low + share * (high - low)
            fitted = Sample.of(np.where(closed, x, low), np.where(closed, x, high))
    fits = apply(method, method.options(), fitted)
    law = np.array([fits.field(name) for name in ("lam", "mu", "sigma")])
    z = to_normal(low, *law[..., None])
    below, above = ndtr(z), ndtr(-z)
    if not samples.plain:
        z = to_normal(high, *law[..., None])
        below, above = below + share * (ndtr(z) - below), above + share * (ndtr(-z) - above)
    n = low.shape[1]
    logs = np.log(np.maximum(below * above[:, ::-1], 1e-300))
    return -n - np.sum(logs * np.arange(1, 2 * n, 2), axis=1) / n, law
