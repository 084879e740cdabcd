"""The methods side by side: each table that compares them, in one line."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mcstudy.report.tables import Table, compared
from mcstudy.report.wording import subject

_FOUND = "existence_rate", "success_rate"
_CELLS = "The mean over the cells, then the least and the greatest."
_RATIOS = (
    "Relative to the best method, in each cell that all of them have: the geometric mean, then "
    "the worst cell. Each method is judged on the samples in which it gave an estimate."
)


class Block(NamedTuple):
    title: str
    note: str
    lines: list[tuple[Table, str, list[str]]]  # the table, a label, and a text for each method


class Overview(NamedTuple):
    methods: list[str]
    blocks: list[Block]


def overview(tables: list[Table]) -> Overview:
    """Subsets of the samples are left out."""
    found = [table for table in tables if table.measure in _FOUND]
    methods = sorted({method for table in found for method in table.methods})
    rates = _spread(_by_method(found))
    line = [(table, "all samples", _in_order(rates, methods)) for table in found[:1]]
    blocks = [Block("Rate of finding an estimate", _CELLS, line), *_blocks(tables, methods)]
    return Overview(methods, [block for block in blocks if block.lines])


def _blocks(tables: list[Table], methods: list[str]) -> Iterator[Block]:
    for name in compared(tables):
        own = [table for table in tables if table.wording.name == name and ":" not in table.measure]
        if not own or not (own[0].wording.is_rate or len(methods) > 1):
            continue
        first = own[0]
        summary, note = (_spread, _CELLS) if first.wording.is_rate else (_ratios, _RATIOS)
        lines = [(t, subject(t.measure), _in_order(summary(_by_method([t])), methods)) for t in own]
        yield Block(first.family, note + f" {first.wording.basis}" * first.wording.is_rate, lines)


def _by_method(tables: list[Table]) -> pd.DataFrame:
    """A row for each cell, and a column for each method."""
    if not tables:
        return pd.DataFrame()
    rows, cell = pd.concat(table.rows for table in tables), ["n", "lam", *tables[0].factors]
    values = rows.pivot(index=cell, columns="method", values="estimate")
    return values.dropna(axis=1, how="all")


def _spread(rates: pd.DataFrame) -> dict[str, str]:
    return {m: f"{x.mean():.3f} ({x.min():.3f}–{x.max():.3f})" for m, x in rates.items()}


def _ratios(errors: pd.DataFrame) -> dict[str, str]:
    best = errors.min(axis=1, skipna=False)
    ratios = errors.div(best, axis=0)[best.between(0, np.inf, "neither")]
    return {
        method: f"{_ratio(np.exp(np.log(x).mean()))} ({_ratio(x.max())})"
        for method, x in ratios.items()
        if len(x)
    }


def _ratio(value: float) -> str:
    return f"{value:#.3g}".rstrip(".")


def _in_order(texts: dict[str, str], methods: list[str]) -> list[str]:
    return [texts.get(method, "–") for method in methods]
