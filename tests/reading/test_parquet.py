import datetime
import decimal
import io
import uuid

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mcstudy.reading.reader import read_file
from mcstudy.reading.request import SIZE_LIMITS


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
    monkeypatch.setitem(SIZE_LIMITS, "cells", 10)
    assert "limit of 10 cells" in refusal(parquet(x=[1.5] * 11))


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ([datetime.timedelta(7), datetime.timedelta(1, 9000)], ["7 days", "1 day, 2:30:00"]),
        (pa.array([1, -2], pa.duration("ns")), ["0:00:00.000000001", "-0:00:00.000000002"]),
        (pa.array([60, 3600], pa.time32("s")), ["00:01:00.000", "01:00:00.000"]),
        ([datetime.date(2020, 1, 2), None], ["2020-01-02", ""]),
        ([b"north", b"\xff\x00"], ["north", "0xff00"]),
        ([True, False], ["true", "false"]),
        (pa.array(["a", "b"]).dictionary_encode(), ["a", "b"]),
        ([decimal.Decimal("1.50"), decimal.Decimal("2.00")], ["1.50", "2.00"]),
    ],
)
def test_any_plain_type_is_a_group_or_a_flag(read, path, labels, names):
    data = parquet(label=labels, x=[1.5, 2.5])
    assert list(read_file(path(data), by="label").parts) == names
    assert read(data, right_censored={"label": names[0]}).cells == [">1.5", 2.5]


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="needs a newer PyArrow")
def test_uuid_as_a_group(path):
    name = uuid.UUID(int=7)
    data = parquet(label=pa.array([name.bytes], pa.uuid()), x=[1.5])
    assert list(read_file(path(data), by="label").parts) == [str(name)]


@pytest.mark.parametrize(
    "labels", [[[1], [2]], [{"a": 1}, {"a": 2}], pd.period_range("2020", periods=2, freq="M")]
)
def test_other_types_are_refused_only_if_used(read, refusal, labels):
    data = pd.DataFrame({"label": labels, "x": [1.5, 2.5]}).to_parquet()
    assert read(data).cells == [1.5, 2.5]
    assert "'label' holds values of type" in refusal(data, by="label")
    assert "'label' holds values of type" in refusal(data, left_censored="label=1")


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_delta_encoded_text(path, encoding):
    table = pa.table({"site": ["a", "ab"] * 2500, "note": ["ok"] * 5000, "x": [1.5, 2.5] * 2500})
    options = {"use_dictionary": ["note"], "column_encoding": {"site": encoding}}
    pq.write_table(table, buffer := io.BytesIO(), **options)
    parts = read_file(path(buffer.getvalue()), by="site").parts
    assert {name: set(part.sample.low) for name, part in parts.items()} == {"a": {1.5}, "ab": {2.5}}
