"""The methods side by side, with one line for each table that compares them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mcstudy.report.tables import MeasureTable, compared_statistics
from mcstudy.report.titles import target_in_words

_RATES_OF_FINDING = "existence_rate", "success_rate"
_RATES_NOTE = "The mean over the cells, then the least and the greatest."
_ERRORS_NOTE = (
    "Relative to the best method, in each cell that all of them have: the geometric mean, then "
    "the worst cell. Each method is judged on the samples in which it gave an estimate."
)


class Line(NamedTuple):
    """One table, summarised over its cells."""

    table: MeasureTable
    label: str
    texts: list[str]  # one for each method


class OverviewBlock(NamedTuple):
    """The lines of one statistic."""

    title: str
    note: str
    lines: list[Line]


class Overview(NamedTuple):
    """Blocks of lines that all have a column for each method."""

    methods: list[str]
    blocks: list[OverviewBlock]


def overview(tables: list[MeasureTable]) -> Overview:
    """Summarise the tables that compare methods, leaving out those on a subset of the samples."""
    finding = [table for table in tables if table.measure in _RATES_OF_FINDING]
    methods = sorted({method for table in finding for method in table.methods})
    blocks = []
    if finding:
        line = Line(finding[0], "all samples", _rate_texts(_by_method(finding), methods))
        blocks.append(OverviewBlock("Rate of finding an estimate", _RATES_NOTE, [line]))
    blocks.extend(_blocks(tables, methods))
    return Overview(methods, blocks)


def _blocks(tables: list[MeasureTable], methods: list[str]) -> Iterator[OverviewBlock]:
    on_all_samples = [table for table in tables if ":" not in table.measure]
    for name in compared_statistics(tables):
        members = [table for table in on_all_samples if table.statistic.name == name]
        if not members:
            continue
        statistic = members[0].statistic
        summarise: Callable[[pd.DataFrame, list[str]], list[str]]
        if statistic.is_rate:
            summarise, note = _rate_texts, f"{_RATES_NOTE} {statistic.basis}"
        elif len(methods) > 1:
            summarise, note = _error_texts, _ERRORS_NOTE
        else:
            continue  # a lone method has no other to be measured against
        lines = [
            Line(table, target_in_words(table.measure), summarise(_by_method([table]), methods))
            for table in members
        ]
        yield OverviewBlock(members[0].section_title, note, lines)


def _by_method(tables: list[MeasureTable]) -> pd.DataFrame:
    """Arrange the estimates with a row for each cell and a column for each method."""
    rows = pd.concat(table.rows for table in tables)
    values = rows.pivot(index=["n", "lam", *tables[0].factors], columns="method", values="estimate")
    return values.dropna(axis=1, how="all")


def _rate_texts(rates: pd.DataFrame, methods: list[str]) -> list[str]:
    texts = {}
    for method, values in rates.items():
        texts[method] = f"{values.mean():.3f} ({values.min():.3f}–{values.max():.3f})"
    return [texts.get(method, "–") for method in methods]


def _error_texts(errors: pd.DataFrame, methods: list[str]) -> list[str]:
    best = errors.min(axis=1, skipna=False)
    ratios = errors.div(best, axis=0)[best.between(0, np.inf, "neither")]
    texts = {}
    if len(ratios):
        for method, values in ratios.items():
            geometric_mean = np.exp(np.log(values).mean())
            texts[method] = f"{_three_digits(geometric_mean)} ({_three_digits(values.max())})"
    return [texts.get(method, "–") for method in methods]


def _three_digits(value: float) -> str:
    return f"{value:#.3g}".rstrip(".")
