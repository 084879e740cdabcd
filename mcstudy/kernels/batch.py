"""Samples laid out in vector lanes.

Small samples go one to a lane. A large sample is *folded*: its values fill all the lanes, and sums
are added across them, so that every lane describes that one sample and the same kernel serves.
"""

import math
from typing import NamedTuple

from numba import uint64

from mcstudy.kernels import Indices, Packed, Rows, Table, Values, Vector
from mcstudy.kernels.jit import inline
from mcstudy.kernels.lanes import (
    WIDTH,
    convert,
    fill,
    fma,
    least,
    least_across,
    load,
    most,
    store,
    store_first,
    sum_across,
    where,
)

FOLD_ABOVE = 256


class Batch(NamedTuple):
    n: int
    rows: int  # vectors that the values occupy
    size: int  # samples held
    low: Vector
    high: Vector
    lean: Vector  # +1 where the mean lies below the midrange, else −1


class Side(NamedTuple):
    """A batch seen from one extreme: r = |x − origin|/range, which lies in [0, 1]."""

    n: int
    rows: int
    mean: Vector
    tied: Vector  # the share of values at r = 0
    second: Vector  # the smallest r of the others


def work_size(n: int) -> int:
    """The length of a work array that holds a batch of samples of size `n`."""
    return n + WIDTH if n > FOLD_ABOVE else n * WIDTH


@inline
def average(n: int, total: Vector) -> Vector:
    return (sum_across(total) if n > FOLD_ABOVE else total) * (1.0 / n)


@inline
def _smallest(n: int, value: Vector) -> Vector:
    return least_across(value) if n > FOLD_ABOVE else value


@inline
def gather(x: Rows, which: Indices, start: int, raw: Packed) -> Batch:
    """Copy the next samples of `which[start:]` to `raw`. Spare lanes repeat the last sample."""
    n = x.shape[1]
    folded = n > FOLD_ABOVE
    size, rows = (1, (n + WIDTH - 1) // WIDTH) if folded else (min(WIDTH, which.size - start), n)
    lanes = 1 if folded else WIDTH
    store(raw, rows - 1, fill(raw, math.nan))  # pads a folded sample
    for j in range(lanes):
        sample = x[which[start + min(j, size - 1)]]
        for i, value in enumerate(sample):
            raw[uint64(i * lanes + j)] = value  # an unsigned index needs no check for wrapping
    low, high, total = fill(raw, math.inf), fill(raw, -math.inf), fill(raw, 0.0)
    for i in range(rows):
        values = load(raw, i)
        low, high = least(values, low), most(values, high)
        total += where(values == values, values, 0.0)
    low, high = _smallest(n, low), -_smallest(n, -high)
    lean = where(2.0 * average(n, total) <= low + high, fill(raw, 1.0), -1.0)
    return Batch(n, rows, size, low, high, lean)


@inline
def orient(raw: Packed, batch: Batch, sign: Vector, r: Packed) -> Side:
    """Fill `r` with distances from the minimum (sign +1) or the maximum (sign −1)."""
    origin = where(sign > 0.0, batch.low, batch.high)
    scale = 1.0 / (batch.high - batch.low)
    total, tied, second = fill(raw, 0.0), fill(raw, 0.0), fill(raw, math.inf)
    for i in range(batch.rows):
        distance = abs(load(raw, i) - origin)
        store(r, i, convert(r, distance * scale))
        total += where(distance > 0.0, distance * scale, 0.0)
        tied += where(distance == 0.0, fill(raw, 1.0), 0.0)
        second = where(distance > 0.0, least(distance, second), second)
    mean = convert(r, average(batch.n, total))
    # Padding sits at the mean, where every centred term is zero.
    last = load(r, batch.rows - 1)
    store(r, batch.rows - 1, where(last == last, last, mean))
    second = convert(r, _smallest(batch.n, second) * scale)
    return Side(batch.n, batch.rows, mean, convert(r, average(batch.n, tied)), second)


@inline
def central_moments(raw: Packed, batch: Batch) -> tuple[Vector, Vector, Vector, Vector]:
    """The mean and the central moments 2 to 4 of (x − min)/range, in double precision."""
    scale = 1.0 / (batch.high - batch.low)
    m1 = m2 = m3 = m4 = fill(raw, 0.0)
    for i in range(batch.rows):
        m1 += most((load(raw, i) - batch.low) * scale, 0.0)
    m1 = average(batch.n, m1)
    for i in range(batch.rows):
        e = fma(load(raw, i) - batch.low, scale, -m1)
        e = where(e == e, e, 0.0)
        square = e * e
        m2, m3, m4 = m2 + square, fma(square, e, m3), fma(square, square, m4)
    return m1, average(batch.n, m2), average(batch.n, m3), average(batch.n, m4)


@inline
def take(array: Values, start: int, size: int, scratch: Packed) -> Vector:
    """`array[start : start + size]` as a vector, padded as `gather` pads."""
    if size == WIDTH:
        return load(array[start:], 0)
    for j in range(WIDTH):
        scratch[j] = array[start + min(j, size - 1)]
    return load(scratch, 0)


@inline
def put(out: Table, start: int, size: int, fields: tuple[Vector, ...]) -> None:
    """Write the first `size` lanes of each field to its row of `out`, from column `start`."""
    for field in range(len(fields)):
        store_first(out[field][start:], size, fields[field])
