import decimal
import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mcstudy.reading.request import LIMITS


def parquet(**columns):
    pq.write_table(pa.table(columns), buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ([0.1 + 0.2, None, 1e-300], [0.1 + 0.2, 1e-300]),
        ([1.234, float("nan"), 850.0], [1.234, 850]),
        (pa.array([0.1, None, 2], pa.float32()), [0.1, 2]),
        ([3, None, -4], [3, -4]),
        ([decimal.Decimal("1.50"), None, decimal.Decimal("0.00")], [1.5, 0]),
        (["1,5", "NA", "2"], [1.5, 2]),
    ],
)
def test_the_numeric_column_is_found(read, cells, values):
    column = read(parquet(site=["a", "b", None], ok=[True] * 3, tags=[[1]] * 3, x=cells))
    assert (column.values.tolist(), column.name, column.skipped) == (values, "x", 1)


def test_index_of_pandas(read):
    frame = pd.DataFrame({"x": [1.5, 2.5, 4.5]}, index=[7, 3, 9])
    assert read(frame.to_parquet()).values.tolist() == [1.5, 2.5, 4.5]


def test_several_columns(read, refusal):
    data = parquet(a=[1.5, 2.5], b=["3", "<0.09"])
    assert "several numeric columns: 'a', 'b'" in refusal(data)
    assert read(data, column="b").cells == [3, "<0.09"]
    assert read(data, column=" A").values.tolist() == [1.5, 2.5]


def test_refusals(refusal, monkeypatch):
    assert "row 2: 'inf' is not a finite" in refusal(parquet(x=[1.5, float("inf")]))
    assert "'true' is not a number" in refusal(parquet(x=[True]))
    assert "type list" in refusal(parquet(x=[[1.5]]))
    assert "no values" in refusal(parquet(x=pa.array([], pa.float64())))
    assert "not a readable Parquet" in refusal(parquet(x=[1.5])[:-20])
    monkeypatch.setitem(LIMITS, "cells", 10)
    assert "limit of 10 cells" in refusal(parquet(x=[1.5] * 11))
