"""Workbooks: .xlsx, .ods and .xls."""

import io
import math
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any

from mcstudy.reading.cells import StoredNumber, is_number, is_whole, name_key
from mcstudy.reading.grid import RDB_WIDTHS, Grid
from mcstudy.reading.layout import lines_in_span
from mcstudy.reading.request import ReadRequest, listing
from mcstudy.reading.source import File
from mcstudy.reading.table import DataTable
from mcstudy.reading.tabulating import tabulate

Sheets = dict[str, Callable[[], list[list[Any]]]]

_FILLED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^>/]*>')
_FORMULA = re.compile(rb"(?s)<(\w+:|)c( [^>/]*)><\1f\b[^>]*?(?:/>|>([^<]*)</\1f>)(.*?)</\1c>")
_SUMMARY = re.compile(
    rb"(?:_xlfn\.)?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|GEOMEAN|STDEV|VAR|COUNT|MIN|MAX)[\w.]*"
    rb"\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)"
)


def read(file: File, request: ReadRequest) -> DataTable | None:
    is_old = file.data.startswith(b"\xd0\xcf\x11\xe0")
    if not is_old and not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    request.unit = "row"
    with request.opening(".xlsx, .xls or .ods workbook. Save it again, without a password"):
        values = _choose(_old_sheets(file.data) if is_old else _sheets(file.data, request), request)
    rows = {line: list(map(_text, row)) for line, row in enumerate(values, 1)}
    texts = {line: " ".join(row).strip() for line, row in rows.items()}
    gaps = {line: "blank" for line, text in texts.items() if not text}
    gaps |= {line: "rule" for line, text in texts.items() if re.fullmatch(RDB_WIDTHS, text)}
    comments = {x for x, text in texts.items() if text.startswith("# ") and "#" not in rows[x]}
    request.pass_over("comments", sorted(comments))
    texts = {
        line: text for line, text in texts.items() if line not in gaps and line not in comments
    }
    lines = lines_in_span(texts, request) if request.rows else list(texts)
    return tabulate(Grid([rows[line] for line in lines], lines, gaps), request)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return (
        StoredNumber(repr(value).removesuffix(".0"))
        if isinstance(value, int | float)
        else str(value)
    )


def _choose(sheets: Sheets, request: ReadRequest) -> list[list[Any]]:
    """The cells of the sheet that --sheet names, or of the only one with numbers."""
    titles, name, request.sheet = list(sheets), request.sheet, None
    found = [title for title in titles if name is None or name_key(title) == name_key(name)]
    if name is not None and not found:
        found = titles[int(name) - 1 : int(name)] if is_whole(name) else []
    elif name is None and len(titles) > 1:
        found = [x for x in titles if any(is_number(_text(c)) for row in sheets[x]() for c in row)]
        found = found or titles[:1]
        request.note(f"Read the sheet {found[0]!r}; no other holds numbers.")
    if len(found) != 1:
        problem = "several sheets hold numbers" if found else f"there is no sheet {name!r} among"
        choice = listing(map(repr, found or titles))
        raise request.refusal(f"{problem}: {choice}. Choose one with --sheet NAME.")
    if len(titles) > 1:
        request.source += f", sheet {found[0]!r}"
    return sheets[found[0]]()


def _sheets(data: bytes, request: ReadRequest) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    # calamine gives an error, or a formula without a result, as an empty cell, which would be
    # skipped. So it gets a copy in which they are text.
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        request.check_size(sum(part.file_size for part in old.infolist()), "bytes unpacked")
        for name in old.namelist():
            xml = old.read(name)
            if name == "content.xml":
                xml = xml.replace(b' office:string-value=""', b"")
            elif re.search(r"worksheets/[^/]+\.xml$", name):
                _check_area(xml, request)
                xml = re.sub(rb""" t=["']e["']""", b' t="str"', xml)
                xml = _FORMULA.sub(_formula, xml) if re.search(rb"[<:]f[ >/]", xml) else xml
            if not name.endswith("workbook.bin"):  # the errors in an .xlsb cannot be told
                new.writestr(name, xml)
    book = CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))

    def cells(title: str) -> list[list[Any]]:
        sheet = book.get_sheet_by_name(title)
        request.check_size(math.prod(end + 1 for end in sheet.end or ()))
        return sheet.to_python(skip_empty_area=False)

    titles = (x.name for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet)
    return {title: partial(cells, title) for title in titles}


def _check_area(xml: bytes, request: ReadRequest) -> None:
    """calamine fills the whole rectangle, so one far cell could take all memory."""
    if cells := _FILLED_CELL.findall(xml):
        letters = max({column for column, _ in cells}, key=lambda x: (len(x), x))
        width = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
        request.check_size(width * int(cells[-1][1]))


def _formula(cell: re.Match[bytes]) -> bytes:
    """Put a formula in place of its result where there is none, or it sums up its own column."""
    space, attributes, formula, result = cell.groups(b"")
    summary = _SUMMARY.fullmatch(formula)
    is_summary = bool(summary and re.search(rb' r="%b\d' % summary[1], attributes))
    if not is_summary and (b' t="str"' in attributes or re.search(rb">[^<\s]", result)):
        return cell[0]
    start = b'<%bc%b t="str">' % (space, re.sub(rb' t="\w+"', b"", attributes))
    text = (b"summary =" if is_summary else b"=") + (formula or b"(shared)")
    return b"%b<%bv>%b</%bv></%bc>" % (start, space, text, space, space)


def _old_sheets(data: bytes) -> Sheets:
    import xlrd  # unlike calamine, it tells an error from an empty cell

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    forms: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
        xlrd.XL_CELL_DATE: lambda day: xlrd.xldate_as_datetime(day, book.datemode),
        xlrd.XL_CELL_NUMBER: float,
    }

    def cells(sheet: Any) -> list[list[Any]]:
        return [[forms.get(x.ctype, str)(x.value) for x in row] for row in sheet.get_rows()]

    return {sheet.name: partial(cells, sheet) for sheet in book.sheets()}
