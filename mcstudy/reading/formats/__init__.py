"""The file formats. Each gives a table, or None if the content is not of its kind."""

from collections.abc import Callable

from mcstudy.reading.formats import nrfa, parquet, text, usgs, watstore, workbook
from mcstudy.reading.request import Request
from mcstudy.reading.source import File
from mcstudy.reading.table import Table

# Tried in turn: the binary formats first, since the others decode the file; `text` takes anything.
FORMATS: list[Callable[[File, Request], Table | None]] = [
    workbook.read,
    parquet.read,
    usgs.read,
    watstore.read,
    nrfa.read,
    text.read,
]
