"""The law that a cell's samples come from, and the values that their fits are judged against."""

from typing import NamedTuple

from mcstudy.distribution import ExtendedLognormal


class Truth(NamedTuple):
    lam: float
    law: ExtendedLognormal

    def value(self, target: str) -> float:
        """Of a track's target. The normal law's threshold is NaN."""
        if target.startswith("q"):
            return float(self.law.ppf(float(target[1:])))
        if target == "threshold":
            return self.law.to_alpha_beta_gamma()[0] if self.lam else float("nan")
        return getattr(self.law, target)
