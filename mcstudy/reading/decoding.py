"""Turn the bytes of a text file into text, whichever program saved it."""

import codecs
import re

from mcstudy.errors import InputError

FALLBACK = "cp1252"

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}
# Not 0x1A, with which DOS programs end a file, nor the escape of terminal colours.
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_OTHER_NEWLINES = re.compile("\r*\n|[\r\x85\u2028\u2029]")


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, bool]:
    """Return a file's text with its newlines normalised, and whether its code page was assumed.

    Unless `encoding` names a codec, a byte-order mark decides; without one the text is UTF-16 or
    UTF-32 if it looks so, else UTF-8 if it is valid, else Windows-1252. `source` names the file
    in messages.
    """
    marked = next((codec for marks, codec in _MARKS.items() if data.startswith(marks)), None)
    codec, guessed = encoding or marked or _wide(data), False
    if codec:
        text = _decode_as(data, source, codec)
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            # Other code pages use the five bytes that this one lacks; digits are the same in all.
            text, guessed = data.decode(FALLBACK, errors="replace"), True
    text = text.rstrip("\x1a")
    if _CONTROL.search(text):
        if encoding:
            raise InputError(f"{source} is not text in the encoding {encoding}; try another.")
        raise InputError(f"{source} holds binary data, not text. Save it as UTF-8 text.")
    # Files that were joined end to end have marks in the middle too.
    text = text.replace("\ufeff", "")
    if any(newline in text for newline in "\r\x85\u2028\u2029"):
        text = _OTHER_NEWLINES.sub("\n", text)
    return text, guessed


def _wide(data: bytes) -> str | None:
    """Recognise unmarked UTF-16 and UTF-32 by where the zero bytes of ASCII characters fall."""
    head = data[:4096]
    if b"\0" not in head or len(data) % 2:
        return None

    def zeros(start: int, step: int) -> float:
        part = head[start::step]
        return part.count(0) / max(len(part), 1)

    for codec, low, top, high in (("utf-32-le", 0, 2, 3), ("utf-32-be", 3, 1, 0)):
        if zeros(top, 4) > 0.9 and zeros(high, 4) == 1 and zeros(low, 4) < 0.1:
            return codec
    for codec, low, high in (("utf-16-le", 0, 1), ("utf-16-be", 1, 0)):
        if zeros(high, 2) > 0.3 and zeros(low, 2) < 0.05:
            return codec
    return None


def _decode_as(data: bytes, source: str, codec: str) -> str:
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        problem = f"the text is not valid {codec}. Save it as UTF-8."
        raise InputError(f"{source}, line {line}: {problem}") from None
    except (LookupError, ValueError):
        examples = "Examples are utf-8, utf-16 and cp1252."
        raise InputError(f"{source}: {codec!r} is not a text encoding. {examples}") from None
