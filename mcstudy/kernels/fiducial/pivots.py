"""These functions give the distribution function of a pivot, given s."""

from mcstudy.kernels import Values, Vector
from mcstudy.kernels.elementary import log, log_near
from mcstudy.kernels.jit import inline
from mcstudy.kernels.lanes import floor, fma, least, look_up, most, sqrt, where
from mcstudy.kernels.normal import cdf
from mcstudy.kernels.tracing import formula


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
