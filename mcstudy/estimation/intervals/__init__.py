"""The kinds of interval. Each is a module here, imported when first used.

Its function `region(basis, level)` returns a `Region`. It gets complete samples as a plain batch,
and never together with others.
"""

import importlib
from typing import NamedTuple, Protocol

import numpy as np

from mcstudy.estimation.screening import groups
from mcstudy.sample import Floats, Sample

KINDS = {"profile": "profile-likelihood"}  # and what each is called


class Basis(NamedTuple):
    """What intervals are computed from."""

    samples: Sample  # a batch of valid ones
    lam: Floats  # each sample's estimate, or NaN
    threshold: float | None = None  # if it is known
    resolution: float | None = None  # the unit of rounding, if the user gave it


class Region(Protocol):
    """Equal-tailed intervals, in the shape (2, samples): the lower ends, then the upper ones."""

    def interval(self, parameter: str | float) -> Floats:
        """For "lam", "threshold", or the quantile of that probability. An open end is ±inf.

        A threshold's lower end lies above its upper one where the set is the two rays outside.
        """

    def probability(self, value: float) -> Floats:
        """For P(X ≤ value)."""


class Regions:
    """A `Region` for any batch."""

    def __init__(self, kind: str, basis: Basis, level: float) -> None:
        region = importlib.import_module(f"{__name__}.{kind}").region
        self._size = len(basis.lam)
        self._parts = [
            (rows, region(basis._replace(samples=part, lam=basis.lam[rows]), level))
            for rows, part in groups(basis.samples)
            if rows.size
        ]

    def interval(self, parameter: str | float) -> Floats:
        return self._joined("interval", parameter)

    def probability(self, value: float) -> Floats:
        return self._joined("probability", value)

    def _joined(self, question: str, argument: str | float) -> Floats:
        ends = np.empty((2, self._size))
        for rows, region in self._parts:
            ends[:, rows] = getattr(region, question)(argument)
        return ends
