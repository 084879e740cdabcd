"""A fit's intervals and quantiles, in words and as plain values."""

import math
from typing import Any, NamedTuple

from mcstudy.estimation.fit import Fit
from mcstudy.estimation.summary import aligned, finite, nearest_gap, number, paragraphs


class Range(NamedTuple):
    name: str
    estimate: float
    interval: tuple[float, float] | None  # None for a method without intervals

    def to_dict(self) -> dict[str, Any]:
        record = {"estimate": finite(self.estimate)}
        if self.interval is None:
            return record
        low, high = map(finite, self.interval)
        return record | {
            "low": low,
            "high": high,
            "low_open": low is None,
            "high_open": high is None,
        }


def compute(fit: Fit, quantiles: list[float], level: float) -> list[Range]:
    if not fit.maxima:
        return []
    wanted: list[tuple[str, str | float, float]] = [("lam", "lam", fit.lam)]
    wanted += [("threshold", "threshold", fit.threshold)] if fit.lam else []
    wanted += [(f"q{p!r}", p, float(fit.distribution.ppf(p))) for p in quantiles]
    return [
        Range(name, estimate, fit.interval(parameter, level) if fit.seeks_prm else None)
        for name, parameter, estimate in wanted
    ]


def as_text(fit: Fit, ranges: list[Range], level: float) -> str:
    rows = []
    for name, estimate, interval in ranges:
        scale = {"lam": math.inf, "threshold": nearest_gap(fit)}.get(name, fit.sigma)
        ends = [number(end, scale) if math.isfinite(end) else "open" for end in interval or ()]
        label = f"{name[1:]} quantile" if name.startswith("q") else name
        rows.append((label, number(estimate, scale), f"({', '.join(ends)})" if ends else ""))
    if not fit.seeks_prm:
        return f"Estimates ({fit.method} has no profile intervals):\n\n{aligned(rows)}"
    remarks = []
    if any("open" in row[2] for row in rows):
        remarks.append(
            "On an open side the profile never falls far enough before it reaches the singularity "
            "or the normal limit, so the data set no limit there."
        )
    if fit.n <= 20:
        remarks.append("In a sample this small, real coverage can be well below the nominal level.")
    head = f"{100 * level:g} % profile-likelihood intervals:"
    return "\n".join([head, "", aligned(rows), *paragraphs(remarks)])
