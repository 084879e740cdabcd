"""Fetch the content of a file."""

import os
import sys
from functools import cached_property

from mcstudy.reading import limits
from mcstudy.reading.decoding import decode
from mcstudy.reading.request import Request

_UNSUPPORTED = {
    b"%PDF-": "a PDF. Paste the numbers into a text file",
    b"{\\rtf": "rich text. Save it as plain text",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
}


class File:
    """The bytes of a file, or of standard input for "-", and on demand their text."""

    def __init__(self, path: str, request: Request) -> None:
        self._request, self.data = request, b""
        try:
            if path != "-":
                with open(os.path.expanduser(path), "rb") as file:
                    self.data = file.read(limits.MAX_BYTES + 1)
            elif sys.stdin is not None:
                self.data = sys.stdin.buffer.read(limits.MAX_BYTES + 1)
        except FileNotFoundError:
            raise request.refusal("there is no such file. Check the path.") from None
        except (OSError, ValueError) as error:
            if os.path.isdir(path):
                raise request.refusal("this is a directory. Name a file in it.") from None
            reason = getattr(error, "strerror", None) or error
            raise request.refusal(
                f"cannot be read ({reason}). Check the path and its permissions."
            ) from None
        limits.check_bytes(len(self.data), request)
        if not self.data:
            raise request.refusal("it is empty. Give one number per line, or a table.")
        for start, what in _UNSUPPORTED.items():
            if self.data.startswith(start):
                raise request.refusal(f"this file is {what}.")

    @cached_property
    def text(self) -> str:
        text, guessed = decode(self.data, self._request.source, self._request.encoding)
        limits.check_cells(text.count("\n"), self._request)
        if guessed:
            self._request.notes.append(
                "The text is not UTF-8, so it was read as Windows-1252. "
                "Give --encoding if names look wrong."
            )
        return text
