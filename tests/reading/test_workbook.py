import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from mcstudy.reading.request import LIMITS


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
    monkeypatch.setitem(LIMITS, "bytes unpacked", len(data))
    assert "bytes unpacked" in refusal(data)


def xls(*rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for at, row in enumerate(rows):
        for column, value in enumerate(row):
            if value == "#DIV/0!":
                sheet.row(at).set_cell_error(column, value)
            else:
                sheet.write(at, column, value)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods(*rows):
    def cell(value):
        attributes = f'office:value-type="float" office:value="{value}"'
        if isinstance(value, str):
            attributes = 'office:value-type="string"' + ' office:string-value=""' * ("#" in value)
        text = str(value).replace("<", "&lt;")
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="Sheet">{body}</table:table>'
        archive.writestr("content.xml", f"<office:spreadsheet>{table}</office:spreadsheet>")
    return buffer.getvalue()


@pytest.mark.parametrize("form", [workbook, xls, ods])
def test_every_kind_of_workbook(read, refusal, form):
    data = form(["Wells"], ["lead", "D_lead"], [0.1 + 0.2, 1], [2, 0], ["<0.5", 1])
    assert "'D_lead' marks" in refusal(data)
    assert read(data, left_censored="D_lead=0").cells[1:] == ["<2", "<0.5"]
    assert read(data, ignore="D_lead", rows="3:4").cells == pytest.approx([0.3, 2])
    assert "row 3: '#DIV/0!'" in refusal(form(["x"], [1.5], ["#DIV/0!"], [2.5]))


def test_far_cell_takes_no_memory(refusal):
    assert "cells" in refusal(edited(workbook([1.5], [2.5]), b'r="A2"', b'r="XFD1048576"'))


def test_usgs_peaks_in_a_sheet(read):
    top = ["#"], ["# peaks"], ["site_no", "peak_va", "peak_cd"], ["15s", "8s", "33s"]
    assert read(workbook(*top, [1, 412], [1, 50, "2,4"], [1, 900, 8])).cells == [412, "<50", ">900"]
