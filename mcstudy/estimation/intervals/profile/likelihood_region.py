"""What the likelihood regions of complete and of censored samples have in common.

A position s on the profile curve stands for a threshold. The curve is monotone between its
stationary points, so the first valley below the cut-off brackets an end of the region. If there is
none, the profile climbs into the singularity first, and that side is open.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import special

from mcstudy.arrays import Flags, Floats, Indices
from mcstudy.estimation.intervals.contract import Basis, Target
from mcstudy.estimation.intervals.profile.envelope import Envelope, highest_values
from mcstudy.estimation.intervals.profile.search import find_roots
from mcstudy.estimation.likelihood.censored import Profile
from mcstudy.estimation.likelihood.complete import MAXIMA, MINIMA, Points
from mcstudy.kernels.section import SCORE

SIDES = np.array([[-1.0], [1.0]])
OPEN = SIDES * np.inf


class LikelihoodRegion(ABC):
    """The laws around each sample's PRM whose log-likelihood is within `drop` of the PRM's.

    Intervals, like every array that has sides, have the shape (2, samples), with the lower first.
    """

    def __init__(self, basis: Basis, drop: float) -> None:
        self._samples, self._drop = basis.samples, drop
        self._rows = np.arange(len(basis.lam))
        self._find_peaks(basis.lam)
        self._find_valleys()

    def interval(self, parameter: Target) -> Floats:
        """Return the interval for "lam", "threshold", or the quantile of that probability."""
        if parameter == "lam":
            return np.where(self._closed, self._lam_limits(), OPEN)
        if parameter == "threshold":
            threshold = self._at(self._rows, self._span).threshold
            short_of_the_normal_limit = self._span * self._peak > 0
            return np.where(self._closed & short_of_the_normal_limit, threshold, OPEN)
        z = float(special.ndtri(parameter))
        return self._limits(partial(self._quantile_envelope, z))

    def probability(self, value: float) -> Floats:
        """Return the interval for P(X ≤ value)."""
        return special.ndtr(self._limits(partial(self._section_envelope, SCORE, value)))

    @abstractmethod
    def _turning_points(self, direction: float) -> tuple[Indices, Points]:
        """Find the profiles' `MAXIMA` or `MINIMA`, with the row of each."""

    @abstractmethod
    def _at(self, rows: Indices, s: Floats) -> Points:
        """Evaluate the profiles of `rows` at the positions `s`, which broadcast with them."""

    @abstractmethod
    def _lam_limits(self) -> Floats:
        """Find the ends of the interval for λ. Those on open sides are ignored."""

    @abstractmethod
    def _quantile_envelope(self, z: float, rows: Indices, sides: Floats, s: Floats) -> Floats:
        """Evaluate the `Envelope` of the quantile with the normal score z."""

    @abstractmethod
    def _grid(self, low: Floats, high: Floats) -> Floats:
        """Choose where to try an envelope first, with a row of positions for each span."""

    def _find_peaks(self, lam: Floats) -> None:
        """Choose each sample's local maximum nearest to its estimate, and set the cut-off."""
        rows, peaks = self._turning_points(MAXIMA)
        by_distance = np.lexsort((np.abs(peaks.lam - lam[rows]), rows))
        self._rows_with_peak, first = np.unique(rows[by_distance], return_index=True)
        nearest = by_distance[first]
        # Should the estimate be no true maximum, its intervals come out open on both sides.
        self._peak, self._cut_off = np.zeros(lam.size), np.full(lam.size, -np.inf)
        self._peak[self._rows_with_peak] = peaks.s[nearest]
        self._cut_off[self._rows_with_peak] = peaks.loglik[nearest] - self._drop

    def _find_valleys(self) -> None:
        """Find each side's first valley below the cut-off, or its last one if none is so deep."""
        rows, valleys = self._turning_points(MINIMA)
        offset = valleys.s - self._peak[rows]
        side, distance = (offset > 0).astype(np.intp), np.abs(offset)
        deep = valleys.loglik < self._cut_off[rows]
        first_deep = np.full((2, self._rows.size), np.inf)
        np.minimum.at(first_deep, (side[deep], rows[deep]), distance[deep])
        last = np.zeros((2, self._rows.size))
        np.maximum.at(last, (side, rows), distance)
        self._closed = np.isfinite(first_deep)
        self._valley = self._peak + SIDES * np.where(self._closed, first_deep, last)

    def _leads_to_singularity(self) -> Flags:
        """Tell on which sides the region goes on past its span, into the singularity."""
        return ~self._closed

    @cached_property
    def _span(self) -> Floats:
        """The positions between which the region lies."""
        return self._crossings(lambda points: points.loglik)

    def _crossings(self, height: Callable[[Points], Floats]) -> Floats:
        """Find where a profile falls to the cut-off. An open side gets its last valley."""
        side, rows = self._closed.nonzero()
        peak, cut_off, root_drop = self._peak[rows], self._cut_off[rows], math.sqrt(self._drop)

        # With s = peak + sinh(t), the root of the fall from the peak is nearly linear in t, even
        # where the profile levels off. That halves the steps of the search.
        def beyond_cut_off(which: Indices, t: Floats) -> Floats:
            points = self._at(rows[which], peak[which] + np.sinh(t))
            fall = cut_off[which] - height(points) + self._drop
            return np.sqrt(np.maximum(fall, 0)) - root_drop

        t, values = np.zeros((2, rows.size)), np.full((2, rows.size), -root_drop)
        t[1] = np.arcsinh(self._valley[side, rows] - peak)
        values[1] = beyond_cut_off(np.arange(rows.size), t[1])
        crossings = self._valley.copy()
        crossings[side, rows] = peak + np.sinh(find_roots(beyond_cut_off, t, values))
        return crossings

    def _limits(self, envelope: Envelope) -> Floats:
        """Find a quantity's least and greatest value over each sample's region."""
        return SIDES * self._highest(envelope)

    def _highest(self, envelope: Envelope) -> Floats:
        """Find the highest value of each sample's envelope on each side."""
        rows, sides = on_both_sides(self._rows_with_peak)
        grid = self._grid(*self._span[:, rows])
        found = highest_values(envelope, rows, sides, grid, self._leads_to_singularity()[:, rows])
        highest = np.full((2, self._rows.size), np.inf)
        highest[:, self._rows_with_peak] = found.reshape(2, -1)
        return highest

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self._samples)

    def _section_envelope(
        self, goal: int, given: float, rows: Indices, sides: Floats, s: Floats
    ) -> Floats:
        """Evaluate the `Envelope` of a goal of `kernels.section`."""
        extreme = np.empty(s.shape)
        for side in (-1.0, 1.0):
            (chosen,) = (sides == side).nonzero()
            if chosen.size:
                places = rows[chosen, None], s[chosen]
                extreme[chosen] = self._profile.reach(*places, self._cut_off, goal, given, side)
        return np.fmax(sides[:, None] * extreme, -np.inf)  # a threshold that fails adds nothing


def on_both_sides(rows: Indices) -> tuple[Indices, Floats]:
    """List the rows twice, with their sides: first all the lower ones, then the upper ones."""
    return np.concatenate([rows, rows]), SIDES.repeat(rows.size)
