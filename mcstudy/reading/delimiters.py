"""Decide what separates the cells of a text file."""

import csv
import re
from dataclasses import dataclass

from mcstudy.reading.cells import (
    VALUE_KINDS,
    WITH_POINT,
    Kind,
    is_consecutive,
    is_number,
    kind,
    name_key,
    plain,
    subsample,
)
from mcstudy.reading.grid import SPACES
from mcstudy.reading.request import ReadRequest, quoted

_STARTS_AS_NUMBER = re.compile(r'[\s"|,;]*[-+<>]?[.,]?\d')
# A no-break space before three digits groups thousands; any other space separates.
_WORD = re.compile(r'"[^"]*"(?!\S)|[<>≤≥] \S+|(?:\S|(?<=\d)[\xa0\u2009\u202f](?=\d{3}(?!\d)))+')
_TAIL_OF_LONG_LINE = re.compile(r"(?<=.{5000})[\s;,].*")


@dataclass
class _Excerpt:
    """The lines by which a file's delimiter is judged."""

    data: list[str]  # lines that seem to hold data
    first_line: int  # the number of the first of them
    above: str  # the line above them, if it may be a header


def split(line: str, delimiter: str | None) -> list[str]:
    """Split a line into cells. With no delimiter it is one cell."""
    if delimiter == ", ":
        return re.split(r",(?:\s+|$)", line.strip())
    if delimiter is None or delimiter == SPACES:
        words = _WORD.findall(line) if delimiter else [line.strip()]
        return [re.sub(r'^"(.*)"$', r"\1", word) for word in words] if '"' in line else words
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def find_delimiter(lines: dict[int, str], gaps: dict[int, str], request: ReadRequest) -> str | None:
    """Return the first delimiter that splits most lines of data, or None if each is one cell."""
    excerpt = _excerpt(lines, gaps)
    if excerpt is None:
        return None
    for mark in "\t;|&":
        if _separates(mark, excerpt):
            return mark
    if _is_list_of_comma_numbers(excerpt.data):
        return ", "
    if not _are_commas_in_numbers(excerpt, request) and _separates(",", excerpt):
        return ","
    if _are_spaces_in_numbers(excerpt, request):
        return None
    return SPACES if request.wants_all or _separates(SPACES, excerpt) else None


def _excerpt(lines: dict[int, str], gaps: dict[int, str]) -> _Excerpt | None:
    """Pick lines that seem to hold data, or return None if no line has a digit."""
    texts = {line: _TAIL_OF_LONG_LINE.sub("", lines[line]) for line in subsample(list(lines))}
    found = [line for line, text in texts.items() if re.search(r"\d", text)]
    # Titles have digits too. Lines below a rule, or that start with a number, are more telling.
    below_rules = (at for at, line in enumerate(found[:-2]) if gaps.get(line - 1) == "rule")
    found = found[next(below_rules, 0) :]
    led_by_number = [line for line in found if _STARTS_AS_NUMBER.match(plain(texts[line]))]
    if 3 * len(led_by_number) >= len(found):
        found = led_by_number
    if not found:
        return None
    upper = [text for line, text in texts.items() if line < found[0]]
    above = next((text for text in reversed(upper) if kind(text) is not Kind.MISSING), "")
    if kind(above) in VALUE_KINDS:
        above = ""
    return _Excerpt([texts[line] for line in found], found[0], above)


def _separates(mark: str, excerpt: _Excerpt) -> bool:
    """Whether the mark splits a value off most lines, or splits them as it does their header."""
    rows = (split(text, mark) for text in excerpt.data)
    kinds = [set(map(kind, row)) for row in rows if len(row) > 1]
    with_value = sum(Kind.NUMBER in row or Kind.UNDETECTED in row for row in kinds)
    if 2 * with_value >= len(excerpt.data):
        return True
    return mark != SPACES and _matches_header(mark, excerpt)


def _matches_header(mark: str, excerpt: _Excerpt) -> bool:
    """Whether the line above and most others have equally many cells, whatever these hold."""
    width = len(split(excerpt.above, mark))
    as_wide = sum(len(split(text, mark)) == width for text in excerpt.data)
    return width > 1 and 2 * as_wide > len(excerpt.data)


def _is_list_of_comma_numbers(data: list[str]) -> bool:
    """Whether the lines are like "1,5, 2,75, 3"."""
    items = [item for text in data for item in split(text, ", ") if item]
    is_list = len(items) > len(data) and all(map(is_number, items))
    joined = "".join(items)
    return is_list and "," in joined and '"' not in joined


