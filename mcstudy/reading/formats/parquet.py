"""Parquet files."""

from typing import Any

from mcstudy.reading.cells import StoredNumber
from mcstudy.reading.request import ReadRequest
from mcstudy.reading.source import File
from mcstudy.reading.table import DataTable


def read(file: File, request: ReadRequest) -> DataTable | None:
    # A header may start with the same four letters; no text holds a zero byte after them.
    if not (file.data.startswith(b"PAR1") and b"\0" in file.data):
        return None
    import pyarrow as pa
    import pyarrow.parquet as pq

    request.unit = "row"
    with request.opening("Parquet file. Write it again, or save it as CSV"):
        metadata = pq.read_metadata(pa.BufferReader(file.data))
        groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
        chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
        request.check_size(sum(chunk.num_values for chunk in chunks))
        request.check_size(sum(chunk.total_uncompressed_size for chunk in chunks), "bytes unpacked")
        # As dictionaries, repeated strings take no more memory than they do in the file.
        paths = [metadata.schema.column(at).path for at in range(metadata.num_columns)]
        opened = pq.ParquetFile(pa.BufferReader(file.data), read_dictionary=paths)
        lines = range(request.span.start, min(request.span.stop, metadata.num_rows + 1))
        table = opened.read(use_threads=False).slice(lines.start - 1, len(lines))
        columns = [[cell for chunk in x.chunks for cell in _cells(chunk)] for x in table.columns]
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return DataTable([name.strip() for name in table.column_names], columns, lines, index=index)


def _cells(array: Any) -> list[str]:
    of = str(array.type)
    if of.startswith("dictionary"):
        words = _cells(array.dictionary)
        return ["" if at is None else words[at] for at in array.indices.to_pylist()]
    if of.startswith(("int", "uint", "halffloat", "float", "double", "decimal")):
        # The shortest decimal form, so that a single-precision 0.1 is read as 0.1.
        return [StoredNumber(x) if x else "" for x in array.cast("string").to_pylist()]
    if of.startswith(("string", "large_string", "bool", "date", "timestamp")):
        return [text or "" for text in array.cast("large_string").to_pylist()]
    return [f"a value of type {of}"] * len(array)
