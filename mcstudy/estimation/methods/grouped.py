"""Giesbrecht and Kempthorne's estimator: each value stands for an interval of rounding."""

import numpy as np
from pydantic import Field

from mcstudy.estimation.contract import Candidates, Method, Options, estimates_in
from mcstudy.sample import Sample


class GroupedOptions(Options):
    resolution: float | None = Field(None, gt=0)  # None: each sample's smallest gap


def _solve(samples: Sample, options: GroupedOptions) -> Candidates:
    from mcstudy.kernels.grouped import WORK_ROWS, estimate

    x = samples.low
    out, work = np.full((4, len(x)), np.nan), np.empty((WORK_ROWS, x.shape[1]))
    estimate(np.sort(x, axis=1), options.resolution or 0.0, work, out)
    return estimates_in(out)


METHOD = Method(
    "grouped",
    _solve,
    GroupedOptions,
    cost=4000,
    failure="the grouped likelihood has no maximum: the values fill too few rounding intervals",
)
