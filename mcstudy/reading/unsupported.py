"""Name the formats that are not read, and say what to do with such a file."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any

from mcstudy.reading.request import ReadRequest

_EXPORT = "Export the table as CSV"
_R_DATA = rb"RD[XAB][23]\n|[XAB]\n\0\0\0[\x02\x03]"
_FROM_R = f"R data (.rda or .rds). {_EXPORT}, with write.csv"

# The first bytes of each format.
_BINARY = {
    rb"%PDF-|\{\\rtf": "a PDF or rich text. Paste the numbers into a text file",
    _R_DATA: _FROM_R,
    rb"\$FL[23]@": f"SPSS data. {_EXPORT}",
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": f"Stata data. {_EXPORT}",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": f"SAS data. {_EXPORT}",
    rb"MATLAB \d\.\d MAT-file": f"MATLAB data. {_EXPORT}",
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]": f"HDF5 or NetCDF. {_EXPORT}",
    rb"ARROW1\0\0|FEA1\0": f"Arrow or Feather. {_EXPORT} or Parquet",
    rb"SQLite format 3\0": f"an SQLite database. {_EXPORT}",
    rb"\x93NUMPY": f"a NumPy array. {_EXPORT}",
    rb"\x28\xb5\x2f\xfd": "packed by zstd. Unpack it first",
}
_PACKED: dict[bytes, tuple[str, Callable[[], Any]]] = {
    rb"\x1f\x8b": ("gzip", lambda: zlib.decompressobj(wbits=31)),
    rb"BZh\d1AY&SY": ("bzip2", bz2.BZ2Decompressor),
    rb"\xfd7zXZ": ("xz", lzma.LZMADecompressor),
}
_MARKUP = {
    r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*\[\s*[-\d"]': "JSON",
    r"(?i)\s*<(!doctype html|html|table)\b": "HTML",
    r"\s*<\?xml\b": "XML",
}


def refuse_binary(data: bytes, request: ReadRequest) -> None:
    """Refuse a file whose first bytes show a format that is not read."""
    for start, what in _BINARY.items():
        if re.match(start, data):
            raise request.refusal(f"this file is {what}.")
    for start, (program, make_unpacker) in _PACKED.items():
        if re.match(start, data):
            try:
                content = make_unpacker().decompress(data, 16)
            except (OSError, zlib.error, lzma.LZMAError):
                content = b""
            # R packs its files, and unpacking one would not help.
            what = (
                _FROM_R if re.match(_R_DATA, content) else f"packed by {program}. Unpack it first"
            )
            raise request.refusal(f"this file is {what}.")


def refuse_markup(text: str, request: ReadRequest) -> None:
    """Refuse JSON, HTML and XML, whose numbers would otherwise be taken for a table."""
    for start, name in _MARKUP.items():
        if re.match(start, text[:10_000]):
            raise request.refusal(f"this file is {name}. {_EXPORT}.")
