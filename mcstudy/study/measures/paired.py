"""Two methods compared on the same samples."""

from mcstudy.study.measures.contract import Batch, Measure, Statistic, Track
from mcstudy.study.measures.errors import Errors, estimates
from mcstudy.study.measures.tallies import Moments, Share, Totals

_BOTH = "Over the replications in which both methods gave an estimate."
_CLOSER = "Rate at which the first method is closer to the true value of {}"


class Paired(Measure):
    kind = "pair"
    names = ("paired",)
    statistics = (
        Statistic("diff_bias", "Paired difference in the estimate of {}", _BOTH, False),
        Statistic("diff_abs_error", "Paired difference in the absolute error of {}", _BOTH, False),
        Statistic("diff_mse", "Paired difference in the squared error of {}", _BOTH, False),
        Statistic("closer_rate", _CLOSER, _BOTH),
    )
    parameters = Errors.parameters

    def refusal(self) -> str | None:
        return None if self.tracks() else "paired needs at least two methods"

    def tracks(self) -> list[Track]:
        pairs = [
            track._replace(other=other)
            for track in super().tracks()
            for other in self.config.methods
            if track.method < other
        ]
        return sorted(pairs, key=lambda track: (track.method, track.other))

    def tally(self, track: Track, batch: Batch) -> Totals:
        first, second = batch.fits[track.method], batch.fits[track.other]
        used = batch.estimated(track) & second.found
        true = batch.truth.value(track.target)
        a, b = (estimates(track.target, fits.field)[used] - true for fits in (first, second))
        return {
            "diff_bias": Moments.of(a - b),
            "diff_abs_error": Moments.of(abs(a) - abs(b)),
            "diff_mse": Moments.of(a * a - b * b),
            "closer_rate": Share.of(abs(a) < abs(b)),
        }
