"""Encode rows as Parquet parts, and read parts back as one table."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import joblib
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mcstudy.errors import InputError
from mcstudy.study.config import Cell
from mcstudy.study.store import parts
from mcstudy.study.store.parts import Part

if TYPE_CHECKING:
    import pandas as pd

_PARTS_A_THREAD = 100


def numbers(values: np.ndarray, valid: np.ndarray | None = None) -> pa.Array:
    """Make a column of numbers without `pyarrow.array`, which would make a worker load pandas."""
    mask = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, values.size, [mask, pa.py_buffer(values)])


def strings(texts: Sequence[str], codes: np.ndarray) -> pa.Array:
    """Make a column of the texts that `codes` picks. A negative code gives null."""
    encoded = [text.encode() for text in texts]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))
    dictionary = pa.StringArray.from_buffers(len(texts), *buffers)
    return pa.DictionaryArray.from_arrays(numbers(codes, codes >= 0), dictionary)


def with_factors(table: pa.Table, cell: Cell, factors: Sequence[str]) -> pa.Table:
    """Give the rows a column for each factor that they lack, after `n` and `lam`."""
    for position, name in enumerate(factors, 2):
        if name not in table.schema.names:
            table = table.add_column(position, name, [np.full(len(table), getattr(cell, name))])
    return table


def encode(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        store_schema=False,  # or pandas would read the strings as categories
        use_dictionary=[*Cell._fields, "method", "status", "message"],
        column_encoding={"replication": "DELTA_BINARY_PACKED"},
    )
    return sink.getvalue().to_pybytes()


def read(chosen: list[Part], factors: Sequence[str]) -> "pd.DataFrame":
    """Read the rows of these parts in their order, and refuse a damaged one."""

    def joined(some: list[Part]) -> pa.Table:
        tables = []
        for part in some:
            if (table := part.table()) is None:
                raise InputError(f"{part.path} is damaged; run the study again to repair it")
            tables.append(with_factors(table, part.cell, factors))
        return pa.concat_tables(tables).combine_chunks()

    groups = [chosen[i : i + _PARTS_A_THREAD] for i in range(0, len(chosen), _PARTS_A_THREAD)]
    run = joblib.Parallel(min(len(groups), joblib.cpu_count(), 4), "threading")
    return pa.concat_tables(run(map(joblib.delayed(joined), groups))).to_pandas()


def widen(folder: Path, factors: Sequence[str]) -> None:
    """Replace the parts from before a factor was added by ones that have its column.

    A bare `pandas.read_parquet` takes the columns of the first file, and would drop the factor.
    """
    if not factors:
        return
    for part in itertools.chain(*parts.listing(folder, parts.ROWS).values()):
        if part.factors != tuple(factors) and (table := part.table()) is not None:
            data = encode(with_factors(table, part.cell, factors))
            span = part.start, part.stop
            parts.write(
                folder, parts.ROWS, part.cell, part.label, *span, data, factors, durable=True
            )
            part.path.unlink()
