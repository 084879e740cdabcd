"""The shape that the rows of data share, and what other rows are beside it."""

import re
from collections import Counter

from mcstudy.reading.cells import VALUES, Kind, filled, is_counter, is_number, is_whole, kind
from mcstudy.reading.table import SPACES, Grid, spread

_UNIT = re.compile(r"\s*(\(\D.*\)|\[\D.*\])?\s*")


class Shape:
    """How many cells most rows from `start` on have, and which hold numbers or dates."""

    def __init__(self, grid: Grid, start: int = 0) -> None:
        def with_values(rows: list[list[str]]) -> list[tuple[list[str], list[Kind]]]:
            pairs = ((row, [kind(cell) for cell in row[:1000]]) for row in rows)
            return [pair for pair in pairs if any(what in VALUES for what in pair[1])]

        self.grid, self.spaced = grid, grid.delimiter == SPACES
        rows = with_values(spread(grid.rows[start:])) or with_values(grid.rows)
        # Where spaces split the cells, a sentence with a number in it looks like a row too.
        pure = [pair for pair in rows if Kind.TEXT not in pair[1]]
        if self.spaced and pure and (2 * len(pure) >= len(rows) or rows[-1] is pure[-1]):
            rows = pure
        widths = Counter(len(row) for row, _ in rows)
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)

        def mostly(*wanted: Kind) -> set[int]:
            found = Counter(at for _, row in rows for at, x in enumerate(row) if x in wanted)
            return {at for at in found if found[at] >= words[at]}

        words = Counter(at for _, row in rows for at, x in enumerate(row) if x is Kind.TEXT)
        self.numeric = mostly(*VALUES)
        self.typed = self.numeric | mostly(Kind.DATE)
        held = Counter(at for row, _ in rows for at in filled(row))
        self.used = self.numeric | {at for at in held if 2 * held[at] > len(rows)}
        if not self.numeric:
            self.numeric = {at for _, row in rows for at, x in enumerate(row) if x in VALUES}

    def kinds(self, row: list[str], columns: set[int]) -> list[Kind]:
        return [kind(row[at]) for at in columns if at < len(row)]

    def is_sound(self, row: list[str]) -> bool:
        """Whether a row has exactly the shape of the data."""
        if (self.spaced and len(row) != self.width) or Kind.TEXT in self.kinds(row, self.typed):
            return False
        return Kind.NUMBER in self.kinds(row, self.numeric)

    def is_data(self, row: list[str]) -> bool:
        """Whether a row has a value, even a bad or missing one, where the numbers are."""
        kinds, own = [kind(cell) for cell in row[:1000]], self.kinds(row, self.numeric)
        words, numbers = kinds.count(Kind.TEXT), [x for x in row[:1000] if is_number(x)]
        is_sentence = self.spaced and kinds[0] is Kind.TEXT and words >= len(numbers)
        if is_sentence and (0 in self.numeric or len(row) > self.width + 1):
            # "Table 1" is a title, but "x 12.3" has a value in it.
            return words == len(numbers) == 1 and not is_whole(row[-1])
        if (Kind.TEXT in own and not numbers) or (self.has_name(row) and is_counter(numbers)):
            return False
        return any(at in self.numeric and kinds[at] is not Kind.TEXT for at in filled(row))

    def is_empty(self, row: list[str]) -> bool:
        """Whether a row is one of the table's, with nothing where the numbers are."""
        is_cut = len(row) < min(self.width, 2) or (self.spaced and self.width > 1)
        return not is_cut and self.numeric.isdisjoint(filled(row))

    def has_name(self, row: list[str]) -> bool:
        """Whether a row has a word where the data have a number or a date."""
        cells = (row[at] for at in self.typed if at < len(row))
        return any(kind(cell) is Kind.TEXT and not re.search(r"\d", cell) for cell in cells)

    def is_header(self, at: int) -> bool:
        """Whether a row that is not data has a name for each column."""
        rows = self.grid.rows
        named = filled(rows[at])
        if self.lacks_row_label(rows[at], rows[at + 1 : at + 50]):
            return True
        if self.spaced:
            return len(rows[at]) == self.width
        if len(named) > 1:
            return len(rows[at]) >= self.width or len(rows) > at + 2
        return bool(self.numeric.intersection(named)) and sorted(self.used)[1:] in ([], named)

    def lacks_row_label(self, header: list[str], rows: list[list[str]]) -> bool:
        """Whether the header is one cell short, as above the row names of R's write.table."""
        if self.grid.delimiter is None or {len(row) for row in rows} != {len(header) + 1}:
            return False
        labels = [row[0] for row in rows]
        # With commas, the extra cell is as likely the rest of a number such as 1,5.
        is_numbered = labels[0].strip() in ("0", "1") and is_counter(labels)
        is_labelled = self.grid.quoted_labels or (is_numbered and self.grid.delimiter != ",")
        return is_labelled and any(row[-1].strip() for row in rows)


def is_units(row: list[str]) -> bool:
    return bool(filled(row)) and all(_UNIT.fullmatch(cell) for cell in row)


def is_all_numbers(row: list[str]) -> bool:
    return {kind(row[at]) for at in filled(row)} == {Kind.NUMBER}
