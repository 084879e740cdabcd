"""Convert cells to numbers, and say what is wrong with those that are none."""

import re
from collections.abc import Iterable
from contextlib import suppress
from statistics import median
from typing import Any

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.reading.cells import INFINITY, NA, WITH_COMMA, WITH_POINT, Kind, Stored, kind, plain
from mcstudy.reading.request import Request, quoted
from mcstudy.reading.table import Table

_PATTERN = {"point": WITH_POINT, "comma": WITH_COMMA}
_LIMIT = re.compile(r"([<>])=? *(.+)|(.+)\+")

Numbers = tuple[Floats, Floats, Any, str]


def to_numbers(cells: list[str], table: Table, request: Request) -> Numbers:
    """The values (NaN if missing), their sides (-1 for "<"), a mask of bad cells, and the mark."""
    values, sides, bad, mark = _at_once(cells, request) or _cell_by_cell(cells, table, request)
    for at in np.flatnonzero(np.isinf(values) | (values == 0)).tolist():
        bad[at] = values[at] != 0 or bool(re.match("[^eE]*[1-9]", cells[at]))
    values[bad | (np.isin(values, list(map(as_number, request.missing))) & (sides == 0))] = np.nan
    return values, sides, bad, mark


def _cell_by_cell(cells: list[str], table: Table, request: Request) -> Numbers:
    values, sides = np.full(len(cells), np.nan), np.zeros(len(cells))
    bad = np.zeros(len(cells), bool)
    typed, skip = {}, NA | {plain(code).lower() for code in request.missing}
    for at, cell in enumerate(cells):
        if isinstance(cell, Stored):
            values[at] = float(cell)
        elif (text := plain(cell)).lower() not in skip:
            if (text[0] in "<>" or text[-1] == "+") and (limit := _LIMIT.fullmatch(text)):
                text, sides[at] = limit[2] or limit[3], -1 if limit[1] == "<" else 1
            typed[at] = text
    known = request.decimal or proven_mark(typed.values())
    mark = known or "point"
    for at in [at for at, text in typed.items() if not _PATTERN[mark].fullmatch(text)]:
        bad[at] = bool(typed.pop(at))
    if not known:
        _refuse_ambiguous(typed, table, request)
    joined = "\n".join(typed.values())
    if mark == "comma" and "," in joined and request.decimal is None:
        request.notes.append("Read commas as decimal marks.")
    for separator in filter(joined.__contains__, ", '" if mark == "point" else ". '"):
        example = next(text for text in typed.values() if separator in text)
        request.notes.append(f"Read {separator!r} in {example!r} as a thousands separator.")
        joined = joined.replace(separator, "")
    values[list(typed)] = list(map(float, joined.replace(",", ".").split()))
    return values, sides, bad, mark


def _at_once(cells: list[str], request: Request) -> Numbers | None:
    """The usual column, in which no cell needs a closer look, in a fraction of the time."""
    text = "".join(cells)
    if re.search("[^-+.0-9eE]", text) or request.missing or request.decimal == "comma":
        return None
    typed = [cell for cell in cells if cell and not isinstance(cell, Stored)] if "." in text else []
    with suppress(ValueError):
        if not typed or request.decimal or proven_mark(typed):
            values = np.array([float(cell or "nan") for cell in cells])
            return values, np.zeros(len(cells)), np.zeros(len(cells), bool), "point"
    return None


def proven_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    pairs = ((WITH_POINT.fullmatch(x), WITH_COMMA.fullmatch(x)) for x in texts if not x.isdecimal())
    return next(("point" if a else "comma" for a, b in pairs if bool(a) != bool(b)), None)


def _refuse_ambiguous(typed: dict[int, str], table: Table, request: Request) -> None:
    """Refuse 1,234, and 1.234 where it may be over a thousand, as in 688, 850, 1.048."""
    commas, points = ([at for at, text in typed.items() if mark in text] for mark in ",.")
    whole = [abs(int(x)) for x in typed.values() if points and re.fullmatch(r"[-+]?\d{1,3}", x)]
    pointed = (abs(as_number(typed[at])) for at in points)
    is_small = max(whole, default=0) >= 100 and median(whole) > median(pointed)
    for at in commas or (points if table.commas_likely or is_small else []):
        point, comma = typed[at].replace(",", ""), typed[at].replace(".", "").replace(",", ".")
        raise request.refusal(
            f"{quoted(typed[at])} is ambiguous: its mark may separate decimals or thousands. Give "
            f"--decimal point to read it as {point}, or --decimal comma to read it as {comma}.",
            table.lines[at],
        )


def as_number(text: str) -> float:
    """A code or a flag as a number, so that -9999 equals -9999.0; NaN if it is none."""
    text = plain(text).replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", text) else np.nan


def problem(cell: str, mark: str, request: Request) -> str:
    """Why a bad cell is no number, and what to do."""
    what, text = kind(cell), plain(cell).strip("<>=+ ")
    if what is Kind.UNDETECTED:
        return "is censored, but has no limit. Write the limit in its place, as in <0.5."
    if re.fullmatch(INFINITY, text, re.IGNORECASE):
        return "is not a finite number. Correct it, or write NA to skip it."
    if what is Kind.NUMBER and (isinstance(cell, Stored) or _PATTERN[mark].fullmatch(text)):
        return "is beyond the range of double precision. Rescale the data."
    if what is Kind.NUMBER:
        origin = "given to --decimal" if request.decimal else "of the other values"
        return f"does not have the decimal {mark} {origin}. Use one mark for all."
    if what is Kind.DATE:
        return "is a date or a time, not a number. Correct it, or choose another --column."
    if cell.startswith("=") and request.unit == "row":
        return "is a formula with no stored result. Save the workbook in a spreadsheet program."
    if re.search(r"[\d<]", cell):
        return "is not a number. Correct it; a censored value is written as <0.5 or >500."
    skip = "write NA" if cell.split()[1:] else f"give --missing {quoted(cell)}"
    return f"is not a number. Correct it, or if it stands for no value {skip}."
