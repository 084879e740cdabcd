"""What a finished run prints of its tables."""

from dataclasses import replace

from mcstudy.report.formats import COLUMNS, overview_text, tables_text
from mcstudy.report.overview import overview
from mcstudy.report.tables import MeasureTable, evenly_spaced

_MOST_TABLES = 20
_MOST_LINES = 90
_GROUPS_IN_AN_EXCERPT = 10  # each takes up to four lines
# Programs that read a run's output find its coverage tables without these among them.
_DETAILS = "no_interval_rate", "miss_below", "miss_above", "median_width"


def for_a_pipe(tables: list[MeasureTable]) -> tuple[str, bool]:
    """Return the text for a pipe or a file, and whether it holds every table."""
    shown = [table for table in tables if table.statistic.name not in _DETAILS]
    if len(shown) > _MOST_TABLES:
        shown = [table for table in shown if table.is_main_rate]
    return tables_text(shown), len(shown) == len(tables)


def for_a_terminal(tables: list[MeasureTable]) -> tuple[str, bool]:
    """Return the text for a terminal, and whether it holds every table.

    Tables that are too long give way to the first tables of rates and the overview.
    """
    if len(tables) <= _MOST_TABLES and _line_count(tables) <= _MOST_LINES:
        return tables_text(tables), True
    summary = overview_text(overview(tables))
    lines_left = _MOST_LINES - summary.count("\n")
    shown = [_excerpt(tables[0])]
    for table in tables[1:]:
        if table.is_main_rate and _line_count([*shown, table]) < lines_left:
            shown.append(table)
    return f"{tables_text(shown)}\n{summary}", False


def _excerpt(table: MeasureTable) -> MeasureTable:
    """Cut a table that fills over half the lines down to evenly spaced rows and columns."""
    if _line_count([table]) <= _MOST_LINES // 2:
        return table
    groups = table.rows.groupby(["n", *table.factors, "method"]).ngroup()
    in_kept_group = groups.isin(evenly_spaced(groups, _GROUPS_IN_AN_EXCERPT))
    in_kept_column = table.rows["lam"].isin(evenly_spaced(table.lams, COLUMNS))
    statistic = table.statistic._replace(title=f"{table.statistic.title}, in part")
    return replace(table, rows=table.rows[in_kept_group & in_kept_column], statistic=statistic)


def _line_count(tables: list[MeasureTable]) -> int:
    return tables_text(tables).count("\n")
