"""Solve one equation for many values of its parameter, at little more than the cost of one."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from mcstudy.arrays import Floats

Smooth = Callable[[Floats, int, float], Floats]  # of an array, a sample size and a tail

_PIECE = 0.5
_DEGREE = 11


def interpolated(function: Smooth, x: Floats, n: int, tail: float) -> Floats:
    """Evaluate a costly function that is smooth on the scale of 1, by Chebyshev series.

    The pieces are fixed and remembered, so that a value does not depend on the rest of `x`.
    """
    piece = np.floor(x / _PIECE)
    pieces, which = np.unique(piece, return_inverse=True)
    series = np.column_stack([_series(function, each, n, tail) for each in pieces.tolist()])
    within = 2 * (x / _PIECE - piece) - 1
    return np.asarray(chebyshev.chebval(within, series[:, which], tensor=False), float)


@functools.lru_cache(maxsize=4096)
def _series(function: Smooth, piece: float, n: int, tail: float) -> Floats:
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    values = function(_PIECE * (piece + 0.5 * (nodes + 1)), n, tail)
    return np.asarray(chebyshev.chebfit(nodes, values, _DEGREE), float)


def increasing_roots(
    function: Callable[[Floats], Floats], guess: Floats, step: Floats | float, most: float
) -> Floats:
    """Find where each element of an increasing function is 0, or ±`most` if it is beyond that.

    The search goes from the guess in doubling steps, and closes in by the Illinois method.
    """
    old = new = np.clip(guess, -most, most)
    at_old = at_new = function(new)
    step = np.where(at_new > 0, -step, step)
    while (searching := (at_new * step < 0) & (new * np.sign(step) < most)).any():
        old, at_old = np.where(searching, new, old), np.where(searching, at_new, at_old)
        new = np.where(searching, np.clip(new + step, -most, most), new)
        at_new, step = function(new), 2 * step

    for _ in range(100):
        searching = (at_old * at_new < 0) & (abs(at_new) > 1e-11)
        searching &= abs(new - old) > 1e-14 * abs(new)
        if not searching.any():
            break
        with np.errstate(all="ignore"):
            trial = np.where(searching, new - at_new * (new - old) / (at_new - at_old), new)
        at_trial = function(trial)
        crossed = at_trial * at_new < 0
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, 0.5 * at_old)
        new, at_new = trial, at_trial
    return new
