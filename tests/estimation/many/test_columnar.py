import datetime
from decimal import Decimal

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import mcstudy
from tests.helpers import draw

X = draw(12, 0.4, 3).round(3)
DECIMALS = [Decimal(f"{value:.3f}") for value in X[0]]
LONG = pl.DataFrame({"site": np.repeat(list("abc"), 12), "depth": 5, "x": X.ravel()})


@pytest.mark.parametrize(
    "column",
    [
        pl.Series([*X[0], None]),
        pl.Series([None, *DECIMALS]),
        pa.array([*DECIMALS, None]),
        pa.chunked_array([X[0, :5], [None, *X[0, 5:]]]),
        pa.chunked_array([[*X[0], None]]).dictionary_encode(),
        pl.DataFrame({"x": [None, *DECIMALS]}),
    ],
)
def test_a_column_is_a_sample_and_a_null_is_nan(column):
    assert mcstudy.fit(column, nan_policy="omit").lam == mcstudy.fit(X[0]).lam
    with pytest.raises(ValueError, match="contains NaN"):
        mcstudy.fit(column)


@pytest.mark.parametrize("column", [pl.Series, pa.array])
@pytest.mark.parametrize(
    "values",
    [["1", "2", None, "7"], [True, None, False, True], [datetime.date(2000, 1, 1), None] * 2],
)
def test_text_flags_and_dates_are_no_values(column, values):
    with pytest.raises(ValueError, match="real numbers: found"):
        mcstudy.fit(column(values), nan_policy="omit")


@pytest.mark.parametrize("convert", [pl.DataFrame, pl.DataFrame.to_arrow])
def test_a_table_of_numbers_has_samples_in_rows_or_columns(convert):
    expected = mcstudy.fit_many(X).lam.tolist()
    wide = pl.DataFrame(X, orient="row")
    assert mcstudy.fit_many(convert(wide)).lam.tolist() == expected
    by_column = mcstudy.fit_many(convert(pl.DataFrame(dict(zip("abc", X, strict=True)))), axis=0)
    assert by_column.lam.to_dict() == dict(zip("abc", expected, strict=True))
    with pytest.raises(ValueError, match="column 'day': found values of type datetime64"):
        mcstudy.fit_many(convert(wide.with_columns(day=datetime.date(2000, 1, 1))))


def test_the_other_columns_label_the_lists():
    expected = dict(zip("abc", mcstudy.fit_many(X).lam, strict=True))
    assert mcstudy.fit_many(LONG.group_by("site").agg("x")).lam.to_dict() == expected
    table = mcstudy.fit_many(LONG.to_arrow().group_by(["site", "depth"]).aggregate([("x", "list")]))
    assert table.lam.xs(5, level="depth").to_dict() == expected


@pytest.mark.parametrize(
    "convert", [pl.Series, pa.array, lambda x: pa.chunked_array([x[:2], x[2:]])]
)
def test_a_list_column_may_be_sliced_and_hold_nulls(convert):
    column = convert([DECIMALS[:3], [None, *DECIMALS], None, DECIMALS[:9]])[1:]
    table = mcstudy.fit_many(column, nan_policy="omit")
    np.testing.assert_array_equal(table.lam, mcstudy.fit_many([X[0], [], X[0, :9]]).lam)


@pytest.mark.parametrize(
    ("samples", "advice"),
    [
        (LONG, "column 'site': found text"),
        (LONG.group_by("site"), r"\.agg\("),
        (LONG.lazy(), "collect"),
        (LONG.lazy().group_by("site"), "collect"),
        (LONG.to_arrow().group_by("site"), r"\.aggregate\("),
        (LONG.group_by("site").agg("x", "depth"), r"several list columns \(x, depth\)"),
    ],
)
def test_what_cannot_be_fitted_is_told_how(samples, advice):
    with pytest.raises(ValueError, match=advice):
        mcstudy.fit_many(samples)
