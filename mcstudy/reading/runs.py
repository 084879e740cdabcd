"""Find the longest run of data among lines whose layout was refused."""

import re
from functools import lru_cache
from typing import NamedTuple

from mcstudy.reading.cells import Kind, is_non_detect, is_number, kind

_SEPARATORS = re.compile(r'[\s,;|&"]+')
_FIRST_WORD = re.compile(r'^[\s,;|&"]*([^\s,;|&"]*)')
_PLAIN_NUMBER = re.compile(r'(?<![^\s,;|&"<>])[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?(?![^\s,;|&"+])')
_DATE = re.compile(r'[\s"]*\d+[-/.]\w+[-/.]\d')
_QUOTED = re.compile(r'"[^"]*"')
_cached_kind = lru_cache(maxsize=1024)(kind)


class _Line(NamedTuple):
    number: int
    width: int  # in cells, or 1 if only spaces separate them
    lead: Kind  # what it starts with
    has_number: bool


def has_number(text: str) -> bool:
    """Whether a line holds a number, whatever its delimiter is."""
    return any(map(is_number, _SEPARATORS.split(text)))


def longest_run(texts: dict[int, str]) -> range:
    """Return the lines of the longest run of data, which are none if it has under three numbers.

    A bad value does not end a run, so that no advice cuts it and its neighbours off.
    """
    runs: list[list[_Line]] = []
    for number, text in texts.items():
        line = _describe(number, text)
        if runs and _continues(runs[-1][-1], line):
            runs[-1].append(line)
        elif len(runs) > 1 and _are_bad_values(runs[-2][-1], runs[-1], line):
            between = runs.pop()
            runs[-1] += [*between, line]
        else:
            runs.append([line])
    best = max(runs, key=_count_numbers, default=[])
    if _count_numbers(best) < 3:
        return range(0)
    return range(best[0].number, best[-1].number + 1)


def _describe(number: int, text: str) -> _Line:
    """Judge a line by rough tests, since a file may have a million."""
    unquoted = _QUOTED.sub("", text) if '"' in text else text
    width = 1 + (
        unquoted.count("\t") or unquoted.count(";") or unquoted.count("|") or unquoted.count(",")
    )
    holds_number = bool(_PLAIN_NUMBER.search(text))
    if _DATE.match(text):
        lead = Kind.DATE
    elif text[:1].isdecimal() or (not holds_number and is_non_detect(text)):
        lead = Kind.NUMBER
    else:
        lead = _cached_kind(_FIRST_WORD.findall(text)[0])
    return _Line(number, width, lead, holds_number)


def _continues(above: _Line, line: _Line) -> bool:
    """Whether two lines both start with a value or a date, or are alike but for their labels."""
    leads = above.lead, line.lead
    if Kind.TEXT not in leads:
        return True
    if above.lead is line.lead and above.width == line.width > 2:
        return True  # rows of a wide table, even if a bad value is the only one in its row
    if not above.has_number and not line.has_number:
        return above.lead is line.lead
    is_alike = above.has_number and line.has_number and above.width == line.width
    return is_alike and Kind.DATE not in leads


def _are_bad_values(above: _Line, between: list[_Line], below: _Line) -> bool:
    """Whether the lines between two rows of one table are its rows too, with words for values."""
    if any(line.has_number for line in between) or not _continues(above, below):
        return False
    is_gapless = below.number - above.number == len(between) + 1
    return is_gapless and all(line.width in (above.width, below.width) for line in between)


def _count_numbers(run: list[_Line]) -> int:
    return sum(line.has_number for line in run)
