"""Bracket every root of H, by walking out from s = 0 in steps that `bounds.safety` accepts."""

from typing import NamedTuple

from mcstudy.kernels import Indices, Mask, Packed, Rows, Table, Vector
from mcstudy.kernels.batch import Batch, Side, Sums, central_moments, gather, orient
from mcstudy.kernels.bounds import is_finished, safety
from mcstudy.kernels.curve import Point, at_zero, evaluate, rounding
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import (
    any_lane,
    convert,
    fill,
    is_single,
    lane,
    lane_bits,
    least,
    lowest_bit,
    most,
    sqrt,
    where,
)
from mcstudy.kernels.tracing import formula

_MOST_STEPS = 100_000


@formula
def _choose(mask: Mask, a: Point, b: Point) -> Point:
    return Point(*(where(mask, *pair) for pair in zip(a, b, strict=True)))


@formula
def _sign(point: Point) -> Vector:
    """The sign of H, or 0 where rounding hides it."""
    return where(
        point.h > point.noise, 1.0, where(point.h < -point.noise, -1.0, fill(point.h, 0.0))
    )


@formula
def _guess(a: Point, b: Point) -> Vector:
    """The root of the cubic through both points, by two of Newton's steps."""
    width, rise = b.s - a.s, b.h - a.h
    linear = a.slope * width
    cubic = linear + b.slope * width - 2.0 * rise
    square, t = rise - linear - cubic, -a.h / rise
    for _ in range(2):
        value = a.h + t * (linear + t * (square + t * cubic))
        t -= value / (linear + t * (2.0 * square + 3.0 * t * cubic))
    return a.s + width * where((t > 0.0) & (t < 1.0), t, 0.5)


@inline
def _record(
    mask: Mask, fields: tuple[Vector, ...], own: Indices, found: Table, owners: Indices, count: int
) -> int:
    """Append a bracket for each lane of `mask`, whose samples are `own`, while there is room."""
    left = lane_bits(mask) & ((1 << own.size) - 1)
    while left and count < owners.size:
        j = lowest_bit(left)
        owners[count] = own[j]
        for field in range(4):
            found[field, count] = lane(fields[field], j)
        left, count = left & (left - 1), count + 1
    return count


@inline
def _discard(sample: int, found: Table, owners: Indices, first: int, count: int) -> int:
    """Remove a sample's brackets, none of which lies before `first`."""
    kept = first
    for k in range(first, count):
        owners[kept] = owners[k]
        for field in range(4):
            found[field, kept] = found[field, k]
        kept += owners[k] != sample
    return kept


@formula
def _workable(side: Side) -> Mask:
    return side.second * side.tied > 1e-20 if is_single(side.second) else side.second > 1e-280


class _Walk(NamedTuple):
    at: Point  # the last that was accepted
    step: Vector
    last: Vector  # the last sign of H that was clear, or 0
    last_s: Vector  # and where
    active: Mask


@formula
def _set_out(side: Side, batch: Batch, sign: Vector, moments: Sums) -> _Walk:
    """H and H′ at s = 0 come from the moments (docs/direct.md, "The curve")."""
    h, slope = at_zero(*moments)
    noise = rounding(h) * (1.0 + batch.rows / 256) * moments[1]
    h, slope, noise = (convert(side.mean, value) for value in (sign * h, slope, noise))
    zero = fill(h, 0.0)
    at = Point(zero, h, slope, noise, zero, zero, zero, zero, zero + 1.0, zero, zero)
    return _Walk(at, 1.1 + sqrt(abs(h) / side.variance), _sign(at), zero, _workable(side))


@formula
def _try(side: Side, walk: _Walk, b: Point, slack: Vector, direction: float) -> tuple[_Walk, Mask]:
    """Go on to `b` if the step hides no root. The mask says where it has become too short."""
    accepted = walk.active & ((slack > 1.0) | (b.ceiling < walk.at.floor))
    at, now = _choose(accepted, b, walk.at), where(accepted, _sign(b), 0.0)
    last, last_s = where(now == 0.0, walk.last, now), where(now == 0.0, walk.last_s, b.s)
    # Only the speed depends on the next step. The bound grows like step⁴, and √V like sd p.
    root = sqrt(sqrt(slack))
    leap = 0.7 * (b.floor - b.var_y) / sqrt(b.floor * b.var_p)
    longer = most(leap, walk.step * least(most(0.72 * root, 0.9), 2.25))
    step = where(accepted, longer, walk.step * most(0.95 * root, 0.67))
    step = where(walk.active, step, walk.step)
    going = walk.active & ~is_finished(side, at, direction)
    stuck = going & ~(step > (1 / 64 if is_single(step) else 1e-9))
    return _Walk(at, step, last, last_s, going & ~stuck), stuck


@kernel
def scan(
    x: Rows,
    which: Indices,
    direction: float,
    raw: Packed,
    r: Packed,
    found: Table,
    owners: Indices,
    count: int,
) -> tuple[int, int]:
    """Bracket the maxima (`direction` +1) or minima (−1) of the samples `x[which]`.

    From column `count` on, `found` gets the side, the ends of a bracket and a guess, and `owners`
    its sample. The samples for which the precision of `r` does not suffice get no bracket, and are
    moved to the front of `which`. Returns the new count and their number. Neither means anything
    if `owners` has run full.
    """
    zero = fill(r, 0.0)
    start = unsure = 0
    while start < which.size:
        batch = gather(x, which, start, raw)
        own, first = which[start : start + batch.size], count
        moments = central_moments(raw, batch)
        good, turns_at_zero = moments[1] > 0.0, zero == 0.0
        # The long tail goes first in every lane, so that the lanes finish at about the same time.
        for turn in range(2):
            sign = batch.lean * (1 - 2 * turn)
            side = orient(raw, batch, sign, r)
            walk = _set_out(side, batch, sign, moments)
            good, turns_at_zero = good & walk.active, turns_at_zero & (walk.last == 0.0)
            for _ in range(_MOST_STEPS):
                a, last, last_s = walk.at, walk.last, walk.last_s
                b = evaluate(r, side, a.s + walk.step)[0]
                walk, stuck = _try(side, walk, b, safety(side, a, b), direction)
                good &= ~stuck
                turns_at_zero &= ~((last == 0.0) & (walk.last == direction))
                crossed = (last == direction) & (walk.last == -direction)
                if any_lane(crossed):
                    fields = (convert(r, sign), last_s, b.s, _guess(a, b))
                    count = _record(crossed, fields, own, found, owners, count)
                if not any_lane(walk.active & good):
                    break
            good &= ~walk.active
        # H(0) = 0, and it crosses the right way.
        count = _record(turns_at_zero, (zero + 1.0, zero, zero, zero), own, found, owners, count)
        if count == owners.size:
            break
        if any_lane(~good):
            for j in range(batch.size):
                if not lane(good, j):
                    count = _discard(own[j], found, owners, first, count)
                    which[unsure] = own[j]
                    unsure += 1
        start += batch.size
    return count, unsure
