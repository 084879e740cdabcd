"""Read a sheet of an .xlsx workbook into rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from mcstudy.errors import InputError
from mcstudy.reading import limits
from mcstudy.reading.cells import Stored, is_number, is_whole, name_key
from mcstudy.reading.grid import Grid
from mcstudy.reading.request import Request, listing, quoted

_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >/]")
_SUMMARY = re.compile(
    r"=(?:_xlfn\.)?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|GEOMEAN|STDEV|VAR|COUNT|MIN|MAX)[\w.]*"
    r"\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)"
)


def read_workbook(data: bytes, sheet: str | None, request: Request) -> Grid:
    try:
        # openpyxl warns of styles and extensions that it drops; values are not affected.
        with warnings.catch_warnings(action="ignore"):
            return _read(data, sheet, request)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise request.refusal(
            "this is not a readable .xlsx workbook. Unpack it if it is a zip archive; "
            "otherwise save it again as .xlsx or CSV."
        ) from error


def _read(data: bytes, name: str | None, request: Request) -> Grid:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(sum(part.file_size for part in archive.infolist()), request)
        has_formulas = any(
            _FORMULA_TAG.search(archive.read(part))
            for part in archive.namelist()
            if "worksheets/" in part
        )
    with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        sheet = _choose(book.worksheets, name, request)
        if len(book.worksheets) > 1:
            request.source += f", sheet {sheet.title!r}"
        rows = [list(map(_text, row)) for row in _rows(sheet, request)]
        if has_formulas:
            # openpyxl gives either the results or the formulas, so this takes a second pass.
            with closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas:
                _mark_formulas(rows, formulas[sheet.title], request)

    grid = Grid()
    for number, row in enumerate(rows, 1):
        first = next((cell for cell in row if cell and cell.strip()), None)
        if first is None:
            grid.blank_lines.append(number)
        elif first.startswith("# "):
            request.note_passed_over("a comment", [number])
        else:
            grid.rows.append([cell or "" for cell in row])
            grid.lines.append(number)
    return grid


def _rows(sheet: Any, request: Request) -> Iterator[tuple[Any, ...]]:
    # Some programs record a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    count = 0
    for row in sheet.iter_rows():
        count += len(row) or 1
        limits.check_cells(count, request)
        yield row


def _text(cell: Any) -> str | None:
    """The content of a cell, or None if it stores nothing, not even an empty result."""
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else None
    if isinstance(value, bool):
        return str(value).upper()
    return Stored(value) if isinstance(value, int | float) else str(value)


def _mark_formulas(rows: list[list[str | None]], sheet: Any, request: Request) -> None:
    """Put a formula in place of its result where there is none, or it sums up its own column."""
    for row, cells in zip(rows, _rows(sheet, request), strict=True):
        for at, cell in enumerate(cells):
            if cell.data_type != "f":
                continue
            formula = str(getattr(cell.value, "text", cell.value))
            summary = _SUMMARY.fullmatch(formula)
            if summary and summary[1] == cell.column_letter:
                row[at] = f"summary {formula}"
            elif row[at] is None:
                row[at] = formula


def _choose(sheets: list[Any], name: str | None, request: Request) -> Any:
    titles = listing((repr(sheet.title) for sheet in sheets), 30)
    if name is not None:
        for sheet in sheets:
            if name_key(sheet.title) == name_key(name):
                return sheet
        if is_whole(name) and 1 <= int(name) <= len(sheets):
            return sheets[int(name) - 1]
        raise request.refusal(f"there is no sheet {quoted(name)}. Give --sheet one of {titles}.")
    if len(sheets) == 1:
        return sheets[0]
    numeric = [sheet for sheet in sheets if _has_numbers(sheet, request)]
    if len(numeric) > 1:
        titles = listing((repr(sheet.title) for sheet in numeric), 30)
        raise request.refusal(
            f"several sheets hold numbers: {titles}. Choose one with --sheet NAME."
        )
    chosen = (numeric or sheets)[0]
    request.notes.append(f"Read the sheet {chosen.title!r}; no other holds numbers.")
    return chosen


def _has_numbers(sheet: Any, request: Request) -> bool:
    return any(is_number(_text(cell) or "") for row in _rows(sheet, request) for cell in row)
