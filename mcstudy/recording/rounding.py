"""Rounding, to a unit or to significant digits: as the user states it, or as the ties show it.

This is the one place that decides it. The functions take batches, with a sample in each row.
"""

import math
from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Flags, Floats, Indices
from mcstudy.errors import InputError
from mcstudy.recording.noise import may_have_tied_extreme, without_noise
from mcstudy.sample import Sample, exact_values, extremes, with_ends

MOST_DIGITS = 15  # that a float is sure to hold
_MOST_INFERRED_DIGITS = 4  # more do no harm
# Digits are inferred if they make the values this many times as likely as one unit does. Two
# values that end in a zero which the smaller ones lack are enough.
_ODDS_FOR_DIGITS = 50


class Rounding(NamedTuple):
    """A unit of rounding or a number of significant digits. With neither, none is known."""

    resolution: float | None = None
    digits: int | None = None

    def __bool__(self) -> bool:
        return self.resolution is not None or self.digits is not None

    def __str__(self) -> str:
        if self.digits is None:
            return f"rounded to {self.resolution:.6g}"
        return f"rounded to {self.digits} significant digit{'s' if self.digits > 1 else ''}"

    def options(self) -> dict[str, float]:
        """Give it as the keywords of `mcstudy.fit`."""
        return {name: value for name, value in self._asdict().items() if value is not None}

    def apply(self, x: Floats, origin: float = 0.0) -> Floats:
        """Round values. With a unit, `origin` is one of the results."""
        if self.digits is not None:
            unit = _last_digit(x, self.digits)
            return np.rint(x / unit) * unit
        if self.resolution is not None:
            return origin + np.rint((x - origin) / self.resolution) * self.resolution
        return x


UNSTATED = Rounding()


class Rounded(NamedTuple):
    """A batch without its noise, and each sample's rounding. A 0 stands for none of that kind."""

    samples: Sample
    resolution: Floats
    digits: Indices

    def of(self, row: int) -> Rounding:
        """Give one sample's rounding."""
        return Rounding(float(self.resolution[row]) or None, int(self.digits[row]) or None)

    @property
    def is_rounded(self) -> Flags:
        return (self.resolution > 0) | (self.digits > 0)

    def intervals(self) -> Sample:
        """Replace each rounded value by the interval that it stands for."""
        samples = self.samples
        if not self.is_rounded.any():
            return samples
        is_exact = samples.low == samples.high
        down = np.where(is_exact, 0.5 * self.resolution[:, None], 0.0)
        up = down.copy()
        if (rows := np.flatnonzero(self.digits)).size:
            down[rows], up[rows] = _digit_margins(exact_values(samples[rows]), self.digits[rows])
        return with_ends(samples, samples.low - down, samples.high + up)


def as_stated(samples: Sample, stated: Rounding) -> Rounded:
    """Take a batch as rounded only if the user says so."""
    size = len(samples.low)
    resolution, digits = np.full(size, stated.resolution or 0.0), np.full(size, stated.digits or 0)
    return Rounded(without_noise(samples) if stated else samples, resolution, digits)


def where_tied(samples: Sample, stated: Rounding) -> Rounded:
    """Take a batch as the user says, or else those samples as rounded that have any tie."""
    if stated:
        return as_stated(samples, stated)
    samples = without_noise(samples)
    return _inferred(samples, _has_ties(samples))


def where_extreme_tied(samples: Sample, stated: Rounding) -> Rounded:
    """Take a batch as the user says, or else those samples as rounded that have a tied extreme."""
    if stated or (samples.plain and not may_have_tied_extreme(samples.low).any()):
        return as_stated(samples, stated)
    samples = without_noise(samples)
    exact = samples.count * (samples.low == samples.high)
    at_ends = [exact.sum(axis=1, where=samples.low == end[:, None]) for end in extremes(samples)]
    return _inferred(samples, np.maximum(*at_ends) > 1)


def always(samples: Sample, stated: Rounding) -> Rounded:
    """Take every sample as rounded: as `where_tied` does, or else to its smallest gap."""
    found = where_tied(samples, stated)
    rest = ~found.is_rounded
    found.resolution[rest] = _smallest_gap(found.samples[rest])
    return found


def has_heaped_minimum(samples: Sample) -> Flags:
    """Flag the samples whose smallest value is repeated more often than rounding explains.

    That is at least three times, and three times as often as the next level of rounding.
    """
    least = extremes(samples)[0][:, None]
    heap = samples.count.sum(axis=1, where=(samples.low == least) & (samples.high == least))
    is_heaped = heap >= 3
    if (rows := np.flatnonzero(is_heaped)).size:
        rounded = where_tied(samples[rows], UNSTATED)
        digit = _last_digit(least[rows, 0], rounded.digits)
        unit = np.where(rounded.digits > 0, digit, rounded.resolution)[:, None]
        x = exact_values(rounded.samples) - least[rows]
        neighbours = rounded.samples.count.sum(axis=1, where=(x > 0) & (x < 1.5 * unit))
        is_heaped[rows] = heap[rows] >= 3 * neighbours
    return is_heaped


