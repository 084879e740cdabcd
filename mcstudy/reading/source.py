"""Fetch the bytes of a file and tell its format from them, not from its extension."""

import os
import sys
from typing import Literal

from mcstudy.reading import limits
from mcstudy.reading.request import Request

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as .xlsx or CSV",
    b"%PDF-": "a PDF. Paste the numbers into a text file",
    b"{\\rtf": "rich text. Save it as plain text",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
}


def fetch(path: str, request: Request) -> bytes:
    """Read a file, or standard input for "-", up to the size limit."""
    try:
        if path != "-":
            with open(os.path.expanduser(path), "rb") as file:
                data = file.read(limits.MAX_BYTES + 1)
        else:
            data = sys.stdin.buffer.read(limits.MAX_BYTES + 1) if sys.stdin else b""
    except FileNotFoundError:
        raise request.refusal("there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(path):
            raise request.refusal("this is a directory. Name a file in it.") from None
        reason = getattr(error, "strerror", None) or error
        raise request.refusal(
            f"cannot be read ({reason}). Check the path and its permissions."
        ) from None
    limits.check_bytes(len(data), request)
    if not data:
        raise request.refusal("it is empty. Give one number per line, or a table.")
    return data


def format_of(data: bytes, request: Request) -> Literal["text", "workbook", "parquet"]:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "workbook"
    # A header may start with the same four letters; no text holds a zero byte after them.
    if data.startswith(b"PAR1") and b"\0" in data:
        return "parquet"
    for start, what in _UNSUPPORTED.items():
        if data.startswith(start):
            raise request.refusal(f"this file is {what}.")
    return "text"
