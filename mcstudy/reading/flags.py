"""Recognise columns that mark censored values, so that none goes unused without a word."""

import re
from collections import Counter

from mcstudy.reading import names
from mcstudy.reading.cells import (
    NA,
    Kind,
    is_non_detect,
    is_number,
    is_usual_code,
    kind,
    name_key,
    plain,
)
from mcstudy.reading.names import ColumnNames
from mcstudy.reading.numbers import as_number
from mcstudy.reading.request import listing, tally
from mcstudy.reading.roles import Roles
from mcstudy.reading.rows import Ends, GroupedRows, picked
from mcstudy.reading.table import DataTable

_MOST_MARKS = 24
_USUAL_MARK = re.compile(
    r"-?1|0|true|false|yes|no|[tfynscuj<>=+*]|<=|>=|nd|exact|left|right|interval|run.?out"
    r"|(un|right.|left.)?censored|fail(ed|ure)?|suspen(ded|sion)|survived|running|alive|dead|died"
    r"|(non.?)?detect(ed)?"
)


def certain_flags(table: DataTable) -> set[int]:
    """Return the columns whose name leaves no doubt that they mark censored values."""
    named = ColumnNames(table)
    return {
        at
        for at, name in enumerate(named.words)
        if (names.CENSORING.search(name) or named.flagged_column(at) is not None)
        and _marks(table.columns[at])
    }


def check_flags(rows: GroupedRows, roles: Roles, ends: Ends, unused: list[int]) -> None:
    """Refuse an unused column that certainly marks censored values, and name those that may."""
    table, request = rows.table, rows.request
    named, certain = ColumnNames(table), certain_flags(table)
    likely: dict[int, Counter[str]] = {}
    for at in unused:
        name, cells = named.words[at], table.columns[at]
        marks = _marks(cells)
        if not marks:
            if re.search("censored|suspen[ds]", name) and any(map(is_number, cells)):
                advice = "Add them to the rest, as >50."
                request.warn(f"{table.label(at)} may hold censored values. {advice}")
            continue
        if _agrees_with_values(cells, ends):
            continue
        if at not in certain and len(marks) > 1:
            marks = _marks(picked(cells, ends.has_value))
        keys = _keys(marks)
        has_signs = not keys.isdisjoint("<>")
        is_certain = (
            (at in certain and len(keys) > 1)
            or (has_signs and abs(at - roles.values[0]) == 1)
            or ("detect" in name and _says_undetected(picked(cells, ends.is_exact)))
        )
        if is_certain and not request.gives_censoring:
            advice = _advice(rows, at, marks)
            raise request.refusal(f"{table.label(at)} marks censored values. {advice}")
        is_constant_flag = at in certain and keys - {""}
        if is_certain or has_signs or is_constant_flag or _looks_like_flag(name, keys):
            likely[at] = marks
    if likely:
        # A flag usually follows its values.
        first, *others = sorted(likely, key=lambda at: (at not in certain, at < roles.values[0]))
        also = f" The same goes for {listing(map(table.label, others))}." if others else ""
        request.warn(
            f"{table.label(first)} looks like a censoring flag, and was not used. "
            f"{_advice(rows, first, likely[first])}{also}"
        )


def is_unnamed_flag(cells: list[str]) -> bool:
    """Whether a column without a name has the values of a flag."""
    return _looks_like_flag("", _keys(_marks(cells)))


def _marks(cells: list[str]) -> Counter[str]:
    """Count the cells of a column if it could be a flag, with a few words or digits."""
    # The first test only saves time.
    if len(set(cells[:100])) > _MOST_MARKS or len(set(cells)) > _MOST_MARKS:
        return Counter()
    marks: Counter[str] = Counter()
    for cell, count in Counter(cells).items():
        marks[plain(cell)] += count
    numbers = [as_number(mark) for mark in marks if is_number(mark)]
    is_measured = len(numbers) > 8 or any(
        number not in range(10) and not is_usual_code(number) for number in numbers
    )
    return Counter() if is_measured else marks


def _keys(marks: Counter[str]) -> set[str]:
    """Return the marks that differ in meaning. An empty cell is one, but NA is none."""
    return {name_key(mark).removesuffix(".0") for mark in marks} - (NA - {""})


def _agrees_with_values(cells: list[str], ends: Ends) -> bool:
    """Whether a column marks only values that were read as censored anyway."""
    is_censored = ends.has_value & ~ends.is_exact
    if not is_censored.any():
        return False
    exact = set(picked(cells, ends.is_exact))
    return exact == {""} or (len(exact) == 1 and exact.isdisjoint(picked(cells, is_censored)))


def _says_undetected(cells: list[str]) -> bool:
    return any(kind(cell) is Kind.UNDETECTED for cell in set(cells))


def _looks_like_flag(name: str, keys: set[str]) -> bool:
    """Whether a column's values are those of a flag, or its name is and they do not deny it."""
    if len(keys) < 2 or names.UNIT.search(name) or names.LIMIT.search(name):
        return False
    written = keys - {""}
    if all(map(_USUAL_MARK.fullmatch, written)):
        return True
    if not name:
        return keys == {"1", "2"}
    if names.DETECTION.search(name) and any(map(is_non_detect, written)):
        return True
    if len(keys) > 8:
        return False
    if names.FAILURE.search(name):
        return True
    # "status" may hold any words, but "ResultStatusIdentifier" and "TimeZoneCode" need marks.
    has_mark = any(len(key) <= 2 or _USUAL_MARK.fullmatch(key) for key in written)
    return bool(names.FLAG.search(name)) and (" " not in name or has_mark)


def _advice(rows: GroupedRows, at: int, marks: Counter[str]) -> str:
    option, column = rows.request.option, rows.table.argument(at)
    return (
        f"It holds {tally(marks)}. Give {option('left_censored', {column: 'VALUE'})} if VALUE "
        f"marks those below a limit, {option('right_censored', {column: 'VALUE'})} if it marks "
        f"those above (such as units still running), or {option('ignore', column)} if all are "
        "exact."
    )
