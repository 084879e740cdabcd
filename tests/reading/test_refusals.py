"""Bad values and bad files are refused with their place."""

import bz2
import gzip
import io

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mcstudy.errors import InputError
from mcstudy.reading.reader import read as read_sample
from mcstudy.reading.request import SIZE_LIMITS

FIXTURES = [HealthCheck.function_scoped_fixture]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("ND", "censored, but has no limit"),
        ("<LOD", "censored, but has no limit"),
        ("<0.09x", "not a number"),
        ("12.3x", "not a number"),
        ("l2.3", "not a number"),
        ("12.3%", "not a number"),
        ("1_000", "not a number"),
        ("10²", "not a number"),
        ("1.2.3", "not a number"),
        ("#DIV/0!", "not a number"),
        ("-inf", "not a finite number"),
        ("1e999", "beyond the range"),
        ("1e-999", "beyond the range"),
        ("2024-05-01", "date"),
    ],
)
@pytest.mark.parametrize(
    ("template", "line"),
    [
        ("{}\n1.5\n2.5\n3.5\n", 1),
        ("x\n{}\n1.5\n2.5\n", 2),
        ("# c\nx\n1.5\n\n2.5\n{}\n", 6),
        ("a,{}\nb,1.5\nc,2.5\n", 1),
        ("p,x\na,{}\nb,1.5\nc,2.5\n", 2),
        ("{} 1.5 2.5\n6.5 3.5 4.5\n", 1),
        ("{},1.5,2.5\n", 1),
    ],
)
def test_bad_value(refusal, template, line, cell, cause):
    message = refusal(template.format(cell))
    assert f"line {line}: {cell!r}" in message
    assert cause in message


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("about 12.5\n1.5\n2.5\n", {}, "line 1: 'about 12.5'"),
        ("Lot 1,1.5\nb,oops\nc,2.5\nd,3.5\n", {}, "line 2: 'oops'"),
        ("x\noops\n1.5\n2.5\n", {}, "line 2: 'oops'"),
        ("p,x\na,oops\nb,1.5\nc,2.5\n", {}, "line 2: 'oops'"),
        ("a,1.5\nb,oops\nc,2.5\nd,3.5\n", {}, "line 2: 'oops'"),
        ("x\n1.5\n2.5\n", {"header": False}, "line 1: 'x'"),
        ("x\n1.5\n2,5\n3.5\n", {}, "line 3: '2,5'"),
        ("x\n1.5\n2.5\n", {"decimal": "comma"}, "line 2: '1.5'"),
        ("x\n1.5\n2.5\nTotal\n4\n", {}, "line 4: 'Total'"),
        ("p,x\na,1.5\nb,2.5\nTotal,4\n", {}, "line 4: 'Total' marks a summary"),
        ("n,x\n1,1.5\n2,2.5\nMean:,2\n", {"column": "x"}, "line 4: 'Mean:'"),
        ("p,x\na,1.5\nb;2.5\nc,3.5\n", {}, "line 3: 'b;2.5' has 1 cell"),
        ("p,x\na,987.5\nb,1,234.5\nc,3.5\n", {"column": "x"}, "line 3: 'b,1,234.5' has 3"),
        ("p,x\n1,1,5\n2,2,5\n", {"column": "x"}, "line 2: '1,1,5' has 3"),
        ("p,x,note\na,987,\nb,1,234,\nc,5,\n", {"column": "x"}, "line 3"),
        ("a b c\n1 2.5 3\n4 6\n7 8.5 9\n", {"column": "b"}, "line 3: '4 6' has 2"),
        ('x,note\n1.5,"\n2.5,"\n3.5,c\n', {}, "line 2: a quote"),
        ("x\n1.5\n2.5\n\nThe next table\ny\n3.5\n", {}, "line 5"),
        ("a,b\n1.5,NA\n", {"column": "b"}, "empty or NA"),
        ("1.5\n", {"decimal": "dot"}, "point or comma"),
        ("1.5\n", {"sheet": "a"}, "--sheet"),
        (b"", {}, "empty"),
        ("\n \n# c\n", {}, "no numbers"),
        ("x\n", {}, "no numbers"),
        (bytes(range(256)), {}, "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", {}, "not a readable .xlsx, .xls or .ods"),
        (gzip.compress(b"1.5\n", mtime=0), {}, "gzip"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3", mtime=0), {}, "R data (.rda or .rds). Export"),
        (bz2.compress(b"X\n\0\0\0\2"), {}, "R data"),
        (b"$FL2@(#) SPSS\0", {}, "SPSS data. Export"),
        (b"<stata_dta><header>", {}, "Stata"),
        (b"PK\x05\x06" + bytes(18), {}, "zip archive"),
        ('{\n "values": [\n  1.5,\n  2.5\n ]\n}', {}, "JSON. Export the table as CSV"),
        ('[{"x": 1.5}, {"x": 2.5}]'.encode("utf-16"), {}, "JSON"),
        ("<!DOCTYPE html>\n1.5\n", {}, "HTML"),
    ],
)
def test_bad_file(refusal, text, options, expected):
    assert expected in refusal(text, **options)


def test_bad_paths(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: there is no such file"):
        read_sample(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="directory"):
        read_sample(tmp_path)
    with pytest.raises(InputError, match="cannot be read"):
        read_sample(tmp_path / ("x" * 5000))


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("x\n1.5\n2".encode("utf-16"))))
    assert read_sample("-").low.tolist() == [1.5, 2]
    with pytest.raises(InputError, match="standard input: it is empty"):
        read_sample("-")


def test_limits(refusal, monkeypatch):
    monkeypatch.setitem(SIZE_LIMITS, "cells", 10)
    for separator in ("\n", " ", ","):
        assert "limit of 10 cells" in refusal(separator.join(["1.5"] * 20))
    monkeypatch.setitem(SIZE_LIMITS, "bytes", 10)
    assert "limit of 10 bytes" in refusal("1.5\n" * 3)


PIECES = [
    "1",
    "0",
    "2.5",
    "1,5",
    "234",
    "2019",
    "x",
    "NA",
    "<",
    "-",
    "#",
    '"',
    "(h)",
    "sep=",
    "\xa0",
]
SEPARATORS = [",", ";", " ", "\t", "&", "|", "\n", "\n", "\n"]


@settings(max_examples=200, deadline=None, database=None, suppress_health_check=FIXTURES)
@given(
    st.lists(st.sampled_from(PIECES + SEPARATORS), max_size=30),
    st.sampled_from([None, "x", "2", "all"]),
    st.sampled_from([None, True, False]),
)
def test_any_text_is_read_or_refused(read, pieces, column, header):
    try:
        sample = read("".join(pieces), column=column, header=header).sample
    except InputError:
        return
    assert sample.low.ndim == 1
    assert (np.isfinite(sample.low) | np.isfinite(sample.high)).all()


@settings(max_examples=60, deadline=None, database=None, suppress_health_check=FIXTURES)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_doubles_survive_exactly(read, values):
    assert read("x\n" + "\n".join(map(repr, values))).values.tolist() == values


def test_a_bad_value_among_others_on_its_line_is_not_taken_for_a_header(refusal):
    assert "--header" not in refusal("14.5* 2.5 7.1 12.9 3.3\n")
