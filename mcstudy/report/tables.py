"""A study's tables in the paper's layout, apart from any output format."""

import fnmatch
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mcstudy import paper
from mcstudy.errors import InputError
from mcstudy.estimation.methods import BUILT_IN
from mcstudy.report.wording import describe, family, setting
from mcstudy.study import measures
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
    factors: tuple[str, ...]  # what tells cells apart, besides n and λ
    level: float
    population: str | None

    @cached_property
    def methods(self) -> list[str]:
        return list(self.rows["method"].unique())

    @cached_property
    def lams(self) -> list[float]:
        return sorted(self.rows["lam"].unique().tolist())

    @property
    def is_basic(self) -> bool:
        """Whether it shows one of the rates that every study has."""
        return self.measure in paper.MEASURES.values()

    @property
    def name(self) -> str:
        """For its files, and its place in the report."""
        return f"table{self.number}-" * bool(self.number) + self.measure.replace(":", "-")

    @property
    def title(self) -> str:
        number = f"Table {self.number}. " if self.number else ""
        method = f" ({self.methods[0]})" if len(self.methods) == 1 else ""
        return f"{number}{self.wording.title}{method}"

    @property
    def family(self) -> str:
        return family(self.measure, self.level)

    @property
    def nominal(self) -> float | None:
        """The level that it should show, if it is a coverage."""
        return self.level if self.wording.name.endswith("coverage") else None

    @property
    def note(self) -> str:
        count = self._common_count
        size = "" if count is None else f" Count: {count:,} a cell."
        return self.basis + size

    @property
    def basis(self) -> str:
        population = f" Population: {self.population}." if self.population else ""
        return f"{PARTIAL} " * self.partial + self.wording.basis + population

    @cached_property
    def _common_count(self) -> int | None:
        counts = self.rows["count"].unique()
        return int(counts[0]) if len(counts) == 1 else None

    def numbers(self, lams: list[float]) -> Iterator[tuple[list[Any], str, dict[str, list[float]]]]:
        """For each n, setting of the factors and method: each kind of line along `lams`."""
        groups: dict[tuple[Any, ...], dict[float, tuple[float, ...]]] = {}
        keys = [self.rows[name].tolist() for name in ("n", *self.factors, "method", "lam")]
        numbers = zip(*(self.rows[name].tolist() for name in _LINES), strict=True)
        for *key, lam, values in zip(*keys, numbers, strict=True):
            groups.setdefault(tuple(key), {})[lam] = values
        for (*cell, method), cells in sorted(groups.items()):
            columns = [cells.get(lam, [math.nan] * len(_LINES)) for lam in lams]
            lines = dict(zip(_LINES, map(list, zip(*columns, strict=True)), strict=True))
            if all(map(math.isnan, lines["printed"])):
                del lines["printed"]
            yield cell, method, lines

    def grid(self, lams: list[float]) -> tuple[list[str], list[list[list[str]]]]:
        """The heading, and for each n, setting and method its lines, as text."""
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
        for cell, method, lines in self.numbers(lams):
            if self._common_count is not None:
                del lines["count"]
            group, keys = [], [f"{key:.12g}" for key in cell] + [method] * named
            for name, values in lines.items():
                cells = [
                    "–" if math.isnan(v) else formats[name].format(v).rstrip(".") for v in values
                ]
                group.append([*keys, _LINES[name], *cells])
                keys = [""] * len(keys)
            groups.append(group)
        labels = ["n", *self.factors, *["method"] * named, "λ"]
        return [*labels, *(f"{lam:.12g}" for lam in lams)], groups


def tables(results: Results, patterns: list[str] | None = None) -> list[Table]:
    """Every table, or those whose number or measure matches a pattern such as `rmse_*`."""
    found, level = [], results.config["level"]
    factors, population = tuple(results.factors), results.config.get("population")
    study = results.partial, factors, level, population
    numbers = {measure: number for number, measure in paper.MEASURES.items()}
    for measure, rows in results.summary.assign(printed=math.nan).groupby("measure"):
        wording, number = describe(measure, level)[0], numbers.get(measure, "")
        parts = {"": rows}
        if number:
            is_ours = rows["method"].isin(paper_methods(number))
            ours, others = rows[is_ours], rows[~is_ours]
            # The paper's samples are lognormal, and neither censored nor rounded.
            same = ours[(ours[list(factors)] == 0).all(axis=1) & (not population)]
            cells = zip(same["n"], same["lam"], strict=True)
            printed = [paper.PRINTED[number].get(cell, math.nan) for cell in cells]
            if not patterns:  # the paper has no sign table for Newton's method either
                others = others[~others["method"].isin(paper_methods("V"))]
            parts = {number: ours.assign(printed=pd.Series(printed, same.index, float)), "": others}
        for label, part in parts.items():
            if len(part):
                found.append(Table(measure, label, wording, part, *study))
    found.sort(key=lambda table: (not table.number, describe(table.measure, level)[1]))
    if not patterns:
        return found
    names = {name for table in found for name in (table.measure, table.number) if name}
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            raise InputError(f"no table matches {pattern!r}{suggestion(pattern, names)}")
    chosen = {name for pattern in patterns for name in fnmatch.filter(names, pattern)}
    return [table for table in found if chosen & {table.measure, table.number}]


def spaced(values: ArrayLike, most: int) -> NDArray[Any]:
    """At most so many of the distinct values, evenly spaced in their order, with both ends."""
    distinct = np.unique(values)
    return distinct[np.linspace(0, distinct.size - 1, most).round().astype(int)]


def compared(tables: list[Table]) -> list[str]:
    """The statistics by which figures and the overview compare the methods."""
    had = {table.wording.name for table in tables}
    drawn = ([name for name in measure.drawn if name in had] for measure in measures.ALL)
    return [names[0] for names in drawn if names]


def trouble(results: Results) -> Iterator[str]:
    """Sentences on outcomes that a table of rates would hide."""
    deciding = [name for name, method in BUILT_IN.items() if method.decides]
    for method, rows in results.statuses.groupby("method"):
        if errors := int(rows["error"].sum()):
            first = rows[rows["error"] > 0].iloc[0]
            cell = [f"n = {first['n']}", f"lam = {first['lam']}"]
            cell += setting(results.factors, first[list(results.factors)])
            yield (
                f"{method}: {errors:,} fits ended in an error. The first is replication "
                f"{first['first_error']} at {', '.join(cell)}: {first['message']}"
            )
        if (failed := int(rows["failed"].sum())) and method in deciding:
            yield f"{method}: {failed:,} fits failed, and count as samples without a PRM."
    if (target := results.config["target_mcse"]) and not results.partial:
        rates = results.summary[results.summary["measure"].isin(paper.MEASURES.values())]
        short = rates[~(rates["mcse"] <= target)][["n", "lam", *results.factors]].drop_duplicates()
        if len(short):
            yield f"{len(short)} of the cells reached the cap on replications before target_mcse."
