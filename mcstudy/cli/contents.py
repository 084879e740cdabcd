"""What was read, so that a misread can be seen."""

from typing import Any

import numpy as np

from mcstudy.reading.extraction import Part
from mcstudy.reading.reader import Reading


def as_dict(part: Part) -> dict[str, Any]:
    """A censored value counts as its limit, and an interval as its middle."""
    low, high, count = part.sample.low, part.sample.high, part.sample.count
    ends = np.where(np.isinf(low), high, low), np.where(np.isinf(high), low, high)
    values = np.where(ends[0] == ends[1], ends[0], ends[0] / 2 + ends[1] / 2)
    record = {"first": part.lines[0], "last": part.lines[1]}
    order = np.argsort(values)
    values, units = values[order], count[order].cumsum()
    a, b = (values[units.searchsorted(units[-1] / 2, side)] for side in ("left", "right"))
    median = a if a == b else a / 2 + b / 2
    return record | {"smallest": values[0], "median": median, "largest": values[-1]}


def origin(reading: Reading, first: int, last: int) -> str:
    named = f", column {reading.name!r}" if reading.name else ""
    lines = f" {first}" if first == last else f"s {first}-{last}"
    return f"{reading.source}{named}, {reading.unit}{lines}"


def as_text(reading: Reading, part: Part) -> str:
    sample, record = part.sample, as_dict(part)
    skipped = f"; empty or NA cells skipped: {part.skipped:,}" if part.skipped else ""
    spread = ", ".join(f"{key} {record[key]:.12g}" for key in ("smallest", "median", "largest"))
    limits = "" if sample.high is sample.low else " (with the limits)"
    return (
        f"Read {sample.n:,} values from {origin(reading, *part.lines)}{skipped}.\n"
        f"{sample.describe()}; {spread}{limits}."
    )
