"""The array types that the package passes around, and users' values as such arrays."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcstudy.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


def as_floats(values: Any) -> Floats:
    """A read-only, contiguous float64 view or copy. Masked and missing entries become NaN."""
    try:
        values = _unmasked(values)
        if hasattr(values, "to_numpy") and np.asarray(values).dtype == object:
            values = values.to_numpy(dtype=object, na_value=np.nan)
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            kind = "text" if array.dtype.kind in "US" else f"values of type {array.dtype}"
            raise TypeError(f"found {kind}")
        array = np.asarray(array, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the data must be an array of real numbers: {error}") from None
    # One array type for every call means one compilation of each kernel.
    array = array.view() if array.flags.aligned else array.copy()
    array.flags.writeable = False
    return array


def _unmasked(values: Any) -> Any:
    """NaN for whatever a mask hides, at any depth. NumPy would take the hidden values."""
    if type(values) is np.ndarray and values.dtype != object:
        return values
    if hasattr(values, "filled"):
        return values.astype(float).filled(np.nan) if values.dtype.kind in "iufO" else values
    if isinstance(values, list | tuple | deque) or (type(values) is np.ndarray and values.ndim):
        return values if set(map(type, values)) <= {float, int} else list(map(_unmasked, values))
    return values
