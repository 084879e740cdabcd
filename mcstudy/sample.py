"""The data: one sample, or a batch with a sample in each row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.errors import InputError

Floats = NDArray[np.float64]
SMALLEST_N = 3


@dataclass(frozen=True, eq=False)
class Sample:
    """`count` units lie between each `low` and its `high`. In a complete sample they are one."""

    low: Floats
    high: Floats
    count: Floats | None = None

    @classmethod
    def of(cls, values: Any) -> "Sample":
        x = as_floats(values)
        return cls(x, x)

    def __getitem__(self, rows: Any) -> "Sample":
        return self.of(self.low[rows])


def as_floats(values: Any) -> Floats:
    """A read-only, contiguous float64 view or copy. Masked and missing entries become NaN."""
    try:
        if hasattr(values, "to_numpy") and np.asarray(values).dtype == object:
            values = values.to_numpy(dtype=object, na_value=np.nan)
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            kind = "text" if array.dtype.kind in "US" else f"values of type {array.dtype}"
            raise TypeError(f"found {kind}")
        array = np.asarray(array, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the data must be an array of real numbers: {error}") from None
    if np.ma.isMaskedArray(values):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    # One array type for every call means one compilation of each kernel.
    array = array.view() if array.flags.aligned else array.copy()
    array.flags.writeable = False
    return array


def one_sample(values: Any) -> Sample:
    """The values as a batch of one valid sample."""
    x = as_floats(values.low if isinstance(values, Sample) else values)
    if x.ndim == 2 and x.shape[1] == 1:
        x = x[:, 0]
    if x.ndim != 1:
        raise InputError(
            f"a sample is one-dimensional, but this has shape {x.shape}; "
            "fit_many fits each row of a table"
        )
    if problem := defect(x):
        raise InputError(problem)
    return Sample.of(x[None].copy())  # intervals come later, when the caller may have changed x


def defect(x: Floats) -> str | None:
    """Why the sample cannot be fitted, if it cannot."""
    if x.size < SMALLEST_N:
        return f"at least three values are needed, but the sample has {x.size}"
    low, high = x.min(), x.max()
    if low != low:
        return f"the sample contains NaN, first at position {np.isnan(x).argmax()}"
    if low == -np.inf or high == np.inf:
        return f"the sample contains an infinite value, first at position {np.isinf(x).argmax()}"
    if low == high:
        return f"all values are equal ({low:g}), so there is no spread to fit"
    return None
