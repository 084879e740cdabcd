"""Bracket every root of H, by walking out from s = 0 in steps that `bounds.safety` accepts."""

from mcstudy.kernels import Flags, Indices, Mask, Packed, Rows, Table, Vector
from mcstudy.kernels.batch import Side, central_moments, gather, orient
from mcstudy.kernels.bounds import safety
from mcstudy.kernels.curve import Point, at_zero, evaluate, rounding
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import any_lane, convert, fill, is_single, lane, least, most, sqrt, where

_FIRST_STEP = 1.2
_MOST_STEPS = 100_000


@inline
def _choose(mask: Mask, a: Point, b: Point) -> Point:
    return Point(
        where(mask, a.s, b.s),
        where(mask, a.h, b.h),
        where(mask, a.slope, b.slope),
        where(mask, a.noise, b.noise),
        where(mask, a.var_y, b.var_y),
        where(mask, a.var_p, b.var_p),
        where(mask, a.rest, b.rest),
        where(mask, a.inverse_c, b.inverse_c),
        where(mask, a.tail, b.tail),
    )


@inline
def _sign(point: Point) -> Vector:
    """The sign of H, or 0 where rounding hides it."""
    return where(
        point.h > point.noise, 1.0, where(point.h < -point.noise, -1.0, fill(point.h, 0.0))
    )


@inline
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
    mask: Mask, fields: tuple[Vector, ...], start: int, size: int, found: Table, count: int
) -> int:
    """Append a bracket for each lane of `mask`. Past the end of `found`, only count them."""
    for j in range(size):
        if lane(mask, j):
            if count < found.shape[1]:
                found[0, count] = start + j
                for field in range(4):
                    found[field + 1, count] = lane(fields[field], j)
            count += 1
    return count


@inline
def _workable(side: Side) -> Vector:
    return side.second > (1e-10 if is_single(side.second) else 1e-280)


@kernel
def scan(
    x: Rows, which: Indices, direction: float, raw: Packed, r: Packed, found: Table, sure: Flags
) -> int:
    """Bracket the maxima (`direction` +1) or minima (−1) of the samples `x[which]`.

    Works in the precision of `r`. A column of `found` gets the position in `which`, the side,
    the ends of the bracket and a guess; their number is returned. Where `sure` is left false the
    precision did not suffice, and that sample's brackets mean nothing.
    """
    zero = fill(r, 0.0)
    shortest = 1 / 64 if is_single(r) else 1e-9
    start = count = 0
    while start < which.size:
        batch = gather(x, which, start, raw)
        # 1. H and H′ at s = 0 come from the moments (docs/direct.md, "The curve").
        mean, m2, m3, m4 = central_moments(raw, batch)
        h0, slope0 = at_zero(mean, m2, m3, m4)
        variance, slope = convert(r, m2), convert(r, slope0)
        noise = convert(r, rounding(raw) * (1.0 + batch.rows / 256) * m2)
        good, turns_at_zero = variance > 0.0, abs(convert(r, h0)) <= noise
        # The long tail goes first in every lane, so that the lanes finish at about the same time.
        for turn in range(2):
            sign = batch.lean * (1 - 2 * turn)
            side = orient(raw, batch, sign, r)
            good &= _workable(side)
            a = Point(zero, convert(r, sign * h0), slope, noise, zero, zero, zero, zero, zero)
            last, last_s, step, active = _sign(a), zero, zero + _FIRST_STEP, good
            for _ in range(_MOST_STEPS):
                # 2. Try a step, and accept it if it hides no root ("What lies between two points").
                b = evaluate(r, side, a.s + step)[0]
                slack = safety(side, variance, a, b)
                accepted = active & (slack > 1.0)
                # 3. Record a bracket where H's sign differs from the `last` that was clear.
                now = where(accepted, _sign(b), 0.0)
                crossed = (last == direction) & (now == -direction)
                if any_lane(crossed):
                    fields = (convert(r, sign), last_s, b.s, _guess(a, b))
                    count = _record(crossed, fields, start, batch.size, found, count)
                turns_at_zero &= ~((last == 0.0) & (now == direction))
                last, last_s = where(now == 0.0, last, now), where(now == 0.0, last_s, b.s)
                # 4. Move on. The bound grows like step⁴, so the slack's fourth root sizes the next.
                a = _choose(accepted, b, a)
                step = where(active, step * least(most(0.8 * sqrt(sqrt(slack)), 0.5), 3.0), step)
                good &= step > shortest
                # 5. Stop at V = (n − k)/k, for k ties at the extreme ("Where the search ends").
                active &= good & (a.var_y * side.tied <= 1.001 - side.tied)
                if not any_lane(active):
                    break
            good &= ~active
        if any_lane(turns_at_zero):  # H(0) = 0, and it crosses the right way
            fields = (zero + 1.0, zero, zero, zero)
            count = _record(turns_at_zero, fields, start, batch.size, found, count)
        for j in range(batch.size):
            sure[start + j] = lane(good, j)
        start += batch.size
    return count
