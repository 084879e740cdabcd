"""The files that hold rows and tallies.

A part never changes once written. Its name gives its cell, its range of replications and a
checksum, so a folder needs no index that could fall out of step with it.
"""

import hashlib
import io
import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mcstudy.study.config import Cell
from mcstudy.study.store.replacing import patiently

ROWS, TALLIES = "replications", "tallies"
_SUFFIXES = {ROWS: "parquet", TALLIES: "json"}
_NAME = re.compile(
    r"(?P<stem>n(?P<n>\d{8})_lam(?P<lam>-?\d+(\.\d+)?(e[-+]\d+)?)_(?P<label>[a-z0-9-]+)"
    r"_(?P<start>\d{11})-(?P<stop>\d{11}))_(?P<checksum>[0-9a-f]{8})\.(parquet|json)"
)
# pandas and pyarrow pass over files whose names begin with a dot.
TEMPORARY = ".mcstudy-writing"


class Part(NamedTuple):
    cell: Cell
    label: str
    start: int
    stop: int
    path: Path

    def read(self) -> bytes | None:
        """The file's content, or None if it is not what was written."""
        try:
            data = self.path.read_bytes()
        except FileNotFoundError:
            return None
        stem, _, rest = self.path.name.rpartition("_")
        return data if rest.startswith(checksum(data, stem)) else None

    def frame(self, columns: list[str] | None = None) -> pd.DataFrame | None:
        """The rows, or None if they are not what was written."""
        return pd.read_parquet(io.BytesIO(data), columns=columns) if (data := self.read()) else None


def checksum(data: bytes, stem: str = "") -> str:
    return f"{zlib.crc32(data, zlib.crc32(stem.encode())):08x}"


def label_of(method: str) -> str:
    """A method's name as it appears in file names."""
    if re.fullmatch("[a-z]+", method):
        return method
    return "user-" + hashlib.sha256(method.encode()).hexdigest()[:12]


def write_atomically(path: Path, data: bytes, *, durable: bool = False) -> None:
    """Readers see the whole file or none. Only a file without a checksum needs to be `durable`."""
    temporary = path.with_name(TEMPORARY)
    try:
        with temporary.open("wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        patiently(lambda: temporary.replace(path))
    finally:
        temporary.unlink(missing_ok=True)


def write(
    folder: Path, kind: str, cell: Cell, label: str, start: int, stop: int, data: bytes
) -> None:
    stem = f"n{cell.n:08d}_lam{cell.lam!r}_{label}_{start:011d}-{stop:011d}"
    (folder / kind).mkdir(exist_ok=True)
    name = f"{stem}_{checksum(data, stem)}.{_SUFFIXES[kind]}"
    write_atomically(folder / kind / name, data)


def listing(folder: Path, kind: str) -> dict[Cell, list[Part]]:
    """The parts of one kind by cell, in order of replication. No file is opened."""
    by_cell: dict[Cell, list[Part]] = {}
    for name in os.listdir(folder / kind) if (folder / kind).is_dir() else ():
        if match := _NAME.fullmatch(name):
            cell = Cell(int(match["n"]), float(match["lam"]))
            span = int(match["start"]), int(match["stop"])
            part = Part(cell, match["label"], *span, folder / kind / name)
            by_cell.setdefault(cell, []).append(part)
    return {cell: sorted(by_cell[cell]) for cell in sorted(by_cell)}