def _has_ties(samples: Sample) -> Flags:
    """Flag the samples in which two exact values are equal."""
    x = np.sort(exact_values(samples), axis=1)
    is_tied = (x[:, 1:] == x[:, :-1]).any(axis=1)
    if samples.counted:
        is_tied |= np.any((samples.low == samples.high) & (samples.count > 1), axis=1)
    return is_tied


def too_precise(samples: Sample, stated: Rounding) -> dict[int, str]:
    """Find the samples that have more digits than the user says, each with the reason."""
    if stated.digits is None:
        return {}
    is_beyond = _beyond_digits(samples, stated.digits)
    return {
        row: f"{samples.low[row][is_beyond[row]][0]:.15g} has more than {stated.digits} "
        "significant digits; for a number of decimals, give the resolution instead"
        for row in np.flatnonzero(is_beyond.any(axis=1)).tolist()
    }


def check_digits(samples: Sample, stated: Rounding) -> None:
    """Refuse a batch that has more digits than the user says."""
    for reason in too_precise(samples, stated).values():
        raise InputError(reason)


def _beyond_digits(samples: Sample, digits: int) -> Flags:
    """Flag the exact values that have more significant digits than that."""
    x = exact_values(samples)
    steps = x / _last_digit(x, digits)
    # The allowance is for values that were once stored in single precision.
    return np.abs(steps - np.rint(steps)) > 2e-7 * np.abs(steps)


def _inferred(samples: Sample, chosen: Flags) -> Rounded:
    """Round the chosen samples to the digits that they show, or else to their smallest gap."""
    resolution, digits = np.zeros(chosen.size), np.zeros(chosen.size, np.intp)
    if chosen.any():
        part = samples[chosen]
        digits[chosen] = _digits_shown(part)
        resolution[chosen] = np.where(digits[chosen] > 0, 0.0, _smallest_gap(part))
    return Rounded(samples, np.where(np.isfinite(resolution), resolution, 0.0), digits)


def _digits_shown(samples: Sample) -> Indices:
    """Find each sample's significant digits, or 0 if one unit explains its values as well."""
    digits, rows = np.zeros(len(samples.low), np.intp), np.arange(len(samples.low))
    for count in range(_MOST_INFERRED_DIGITS, 0, -1):
        rows = rows[~_beyond_digits(samples[rows], count).any(axis=1)]
        digits[rows] = count
    if (rows := np.flatnonzero(digits)).size:
        is_shown = _log_odds_for_digits(samples[rows], digits[rows]) > math.log(_ODDS_FOR_DIGITS)
        digits[rows[~is_shown]] = 0
    return digits


def _log_odds_for_digits(samples: Sample, digits: Indices) -> Floats:
    """Weigh the digits against the largest unit that all values are multiples of.

    A value's probability is about its density times its unit, and the densities cancel.
    """
    x = exact_values(samples)
    is_used = np.abs(x) > 0
    units = _last_digit(x, digits[:, None])
    finest = units.min(axis=1, where=is_used, initial=np.inf, keepdims=True)
    with np.errstate(all="ignore"):
        steps = np.where(is_used, np.rint(x / finest), 0).clip(-(2.0**53), 2.0**53)
        common = finest * np.gcd.reduce(steps.astype(np.int64), axis=1, keepdims=True)
        return np.sum(samples.count * np.log(units / common), axis=1, where=is_used)


def _last_digit(x: Floats, digits: Indices | int) -> Floats:
    """Give the unit of each value's last significant digit."""
    size = np.where(np.isfinite(x) & (x != 0), np.abs(x), 1.0)
    return 10.0 ** (np.floor(np.log10(size) + 1e-7) + 1 - digits)


def _digit_margins(x: Floats, digits: Indices) -> tuple[Floats, Floats]:
    """Find how far below and above each value the numbers reach that round to it. NaN gets 0."""
    digits = digits[:, None]
    outward = 0.5 * _last_digit(x, digits)
    # Just below a power of ten the unit is a tenth as large: two digits make 100 of 99.5 to 105.
    inward = 0.5 * _last_digit(np.abs(x) - 0.1 * outward, digits)
    # A zero has no digits of its own, and takes the finest unit of its sample.
    finest = inward.min(axis=1, where=np.abs(x) > 0, initial=np.inf, keepdims=True)
    signs = [x > 0, x < 0, x == 0]
    return np.select(signs, [inward, outward, finest]), np.select(signs, [outward, inward, finest])


def _smallest_gap(samples: Sample) -> Floats:
    """Find the least gap between exact values, or between any bounds if there are not two."""
    gap = _gap(exact_values(samples))
    if (few := np.isinf(gap)).any():
        bounds = np.where(samples.count > 0, [samples.low, samples.high], np.nan)
        gap[few] = _gap(np.hstack(list(bounds[:, few])))
    return gap


def _gap(x: Floats) -> Floats:
    with np.errstate(all="ignore"):
        gaps = np.diff(np.sort(x, axis=1), axis=1)
    return gaps.min(axis=1, where=gaps > 0, initial=np.inf)
