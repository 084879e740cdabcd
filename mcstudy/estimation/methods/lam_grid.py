"""The paper's records of (λ, τ, F) along a grid, which the bisection and Newton methods share."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from mcstudy.arrays import Floats, Indices
from mcstudy.distribution import LOG_ROOT_TWO_PI
from mcstudy.estimation.methods.contract import Options

# Takes samples and one side's grid; returns F, τ, μ, σ by sample and λ, with F = NaN past the end.
Tracer = Callable[[Floats, Indices, Floats], Floats]

_MOST_POINTS = 100_000
_POINTS_AT_A_TIME = 1 << 15  # so that the records stay in the processor's cache


class GridOptions(Options):
    """The λ grid of Section 4.1."""

    eps0: float = Field(0.05, ge=1e-4)
    step: float = Field(0.05, gt=0)
    lam_min: float = Field(-6.0, ge=-20, lt=0)
    lam_max: float = Field(6.0, gt=0, le=20)

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        if self.eps0 > min(self.lam_max, -self.lam_min):
            raise ValueError("eps0 must lie within lam_min and lam_max")
        if (self.lam_max - self.lam_min) / self.step > _MOST_POINTS:
            raise ValueError(f"step is too small: the grid would pass {_MOST_POINTS:,} points")
        return self

    def side(self, end: float) -> Floats:
        """Give the grid from ±eps0 out to `end`."""
        count = math.floor((abs(end) - self.eps0) / self.step + 1e-9) + 1
        return np.copysign(np.round(self.eps0 + self.step * np.arange(count), 12), end)


def blank(samples: int, points: int) -> Floats:
    """Allocate records with nothing in them yet."""
    records = np.empty((4, samples, points))
    records[0] = np.nan
    return records


def profile(x: Floats, options: GridOptions, trace: Tracer) -> Floats:
    """Join the two records of one sample in order of λ: the rows λ, τ and F."""
    sides = []
    for end in (options.lam_min, options.lam_max):
        grid = options.side(end)
        value, tau = trace(x, np.zeros(1, np.intp), grid)[:2, 0, : grid.size]
        sides.append(np.array([grid, tau, value])[:, ~np.isnan(value)])
    return np.hstack([sides[0][:, ::-1], sides[1]])


def peaks(
    x: Floats, options: GridOptions, trace: Tracer
) -> tuple[Indices, Floats, Floats, Indices]:
    """Find the interior maxima of the joined records.

    Returns each maximum's sample, its λ between those of its two neighbours (three rows), its
    F, τ, μ and σ, and the samples that have no record at all.
    """
    left, right = options.side(options.lam_min), options.side(options.lam_max)
    grid = np.concatenate([left[::-1], right])
    size = max(_POINTS_AT_A_TIME // grid.size // 16, 1) * 16
    parts = []
    for start in range(0, len(x), size):
        which = np.arange(start, min(start + size, len(x)))
        below, above = trace(x, which, left), trace(x, which, right)
        value = np.hstack([below[0, :, left.size - 1 :: -1], above[0, :, : right.size]])
        # A comparison with NaN is false, so the last point of a record never counts.
        top = (value[:, 1:-1] > value[:, :-2]) & (value[:, 1:-1] >= value[:, 2:])
        row, before = np.divmod(np.flatnonzero(top), max(top.shape[1], 1))
        offset = before + 1 - left.size
        record = np.where(
            offset < 0,
            below[:, row, np.maximum(-1 - offset, 0)],
            above[:, row, np.maximum(offset, 0)],
        )
        empty = np.isnan(below[0, :, 0]) & np.isnan(above[0, :, 0])
        parts.append((which[row], grid[before + np.arange(3)[:, None]], record, which[empty]))
    rows, lams, records, empties = (np.concatenate(p, axis=-1) for p in zip(*parts, strict=True))
    return rows, lams, records, empties


def as_points(lam: Floats, record: Floats, n: int) -> Floats:
    value, tau, mu, sigma = record
    return np.array([lam, tau, mu, sigma, -tau / lam, value - n * LOG_ROOT_TWO_PI])
