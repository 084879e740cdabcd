"""The rows of a text file or a sheet, and the shape that those with data share."""

import re
from collections import Counter
from dataclasses import dataclass, field

from mcstudy.reading.cells import VALUES, Kind, filled, is_counter, is_number, kind, spread

SPACES = " "
WIDTHS = r"(?:\d+[sdn]\s)+\d+[sdn]"  # the rule below the header of an RDB file


@dataclass
class Grid:
    """Rows of cells and their lines. Blank lines, rules and comments are no rows."""

    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    gaps: dict[int, str] = field(default_factory=dict)  # "blank" or "rule", by line
    delimiter: str | None = None  # None in a sheet, and where a line is one cell
    quoted_labels: bool = False  # rows start with a quote, as they do in R's output
    opening_comment: list[str] = field(default_factory=list)  # NumPy writes its header as one

    def gaps_above(self, at: int) -> set[str]:
        between = range(self.lines[at - 1], self.lines[at]) if 0 < at < len(self.lines) else ()
        return {self.gaps[line] for line in between if line in self.gaps}

    def is_below_rule(self, at: int) -> bool:
        """Whether a rule lies above this row, and is not just one of those between all rows."""
        return "rule" in self.gaps_above(at) - self.gaps_above(at + 1)

    def text(self, at: int) -> str:
        return (self.delimiter or " ").join(filter(None, self.rows[at]))


class Shape:
    """The usual `width` of the rows with values, and their columns: `used` ones are mostly filled,
    `numeric` ones mostly hold values, and `typed` ones hold values or dates but no words."""

    def __init__(self, grid: Grid, start: int = 0) -> None:
        def with_values(rows: list[list[str]]) -> list[list[Kind]]:
            kinds = (list(map(kind, row[:1000])) + [Kind.MISSING] * len(row[1000:]) for row in rows)
            return [row for row in kinds if not VALUES.isdisjoint(row)]

        def count(rows: list[list[Kind]], *kinds: Kind) -> Counter[int]:
            return Counter(at for row in rows for at, each in enumerate(row) if each in kinds)

        self.grid, self.spaced = grid, grid.delimiter == SPACES
        rows = with_values(spread(grid.rows[start:])) or with_values(grid.rows)
        # Where spaces split the cells, a sentence with a number in it looks like a row too.
        pure = [row for row in rows if Kind.TEXT not in row]
        if self.spaced and pure and (2 * len(pure) >= len(rows) or rows[-1] is pure[-1]):
            rows = pure
        widths, middle = Counter(map(len, rows)), rows[len(rows) // 3 : len(rows) - len(rows) // 3]
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)
        values, held = count(rows, *VALUES), count(rows, *VALUES, Kind.DATE, Kind.TEXT)
        self.numeric = {at for at in values if 2 * values[at] >= held[at]} or set(values)
        self.typed = set(count(middle, *VALUES, Kind.DATE)) - set(count(middle, Kind.TEXT))
        self.used = self.numeric | {at for at in held if 2 * held[at] > len(rows)}

    def is_data(self, row: list[str]) -> bool:
        """Whether a row has a value, even a bad or missing one, where the numbers are."""
        kinds, numbers = list(map(kind, row[:1000])), list(filter(is_number, row[:1000]))
        own, words = {kinds[at] for at in filled(row) if at in self.numeric}, kinds.count(Kind.TEXT)
        is_sentence = self.spaced and kinds[0] is Kind.TEXT and words >= len(numbers)
        if is_sentence and (0 in self.typed or len(row) > self.width + 1):
            # "Table 1" is a title, but "x 12.3" has a value in it.
            return words == len(numbers) == 1 and not row[-1].isdecimal()
        is_names = self.has_name(row) and is_counter(numbers) if numbers else Kind.TEXT in own
        return bool(own - {Kind.TEXT}) and not is_names

    def is_sound(self, row: list[str]) -> bool:
        """Whether a row is data beyond doubt."""
        has_number = any(is_number(row[at]) for at in self.numeric if at < len(row))
        return has_number and self.is_data(row) and (len(row) == self.width or not self.spaced)

    def is_empty(self, row: list[str]) -> bool:
        """Whether a row is one of the table's, with nothing where the numbers are."""
        is_cut = len(row) < min(self.width, 2) or self.spaced
        return not is_cut and self.numeric.isdisjoint(filled(row))

    def has_name(self, row: list[str]) -> bool:
        """Whether a row has a word where the data have a number or a date."""
        cells = (row[at] for at in self.typed if at < len(row))
        return any(kind(cell) is Kind.TEXT and not re.search(r"\d", cell) for cell in cells)

    def is_header(self, at: int) -> bool:
        """Whether a row that is not data has a name for each column."""
        rows = self.grid.rows
        row, named = rows[at], filled(rows[at])
        if self.lacks_row_label(row, rows[at + 1 : at + 50]):
            return True
        if self.spaced:
            return len(row) == self.width and sum(map(is_number, row)) != 1
        is_alone = not self.numeric.isdisjoint(named) and sorted(self.used)[1:] in ([], named)
        return is_alone or (len(named) > 1 and (len(row) >= self.width or at + 2 < len(rows)))

    def lacks_row_label(self, header: list[str], rows: list[list[str]]) -> bool:
        """Whether the header is one cell short, as above the row names of R's write.table."""
        if self.grid.delimiter is None or set(map(len, rows)) != {len(header) + 1}:
            return False
        # With commas, the extra cell is as likely the rest of a number such as 1,5.
        is_numbered = rows[0][0].strip() in ("0", "1") and is_counter([row[0] for row in rows])
        is_labelled = self.grid.quoted_labels or (is_numbered and self.grid.delimiter != ",")
        return is_labelled and any(row[-1].strip() for row in rows)
