import pytest

from mcstudy.errors import InputError
from mcstudy.reading import read_column


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file called data.txt."""

    def read(content, **options):
        path = tmp_path / "data.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_column(path, **options)

    return read


@pytest.fixture
def refusal(read):
    """The message with which the content is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError, match=r"data\.txt") as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
