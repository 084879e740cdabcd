"""Tell what a single cell holds."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import Any


class StoredNumber(str):
    """A number that a workbook or a Parquet file stores as one, so no locale applies to it."""

    __slots__ = ()


class Kind(Enum):
    """What a cell holds, judged by its text alone."""

    MISSING = auto()
    NUMBER = auto()  # exact, or a limit: <0.09, >500, 500+
    UNDETECTED = auto()  # censored without a limit: ND, <LOD
    FAULTY = auto()  # meant as a value, but not a number: 12.3x, inf, #DIV/0!
    DATE = auto()
    TEXT = auto()


MOST_COLUMNS = 1000  # the layout of a wider row is judged by these alone
VALUE_KINDS = frozenset([Kind.NUMBER, Kind.UNDETECTED, Kind.FAULTY])
INFINITY = r"[-+]?(?:inf|infinity|∞)"
NA = frozenset(["", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none"])
SHEET_ERROR = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|[A-ZÄÖÜ/0]+[!?])"

_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("−–‒‐‑﹣－", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\u202a\u202c", "")
    | dict(zip("０１２３４５６７８９．，＋’≤⩽＜≥⩾＞", "0123456789.,+'<<<>>>", strict=True))
)


def _number(mark: str, group: str) -> str:
    """Build the pattern of a number with this decimal mark and separator of thousands."""
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:{each}\d{{3}})+" for each in (group, " ", "'"))
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return rf"[+-]?(?:(?:\d+|{grouped}{lakhs})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"


WITH_POINT = re.compile(_number(r"\.", ","), re.ASCII)
WITH_COMMA = re.compile(_number(",", r"\."), re.ASCII)

_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_WORD = r"[^\W\d_]{2}"
_ROUGHLY = r"(?:about|approx\.?|around|ca\.?|circa|over|under|above|below|at least)"
# The first pattern that matches the start of a cell decides.
_PATTERNS = {
    Kind.NUMBER: rf"(?:[<>]=? *)?(?:{WITH_POINT.pattern}|{WITH_COMMA.pattern})\+?$",
    Kind.UNDETECTED: r"(?:[<>]=? *(?:lo[dqr]|m?dl|rl)|n\.?d\.?|bdl|b?loq|lod"
    r"|no[nt].?detect(?:ed)?)$",
    Kind.DATE: r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d{4}[-/.]\d\d?[-/.]\d)(?:$|[ T,])"
    r"|\d{4}[-/]\d\d$|\d\d?/\d{4}$|\d{4}[- ]?[QW]\d\d?$|\d\d?:\d\d"
    rf"|\d{{1,4}}\.?[- /]?{_MONTH}(?:$|[- /,]*\d)",
    # Titles that start with a year or a count, and ordinals.
    Kind.TEXT: rf"(?:19|20)\d\d[ _]{_WORD}[^\W\d]|\d+[ -]{_WORD}\S* {_WORD}|\d+(?:st|nd|rd|th)\b",
    Kind.FAULTY: r"""[-+<>~≈±=*$€£¥(\["'`.,\s]{0,4}\d|[a-z?][\d]*[.,]\d+$|[lo]\d\d+$"""
    rf"|(?:{_ROUGHLY}|c\.?) ?[-+]?\d*[.,]\d+$"
    rf"|{_ROUGHLY} [-+]?\d+$|(?:less|greater) than \d|n\.?d\.? *[(<]+ *[\d.]"
    rf"|{INFINITY}$|{SHEET_ERROR}$|=[a-z(]|(?:true|false)$|[-—?.]{{1,3}}$",
}
_ANY_KIND = re.compile("(?i)" + "|".join(f"(?P<{x.name}>{text})" for x, text in _PATTERNS.items()))
# Not "Max", "N" or "SD", which are also names, groups and places.
SUMMARY = re.compile(
    r"(?i)\s*(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|count"
    r"|median|std\.?(?: ?dev\.?)?|standard deviation|variance|m(?:in|ax)imum|stdev)"
    r"\s*(?:\(.*\))?[\s:=]*"
)


def plain(cell: str) -> str:
    """Trim a cell, with typographic signs, spaces and digits replaced by ASCII."""
    return (cell if cell.isascii() else cell.translate(_PLAIN_FORMS)).strip()


def kind(cell: str) -> Kind:
    """Tell what a cell holds."""
    text = plain(cell)
    if text.lower() in NA:
        return Kind.MISSING
    match = _ANY_KIND.match(text)
    return Kind[str(match.lastgroup)] if match else Kind.TEXT


def is_number(cell: str) -> bool:
    """Whether a cell is a number, exact or censored."""
    return kind(cell) is Kind.NUMBER


def filled(row: Sequence[str]) -> list[int]:
    """Return the positions of the cells that are not empty."""
    return [at for at, cell in enumerate(row[:MOST_COLUMNS]) if cell.strip()]


def name_key(name: str) -> str:
    """Return the form in which two names are compared."""
    return " ".join(unicodedata.normalize("NFKC", plain(name)).casefold().split())


def is_whole(cell: str) -> bool:
    """Whether a cell is written as digits alone."""
    return cell.strip(" \t\xa0").isdecimal() and len(cell) < 20


def is_consecutive(cells: Sequence[str]) -> bool:
    """Whether the cells count up or down by one, as row numbers and years do."""
    if not all(map(is_whole, cells)):
        return False
    steps = {after - before for before, after in pairwise(map(int, cells))}
    return steps in ({1}, {-1})


def subsample(items: list[Any], count: int = 100) -> list[Any]:
    """Take the first items and an even selection of the rest: enough to judge a layout by."""
    step = max(len(items) // count, 1)
    return items[:count] + items[count::step]
