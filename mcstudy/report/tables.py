"""A study's tables in the paper's layout, apart from any output format."""

import fnmatch
import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from mcstudy import paper
from mcstudy.errors import InputError
from mcstudy.estimation.methods import BUILT_IN
from mcstudy.report.wording import describe
from mcstudy.study.measures.contract import Statistic
from mcstudy.study.results import Results, paper_methods
from mcstudy.validation import suggestion

PARTIAL = "PARTIAL RESULTS: the study has not finished."
_LINES = {"estimate": "estimate", "mcse": "s.e.", "count": "count", "printed": "paper"}


@dataclass(frozen=True)
class Table:
    measure: str
    number: str  # III, IV or V, or empty
    wording: Statistic
    rows: pd.DataFrame  # of the summary, with the paper's value (or NaN) in `printed`
    partial: bool

    @property
    def methods(self) -> list[str]:
        return list(self.rows["method"].unique())

    @property
    def lams(self) -> list[float]:
        return sorted(self.rows["lam"].unique().tolist())

    @property
    def is_basic(self) -> bool:
        """Whether it shows one of the rates that every study has."""
        return self.measure in paper.MEASURES.values()

    @property
    def title(self) -> str:
        number = f"Table {self.number}. " if self.number else ""
        method = f" ({self.methods[0]})" if len(self.methods) == 1 else ""
        return f"{number}{self.wording.title}{method}"

    @property
    def note(self) -> str:
        count = self._common_count
        size = "" if count is None else f" Count: {count:,} a cell."
        return f"{PARTIAL} " * self.partial + self.wording.basis + size

    @property
    def _common_count(self) -> int | None:
        counts = self.rows["count"].unique()
        return int(counts[0]) if len(counts) == 1 else None

    def numbers(self, lams: list[float]) -> Iterator[tuple[int, str, dict[str, list[float]]]]:
        """For each n and method: the estimates, errors, counts and printed values along `lams`."""
        groups: dict[tuple[int, str], dict[float, list[float]]] = {}
        for n, method, lam, *values in self.rows[["n", "method", "lam", *_LINES]].itertuples(
            index=False
        ):
            groups.setdefault((n, method), {})[lam] = values
        for (n, method), cells in sorted(groups.items()):
            columns = [cells.get(lam, [math.nan] * len(_LINES)) for lam in lams]
            lines = dict(zip(_LINES, map(list, zip(*columns, strict=True)), strict=True))
            if all(map(math.isnan, lines["printed"])):
                del lines["printed"]
            yield n, method, lines

    def grid(self, lams: list[float]) -> tuple[list[str], list[list[list[str]]]]:
        """The heading, and for each n and method its lines, as text."""
        named = len(self.methods) > 1
        digits = 3 if self.rows["count"].max() <= 10_000 else 4
        rate = self.wording.is_rate
        formats = {
            "estimate": f"{{:.{digits}f}}" if rate else "{:#.3g}",
            "mcse": f"({{:.{digits}f}})" if rate else "({:.2g})",
            "count": "{:.0f}",
            "printed": "{:.2f}",
        }
        groups = []
        for n, method, lines in self.numbers(lams):
            if self._common_count is not None:
                del lines["count"]
            group = []
            for name, values in lines.items():
                keys = [str(n), method] if name == "estimate" else ["", ""]
                cells = [
                    "–" if math.isnan(v) else formats[name].format(v).rstrip(".") for v in values
                ]
                group.append([*keys[: 1 + named], _LINES[name], *cells])
            groups.append(group)
        return ["n", *["method"] * named, "λ", *(f"{lam:.12g}" for lam in lams)], groups


def tables(results: Results, patterns: list[str] | None = None) -> list[Table]:
    """Every table, or those whose number or measure matches a pattern such as `rmse_*`."""
    found, level = [], results.config["level"]
    numbers = {measure: number for number, measure in paper.MEASURES.items()}
    for measure, rows in results.summary.groupby("measure"):
        wording, number = describe(measure, level)[0], numbers.get(measure, "")
        ours = rows["method"].isin(paper_methods(number))
        cells = zip(rows["n"][ours], rows["lam"][ours], strict=True)
        printed = [paper.PRINTED[number].get(cell, math.nan) for cell in cells]
        others = rows[~ours].assign(printed=math.nan)
        if number and not patterns:  # the paper has no sign table for Newton's method either
            others = others[~others["method"].isin(paper_methods("V"))]
        for label, part in ((number, rows[ours].assign(printed=printed)), ("", others)):
            if len(part):
                found.append(Table(measure, label, wording, part, results.partial))
    found.sort(key=lambda table: (not table.number, describe(table.measure, level)[1]))
    if not patterns:
        return found
    names = {name for table in found for name in (table.measure, table.number) if name}
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            raise InputError(f"no table matches {pattern!r}{suggestion(pattern, names)}")
    chosen = {name for pattern in patterns for name in fnmatch.filter(names, pattern)}
    return [table for table in found if chosen & {table.measure, table.number}]


def trouble(results: Results) -> Iterator[str]:
    """Sentences on outcomes that a table of rates would hide."""
    deciding = [name for name, method in BUILT_IN.items() if method.decides]
    for method, rows in results.statuses.groupby("method"):
        if errors := int(rows["error"].sum()):
            first = rows[rows["error"] > 0].iloc[0]
            yield (
                f"{method}: {errors:,} fits ended in an error. The first is replication "
                f"{first['first_error']} at n = {first['n']}, lam = {first['lam']}: "
                f"{first['message']}"
            )
        if (failed := int(rows["failed"].sum())) and method in deciding:
            yield f"{method}: {failed:,} fits failed, and count as samples without a PRM."
    if (target := results.config["target_mcse"]) and not results.partial:
        rates = results.summary[results.summary["measure"].isin(paper.MEASURES.values())]
        short = rates[~(rates["mcse"] <= target)][["n", "lam"]].drop_duplicates()
        if len(short):
            yield f"{len(short)} of the cells reached the cap on replications before target_mcse."
