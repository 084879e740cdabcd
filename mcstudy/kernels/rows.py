"""Row-by-row bookkeeping that NumPy would do slowly on short rows."""

import math

from mcstudy.kernels import Flags, Indices, Rows, Table
from mcstudy.kernels.jit import kernel


@kernel
def screen(x: Rows, usable: Flags) -> int:
    """Mark the rows that are finite and not constant, and return how many are not."""
    bad = 0
    for row in range(x.shape[0]):
        finite, varied = True, False
        for i in range(x.shape[1]):
            finite &= abs(x[row, i]) < math.inf
            varied |= x[row, i] != x[row, 0]
        usable[row] = finite and varied
        bad += not usable[row]
    return bad


@kernel
def highest(rows: Indices, points: Table, counts: Indices, best: Table) -> None:
    """Copy to `best` each sample's point with the largest last field, and count its points."""
    last = best.shape[0] - 1
    for k in range(rows.size):
        row = rows[k]
        if counts[row] == 0 or points[last, k] > best[last, row]:
            for field in range(last + 1):
                best[field, row] = points[field, k]
        counts[row] += 1
