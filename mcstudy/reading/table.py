"""The two stages between a file and a sample: rows of cells, then named columns."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Self, TypeVar

from mcstudy.reading import limits
from mcstudy.reading.cells import SUMMARY, Kind, is_number, kind
from mcstudy.reading.request import Request

T = TypeVar("T")

SPACES = " "


@dataclass
class Grid:
    """The rows of a text file or a sheet, without blank rows, rules and comments."""

    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    blanks: set[int] = field(default_factory=set)
    rules: set[int] = field(default_factory=set)
    delimiter: str | None = None  # None in a sheet, and where a line is one cell
    quoted_labels: bool = False  # rows start with a quote, as they do in R's output
    opening_comment: list[str] = field(default_factory=list)  # NumPy writes its header as one

    def follows(self, at: int, *marks: set[int]) -> bool:
        """Whether one of these lines lies between a row and the one above it."""
        between = range(self.lines[at - 1] + 1, self.lines[at]) if 0 < at < len(self.lines) else ()
        return any(not lines.isdisjoint(between) for lines in marks)

    def text(self, at: int) -> str:
        return (self.delimiter or " ").join(filter(None, self.rows[at]))


@dataclass
class Table:
    """Columns of equal length, with "" for a column that has no name."""

    names: list[str]
    columns: list[list[str]]
    lines: Sequence[int]
    values: int | None = None  # the column of the sample, where the format says which it is
    station: int | None = None  # a column whose groups must not be pooled
    index: set[int] = field(default_factory=set)  # columns that the file marks as row labels
    commas_likely: bool = False  # the file points to a locale with decimal commas
    blanks: int = 0  # blank lines that count as empty cells

    @classmethod
    def of(
        cls, names: list[str], rows: list[list[str]], lines: list[int], request: Request
    ) -> Self:
        """Line rows up into columns, with short ones padded."""
        width = max(len(names), max(map(len, rows), default=0))
        limits.check_cells(width * len(rows), request)
        columns = [[row[at] if at < len(row) else "" for row in rows] for at in range(width)]
        return cls(names + [""] * (width - len(names)), columns, lines)

    def pooled(self, positions: list[int]) -> list[str]:
        """The cells of these columns, row by row."""
        return list(chain.from_iterable(zip(*(self.columns[at] for at in positions), strict=True)))

    def label(self, at: int) -> str:
        return repr(self.names[at]) if self.names[at] else f"column {at + 1}"

    def argument(self, at: int, suffix: str = "") -> str:
        """A column as it is typed after an option."""
        name = self.names[at]
        return shlex.quote(f"{name if name and self.names.count(name) == 1 else at + 1}{suffix}")

    def way_out(self, row: int, cell: str) -> str:
        """Advice for words that may end the data: below a gap, or among the last rows."""
        lines = self.lines
        if not row or lines[row] == lines[row - 1] or kind(cell) is not Kind.TEXT:
            return ""
        below = (cell for cells in self.columns for cell in cells[row + 1 :])
        is_end = lines[row] > lines[row - 1] + 1 or SUMMARY.fullmatch(cell)
        if not is_end and any(map(is_number, below)):
            return ""
        return f" If the data end above it, give --rows {lines[0]}:{lines[row - 1]}."


def spread(items: Sequence[T], count: int = 100) -> list[T]:
    """The first items and an even selection of the rest: enough to judge a layout by."""
    return [*items[:count], *items[count :: max(len(items) // count, 1)]]
