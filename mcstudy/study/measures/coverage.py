"""How often a method's intervals hold the true value, and how often they have an open side."""

import numpy as np

from mcstudy.estimation import intervals
from mcstudy.estimation.methods import BUILT_IN, DEFAULT
from mcstudy.study.measures.contract import Batch, Measure, Statistic, Track
from mcstudy.study.measures.tallies import Share, Totals

_OVER = "Over the replications in which the method gave an estimate"
_ANY = f"{_OVER}. An open side covers everything beyond it."
_CLOSED = f"{_OVER} and neither side is open."


class Coverage(Measure):
    kind = "coverage"
    names = ("coverage",)
    statistics = (
        Statistic("coverage", "Coverage of the {level} interval for {}", _ANY),
        Statistic("closed_coverage", "Coverage of the closed {level} intervals for {}", _CLOSED),
        Statistic("open_rate", "Rate at which the {level} interval for {} has an open side"),
    )
    parameters = ("lam", "threshold")
    fixes = ("level",)
    drawn = ("coverage",)
    cost = 3000

    def refusal(self) -> str | None:
        reason = f"coverage needs a method with intervals, such as {DEFAULT}"
        return None if self.tracks() else reason

    def tracks(self) -> list[Track]:
        methods = [m for m in self.config.methods if m in BUILT_IN and BUILT_IN[m].seeks_prm]
        return [Track(self.kind, method, target) for method in methods for target in self.targets]

    def tally(self, track: Track, batch: Batch) -> Totals:
        fits, truth, level = batch.fits[track.method], batch.truth, self.config.level
        lam = fits.field("lam")[fits.found]
        if (key := ("region", track.method)) not in batch.shared:
            batch.shared[key] = intervals.Regions(
                "profile", intervals.Basis(batch.x[fits.found], lam), level
            )
        parameter = float(track.target[1:]) if track.target.startswith("q") else track.target
        low, high = batch.shared[key].interval(parameter)
        is_open = np.isinf(low) | np.isinf(high)
        if parameter == "threshold":
            if truth.lam == 0:
                return {"open_rate": Share.of(is_open)}
            true = truth.to_alpha_beta_gamma()[0]
        else:
            true = truth.lam if parameter == "lam" else truth.ppf(parameter)
        covered = (low <= true) & (true <= high)
        if parameter == "threshold":  # an interval for an upper bound says nothing of a lower one
            covered &= lam * truth.lam > 0
        return {
            "coverage": Share.of(covered),
            "closed_coverage": Share.of(covered[~is_open]),
            "open_rate": Share.of(is_open),
        }
