"""Tracks: the things that a study records for every replication, each stored by range.

A study is complete when every track that its config asks for covers every replication, so
resuming, adding a method and adding a measure are all the same thing: filling the gaps.
"""

import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcstudy.distribution import ExtendedLognormal, from_normal
from mcstudy.estimation import intervals
from mcstudy.estimation.batches import Outcomes
from mcstudy.estimation.contract import Floats, Status
from mcstudy.estimation.methods import DEFAULT
from mcstudy.sample import Sample
from mcstudy.study.config import MEDIAN_MEASURES, MOMENT_MEASURES, Config, has_intervals
from mcstudy.study.tallies import Counts, Moments, Share, Tally

PARAMETERS = ("lam", "mu", "sigma")
SUBSET_STATUS = {"prm": Status.found, "no_prm": Status.no_maximum}  # of the default method


class Track(NamedTuple):
    kind: str  # rows, counts, found, outside, errors, coverage or pair
    method: str
    target: str = ""  # a parameter, or "q" and a probability
    subset: str = "all"
    other: str = ""  # the second method of a pair

    @property
    def needs(self) -> set[str]:
        """The methods that must be fitted to compute it."""
        return {self.method, self.other, "" if self.subset == "all" else DEFAULT} - {""}


def wanted(config: Config) -> list[Track]:
    """The tracks that each cell of a config has."""
    asked, methods, subsets = set(config.measures), config.methods, config.subsets
    quantiles = [f"q{p!r}" for p in config.quantiles]
    targets = [*PARAMETERS, *quantiles]
    tracks = [Track("counts", m) for m in methods]
    tracks += [Track("found", m, "", s) for m in methods for s in subsets if s != "all"]
    if config.keep == "rows":
        tracks += [Track("rows", m) for m in methods]
    if "outside" in asked:
        tracks += [Track("outside", m, "", s) for m in methods for s in subsets]
    if asked & {*MOMENT_MEASURES, *MEDIAN_MEASURES}:
        tracks += [Track("errors", *key) for key in itertools.product(methods, targets, subsets)]
    if "coverage" in asked:
        bounded = ["lam", "threshold", *quantiles]
        tracks += [Track("coverage", m, t) for m in methods if has_intervals(m) for t in bounded]
    if "paired" in asked:
        pairs = itertools.combinations(sorted(methods), 2)
        tracks += [Track("pair", a, t, s, b) for a, b in pairs for t in targets for s in subsets]
    # The default method has no estimate where there is no PRM, so those tracks would be empty.
    return [t for t in tracks if t.subset != "no_prm" or DEFAULT not in (t.method, t.other)]


def errors(target: str, truth: ExtendedLognormal, estimates: Mapping[str, Floats]) -> Floats:
    """Estimate minus true value."""
    if target in PARAMETERS:
        return estimates[target] - getattr(truth, target)
    from scipy.special import ndtri

    p = float(target[1:])
    return from_normal(ndtri(p), *(estimates[name] for name in PARAMETERS)) - truth.ppf(p)


class Evidence:
    """One batch of samples with their fits, from which any track can be tallied."""

    def __init__(
        self,
        x: Sample,
        start: int,
        fits: Mapping[str, Outcomes],
        truth: ExtendedLognormal,
        level: float,
    ) -> None:
        self._x, self._start, self._fits, self._truth, self._level = x, start, fits, truth, level
        self._regions: dict[str, Any] = {}

    def tally(self, track: Track) -> dict[str, Tally]:
        fits = self._fits[track.method]
        if track.kind == "counts":
            return {"counts": Counts.of(fits, self._start)}
        members = self._members(track.subset)
        if track.kind == "found":
            return {"found": Share.of(fits.found[members])}
        used = members & fits.found
        with np.errstate(all="ignore"):  # estimates can be wild enough to overflow
            if track.kind == "outside":
                lam, threshold = fits.field("lam"), fits.field("threshold")
                low, high = self._extremes
                outside = np.where(lam > 0, threshold > low, threshold < high)
                return {"outside_rate": Share.of(outside[used])}
            if track.kind == "coverage":
                return self._coverage(track)
            if track.kind == "errors":
                return {"errors": Moments.of(self._errors(track.method, track.target)[used])}
            used &= self._fits[track.other].found
            a, b = (self._errors(name, track.target)[used] for name in (track.method, track.other))
            return {
                "diff_bias": Moments.of(a - b),
                "diff_abs_error": Moments.of(abs(a) - abs(b)),
                "diff_mse": Moments.of(a * a - b * b),
                "closer_rate": Share.of(abs(a) < abs(b)),
            }

    @cached_property
    def _extremes(self) -> tuple[Floats, Floats]:
        return self._x.low.min(axis=1), self._x.low.max(axis=1)

    def _members(self, subset: str) -> NDArray[np.bool_]:
        if subset == "all":
            return np.ones(len(self._x.low), bool)
        return self._fits[DEFAULT].status == SUBSET_STATUS[subset]

    def _errors(self, method: str, target: str) -> Floats:
        fits = self._fits[method]
        return errors(target, self._truth, {name: fits.field(name) for name in PARAMETERS})

    def _coverage(self, track: Track) -> dict[str, Tally]:
        fits, truth = self._fits[track.method], self._truth
        lam = fits.field("lam")[fits.found]
        if track.method not in self._regions:
            self._regions[track.method] = intervals.Regions(
                "profile", intervals.Basis(self._x[fits.found], lam), self._level
            )
        parameter = float(track.target[1:]) if track.target.startswith("q") else track.target
        low, high = self._regions[track.method].interval(parameter)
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
