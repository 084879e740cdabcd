"""Convert the cells of a sample to numbers, or refuse the first that is not one."""

import math
import re
from collections.abc import Iterable, Sequence
from statistics import median

import numpy as np

from mcstudy.errors import InputError
from mcstudy.reading.cells import NA, WITH_COMMA, WITH_POINT, Kind, Stored, kind, plain
from mcstudy.reading.request import Request, quoted
from mcstudy.sample import Floats

_PATTERN = {"point": WITH_POINT, "comma": WITH_COMMA}
_GROUPING = {"point": ", '", "comma": ". '"}
_NOT_ZERO = re.compile(r"[^eE]*[1-9]")


def to_numbers(cells: Sequence[str], lines: Sequence[int], request: Request) -> Floats:
    """Convert every cell, with NaN for the missing ones."""
    values = np.full(len(cells), np.nan)
    typed: dict[int, str] = {}
    for at, cell in enumerate(cells):
        if isinstance(cell, Stored):
            values[at] = float(cell)
        elif (text := plain(cell)).lower() not in NA:
            typed[at] = text

    mark = request.decimal or _proven_mark(typed.values())
    for at, text in typed.items():
        if not _PATTERN[mark or "point"].fullmatch(text):
            raise _refusal(cells[at], lines[at], mark, request, first=at == 0)
    if mark is None:
        _refuse_ambiguous(typed, lines, request)
    values[list(typed)] = _convert(list(typed.values()), mark or "point", request)

    for at in np.flatnonzero(np.isinf(values) | (values == 0)).tolist():
        if math.isinf(values[at]) or _NOT_ZERO.match(cells[at]):
            raise _refusal(cells[at], lines[at], mark, request, first=False)
    return values


def _proven_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for text in texts:
        point, comma = WITH_POINT.fullmatch(text), WITH_COMMA.fullmatch(text)
        if bool(point) != bool(comma):
            return "point" if point else "comma"
    return None


def _refuse_ambiguous(typed: dict[int, str], lines: Sequence[int], request: Request) -> None:
    """Refuse 1,234, and 1.234 where there is reason to think that it is over a thousand."""
    doubtful = [at for at, text in typed.items() if "," in text]
    if not doubtful:
        doubtful = [at for at, text in typed.items() if "." in text]
        if not (doubtful and (request.commas_likely or _points_look_like_thousands(typed))):
            return
    text = typed[doubtful[0]]
    point, comma = text.replace(",", ""), text.replace(".", "").replace(",", ".")
    raise request.refusal(
        f"{quoted(text)} is ambiguous: its mark may separate decimals or thousands. Give "
        f"--decimal point to read it as {point}, or --decimal comma to read it as {comma}.",
        lines[doubtful[0]],
    )


def _points_look_like_thousands(typed: dict[int, str]) -> bool:
    """Whether the values with a point would be the small ones, as in 688, 850, 1.048."""
    texts = [text.lstrip("+-") for text in typed.values()]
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


def _refusal(cell: str, line: int, mark: str | None, request: Request, first: bool) -> InputError:
    what, text = kind(cell), plain(cell)
    if what is Kind.CENSORED:
        problem = "is a censored value, which is not supported. Every value must be exact."
    elif text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        problem = "is not a finite number. Correct it, or write NA to skip it."
    elif what is Kind.NUMBER and (
        isinstance(cell, Stored) or _PATTERN[mark or "point"].fullmatch(text)
    ):
        problem = "is beyond the range of double precision. Rescale the data."
    elif what is Kind.NUMBER and request.decimal:
        problem = f"is not a number with --decimal {mark}. Correct the value or the option."
    elif what is Kind.NUMBER:
        problem = f"does not have the decimal {mark} of the other values. Use one mark for all."
    elif what is Kind.DATE:
        problem = "is a date or a time, not a number. Correct it, or choose another --column."
    elif text.startswith("=") and request.unit == "row":
        problem = (
            "is a formula with no stored result. Open the workbook in a spreadsheet program "
            "and save it again."
        )
    else:
        problem = "is not a number. Correct or remove it, or write NA to skip it."
        if first and request.header is None:
            problem += " If it is the header, name it with --column or give --header."
    return request.refusal(f"{quoted(cell)} {problem}", line)
