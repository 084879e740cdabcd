"""Annual maxima of the UK's National River Flow Archive (.AM): sections in brackets."""

import re
from collections import defaultdict

from mcstudy.reading.request import Request, listing, quoted
from mcstudy.reading.source import File
from mcstudy.reading.table import Table, from_rows

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_SECTION = re.compile(r'[\s#"]*\[([\w ]+)\]')
_DATE = re.compile(rf"\d\d?[- ]({'|'.join(_MONTHS)})[a-z]*[- ](\d{{4}})|(\d{{4}})-(\d\d)-\d\d")

Lines = dict[int, list[str]]


def read(file: File, request: Request) -> Table | None:
    if not re.search(r'^[ \t#"]*\[AM Values\]', file.text[:20_000], re.IGNORECASE | re.MULTILINE):
        return None
    request.notes.append("Read the file as NRFA annual maxima.")
    rows, lines = [], []
    for count, sections in enumerate(_stations(file.text, request), 1):
        station = next((cells[0] for cells in sections["station number"].values()), str(count))
        details = str(list(sections["am details"].values())).lower()
        usual = 1 if "calendar" in details else 10
        first_month = next((at for at, name in enumerate(_MONTHS, 1) if name in details), usual)
        rejected, left_out = _rejected(sections["am rejected"], request), {}
        for line, cells in (x for x in sections["am values"].items() if x[0] in request.span):
            year = _water_year(cells[0], first_month) if rejected else 0
            if year is None or not 2 <= len(cells) <= 3:
                example = "is not a date, a flow and a stage, as in 13 Jan 1984, 61.2, 1.7."
                raise request.refusal(f"{quoted(', '.join(cells))} {example}", line)
            if year in rejected:
                left_out[line] = year
            else:
                flow, stage = ("" if re.match(r"-9\.?999", x) else x for x in [*cells, ""][1:3])
                rows.append([cells[0], flow, stage, station])
                lines.append(line)
        years = f"year{'s' * (len(left_out) > 1)} {listing(left_out.values())}"
        request.pass_over(f"the rejected water {years}", list(left_out))
    table = from_rows(["date", "flow", "stage", "station"], rows, lines, request)
    table.values, table.station = 1, 3
    return table


def _stations(text: str, request: Request) -> list[defaultdict[str, Lines]]:
    """Each station's sections, as their lines and cells."""
    stations, section = [defaultdict[str, Lines](dict)], "end"
    for number, line in enumerate(text.split("\n"), 1):
        if title := _SECTION.match(line):
            section = title[1].lower().strip()
            if section in ("station number", "am values") and stations[-1]["am values"]:
                stations.append(defaultdict(dict))
        elif line := line.strip(" \t,;"):
            cells = line.split(next((each for each in "\t;" if each in line), ","))
            home = stations[-1]["end" if line[0] == "#" else section]
            home[number] = [cell.strip(' "') for cell in cells]
    request.pass_over("comments and other text", [x for each in stations for x in each["end"]])
    return stations


def _rejected(lines: Lines, request: Request) -> set[int]:
    years: set[int] = set()
    for line, cells in lines.items():
        if not re.fullmatch(r"\d{4}|\d{4},\d{4}(,\d{4},\d{4})*", text := ",".join(cells)):
            raise request.refusal(f"{quoted(text)} is no range of years such as 1983,1985.", line)
        for pair in zip(cells[::2], cells[1::2] or cells, strict=True):
            years.update(range(int(min(pair)), int(max(pair)) + 1))
    return years


def _water_year(text: str, first_month: int) -> int | None:
    """A water year is named after the year of its first month."""
    if (date := _DATE.match(text.lower())) is None:
        return None
    month = _MONTHS.index(date[1]) + 1 if date[1] else int(date[4])
    return int(date[2] or date[3]) - (month < first_month)
