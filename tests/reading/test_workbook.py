import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from mcstudy.reading import limits


def workbook(*rows, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in (sheets or {"Sheet": rows}).items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def edited(data, old, new):
    """Change the XML of a workbook, for what openpyxl cannot write."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


def test_table_below_a_title_and_away_from_the_corner(read):
    day = datetime.date(2024, 5, 1)
    rows = [[None, "day", "ok", "x"], *([None, day, True, x] for x in (1.234, None, "#N/A", "2,5"))]
    data = workbook(["Pump test"], [], *rows)
    for options in ({}, {"column": "X"}, {"column": "4"}):
        column = read(data, **options)
        assert (column.values.tolist(), column.name, column.skipped) == ([1.234, 2.5], "x", 2)


def test_stored_numbers_have_no_locale(read):
    assert read(workbook([688], [850], [1.048]), decimal="comma").values[-1] == 1.048


def test_index_of_pandas(read):
    pd.Series([1.5, 2.5]).to_excel(buffer := io.BytesIO(), engine="openpyxl")
    assert read(buffer.getvalue()).values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#DIV/0!", "not a number"),
        (True, "'TRUE' is not a number"),
        (datetime.datetime(2024, 5, 1), "date"),
        ("ND", "no limit"),
        ("=B1*2", "no stored result"),
    ],
)
@pytest.mark.parametrize("at", [0, 2])
def test_bad_cell(refusal, cell, cause, at):
    rows = [[1.5], [2.5]]
    rows.insert(at, [cell])
    message = refusal(workbook(*rows))
    assert f"row {at + 1}:" in message
    assert cause in message


def test_stored_result_of_a_formula(read):
    data = edited(workbook(["x"], [1.5], ["=A2*2"]), b"</f><v />", b"</f><v>3</v>")
    assert read(data).values.tolist() == [1.5, 3]


def test_sum_below_the_column(refusal):
    data = edited(workbook([1.5], [2.5], ["=SUM(A1:A2)"]), b"</f><v />", b"</f><v>4</v>")
    assert "row 3: 'summary =SUM(A1:A2)'" in refusal(data)


def test_wrong_recorded_size(read):
    data = edited(workbook([1.5], [2.5], [3.5]), b'ref="A1:A3"', b'ref="A1:A2"')
    assert read(data).values.tolist() == [1.5, 2.5, 3.5]


def test_sheets(read, refusal):
    data = workbook(About=[["Pumps"]], Old=[[1.5]], New=[[2.5]])
    assert "'Old', 'New'. Choose one with --sheet" in refusal(data)
    assert "no sheet 'other'" in refusal(data, sheet="other")
    assert read(data, sheet=" new ").values.tolist() == [2.5]
    assert read(data, sheet="2").values.tolist() == [1.5]
    column = read(workbook(About=[["Pumps"]], Data=[[1.5]], Empty=[]))
    assert column.values.tolist() == [1.5]
    assert "'Data'" in column.notes[0]


def test_damage_and_size(refusal, monkeypatch):
    data = workbook([1.5], [2.5])
    assert "not a readable .xlsx" in refusal(data[:-100])
    assert "not a readable .xlsx" in refusal(edited(data, b"</sheetData>", b""))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", len(data))
    assert "unpacks to more" in refusal(data)
