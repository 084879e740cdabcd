"""Read a YAML 1.2 file without letting it exhaust time or memory."""

import re
import warnings
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError

from mcstudy.errors import InputError
from mcstudy.reading.decoding import decode

MOST_BYTES = 256 * 1024
MOST_DEPTH = 10
MOST_VALUES = 50_000  # with aliases expanded

# What web pages and word processors leave in a text that was copied from them.
_FENCED = re.compile(r"(\s*)(?:```+|~~~+)[\w ]*(\n.*?\n)\s*(?:```+|~~~+)\s*", re.DOTALL)
_ODD_SPACE = "[\xa0\u2000-\u200a\u202f\u205f\u3000]"
_LOOSE_SPACE = re.compile(rf"(?<!\w){_ODD_SPACE}|{_ODD_SPACE}(?!\w)")  # inside a name, one stays
_INVISIBLE = re.compile("[\x7f-\x9f\u200b\u200e\u200f\u2060]")


def read_yaml(path: Path) -> Any:
    """Return the content of a YAML file, or raise an InputError that says what is wrong with it."""
    text = _read_text(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            _check_size(YAML(typ="safe", pure=True).parse(text))
            return YAML(typ="safe", pure=True).load(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{where}: invalid YAML: {_problem(error)}") from None
    except Exception as error:  # the parser lets ValueError and others through for odd scalars
        raise InputError(f"{path}: invalid YAML: {' '.join(str(error).split())[:200]}") from None


def _read_text(path: Path) -> str:
    """Decode the file, and remove what copying from a web page or a word processor left in it."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the config: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path}: a config may not exceed {MOST_BYTES // 1024} KiB")
    text, guessed = decode(data, str(path))
    text = _LOOSE_SPACE.sub(" ", _INVISIBLE.sub("", text))
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]  # so that lines keep their numbers
    if guessed:
        for number, line in enumerate(text.split("\n"), 1):
            uncommented = re.sub(r"(^|\s)#.*", "", line)  # a wrong guess is harmless in a comment
            if not uncommented.isascii():
                raise InputError(
                    f"{path}, line {number}: the encoding is unclear; save it as UTF-8"
                )
    return text


def _problem(error: MarkedYAMLError) -> str:
    problem = str(error.problem).split(" with value ")[0]
    if "'\\t'" in problem:
        return "indent with spaces, not tabs"
    if error.context and error.context_mark and "duplicate" not in problem:
        return f"{problem} ({error.context} from line {error.context_mark.line + 1})"
    return problem


def _check_size(stream: Any) -> None:
    """Refuse a stream of parser events that nests too deeply or expands to too many values."""
    total = 0
    sizes: dict[str | None, int] = {}
    unclosed: list[tuple[str | None, int]] = []
    for event in stream:
        if isinstance(event, events.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in unclosed):
                raise InputError(f"the alias *{event.anchor} contains itself")
            total += sizes.get(event.anchor, 1)
        elif isinstance(event, events.CollectionStartEvent):
            unclosed.append((event.anchor, total))
            total += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = unclosed.pop()
            sizes[anchor] = total - before
        elif isinstance(event, events.ScalarEvent):
            total += 1
        if len(unclosed) > MOST_DEPTH:
            raise InputError(f"a config may not be nested more than {MOST_DEPTH} levels deep")
        if total > MOST_VALUES:
            raise InputError(
                f"a config may not hold more than {MOST_VALUES:,} values, aliases expanded"
            )
