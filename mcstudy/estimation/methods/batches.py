"""Apply a method to many samples and keep one outcome for each."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mcstudy.arrays import Floats, Indices
from mcstudy.errors import InputError
from mcstudy.estimation import methods
from mcstudy.estimation.likelihood.screening import WRITTEN_OUT, screen, split_off_complete
from mcstudy.estimation.methods.contract import FIELDS, Candidates, Method, Options, Status
from mcstudy.sample import Sample

_VALUES_AT_A_TIME = 1 << 17  # a megabyte, which stays in the processor's cache between passes
_MOST_WRITTEN_OUT = 10**8  # for a method that knows nothing of counts


@dataclasses.dataclass(frozen=True)
class Outcomes:
    """One outcome for each sample."""

    status: NDArray[np.int8]
    best: Floats  # the rows of FIELDS; NaN where nothing was found
    counts: NDArray[np.int64]  # of local maxima
    messages: dict[int, str]  # by sample, for the status `error`
    defects: NDArray[np.int8]  # why a sample could not be fitted, as a `Defect`
    intervals: dict[str | float, Floats]  # a user's own, or those `Wanted`

    def of(self, rows: NDArray[np.bool_]) -> "Outcomes":
        """Give some samples' outcomes, without their messages and intervals."""
        chosen = self.status[rows], self.best[:, rows], self.counts[rows]
        return Outcomes(*chosen, {}, self.defects[rows], {})

    def field(self, name: str) -> Floats:
        return self.best[FIELDS.index(name)]

    @property
    def found(self) -> NDArray[np.bool_]:
        return self.status == Status.found


def solve(
    method: Method, options: Options, samples: Sample
) -> Iterator[tuple[Indices, Candidates]]:
    """Yield what the method finds in a batch of valid samples, by group, with the group's rows."""
    if method.as_given or samples.plain:
        yield np.arange(len(samples.low)), method.solve(samples, options)
        return
    for rows, part in split_off_complete(
        samples, WRITTEN_OUT if method.solve_censored else _MOST_WRITTEN_OUT
    ):
        if not (function := method.solve if part.plain else method.solve_censored):
            raise InputError(methods.refusal(method))
        yield rows, function(part, options)


def apply(method: Method, options: Options, samples: Sample) -> Outcomes:
    """Fit each sample of a batch. An unusable one is marked as an error."""
    from mcstudy.kernels.rows import highest

    count, n = samples.low.shape
    status = np.full(count, Status.no_maximum if method.decides else Status.failed, np.int8)
    best, counts = np.full((len(FIELDS), count), np.nan), np.zeros(count, np.int64)
    defects = np.zeros(count, np.int8)
    messages: dict[int, str] = {}
    intervals: dict[str | float, Floats] = defaultdict(lambda: np.full((2, count), np.nan))
    size = max(_VALUES_AT_A_TIME // max(n, 1), 1)
    for start in range(0, count, size):
        part = samples[start : start + size] if count > size else samples
        kept = np.arange(start, start + len(part.low))
        unusable, codes, texts = screen(part, method.threshold, options.rounding)
        if unusable.size:
            rows = start + unusable
            status[rows], defects[rows] = Status.error, codes
            messages.update(zip(rows.tolist(), texts, strict=True))
            kept = np.delete(kept, unusable)
            part = part[kept - start]
        for group, found in solve(method, options, part) if kept.size else ():
            rows = kept if group.size == kept.size else kept[group]
            owners = rows[found.rows]
            highest(owners, np.ascontiguousarray(found.points), counts, best)
            status[rows[found.failed]], status[owners] = Status.failed, Status.found
            for row, text in found.errors.items():
                status[rows[row]], messages[int(rows[row])] = Status.error, text
            for parameter, ends in found.intervals.items():
                intervals[parameter][:, rows] = ends
    return Outcomes(status, best, counts, messages, defects, dict(intervals))


def trace_profile(method: Method, options: Options, batch: Sample) -> Floats:
    """Give the rows λ, τ and F of the method's profile, for a batch of one valid sample."""
    if method.profile is None:
        raise InputError(f"the method {method.name!r} traces no profile")
    [sample] = (part for rows, part in split_off_complete(batch) if rows.size)
    if not (sample.plain or method.solve_censored):
        raise InputError(methods.refusal(method))
    return method.profile(sample, options)
