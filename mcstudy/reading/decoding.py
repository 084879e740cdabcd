"""Turn the bytes of a text file into text, whichever program saved it."""

import re

from mcstudy.errors import InputError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# Not 0x1A, with which DOS programs end a file, nor the escape of terminal colours.
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_OTHER_NEWLINES = re.compile("\r+\n|[\r\x85\u2028\u2029]")


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, bool]:
    """Return a file's text with its newlines normalised, and whether its code page was assumed.

    Unless `encoding` names a codec, a byte-order mark decides; without one the text is UTF-16 or
    UTF-32 if it looks so, else UTF-8 if it is valid, else Windows-1252.
    """
    marked = (codec for codec in (*_WIDE, "utf-8") if data.startswith("\ufeff".encode(codec)))
    legible = (codec for codec in _WIDE if _is_legible(data[:4096].decode(codec, "replace")))
    codec = encoding or next(marked, None) or next(legible, None)
    try:
        text, guessed = data.decode(codec or "utf-8"), False
    except UnicodeDecodeError as error:
        if codec:
            line = data[: error.start].count(b"\n") + 1
            problem = f"the text is not valid {codec}. Save it as UTF-8."
            raise InputError(f"{source}, line {line}: {problem}") from None
        # Other code pages use the five bytes that this one lacks; digits are the same in all.
        text, guessed = data.decode("cp1252", errors="replace"), True
    except (LookupError, ValueError):
        examples = "Examples are utf-8, utf-16 and cp1252."
        raise InputError(f"{source}: {codec!r} is not a text encoding. {examples}") from None
    # Files that were joined end to end have marks in the middle too.
    text = _OTHER_NEWLINES.sub("\n", text.replace("\ufeff", "").replace("\x1a", " "))
    if "\0" in text:
        text = "\n".join(line.strip("\0") for line in text.split("\n"))  # old programs pad with it
    # A stray control character stays, and so spoils the cell that it is in and no other.
    if sum(1 for _ in _CONTROL.finditer(text)) > 1 + len(text) // 100:
        if encoding:
            raise InputError(f"{source} is not text in the encoding {encoding}; try another.")
        raise InputError(f"{source} holds binary data, not text. Save it as UTF-8 text.")
    return text, guessed


def _is_legible(text: str) -> bool:
    """Whether a fair part is ASCII, as none is when text is decoded in a wrong wide codec."""
    return len(re.findall("[ -~\t\r\n]", text)) > 0.3 * len(text)
