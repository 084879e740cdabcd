"""The way from a file to a sample."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

from mcstudy.reading.column import Column
from mcstudy.reading.decoding import decode
from mcstudy.reading.extraction import from_grid, from_table
from mcstudy.reading.parquet import read_parquet
from mcstudy.reading.request import Request
from mcstudy.reading.source import Format, fetch, format_of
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
    if sheet is not None and form is not Format.WORKBOOK:
        raise request.refusal("only an .xlsx workbook has sheets. Leave out --sheet.")

    with _collector_paused():
        if form is Format.TEXT:
            text, guessed = decode(data, request.source, encoding)
            if guessed:
                request.notes.append(
                    "The text is not UTF-8, so it was read as Windows-1252. "
                    "Give --encoding if names look wrong."
                )
            return from_grid(read_text(text, request), request)
        request.unit = "row"
        if form is Format.WORKBOOK:
            return from_grid(read_workbook(data, sheet, request), request)
        return from_table(read_parquet(data, request), request)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Searching a million rows for cycles, of which they have none, doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
