"""Workbooks: .xlsx, .ods and .xls."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any

from mcstudy.errors import InputError
from mcstudy.reading import limits
from mcstudy.reading.cells import Stored, is_number, is_whole, name_key
from mcstudy.reading.layout import asked_for
from mcstudy.reading.request import Request, listing, quoted
from mcstudy.reading.source import File
from mcstudy.reading.table import Grid, Table
from mcstudy.reading.tabulating import tabulate

Sheets = dict[str, Callable[[], list[list[Any]]]]

_FILLED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^>/]*>')
_FORMULA = re.compile(
    rb"<(\w+:|)c( [^>/]*)><\1f\b[^>]*?(?:/>|>([^<]*)</\1f>)(.*?)</\1c>", re.DOTALL
)
_SUMMARY = re.compile(
    rb"(?:_xlfn\.)?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|GEOMEAN|STDEV|VAR|COUNT|MIN|MAX)[\w.]*"
    rb"\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)"
)


def read(file: File, request: Request) -> Table | None:
    is_old = file.data.startswith(b"\xd0\xcf\x11\xe0")
    if not is_old and not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    request.unit = "row"
    try:
        values = _choose(_old_sheets(file.data) if is_old else _sheets(file.data, request), request)
    except InputError:
        raise
    except Exception as error:  # damage surfaces in zipfile, zlib, XML and both readers
        raise request.refusal(
            "this is not a readable .xlsx, .xls or .ods workbook. Unpack it if it is a zip "
            "archive; otherwise save it again as .xlsx or CSV, without a password."
        ) from error
    grid, comments = Grid(), []
    for number, cells in enumerate(values, 1):
        row = list(map(_text, cells))
        first = next(filter(str.strip, row), None)
        if first is None:
            grid.blanks.add(number)
        elif first.startswith("# "):
            comments.append(number)
        else:
            grid.rows.append(row)
            grid.lines.append(number)
    request.pass_over("comments" if len(comments) > 1 else "a comment", comments)
    if request.rows:
        kept = asked_for(list(map(" ".join, grid.rows)), grid.lines, request)
        grid.rows, grid.lines = [grid.rows[at] for at in kept], [grid.lines[at] for at in kept]
    return tabulate(grid, request)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return Stored(repr(value).removesuffix(".0")) if isinstance(value, int | float) else str(value)


def _choose(sheets: Sheets, request: Request) -> list[list[Any]]:
    """The cells of the sheet that --sheet names, or of the only one with numbers."""
    titles, name, request.sheet = list(sheets), request.sheet, None
    if name is not None:
        found = [title for title in titles if name_key(title) == name_key(name)]
        found = found or (titles[int(name) - 1 : int(name)] if is_whole(name) else [])
        if not found:
            choice = listing(map(repr, titles), 30)
            raise request.refusal(
                f"there is no sheet {quoted(name)}. Give --sheet one of {choice}."
            )
    elif len(found := titles) > 1:
        found = [x for x in titles if any(is_number(_text(c)) for row in sheets[x]() for c in row)]
        if len(found) > 1:
            choice = listing(map(repr, found), 30)
            raise request.refusal(
                f"several sheets hold numbers: {choice}. Choose one with --sheet NAME."
            )
        found = found or titles
        request.notes.append(f"Read the sheet {found[0]!r}; no other holds numbers.")
    if len(titles) > 1:
        request.source += f", sheet {found[0]!r}"
    return sheets[found[0]]()


def _sheets(data: bytes, request: Request) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    # calamine gives an error, or a formula without a result, as an empty cell, which would be
    # skipped. So it gets a copy in which they are text.
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(copy := io.BytesIO(), "w") as new,
    ):
        limits.check_unpacked(sum(part.file_size for part in old.infolist()), request)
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
        limits.check_cells((sheet.total_height + 1) * (sheet.total_width + 1), request)
        return sheet.to_python(skip_empty_area=False)

    titles = (x.name for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet)
    return {title: partial(cells, title) for title in titles}


def _check_area(xml: bytes, request: Request) -> None:
    """calamine fills the whole rectangle, so one far cell could take all memory."""
    if cells := _FILLED_CELL.findall(xml):
        letters = max({column for column, _ in cells}, key=lambda x: (len(x), x))
        width = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
        limits.check_cells(width * max(int(row) for _, row in cells), request)


def _formula(cell: re.Match[bytes]) -> bytes:
    """Put a formula in place of its result where there is none, or it sums up its own column."""
    space, attributes, formula, result = cell.groups(b"")
    summary = _SUMMARY.fullmatch(formula)
    is_summary = bool(summary and re.search(rb' r="%b\d' % summary[1], attributes))
    if not is_summary and (b' t="str"' in attributes or re.search(rb">[^<\s]", result)):
        return cell[0]
    start = b'<%bc%b t="str">' % (space, re.sub(rb' t="\w+"', b"", attributes))
    text = b"summary " * is_summary + b"=" + (formula or b"(shared)")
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
