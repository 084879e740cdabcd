"""Annual maxima of the UK's National River Flow Archive (.AM): sections in brackets."""

import re
from collections import defaultdict

from mcstudy.reading.request import Request, listing, quoted
from mcstudy.reading.source import File
from mcstudy.reading.table import Table, from_rows

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_SECTION = re.compile(r'[\s#"]*\[([\w ]+)\]')
_DATE = re.compile(r"\d\d?[- ]([a-z]{3})[a-z]*[- ](\d{4})|(\d{4})-(\d\d)-\d\d", re.IGNORECASE)

Lines = list[tuple[int, list[str]]]


def read(file: File, request: Request) -> Table | None:
    if not re.search(r'^[ \t#"]*\[AM Values\]', file.text[:20_000], re.IGNORECASE | re.MULTILINE):
        return None
    request.notes.append("Read the file as NRFA annual maxima.")
    rows, lines = [], []
    for count, sections in enumerate(_stations(file.text, request), 1):
        station = next((cells[0] for _, cells in sections["station number"]), str(count))
        details = " ".join(cell.lower() for _, cells in sections["am details"] for cell in cells)
        usual = 1 if "calendar" in details else 10
        first_month = next((at for at, name in enumerate(_MONTHS, 1) if name in details), usual)
        rejected, left_out = _rejected(sections["am rejected"], request), {}
        for number, cells in sections["am values"]:
            if number not in request.span or cells[0].startswith("#"):
                continue
            if not 2 <= len(cells) <= 3:
                raise request.refusal(
                    f"{quoted(','.join(cells))} is not date, flow, stage.", number
                )
            if (
                rejected
                and (year := _water_year(cells[0], first_month, number, request)) in rejected
            ):
                left_out[number] = year
                continue
            flow, stage = ("" if re.match(r"-9\.?999", x) else x for x in [*cells, ""][1:3])
            rows.append([cells[0], flow, stage, station])
            lines.append(number)
        years = f"year{'s' * (len(left_out) > 1)} {listing(left_out.values())}"
        request.pass_over(f"the rejected water {years}", list(left_out))
    table = from_rows(["date", "flow", "stage", "station"], rows, lines, request)
    table.values, table.station = 1, 3
    return table


def _stations(text: str, request: Request) -> list[dict[str, Lines]]:
    """Each station's sections, as their lines and cells."""
    stations: list[dict[str, Lines]] = [defaultdict(list)]
    section = "end"
    for number, line in enumerate(text.split("\n"), 1):
        if title := _SECTION.match(line):
            section = title[1].lower().strip()
            if section in ("station number", "am values") and stations[-1]["am values"]:
                stations.append(defaultdict(list))
        elif line := line.strip(" \t,;"):
            delimiter = next((each for each in "\t;" if each in line), ",")
            stations[-1][section].append((number, [x.strip(' "') for x in line.split(delimiter)]))
    request.pass_over("text outside the sections", [x for each in stations for x, _ in each["end"]])
    return stations


def _rejected(lines: Lines, request: Request) -> set[int]:
    years: set[int] = set()
    for number, cells in lines:
        ends = [int(cell) for cell in cells if re.fullmatch(r"\d{4}", cell)]
        ends *= 2 if len(cells) == 1 else 1
        if cells[0].startswith("#"):
            request.pass_over("a comment among the rejected years", [number])
        elif len(ends) < len(cells) or len(ends) % 2:
            raise request.refusal(
                f"{quoted(','.join(cells))} is no range such as 1983,1985.", number
            )
        else:
            for pair in zip(ends[::2], ends[1::2], strict=True):
                years.update(range(min(pair), max(pair) + 1))
    return years


def _water_year(text: str, first_month: int, line: int, request: Request) -> int:
    """A water year is named after the year of its first month."""
    date = _DATE.match(text)
    if date is None or (date[1] and date[1].lower() not in _MONTHS):
        problem = f"{quoted(text)} may be in a rejected year. Write the date as in 13 Jan 1984."
        raise request.refusal(problem, line)
    month = _MONTHS.index(date[1].lower()) + 1 if date[1] else int(date[4])
    return int(date[2] or date[3]) - (month < first_month)
