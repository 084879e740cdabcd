"""These helpers lay samples out in vector lanes.

Small samples go one to a lane. A large sample is *folded*: its values fill all the lanes, and sums
are added across them, so that every lane describes that one sample and the same kernel serves.
A small sample that has the lanes to itself is *lone*: it is repeated in each of them.
"""

import math
from typing import NamedTuple, TypeAlias

from numba import uint64

from mcstudy.kernels import Fields, Indices, Packed, Samples, Vector
from mcstudy.kernels.jit import inline
from mcstudy.kernels.lanes import (
    WIDTH,
    apply_if,
    convert,
    fill,
    fma,
    least,
    least_across,
    load,
    most,
    smaller,
    store,
    store_first,
    sum_across,
    where,
)
from mcstudy.kernels.tracing import formula

FOLD_ABOVE = 256

Sums: TypeAlias = tuple[Vector, ...]


class Batch(NamedTuple):
    """A batch describes the samples that are in the lanes."""

    n: int
    rows: int  # vectors that the values occupy
    size: int  # samples held
    low: Vector
    high: Vector
    long_tail: Vector  # +1 where the mean lies below the midrange, else −1


class Side(NamedTuple):
    """A side is a batch seen from one extreme, as r = |x − origin|/range in [0, 1]."""

    n: int
    rows: int
    is_lone: bool  # if so, the values of r lie end to end, and not in a vector each
    mean: Vector
    tied: Vector  # the share of values at r = 0
    second: Vector  # the smallest r of the others
    variance: Vector


def work_size(n: int) -> int:
    """Return the length of a work array that holds a batch of samples of size `n`."""
    if n > FOLD_ABOVE:
        return n + WIDTH
    return max(n, 4) * WIDTH  # `load_columns` needs four vectors


@formula
def average(n: int, total: Vector) -> Vector:
    """Turn the lanes' sums over samples of size `n` into means."""
    return apply_if(n > FOLD_ABOVE, sum_across, total) * (1.0 / n)


@formula
def _smallest(n: int, value: Vector) -> Vector:
    """Turn the lanes' minima into those of their samples, which differ if it is folded."""
    return apply_if(n > FOLD_ABOVE, least_across, value)


@inline
def gather(x: Samples, which: Indices, start: int, raw: Packed) -> Batch:
    """Copy the next samples of `which[start:]` to `raw`. Spare lanes repeat the last sample."""
    n = x.shape[1]
    if n > FOLD_ABOVE:
        size = lanes = 1
        rows = (n + WIDTH - 1) // WIDTH
        whole = n // WIDTH  # vectors that can be copied in one piece
        store(raw, rows - 1, math.nan)  # padding
        for i in range(whole):
            store(raw, i, load(x[which[start]], i))
    else:
        size = smaller(WIDTH, which.size - start)
        rows, lanes, whole = n, WIDTH, 0
    for j in range(lanes):
        row = which[start + smaller(j, size - 1)]
        for i in range(whole * WIDTH, n):
            raw[uint64(i * lanes + j)] = x[row, uint64(i)]  # unsigned: no check for wrapping
    low, high, total = fill(raw, math.inf), fill(raw, -math.inf), fill(raw, 0.0)
    for i in range(rows):
        values = load(raw, i)
        low, high = least(values, low), most(values, high)
        total += where(values == values, values, 0.0)
    return _batch(n, rows, size, low, high, total)


@formula
def _batch(n: int, rows: int, size: int, low: Vector, high: Vector, total: Vector) -> Batch:
    """Describe a batch, from the extremes and the sum in each lane."""
    low, high = _smallest(n, low), -_smallest(n, -high)
    long_tail = where(2.0 * average(n, total) <= low + high, fill(low, 1.0), -1.0)
    return Batch(n, rows, size, low, high, long_tail)


@inline
def orient(raw: Packed, batch: Batch, sign: Vector, r: Packed) -> Side:
    """Fill `r` with distances from the minimum (sign +1) or the maximum (sign −1)."""
    zero = fill(raw, 0.0)
    sums = (zero, zero, zero, fill(raw, math.inf))
    for i in range(batch.rows):
        sums = _place(raw, batch, sign, r, i, sums)
    is_lone = batch.size == 1 and batch.n <= FOLD_ABOVE
    side = _side(batch, is_lone, r, sums)
    # Padding sits at the mean, where every centred term is zero.
    last = load(r, batch.rows - 1)
    store(r, batch.rows - 1, where(last == last, last, side.mean))
    if is_lone:
        for i in range(batch.n):
            r[uint64(i)] = r[uint64(i * WIDTH)]
    return side


@formula
def _place(raw: Packed, batch: Batch, sign: Vector, r: Packed, i: int, sums: Sums) -> Sums:
    """Store one vector of r, and update Σr, Σr², the number of ties and the least distance."""
    total, squares, tied, second = sums
    distance = abs(load(raw, i) - where(sign > 0.0, batch.low, batch.high))
    value = distance * (1.0 / (batch.high - batch.low))
    apart = distance > 0.0  # neither a tie nor padding
    store(r, i, convert(r, value))
    return (
        where(apart, total + value, total),
        where(apart, fma(value, value, squares), squares),
        where(distance == 0.0, tied + 1.0, tied),
        where(apart, least(distance, second), second),
    )


@formula
def _side(batch: Batch, is_lone: bool, r: Packed, sums: Sums) -> Side:
    """Describe a side, from the sums that `_place` has made."""
    mean, square, tied = (average(batch.n, total) for total in sums[:3])
    second = _smallest(batch.n, sums[3]) * (1.0 / (batch.high - batch.low))
    fields = mean, tied, second, square - mean * mean
    return Side(batch.n, batch.rows, is_lone, *(convert(r, field) for field in fields))


@inline
def central_moments(raw: Packed, batch: Batch) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the mean and the central moments 2 to 4 of (x − min)/range, in double precision."""
    scale = 1.0 / (batch.high - batch.low)
    m1 = m2 = m3 = m4 = fill(raw, 0.0)
    for i in range(batch.rows):
        m1 += most((load(raw, i) - batch.low) * scale, 0.0)
    m1 = average(batch.n, m1)
    for i in range(batch.rows):
        deviation = fma(load(raw, i) - batch.low, scale, -m1)
        deviation = where(deviation == deviation, deviation, 0.0)
        square = deviation * deviation
        m2 += square
        m3 = fma(square, deviation, m3)
        m4 = fma(square, square, m4)
    return m1, average(batch.n, m2), average(batch.n, m3), average(batch.n, m4)


@inline
def load_columns(fields: Fields, start: int, size: int, scratch: Packed) -> None:
    """Copy `size` columns from `start` to `scratch`, a vector a row, padded as `gather` pads."""
    for field in range(fields.shape[0]):
        for j in range(WIDTH):
            column = start + smaller(j, size - 1)
            scratch[uint64(field * WIDTH + j)] = fields[field, uint64(column)]


@inline
def store_columns(out: Fields, start: int, size: int, fields: tuple[Vector, ...]) -> None:
    """Write the first `size` lanes of each field to its row of `out`, from column `start`."""
    for field in range(len(fields)):
        store_first(out[field][start:], size, fields[field])
