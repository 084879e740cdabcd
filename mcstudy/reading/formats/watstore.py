"""WATSTORE, the input of PeakFQ: fixed columns, led by the type of the record and the station."""

import re
import textwrap

from mcstudy.reading.formats.usgs import peaks
from mcstudy.reading.request import Request, quoted
from mcstudy.reading.source import File
from mcstudy.reading.table import Table, from_rows

_NAMES = ["site_no", "peak_dt", "peak_va", "peak_cd", "gage_ht"]
_PEAK = re.compile(r"3([^\t]{15})([12]\d{3}[ \d]{4}|[12]\d{3}[ \d]{0,3}$)(.{0,7})(.{0,12})(.{0,8})")
# A station's heading with its first peak, or a peak that is in its columns beyond doubt.
_SIGN = re.compile(
    r"^\W*[ZHNY] *(\d{7,15})\b.*\n(?:.*\n){0,8}?\W*3 *\1"
    r"|^ *3(?=[ \d]{15}[12]\d{3}[ \d]{4}[ \d.]{6}[\d.]) *\d{8} ",
    re.MULTILINE,
)
_OTHER_RECORD = re.compile(r"[ZHNYI2*#]|\s*$")


def read(file: File, request: Request) -> Table | None:
    if not _SIGN.search(file.text[:20_000]):
        return None
    rows, lines, partial, negative, words = [], [], [], [], []
    for number, line in enumerate(textwrap.dedent(file.text).split("\n"), 1):
        if number not in request.span or _OTHER_RECORD.match(line):
            continue
        if (peak := _PEAK.match(line)) and "\t" not in line.rstrip():
            row = [cell.strip() for cell in peak.groups()]
            # PeakFQ leaves out a peak whose flow is negative.
            if row[2].startswith("-"):
                negative.append(number)
            else:
                rows.append(row)
                lines.append(number)
        elif line.startswith("4"):
            partial.append(number)
        elif re.match(r"\W*3 *\d{4}", line):
            raise request.refusal(
                f"{quoted(line)} is not in WATSTORE's columns: the date in 17–24, the flow in "
                "25–31 and its codes from 32. Restore the spaces, or download the file again.",
                number,
            )
        else:
            words.append(number)
    request.pass_over("text that is no record", words)
    request.pass_over("partial-duration peaks (record type 4)", partial)
    request.pass_over("negative flows, which mark peaks to leave out,", negative)
    return peaks(from_rows(_NAMES, rows, lines, request), "WATSTORE", request)
