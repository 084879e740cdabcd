"""Find the columns that the options name, and choose the one that holds the sample."""

import re
from collections.abc import Sequence

from mcstudy.reading.cells import Kind, is_counter, is_number, is_whole, kind, name_key
from mcstudy.reading.request import Request, listing, quoted
from mcstudy.reading.table import Table

# What pandas and R call an index after a file has been read and written again.
_INDEX_NAME = re.compile(r"unnamed: \d+(\.\d+)?|\.\.\.1|row\.?names")
_COUNTER_NAME = re.compile(r"index|level_0|X")
_LABEL = re.compile(r"\d+[A-Za-z]\d*|\d+([-_/]\w+)+|[^\d<>≤≥]*|[A-Za-z].*")


def named(table: Table, name: str) -> list[int]:
    found = [at for at, each in enumerate(table.names) if each and name_key(each) == name_key(name)]
    return [at for at in found if table.names[at] == name.strip()] or found


def position(table: Table, name: str, option: str, request: Request) -> int:
    """The column with this name, or else at this position."""
    found, width = named(table, name), len(table.names)
    counted = int(name) - 1 if is_whole(name) and 1 <= int(name) <= width else None
    if len(found) > 1:
        raise request.refusal(
            f"columns {listing(at + 1 for at in found)} are all named {quoted(name)}. "
            f"Give the position of one to {option}."
        )
    if found and counted not in (None, found[0]):
        request.doubt(f"Took {option} {name} as a name: that of column {found[0] + 1}.")
    if found or counted is not None:
        return found[0] if found else int(name) - 1
    labels = [table.label(at) for at, each in enumerate(table.names) if each]
    choice = f"one of {listing(labels, 30)} or " if labels else ""
    raise request.refusal(
        f"there is no column {quoted(name)}{'' if labels else ', and no header'}. "
        f"Give {option} {choice}a position from 1 to {width}."
    )


def of_sample(table: Table, taken: set[int], request: Request) -> list[int]:
    """The columns of the sample. Those that are `taken` serve another purpose."""
    column = request.column
    if table.values is not None and (column is None or request.wants_all):
        return [table.values]
    if column is not None and (not request.wants_all or named(table, column)):
        return [position(table, column, "--column", request)]
    found, words = [], []
    for at in sorted(set(range(len(table.names))) - taken):
        if _is_index(table, at):
            table.index.add(at)
            request.notes.append(f"Passed over the index in {table.label(at)}.")
        elif _holds_values(table.columns[at]):
            found.append(at)
        elif any(map(str.strip, table.columns[at])):
            words.append(at)
    if not found and len(words) == 1:
        return words  # its first cell is then refused with its line
    if not found:
        raise request.refusal("no column holds numbers. Give one number per line, or a table.")
    if words:
        labels = listing(map(table.label, words))
        request.notes.append(f"Passed over what holds no numbers: {labels}.")
    if request.wants_all:
        return found
    if len(found) > 1:
        raise request.refusal(
            f"there are several numeric columns: {listing(map(table.label, found), 30)}. Choose "
            f"one with --column {'NAME' if any(table.names) else 'POSITION'}, or give "
            "--column all if they are all one sample."
        )
    # Do not fall back on row numbers when the column beside them is empty or faulty.
    for at, cells in enumerate(table.columns):
        is_void = all(kind(cell) in (Kind.MISSING, Kind.FAULTY) for cell in cells[:100])
        if is_void and table.names[at] and at not in taken and is_counter(table.columns[found[0]]):
            raise request.refusal(
                f"{table.label(found[0])} only counts the rows, and {table.label(at)} holds no "
                "numbers. Correct the file, or choose a column with --column NAME."
            )
    return found


def _is_index(table: Table, at: int) -> bool:
    name, cells = table.names[at], table.columns[at]
    if len(table.names) == 1:
        return False
    if at in table.index or _INDEX_NAME.fullmatch(name.lower()):
        return True
    if _COUNTER_NAME.fullmatch(name):
        return at < 2 and cells[0].strip() in ("0", "1") and is_counter(cells)
    # A filtered or joined frame has gaps and repeats in its index, so any integers will do.
    return at == 0 and not name and any(table.names) and all(map(is_whole, cells))


def _holds_values(cells: Sequence[str]) -> bool:
    """Whether a column has any value in it, however faulty."""

    def is_value(cell: str) -> bool:
        if kind(cell) is Kind.FAULTY:
            return len(cell.split()) <= 3 and not _LABEL.fullmatch(cell.strip())
        return is_number(cell) or kind(cell) is Kind.UNDETECTED

    return any(map(is_value, dict.fromkeys(cells)))
