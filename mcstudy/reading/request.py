"""The options of one reading, and the notes and refusals that it gives."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby

from mcstudy.errors import InputError

# Beyond these a file is refused, so that memory stays bounded.
LIMITS = {"bytes": 100_000_000, "bytes unpacked": 500_000_000, "cells": 10_000_000}


class Doubt(str):
    """A note on something that may make the sample the wrong one."""


@dataclass
class Request:
    """One call of the reader. `read` explains the options."""

    source: str
    column: str | None = None
    by: str | None = None
    rows: str | None = None
    missing: Sequence[str] = ()
    left_censored: Sequence[str] = ()
    right_censored: Sequence[str] = ()
    low: str | None = None
    high: str | None = None
    count: str | None = None
    ignore: Sequence[str] = ()
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        self.unit, self.notes = "line", list[str]()
        self.wants_all = (self.column or "").strip().lower() == "all"
        self.tells_censoring = bool(self.left_censored or self.right_censored or self.low)
        self.wants_table = bool(self.tells_censoring or self.by or self.count or self.ignore)
        is_later = re.fullmatch(r"\s*(?!1\s*$)\d+\s*", self.column or "")
        self.wants_cells = bool(self.wants_all or self.wants_table or is_later)
        if self.decimal not in (None, "point", "comma"):
            raise self.refusal(f"--decimal must be point or comma, not {self.decimal!r}.")
        if (self.low is None) != (self.high is None) or None not in (self.low, self.column):
            raise self.refusal("--low and --high go together, and take the place of --column.")
        ends = re.fullmatch(r"([1-9]\d{0,8})?:(\d{0,9})", ":" if self.rows is None else self.rows)
        self.span = range(int(ends[1] or 1), int(ends[2] or 10**9) + 1) if ends else range(0)
        if not self.span:
            raise self.refusal(f"--rows takes FIRST:LAST, such as 5:40 or 5:, not {self.rows!r}.")

    def refusal(self, problem: str, line: int | None = None) -> InputError:
        place = self.source if line is None else f"{self.source}, {self.unit} {line}"
        return InputError(f"{place}: {problem}")

    def limit(self, size: int, unit: str = "cells") -> None:
        if size > LIMITS[unit]:
            fix = "Save the sample alone in a smaller file."
            raise self.refusal(f"the file is over the limit of {LIMITS[unit]:,} {unit}. {fix}")

    @contextmanager
    def opening(self, what: str) -> Iterator[None]:
        """Damage surfaces as any error of the libraries that read a binary format."""
        try:
            yield
        except Exception as error:
            unreadable = self.refusal(f"this is not a readable {what}.")
            raise error if isinstance(error, InputError) else unreadable from None

    def place(self, lines: Sequence[int]) -> str:
        """Rising line numbers in words: "lines 1-4, 9"."""
        runs = (list(run) for _, run in groupby(enumerate(lines), lambda x: x[1] - x[0]))
        spans = (f"{run[0][1]}-{run[-1][1]}" if run[1:] else run[0][1] for run in runs)
        return f"{self.unit}{'s' * (len(lines) > 1)} {listing(spans)}"

    def pass_over(self, what: str, lines: Sequence[int]) -> None:
        if lines:
            self.notes.append(f"Passed over {what} on {self.place(lines)}.")

    def doubt(self, note: str) -> None:
        self.notes.append(Doubt(note))


def quoted(text: str) -> str:
    """Quote a cell for a message, cut short if it is long."""
    return repr(text.strip() if len(text.strip()) <= 60 else text.strip()[:57] + "...")


def listing(items: Iterable[object], most: int = 30) -> str:
    """Join items for a message, with a count in place of a long tail."""
    items = list(items)
    return ", ".join(map(str, items[:most])) + f" and {len(items) - most} more" * bool(items[most:])
