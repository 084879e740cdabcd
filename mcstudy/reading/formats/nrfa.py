"""Annual maxima of the UK's National River Flow Archive (.AM): sections in brackets."""

import re
from collections import defaultdict

from mcstudy.reading.request import ReadRequest, listing, plural, quoted
from mcstudy.reading.source import File
from mcstudy.reading.table import DataTable, from_rows

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_SECTION = re.compile(r'[\s#"]*\[([\w ]+)\]')
_DATE_FORMS = (
    rf"(?P<day>\d\d?)[- ](?P<month>{'|'.join(_MONTHS)})[a-z]*[- ](?P<year>\d{{4}})",
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)",
)
_WORDED_DATE, _ISO_DATE = (re.compile(rf"{form}(?:[ t]+(?P<hour>\d\d?):)?") for form in _DATE_FORMS)
_FIRST_HOUR = 9  # a water day, and so a water year, starts at 09:00

Lines = dict[int, list[str]]  # the cells of each line, by its number
Sections = defaultdict[str, Lines]


def read(file: File, request: ReadRequest) -> DataTable | None:
    """Read the annual maxima of each station, or return None if the file has no such section."""
    if not re.search(r'^[ \t#"]*\[AM Values\]', file.text[:20_000], re.IGNORECASE | re.MULTILINE):
        return None
    request.note("Read the file as NRFA annual maxima.")
    rows, lines = [], []
    for count, sections in enumerate(_stations(file.text, request), 1):
        station = next((cells[0] for cells in sections["station number"].values()), str(count))
        for line, cells in _accepted_maxima(sections, request).items():
            flow = cells[1]
            stage = cells[2] if len(cells) > 2 else ""
            rows.append([cells[0], _without_code(flow), _without_code(stage), station])
            lines.append(line)
    table = from_rows(["date", "flow", "stage", "station"], rows, lines, request)
    table.values, table.station = 1, 3
    return table


def _stations(text: str, request: ReadRequest) -> list[Sections]:
    """Split the text into each station's sections, and their lines into cells."""
    stations: list[Sections] = [defaultdict(dict)]
    section, other_lines = "end", []
    for number, line in enumerate(text.split("\n"), 1):
        if title := _SECTION.match(line):
            section = title[1].lower().strip()
            if section in ("station number", "am values") and stations[-1]["am values"]:
                stations.append(defaultdict(dict))
        elif line := line.strip(" \t,;"):
            if section == "end" or line.startswith("#"):
                other_lines.append(number)
            else:
                delimiter = next((mark for mark in "\t;" if mark in line), ",")
                stations[-1][section][number] = [x.strip(' "') for x in line.split(delimiter)]
    request.pass_over("comments and other text", other_lines)
    return stations


def _accepted_maxima(sections: Sections, request: ReadRequest) -> Lines:
    """Return a station's maxima, without those in rejected water years."""
    first_month = _first_month(sections["am details"])
    rejected = _rejected(sections["am rejected"], request)
    accepted, left_out = {}, {}
    for line, cells in sections["am values"].items():
        if line not in request.span:
            continue
        year = _water_year(cells[0], first_month) if rejected else 0
        if year is None or not 2 <= len(cells) <= 3:
            example = "is not a date, a flow and a stage, as in 13 Jan 1984, 61.2, 1.7."
            raise request.refusal(f"{quoted(', '.join(cells))} {example}", line)
        if year in rejected:
            left_out[line] = year
        else:
            accepted[line] = cells
    years = f"{plural('year', len(left_out))} {listing(left_out.values())}"
    request.pass_over(f"the rejected water {years}", list(left_out))
    return accepted


def _without_code(cell: str) -> str:
    return "" if cell.startswith(("-9999", "-9.999")) else cell


def _first_month(details: Lines) -> int:
    """Return the month in which the station's year starts."""
    text = " ".join(cell for cells in details.values() for cell in cells).lower()
    usual = 1 if "calendar" in text else 10
    return next((month for month, name in enumerate(_MONTHS, 1) if name in text), usual)


def _rejected(lines: Lines, request: ReadRequest) -> set[int]:
    """Return the years in a list of ranges."""
    years: set[int] = set()
    for line, cells in lines.items():
        if not re.fullmatch(r"\d{4}|\d{4},\d{4}(,\d{4},\d{4})*", text := ",".join(cells)):
            raise request.refusal(f"{quoted(text)} is no range of years such as 1983,1985.", line)
        for pair in zip(cells[::2], cells[1::2] or cells, strict=True):
            years.update(range(int(min(pair)), int(max(pair)) + 1))
    return years


def _water_year(text: str, first_month: int) -> int | None:
    """Return the water year of a date, which is named after the year of its first month."""
    text = text.lower()
    date = _WORDED_DATE.match(text) or _ISO_DATE.match(text)
    if date is None:
        return None
    year, month, day, hour = date.group("year", "month", "day", "hour")
    month = int(month) if month.isdecimal() else _MONTHS.index(month) + 1
    if month == first_month != 1 and int(day) == 1 and hour and int(hour) < _FIRST_HOUR:
        month -= 1
    return int(year) if month >= first_month else int(year) - 1
