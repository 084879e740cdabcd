"""The list columns of polars and Arrow, which hold a sample in each row."""

from typing import Any

import numpy as np

from mcstudy.arrays import as_floats, is_instance, named_columns
from mcstudy.errors import InputError
from mcstudy.estimation.many.batching import Ragged
from mcstudy.sample import Sample


def is_column(data: Any) -> bool:
    """Tell whether this is a polars Series or an Arrow array."""
    return is_instance(data, "polars", "Series") or is_instance(
        data, "pyarrow", "Array", "ChunkedArray"
    )


def has_lists(data: Any) -> bool:
    """Tell whether this is a column of lists, or a table that has one."""
    return _is_list_column(data) or any(_is_list_column(c) for _, c in named_columns(data) or ())


def labelled_lists(data: Any) -> tuple[Any, Ragged]:
    """Give the samples of a list column, after the index that its table's other columns make."""
    import pandas as pd

    columns = named_columns(data)
    if columns is None:
        return None, _samples(data)
    lists = {name: column for name, column in columns if _is_list_column(column)}
    if len(lists) > 1:
        raise InputError(
            f"the table has several list columns ({', '.join(lists)}); "
            "select the one to fit, with the columns that label it"
        )
    keys = [
        pd.Index(_as_arrow(column).to_pandas(), name=name)
        for name, column in columns
        if name not in lists
    ]
    [column] = lists.values()
    if len(keys) > 1:
        return pd.MultiIndex.from_arrays(keys), _samples(column)
    return keys[0] if keys else None, _samples(column)


def _is_list_column(data: Any) -> bool:
    if not is_column(data):
        return False
    if is_instance(data, "polars", "Series"):
        return is_instance(data.dtype, "polars", "List", "Array")
    return is_instance(data.type, "pyarrow", "ListType", "LargeListType", "FixedSizeListType")


def _as_arrow(column: Any) -> Any:
    return column.to_arrow() if is_instance(column, "polars", "Series") else column


def _samples(column: Any) -> Ragged:
    """Take the lists as samples. A null list is an empty sample."""
    from pyarrow import compute

    lists = _as_arrow(column)
    flat = as_floats(compute.list_flatten(lists))
    if flat.ndim != 1:
        raise InputError(f"each list must hold plain numbers, but the type is {lists.type}")
    lengths = compute.list_value_length(lists).fill_null(0)
    return Ragged(Sample.of(flat), np.asarray(lengths).astype(np.intp))
