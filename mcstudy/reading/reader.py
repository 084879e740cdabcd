"""The way from a file to a sample."""

import gc
import logging
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, overload

from mcstudy.errors import InputError
from mcstudy.reading.extraction import Part, extract
from mcstudy.reading.formats import FORMATS
from mcstudy.reading.request import Doubt, Request
from mcstudy.reading.source import File
from mcstudy.sample import Sample
from mcstudy.text import printable

Path = str | os.PathLike[str]
_REPEATABLE = ("missing", "left_censored", "right_censored", "ignore")


class Reading(NamedTuple):
    """What a file gave. Without groups there is one part, named "", and it is no error."""

    source: str
    unit: str
    name: str | None
    notes: tuple[str, ...]
    parts: dict[str, Part | InputError]


def read_file(source: Path, **options: Any) -> Reading:
    path = os.fsdecode(source)
    given = {key: _as_typed(key, value) for key, value in options.items() if value is not None}
    request = Request("standard input" if path == "-" else path, **given)
    file, was_enabled = File(path, request), gc.isenabled()
    gc.disable()  # searching a million rows for cycles, of which they have none, doubles the time
    try:
        table = next(filter(None, (read(file, request) for read in FORMATS)))
        if request.sheet is not None:
            raise request.refusal("only a workbook has sheets. Leave out --sheet.")
        name, parts = extract(table, request)
    finally:
        if was_enabled:
            gc.enable()
    if request.by is None and isinstance(parts[""], InputError):
        raise parts[""]
    return Reading(request.source, request.unit, name, tuple(dict.fromkeys(request.notes)), parts)


def _as_typed(key: str, value: Any) -> Any:
    """An option from Python in the form that the command line gives it."""
    if key in _REPEATABLE:
        if isinstance(value, Mapping):
            return [f"{column}={mark}" for column, mark in value.items()]
        is_many = isinstance(value, Iterable) and not isinstance(value, str)
        return list(map(str, value if is_many else [value]))
    if key == "rows" and isinstance(value, tuple | list):
        return ":".join("" if end is None else str(end) for end in value)
    return value if key == "header" else str(value)


@overload
def read(source: Path, *, by: None = None, **options: Any) -> Sample: ...
@overload
def read(source: Path, *, by: str | int, **options: Any) -> dict[str, Sample]: ...
def read(source: Path, *, by: str | int | None = None, **options: Any) -> Any:
    """Read a sample from a data file, as `mcstudy fit` does.

    What the reader decided or passed over is logged to ``mcstudy``, and so appears on standard
    error. What may make the sample the wrong one, such as an unused flag, is a `UserWarning`.

    Parameters
    ----------
    source
        Text, a workbook, Parquet, or a USGS, WATSTORE or NRFA file. The content decides which.
    by
        A column of group names. The result is then a dict with a sample for each name.
    column, low, high, count, sheet : str or int
        A name, or a position from 1. ``column="all"`` pools every numeric column.
    left_censored, right_censored : str, list or dict
        Which value of which column marks them: ``"status=S"`` or ``{"status": "S"}``.
    missing, ignore : one or a list
        Codes that stand for no value; columns that only look like a flag or a count.
    rows : str or tuple
        The first and last line of the data, from 1: ``"5:40"`` or ``(5, 40)``.
    header : bool
    decimal : {"point", "comma"}
    encoding : str

    Raises
    ------
    ValueError
        If the file is ambiguous or has a bad value. The message names the place and the fix.
    """
    reading, samples = read_file(source, by=by, **options), {}
    for group, part in reading.parts.items():
        if isinstance(part, InputError):
            raise InputError(f"group {group!r}: {part}")
        samples[group] = part.sample
    for note in reading.notes:
        if isinstance(note, Doubt):
            warnings.warn(printable(f"{reading.source}: {note}"), stacklevel=2)
        else:
            logging.getLogger("mcstudy").warning(printable(f"{reading.source}: {note}"))
    return samples[""] if by is None else samples
