"""This kernel does the bookkeeping that NumPy would do slowly on short rows."""

from mcstudy.kernels import Fields, Indices
from mcstudy.kernels.jit import kernel


@kernel
def highest(rows: Indices, points: Fields, counts: Indices, best: Fields) -> None:
    """Copy to `best` each sample's point with the largest last field, and count its points."""
    last = best.shape[0] - 1
    for k in range(rows.size):
        row = rows[k]
        if counts[row] == 0 or points[last, k] > best[last, row]:
            for field in range(last + 1):
                best[field, row] = points[field, k]
        counts[row] += 1
