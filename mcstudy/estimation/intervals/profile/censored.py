"""The likelihood region of censored samples. docs/censored.md describes their profile's shapes."""

from functools import cached_property, partial

import numpy as np

from mcstudy.arrays import Flags, Floats, Indices
from mcstudy.estimation.intervals.profile.envelope import Envelope, cosine_spacing
from mcstudy.estimation.intervals.profile.likelihood_region import (
    SIDES,
    LikelihoodRegion,
    on_both_sides,
)
from mcstudy.estimation.likelihood.complete import MINIMA, Points
from mcstudy.kernels.censored import FARTHEST
from mcstudy.kernels.section import LAM, QUANTILE

_GRID = cosine_spacing(32)  # two vectors
_BEFORE_AN_EDGE = np.array([0, 1e-4, 0.003, 0.015, 0.04, 0.08, 0.15, 0.3])  # distances in s
_EDGE_BUDGET = 1 << 15  # edges times bounds


class CensoredRegion(LikelihoodRegion):
    """The region of any batch, whose profiles may level off instead of climbing again."""

    def _turning_points(self, direction: float) -> tuple[Indices, Points]:
        rows, fields, _ = self._profile.turning_points(direction)
        if direction == MINIMA:
            # An end of the profile is a valley too, unless it is a singularity above the cut-off.
            ends = self._at(self._rows[:, None], FARTHEST * SIDES.T)
            is_valley = ~self._profile.unbounded().T | (ends.loglik < self._cut_off[:, None])
            rows = np.append(rows, is_valley.nonzero()[0])
            fields = np.hstack([fields, np.array(ends)[:, is_valley]])
        return rows, Points(*fields)

    def _leads_to_singularity(self) -> Flags:
        return ~self._closed & (abs(self._valley) < FARTHEST - 1)

    def _at(self, rows: Indices, s: Floats) -> Points:
        return self._profile.at(rows, s)

    def _lam_limits(self) -> Floats:
        return self._limits(partial(self._section_envelope, LAM, 0.0))

    def _quantile_envelope(self, z: float, rows: Indices, sides: Floats, s: Floats) -> Floats:
        return self._section_envelope(QUANTILE, z, rows, sides, s)

    def _grid(self, low: Floats, high: Floats) -> Floats:
        # A span can be very long, so the points thin out far from s = 0.
        low, high = np.arcsinh(low)[:, None], np.arcsinh(high)[:, None]
        return np.sinh(low + (high - low) * _GRID)

    def _highest(self, envelope: Envelope) -> Floats:
        highest = super()._highest(envelope)
        rows, s = self._near_edges
        if rows.size:
            values = envelope(*on_both_sides(rows), np.vstack([s, s])).max(axis=1)
            np.maximum.at(highest.T, rows, values.reshape(2, -1).T)
        return highest

    @cached_property
    def _near_edges(self) -> tuple[Indices, Floats]:
        """The sample of each edge in the region, and a row of positions at and just before it.

        At an edge the threshold passes a bound. An envelope can have a cusp there, or a narrow
        peak just before it, which the grid would miss.
        """
        rows, s = self._profile.edges()
        low, high = self._span[:, rows]
        has_peak = self._cut_off[rows] > -np.inf
        (chosen,) = (has_peak & (low < s) & (s < high)).nonzero()
        # Each costs a fit, so a large sample has only some of them tried.
        stride = 1 + self._profile.distinct[rows[chosen]] ** 2 // _EDGE_BUDGET
        chosen = chosen[np.arange(chosen.size) % stride == 0]
        edge = s[chosen, None]
        positions = edge - edge.clip(-1, 1) * _BEFORE_AN_EDGE
        return rows[chosen], positions.clip(low[chosen, None], high[chosen, None])
