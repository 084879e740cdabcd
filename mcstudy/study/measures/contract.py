"""What a measure is, and what it is given.

A track is something that a study records for every replication, stored by range. A study is
complete when every track that its config asks for covers every replication, so resuming, adding
a method and adding a measure are all the same thing: filling the gaps.
"""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mcstudy.arrays import Floats
from mcstudy.estimation.intervals.contract import target_name
from mcstudy.estimation.methods import DEFAULT
from mcstudy.estimation.methods.batches import Outcomes
from mcstudy.estimation.methods.contract import Options, Status
from mcstudy.sample import Sample
from mcstudy.study.measures.statistics import Measured, binned_median, mean, rate
from mcstudy.study.measures.tallies import Histogram, Moments, Share, Totals
from mcstudy.study.truth import Truth

SUBSET_STATUS = {"prm": Status.found, "no_prm": Status.no_maximum}  # of the default method
_SUMMARIES: dict[type, Callable[[Any], Measured]] = {
    Share: rate,
    Moments: mean,
    Histogram: binned_median,
}


class MeasureConfig(Protocol):
    """A measure reads these keys of a config, which docs/config.md describes."""

    methods: list[str]
    measures: list[str]
    quantiles: list[float]
    level: float
    subsets: list[Literal["all", "prm", "no_prm"]]
    keep: Literal["rows", "summary"]
    population: str | None
    known_threshold: bool
    targets: list[Literal["mean", "next"]]

    def options_of(self, method: str) -> Options:
        """Return a method's constants."""


class Track(NamedTuple):
    """A track is one thing that is recorded for every replication, such as a method's errors."""

    kind: str  # a measure's, or "rows" for the fits themselves
    method: str
    target: str = ""  # a parameter, "mean", "next", or "q" and a probability
    subset: str = "all"
    other: str = ""  # the second method of a pair

    @property
    def needs(self) -> set[str]:
        """Return the methods that must be fitted to compute this track."""
        methods = {self.method}
        if self.other:
            methods.add(self.other)
        if self.subset != "all":
            methods.add(DEFAULT)
        return methods


class Batch(NamedTuple):
    """A batch holds consecutive samples of one cell and their fits, to tally any track from."""

    x: Sample
    start: int  # the first one's replication
    fits: Mapping[str, Outcomes]
    truth: Truth
    threshold: float | None  # if the fits were told it
    draw_next: Callable[[], Floats]  # gives one more true value for each sample, always the same
    tracks: tuple[Track, ...]  # all that will be tallied from it
    shared: dict[Any, Any]  # for work that several tracks need

    def members(self, subset: str) -> NDArray[np.bool_]:
        if subset == "all":
            return np.ones(len(self.x.low), bool)
        return self.fits[DEFAULT].status == SUBSET_STATUS[subset]

    def estimated(self, track: Track) -> NDArray[np.bool_]:
        """Mark the samples of the track's subset for which its method has an estimate."""
        return self.members(track.subset) & self.fits[track.method].found


class Stored(NamedTuple):
    """A measure summarises one track of one cell from these stored things."""

    totals: Totals
    truth: Truth  # the lognormal's, since a population is code that only a run imports
    rate: str  # the method's, as in Method.rate
    asked: list[str]  # the measures of every run so far
    rows: Callable[[], Any]  # reads a frame of the fits that Batch.estimated marks, or None if lost


class Statistic(NamedTuple):
    """A statistic is one kind of row in the summary, with the words that tables use for it."""

    name: str
    title: str  # {} stands for the target, and {level} for the config's level
    basis: str = "Over the replications in which the method gave an estimate."
    is_rate: bool = True


class Measure:
    """A measure lists its tracks, tallies each on a batch, and summarises their totals."""

    kind: str  # of its tracks, as stored
    names: tuple[str, ...] = ()  # that ask for it in a config; with none, every study has it
    statistics: tuple[Statistic, ...]  # what it puts in the summary, in the order of display
    parameters: tuple[str, ...] = ()  # if any, these and the config's quantiles are its targets
    optional_targets: tuple[str, ...] = ("mean",)  # those of the config's `targets` that it takes
    fixes: tuple[str, ...] = ()  # config keys that cannot change once it is stored
    drawn: tuple[str, ...] = ()  # the first of these statistics that a study has gets figures
    cost = 0  # of one track, as in Method.cost
    overhead = 0  # and its nanoseconds a sample, whatever n is
    simulation = 0  # the nanoseconds a sample that all its tracks share, however it was recorded

    def __init__(self, config: MeasureConfig) -> None:
        self.config = config
        quantiles = [target_name(p) for p in config.quantiles]
        own = list(self.parameters)
        if config.population:  # another law has no true λ, μ or σ
            own = []
        elif config.known_threshold and "threshold" in own:
            own.remove("threshold")
        chosen = [target for target in self.optional_targets if target in config.targets]
        self.targets = [*own, *chosen, *quantiles] if self.parameters else [""]

    def refusal(self) -> str | None:
        """Say why the config cannot have this measure, or return None if it can."""
        return None

    def tracks(self) -> list[Track]:
        """List the tracks: by default, one for each method, target and subset."""
        keys = itertools.product(self.config.methods, self.targets, self.config.subsets)
        return [Track(self.kind, *key) for key in keys]

    def tally(self, track: Track, batch: Batch) -> Totals:
        """Reduce a batch to tallies, which add up over batches."""
        raise NotImplementedError

    def summarise(self, track: Track, stored: Stored) -> dict[str, Measured]:
        """By default each tally gives the statistic of its own name."""
        return {name: _SUMMARIES[type(tally)](tally) for name, tally in stored.totals.items()}
