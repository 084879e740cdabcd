"""USGS annual peaks in RDB: comments, a header, a row of widths and types, then the peaks."""

import re

from mcstudy.reading.cells import NA, name_key
from mcstudy.reading.delimiters import split
from mcstudy.reading.request import Request, quoted
from mcstudy.reading.source import File
from mcstudy.reading.table import Table, from_rows

# Commas and semicolons too, as the file has after a stay in R or a spreadsheet.
_HEADER = re.compile(r'^(?!"?#)(?=.*\bpeak_va\b)(?=.*\b(?:site_no|peak_cd)\b).*', re.M | re.I)
_WIDTH = re.compile(r"\d*[sdn]|")
_MENTIONED = {
    "7": "historic, from outside the regular record",
    "O": "opportunistic, from outside the regular record",
    "56": "affected by regulation or diversion",
    "3": "affected by a dam failure",
    "C": "affected by urbanization or other changes",
    "1": "a daily mean, not an instantaneous flow",
}


def read(file: File, request: Request) -> Table | None:
    header = _HEADER.search(file.text[:200_000])
    if header is None or not (mark := next((x for x in "\t;," if x in header[0]), None)):
        return None
    top = file.text.count("\n", 0, header.start()) + 1
    texts, rows, lines = file.text.split("\n")[top - 1 :], [], []
    with request.opening("USGS file. Check its quotes"):
        names, *body = ([cell.strip() for cell in split(text, mark)] for text in texts)
    if "peak_va" not in map(name_key, names):
        return None
    for line, row in enumerate(body, top + 1):
        is_comment = all(map(_WIDTH.fullmatch, row)) or row == names or row[0].startswith("#")
        if line in request.span and not is_comment:
            if len(row) == 1 or any(row[len(names) :]) or "peak_va" in row:
                problem = f"{quoted(' '.join(row))} does not fit the header. Correct it, or if the"
                raise request.refusal(f"{problem} peaks end here give --rows :{line - 1}.", line)
            rows.append(row)
            lines.append(line)
    return from_rows(names, rows, lines, request)


def apply_codes(table: Table, request: Request) -> None:
    """If a table of any format holds peaks, apply the codes in peak_cd to the flows in peak_va."""
    at = {name_key(name): position for position, name in enumerate(table.names)}
    if "peak_va" not in at or at.keys().isdisjoint(["site_no", "peak_cd"]):
        return
    table.values, table.station = at["peak_va"], at.get("site_no")
    request.notes.append("Read the table as USGS annual peaks.")
    flows, coded = table.columns[table.values], {}
    # Codes are listed with or without commas. No digit is part of another code.
    for row, codes in enumerate(table.columns[at["peak_cd"]] if "peak_cd" in at else ()):
        if codes.lower() not in NA and flows[row].lower() not in NA:
            flows[row] = "<" * ("4" in codes) + ">" * ("8" in codes) + flows[row]
            coded[table.lines[row]] = codes
    for wanted, meaning in _MENTIONED.items():
        if found := [line for line, codes in coded.items() if not set(wanted).isdisjoint(codes)]:
            rest = sorted(set(table.lines) - set(found))
            is_apart = rest and not any(rest[0] < line < rest[-1] for line in found)
            advice = f"give --rows {rest[0]}:{rest[-1]}" if is_apart else "put # before each line"
            request.doubt(
                f"{len(found):,} {'peaks are' if found[1:] else 'peak is'} {meaning} (code "
                f"{' or '.join(wanted)}; {request.place(found)}). Such peaks are kept like any "
                f"other; to leave them out, {advice}."
            )
