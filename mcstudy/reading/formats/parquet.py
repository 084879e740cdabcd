"""Parquet files."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from mcstudy.reading.cells import StoredNumber
from mcstudy.reading.request import ReadRequest
from mcstudy.reading.source import File
from mcstudy.reading.table import DataTable

_DELTA_TEXT = frozenset(["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])


def read(file: File, request: ReadRequest) -> DataTable | None:
    """Read the columns of a Parquet file, or return None if it is none."""
    # A header may start with the same four letters; no text holds a zero byte after them.
    if not (file.data.startswith(b"PAR1") and b"\0" in file.data):
        return None
    import pyarrow as pa

    request.unit = "row"
    with request.opening("Parquet file. Write it again, or save it as CSV"):
        whole = _load(file.data, request)
        lines = range(request.span.start, min(request.span.stop, whole.num_rows + 1))
        stored = whole.slice(lines.start - 1, len(lines))
        index = (stored.schema.pandas_metadata or {}).get("index_columns", [])

    columns, labels, unreadable = [], set(), {}
    for at, (field, column) in enumerate(zip(stored.schema, stored.columns, strict=True)):
        type_name = _foreign_type(field) or str(field.type)
        cells = None
        if not _foreign_type(field):
            with suppress(pa.ArrowException, ValueError, OverflowError):
                cells = [cell for chunk in column.chunks for cell in _cells(chunk)]
        if cells is None:
            unreadable[at] = f"values of type {type_name}"
            cells = [f"a value of type {type_name}"] * len(lines)
        elif "duration" in type_name or "binary" in type_name or "uuid" in type_name:
            labels.add(at)
        columns.append(cells)
    names = [name.strip() for name in stored.column_names]
    return DataTable(names, columns, lines, index=index, labels=labels, unreadable=unreadable)


def _load(data: bytes, request: ReadRequest) -> Any:
    """Read the file into an Arrow table, within the limits on its size."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(pa.BufferReader(data))
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    request.check_size(sum(chunk.num_values for chunk in chunks))
    request.check_size(sum(chunk.total_uncompressed_size for chunk in chunks), "bytes unpacked")

    # As dictionaries, repeated strings take no more memory than they do in the file. But text
    # that is stored as differences cannot be read so, and its size shows only as it is unpacked.
    delta = {x.path_in_schema for x in chunks if not _DELTA_TEXT.isdisjoint(x.encodings)}
    paths = {chunk.path_in_schema for chunk in chunks} - delta
    opened = pq.ParquetFile(pa.BufferReader(data), read_dictionary=sorted(paths))
    if not delta:
        return opened.read(use_threads=False)
    batches, size = [], 0
    for batch in opened.iter_batches(batch_size=4096, use_threads=False):
        size += sum(x.nbytes for x in batch.columns if not pa.types.is_dictionary(x.type))
        request.check_size(size, "bytes unpacked")
        batches.append(batch)
    return pa.Table.from_batches(batches, opened.schema_arrow)


def _foreign_type(field: Any) -> str | None:
    """Name a type of another library, whose stored form would mislead: a month of pandas is 612."""
    unregistered = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    name = getattr(field.type, "extension_name", unregistered)
    return name if name and not name.startswith("arrow.") else None


def _cells(array: Any) -> list[str]:
    """Write an array's values as text. A type that has no such form raises an Arrow error."""
    import pyarrow as pa

    types, of = pa.types, array.type
    if types.is_dictionary(of):
        if len(array.dictionary) > len(array):
            return _cells(array.dictionary_decode())
        words = _cells(array.dictionary)
        return ["" if at is None else words[at] for at in array.indices.to_pylist()]
    if types.is_integer(of) or types.is_floating(of) or types.is_decimal(of):
        # The shortest decimal form, so that a single-precision 0.1 is read as 0.1.
        return [StoredNumber(x) if x else "" for x in array.cast("string").to_pylist()]
    if types.is_duration(of):
        return [_duration(ticks, of.unit) for ticks in array.cast("int64").to_pylist()]
    if "binary" in str(of) or "uuid" in str(of):
        return [_identifier(value) for value in array.to_pylist()]
    if types.is_nested(of):
        raise pa.ArrowNotImplementedError
    return [text or "" for text in array.cast("large_string").to_pylist()]


def _duration(ticks: int | None, unit: str) -> str:
    """Write a duration as "7 days" or "1 day, 2:30:00", with any fraction of a second."""
    if ticks is None:
        return ""
    digits = {"s": 0, "ms": 3, "us": 6, "ns": 9}[unit]
    seconds, fraction = divmod(abs(ticks), 10**digits)
    text = str(timedelta(seconds=seconds))
    if fraction:
        text += f".{fraction:0{digits}}".rstrip("0")
    text = text.removesuffix(", 0:00:00")
    return f"-{text}" if ticks < 0 else text


def _identifier(value: object) -> str:
    """Write a UUID as usual, and bytes as the text that they are or else in hexadecimal."""
    if not isinstance(value, bytes):
        return "" if value is None else str(value)
    text = value.decode(errors="replace")
    return text if text.isprintable() and "\ufffd" not in text else f"0x{value.hex()}"
