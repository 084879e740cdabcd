"""Merge the units of a sample that share both ends, by hashing."""

import math

import numpy as np

from mcstudy.kernels import Fields, Indices, Samples
from mcstudy.kernels.jit import inline, kernel

LOW, HIGH, COUNT = range(3)


@inline
def _hash(low: float, high: float) -> int:
    """Return a hash of a unit's two ends."""
    # Round numbers differ only in their top bits, so those are folded down before each product.
    key, odd, half = np.uint64(0), np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
    for value in (low, high):
        key ^= np.float64(value + 0.0).view(np.uint64)
        key = (key ^ (key >> half)) * odd
    return np.int64(key >> half)  # type: ignore[return-value]


@kernel
def merge(
    low: Samples, high: Samples, count: Samples, slots: Indices, out: Fields, marks: Indices
) -> None:
    """Write each sample's distinct LOW and HIGH, with their COUNT, to the columns of `out`.

    Sample i gets its exact values from column `marks[2i]` on, then the others from `marks[2i + 1]`
    up to `marks[2i + 2]`. An empty `count` stands for ones. `slots` holds zeros, and its length is
    a power of two above a sample's.
    """
    marks[0] = 0
    for row in range(low.shape[0]):
        start = end = marks[2 * row]
        for i in range(low.shape[1]):
            a, b = low[row, i], high[row, i]
            units = count[row, i] if count.size else 1.0
            if units == 0.0 or (a == -math.inf and b == math.inf):
                continue
            # A slot holds a column plus one. What earlier samples left there counts as empty.
            slot = _hash(a, b) & (slots.size - 1)
            while True:
                at = slots[slot] - 1
                if at < start or (out[LOW, at] == a and out[HIGH, at] == b):
                    break
                slot = (slot + 1) & (slots.size - 1)
            if at >= start:
                out[COUNT, at] += units
            else:
                out[LOW, end], out[HIGH, end], out[COUNT, end] = a, b, units
                end += 1
                slots[slot] = end
        for at in range(start, end):  # move the exact values to the front
            if out[LOW, at] == out[HIGH, at]:
                for field in range(3):
                    out[field, start], out[field, at] = out[field, at], out[field, start]
                start += 1
        marks[2 * row + 1], marks[2 * row + 2] = start, end
