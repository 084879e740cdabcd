"""How often a method gives an estimate, and a positive λ. Every study has these."""

from mcstudy.study.measures.contract import Batch, Measure, Statistic, Stored, Track
from mcstudy.study.measures.statistics import Measured, rate
from mcstudy.study.measures.tallies import Counts, Share, Totals


class Rates(Measure):
    kind = "counts"
    statistics = (
        Statistic("existence_rate", "Existence rate of a PRM", "Over all replications."),
        Statistic("positive_rate", "Rate at which λ is estimated positive"),
        Statistic("success_rate", "Rate of finding an estimate", "Over all replications."),
    )

    def tracks(self) -> list[Track]:
        return [Track(self.kind, method) for method in self.config.methods]

    def tally(self, track: Track, batch: Batch) -> Totals:
        return {"counts": Counts.of(batch.fits[track.method], batch.start)}

    def summarise(self, track: Track, stored: Stored) -> dict[str, Measured]:
        found, positive = stored.totals["counts"].rates()
        return {stored.rate: rate(found), "positive_rate": rate(positive)}


class Found(Measure):
    """This measure gives the rate of estimates within each subset."""

    kind = "found"
    statistics = Rates.statistics

    def tracks(self) -> list[Track]:
        return [track for track in super().tracks() if track.subset != "all"]

    def tally(self, track: Track, batch: Batch) -> Totals:
        return {"found": Share.of(batch.fits[track.method].found[batch.members(track.subset)])}

    def summarise(self, track: Track, stored: Stored) -> dict[str, Measured]:
        return {stored.rate: rate(stored.totals["found"])}
