"""Point out what may make a sample the wrong one: unused flags, counts and groups, and codes."""

import math
import re
from collections import Counter

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.reading.cells import NA, is_consecutive, is_number, name_key, plain
from mcstudy.reading.numbers import as_number
from mcstudy.reading.request import ReadRequest, listing, quoted
from mcstudy.reading.table import DataTable

# These match a name in lower case, with single spaces between its words.
_SURE_FLAG = re.compile(r"censor|\bcens?\b|non ?detect|\bdetect(ed|s| flag)?$|suspen[ds]|\bf or s")
_FLAG = re.compile(
    r"event|status|state\b|fail|flag|qual|remark|delta|observed|dead|died|death|run ?out|surviv"
    r"|indicator|detect|outcome|\b(cd|code|sym|symbol|tag|c|nd|bdl)$"
)
_COUNT = re.compile(
    r"(n|f|no|nr|num|number|#|units|nobs|weights?|wts?|failures|failed)"
    r"( (of|in|failed|units|obs)\b.*)?$|.*\b(counts?|freq|frequency|qty|quantity)\b"
)
_GROUP = re.compile(r"\b(site|station|gau?ge|well|location|batch|lot|group|param|analyte)|^id$")
_MARKS = re.compile(
    r"|-?1|0|true|false|yes|no|[tfynscuj<>=+*]|<=|>=|nd|exact|left|right|interval|run.?out"
    r"|(un|right.|left.)?censored|fail(ed|ure)?|suspen(ded|sion)|survived|running|(non.?)?detect(ed)?"
)
_CODE = re.compile(r"-?(\d)\1\1+(\.\1+)?|-?\d?9\.?99[\d.]*|-99?(\.9+)?|-1|-3276[78]|.*e\+[2-9]\d")


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?=Cen)|\(.*=.*", " ", name)
    return " ".join(re.findall(r"[^\W_]+|#", spaced.lower()))


def _marks(cells: list[str]) -> Counter[str]:
    """The cells of a column and their counts, if it could be a flag: a few words or digits."""
    is_few = len(set(cells[:100])) <= 24 and len(set(cells)) <= 24  # the first test only saves time
    marks = Counter(map(plain, cells) if is_few else ())
    numbers = (as_number(mark) for mark in marks if is_number(mark))
    is_measured = any(x not in range(10) and not _CODE.fullmatch(f"{x:.15g}") for x in numbers)
    return Counter() if is_measured or len(marks) > 8 else marks


def _owner(table: DataTable, at: int) -> int | None:
    """The column that a flag is named after, as D_lead and LeadCen are after lead."""
    name = re.fullmatch(r"d (.+)|(.+) cen(?:s|sored)?|censored (.+)", _words(table.names[at]))
    own = name and name[name.lastindex or 0]
    return next((other for other, x in enumerate(table.names) if _words(x) == own), None)


def sure_flags(table: DataTable) -> set[int]:
    """The columns whose name leaves no doubt that they mark censored values."""
    names = {at: _words(name) for at, name in enumerate(table.names) if name}
    found = (at for at, x in names.items() if _SURE_FLAG.search(x) or _owner(table, at) is not None)
    return {at for at in found if _marks(table.columns[at])}


def tally(marks: Counter[str]) -> str:
    return listing(f"{quoted(mark)} ({count:,})" for mark, count in marks.items())


def check_unused(table: DataTable, own: list[int], taken: set[int], request: ReadRequest) -> None:
    """Name each other column that looks like a flag, a count or a group."""
    sure = sure_flags(table)
    for at, cells in enumerate(table.columns[:1000]):
        if at in own or at in taken or (at in sure and _owner(table, at) not in (None, *own)):
            continue
        name, marks, label = _words(table.names[at]), _marks(cells), table.label(at)
        argument, pair = table.argument(at), table.argument(at, "=VALUE")
        keys = {name_key(mark).removesuffix(".0") for mark in marks} - (NA - {""})
        is_varied = len(keys) > 1 and (_FLAG.search(name) or all(map(_MARKS.fullmatch, keys)))
        # Without a name, 1 and 2 may be a flag, and other numbers from 1 up a count.
        is_varied = is_varied or (not name and keys == {"1", "2"})
        is_count = _COUNT.match(name) if name else not is_varied and "1" in map(plain, cells)
        if request.count is None and is_count and _are_counts(cells):
            advice = f"If each {request.unit} stands for that many units, give --count {argument}."
            request.warn(f"{label} looks like a count, and was not used. {advice}")
        elif (signs := keys & {"<", ">"}) or is_varied or (at in sure and keys - {""}):
            advice = (
                f"It holds {tally(marks)}. Give --left-censored {pair} if VALUE marks those below "
                f"a limit, --right-censored {pair} if it marks those above (such as units still "
                f"running), or --ignore {argument} if all are exact."
            )
            is_sure = (at in sure and len(keys) > 1) or (signs and abs(at - own[0]) == 1)
            if is_sure and not request.gives_censoring:
                raise request.refusal(f"{label} marks censored values. {advice}")
            request.warn(f"{label} looks like a censoring flag, and was not used. {advice}")
        elif re.search("censored|suspen[ds]", name) and any(map(is_number, cells)):
            request.warn(f"{label} may hold censored values. Add them to the rest, as >50.")
        elif request.by is None and _GROUP.search(name) and 1 < len(set(cells)) <= len(cells) / 3:
            request.warn(f"The groups in {label} were pooled. To fit each, give --by {argument}.")


def _are_counts(cells: list[str]) -> bool:
    counts = {as_number(cell) for cell in set(cells) if plain(cell).lower() not in NA} - {0, 1}
    is_index = plain(cells[0]) in ("0", "1") and is_consecutive(cells)
    return bool(counts) and all(x > 0 and x % 1 == 0 for x in counts) and not is_index


def check_values(values: Floats, request: ReadRequest) -> None:
    """Name far-off codes such as -9999, and a total or a size that stands among the values."""
    distinct = np.unique(values)
    ends = sorted({*distinct[:4].tolist(), *distinct[-4:].tolist()})
    rest = [x for x in ends if not _CODE.fullmatch(f"{x:.15g}")]
    for code in sorted({*ends} - {*rest}) if len(rest) > 1 else ():
        is_far = max(rest[0] - code, code - rest[-1]) > 2 * (rest[-1] - rest[0])
        if is_far or (code < 0 <= rest[0] and (code < -1 or rest[0] > 0)):
            advice = f"If it is a code for a missing value, give --missing {code:.15g}."
            request.warn(f"{code:.15g} lies far from the rest, and was read as data. {advice}")
    if len(values) <= 4:
        return
    if values[-1] and math.isclose(values[-1], sum(values[:-1].tolist())):
        request.warn(f"The last value, {values[-1]:g}, is the sum of the others: is it a total?")
    first, others = values[0], values[1:]
    if first == len(others) and ((others % 1).any() or not others.min() <= first <= others.max()):
        request.warn(f"The first value, {first:g}, is the number of the others: is it a size?")
