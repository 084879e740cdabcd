"""The distribution of s for a batch of samples, on panels that are halved until it is resolved."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, Indices
from mcstudy.kernels.fiducial import DENSITY, LOST, MEAN, OFFSET, SD, panels
from mcstudy.kernels.lanes import WIDTH

Weigh = Callable[[Floats, Floats], None]  # takes some panels, and fills their nodes

_FIRST_CUTS = np.array([-1.0, -0.5, 0.0, 0.5, 1.0])


class Mesh(NamedTuple):
    low: Floats  # by sample: where r is 0
    high: Floats  # and where it is 1
    live: Indices  # the panels in use, by sample and then along the curve
    starts: Indices  # where each sample's begin in `live`, and the end
    panels: Floats
    nodes: Floats

    @property
    def is_complete(self) -> bool:
        return self.nodes.shape[1] == SD + 1

    def locate(self, probability: float) -> Floats:
        """Give the fields of the nodes at that quantile of s, with s itself in the first row."""
        return self.places(np.array([probability]))[:, 0].T

    def places(self, probabilities: Floats) -> Floats:
        """Give the same at several quantiles, in the shape (samples, quantiles, fields)."""
        out = np.empty((self.low.size, probabilities.size, self.nodes.shape[1]))
        panels.locate(self.live, self.starts, self.panels, self.nodes, probabilities, out)
        return out

    def threshold(self, s: Floats) -> Floats:
        with np.errstate(all="ignore"):
            gap = (self.high - self.low) / np.expm1(np.abs(s))
            return np.where(s < 0, self.high + gap, self.low - gap)

    def law(self, at: Floats) -> Floats:
        """Give the rows λ, μ and σ of the law in which y has the mean and deviation `at`."""
        s, sign = np.maximum(np.abs(at[0]), 1e-30), np.where(at[0] < 0, -1.0, 1.0)
        median = at[MEAN] if self.is_complete else at[MEAN] + sign * at[SD] * at[OFFSET]
        with np.errstate(all="ignore"):
            unit = (self.high - self.low) * np.exp(s * (median - 1)) / -np.expm1(-s)
            mu = np.where(sign > 0, self.low, self.high) - sign * unit * np.expm1(-s * median)
        lam = np.where(s > panels.NEAREST, at[0] * at[SD], 0.0)
        return np.array([lam, mu, unit * s * at[SD]])


def grow(low: Floats, high: Floats, weigh: Weigh, fields: int, tolerance: float) -> Mesh:
    """Start each sample with four panels, and halve them until none errs by `tolerance`."""
    count = low.size * (_FIRST_CUTS.size - 1)
    table, nodes = np.empty((4 * count, panels.COLUMNS)), np.empty((4 * count, fields, WIDTH))
    opening = table[:count].reshape(low.size, _FIRST_CUTS.size - 1, panels.COLUMNS)
    opening[..., panels.ROW] = np.arange(low.size)[:, None]
    opening[..., panels.START], opening[..., panels.STOP] = _FIRST_CUTS[:-1], _FIRST_CUTS[1:]
    live, weighed = np.arange(count), 0
    while weighed < count:
        weigh(table[weighed:count], nodes[weighed:count])
        most = count + 2 * live.size  # if every panel is halved
        if len(table) < most:
            table, nodes = (_enlarged(array, count, count + most) for array in (table, nodes))
        out = np.empty(2 * live.size, np.intp)
        size, grown = panels.refine(live, weighed, count, tolerance, table, nodes, out)
        live, weighed, count = out[:size], count, grown
    starts = np.searchsorted(table[live, panels.ROW], np.arange(low.size + 1))
    return Mesh(low, high, live, starts, table, nodes)


def _enlarged(array: Floats, used: int, size: int) -> Floats:
    larger = np.empty((size, *array.shape[1:]))
    larger[:used] = array[:used]
    return larger


def point(low: Floats, high: Floats, s: Floats, weigh: Weigh, fields: int) -> Mesh:
    """Make the mesh for a known s: one panel of no width."""
    table, nodes = np.ones((s.size, panels.COLUMNS)), np.empty((s.size, fields, WIDTH))
    table[:, panels.ROW] = np.arange(s.size)
    table[:, panels.START] = table[:, panels.STOP] = s / (panels.SCALE + np.abs(s))
    weigh(table, nodes)
    nodes[:, DENSITY] = np.where(nodes[:, DENSITY] > LOST, 1.0, np.nan)
    return Mesh(low, high, np.arange(s.size), np.arange(s.size + 1), table, nodes)
