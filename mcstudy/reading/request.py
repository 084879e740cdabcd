"""The options of one reading, and the notes and refusals that it gives."""

import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from mcstudy.errors import InputError
from mcstudy.reading.cells import name_key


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
    unit: str = field(default="line", init=False)
    notes: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise self.refusal(f"--decimal must be point or comma, not {self.decimal!r}.")
        if (self.low is None) != (self.high is None) or None not in (self.low, self.column):
            raise self.refusal("--low and --high go together, and take the place of --column.")
        ends = re.fullmatch(r"\s*(\d{0,18}):(\d{0,18})\s*", ":" if self.rows is None else self.rows)
        self.span = range(int(ends[1] or 1), int(ends[2] or sys.maxsize) + 1) if ends else range(0)
        if not self.span or not self.span.start:
            raise self.refusal(f"--rows takes FIRST:LAST, such as 5:40 or 5:, not {self.rows!r}.")

    @property
    def wants_all(self) -> bool:
        return name_key(self.column or "") == "all"

    @property
    def wants_table(self) -> bool:
        """Whether an option other than --column names a column."""
        flags = self.left_censored or self.right_censored
        return bool(flags or self.by or self.low or self.count or self.ignore)

    def refusal(self, problem: str, line: int | None = None) -> InputError:
        place = self.source if line is None else f"{self.source}, {self.unit} {line}"
        return InputError(f"{place}: {problem}")

    def place(self, lines: Sequence[int]) -> str:
        """Rising line numbers in words: "lines 1–4, 9"."""
        steps = groupby(enumerate(lines), lambda pair: pair[1] - pair[0])
        runs = ([line for _, line in run] for _, run in steps)
        spans = (f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs)
        return f"{self.unit}{'s' * (len(lines) > 1)} {listing(spans)}"

    def pass_over(self, what: str, lines: Sequence[int]) -> None:
        if lines:
            self.notes.append(f"Passed over {what} on {self.place(lines)}.")

    def doubt(self, note: str) -> None:
        self.notes.append(Doubt(note))


def quoted(text: str) -> str:
    """Quote a cell for a message, cut short if it is long."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, with a count in place of a long tail."""
    items = list(items)
    tail = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + tail
