"""The law that a cell's samples come from, and the values that their fits are judged against."""

from typing import Any, NamedTuple

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.distribution import ExtendedLognormal, from_normal


class Truth(NamedTuple):
    """The truth of a cell is its λ and the law of its samples."""

    lam: float
    law: Any  # an ExtendedLognormal, or a population's law, of which only `ppf` is known

    def values(self, z: Floats) -> Floats:
        """Return the values of the law that have the normal scores z."""
        if type(self.law) is ExtendedLognormal:
            return from_normal(z, self.law.lam, self.law.mu, self.law.sigma)
        from scipy.special import ndtr

        return np.asarray(self.law.ppf(ndtr(z)), float)

    def quantile(self, p: float) -> float:
        return float(self.law.ppf(np.array([p]))[0])

    def value(self, target: str) -> float:
        """Return the true value of a track's target. The normal law's threshold is NaN."""
        if target.startswith("q"):
            return self.quantile(float(target[1:]))
        if target == "threshold":
            return self.law.to_alpha_beta_gamma()[0] if self.lam else np.nan
        return getattr(self.law, target)
