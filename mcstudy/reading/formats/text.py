"""Any other text: a column, a row, a block or a delimited table."""

import csv
import re
from collections import Counter

from mcstudy.reading.cells import SHEET_ERROR, is_number, spread
from mcstudy.reading.delimiters import find_delimiter, split
from mcstudy.reading.grid import SPACES, WIDTHS, Grid
from mcstudy.reading.layout import asked_for
from mcstudy.reading.request import LIMITS, Request
from mcstudy.reading.source import File
from mcstudy.reading.table import Table
from mcstudy.reading.tabulating import tabulate

_NO_ROW = re.compile(
    r"(?P<blank>\s*$)"
    # Spreadsheet errors, and "#" as the name or the start of a row number, are cells.
    rf"|(?P<comment>\s*(?!{SHEET_ERROR}|#N[AV]\b|[#%][,;\t])(?:#+|%+|//))"
    r"|(?P<rule>(?:```\w*|[\s|+:]*[-=_─]{3}[-=_─\s|+:]+|\s*\\(?:hline|(?:top|mid|bottom)rule)"
    rf"|{WIDTHS})\s*$)"
    r'|"?(?i:sep)=(?P<delimiter>.)"?[,;\t ]*$'
)
_END_COMMENT = re.compile(r"(?<=\d)\s+# +[^\W\d][^\t]*$")


def read(file: File, request: Request) -> Table:
    grid, lines, comments, opening = Grid(), dict[int, str](), [], ""
    for number, line in enumerate(file.text.split("\n"), 1):
        if (line[:1].isalnum() and line[-1].isdigit()) or not (match := _NO_ROW.match(line)):
            comment = "#" in line and '"' not in line and _END_COMMENT.search(line)
            lines[number] = line[: comment.start()] if comment else line
            if comment:
                comments.append(number)
        elif match["comment"]:
            comments.append(number)
            opening = opening if lines else line[match.end() :]
        else:
            grid.gaps[number] = str(match.lastgroup)
            grid.delimiter = match["delimiter"] or grid.delimiter
    request.pass_over("comments" if len(comments) > 1 else "a comment", comments)
    lines = {line: lines[line] for line in asked_for(lines, request)} if request.rows else lines
    try:
        grid.delimiter = grid.delimiter or find_delimiter(lines, grid.gaps, request)
        if grid.delimiter and sum(map(file.text.count, grid.delimiter)) >= LIMITS["cells"]:
            cells = re.finditer(f"[^{re.escape(grid.delimiter)}]+", file.text)
            request.limit(sum(1 for _ in cells))
        _split_rows(list(lines.values()), list(lines), grid, request)
        grid.opening_comment = split(opening, grid.delimiter) if opening else []
    except csv.Error as error:
        raise request.refusal(f"this is not valid CSV ({error}). Check its quotes.") from None
    return tabulate(grid, request)


def _split_rows(lines: list[str], numbers: list[int], grid: Grid, request: Request) -> None:
    delimiter, grid.quoted_labels = grid.delimiter, any(x.startswith('"') for x in lines[-1:])
    if delimiter == "&":
        lines = [re.sub(r"\$|\\\\\s*(?:\\hline\s*)?$", "", line) for line in lines]
    if delimiter is None or delimiter in (SPACES, ", ") or not any('"' in x for x in lines):
        rows = dict(enumerate(split(line, delimiter) for line in lines))
    else:  # a quoted cell may go on over several lines
        reader = csv.reader((x + "\n" for x in lines), delimiter=delimiter, skipinitialspace=True)
        rows, start = {}, 0
        for row in reader:
            below = (x for cell in row if "\n" in cell for x in cell.split("\n")[1:])
            if any(is_number(x) for part in below for x in part.split(delimiter)):
                problem = "a quote opens here and swallows the values below. Close or remove it."
                raise request.refusal(problem, numbers[start])
            rows[start], start = row, reader.line_num
    widths = Counter(len(x) for x in spread(list(rows.values())) if any(map(is_number, x[:50])))
    width = min(widths, key=lambda each: (-widths[each], each), default=0)
    for at, row in rows.items():
        # In a table aligned with runs of spaces, "New York" and "Flow rate" are one cell.
        if delimiter == SPACES and len(row) > width > 1:
            cells = re.split(r"\s{2,}", lines[at].strip())
            if len(cells) == width and not any(is_number(x.split()[0]) for x in cells if " " in x):
                row = cells
            elif len(row) == width + 1 and row[0].endswith(":") and not any(map(is_number, row)):
                row = row[1:]  # "Data: y x"
        if len(row) == 1 or "".join(row).strip():  # pandas writes a lone missing value as ""
            grid.rows.append(row)
            grid.lines.append(numbers[at])
        else:
            grid.gaps[numbers[at]] = "blank"
