"""Refitted parts wait in a folder inside the study's, until they can replace the old ones."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from mcstudy.study.measures import tallies
from mcstudy.study.measures.contract import Track
from mcstudy.study.store import parts
from mcstudy.study.store.inventory import Inventory, totals_in
from mcstudy.study.store.parts import ROWS, TALLIES, Part
from mcstudy.study.store.replacing import patiently

_PREFIX = "mcstudy-refits-"


def place(folder: Path, revisions: Mapping[str, int]) -> Path:
    """Name the folder in which results of these revisions wait. No other revisions share it."""
    return folder / f"{_PREFIX}{sum(revisions.values())}"


def places(folder: Path) -> list[Path]:
    """List the folders of waiting parts that stopped runs have left."""
    return sorted(folder.glob(f"{_PREFIX}[0-9]*"))


def remove_replaced(folder: Path, waiting: Path, methods: Iterable[str]) -> None:
    """Remove from each cell of the study the tracks that are waiting to move in."""
    refitted = Inventory(waiting, methods)
    rows, totals = parts.listing(folder, ROWS), parts.listing(folder, TALLIES)
    for cell in refitted.cells:
        tracks = set(refitted.holding(cell, check_rows=False).ranges)
        labels = {parts.label_of(track.method) for track in tracks if track.kind == "rows"}
        for part in rows.get(cell, ()):
            if part.label in labels:
                patiently(part.path.unlink)
        for part in totals.get(cell, ()):
            _remove_tracks(folder, part, tracks)


def move_in(waiting: Path, folder: Path) -> None:
    """Move the waiting parts into the study."""
    for kind, part in _parts_in(waiting):
        (folder / kind).mkdir(exist_ok=True)
        patiently(functools.partial(part.path.replace, folder / kind / part.name))
    discard(waiting)


def discard(waiting: Path) -> None:
    """Remove the waiting parts, and their folder unless it holds anything else."""
    for _, part in _parts_in(waiting):
        patiently(part.path.unlink)
    for kind in (ROWS, TALLIES):
        (waiting / kind / parts.TEMPORARY).unlink(missing_ok=True)
    for path in (waiting / ROWS, waiting / TALLIES, waiting):
        with contextlib.suppress(OSError):
            path.rmdir()


def _parts_in(waiting: Path) -> Iterator[tuple[str, Part]]:
    for kind in (ROWS, TALLIES):
        for part in itertools.chain(*parts.listing(waiting, kind).values()):
            yield kind, part


def _remove_tracks(folder: Path, part: Part, tracks: set[Track]) -> None:
    """Replace a part of tallies by one without these tracks. A damaged one is left for repair."""
    content = totals_in(part)
    if tracks.isdisjoint(content):
        return
    if kept := {track: total for track, total in content.items() if track not in tracks}:
        where = folder, TALLIES, part.cell, part.label, part.start, part.stop
        parts.write(*where, tallies.encode(kept), part.factors, durable=True)
    patiently(part.path.unlink)
