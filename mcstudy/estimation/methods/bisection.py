"""Komori and Hirose's method: trace F on a λ grid, then search a finer grid around each peak."""

import functools

import numpy as np
from pydantic import Field

from mcstudy.arrays import Floats, Indices
from mcstudy.estimation.methods import lam_grid
from mcstudy.estimation.methods.contract import Candidates, Method
from mcstudy.sample import Sample


class BisectionOptions(lam_grid.GridOptions):
    """The constants of Section 4.1."""

    fine_step: float = Field(5e-4, ge=1e-6)
    eps1: float = Field(1e-14, gt=0, lt=1)
    eps2: float = Field(0.01, gt=0)


def _padded(grid: Floats) -> Floats:
    from mcstudy.kernels.lanes import WIDTH

    return np.pad(grid, [(0, 0), (0, -grid.shape[1] % WIDTH)], constant_values=np.nan)


def _trace(x: Floats, which: Indices, grid: Floats, eps1: float, eps2: float) -> Floats:
    from mcstudy.kernels.bisection import trace

    grid = _padded(np.atleast_2d(grid))
    out = lam_grid.blank(which.size, grid.shape[1])
    trace(x, which, grid, eps1, eps2, out)
    return out


def _tracer(options: BisectionOptions) -> lam_grid.Tracer:
    return functools.partial(_trace, eps1=options.eps1, eps2=options.eps2)


def _solve(samples: Sample, options: BisectionOptions) -> Candidates:
    x = samples.low
    rows, (left, lam, right), record, empty = lam_grid.peaks(x, options, _tracer(options))
    # Section 4.1's fine grid runs from one neighbour to the other. Each round tries 15 of its
    # points around the best so far, which takes three rounds with the paper's constants.
    reach = int(np.ceil(max(options.step, 2 * options.eps0) / options.fine_step))
    each = np.arange(rows.size)
    while reach and rows.size:
        stride = reach // 8 + 1
        grid = np.round(lam[:, None] + options.fine_step * stride * np.arange(-7, 8), 12)
        usable = (grid >= left[:, None]) & (grid <= right[:, None]) & (grid != 0)
        grid = np.where(usable, grid, lam[:, None])
        tried = _trace(x, rows, grid, options.eps1, np.inf)
        best = np.nanargmax(tried[0], axis=1)
        lam, record, reach = grid[each, best], tried[:, each, best], stride - 1
    return Candidates(rows, lam_grid.as_points(lam, record, x.shape[1]), failed=empty)


def upper_bound_profile(x: Floats, lam: Floats) -> Floats:
    """Compute F(λ, τ_U(λ)) for one sample (a row): the dotted curves of the paper's Figure 3."""
    from mcstudy.kernels.objective import tabulate

    grid = _padded(lam[None])[0]
    out = np.empty((4, grid.size))
    unit, _, _ = tabulate(x[0], grid, np.ones(grid.size), out)
    return out[1, : lam.size] - x.shape[1] * np.log(unit)


METHOD = Method(
    "bisection",
    _solve,
    BisectionOptions,
    decides=True,
    seeks_prm=True,
    interval="profile",
    profile=lambda x, options: lam_grid.profile(x.low, options, _tracer(options)),
    cost=3000,
    paper_tables=("III", "IV"),
    failure="no point of the λ grid passed the test with eps2",
)
