"""Parquet files."""

from typing import Any

from mcstudy.errors import InputError
from mcstudy.reading import limits
from mcstudy.reading.cells import Stored
from mcstudy.reading.request import Request
from mcstudy.reading.source import File
from mcstudy.reading.table import Table


def read(file: File, request: Request) -> Table | None:
    # A header may start with the same four letters; no text holds a zero byte after them.
    if not (file.data.startswith(b"PAR1") and b"\0" in file.data):
        return None
    request.unit = "row"
    try:
        return _read(file.data, request)
    except InputError:
        raise
    except Exception as error:  # damage surfaces as Arrow, OS, JSON and Unicode errors
        raise request.refusal(
            "this is not a readable Parquet file. Write it again, or save it as CSV."
        ) from error


def _read(data: bytes, request: Request) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(pa.BufferReader(data))
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    limits.check_cells(sum(chunk.num_values for chunk in chunks), request)
    limits.check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks), request)
    if not metadata.num_rows:
        raise request.refusal("it has no rows. Write it again with the data.")

    # As dictionaries, repeated strings take no more memory than they do in the file.
    paths = [metadata.schema.column(at).path for at in range(metadata.num_columns)]
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=paths)
    lines = range(request.span.start, min(request.span.stop, metadata.num_rows + 1))
    table = file.read(use_threads=False).slice(lines.start - 1, len(lines))
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return Table(
        [name.strip() for name in table.column_names],
        [[cell for chunk in column.chunks for cell in _cells(chunk)] for column in table.columns],
        lines,
        index={at for at, name in enumerate(table.column_names) if name in index},
    )


def _cells(array: Any) -> list[str]:
    import pyarrow as pa

    types, of = pa.types, array.type
    if types.is_dictionary(of):
        words = _cells(array.dictionary)
        return ["" if at is None else words[at] for at in array.indices.to_pylist()]
    if types.is_integer(of) or types.is_floating(of) or types.is_decimal(of):
        # The shortest decimal form, so that a single-precision 0.1 is read as 0.1.
        return [Stored(x) if x else "" for x in array.cast(pa.string()).to_pylist()]
    if types.is_string(of) or types.is_large_string(of) or types.is_string_view(of):
        return [text or "" for text in array.to_pylist()]
    if types.is_boolean(of) or types.is_date(of) or types.is_timestamp(of):
        return _cells(array.cast(pa.string()))
    return [f"a value of type {of}"] * len(array)
