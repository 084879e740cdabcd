"""What is asked of every sample, and the columns that answer it for one batch."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mcstudy.arrays import Floats
from mcstudy.cautions import CODES
from mcstudy.distribution import ExtendedLognormal, with_threshold
from mcstudy.errors import InputError
from mcstudy.estimation import intervals
from mcstudy.estimation.inference import checks, questions
from mcstudy.estimation.intervals.contract import Basis, Target, target_name
from mcstudy.estimation.likelihood.screening import Defect
from mcstudy.estimation.methods.batches import Outcomes, apply
from mcstudy.estimation.methods.contract import FIELDS, Method, Options, Wanted
from mcstudy.sample import Sample

Columns = dict[str, NDArray[Any]]  # each has an entry for every sample

_DEFAULT_TARGETS = ("lam", "threshold")  # for a level without targets


@dataclass(frozen=True)
class BatchRequest:
    """What is asked of every sample."""

    method: Method
    options: Options
    targets: tuple[Target, ...]
    kinds: dict[Target, str]  # of each target's interval; empty without a level
    level: float | None
    side: str

    @classmethod
    def of(
        cls,
        method: Method,
        options: Options,
        targets: Target | Iterable[Target] | None,
        level: float | None,
        kind: str | None,
        side: str,
    ) -> Self:
        """Check a user's arguments, before any sample is fitted."""
        listed = _listed(targets)
        if level is None:
            if "next" in listed:
                raise InputError('"next" has an interval only, so it needs a level such as 0.95')
            if kind is not None or side != "both":
                raise InputError(
                    "kind and side describe intervals, which need a level such as 0.95"
                )
            return cls(method, options, listed, {}, None, side)
        questions.two_sided_level(level, side)
        listed = listed or _DEFAULT_TARGETS
        kinds = {target: questions.choose_kind(method, kind, target) for target in listed}
        return cls(method, options, listed, kinds, float(level), side)


class Answers(NamedTuple):
    """The results for some samples."""

    columns: Columns  # numbers only; the status is a code
    messages: dict[int, str]  # by sample, for the status `error`
    defects: NDArray[np.int8]  # each sample's `Defect`


def fit_batch(request: BatchRequest, batch: Sample) -> Answers:
    """Turn a batch into estimates and intervals. It may be empty, or hold unusable samples."""
    outcomes = apply(_method_for(request), request.options, batch)
    ends = _intervals(request, batch, outcomes)
    columns: Columns = {
        "status": outcomes.status,
        **dict(zip(FIELDS, outcomes.best, strict=True)),
        "maxima": outcomes.counts,
    }
    for target in request.targets:
        name = target_name(target)
        if target not in FIELDS and target != "next":
            columns[name] = _estimates(outcomes, target)
        if target in ends:
            columns[f"{name}_low"], columns[f"{name}_high"] = ends[target]
    if request.targets:
        columns["cautions"] = _cautions(request, batch, outcomes, ends)
    return Answers(columns, outcomes.messages, outcomes.defects)


def _method_for(request: BatchRequest) -> Method:
    """Have the method give its own intervals with its estimates, if it can."""
    method = request.method
    own = tuple(target for target, kind in request.kinds.items() if kind == method.interval)
    if request.level is None or not own or method.solve_with_intervals is None:
        return method
    level = questions.two_sided_level(request.level, request.side)
    return method.with_intervals(Wanted(own, level))


def _estimates(outcomes: Outcomes, target: Target) -> Floats:
    """Give the mean or a quantile of each fitted distribution, and NaN where there is none."""
    lam, mu, sigma, threshold = map(outcomes.field, ("lam", "mu", "sigma", "threshold"))
    laws = with_threshold(ExtendedLognormal(lam, mu, sigma), threshold)
    return laws.mean() if target == "mean" else laws.ppf(target)


def _intervals(request: BatchRequest, batch: Sample, outcomes: Outcomes) -> dict[Target, Floats]:
    """Give each target's lower and upper ends, which are NaN for a sample without an interval."""
    if request.level is None:
        return {}
    ends = {target: np.full((2, len(batch.low)), np.nan) for target in request.targets}
    region_level = questions.two_sided_level(request.level, request.side)
    method = request.method
    for kind in dict.fromkeys(request.kinds.values()):
        needs_prm = intervals.KINDS[kind].needs_prm
        rows = outcomes.found if needs_prm else outcomes.defects == Defect.none
        if not rows.any():
            continue
        samples = batch[rows]
        targets = [target for target in request.targets if request.kinds[target] == kind]
        if kind == method.interval and method.solve_with_intervals:
            both = {target: outcomes.intervals[target][:, rows] for target in targets}
        else:
            lam = outcomes.field("lam")[rows]
            basis = Basis(samples, lam, method.threshold, request.options.rounding)
            region = intervals.Regions(kind, basis, region_level)
            both = {target: region.interval(target) for target in targets}
        for target in targets:
            found = questions.sided(both[target], samples, target, request.level, request.side)
            ends[target][:, rows] = found
    return ends


def _cautions(
    request: BatchRequest, batch: Sample, outcomes: Outcomes, ends: dict[Target, Floats]
) -> NDArray[np.int32]:
    """Set a bit for each caution on a sample's fit or its intervals, in the order of `CODES`."""
    bits, valid = np.zeros(len(batch.low), np.int32), outcomes.defects == Defect.none
    if not valid.any():
        return bits
    samples, fits, stated = batch[valid], outcomes.of(valid), request.options.rounding
    found = list(checks.of_fits(samples, request.method, stated, fits))
    basis = Basis(samples, fits.field("lam"), request.method.threshold, stated)
    for target, kind in request.kinds.items():
        of_limits = checks.of_limits(kind, basis, target, ends[target][:, valid], request.side)
        found += [(caution.code, applies) for caution, applies in of_limits]
    bits[valid] = np.bitwise_or.reduce(
        [applies * (1 << CODES.index(code)) for code, applies in found]
    )
    return bits


def _listed(targets: Any) -> tuple[Target, ...]:
    """List one target or several, each once, and probabilities as plain floats."""
    if targets is None:
        return ()
    if isinstance(targets, str) or not np.iterable(targets):
        targets = [targets]
    listed: list[Target] = []
    for target in targets:
        questions.check_target(target)
        listed.append(str(target) if isinstance(target, str) else float(target))
    return tuple(dict.fromkeys(listed))
