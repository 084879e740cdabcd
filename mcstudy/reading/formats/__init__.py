"""The file formats. Each gives a table, or None if the content is not of its kind."""

from mcstudy.reading.formats import nrfa, parquet, text, usgs, watstore, workbook

# Tried in turn: the binary formats first, since the others decode the file; `text` takes anything.
FORMATS = (workbook.read, parquet.read, usgs.read, watstore.read, nrfa.read, text.read)
