"""WATSTORE, the input of PeakFQ: fixed columns, led by the type of the record and the station."""

import re
import textwrap
from collections import defaultdict

from mcstudy.reading.request import ReadRequest, quoted
from mcstudy.reading.source import File
from mcstudy.reading.table import DataTable, from_rows

_NAMES = ["site_no", "peak_dt", "peak_va", "peak_cd", "gage_ht"]
# No code is 0 or a point: there, the flow has slipped to the right.
_PEAK = re.compile(r"3(.{15})([12]\d{3}[ \d]{4})(.{7})(?![0.])(.{12})(.{8})")
# A station's heading with its first peak, or a peak that is in its columns beyond doubt.
_SIGNATURE = re.compile(
    r"^\W*[ZHNY] *(\d{7,15}\b|\S+(?= {6})).*\n(?:.*\n){0,8}?\W*3 *\1\s*[12]\d{3}"
    r"|^ *3(?=[ \d]{15}[12]\d{3}[ \d]{4}[ \d.]{6}[\d.]) *(?:\d{8,14} |\d{19})",
    re.MULTILINE,
)


def read(file: File, request: ReadRequest) -> DataTable | None:
    """Read the annual peaks of a WATSTORE file, or return None if it is none."""
    if not _SIGNATURE.search(file.text[:20_000]):
        return None
    request.note("Read the file in WATSTORE's columns.")
    rows, lines, passed = [], [], defaultdict(list)
    for number, line in enumerate(textwrap.dedent(file.text).split("\n"), 1):
        if number not in request.span or re.match(r"[ZHNYI2*#]|\s*$", line):
            continue
        peak = "\t" not in line.rstrip() and _PEAK.match(line.ljust(51))
        if peak and peak[3].strip().startswith("-"):  # as in PeakFQ
            passed["negative flows, which mark peaks to leave out,"].append(number)
        elif peak:
            rows.append([cell.strip() for cell in peak.groups()])
            lines.append(number)
        elif re.match(r"\W*3\S*\s*\d{4}", line):
            raise request.refusal(
                f"{quoted(line)} is not in WATSTORE's columns: the date in 17–24, the flow in "
                "25–31 and its codes from 32. Restore the spaces, or download the file again.",
                number,
            )
        else:
            passed["partial-duration peaks" if line[0] == "4" else "other text"].append(number)
    for what, numbers in passed.items():
        request.pass_over(what, numbers)
    return from_rows(_NAMES, rows, lines, request)
