import subprocess
import sys

import pytest

from mcstudy.errors import InputError
from mcstudy.reading.decoding import decode

TEXT = "Größe µm\n1.5\n2.5\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_with_and_without_a_mark(codec, mark):
    assert decode((mark + TEXT).encode(codec), "f") == (TEXT, False)


@pytest.mark.parametrize("newline", ["\r\n", "\r", "\r\r\n", "\u2028"])
def test_newlines(newline):
    assert decode(TEXT.replace("\n", newline).encode(), "f") == (TEXT, False)


def test_assumed_code_page_is_noted(read):
    column = read(TEXT.encode("cp1252"))
    assert (column.name, column.values.tolist()) == ("Größe µm", [1.5, 2.5])
    assert "Windows-1252" in column.notes[0]


def test_named_code_page(read):
    column = read("Вес\n1.5\n".encode("cp1251"), encoding="cp1251", column="вес")
    assert (column.name, column.notes) == ("Вес", ())


@pytest.mark.parametrize(
    ("data", "encoding", "expected"),
    [
        (b"1\n\xff", "utf-8", "line 2: the text is not valid utf-8"),
        (b"1", "klingon", "not a text encoding"),
        (b"1", "hex", "not a text encoding"),
        (b"\xff\xfe1\x002", None, "not valid utf-16"),
        (b"\x00\x01\x02\x03\x00", None, "binary"),
    ],
)
def test_refusals(data, encoding, expected):
    with pytest.raises(InputError, match=expected):
        decode(data, "f", encoding)


def test_import_leaves_the_slow_libraries_out():
    code = (
        "import sys, mcstudy.reading.decoding;"
        "assert not {'pandas', 'pyarrow', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_stray_control_characters_spoil_only_their_own_cell(read, refusal):
    assert read("Wire\0 test\0\n\nY\n459\0\n466\n\0\0\0\0").cells == [459, 466]
    assert "line 3" in refusal("Y\n459\n4\x006\n528\n")
