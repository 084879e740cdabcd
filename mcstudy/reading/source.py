"""Fetch the content of a file."""

import os
import sys
from functools import cached_property

from mcstudy.reading.decoding import decode
from mcstudy.reading.request import SIZE_LIMITS, ReadRequest
from mcstudy.reading.unsupported import refuse_binary, refuse_markup


class File:
    """The bytes of a file, or of standard input for "-", and on demand their text."""

    def __init__(self, path: str, request: ReadRequest) -> None:
        self._request = request
        most = SIZE_LIMITS["bytes"] + 1
        try:
            if path == "-":
                self.data = sys.stdin.buffer.read(most) if sys.stdin else b""
            else:
                with open(os.path.expanduser(path), "rb") as file:
                    self.data = file.read(most)
        except FileNotFoundError:
            raise request.refusal("there is no such file. Check the path.") from None
        except (OSError, ValueError) as error:
            reason = "a directory" if os.path.isdir(path) else getattr(error, "strerror", error)
            raise request.refusal(f"cannot be read ({reason}). Check the path.") from None
        request.check_size(len(self.data), "bytes")
        if not self.data:
            raise request.refusal("it is empty. Give one number per line, or a table.")
        refuse_binary(self.data, request)

    @cached_property
    def text(self) -> str:
        """The decoded content, with a newline between its lines."""
        text, guessed = decode(self.data, self._request.source, self._request.encoding)
        self._request.check_size(text.count("\n"))
        refuse_markup(text, self._request)
        if guessed:
            advice = f"Give {self._request.option('encoding')} if names look wrong."
            self._request.note(f"The text is not UTF-8; read it as Windows-1252. {advice}")
        return text
