"""Parts are the files that hold rows and tallies.

A part never changes once written. Its name gives its cell, its range of replications and a
checksum, so a folder needs no index that could fall out of step with it.
"""

import hashlib
import os
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from mcstudy.study.config import FACTORS, Cell
from mcstudy.study.store.replacing import patiently

if TYPE_CHECKING:
    import pandas as pd

ROWS, TALLIES = "replications", "tallies"
TALLY = "tally"  # the label of every part in TALLIES
_SUFFIXES = {ROWS: "parquet", TALLIES: "json"}
_REAL = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_SHORT = {name: name.partition("_")[0] for name in FACTORS}
_NAME = re.compile(
    rf"n(?P<n>\d{{8}})_lam(?P<lam>{_REAL})"
    + "".join(f"(?:_{short}(?P<{name}>{_REAL}))?" for name, short in _SHORT.items())
    + r"_(?P<label>[a-z0-9-]+)_(?P<start>\d{11})-(?P<stop>\d{11})_[0-9a-f]{8}\.(?:parquet|json)"
)
# pandas and pyarrow pass over files whose names begin with a dot.
TEMPORARY = ".mcstudy-writing"


class Part(NamedTuple):
    """A part is one file, as its name describes it."""

    cell: Cell
    label: str
    start: int
    stop: int
    folder: Path
    name: str
    factors: tuple[str, ...]  # those in its name, and so among its columns

    @property
    def path(self) -> Path:
        return self.folder / self.name

    def read(self) -> bytes | None:
        """Return the file's content, or None if it is not what was written."""
        try:
            with open(os.path.join(self.folder, self.name), "rb", buffering=0) as file:
                data = file.read()
        except FileNotFoundError:
            return None
        stem, _, rest = self.name.rpartition("_")
        return data if rest.startswith(checksum(data, stem)) else None

    def table(self, columns: list[str] | None = None) -> pa.Table | None:
        """Return the rows, or None if they are not what was written."""
        if not (data := self.read()):
            return None
        return pq.ParquetFile(pa.BufferReader(data)).read(columns, use_threads=False)

    def frame(self, columns: list[str] | None = None) -> "pd.DataFrame | None":
        return None if (table := self.table(columns)) is None else table.to_pandas()


def checksum(data: bytes, stem: str = "") -> str:
    return f"{zlib.crc32(data, zlib.crc32(stem.encode())):08x}"


def label_of(method: str) -> str:
    """Return a method's name as it appears in file names."""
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
    folder: Path,
    kind: str,
    cell: Cell,
    label: str,
    start: int,
    stop: int,
    data: bytes,
    factors: Sequence[str] = (),
    *,
    durable: bool = False,
) -> None:
    """Store a part under the name that describes it."""
    levels = "".join(f"_{_SHORT[name]}{getattr(cell, name)!r}" for name in factors)
    stem = f"n{cell.n:08d}_lam{cell.lam!r}{levels}_{label}_{start:011d}-{stop:011d}"
    (folder / kind).mkdir(exist_ok=True)
    name = f"{stem}_{checksum(data, stem)}.{_SUFFIXES[kind]}"
    write_atomically(folder / kind / name, data, durable=durable)


def listing(folder: Path, kind: str) -> dict[Cell, list[Part]]:
    """List the parts of one kind by cell, in order of replication. No file is opened."""
    by_cell: dict[Cell, list[Part]] = {}
    folder = folder / kind
    for name in os.listdir(folder) if folder.is_dir() else ():
        if match := _NAME.fullmatch(name):
            levels = {key: float(match[key]) for key in FACTORS if match[key]}
            cell = Cell(int(match["n"]), float(match["lam"]), **levels)
            span = int(match["start"]), int(match["stop"])
            part = Part(cell, match["label"], *span, folder, name, tuple(levels))
            by_cell.setdefault(cell, []).append(part)
    return {cell: sorted(by_cell[cell]) for cell in sorted(by_cell)}
