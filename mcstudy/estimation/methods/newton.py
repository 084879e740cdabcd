"""Munro and Wixley's parameterisation, solved by Newton's method along the paper's λ grid."""

import numpy as np
from pydantic import Field

from mcstudy.estimation import records
from mcstudy.estimation.contract import Candidates, Floats, Method, Rows
from mcstudy.sample import Sample


class NewtonOptions(records.GridOptions):
    tolerance: float = Field(1e-10, gt=0, lt=1)
    iterations: int = Field(50, ge=1, le=10_000)


def _tracer(options: NewtonOptions) -> records.Tracer:
    from mcstudy.kernels.batch import work_size
    from mcstudy.kernels.newton import walk

    def trace(x: Floats, which: Rows, grid: Floats) -> Floats:
        out, work = records.blank(which.size, grid.size), np.empty(work_size(x.shape[1]))
        walk(x, which, grid, options.tolerance, options.iterations, work, out)
        return out

    return trace


def _solve(samples: Sample, options: NewtonOptions) -> Candidates:
    rows, lams, record, _ = records.peaks(samples.low, options, _tracer(options))
    return Candidates(rows, records.as_points(lams[1], record, samples.low.shape[1]))


METHOD = Method(
    "newton",
    _solve,
    NewtonOptions,
    seeks_prm=True,
    interval="profile",
    profile=lambda x, options: records.profile(x.low, options, _tracer(options)),
    cost=600,
    paper_tables=("V",),
    failure="Newton's method recorded no interior maximum; one may exist all the same",
)
