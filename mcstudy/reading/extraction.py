"""Take the sample, or one for each group, out of a table."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcstudy.errors import InputError
from mcstudy.reading import columns, doubts
from mcstudy.reading.cells import SUMMARY, name_key
from mcstudy.reading.numbers import Numbers, as_number, is_infinite, problem, to_numbers
from mcstudy.reading.request import Request, listing, quoted
from mcstudy.reading.table import Table
from mcstudy.sample import Floats, Sample

Mask = NDArray[np.bool_]


class Part(NamedTuple):
    """One sample, the number of empty and NA cells left out, and its first and last line."""

    sample: Sample
    skipped: int
    lines: tuple[int, int]


def extract(table: Table, request: Request) -> tuple[str | None, dict[str, Part | InputError]]:
    """The name of the sample, and each group with its part or its first fault."""
    if not table.lines:
        raise request.refusal(f"there are no values{' in --rows' * bool(request.rows)}.")
    given = {
        "--low": request.low,
        "--high": request.high,
        "--count": request.count,
        "--by": request.by,
    }
    at = {
        key: columns.position(table, x, key, request) for key, x in given.items() if x is not None
    }
    flags = [(-1, *_flag(table, x, "--left-censored", request)) for x in request.left_censored]
    flags += [(1, *_flag(table, x, "--right-censored", request)) for x in request.right_censored]
    taken = {*at.values(), *(column for _, column, _ in flags)}
    taken |= {columns.position(table, name, "--ignore", request) for name in request.ignore}
    if table.station is not None:
        _refuse_stations(table, table.station, at.get("--by"), request)

    if request.low is None:
        own = columns.of_sample(table, taken | doubts.sure_flags(table), request)
        rows = _Rows(table, own, request)
        low, high = rows.values()
    else:
        own = [at["--low"], at["--high"]]
        rows = _Rows(table, own[:1], request)
        low, high = rows.ends(*own)
    if table.values is None:
        doubts.check_unused(table, own, taken, request)
    low, high = rows.censor(low, high, flags)
    held = np.isfinite(low) | np.isfinite(high)
    count = rows.counts(at["--count"], held) if "--count" in at else np.ones(len(low))
    rows.find_summaries(held)
    doubts.check_values(np.where(np.isfinite(high), high, low)[held], request)

    def part(members: NDArray[np.intp]) -> Part | InputError:
        if fault := rows.first_fault(members):
            return fault
        kept = members[held[members]]
        if not count[kept].any():
            advice = "" if request.by else " Choose another --column."
            return request.refusal(f"every cell of the sample is empty or NA, or counts 0.{advice}")
        skipped, kept = len(members) - len(kept) + table.blanks, kept[count[kept] > 0]
        lines = rows.lines[members[0]], rows.lines[members[-1]]
        return Part(Sample(low[kept], high[kept], count[kept]), skipped, lines)

    groups: dict[str, list[int]] = {}
    for row, cell in enumerate(rows.cells(at["--by"]) if "--by" in at else ()):
        groups.setdefault(cell.strip(), []).append(row)
    if "" in groups:
        request.doubt(f"Some {request.unit}s have no name for --by, and form a group of their own.")
    parts = {group: part(np.array(members)) for group, members in groups.items()}
    name = " to ".join(filter(None, (table.names[each] for each in own)))
    return (name or None) if rows.times == 1 else None, parts or {"": part(np.arange(len(low)))}


def _flag(table: Table, pair: str, option: str, request: Request) -> tuple[int, Mask]:
    """The column in COLUMN=VALUE, and the rows that have the value."""
    cuts = [at for at, character in enumerate(pair) if character == "="]
    if not cuts:
        raise request.refusal(f"{option} takes COLUMN=VALUE, such as status=S, not {pair!r}.")
    cut = next((at for at in cuts if columns.named(table, pair[:at])), cuts[0])
    at, value = columns.position(table, pair[:cut], option, request), pair[cut + 1 :]
    cells = dict.fromkeys(table.columns[at])
    same = {x for x in cells if name_key(x) == name_key(value) or as_number(x) == as_number(value)}
    if not same:
        absent = f"{table.label(at)} holds {listing(map(quoted, cells))}, and no {quoted(value)}."
        if len(set(map(name_key, cells))) > 1:
            raise request.refusal(f"{absent} Give {option} one of these values.")
        request.doubt(f"{absent} So it marks nothing as censored.")
    return at, np.array([cell in same for cell in table.columns[at]])


def _refuse_stations(table: Table, at: int, by: int | None, request: Request) -> None:
    stations = table.columns[at]
    if by != at and len(names := dict.fromkeys(stations)) > 1:
        end = next(row for row, name in enumerate(stations) if name != stations[0]) - 1
        raise request.refusal(
            f"there are {len(names)} stations: {listing(names)}. Give --by {table.argument(at)} "
            f"to fit each, or --rows {table.lines[0]}:{table.lines[end]} for the first."
        )


class _Rows:
    """A table's rows as numbers. Faults are kept for later, as each stops only its own group."""

    def __init__(self, table: Table, own: list[int], request: Request) -> None:
        self.table, self.own, self.request, self.times = table, own, request, len(own)
        self.lines = [line for line in table.lines for _ in own]
        self._faults: list[tuple[Mask, Callable[[int], str]]] = []

    def cells(self, at: int) -> list[str]:
        """A column, with each cell once for every pooled column."""
        return self.table.pooled([at] * self.times)

    def first_fault(self, members: NDArray[np.intp]) -> InputError | None:
        found = [(members[x[members]], explain) for x, explain in self._faults]
        found = [(rows, explain) for rows, explain in found if len(rows)]
        if not found:
            return None
        rows, explain = min(found, key=lambda fault: fault[0][0])
        return self.request.refusal(explain(rows[0]), self.lines[rows[0]])

    def _fault(self, where: Mask, cells: list[str], what: str) -> None:
        self._faults.append((where, lambda row: f"{quoted(cells[row])} {what}"))

    def _numbers(self, cells: list[str]) -> Numbers:
        table, request = self.table, self.request
        numbers = to_numbers(cells, self.lines, request, commas_likely=table.commas_likely)

        def explain(row: int) -> str:
            advice = table.way_out(row // self.times, cells[row])
            if not row and request.header is None:
                advice += " If it is the header, name it with --column or give --header."
            return f"{quoted(cells[row])} {problem(cells[row], numbers.mark, request)}{advice}"

        self._faults.append((numbers.bad, explain))
        return numbers

    def values(self) -> tuple[Floats, Floats]:
        if self.times > 1:
            self.request.notes.append(f"Read {self.times} columns as one sample.")
        values, sides, *_ = self._numbers(self.table.pooled(self.own))
        return np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values)

    def ends(self, low_at: int, high_at: int) -> tuple[Floats, Floats]:
        """The columns of --low and --high, in which a missing or infinite cell is an open end."""
        ends = []
        for at, side in ((low_at, -1), (high_at, 1)):
            cells = self.cells(at)
            is_open = {
                x for x in set(cells) if is_infinite(x) and (side < 0) == (x.strip()[0] in "-−")
            }
            values, sides, *_ = self._numbers(["" if x in is_open else x for x in cells])
            self._fault(sides != 0, cells, "is no end of an interval. Leave an open end empty.")
            ends.append(np.where(np.isnan(values), side * np.inf, values))
        advice = "Swap --low and --high, or give it to --missing if it stands for an open end."
        self._fault(ends[0] > ends[1], cells, f"is below the lower end. {advice}")
        return ends[0], ends[1]

    def censor(
        self, low: Floats, high: Floats, flags: list[tuple[int, int, Mask]]
    ) -> tuple[Floats, Floats]:
        """Open an end where a flag says so."""
        for side, at, marked in flags:
            marked, cells = np.repeat(marked, self.times), self.cells(at)
            limit = low if side > 0 else high
            self._fault(
                marked & ~np.isfinite(limit) & np.array([bool(x.strip()) for x in cells]),
                cells,
                f"marks a value as censored, but there is no {'lower' if side > 0 else 'upper'} "
                f"limit. Write the limit as its value, or remove the {self.request.unit}.",
            )
            low = np.where(marked & (side < 0), -np.inf, low)
            high = np.where(marked & (side > 0), np.inf, high)
        for at in {at for _, at, _ in flags}:
            pairs = zip(self.cells(at), low == high, strict=True)
            exact = Counter(cell.strip() for cell, is_exact in pairs if is_exact)
            if len(set(map(name_key, exact))) > 1:
                held = listing(f"{quoted(mark)} ({count:,})" for mark, count in exact.items())
                self.request.doubt(f"Took all these in {self.table.label(at)} as exact: {held}.")
        return low, high

    def counts(self, at: int, held: Mask) -> Floats:
        counts, sides, *_ = self._numbers(cells := self.cells(at))
        is_whole = (counts >= 0) & (counts % 1 == 0) & (sides == 0) & (counts < 2**53)
        self._fault(held & ~is_whole, cells, "is no count of units. Write a whole number.")
        return counts

    def find_summaries(self, held: Mask) -> None:
        for at, column in enumerate(self.table.columns[:1000]):
            labels = {x for x in column if not x[:1].isdigit() and SUMMARY.fullmatch(x)}
            # A label that the first row has too is a category, such as total against dissolved.
            if labels := labels - {column[0]}:
                cells = self.cells(at)

                def explain(row: int, cells: list[str] = cells) -> str:
                    return (
                        f"{quoted(cells[row])} marks a summary, not an observation. Remove this "
                        f"{self.request.unit}.{self.table.way_out(row // self.times, cells[row])}"
                    )

                self._faults.append((held & np.array([x in labels for x in cells]), explain))
