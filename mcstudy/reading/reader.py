"""The way from a file to a sample."""

import gc
import logging
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mcstudy.errors import InputError
from mcstudy.reading.extraction import Part, extract
from mcstudy.reading.formats import FORMATS, usgs
from mcstudy.reading.request import Doubt, Request
from mcstudy.reading.source import File
from mcstudy.text import printable

Path = str | os.PathLike[str]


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
        usgs.apply_codes(table, request)
        name, parts = extract(table, request)
    finally:
        if was_enabled:
            gc.enable()
    if request.by is None and isinstance(parts[""], InputError):
        raise parts[""]
    return Reading(request.source, request.unit, name, tuple(dict.fromkeys(request.notes)), parts)


def _as_typed(key: str, value: Any) -> Any:
    """An option from Python in the form that the command line gives it."""
    if isinstance(value, Mapping):
        value = [f"{column}={mark}" for column, mark in value.items()]
    if key in ("missing", "left_censored", "right_censored", "ignore"):
        is_many = isinstance(value, Iterable) and not isinstance(value, str)
        return list(map(str, value if is_many else [value]))
    if key == "rows" and isinstance(value, tuple | list):
        return ":".join("" if end is None else str(end) for end in value)
    return value if key == "header" else str(value)


def read(source: Path, **options: Any) -> Any:
    """Read a `Sample` from a data file, as `mcstudy fit` does; with `by`, a dict of them by group.

    The options are the command's: `column`, `by`, `rows`, `missing`, `left_censored`,
    `right_censored`, `low`, `high`, `count`, `ignore`, `header`, `decimal`, `encoding` and `sheet`.
    A repeatable one takes a list, a flag also a dict (``{"status": "S"}``), and `rows` also a pair.

    What was decided or passed over is logged to ``mcstudy``. What may make the sample the wrong
    one, such as an unused flag, is a warning. A bad value or an ambiguous file is a `ValueError`.
    """
    reading, samples = read_file(source, **options), {}
    for group, part in reading.parts.items():
        if isinstance(part, InputError):
            raise InputError(f"group {group!r}: {part}")
        samples[group] = part.sample
    for note in reading.notes:
        if isinstance(note, Doubt):
            warnings.warn(printable(f"{reading.source}: {note}"), stacklevel=2)
        else:
            logging.getLogger("mcstudy").warning(printable(f"{reading.source}: {note}"))
    return samples[""] if options.get("by") is None else samples
