"""How often an estimate says that an observed value is impossible."""

import numpy as np

from mcstudy.sample import extremes
from mcstudy.study.measures.contract import Batch, Measure, Statistic, Track
from mcstudy.study.measures.tallies import Share, Totals


class Outside(Measure):
    kind = "outside"
    names = ("outside",)
    statistics = (
        Statistic("outside_rate", "Rate at which the threshold excludes an observed value"),
    )

    def tally(self, track: Track, batch: Batch) -> Totals:
        if "extremes" not in batch.shared:
            batch.shared["extremes"] = extremes(batch.x)
        low, high = batch.shared["extremes"]
        lam, threshold = map(batch.fits[track.method].field, ("lam", "threshold"))
        outside = np.where(lam > 0, threshold > low, threshold < high)
        return {"outside_rate": Share.of(outside[batch.estimated(track)])}
