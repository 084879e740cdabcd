"""What the three kinds of workbook share: the form of a sheet, and of its cells as text."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from mcstudy.reading.cells import SUMMARY_FORMULA, FormulaResult, StoredNumber

SheetRows = list[list[str]]  # from row 1 and column A; a row may lack its last empty cells
Sheets = dict[str, Callable[[], SheetRows]]  # a function that loads each sheet, by its title

_FUNCTION = re.compile(r"([A-Za-z][\w.]*)\(")
_RANGE_IN_ONE_COLUMN = re.compile(r"(?<![\w!.$:])\$?([A-Z]{1,3})\$?\d+:\$?\1\$?\d+")


def as_cell(value: Any) -> str:
    """Write a value as text. A number remembers that it was stored as one."""
    if type(value) in (float, int):
        return StoredNumber(repr(value).removesuffix(".0"))
    return str(value).upper() if isinstance(value, bool) else str(value)


def uncalculated(formula: str) -> str:
    """Make the cell for a formula that has no result. It is refused if it is used."""
    return f"={formula}"


def summary(formula: str) -> str:
    """Make the cell for a formula over a range of its own column. It is refused if it is used."""
    return SUMMARY_FORMULA + formula


def calculated(result: str, formula: str, column: int) -> str:
    """Make the cell for the result of a formula, which was written in this column (from 0)."""
    if not isinstance(result, StoredNumber) or not re.search(r"[A-Za-z\[]", formula):
        return result  # =55.2/3 is as good as typed
    if column in map(column_number, _RANGE_IN_ONE_COLUMN.findall(formula)):
        return summary(formula)
    cell = FormulaResult(result)
    cell.functions = _shared(frozenset(_FUNCTION.findall(formula)))
    return cell


@lru_cache(maxsize=256)
def _shared(functions: frozenset[str]) -> frozenset[str]:
    """Keep one copy of a set for all the cells of a column."""
    return functions


def column_number(letters: str) -> int:
    """Convert the letters of a column to its position, with A as 0."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def cell_at(rows: SheetRows, row: int, column: int) -> str:
    """Return the cell at a position from 0, after growing the sheet to reach it."""
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    return rows[row][column]
