"""The profile likelihood of censored samples: its turning points, and sections through it."""

from typing import NamedTuple

import numpy as np

from mcstudy.estimation.contract import Floats, Rows
from mcstudy.estimation.distinct import collapse
from mcstudy.kernels import section, turns
from mcstudy.kernels.censored import WORK_SIZE
from mcstudy.kernels.lanes import WIDTH
from mcstudy.sample import Sample


class Points(NamedTuple):
    """Points of the profile: the best fit for each threshold."""

    lam: Floats
    tau: Floats
    mu: Floats
    sigma: Floats
    threshold: Floats
    loglik: Floats
    s: Floats  # the signed position


class Profile:
    """For a batch of valid samples, censored or not."""

    def __init__(self, samples: Sample) -> None:
        self._units, self._size = collapse(samples), len(samples.low)

    def turning_points(
        self, direction: float, width: Floats | float = 0.0, margin: float = np.inf
    ) -> tuple[Rows, Floats, Rows]:
        """The maxima (`direction` +1) or the minima (−1), with exact values widened to `width`.

        Those that lie `margin` below the highest part of the profile may be left out.
        Returns the row of each point, the points (a column each, with the fields of `Points`), and
        the rows in which some part of the search failed.
        """
        halves, sure = np.empty(self._size), np.empty(self._size, bool)
        halves[:] = 0.5 * width
        work = np.empty(turns.STACK_SHAPE), np.empty(WORK_SIZE)
        room, count = 0, 2 * self._size + 8
        while count > room:
            room = count
            out, rows = np.empty((len(Points._fields), room)), np.empty(room, np.intp)
            count = turns.search(*self._units, halves, direction, margin, *work, out, rows, sure)
        return rows[:count], out[:, :count], (~sure).nonzero()[0]

    @property
    def distinct(self) -> Rows:
        """The number of distinct values and bounds in each sample."""
        return np.diff(self._units.marks[::2])

    def at(self, rows: Rows, s: Floats | float) -> Points:
        """The profile of the samples `rows` at the positions `s`; the two broadcast."""
        return Points(*self._section(rows, s, np.empty((2, 0)), section.BEST, 0.0))

    def reach(
        self,
        rows: Rows,
        s: Floats | float,
        cuts: Floats,
        goal: int,
        given: Floats | float,
        side: float,
    ) -> Floats:
        """The extreme of a goal of `kernels.section` at s, above each sample's cut-off."""
        return self._section(rows, s, np.array(np.broadcast_arrays(cuts, given)), goal, side)[0]

    def _section(self, rows: Rows, s: Floats | float, *question: Floats | float) -> Floats:
        rows, s = np.broadcast_arrays(rows, s)
        out, work = np.empty((len(Points._fields), s.size)), (np.empty(WIDTH), np.empty(WORK_SIZE))
        places = rows.astype(np.intp).ravel(), s.astype(float).ravel()
        section.section(*self._units, *places, *question, *work, out)
        return out.reshape(len(out), *s.shape)
