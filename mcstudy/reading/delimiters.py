"""Decide what separates the cells of a text file."""

import csv
import re

from mcstudy.reading import cells
from mcstudy.reading.cells import VALUES, Kind, is_counter, is_number, kind, name_key, plain, spread
from mcstudy.reading.grid import SPACES
from mcstudy.reading.request import Request, quoted

_STARTS_AS_NUMBER = re.compile(r'[\s"|,;]*[-+<>]?[.,]?\d')
# A no-break space before three digits groups thousands; any other space separates.
_WORD = re.compile(r'"[^"]*"(?!\S)|[<>≤≥] \S+|(?:\S|(?<=\d)[\xa0\u2009\u202f](?=\d{3}(?!\d)))+')


def split(line: str, delimiter: str | None) -> list[str]:
    if delimiter == ", ":
        return re.split(r",(?:\s+|$)", line.strip())
    if delimiter is not None and delimiter != SPACES:
        reader = '"' in line and csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        return next(reader) if reader else line.split(delimiter)
    words = _WORD.findall(line) if delimiter else [line.strip()]
    return [re.sub(r'^"(.*)"$', r"\1", word) for word in words] if '"' in line else words


def find_delimiter(lines: dict[int, str], gaps: dict[int, str], request: Request) -> str | None:
    """The first delimiter that splits most lines with digits, or None if each is one cell."""
    texts = {line: re.sub(r"(?<=.{5000})[\s;,].*", "", lines[line]) for line in spread(list(lines))}
    found = [line for line, text in texts.items() if re.search(r"\d", text)]
    # Titles have digits too; better witnesses lie below a rule, or start with a number.
    ruled = (at for at, line in enumerate(found[:-2]) if gaps.get(line - 1) == "rule")
    found = found[next(ruled, 0) :]
    surest = [line for line in found if _STARTS_AS_NUMBER.match(plain(texts[line]))]
    if not (found := surest if 3 * len(surest) >= len(found) else found):
        return None
    data, upper = [texts[line] for line in found], [x for at, x in texts.items() if at < found[0]]
    above = next((x for x in reversed(upper) if kind(x) is not Kind.MISSING), "")
    above = "" if kind(above) in VALUES else above

    def separates(mark: str) -> bool:
        rows = [set(map(kind, row)) for text in data if (row := split(text, mark))[1:]]
        good = sum(Kind.NUMBER in row or Kind.UNDETECTED in row for row in rows)
        return 2 * good >= len(data) or (mark != SPACES and _is_header(above, mark, data))

    if delimiter := next(filter(separates, "\t;|&"), None):
        return delimiter
    items = [item for text in data for item in split(text, ", ") if item]
    is_list = len(items) > len(data) and all(map(is_number, items))
    if is_list and "," in "".join(items) and '"' not in "".join(items):
        return ", "  # 1,5, 2,75, 3
    if not _are_commas_in_numbers(data, above, found[0], request) and separates(","):
        return ","
    if _are_spaces_in_numbers(data, above, found[0], request):
        return None
    return SPACES if request.wants_all or separates(SPACES) else None


def _is_header(above: str, mark: str, data: list[str]) -> bool:
    """Whether the line above and most others have equally many cells, whatever these hold."""
    width = len(split(above, mark))
    return width > 1 and 2 * sum(len(split(text, mark)) == width for text in data) > len(data)


def _are_commas_in_numbers(data: list[str], above: str, line: int, request: Request) -> bool:
    rows = [split(re.sub(r'"[^"]*"', '""', plain(text)), SPACES) for text in data]
    words = [word for row in rows for word in row if "," in word]
    # "5," is a valid number, but far more often the start of a row.
    others = [word for word in words if word.endswith(",") or not is_number(word)]
    if 2 * len(others) >= len(words) or (len(rows) == len(rows[0]) == 1 and not above):
        return False
    if request.decimal == "comma":
        return name_key(request.column or "all") not in map(name_key, above.split(",")[1:])
    wide = (row for row in rows if row[1:] and "," in row[-1] and is_number(row[-1]))
    is_spaced = any(Kind.TEXT not in map(kind, row) for row in wide)  # 1981 41,2
    if _is_header(above, ",", data) and not (is_spaced and re.search(r"\d,\d", above)):
        # "Weight, kg" is as likely one name as two.
        is_told = request.column or request.decimal
        return ", " in above and (is_spaced or (not is_told and _settle(",", data, line, request)))
    if is_spaced or len(words) > len(rows) or len(rows) == 1:
        return is_spaced or len(words) > 1 or words[0].count(",") == 1
    is_numbered = len(words) > 2 and is_counter([word.split(",")[0] for word in words])
    may_be_whole = not is_numbered and not request.wants_cells
    if may_be_whole and above and len(split(above, ",")) == 1:
        return True
    if any(all(is_number(x) or not x for x in word.split(",")) for word in others):
        return False
    return (may_be_whole and _is_no_table(",", data)) or _settle(",", data, line, request)


def _are_spaces_in_numbers(data: list[str], above: str, line: int, request: Request) -> bool:
    spaced = [text.strip() for text in data if re.search(r"[^<>≤≥\s] +\S", text)]
    is_whole = spaced and data[1:] and all(map(is_number, spaced)) and not request.wants_cells
    if not is_whole or re.fullmatch(r"\d{3}( \d{3}){2,}|\S+( \d{3}){4,}", spaced[0]):
        return False
    if len(split(above, SPACES)) == 1:
        return _is_no_table(" ", data) or not is_counter([text.split()[0] for text in data])
    return _is_no_table(" ", data) or _settle(" ", data, line, request)


def _is_no_table(mark: str, data: list[str]) -> bool:
    """Whether the lines are too uneven for a table, or are like 1,05 or 1'234,5."""
    counts = [text.strip().count(mark) for text in data]
    is_uneven = len(set(counts[:-1])) > 1 or counts[-1] > counts[0]
    return is_uneven or any(re.search(rf"\d{mark}0\d|['’]\d{{3}}{mark}", text) for text in data)


def _settle(mark: str, data: list[str], line: int, request: Request) -> bool:
    """Let the options say whether the mark is inside the numbers, as the file does not."""
    words = (word for text in data for word in plain(text).split() if mark in word)
    is_grouped = all(map(cells.WITH_POINT.fullmatch, words))
    if request.decimal or request.wants_cells:
        return is_grouped and not request.wants_cells
    point = "if the decimal mark is a point" if is_grouped else "--column 1 for the first column"
    raise request.refusal(
        f"{quoted(data[0])} is ambiguous: it may be one number or several. Give --decimal comma "
        f"for one with a decimal comma, --decimal point {point}, --column 2 for the second "
        "column, or --column all for every number.",
        line,
    )
