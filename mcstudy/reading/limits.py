"""The sizes beyond which a file is refused, so that memory stays bounded."""

from mcstudy.reading.request import Request

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 10_000_000

_FIX = "Save the sample alone in a smaller file."


def check_bytes(size: int, request: Request) -> None:
    if size > MAX_BYTES:
        raise request.refusal(f"the file is over the limit of {MAX_BYTES / 1e6:g} MB. {_FIX}")


def check_unpacked(size: int, request: Request) -> None:
    if size > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES / 1e6:g} MB"
        raise request.refusal(f"the file unpacks to more than the limit of {limit}. {_FIX}")


def check_cells(count: int, request: Request) -> None:
    if count > MAX_CELLS:
        raise request.refusal(f"the file is over the limit of {MAX_CELLS:,} cells. {_FIX}")
