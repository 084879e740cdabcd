"""The way from a file to a sample."""

import gc
import os

from mcstudy.reading.extraction import Column, from_columns, from_grid
from mcstudy.reading.parquet import read_parquet
from mcstudy.reading.request import Request
from mcstudy.reading.selection import choose
from mcstudy.reading.source import fetch, format_of
from mcstudy.reading.text import read_text
from mcstudy.reading.workbook import read_workbook


def read_column(
    source: str | os.PathLike[str],
    *,
    column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: bool | None = None,
) -> Column:
    """Read one sample from a text file, an .xlsx workbook or a Parquet file.

    Parameters
    ----------
    source
        The path of the file, or "-" for standard input. Its content decides the format.
    column
        A name, compared without case and surrounding spaces. If no column has that name, a
        position counted from 1, or "all" to pool every numeric column.
    decimal
        The decimal mark, "point" or "comma". By default the values decide.
    encoding
        The encoding of a text file. By default it is detected.
    sheet
        The name or position of a sheet. By default, the only one with numbers.
    header
        Whether the data have a header. By default the first rows decide.

    Returns
    -------
    Column
        The values, the header, the count of missing cells, and notes on what was decided.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or has a cell in the sample that is neither
        a finite number nor missing. The message names the place and the fix.
    """
    path = os.fsdecode(source)
    request = Request("standard input" if path == "-" else path, column, decimal, header)
    if decimal not in (None, "point", "comma"):
        raise request.refusal(f"--decimal must be point or comma, not {decimal!r}.")
    data = fetch(path, request)
    form = format_of(data, request)
    if sheet is not None and form != "workbook":
        raise request.refusal("only an .xlsx workbook has sheets. Leave out --sheet.")

    # Searching a million rows for cycles, of which they have none, doubles the time.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        if form == "text":
            return from_grid(read_text(data, encoding, request), request)
        request.unit = "row"
        if form == "workbook":
            return from_grid(read_workbook(data, sheet, request), request)
        table = read_parquet(data, request)
        return from_columns(table, choose(table, request), request)
    finally:
        if was_collecting:
            gc.enable()
