"""What a finished run prints of its tables."""

from dataclasses import replace

from mcstudy.report.formats import COLUMNS, FORMATS, overview_text
from mcstudy.report.overview import overview
from mcstudy.report.tables import Table, spaced

_MOST_TABLES, _MOST_LINES = 20, 90
# Programs that read a run's output find its coverage tables without these among them.
_DETAILS = "no_interval_rate", "miss_below", "miss_above", "median_width"


def for_a_pipe(tables: list[Table]) -> tuple[str, bool]:
    """The text, and whether it holds every table."""
    main = [table for table in tables if table.wording.name not in _DETAILS]
    shown = main if len(main) <= _MOST_TABLES else [table for table in main if table.is_basic]
    return _text(shown), len(shown) == len(tables)


def for_a_terminal(tables: list[Table]) -> tuple[str, bool]:
    """Likewise. If they are too long: the first tables of rates, then the overview."""
    if len(tables) <= _MOST_TABLES and (text := _text(tables)).count("\n") <= _MOST_LINES:
        return text, True
    summary = overview_text(overview(tables))
    room, shown = _MOST_LINES - summary.count("\n"), [_excerpt(tables[0])]
    for table in tables[1:]:
        if table.is_basic and _text([*shown, table]).count("\n") < room:
            shown.append(table)
    return f"{_text(shown)}\n{summary}", False


def _excerpt(table: Table) -> Table:
    """The table if it fills at most half the lines, or else evenly spaced rows and columns."""
    if _text([table]).count("\n") <= _MOST_LINES // 2:
        return table
    groups = table.rows.groupby(["n", *table.factors, "method"]).ngroup()
    kept = groups.isin(spaced(groups, _MOST_LINES // 9))
    rows = table.rows[kept & table.rows["lam"].isin(spaced(table.lams, COLUMNS))]
    title = f"{table.wording.title}, in part"
    return replace(table, rows=rows, wording=table.wording._replace(title=title))


def _text(tables: list[Table]) -> str:
    return FORMATS["text"]("", tables)
