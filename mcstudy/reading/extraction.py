"""Take the sample, or one for each group, out of a table."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mcstudy.errors import InputError
from mcstudy.reading import columns, doubts
from mcstudy.reading.cells import INFINITY, SUMMARY, name_key
from mcstudy.reading.numbers import problem, to_numbers
from mcstudy.reading.request import Request, quoted
from mcstudy.reading.table import Table
from mcstudy.sample import Floats, Sample


class Part(NamedTuple):
    """One sample, the number of empty and NA cells left out, and its first and last line."""

    sample: Sample
    skipped: int
    lines: tuple[int, int]


def extract(table: Table, request: Request) -> tuple[str | None, dict[str, Part | InputError]]:
    """The name of the sample, and each group with its part or its fault."""
    if not table.lines:
        raise request.refusal(f"there are no values{' in --rows' * bool(request.rows)}.")
    roles = columns.choose(table, request)
    own = roles.own
    if table.values is None:
        doubts.check_unused(table, own, roles.taken, request)
    if request.low is None and len(own) > 1:
        request.notes.append(f"Read {len(own)} columns as one sample.")
        others = (
            table.pooled([at] * len(own)) if at not in own else [] for at in range(len(table.names))
        )
        lines = [line for line in table.lines for _ in own]
        table, own = (
            replace(
                table, columns=[*others, table.pooled(own)], names=[*table.names, ""], lines=lines
            ),
            [-1],
        )
    rows = _Rows(table, roles.by, request)
    rows.refuse_summaries(own)
    low, high = rows.ends(own)
    for at in dict.fromkeys(at for _, at, _ in roles.flags):
        low, high = rows.censor(
            low, high, at, [(side, x) for side, each, x in roles.flags if each == at]
        )
    held, count = np.isfinite(low) | np.isfinite(high), np.ones(len(low))
    if roles.counts is not None:
        count, sides = rows.numbers(table.columns[roles.counts])
        is_whole = (count >= 0) & (count % 1 == 0) & (count < 2**53) & (sides == 0)
        rows.refuse(
            held & ~is_whole, table.columns[roles.counts], "is not a whole number of units."
        )
    doubts.check_values(np.where(np.isfinite(high), high, low)[held], request)

    def part(members: Any) -> Part | InputError:
        if not len(kept := members[held[members] & (count[members] > 0)]):
            return request.refusal("every cell of the sample is empty or NA, or counts no unit.")
        skipped = int(np.sum(~held[members])) + table.blanks
        lines = table.lines[members[0]], table.lines[members[-1]]
        return Part(Sample(low[kept], high[kept], count[kept]), skipped, lines)

    groups = defaultdict(list)
    for row, name in enumerate(rows.groups):
        groups[name].append(row)
    if "" in groups and request.by:
        request.doubt(f"Some {request.unit}s have no name for --by, and form a group of their own.")
    parts = {name: rows.faults.get(name) or part(np.array(x)) for name, x in groups.items()}
    return " to ".join(filter(None, (table.names[at] for at in own))) or None, parts


class _Rows:
    """A table's rows as numbers. A fault is kept for later, as it stops only its own group."""

    def __init__(self, table: Table, by: int | None, request: Request) -> None:
        self.table, self.request, self.faults = table, request, dict[str, InputError]()
        self.groups = (
            [""] * len(table.lines) if by is None else [x.strip() for x in table.columns[by]]
        )

    def refuse(self, where: Any, cells: list[str], why: Any) -> None:
        """Keep each group's first row in the mask. `why` is text, or gives it for a row."""
        for row in np.flatnonzero(where).tolist():
            if self.groups[row] not in self.faults:
                text = f"{quoted(cells[row])} {why(row) if callable(why) else why}"
                self.faults[self.groups[row]] = self.request.refusal(text, self.table.lines[row])

    def numbers(self, cells: list[str]) -> tuple[Floats, Floats]:
        def why(row: int) -> str:
            header = " If it is the header, name it with --column or give --header."
            advice = self.table.way_out(row, cells[row]) if row or self.request.header else header
            return problem(cells[row], mark, self.request) + advice

        values, sides, bad, mark = to_numbers(cells, self.table, self.request)
        self.refuse(bad, cells, why)
        return values, sides

    def ends(self, own: list[int]) -> tuple[Floats, Floats]:
        """From one column, or from two in which a missing or infinite cell is an open end."""
        if len(own) == 1:
            values, sides = self.numbers(self.table.columns[own[0]])
            return np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values)
        ends = []
        for at, sign, infinity in zip(own, ("[-−]", r"\+?"), (-np.inf, np.inf), strict=True):
            is_open = re.compile(rf"\s*(?={sign}[i∞]){sign}{INFINITY}\s*", re.IGNORECASE).fullmatch
            values, sides = self.numbers(
                cells := ["" if is_open(x) else x for x in self.table.columns[at]]
            )
            self.refuse(sides != 0, cells, "is no end of an interval. Leave an open end empty.")
            ends.append(np.where(np.isnan(values), infinity, values))
        advice = "Swap --low and --high, or give it to --missing if it stands for an open end."
        self.refuse(ends[0] > ends[1], cells, f"is below the lower end. {advice}")
        return ends[0], ends[1]

    def censor(self, low: Floats, high: Floats, at: int, flags: list[tuple[int, set[str]]]) -> Any:
        """Open one end of the rows whose cell in this column is among a flag's marks."""
        cells = self.table.columns[at]
        for side, marks in flags:
            marked = np.array([cell in marks for cell in cells])
            is_lost = (
                marked & ~np.isfinite(low if side > 0 else high) & bool("".join(marks).strip())
            )
            self.refuse(
                is_lost, cells, "marks a value as censored, but it has no limit on that side."
            )
            low = np.where(marked & (side < 0), -np.inf, low)
            high = np.where(marked & (side > 0), np.inf, high)
        exact = Counter(cells[row].strip() for row in np.flatnonzero(low == high).tolist())
        if len(set(map(name_key, exact))) > 1:
            label = self.table.label(at)
            self.request.doubt(f"Took all these in {label} as exact: {doubts.tally(exact)}.")
        return low, high

    def refuse_summaries(self, own: list[int]) -> None:
        for cells in filter(None, self.table.columns[:1000]):
            labels = {x for x in cells if not x[:1].isdigit() and SUMMARY.fullmatch(x)}
            # A label that the first row has too is a category, such as total against dissolved.
            if labels := labels - {cells[0]}:
                where = [
                    x in labels and y.strip() != ""
                    for x, y in zip(cells, self.table.columns[own[0]], strict=True)
                ]
                why = "marks a summary, not an observation. Remove it."
                self.refuse(
                    where, cells, lambda row, why=why: why + self.table.way_out(row, "Total")
                )
