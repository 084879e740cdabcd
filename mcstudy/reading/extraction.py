"""Take the sample, or one for each group, out of a table."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.errors import InputError
from mcstudy.reading import checks, columns
from mcstudy.reading.cells import INFINITY, SUMMARY, Kind, kind, name_key
from mcstudy.reading.numbers import problem, to_numbers
from mcstudy.reading.request import ReadRequest, quoted
from mcstudy.reading.table import DataTable
from mcstudy.sample import Sample


class Part(NamedTuple):
    """One sample, the number of empty and NA cells left out, and its first and last line."""

    sample: Sample
    skipped: int
    lines: tuple[int, int]


def extract(
    table: DataTable, request: ReadRequest
) -> tuple[str | None, dict[str, Part | InputError]]:
    """Return the name of the sample, and each group with its part or its fault."""
    if not table.lines:
        where = " in --rows" if request.rows else ""
        raise request.refusal(f"there are no values{where}.")
    own, by, counted, flags = columns.choose(table, request)
    if request.low is None and len(own) > 1:
        request.note(f"Read {len(own)} columns as one sample.")
        table, own = table.stacked(own), own[:1]
    rows = _RowParser(table, by, request)
    low, high = rows.censor(*rows.ends(own), flags)
    held, count = np.isfinite(low) | np.isfinite(high), np.ones(len(low))
    if counted is not None:
        count, sides = rows.numbers(cells := table.columns[counted])
        is_whole = (count >= 0) & (count % 1 == 0) & (count < 2**53) & (sides == 0)
        rows.refuse(held & ~is_whole, cells, "is not a whole number of units.")
    why = "marks a summary, not an observation. Remove it."
    for cells in table.columns[:1000]:
        labels = set(filter(SUMMARY.fullmatch, {x for x in cells if not x[:1].isdigit()}))
        # A label that the first row has too is a category, such as total against dissolved.
        if labels := labels - {cells[0]}:
            is_summary = held & [cell in labels for cell in cells]
            rows.refuse(is_summary, cells, lambda row: why + table.rows_advice(row, "Total"))
    checks.check_values(np.where(np.isfinite(high), high, low)[held], request)

    def part(members: Any) -> Part | InputError:
        if not len(kept := members[held[members] & (count[members] > 0)]):
            return request.refusal("every cell of the sample is empty or NA, or counts no unit.")
        skipped = int(np.sum(~held[members])) + table.blanks
        lines = table.lines[members[0]], table.lines[members[-1]]
        return Part(Sample(low[kept], high[kept], count[kept]), skipped, lines)

    title = " to ".join(filter(None, (table.names[at] for at in own))) or None
    if by is None:
        return title, {"": rows.faults.get("") or part(np.arange(len(low)))}
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(rows.groups):
        groups.setdefault(name, []).append(row)
    if "" in groups and request.by:
        request.warn(f"Some {request.unit}s have no name for --by, and form a group of their own.")
    parts = {name: rows.faults.get(name) or part(np.array(x)) for name, x in groups.items()}
    return title, parts


class _RowParser:
    """A table's rows as numbers. A fault is kept for later, as it stops only its own group."""

    def __init__(self, table: DataTable, by: int | None, request: ReadRequest) -> None:
        self.table, self.request, self.faults = table, request, dict[str, InputError]()
        names = [""] * len(table.lines) if by is None else table.columns[by]
        self.groups = list(map(str.strip, names))

    def refuse(self, where: Any, cells: list[str], why: Any) -> None:
        """Keep each group's first row in the mask. `why` is text, or gives it for a row."""
        for row in np.flatnonzero(where).tolist():
            if self.groups[row] not in self.faults:
                text = f"{quoted(cells[row])} {why(row) if callable(why) else why}"
                self.faults[self.groups[row]] = self.request.refusal(text, self.table.lines[row])

    def numbers(self, cells: list[str]) -> tuple[Floats, Floats]:
        def why(row: int) -> str:
            advice, table = self.table.rows_advice(row, cells[row]), self.table
            is_alone = len(cells) > 1 and table.lines[0] < table.lines[1]
            if not row and is_alone and kind(cells[row]) is not Kind.UNDETECTED:
                fix = "name it with --column or give --header"
                fix = f"give --rows {table.lines[1]}:" if all(table.names[1:] or [""]) else fix
                advice = f" If it belongs to the header, {fix}."
            return problem(cells[row], mark, self.request) + advice

        values, sides, bad, mark = to_numbers(cells, self.table, self.request)
        self.refuse(bad, cells, why)
        return values, sides

    def ends(self, own: list[int]) -> tuple[Floats, Floats]:
        """Read the ends from one column, or from two where an empty or infinite cell is open."""
        if len(own) == 1:
            values, sides = self.numbers(self.table.columns[own[0]])
            return np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values)
        ends = []
        for at, sign, infinity in zip(own, ("[-−]", r"\+?"), (-np.inf, np.inf), strict=True):
            is_open = re.compile(rf"\s*(?={sign}[i∞]){sign}{INFINITY}\s*", re.IGNORECASE).fullmatch
            cells = ["" if is_open(cell) else cell for cell in self.table.columns[at]]
            values, sides = self.numbers(cells)
            self.refuse(sides != 0, cells, "is no end of an interval. Leave an open end empty.")
            ends.append(np.where(np.isnan(values), infinity, values))
        advice = "Swap --low and --high, or give it to --missing if it stands for an open end."
        self.refuse(ends[0] > ends[1], cells, f"is below the lower end. {advice}")
        return ends[0], ends[1]

    def censor(self, low: Floats, high: Floats, flags: list[columns.Flag]) -> tuple[Floats, Floats]:
        """Open one end of the rows that a flag marks."""
        for side, at, marks in flags:
            marked = np.array([cell in marks for cell in self.table.columns[at]])
            if "".join(marks).strip():  # an empty flag beside an empty value is just a short column
                is_lost = marked & ~np.isfinite(low if side > 0 else high)
                why = "marks a value as censored, but it has no limit on that side."
                self.refuse(is_lost, self.table.columns[at], why)
            low = np.where(marked & (side < 0), -np.inf, low)
            high = np.where(marked & (side > 0), np.inf, high)
        for _, at, _ in flags:
            exact = Counter(self.table.columns[at][row] for row in np.flatnonzero(low == high))
            if len(set(map(name_key, exact))) > 1:
                label = self.table.label(at)
                self.request.warn(f"Took all these in {label} as exact: {checks.tally(exact)}.")
        return low, high
