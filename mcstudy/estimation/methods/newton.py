"""Munro and Wixley's parameterisation, solved by Newton's method along the paper's λ grid."""

import numpy as np
from pydantic import Field

from mcstudy.arrays import Floats, Indices
from mcstudy.estimation.methods import lam_grid
from mcstudy.estimation.methods.contract import Candidates, Method
from mcstudy.sample import Sample


class NewtonOptions(lam_grid.GridOptions):
    tolerance: float = Field(1e-10, gt=0, lt=1)
    iterations: int = Field(50, ge=1, le=10_000)


def _tracer(options: NewtonOptions) -> lam_grid.Tracer:
    from mcstudy.kernels.batch import work_size
    from mcstudy.kernels.newton import walk

    def trace(x: Floats, which: Indices, grid: Floats) -> Floats:
        out, work = lam_grid.blank(which.size, grid.size), np.empty(work_size(x.shape[1]))
        walk(x, which, grid, options.tolerance, options.iterations, work, out)
        return out

    return trace


def _solve(samples: Sample, options: NewtonOptions) -> Candidates:
    rows, lams, record, _ = lam_grid.peaks(samples.low, options, _tracer(options))
    return Candidates(rows, lam_grid.as_points(lams[1], record, samples.low.shape[1]))


METHOD = Method(
    "newton",
    _solve,
    NewtonOptions,
    seeks_prm=True,
    interval="profile",
    profile=lambda x, options: lam_grid.profile(x.low, options, _tracer(options)),
    cost=600,
    paper_tables=("V",),
    failure="Newton's method recorded no interior maximum; one may exist all the same",
)
