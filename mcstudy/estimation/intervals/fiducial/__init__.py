"""Fiducial intervals, which need no PRM. See docs/fiducial.md."""

from mcstudy.estimation.intervals.contract import Basis, Joined, Region
from mcstudy.estimation.intervals.fiducial.mixture import Mixture, mesh_tolerance
from mcstudy.estimation.intervals.fiducial.normal_theory import NormalTheory
from mcstudy.estimation.intervals.fiducial.reliability import OPEN_SIDE, cautions
from mcstudy.estimation.likelihood.fiducial import density

__all__ = ["OPEN_SIDE", "cautions", "region"]


def region(basis: Basis, level: float) -> Region:
    """Choose how the limits of this batch are computed."""
    samples, tail, n = basis.samples, 0.5 - 0.5 * level, basis.samples.low.shape[1]
    if basis.threshold is None:
        meshes = density.meshes(samples, basis.rounding, mesh_tolerance(tail))
        return Joined(len(basis.lam), [(rows, Mixture(mesh, n, tail)) for rows, mesh in meshes])
    if samples.kinds()["exact"] == samples.n:
        return NormalTheory(samples, basis.threshold, tail)
    return Mixture(density.at_threshold(samples, basis.threshold), n, tail, basis.threshold)
