"""A fit's intervals of each kind, in words and as plain values."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from mcstudy.errors import InputError
from mcstudy.estimation import intervals
from mcstudy.estimation.methods.contract import FIELDS
from mcstudy.estimation.presentation.summary import (
    aligned,
    finite,
    nearest_gap,
    number,
    paragraphs,
    rounding_remarks,
    rounding_unit,
)
from mcstudy.estimation.result import Fit, check_number, check_probability


class Request(NamedTuple):
    level: float = 0.95
    side: str = "both"
    quantiles: Sequence[float] = ()
    return_periods: Sequence[float] = ()
    values: Sequence[float] = ()  # whose probability is wanted
    resolution: float | None = None  # for a kind whose own method takes one

    def check(self) -> None:
        """Refuse a bad value, by the name of its option."""
        check_probability("--level", self.level)
        for probability in self.quantiles:
            check_probability("--quantile", probability)
        for period in self.return_periods:
            if not 1 < period < 1e15:
                raise InputError(f"--return-period must be between 1 and 1e15, not {period:g}")
        for value in self.values:
            check_number("--probability-at", value)
        if self.resolution is not None and not 0 < self.resolution < math.inf:
            raise InputError(f"--resolution must be a positive number, not {self.resolution:g}")

    @property
    def probabilities(self) -> dict[float, float | None]:
        """Every quantile that is wanted, with its return period if it was given as one."""
        periods = {(period - 1) / period: period for period in self.return_periods}
        return dict.fromkeys(self.quantiles) | periods


class Range(NamedTuple):
    name: str
    label: str
    estimate: float
    interval: tuple[float, float] | None  # None for a method without intervals
    scale: float = math.inf  # to which it is printed

    def to_dict(self) -> dict[str, Any]:
        record: dict[str, Any] = {"estimate": finite(self.estimate)}
        if self.interval is None:
            return record
        low, high = map(finite, self.interval)
        record |= {"low": low, "high": high, "low_open": low is None, "high_open": high is None}
        is_threshold = self.name == "threshold"
        return record | ({"two_rays": self.interval[0] > self.interval[1]} if is_threshold else {})


class Ranges(NamedTuple):
    """The intervals of one kind, or estimates alone."""

    kind: str | None
    source: Fit  # of the estimates
    rows: list[Range]
    remarks: list[str]


def compute(fit: Fit, request: Request) -> list[Ranges]:
    """Every kind of interval that the fit can have, then its own estimates if none has them."""
    found = []
    for name, kind in intervals.KINDS.items():
        if kind.method or (fit.maxima and fit.procedure.seeks_prm):
            found.append(_ranges(fit.by(kind.method, request.resolution), name, request))
    if fit.maxima and all(ranges.source is not fit for ranges in found):
        found.append(_ranges(fit, None, request))
    return found


def _ranges(fit: Fit, kind: str | None, request: Request) -> Ranges:
    if not fit.maxima:
        return Ranges(kind, fit, [], [f"No {kind} estimate or intervals: {fit.message}."])
    law, (level, side) = fit.distribution, request[:2]

    def interval(parameter: str | float) -> tuple[float, float] | None:
        return fit.interval(parameter, level, kind=kind, side=side) if kind else None

    rows = [Range("lam", "lam", fit.lam, interval("lam"))]
    if fit.procedure.threshold is None and (fit.lam or (kind and intervals.KINDS[kind].method)):
        scale = nearest_gap(fit) if fit.lam else fit.sigma
        rows += [Range("threshold", "threshold", fit.threshold, interval("threshold"), scale)]
    for p, period in request.probabilities.items():
        label = f"{p!r} quantile" if period is None else f"return period {period:g}"
        rows += [Range(f"q{p!r}", label, float(law.ppf(p)), interval(p), fit.sigma)]
    for value in dict.fromkeys(request.values):
        ends = fit.probability(value, level, kind=kind, side=side)[1:] if kind else None
        rows += [Range(f"p{value!r}", f"P(x <= {value:.15g})", float(law.cdf(value)), ends)]
    is_open = any(math.isinf(end) for row in rows for end in _shown(row, request.side))
    remarks = list(intervals.module(kind).remarks(fit, is_open)) if kind else []
    return Ranges(kind, fit, rows, remarks)


def _shown(row: Range, side: str) -> tuple[float, ...]:
    ends = row.interval or ()
    return {"both": ends, "lower": ends[:1], "upper": ends[1:]}[side]


def as_dict(fit: Fit, found: list[Ranges], request: Request) -> dict[str, Any]:
    """`intervals` holds the method's own. A kind with its own estimate has a key of its name."""
    record: dict[str, Any] = {"level": request.level, "side": request.side, "intervals": {}}
    for kind, source, rows, remarks in found:
        values = {row.name: row.to_dict() for row in rows}
        if kind == fit.procedure.interval:
            record["intervals"] = values
        if kind and (intervals.KINDS[kind].method or kind != fit.procedure.interval):
            record[kind] = {
                "status": source.status,
                **{name: finite(getattr(source, name)) for name in FIELDS},
                "resolution": rounding_unit(source),
                "intervals": values,
                "remarks": remarks,
            }
    return record


def as_text(fit: Fit, found: list[Ranges], request: Request) -> str:
    return "\n\n".join(_block(fit, ranges, request) for ranges in found)


def _block(fit: Fit, ranges: Ranges, request: Request) -> str:
    kind, source, rows, remarks = ranges
    if not rows:
        return "".join(paragraphs(remarks)).lstrip()
    lines = [(row.label, _value(row.estimate, row.scale), _ends(row, request.side)) for row in rows]
    if kind is None:
        return f"Estimates by {fit.method}, which has no intervals:\n\n{aligned(lines)}"
    noun = "intervals" if request.side == "both" else f"{request.side} limits"
    head = f"{100 * request.level:.10g} % {intervals.KINDS[kind].title} {noun}"
    if source is not fit:
        head += f", with the {source.method} estimate"
        remarks = [*rounding_remarks(source), *remarks]
        if not fit.maxima:
            lines[1:1] = [
                ("mu", number(source.mu, source.sigma), ""),
                ("sigma", number(source.sigma), ""),
            ]
    if any(row.interval and row.interval[0] > row.interval[1] for row in rows):
        remarks = [*remarks, "The data allow a threshold on either side, or none (λ = 0)."]
    return "\n".join([f"{head}:", "", aligned(lines), *paragraphs(remarks)])


def _value(value: float, scale: float) -> str:
    return (
        "none" if math.isnan(value) else number(value, scale) if abs(value) < math.inf else "open"
    )


def _ends(row: Range, side: str) -> str:
    if row.interval is None:
        return ""
    low, high = (_value(end, max(row.scale, abs(end - row.estimate))) for end in row.interval)
    if row.interval[0] > row.interval[1]:
        return f"a lower bound below {high}, or an upper bound above {low}"
    if side == "both":
        return f"({low}, {high})"
    limit, words = (low, "at least") if side == "lower" else (high, "at most")
    return limit if limit == "open" else f"{words} {limit}"
