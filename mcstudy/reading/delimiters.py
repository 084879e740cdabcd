"""Decide what separates the cells of a text file."""

import csv
import re
from collections.abc import Sequence

from mcstudy.reading.cells import (
    VALUES,
    WITH_POINT,
    Kind,
    is_counter,
    is_number,
    kind,
    name_key,
    plain,
)
from mcstudy.reading.request import Request, quoted
from mcstudy.reading.table import SPACES, spread

COMMA_AND_SPACE = ", "

_QUOTED = re.compile(r'"[^"]*"')
STARTS_AS_NUMBER = re.compile(r'[\s"|,;]*[-+<>]?[.,]?\d')
# A no-break space before three digits groups thousands; any other space separates.
_WORD = re.compile(r'"[^"]*"(?!\S)|[<>≤≥] \S+|(?:\S|(?<=\d)[\xa0\u2009\u202f](?=\d{3}(?!\d)))+')
_LONGEST = 5000


def split(line: str, delimiter: str | None) -> list[str]:
    """Split one line into cells."""
    if delimiter is None:
        return [_unquoted(line.strip())]
    if delimiter == SPACES:
        if line.isascii() and not any(mark in line for mark in '"<>'):
            return line.split()
        return [_unquoted(word) for word in _WORD.findall(line)]
    if delimiter == COMMA_AND_SPACE:
        return re.split(r",(?:\s+|$)", line.strip())
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def find_delimiter(lines: Sequence[str], numbers: Sequence[int], request: Request) -> str | None:
    """The first delimiter that splits most lines with digits, or None if each is one cell."""
    sample = {at: _shortened(lines[at]) for at in spread(range(len(lines)))}
    sample = {at: line for at, line in sample.items() if re.search(r"\d", line)}
    # Titles have digits too; lines that start with one are the better witnesses.
    plainly_data = {at: x for at, x in sample.items() if STARTS_AS_NUMBER.match(plain(x))}
    if 3 * len(plainly_data) >= len(sample):
        sample = plainly_data
    if not sample:
        return None
    data, first = list(sample.values()), min(sample)
    above = next((x for x in reversed(lines[:first]) if kind(x) is not Kind.MISSING), "")
    above = "" if kind(above) in VALUES else _shortened(above)

    for delimiter in "\t;|&":
        if _separates(delimiter, data) or _separates_header_too(delimiter, above, data):
            return delimiter
    if any("," in _QUOTED.sub("", line) for line in data):
        cells = [cell for line in data for cell in split(line, COMMA_AND_SPACE) if cell]
        if len(cells) > len(data) and "," in "".join(cells) and all(map(is_number, cells)):
            return COMMA_AND_SPACE  # 1,5, 2,75, 3
        if not _commas_are_in_numbers(data, above, numbers[first], request) and (
            _separates(",", data) or _separates_header_too(",", above, data)
        ):
            return ","
    if _spaces_are_in_numbers(data, above, numbers[first], request):
        return None
    return SPACES if request.wants_all or _separates(SPACES, data) else None


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _shortened(line: str) -> str:
    return line if len(line) <= _LONGEST else re.sub(r"[^\s;,]*$", "", line[:_LONGEST]).rstrip(",")


def _separates(delimiter: str, data: list[str]) -> bool:
    """Whether at least half of the lines split into cells of which one is a value."""
    rows = (split(line, delimiter) for line in data)
    wanted = {Kind.NUMBER, Kind.UNDETECTED}
    return 2 * sum(len(x) > 1 and not wanted.isdisjoint(map(kind, x)) for x in rows) >= len(data)


def _separates_header_too(delimiter: str, above: str, data: list[str]) -> bool:
    """Whether the header and most lines have equally many cells, whatever these hold."""
    width = len(split(above, delimiter))
    return width > 1 and 2 * sum(len(split(x, delimiter)) == width for x in data) > len(data)


def _commas_are_in_numbers(data: list[str], above: str, line: int, request: Request) -> bool:
    rows = [split(_QUOTED.sub('""', text), SPACES) for text in data]
    words = [plain(word) for row in rows for word in row if "," in word]
    # "5," is a valid number, but far more often the start of a row.
    others = [word for word in words if word.endswith(",") or not is_number(word)]
    if 2 * len(others) >= len(words) or (len(rows) == len(rows[0]) == 1 and not above):
        return False
    names = split(above, ",") if above else []
    if request.decimal == "comma":
        return name_key(request.column or "") not in map(name_key, filter(None, names[1:]))
    if _separates_header_too(",", above, data):
        # "Weight, kg" is as likely one name as two.
        is_doubtful = COMMA_AND_SPACE in above and not (request.column or request.decimal)
        return is_doubtful and _settle(",", data, line, request)
    if any(re.search(r"\d[ ']\d{3},", word) for word in words) or any(
        sum("," in word for word in row) > 1 for row in rows
    ):
        return True
    if len(rows) == 1:
        return words[0].count(",") == 1
    is_numbered = len(words) > 2 and is_counter([word.split(",")[0] for word in words])
    may_be_whole = not is_numbered and not _asks_for_cells(request)
    if may_be_whole and len(names) == 1:
        return True
    if any(all(is_number(x) or not x for x in word.split(",")) for word in others):
        return False
    return (may_be_whole and _cannot_be_cells(",", data)) or _settle(",", data, line, request)


def _spaces_are_in_numbers(data: list[str], above: str, line: int, request: Request) -> bool:
    spaced = [text.strip() for text in data if " " in text.strip()]
    if not spaced or not all(map(is_number, spaced)) or not re.search(r"\d \d", "\n".join(spaced)):
        return False
    is_block = re.fullmatch(r"\d{3}( \d{3}){2,}|\S+( \d{3}){4,}", spaced[0])
    if len(data) == 1 or is_block or _asks_for_cells(request):
        return False
    if _cannot_be_cells(" ", data):
        return True
    if len(split(above, SPACES)) == 1:
        return not is_counter([text.split()[0] for text in data])
    return _settle(" ", data, line, request)


def _cannot_be_cells(mark: str, data: list[str]) -> bool:
    """Whether the lines are too uneven for a table, or a part has a leading zero as in 1,05."""
    counts = [text.strip().count(mark) for text in data]
    uneven = len(set(counts[:-1])) > 1 or counts[-1] > counts[0]
    return uneven or any(re.search(rf"\d{mark}0\d", text) for text in data)


def _asks_for_cells(request: Request) -> bool:
    column = (request.column or "").strip()
    return request.wants_all or request.wants_table or (column.isdecimal() and column != "1")


def _settle(mark: str, data: list[str], line: int, request: Request) -> bool:
    """Let the options say whether the mark is inside the numbers, as the file does not."""
    if _asks_for_cells(request):
        return False
    marked = [plain(text) for text in data if mark in text.strip()]
    grouped = all(WITH_POINT.fullmatch(word) for x in marked for word in x.split() if mark in word)
    if request.decimal:
        return mark == " " or grouped
    if mark == " ":
        whole = "--decimal point or --decimal comma for one number with a thousands separator"
    elif not grouped:
        whole = "--decimal comma for one number with a decimal comma"
    elif any("." in text or text.count(",") > 1 for text in marked):
        whole = "--decimal point for one number with a thousands separator"
    else:
        whole = "--decimal comma for a decimal comma, --decimal point for a thousands separator"
    first = "" if grouped or mark == " " else ", --decimal point --column 1 for the first"
    raise request.refusal(
        f"{quoted(data[0])} is ambiguous: it may be one number or several. Give {whole}; "
        f"or else --column 2 for the second column{first}, or --column all for every number.",
        line,
    )
