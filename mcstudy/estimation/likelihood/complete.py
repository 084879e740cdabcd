"""The profile likelihood of complete samples: its stationary points, and any chosen points."""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, Indices
from mcstudy.kernels import curve
from mcstudy.kernels.batch import work_size
from mcstudy.kernels.scan import scan

MAXIMA, MINIMA = 1.0, -1.0


class Points(NamedTuple):
    """Points of the profile: the best fit for each threshold."""

    lam: Floats
    tau: Floats
    mu: Floats
    sigma: Floats
    threshold: Floats
    loglik: Floats
    s: Floats  # the signed position on the curve
    ratio: Floats  # Λ/V, which is 1 at a stationary point

    def along_lam(self, n: int) -> tuple[Floats, Floats, Floats]:
        """Give the paper's profile at these thresholds: λ = ±√Λ, τ₀(λ) and the log-likelihood."""
        root = np.sqrt(self.ratio)
        loss = 0.5 * n * (1 / self.ratio - 1 + np.log(self.ratio))
        return self.lam * root, self.tau * root, self.loglik - loss


def stationary_points(x: Floats, direction: float) -> tuple[Indices, Floats, Indices]:
    """Find every maximum or every minimum of each row of `x`.

    Returns the row of each point, the points (a column each, with the fields of `Points`), and
    the rows that double precision cannot decide.
    """
    size, n = x.shape
    length, room = work_size(n), size + size // 8 + 16
    raw, r = np.empty(length), np.empty(length)
    while True:  # more than once only if there are more points than room
        brackets, rows, pending = np.empty((4, room)), np.empty(room, np.intp), np.arange(size)
        count, left = scan(x, pending, direction, raw, r.view(np.float32), brackets, rows, 0)
        if left and count < room:  # single precision did not suffice for these
            count, left = scan(x, pending[:left], direction, raw, r, brackets, rows, count)
        if count < room:
            rows = rows[:count]
            return rows, _solve(x, rows, brackets, direction, raw, r), pending[:left]
        room *= 2


def profile_at(x: Floats, rows: Indices, s: Floats) -> Points:
    """Evaluate the profile of `x[rows]` at its signed position `s`; the two broadcast."""
    rows, s = np.broadcast_arrays(rows, s)
    size = np.abs(s).ravel()
    brackets = np.array([np.where(s < 0, -1.0, 1.0).ravel(), size, size, size])
    raw, r = np.empty((2, work_size(x.shape[1])))
    fields = _solve(x, rows.astype(np.intp).ravel(), brackets, MAXIMA, raw, r)
    return Points(*fields.reshape(len(fields), *s.shape))


def _solve(
    x: Floats, rows: Indices, brackets: Floats, direction: float, raw: Floats, r: Floats
) -> Floats:
    out = np.empty((len(Points._fields), rows.size))
    curve.solve(x, rows, brackets, direction, raw, r, out)
    return out
