"""The kinds of interval. Each is a module here with a `Region`, imported when first used."""

import importlib
from typing import Protocol

from mcstudy.sample import Floats, Sample

KINDS = {"profile": "profile-likelihood"}  # and what each is called


class Region(Protocol):
    def interval(self, parameter: str | float) -> Floats:
        """The lower and upper ends, by sample, for "lam", "threshold" or a quantile."""


def region(kind: str, samples: Sample, lam: Floats, level: float) -> Region:
    return importlib.import_module(f"{__name__}.{kind}").Region(samples, lam, level)
