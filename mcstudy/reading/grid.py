"""The two stages between a file and a sample: rows of cells, then named columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")

SPACES = " "


@dataclass
class Grid:
    """The rows of a text file or a sheet, without blank rows and comments."""

    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    blank_lines: list[int] = field(default_factory=list)
    delimiter: str | None = None  # None in a sheet, and where a line is one cell
    quoted_labels: bool = False  # rows start with a quote, as they do in R's output
    opening_comment: list[str] = field(default_factory=list)  # NumPy writes its header as one


@dataclass
class Table:
    """Columns of equal length, with "" for a column that has no name."""

    names: list[str]
    columns: Sequence[Sequence[str]]
    lines: Sequence[int]
    index: set[int] = field(default_factory=set)  # positions that the file marks as row labels

    def label(self, position: int) -> str:
        name = self.names[position]
        return repr(name) if name else f"column {position + 1}"


def spread(items: Sequence[T], count: int = 100) -> list[T]:
    """The first items and an even selection of the rest: enough to judge a layout by."""
    return [*items[:count], *items[count :: max(len(items) // count, 1)]]
