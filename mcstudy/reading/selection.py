"""Choose the column that holds the sample."""

import re
from collections.abc import Sequence

from mcstudy.reading.cells import Kind, is_counter, is_whole, kind, name_key
from mcstudy.reading.grid import Table
from mcstudy.reading.request import Request, listing, quoted

# What pandas and R call an index after a file has been read and written again.
_INDEX_NAME = re.compile(r"unnamed: \d+(\.\d+)?|\.\.\.1|row\.?names")
_COUNTER_NAME = re.compile(r"index|level_0|X")
_LABEL = re.compile(r"\d+[A-Za-z]\d*|\d+([-_/]\w+)+|[^\d<>≤≥]*|[A-Za-z].*")


def choose(table: Table, request: Request) -> list[int]:
    """The positions of the columns that hold the sample."""
    if (position := _named_position(table, request)) is not None:
        return [position]
    found = _candidates(table, request)
    if request.wants_all:
        return found
    if len(found) > 1:
        raise request.refusal(
            f"there are several numeric columns: {listing(map(table.label, found), 30)}. Choose "
            f"one with --column {'NAME' if any(table.names) else 'POSITION'}, or give --column all "
            "if they are all one sample."
        )
    _refuse_row_numbers(table, found[0], request)
    return found


def _named_position(table: Table, request: Request) -> int | None:
    """The position that --column asks for, or None if it is absent or "all"."""
    if request.column is None:
        return None
    wanted = name_key(request.column)
    found = [at for at, name in enumerate(table.names) if name and name_key(name) == wanted]
    found = [at for at in found if table.names[at] == request.column.strip()] or found
    if len(found) > 1:
        raise request.refusal(
            f"columns {listing(at + 1 for at in found)} are all named {quoted(request.column)}. "
            "Give the position of one to --column."
        )
    if found:
        return found[0]
    if request.wants_all:
        return None
    if is_whole(wanted) and 1 <= int(wanted) <= len(table.names):
        return int(wanted) - 1
    named = [table.label(at) for at, name in enumerate(table.names) if name]
    choice = f"one of {listing(named, 30)} or " if named else ""
    raise request.refusal(
        f"there is no column {quoted(request.column)}{'' if named else ', and no header'}. "
        f"Give --column {choice}a position from 1 to {len(table.names)}."
    )


def _candidates(table: Table, request: Request) -> list[int]:
    """The columns with any value in them, however faulty, apart from an index."""
    found, words = [], []
    for at, cells in enumerate(table.columns):
        if _is_index(table, at):
            request.notes.append(f"Passed over the index in {table.label(at)}.")
        elif _holds_values(cells):
            found.append(at)
        elif "".join(cells).strip():
            words.append(at)
    if not found and len(words) == 1:
        return words  # its first cell is then refused with its line
    if not found:
        raise request.refusal("no column holds numbers. Give one number per line, or a table.")
    if words:
        labels = listing(map(table.label, words))
        request.notes.append(f"Passed over what holds no numbers: {labels}.")
    return found


def _refuse_row_numbers(table: Table, position: int, request: Request) -> None:
    """Do not fall back on row numbers when the column beside them is empty or faulty."""
    for at, cells in enumerate(table.columns):
        if at == position or not table.names[at]:
            continue
        is_unusable = all(kind(cell) in (Kind.MISSING, Kind.FAULTY) for cell in cells[:100])
        if is_unusable and is_counter(table.columns[position]):
            raise request.refusal(
                f"{table.label(position)} only counts the rows, and {table.label(at)} holds no "
                "numbers. Correct the file, or choose a column with --column NAME."
            )


def _is_index(table: Table, at: int) -> bool:
    if len(table.names) == 1:
        return False
    name, cells = table.names[at], table.columns[at]
    if at in table.index or _INDEX_NAME.fullmatch(name.lower()):
        return True
    if _COUNTER_NAME.fullmatch(name):
        return at < 2 and cells[0].strip() in ("0", "1") and is_counter(cells)
    # A filtered or joined frame has gaps and repeats in its index, so any integers will do.
    return at == 0 and not name and any(table.names) and all(map(is_whole, cells))


def _holds_values(cells: Sequence[str]) -> bool:
    for cell in cells:
        what = kind(cell)
        if what in (Kind.NUMBER, Kind.CENSORED):
            return True
        if what is Kind.FAULTY and len(cell.split()) <= 3 and not _LABEL.fullmatch(cell.strip()):
            return True
    return False
