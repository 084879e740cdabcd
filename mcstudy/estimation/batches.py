"""Apply a method to many samples and keep one outcome for each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcstudy.estimation.contract import FIELDS, Floats, Method, Options, Status
from mcstudy.sample import SMALLEST_N, Sample, defect

_VALUES_AT_A_TIME = 1 << 17  # a megabyte, which stays in the processor's cache between passes


@dataclass(frozen=True)
class Outcomes:
    """One outcome for each sample."""

    status: NDArray[np.int8]
    best: Floats  # the rows of FIELDS; NaN where nothing was found
    counts: NDArray[np.int64]  # of local maxima
    messages: dict[int, str]  # by sample, for the status `error`

    def field(self, name: str) -> Floats:
        return self.best[FIELDS.index(name)]

    @property
    def found(self) -> NDArray[np.bool_]:
        return self.status == Status.found


def apply(method: Method, options: Options, samples: Sample) -> Outcomes:
    """Fit each sample of a batch. An unusable one is marked as an error."""
    from mcstudy.kernels.rows import highest, screen

    count, n = samples.low.shape
    status = np.full(count, Status.no_maximum if method.decides else Status.failed, np.int8)
    best, counts = np.full((len(FIELDS), count), np.nan), np.zeros(count, np.int64)
    messages: dict[int, str] = {}
    size = max(_VALUES_AT_A_TIME // max(n, 1), 1)
    for start in range(0, count, size):
        part = samples[start : start + size]
        rows, usable = np.arange(start, start + len(part.low)), np.zeros(len(part.low), bool)
        if n < SMALLEST_N or screen(part.low, usable):
            messages.update({int(row): str(defect(samples.low[row])) for row in rows[~usable]})
            rows, part = rows[usable], part[usable]
        if rows.size:
            found = method.solve(part, options)
            highest(rows[found.rows], np.ascontiguousarray(found.points), counts, best)
            status[rows[found.failed]] = Status.failed
            messages.update({int(rows[row]): text for row, text in found.errors.items()})
    status[counts > 0] = Status.found
    status[list(messages)] = Status.error
    return Outcomes(status, best, counts, messages)
