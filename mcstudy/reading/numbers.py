"""Convert cells to numbers, and say what is wrong with those that are none."""

import re
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcstudy.reading.cells import NA, WITH_COMMA, WITH_POINT, Kind, Stored, kind, plain
from mcstudy.reading.request import Request, quoted
from mcstudy.sample import Floats

_PATTERN = {"point": WITH_POINT, "comma": WITH_COMMA}
_GROUPING = {"point": ", '", "comma": ". '"}
_LIMIT = re.compile(r"([<>])=? *(.+)|(.+)\+")
_NOT_ZERO = re.compile(r"[^eE]*[1-9]")
_INFINITY = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)


class Numbers(NamedTuple):
    values: Floats  # NaN where a cell is missing or bad
    sides: NDArray[np.int8]  # -1 for "<", 1 for ">"
    bad: NDArray[np.bool_]
    mark: str


def to_numbers(
    cells: Sequence[str], lines: Sequence[int], request: Request, *, commas_likely: bool
) -> Numbers:
    values, sides = np.full(len(cells), np.nan), np.zeros(len(cells), np.int8)
    bad, skip = np.zeros(len(cells), bool), NA | {plain(x).lower() for x in request.missing}
    typed: dict[int, str] = {}
    for at, cell in enumerate(cells):
        if isinstance(cell, Stored):
            values[at] = float(cell)
        elif (text := plain(cell)).lower() not in skip:
            if (text[0] in "<>" or text[-1] == "+") and (limit := _LIMIT.fullmatch(text)):
                text, sides[at] = limit[2] or limit[3], -1 if limit[1] == "<" else 1
            typed[at] = text

    mark = request.decimal or _proven_mark(typed.values())
    is_valid = _PATTERN[mark or "point"].fullmatch
    for at in [at for at, text in typed.items() if not is_valid(text)]:
        bad[at] = True
        del typed[at]
    if mark is None:
        _refuse_ambiguous(typed, lines, request, commas_likely)
    values[list(typed)] = _convert(list(typed.values()), mark or "point", request)
    for at in np.flatnonzero(np.isinf(values) | (values == 0)).tolist():
        bad[at] = values[at] != 0 or bool(_NOT_ZERO.match(cells[at]))
    codes = [as_number(code) for code in request.missing]
    values[bad | (np.isin(values, codes) & (sides == 0))] = np.nan
    return Numbers(values, sides, bad, mark or "point")


def as_number(text: str) -> float:
    """A code or a flag as a number, so that -9999 equals -9999.0; NaN if it is none."""
    text = plain(text).replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", text) else np.nan


def is_infinite(cell: str) -> bool:
    return bool(_INFINITY.fullmatch(plain(cell)))


def problem(cell: str, mark: str, request: Request) -> str:
    """Why a bad cell is no number, and what to do."""
    what, text = kind(cell), plain(cell).strip("<>=+ ")
    if what is Kind.UNDETECTED:
        return "is censored, but has no limit. Write the limit in its place, as in <0.5."
    if is_infinite(cell):
        return "is not a finite number. Correct it, or write NA to skip it."
    if what is Kind.NUMBER and (isinstance(cell, Stored) or _PATTERN[mark].fullmatch(text)):
        return "is beyond the range of double precision. Rescale the data."
    if what is Kind.NUMBER and request.decimal:
        return f"is not a number with --decimal {mark}. Correct the value or the option."
    if what is Kind.NUMBER:
        return f"does not have the decimal {mark} of the other values. Use one mark for all."
    if what is Kind.DATE:
        return "is a date or a time, not a number. Correct it, or choose another --column."
    if cell.startswith("=") and request.unit == "row":
        return "is a formula with no stored result. Save the workbook in a spreadsheet program."
    if re.search(r"\d", cell) or len(text.split()) > 1 or "<" in cell:
        return "is not a number. Correct or remove it, or write NA to skip it."
    return f"is not a number. Correct it, or if it means no value give --missing {quoted(cell)}."


def _proven_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for text in texts:
        point, comma = WITH_POINT.fullmatch(text), WITH_COMMA.fullmatch(text)
        if bool(point) != bool(comma):
            return "point" if point else "comma"
    return None


def _refuse_ambiguous(
    typed: dict[int, str], lines: Sequence[int], request: Request, commas_likely: bool
) -> None:
    """Refuse 1,234, and 1.234 where there is reason to think that it is over a thousand."""
    doubtful = [at for at, text in typed.items() if "," in text]
    if not doubtful:
        doubtful = [at for at, text in typed.items() if "." in text]
        if not doubtful or not (commas_likely or _points_look_like_thousands(typed.values())):
            return
    text = typed[doubtful[0]]
    point, comma = text.replace(",", ""), text.replace(".", "").replace(",", ".")
    raise request.refusal(
        f"{quoted(text)} is ambiguous: its mark may separate decimals or thousands. Give "
        f"--decimal point to read it as {point}, or --decimal comma to read it as {comma}.",
        lines[doubtful[0]],
    )


def _points_look_like_thousands(texts: Iterable[str]) -> bool:
    """Whether the values with a point would be the small ones, as in 688, 850, 1.048."""
    texts = [text.lstrip("+-") for text in texts]
    whole = [int(text) for text in texts if text.isdecimal() and len(text) <= 3]
    pointed = [float(text) for text in texts if "." in text]
    return bool(whole) and max(whole) >= 100 and median(whole) > median(pointed)


def _convert(texts: list[str], mark: str, request: Request) -> list[float]:
    joined = "\n".join(texts)
    if mark == "comma" and "," in joined and request.decimal is None:
        request.notes.append("Read commas as decimal marks.")
    for separator in _GROUPING[mark]:
        if separator in joined:
            example = next(text for text in texts if separator in text)
            request.notes.append(f"Read {separator!r} in {example!r} as a thousands separator.")
            joined = joined.replace(separator, "")
    return list(map(float, joined.replace(",", ".").split()))
