"""The stationary points of the profile likelihood, and the profile at chosen points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcstudy.estimation.contract import Floats, Rows
from mcstudy.kernels import curve
from mcstudy.kernels.batch import FOLD_ABOVE, work_size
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
        """The paper's profile at the same thresholds: λ = ±√Λ, τ₀(λ) and the log-likelihood."""
        root = np.sqrt(self.ratio)
        loss = 0.5 * n * (1 / self.ratio - 1 + np.log(self.ratio))
        return self.lam * root, self.tau * root, self.loglik - loss


def stationary_points(x: Floats, direction: float) -> tuple[Rows, Floats, Rows]:
    """Find every maximum or every minimum of each row of `x`.

    Returns the row of each point, the points (a column each, with the fields of `Points`), and
    the rows that double precision cannot decide.
    """
    count, n = x.shape
    raw = np.empty(work_size(n))
    pending = np.arange(count)
    found = []
    for precision in (np.float32, np.float64) if n <= FOLD_ABOVE else (np.float64,):
        brackets, pending = _bracket(x, pending, direction, raw, np.empty(raw.size, precision))
        found.append(brackets)
        if not pending.size:
            break
    brackets = found[0] if len(found) == 1 else np.concatenate(found, axis=1)
    rows = brackets[0].astype(np.intp)
    return rows, _solve(x, rows, brackets[1:], direction), pending


def profile_at(x: Floats, rows: Rows, s: Floats) -> Points:
    """The profile of each sample `x[rows]` at its signed position `s`; the two broadcast."""
    rows, s = np.broadcast_arrays(rows, s)
    size = np.abs(s).ravel()
    brackets = np.array([np.where(s < 0, -1.0, 1.0).ravel(), size, size, size])
    fields = _solve(x, rows.astype(np.intp).ravel(), brackets, MAXIMA)
    return Points(*fields.reshape(len(fields), *s.shape))


def _bracket(
    x: Floats, rows: Rows, direction: float, raw: Floats, r: NDArray[np.floating]
) -> tuple[Floats, Rows]:
    sure = np.empty(rows.size, bool)
    found = np.empty((5, rows.size + rows.size // 8 + 16))
    while (count := scan(x, rows, direction, raw, r, found, sure)) > found.shape[1]:
        found = np.empty((5, count))
    positions = found[0, :count].astype(np.intp)
    found[0, :count] = rows[positions]
    return found[:, :count].compress(sure[positions], axis=1), rows[~sure]


def _solve(x: Floats, rows: Rows, brackets: Floats, direction: float) -> Floats:
    raw, r = np.empty((2, work_size(x.shape[1])))
    out = np.empty((len(Points._fields), rows.size))
    curve.solve(x, rows, brackets, direction, raw, r, out)
    return out
