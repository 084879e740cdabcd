"""The kinds of interval. Each is a module here, imported when first used, with two functions.

`region(basis, level)` returns a `Region`. It gets complete samples as a plain batch, and never
together with others. `remarks(estimate, is_open)` gives the sentences to print with its intervals.
"""

import importlib
from typing import Any, NamedTuple, Protocol

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.estimation.likelihood.screening import groups
from mcstudy.sample import Sample


class Kind(NamedTuple):
    title: str
    # The method whose estimate goes with it on any sample. Without one, it surrounds a PRM.
    method: str | None = None


# In the order of display.
KINDS = {"fiducial": Kind("fiducial", "fiducial"), "profile": Kind("profile-likelihood")}


class Basis(NamedTuple):
    """What intervals are computed from."""

    samples: Sample  # a batch of valid ones
    lam: Floats  # each sample's estimate, or NaN
    threshold: float | None = None  # if it is known
    resolution: float | None = None  # the unit of rounding, if the user gave it


class Region(Protocol):
    """Equal-tailed intervals, in the shape (2, samples): the lower ends, then the upper ones.

    Both ends are NaN for a sample that has none.
    """

    def interval(self, parameter: str | float) -> Floats:
        """For "lam", "threshold", or the quantile of that probability. An open end is ±inf.

        A threshold's lower end lies above its upper one where the set is the two rays outside.
        """

    def probability(self, value: float) -> Floats:
        """For P(X ≤ value)."""


def module(kind: str) -> Any:
    return importlib.import_module(f"{__name__}.{kind}")


class Joined:
    """The `Region` of a batch, from those of some of its rows."""

    def __init__(self, size: int, parts: list[tuple[Any, Region]]) -> None:
        self._size, self._parts = size, parts

    def interval(self, parameter: str | float) -> Floats:
        return self._joined("interval", parameter)

    def probability(self, value: float) -> Floats:
        return self._joined("probability", value)

    def _joined(self, question: str, argument: str | float) -> Floats:
        ends = np.full((2, self._size), np.nan)
        for rows, region in self._parts:
            ends[:, rows] = getattr(region, question)(argument)
        return ends


class Regions(Joined):
    """A `Region` for any batch."""

    def __init__(self, kind: str, basis: Basis, level: float) -> None:
        parts = [
            (rows, module(kind).region(basis._replace(samples=part, lam=basis.lam[rows]), level))
            for rows, part in groups(basis.samples)
            if rows.size
        ]
        super().__init__(len(basis.lam), parts)
