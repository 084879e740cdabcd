"""Bracket every root of H, by walking out from s = 0 in steps that `bounds.safety` accepts."""

from typing import NamedTuple

from mcstudy.kernels import Fields, Indices, Mask, Packed, Samples, Vector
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
    """Choose the point `a` in the lanes of `mask`, and `b` in the others."""
    return Point(*(where(mask, *pair) for pair in zip(a, b, strict=True)))


@formula
def _sign(point: Point) -> Vector:
    """Return the sign of H, or 0 where rounding hides it."""
    negative = where(point.h < -point.noise, -1.0, fill(point.h, 0.0))
    return where(point.h > point.noise, 1.0, negative)


@formula
def _guess(a: Point, b: Point) -> Vector:
    """Estimate the root of the cubic through both points, by two of Newton's steps."""
    width, rise = b.s - a.s, b.h - a.h
    linear = a.slope * width
    cubic = linear + b.slope * width - 2.0 * rise
    square = rise - linear - cubic
    t = -a.h / rise  # the root of the chord, as a share of the width
    for _ in range(2):
        value = a.h + t * (linear + t * (square + t * cubic))
        t -= value / (linear + t * (2.0 * square + 3.0 * t * cubic))
    return a.s + width * where((t > 0.0) & (t < 1.0), t, 0.5)


@inline
def _record(
    mask: Mask, fields: tuple[Vector, ...], own: Indices, found: Fields, owners: Indices, count: int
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
def _discard(sample: int, found: Fields, owners: Indices, first: int, count: int) -> int:
    """Remove a sample's brackets, none of which lies before `first`."""
    kept = first
    for k in range(first, count):
        owners[kept] = owners[k]
        for field in range(4):
            found[field, kept] = found[field, k]
        if owners[k] != sample:
            kept += 1
    return kept


@formula
def _is_resolved(side: Side) -> Mask:
    """Say where the precision of a side can resolve the gap beside its extreme."""
    if is_single(side.second):
        return side.second * side.tied > 1e-20
    return side.second > 1e-280


class _Walk(NamedTuple):
    """This is the state of the walk along the curve in each lane."""

    at: Point  # the last that was accepted
    step: Vector
    last: Vector  # the last sign of H that was clear, or 0
    last_s: Vector  # and where
    active: Mask


@formula
def _start_walk(side: Side, batch: Batch, sign: Vector, moments: Sums) -> _Walk:
    """Start at s = 0, where H and H′ come from the moments (docs/direct.md, "The curve")."""
    h, slope = at_zero(*moments)
    noise = rounding(h) * (1.0 + batch.rows / 256) * moments[1]
    h, slope, noise = (convert(side.mean, value) for value in (sign * h, slope, noise))
    zero = fill(h, 0.0)
    at = Point(zero, h, slope, noise, zero, zero, zero, zero, zero + 1.0, zero, zero)
    first_step = 1.1 + sqrt(abs(h) / side.variance)
    return _Walk(at, first_step, _sign(at), zero, _is_resolved(side))


@formula
def _try_step(
    side: Side, walk: _Walk, b: Point, slack: Vector, direction: float
) -> tuple[_Walk, Mask]:
    """Go on to `b` if the step hides no root. The mask says where it has become too short."""
    accepted = walk.active & ((slack > 1.0) | (b.ceiling < walk.at.floor))
    at = _choose(accepted, b, walk.at)
    sign = where(accepted, _sign(b), 0.0)
    last = where(sign == 0.0, walk.last, sign)
    last_s = where(sign == 0.0, walk.last_s, b.s)
    # Only the speed depends on the next step. The bound grows like step⁴, and √V like sd p.
    root = sqrt(sqrt(slack))
    leap = 0.7 * (b.floor - b.var_y) / sqrt(b.floor * b.var_p)
    longer = most(leap, walk.step * least(most(0.72 * root, 0.9), 2.25))
    shorter = walk.step * most(0.95 * root, 0.67)
    step = where(accepted, longer, shorter)
    step = where(walk.active, step, walk.step)
    going = walk.active & ~is_finished(side, at, direction)
    shortest = 1 / 64 if is_single(step) else 1e-9
    stuck = going & ~(step > shortest)
    return _Walk(at, step, last, last_s, going & ~stuck), stuck


@kernel
def scan(
    x: Samples,
    which: Indices,
    direction: float,
    raw: Packed,
    r: Packed,
    found: Fields,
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
        sure = moments[1] > 0.0
        turns_at_zero = zero == 0.0  # true in every lane, until a side shows otherwise
        # The long tail goes first in every lane, so that the lanes finish at about the same time.
        for turn in range(2):
            sign = batch.long_tail * (1 - 2 * turn)
            side = orient(raw, batch, sign, r)
            walk = _start_walk(side, batch, sign, moments)
            sure &= walk.active
            turns_at_zero &= walk.last == 0.0
            for _ in range(_MOST_STEPS):
                a, last, last_s = walk.at, walk.last, walk.last_s
                b = evaluate(r, side, a.s + walk.step)[0]
                walk, stuck = _try_step(side, walk, b, safety(side, a, b), direction)
                sure &= ~stuck
                turns_at_zero &= ~((last == 0.0) & (walk.last == direction))
                crossed = (last == direction) & (walk.last == -direction)
                if any_lane(crossed):
                    fields = (convert(r, sign), last_s, b.s, _guess(a, b))
                    count = _record(crossed, fields, own, found, owners, count)
                if not any_lane(walk.active & sure):
                    break
            sure &= ~walk.active
        # H(0) = 0, and it crosses the right way.
        count = _record(turns_at_zero, (zero + 1.0, zero, zero, zero), own, found, owners, count)
        if count == owners.size:
            break
        if any_lane(~sure):
            for j in range(batch.size):
                if not lane(sure, j):
                    count = _discard(own[j], found, owners, first, count)
                    which[unsure] = own[j]
                    unsure += 1
        start += batch.size
    return count, unsure
