"""Find the columns that the options name, and choose the one that holds the sample."""

import re

from mcstudy.reading.cells import Kind, is_consecutive, is_whole, kind, name_key
from mcstudy.reading.checks import check_unused, sure_flags
from mcstudy.reading.numbers import as_number
from mcstudy.reading.request import ReadRequest, listing, quoted
from mcstudy.reading.table import DataTable

# What pandas and R call an index after a file has been read and written again.
_INDEX_NAME = re.compile(r"unnamed: \d+(\.\d+)?|\.\.\.1|row\.?names")
_LABEL = re.compile(r"\d+[A-Za-z]\d*|\d+([-_/]\w+)+|[^\d<>≤≥]*|[A-Za-z].*")

Flag = tuple[int, int, set[str]]  # its side (-1 is left), its column, and the cells that mark


def choose(
    table: DataTable, request: ReadRequest
) -> tuple[list[int], int | None, int | None, list[Flag]]:
    """The columns of the values or the two ends, those of --by and --count, and the flags."""
    given = {f"--{key}": getattr(request, key) for key in ("low", "high", "by", "count")}
    at = {key: _position(table, x, key, request) for key, x in given.items() if x is not None}
    flags = [(-1, *_flag(table, x, "--left-censored", request)) for x in request.left_censored]
    flags += [(1, *_flag(table, x, "--right-censored", request)) for x in request.right_censored]
    index = {x for x in range(len(table.names)) if table.names[1:2] and _is_index(table, x)}
    ignored = (_position(table, name, "--ignore", request) for name in request.ignore)
    taken = {*at.values(), *(flag[1] for flag in flags), *ignored, *index}
    if table.station is not None and table.station != at.get("--by"):
        _refuse_stations(table, table.station, request)
    if request.low is not None:
        own = [at["--low"], at["--high"]]
    elif request.column is not None and (not request.wants_all or _named(table, "all")):
        own = [_position(table, request.column, "--column", request)]
    elif table.values is not None:
        own = [table.values]
    else:
        request.notes += [f"Passed over the index in {table.label(x)}." for x in sorted(index)]
        own = _with_values(table, taken | sure_flags(table), request)
    if own != [table.values]:
        check_unused(table, own, taken, request)
    return own, at.get("--by"), at.get("--count"), flags


def _named(table: DataTable, name: str) -> list[int]:
    found = [at for at, each in enumerate(table.names) if each and name_key(each) == name_key(name)]
    return [at for at in found if table.names[at] == name.strip()] or found


def _position(table: DataTable, name: str, option: str, request: ReadRequest) -> int:
    """The column with this name, or else at this position."""
    found, width = _named(table, name), len(table.names)
    counted = [int(name) - 1] if is_whole(name) and 1 <= int(name) <= width else []
    if len(found) > 1:
        problem = f"columns {listing(at + 1 for at in found)} are all named {quoted(name)}."
        raise request.refusal(f"{problem} Give the position of one to {option}.")
    if found and counted not in ([], found):
        request.warn(f"Took {option} {name} as a name: that of column {found[0] + 1}.")
    if not (found or counted):
        choice = f"a position from 1 to {width}"
        if any(table.names):
            choice = f"one of {listing(repr(name) for name in table.names if name)} or {choice}"
        advice = f"Give {option} {choice}."
        raise request.refusal(f"there is no column {quoted(name)}. {advice}")
    return (found or counted)[0]


def _flag(table: DataTable, pair: str, option: str, request: ReadRequest) -> tuple[int, set[str]]:
    """The column in COLUMN=VALUE, and the ways in which its cells spell the value."""
    if not (cuts := [at for at, character in enumerate(pair) if character == "="]):
        raise request.refusal(f"{option} takes COLUMN=VALUE, such as status=S, not {pair!r}.")
    cut = next((at for at in cuts if _named(table, pair[:at])), cuts[0])
    at, value = _position(table, pair[:cut], option, request), pair[cut + 1 :]
    cells = dict.fromkeys(table.columns[at])
    same = {x for x in cells if name_key(x) == name_key(value) or as_number(x) == as_number(value)}
    absent = f"{table.label(at)} holds {listing(map(quoted, cells))}, and no {quoted(value)}."
    if not same and len(set(map(name_key, cells))) > 1:
        raise request.refusal(f"{absent} Give {option} one of these values.")
    if not same:
        request.warn(f"{absent} So it marks nothing as censored.")
    return at, same


def _refuse_stations(table: DataTable, at: int, request: ReadRequest) -> None:
    if len(names := list(dict.fromkeys(table.columns[at]))) > 1:
        first = f"{table.lines[0]}:{table.lines[table.columns[at].index(names[1]) - 1]}"
        advice = f"Give --by {table.argument(at)} to fit each, or --rows {first} for the first."
        raise request.refusal(f"there are {len(names)} stations: {listing(names)}. {advice}")


def _with_values(table: DataTable, taken: set[int], request: ReadRequest) -> list[int]:
    """The only column with any value in it, however faulty, or for "all" every such column."""
    free = [at for at in range(len(table.names)) if at not in taken]
    found = [at for at in free if _has_value(table.columns[at])]
    words = [at for at in sorted({*free} - {*found}) if any(map(str.strip, table.columns[at]))]
    if not found and len(words) != 1:
        raise request.refusal("no column holds numbers. Give one number per line, or a table.")
    if found and words:
        labels = listing(map(table.label, words))
        request.note(f"Passed over what holds no numbers: {labels}.")
    if len(found) > 1 and not request.wants_all:
        raise request.refusal(
            f"there are several numeric columns: {listing(map(table.label, found))}. Choose one "
            f"with --column {'NAME' if any(table.names) else 'POSITION'}, or give --column all "
            "if they are all one sample."
        )
    # Do not fall back on row numbers when the column beside them is empty or faulty.
    for at in free if len(found) == 1 and is_consecutive(table.columns[found[0]]) else ():
        kinds = set(map(kind, table.columns[at][:100]))
        if table.names[at] and kinds <= {Kind.MISSING, Kind.FAULTY}:
            problem = f"{table.label(found[0])} only counts the rows, and {table.label(at)}"
            raise request.refusal(f"{problem} holds no numbers. Correct it, or choose a --column.")
    return found or words  # the first word is then refused with its line


def _is_index(table: DataTable, at: int) -> bool:
    name, cells = table.names[at], table.columns[at]
    if name in ("index", "level_0", "X") and name not in table.index:
        return at < 2 and cells[0].strip() in ("0", "1") and is_consecutive(cells)
    # A filtered or joined frame has gaps and repeats in its index, so any integers will do.
    is_unnamed = at == 0 and not name and any(table.names) and all(map(is_whole, cells))
    return is_unnamed or name in table.index or bool(_INDEX_NAME.fullmatch(name.lower()))


def _has_value(cells: list[str]) -> bool:
    # The first cells usually settle it, which saves hashing a long column.
    return any(map(_is_value, cells[:100])) or any(map(_is_value, set(cells)))


def _is_value(cell: str) -> bool:
    if (what := kind(cell)) is Kind.FAULTY:
        return len(cell.split()) <= 3 and not _LABEL.fullmatch(cell.strip())
    return what in (Kind.NUMBER, Kind.UNDETECTED)