def _are_commas_in_numbers(excerpt: _Excerpt, request: ReadRequest) -> bool:
    """Whether the commas are decimal marks or separate thousands, rather than cells."""
    data, above = excerpt.data, excerpt.above
    rows = [split(re.sub(r'"[^"]*"', '""', plain(text)), SPACES) for text in data]
    words = [word for row in rows for word in row if "," in word]
    # "5," is a valid number, but far more often the start of a row.
    non_numbers = [word for word in words if word.endswith(",") or not is_number(word)]
    is_lone_word = len(rows) == 1 and len(rows[0]) == 1 and not above
    if 2 * len(non_numbers) >= len(words) or is_lone_word:
        return False
    if request.decimal == "comma":
        later_names = map(name_key, above.split(",")[1:])
        return name_key(request.column or "all") not in later_names

    is_spaced_table = any(map(_ends_in_comma_number, rows))
    if _matches_header(",", excerpt) and not (is_spaced_table and re.search(r"\d,\d", above)):
        if ", " not in above:
            return False
        # "Weight, kg" is as likely one name as two.
        is_told = request.column or request.decimal
        return is_spaced_table or (not is_told and _settle_by_options(",", excerpt, request))
    if is_spaced_table or len(words) > len(rows) or len(rows) == 1:
        return is_spaced_table or len(words) > 1 or words[0].count(",") == 1

    is_numbered = len(words) > 2 and is_consecutive([word.split(",")[0] for word in words])
    may_be_one_cell = not is_numbered and not request.wants_several_cells
    if may_be_one_cell and above and len(split(above, ",")) == 1:
        return True
    if any(all(is_number(part) or not part for part in word.split(",")) for word in non_numbers):
        return False
    if may_be_one_cell and _cannot_be_table(",", data):
        return True
    return _settle_by_options(",", excerpt, request)


def _ends_in_comma_number(words: list[str]) -> bool:
    """Whether the words of a line are like "1981 41,2"."""
    if len(words) < 2 or "," not in words[-1] or not is_number(words[-1]):
        return False
    return Kind.TEXT not in map(kind, words)


def _are_spaces_in_numbers(excerpt: _Excerpt, request: ReadRequest) -> bool:
    """Whether the spaces separate thousands, rather than cells."""
    data = excerpt.data
    spaced = [text.strip() for text in data if re.search(r"[^<>≤≥\s] +\S", text)]
    if not spaced or len(data) < 2 or request.wants_several_cells:
        return False
    is_row_of_hundreds = re.fullmatch(r"\d{3}( \d{3}){2,}|\S+( \d{3}){4,}", spaced[0])
    if is_row_of_hundreds or not all(map(is_number, spaced)):
        return False
    if _cannot_be_table(" ", data):
        return True
    if len(split(excerpt.above, SPACES)) == 1:
        return not is_consecutive([text.split()[0] for text in data])
    return _settle_by_options(" ", excerpt, request)


def _cannot_be_table(mark: str, data: list[str]) -> bool:
    """Whether the lines are too uneven for a table, or are like 1,05 or 1'234,5."""
    counts = [text.strip().count(mark) for text in data]
    is_uneven = len(set(counts[:-1])) > 1 or counts[-1] > counts[0]
    return is_uneven or any(re.search(rf"\d{mark}0\d|['’]\d{{3}}{mark}", text) for text in data)


def _settle_by_options(mark: str, excerpt: _Excerpt, request: ReadRequest) -> bool:
    """Let the options say whether the mark is inside the numbers, as the file does not."""
    words = (word for text in excerpt.data for word in plain(text).split() if mark in word)
    may_group_thousands = all(map(WITH_POINT.fullmatch, words))
    if request.wants_several_cells:
        return False
    if request.decimal:
        return may_group_thousands
    option = request.option
    if may_group_thousands:
        with_point = "if the decimal mark is a point"
    else:
        with_point = f"and {option('column', 1)} for the first column"
    raise request.refusal(
        f"{quoted(excerpt.data[0])} is ambiguous: it may be one number or several. Give "
        f"{option('decimal', 'comma')} for one with a decimal comma, {option('decimal', 'point')} "
        f"{with_point}, {option('column', 2)} for the second column, or {option('column', 'all')} "
        f"for every number.{request.longest_run_advice(excerpt.first_line)}",
        excerpt.first_line,
    )
