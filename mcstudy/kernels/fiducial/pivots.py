"""These functions give the distribution function of a pivot, given s."""

from typing import NamedTuple

from numba import types

from mcstudy.kernels import Fields, Values, Vector
from mcstudy.kernels.elementary import log, log_near
from mcstudy.kernels.fiducial import FREEDOM, OFFSET, ROOT_N
from mcstudy.kernels.jit import inline
from mcstudy.kernels.lanes import fill, floor, fma, least, load, look_up, most, sqrt, where
from mcstudy.kernels.normal import cdf
from mcstudy.kernels.tracing import formula, kind_of


class Question(NamedTuple):
    """A question names the target whose limits are sought, and the law of its pivot.

    A kernel is compiled for each choice of the fields that are None, without the code they need.
    """

    of_lam: bool  # or of a value of x
    centre: float  # a quantile's normal score; 1 for λ and the mean, whose table is that of 1/W
    noise: float  # the variance of the normal score: 1 for the next value, and otherwise 0
    spread: float  # the unit of the table
    table: Values | None  # of the pivot's distribution function; None for censored samples
    rule: Fields | None  # Gauss–Hermite nodes and weights for the mean; None for other targets
    n: float  # of a complete sample


class Shape(NamedTuple):
    """These numbers set the law of the pivots at each node. A complete sample has n − 1, √n, 0."""

    freedom: Vector
    root_n: Vector
    offset: Vector


@formula
def shape_of(fields: Fields, question: Question) -> Shape:
    """Return the shape that goes with a vector of each field."""
    if kind_of(question.table) != types.none:
        n = fill(fields, question.n)
        return Shape(n - 1.0, sqrt(n), fill(n, 0.0))
    freedom, root_n = most(load(fields, FREEDOM), 0.5), most(load(fields, ROOT_N), 0.1)
    return Shape(freedom, root_n, load(fields, OFFSET))


@inline
def tabulated(pivot: Vector, table: Values, centre: float, spread: float) -> Vector:
    """Interpolate by cubics on equal pieces of τ/(1 + |τ|), for τ = (pivot − centre)/spread.

    In that variable the pivots' heavy tails are polynomials.
    """
    pieces = table.size // 4
    deviation = least(most(pivot - centre, -1e100), 1e100)
    squashed = deviation / (spread + abs(deviation))  # τ/(1 + |τ|)
    at = least(fma(squashed, 0.5 * pieces, 0.5 * pieces), pieces * (1.0 - 1e-15))
    piece = floor(at)
    u, first = at - piece, 4.0 * piece
    value = look_up(table, first, 3)
    for power in (2, 1, 0):
        value = fma(value, u, look_up(table, first, power))
    return value


@formula
def _log_remainder(w: Vector, x: Vector) -> Vector:
    """Return (x − ln(1 + x))/x², for x = w² − 1."""
    series = 0.5 - x * (1.0 / 3.0 - 0.25 * x)
    return where(abs(x) < 1e-4, series, (x - log_near(w * w, x)) / (x * x))


@formula
def _corrected(root: Vector, ratio: Vector) -> Vector:
    """Return Barndorff-Nielsen's Φ(r*), from the likelihood ratio's signed root r and q/r."""
    return cdf(root + log(ratio) / where(abs(root) < 1e-7, 1e-7, root))


@formula
def inverse_chi(pivot: Vector, freedom: Vector) -> Vector:
    """Return P(1/W ≤ pivot), for W² = χ²/freedom."""
    w = 1.0 / least(most(pivot, 1e-20), 1e50)
    x = (w - 1.0) * (w + 1.0)
    remainder = _log_remainder(w, x)
    return _corrected(-x * sqrt(freedom * remainder), sqrt(0.5 / remainder))


@formula
def noncentral(t: Vector, shift: Vector, freedom: Vector) -> Vector:
    """Return P((shift + E)/W ≤ t), for a standard normal E and W² = χ²/freedom."""
    t = least(most(t, -1e50), 1e50)
    # The likeliest (w, e) at which the pivot equals t.
    square, product = freedom + t * t, t * shift
    reach = sqrt(fma(product, product, 4.0 * freedom * square)) + abs(product)
    w = where(product > 0.0, 0.5 * reach / square, 2.0 * freedom / reach)
    e, tw = fma(t, w, -shift), t * w
    x = (w - 1.0) * (w + 1.0)
    e = where(abs(t) > 1e4, -freedom * x / tw, e)  # the same, where the difference cancels
    stretch = sqrt(1.0 + tw * tw * _log_remainder(w, x) / freedom)
    return _corrected(e * stretch, sqrt(0.5 + 0.5 * square * w * w / freedom) / stretch)
