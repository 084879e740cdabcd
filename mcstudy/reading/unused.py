"""Point out other columns that bear on the sample: counts, weights, entry ages, groups, units."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import groupby, pairwise

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.reading import names
from mcstudy.reading.cells import (
    MOST_COLUMNS,
    NA,
    is_consecutive,
    is_missing,
    is_number,
    is_whole,
    name_key,
    plain,
    subsample,
)
from mcstudy.reading.flags import check_flags, is_unnamed_flag
from mcstudy.reading.names import ColumnNames
from mcstudy.reading.numbers import as_number
from mcstudy.reading.request import listing, tally
from mcstudy.reading.roles import Roles
from mcstudy.reading.rows import Ends, GroupedRows, Mask, picked
from mcstudy.reading.table import DataTable

_WEIGHTS = (
    "Sampling weights are not counts, and are not modelled: taken as counts they make the "
    "intervals far too narrow, and without them the fit describes the rows, not the population."
)
_TRUNCATION = (
    "If units came under observation only at these ages, the data are left-truncated. Truncation "
    "is not modelled, so the fit and its intervals would be wrong."
)


def check_columns(rows: GroupedRows, roles: Roles, ends: Ends) -> None:
    """Warn of each column that may make the sample the wrong one, and refuse a certain flag."""
    table, request = rows.table, rows.request
    named = ColumnNames(table)
    if roles.count is not None and names.SAMPLING_WEIGHT.search(named.words[roles.count]):
        request.warn(
            f"{table.label(roles.count)} was read as counts, which is right only if each of those "
            f"units was observed. {_WEIGHTS}"
        )
    if request.low is not None and names.ENTRY.search(named.words[roles.values[0]]):
        label = table.label(roles.values[0])
        request.warn(f"{label} was read as lower ends, but looks like entry ages. {_TRUNCATION}")

    closed = roles.taken | _unnamed_dates(table)
    unexplained = []
    for at in range(len(table.names))[:MOST_COLUMNS]:
        if at in closed or named.belongs_elsewhere(at, roles.values):
            continue
        name, cells, label = named.words[at], table.columns[at], table.label(at)
        if _are_entry_ages(name, cells, ends):
            request.warn(f"{label} looks like ages at entry, and was not used. {_TRUNCATION}")
        elif names.SAMPLING_WEIGHT.search(name) and _are_weights(cells):
            request.warn(f"{label} may hold sampling weights, and was not used. {_WEIGHTS}")
        elif roles.count is None and _are_counts(name, cells):
            request.warn(
                f"{label} looks like a count, and was not used. If each {request.unit} stands for "
                f"that many observed units, give {request.option('count', table.argument(at))}."
            )
        else:
            unexplained.append(at)
    check_flags(rows, roles, ends, unexplained)
    groups = [at for at in unexplained if names.GROUP.search(named.words[at])]
    _check_groups(rows, roles, groups, ends.has_value)
    _check_units(rows, roles, named, ends)


def _unnamed_dates(table: DataTable) -> set[int]:
    """Find the columns without a name that adjoin one of years, and may be days or months."""

    def lies_within(at: int, least: int, most: int) -> bool:
        if not 0 <= at < len(table.names) or table.names[at]:
            return False
        cells = subsample(table.columns[at])
        return all(is_whole(cell) and least <= int(cell) <= most for cell in cells)

    found = set()
    for year in range(len(table.names))[:MOST_COLUMNS]:
        if lies_within(year, 1700, 2200):
            for step in (-1, 1):
                near, far = year + step, year + 2 * step
                if lies_within(near, 1, 31):
                    found |= {near, far} if lies_within(far, 1, 31) else {near}
    return found


def _distinct_numbers(cells: list[str]) -> set[float]:
    """Return the numbers in a column, with NaN for each word."""
    return {as_number(cell) for cell in set(cells) if not is_missing(cell)}


def _are_entry_ages(name: str, cells: list[str], ends: Ends) -> bool:
    """Whether a column is named like ages at entry, and they are not beyond the values."""
    if not (names.ENTRY.search(name) or names.START.search(name)) or _numbers_rows(cells):
        return False
    if "trunc" in name:
        return any(number != 0 for number in _distinct_numbers(cells))
    ages: Floats = np.array([as_number(cell) for cell in cells])
    is_late = ends.has_value & (ages > 0)
    return bool(is_late.any() and np.mean(ages[is_late] <= ends.recorded[is_late]) > 0.9)


def _are_weights(cells: list[str]) -> bool:
    numbers = _distinct_numbers(subsample(cells))
    return bool(numbers - {0, 1}) and all(number >= 0 for number in numbers)


def _are_counts(name: str, cells: list[str]) -> bool:
    """Whether a column has whole numbers, and is named like a count or has no name and a 1."""
    if name and not names.COUNT.search(name):
        return False
    if not name and ("1" not in map(plain, set(cells)) or is_unnamed_flag(cells)):
        return False
    if name in ("", "no", "nr", "num", "number", "#") and _labels_stretches(cells):
        return False
    counts = _distinct_numbers(cells) - {0, 1}
    return bool(counts) and all(x > 0 and x % 1 == 0 for x in counts) and not _numbers_rows(cells)


def _labels_stretches(cells: list[str]) -> bool:
    """Whether a column keeps each number above 1 for five rows or so, as that of a station does."""
    lengths = [len(list(alike)) for cell, alike in groupby(cells) if cell.strip() != "1"]
    return sum(lengths) >= 5 * len(lengths)


def _numbers_rows(cells: list[str]) -> bool:
    """Whether a column counts up from 0 or 1, or does so again and again as days do."""
    if plain(cells[0]) in ("0", "1") and is_consecutive(cells):
        return True
    steps = [after - before for before, after in pairwise(map(as_number, cells[:200]))]
    return len(steps) >= 10 and steps.count(1) > 2 / 3 * len(steps)


def _check_groups(rows: GroupedRows, roles: Roles, columns: list[int], has_value: Mask) -> None:
    """Name the columns that split the samples further, each beyond those before it."""
    table, request = rows.table, rows.request
    groups: Sequence[Hashable] = rows.groups
    pooled: list[int] = []
    for at in columns:
        cells = table.columns[at]
        if not 1 < len(set(picked(cells, has_value))) <= len(cells) / 3:
            continue
        finer = list(zip(groups, cells, strict=True)) if roles.by or pooled else cells
        if len(set(finer)) > len(set(groups)):
            pooled.append(at)
            groups = finer
    if pooled:
        by = request.option("by", table.arguments(roles.by + pooled))
        labels = listing(map(table.label, pooled))
        request.warn(f"The groups in {labels} were pooled. To fit each, give {by}.")


def _check_units(rows: GroupedRows, roles: Roles, named: ColumnNames, ends: Ends) -> None:
    """Warn if the columns directly after the values and the limits give a sample several units."""
    table = rows.table

    def units_after(at: int | None) -> list[str] | None:
        if at is None or at + 1 >= len(table.names) or at + 1 in roles.ignored:
            return None
        cells = table.columns[at + 1]
        is_unit = names.UNIT.search(named.words[at + 1]) and not any(map(is_number, cells[:100]))
        return cells if is_unit else None

    units, limit_units = units_after(roles.values[-1]), units_after(roles.limit)
    if units is None:
        return
    if limit_units is not None and ends.from_limit_column is not None:
        choices = zip(units, limit_units, ends.from_limit_column, strict=True)
        units = [of_limit if is_limit else own for own, of_limit, is_limit in choices]
    spelling = {unit: name_key(unit).replace("μ", "u") for unit in set(units)}
    if len(set(spelling.values()) - NA) < 2:
        return
    by_group: dict[Hashable, Counter[str]] = {}
    for row in np.flatnonzero(ends.has_value).tolist():
        unit = spelling[units[row]]
        if unit not in NA:
            by_group.setdefault(rows.groups[row], Counter())[unit] += 1
    mixed = next((found for found in by_group.values() if len(found) > 1), None)
    if mixed:
        rows.request.warn(
            f"One sample has numbers in several units: {tally(mixed)}. They were not converted."
        )
