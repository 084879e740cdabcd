"""The fiducial distribution of any batch: which samples count as rounded, and their meshes."""

import functools
from collections.abc import Iterator

import numpy as np

from mcstudy.arrays import Flags, Floats, Indices, as_floats
from mcstudy.estimation.likelihood.distinct import collapse
from mcstudy.estimation.likelihood.fiducial import mesh
from mcstudy.estimation.likelihood.fiducial.mesh import Mesh, Weigh
from mcstudy.kernels.censored import WORK_SIZE
from mcstudy.kernels.fiducial import OFFSET, SD, censored, complete
from mcstudy.recording.noise import MOST_NOISE, without_noise
from mcstudy.recording.rounding import Rounding, where_extreme_tied
from mcstudy.sample import Sample, extremes

_SAMPLES_AT_A_TIME = 1024  # their nodes stay in the processor's cache
_SMALLEST_GAP = 1e-280  # in r; eˢ would overflow before it is resolved


def meshes(samples: Sample, stated: Rounding, tolerance: float) -> Iterator[tuple[Indices, Mesh]]:
    """Meshes, each with the rows that it serves. A sample without a distribution is in none.

    No panel errs by more than `tolerance` in probability.
    """
    for start in range(0, len(samples.low), _SAMPLES_AT_A_TIME):
        part = samples[start : start + _SAMPLES_AT_A_TIME]
        rows = start + np.arange(len(part.low))
        if part.plain and not stated:
            facts = np.empty((complete.FACTS, rows.size))
            complete.describe(part.low, facts)
            gap = np.minimum(facts[complete.LOW_GAP], facts[complete.HIGH_GAP])
            is_tied = _has_tied_extreme(part, gap)
            if (apart := ~is_tied & (gap > _SMALLEST_GAP) & (gap < np.inf)).any():
                yield rows[apart], _of_complete(part.low[apart], facts[:, apart], tolerance)
            rows, part = rows[is_tied], part[is_tied]
        if rows.size:
            kept, found = _of_censored(part, stated, tolerance)
            yield from [(rows[kept], found)] if kept.size else []


def _has_tied_extreme(samples: Sample, gap: Floats) -> Flags:
    """Flag them in a complete batch, given the smaller gap beside an extreme over the range."""
    is_tied = gap == 0
    if (close := np.flatnonzero((gap > 0) & (gap <= MOST_NOISE))).size:
        x = np.sort(without_noise(samples[close]).low, axis=1)
        is_tied[close] = (x[:, 0] == x[:, 1]) | (x[:, -2] == x[:, -1])
    return is_tied


def at_threshold(samples: Sample, threshold: float) -> Mesh:
    """The mesh of censored samples whose threshold is known."""
    a, b = extremes(samples)
    s = np.where(threshold < a, 1, -1) * np.log1p(
        (b - a) / np.maximum(a - threshold, threshold - b)
    )
    return mesh.point(a, b, s, _weigher(samples, np.zeros((2, s.size))), OFFSET + 1)


def _of_complete(x: Floats, facts: Floats, tolerance: float) -> Mesh:
    weigh = functools.partial(complete.weigh, as_floats(x), np.ascontiguousarray(facts))
    floor = 1e-13 * x.shape[1]  # the rounding in the density
    return mesh.grow(
        facts[complete.LOW], facts[complete.HIGH], weigh, SD + 1, max(tolerance, floor)
    )


def exists(sample: Sample, stated: Rounding) -> bool:
    """Tell whether a sample holds enough for a distribution. This compiles nothing."""
    return bool(_outline(where_extreme_tied(sample[None], stated).intervals())[0].item())


def _of_censored(samples: Sample, stated: Rounding, tolerance: float) -> tuple[Indices, Mesh]:
    """Which samples have a distribution, and its mesh. docs/fiducial.md explains each step."""
    samples = where_extreme_tied(samples, stated).intervals()
    kept, reach, wider = _outline(samples)
    a, b = (end[kept] for end in extremes(samples))
    weigh = _weigher(wider[kept], reach[:, kept])
    return np.flatnonzero(kept), mesh.grow(a, b, weigh, OFFSET + 1, max(tolerance, 1e-6))


def _outline(samples: Sample) -> tuple[Flags, Floats, Sample]:
    """Which have a density, the reach of each censored extreme's factor, and the widened units."""
    a, b = (end[:, None] for end in extremes(samples))
    low, high, count = samples.low, samples.high, samples.count
    with np.errstate(all="ignore"):
        width = high - low
        middle = np.where(low == -np.inf, high, np.where(high == np.inf, low, low + width / 2))
        r = np.clip((middle - a) / (b - a), 0, 1)
        kept = (a < b)[:, 0] & np.any((r > 0) & (r < 1) & (count > 0), axis=1)
        reach, closed = [], np.sum(count, axis=1, where=width < np.inf)
        for at_end, distance in ((high == a, r), (low == b, 1 - r)):
            units = np.sum(count, axis=1, where=at_end & (width == 0))
            # An exact extreme needs two more values beside it, or the density has no integral.
            kept &= (units == 0) | ((units == 1) & (closed > 2))
            others = count * ~at_end
            typical = np.nansum(others * distance, axis=1) / others.sum(axis=1)
            widest = np.max(width / (b - a), axis=1, where=at_end & (count > 0), initial=0)
            reach.append(np.where(units, 0, np.minimum(widest / 2, typical)))
        spare = np.where(width < np.inf, width, 0)
    wider = Sample.of(low - spare * (high == a), high + spare * (low == b), count)
    return kept, np.array(reach), wider


def _weigher(samples: Sample, reach: Floats) -> Weigh:
    work = np.empty(WORK_SIZE)
    return functools.partial(censored.weigh, *collapse(samples), np.ascontiguousarray(reach), work)
