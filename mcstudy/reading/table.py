"""What every format gives: named columns of cells."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from mcstudy.reading.cells import SUMMARY, Kind, is_number, kind
from mcstudy.reading.request import ReadRequest


@dataclass
class DataTable:
    """Columns of equal length, with "" for a column that has no name."""

    names: list[str]
    columns: list[list[str]]
    lines: Sequence[int]
    values: int | None = None  # the column of the sample, where the format says which it is
    station: int | None = None  # a column whose groups must not be pooled
    index: Sequence[str] = ()  # the names of columns that the file marks as row labels
    decimal_commas_likely: bool = False  # the file points to a locale with decimal commas
    blanks: int = 0  # blank lines that count as empty cells

    def pooled(self, positions: list[int]) -> list[str]:
        """Return the cells of these columns, row by row."""
        return list(chain.from_iterable(zip(*(self.columns[at] for at in positions), strict=True)))

    def stacked(self, own: list[int]) -> "DataTable":
        """Pool these columns in the place of each, and repeat the others' cells to match."""
        pool = self.pooled(own)
        every = range(len(self.names))
        columns = [pool if at in own else self.pooled([at] * len(own)) for at in every]
        names = ["" if at in own else self.names[at] for at in every]
        lines = [line for line in self.lines for _ in own]
        return replace(self, names=names, columns=columns, lines=lines)

    def label(self, at: int) -> str:
        """Name a column in a message."""
        return repr(self.names[at]) if self.names[at] else f"column {at + 1}"

    def argument(self, at: int, suffix: str = "") -> str:
        """Spell a column as it is typed after an option."""
        name = self.names[at]
        is_unique = name and self.names.count(name) == 1
        return shlex.quote(f"{name if is_unique else at + 1}{suffix}")

    def rows_advice(self, row: int, cell: str) -> str:
        """Advise --rows for words that may end the data: below a gap, or above no number."""
        step = self.lines[row] - self.lines[row - 1]
        below = (each for cells in self.columns for each in cells[row + 1 :])
        is_end = step > 1 or SUMMARY.fullmatch(cell) or not any(map(is_number, below))
        advice = f" If the data end above it, give --rows {self.lines[0]}:{self.lines[row - 1]}."
        return advice if step > 0 and is_end and kind(cell) is Kind.TEXT else ""


def from_rows(
    names: list[str], rows: list[list[str]], lines: list[int], request: ReadRequest
) -> DataTable:
    """Line rows up into columns, with short ones padded."""
    width = max(len(names), max(map(len, rows), default=0))
    request.check_size(width * len(rows))
    columns = [[row[at] if at < len(row) else "" for row in rows] for at in range(width)]
    return DataTable(names + [""] * (width - len(names)), columns, lines)
