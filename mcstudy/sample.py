"""The data: one sample, or a batch with a sample in each row."""

import sys
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcstudy.arrays import Floats, as_floats
from mcstudy.errors import InputError

_MOST_UNITS = 2**53  # a float counts no further


class Sample:
    """Exact, censored and counted data.

    Parameters
    ----------
    low, high
        Each unit lies between the two. Equal ends make an exact value, and ``-inf`` or ``inf`` an
        open end. Without `high`, every value is exact. A table holds a sample in each row.
    count
        How many units share each pair of ends; one by default.

    Examples
    --------
    Three failures, one between two inspections, and twelve units still running at 500 hours:

    >>> Sample([120, 260, 410, 300, 500], [120, 260, 410, 400, np.inf], count=[1, 1, 1, 1, 12])
    <Sample of 16: 3 exact, 12 right-censored, 1 interval-censored>
    """

    low: Floats
    high: Floats
    _count: Floats | None

    def __init__(
        self, low: ArrayLike, high: ArrayLike | None = None, count: ArrayLike | None = None
    ) -> None:
        given = [as_floats(a) for a in (low, low if high is None else high, count) if a is not None]
        if any(a.ndim and a.shape != given[0].shape for a in given) or given[0].ndim not in (1, 2):
            shapes = " and ".join(str(a.shape) for a in given)
            raise InputError(f"low, high and count must be lists of one length, not {shapes}")
        # Copies, since intervals come later, by when the caller may have changed the arrays.
        low, high, *rest = (as_floats(np.array(a)) for a in np.broadcast_arrays(*given))
        if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
            _refuse(np.isnan(low) | np.isnan(high), "a bound is NaN or masked; an open end is ±inf")
            _refuse(low > high, "low is above high", low, high)
            _refuse(np.isinf(low) & (low == high), "an exact value is infinite", low)
        for count in rest:
            _refuse(~(count >= 0), "a count is negative or missing", count)
            _refuse(count != np.floor(count), "a count is not a whole number", count)
            _refuse(count.cumsum(axis=-1) > _MOST_UNITS, "the counts add up to over 2⁵³", count)
        self.low, self.high = low, low if np.array_equal(low, high) else high
        self._count = next((count for count in rest if np.any(count != 1)), None)

    @classmethod
    def of(cls, low: Any, high: Any = None, count: Any = None) -> Self:
        """The arrays as they are, of any shape: neither checked nor copied."""
        sample = object.__new__(cls)
        sample.low = as_floats(low)
        sample.high = sample.low if high is None or high is low else as_floats(high)
        sample._count = None if count is None else as_floats(count)
        return sample

    @property
    def count(self) -> Floats:
        """The number of units at each position."""
        return np.broadcast_to(1.0, self.low.shape) if self._count is None else self._count

    @property
    def n(self) -> int:
        """The number of units."""
        return self.low.size if self._count is None else int(self._count.sum())

    @property
    def counted(self) -> bool:
        return self._count is not None

    @property
    def plain(self) -> bool:
        """Whether `low` says everything: each position holds one exact value."""
        return self.high is self.low and self._count is None

    def kinds(self) -> dict[str, int]:
        """The number of units that are `exact`, and `left`-, `right`- or `interval`-censored."""
        exact, right = self.low == self.high, self.high == np.inf
        left = (self.low == -np.inf) & ~right
        masks = {"exact": exact, "left": left, "right": right, "interval": ~(exact | left | right)}
        return {kind: int(self.count.sum(where=mask)) for kind, mask in masks.items()}

    def describe(self) -> str:
        """The kinds in words."""
        kinds = ((kind, units) for kind, units in self.kinds().items() if units)
        return ", ".join(f"{k:,} {kind}{'-censored' * (kind != 'exact')}" for kind, k in kinds)

    def __getitem__(self, rows: Any) -> Self:
        high = None if self.high is self.low else self.high[rows]
        return self.of(self.low[rows], high, None if self._count is None else self._count[rows])

    def __repr__(self) -> str:
        rows = f" in {len(self.low):,} rows" if self.low.ndim == 2 else ""
        return f"<Sample of {self.n:,}{rows}: {self.describe()}>"


def _refuse(wrong: NDArray[np.bool_], problem: str, *shown: Floats) -> None:
    if wrong.any():
        at = tuple(np.argwhere(wrong)[0].tolist())
        values = f" ({' and '.join(f'{array[at]:.15g}' for array in shown)})" if shown else ""
        raise InputError(f"at position {at[0] if len(at) == 1 else at}: {problem}{values}")


def as_sample(data: Any) -> Sample:
    """A `Sample`, SciPy's `CensoredData` or an array of exact values, as a `Sample`."""
    if isinstance(data, Sample):
        return data
    # Whoever holds a CensoredData has imported its module, which is too slow to import for this.
    censored: Any = getattr(sys.modules.get("scipy.stats"), "CensoredData", ())
    if not isinstance(data, censored):
        return Sample.of(data)
    # SciPy offers no public way to the values.
    exact, left, right, between = data._uncensored, data._left, data._right, data._interval
    return Sample(
        np.concatenate([exact, np.full(left.size, -np.inf), right, between[:, 0]]),
        np.concatenate([exact, left, np.full(right.size, np.inf), between[:, 1]]),
    )


def extremes(samples: Sample) -> tuple[Floats, Floats]:
    """Each sample's least upper and greatest lower bound: its minimum and maximum, if complete."""
    held = samples.count > 0 if samples.counted else True
    return (
        samples.high.min(axis=-1, where=held, initial=np.inf),
        samples.low.max(axis=-1, where=held, initial=-np.inf),
    )
